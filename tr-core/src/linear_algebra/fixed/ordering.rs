//! An order of elimination that keeps the factor's entries together, so that few tiles hold them.

use super::LARGEST_ORDER;
use crate::linear_algebra::Matrices;
use crate::linear_algebra::vector::reset;

/// Up to this order, next to no tile stays empty in any case.
const FULL_UP_TO: usize = 16;

/// A set of unknowns.
type Set = u128;
const _: () = assert!(LARGEST_ORDER <= Set::BITS as usize);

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
    /// Each next unknown is the one that widens the front least. One without a
    /// diagonal entry waits for the neighbours that give it a pivot: an equality for its variables,
    /// and a variable that is free and enters linearly for its rows.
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
        matrices.places().for_each(|[i, j]| {
            neighbours[i as usize] |= 1 << j;
            neighbours[j as usize] |= 1 << i;
        });
        let awaited = |k: usize| match (equalities >> k & 1, linear >> k & 1) {
            (1, _) => neighbours[k] & with_diagonal,
            (_, 1) => neighbours[k] & !linear,
            _ => 0,
        };
        let (mut left, mut front) = (before(order), 0);
        let mut ready = left;
        for k in members(equalities | linear).filter(|&k| awaited(k) != 0) {
            ready ^= 1 << k;
        }
        while left != 0 {
            let (outside, mut best) = (left & !front, (u32::MAX, 0));
            for (candidates, least) in [(ready & front, 0), (ready & outside, 1)] {
                for k in members(candidates) {
                    if best.0 <= least {
                        break;
                    }
                    let growth = ((neighbours[k] | 1 << k) & outside).count_ones();
                    best = best.min((growth, k));
                }
            }
            let next = best.1;
            self.sequence.push(next as u8);
            (left, ready) = (left ^ 1 << next, ready ^ 1 << next);
            front |= neighbours[next];
            for k in members(neighbours[next] & left & !ready) {
                ready |= Set::from(awaited(k) & left == 0) << k;
            }
        }
    }
}
