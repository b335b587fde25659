//! An order of elimination that keeps the factor's entries together, so that few tiles hold them.

use pulp::{Arch, Simd, WithSimd};

use super::LARGEST_ORDER;
use crate::linear_algebra::Matrices;
use crate::linear_algebra::vector::reset;

/// Up to this order, next to no tile stays empty in any case.
const FULL_UP_TO: usize = 16;

/// A set of unknowns.
type Set = u128;
const _: () = assert!(LARGEST_ORDER <= Set::BITS as usize);

#[inline(always)]
fn members(mut set: Set) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let first = (set != 0).then(|| set.trailing_zeros() as usize);
        set &= set.wrapping_sub(1);
        first
    })
}

/// The unknowns before `end`.
fn before(end: usize) -> Set {
    Set::MAX.checked_shr(Set::BITS - end as u32).unwrap_or(0)
}

#[derive(Debug, Default)]
pub(super) struct Ordering {
    /// The variables and rows in the order of elimination.
    pub sequence: Vec<u8>,
    neighbours: Vec<Set>,
}

impl Ordering {
    /// Each next unknown is the one that widens the front least. One without a diagonal entry waits
    /// for the neighbours that give it a pivot: an equality for its variables, and a variable
    /// that is free and enters linearly for its rows.
    pub fn find(&mut self, matrices: &Matrices, is_bounded: impl Fn(usize) -> bool) {
        let (primary, order) = (matrices.primary, matrices.primary + matrices.rows());
        self.sequence.clear();
        if matrices.rows() == 0 && order <= FULL_UP_TO {
            return self.sequence.extend(0..order as u8);
        }
        let diagonal = matrices.hessian_places.iter().filter(|[i, j]| i == j);
        let with_diagonal = diagonal
            .map(|&[i, _]| i as usize)
            .chain((0..primary).filter(|&j| matrices.rows() == 0 || is_bounded(j)))
            .fold(0, |set: Set, j| set | 1 << j);
        let inequalities = (matrices.slack_rows.iter())
            .fold(0, |set: Set, &row| set | 1 << (primary + row as usize));
        let linear = before(primary) & !with_diagonal;
        let equalities = before(order) & !before(primary) & !inequalities;
        if order <= FULL_UP_TO {
            for class in [with_diagonal, inequalities, equalities, linear] {
                self.sequence.extend(members(class).map(|k| k as u8));
            }
            return;
        }
        let neighbours = &mut self.neighbours;
        reset(neighbours, order, 0);
        matrices
            .places()
            .filter(|[i, j]| i != j)
            .for_each(|[i, j]| {
                neighbours[i as usize] |= 1 << j;
                neighbours[j as usize] |= 1 << i;
            });
        Arch::new().dispatch(Sweep {
            neighbours,
            with_diagonal,
            equalities,
            linear,
            sequence: &mut self.sequence,
        });
    }
}

/// It is compiled for each set of instructions, since the oldest cannot count bits.
struct Sweep<'a> {
    neighbours: &'a [Set],
    with_diagonal: Set,
    equalities: Set,
    linear: Set,
    sequence: &'a mut Vec<u8>,
}

impl Sweep<'_> {
    /// The unknowns that must come before one.
    #[inline(always)]
    fn awaited(&self, k: usize) -> Set {
        match (self.equalities >> k & 1, self.linear >> k & 1) {
            (1, _) => self.neighbours[k] & self.with_diagonal,
            (_, 1) => self.neighbours[k] & !self.linear,
            _ => 0,
        }
    }
}

impl WithSimd for Sweep<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let (mut left, mut front) = (before(self.neighbours.len()), 0);
        let mut ready = left;
        for k in members(self.equalities | self.linear) {
            ready ^= Set::from(self.awaited(k) != 0) << k;
        }
        while left != 0 {
            let (outside, mut next, mut growth) = (left & !front, 0, u32::MAX);
            // One from outside joins the front itself.
            for (candidates, own) in [(ready & front, 0), (ready & outside, 1)] {
                for k in members(candidates) {
                    if growth <= own {
                        break;
                    }
                    let count = own + (self.neighbours[k] & outside).count_ones();
                    if count < growth {
                        (next, growth) = (k, count);
                    }
                }
            }
            self.sequence.push(next as u8);
            (left, ready) = (left ^ 1 << next, ready ^ 1 << next);
            front |= self.neighbours[next];
            for k in members(self.neighbours[next] & left & !ready) {
                ready |= Set::from(self.awaited(k) & left == 0) << k;
            }
        }
    }
}
