//! The sparse back end: LDLᵀ in a fixed order, with the inertia read from D.

#[cfg(feature = "faer")]
mod blocks;
mod columns;
mod layout;
mod matching;
mod ordering;
mod panels;
mod tree;

use std::fmt;

#[cfg(feature = "faer")]
use self::blocks::Blocks;
use self::layout::{Layout, Partition};
use self::ordering::{Ordering, Pattern};
use self::panels::Panels;
use self::tree::Tree;
use super::Matrices;
use super::vector::{larger, largest};
use crate::Error;
use crate::clock::Clock;
use crate::halt::Halt;

/// Marks the lack of an index.
const NONE: u32 = u32::MAX;

/// The most entries a factor may have: 4 GiB of values, or 1 GiB with 32-bit addresses.
const MOST_FACTOR_ENTRIES: u64 = if usize::BITS > 32 { 1 << 29 } else { 1 << 27 };

/// The most multiplications that a core is taken to make in a second.
const SPEED: f64 = 2e10;

/// Dense blocks beat panels from this many multiplications per column.
#[cfg(feature = "faer")]
const BLOCKED_FROM: f64 = 6000.0;
/// The pivot of a row that comes before its variables. It leaves their entries six digits.
const BARE_ROW_PIVOT: f64 = 1e-10;
/// The growth of the pivots, beyond what the least of them explains, that counts as a breakdown.
const MOST_GROWTH: f64 = 1e4;

/// What a pivot may be.
#[derive(Clone, Copy)]
struct Limits {
    /// A smaller one grows to this size, and keeps its sign.
    least: f64,
    /// A lower one is a breakdown.
    floor: f64,
}

impl Limits {
    #[inline(always)]
    fn settle(self, mut pivot: f64) -> Option<f64> {
        if pivot.abs() <= self.least {
            cold();
            pivot = if pivot < 0.0 { -self.least } else { self.least };
            if pivot == 0.0 {
                return None;
            }
        }
        (pivot >= self.floor).then_some(pivot)
    }
}

#[cold]
fn cold() {}

enum Factor {
    Panels(Panels),
    #[cfg(feature = "faer")]
    Blocks(Box<Blocks>),
}

impl Factor {
    fn solve(&mut self, x: &mut [f64]) {
        match self {
            Self::Panels(panels) => panels.solve(x),
            #[cfg(feature = "faer")]
            Self::Blocks(blocks) => blocks.solve(x),
        }
    }
}

pub(crate) struct Sparse {
    /// The places in the order of assembly, to tell whether a later problem has the same ones.
    places: Vec<[u32; 2]>,
    /// Where in the factor's matrix the entry at each of them lies, and each diagonal entry in `sequence`.
    slots: Vec<u32>,
    diagonal_slots: Vec<u32>,
    /// The variables and rows in the order of elimination. Neighbours in it are neighbours in the
    /// model, so a pass in this order reads memory once, and not once for each family.
    sequence: Vec<u32>,
    /// The least time that a factorisation can take.
    pub seconds: f64,
    /// The least regularisation of the rows that the order allows.
    pub least_row_pivot: f64,
    factor: Factor,
    pivots: Vec<f64>,
    /// A right-hand side in the order of elimination, unless that is the order given.
    permuted: Option<Vec<f64>>,
}

fn too_large(entries: f64) -> Error {
    Error::invalid_model(format!(
        "the factor of the model's linear system needs about {entries:.0} entries ({:.1} GiB); \
         the limit is {MOST_FACTOR_ENTRIES}, or the memory at hand",
        entries * 8.0 / f64::from(1 << 30)
    ))
}

fn factor_storage(entries: u64) -> Result<Vec<f64>, Error> {
    let mut storage = Vec::new();
    if entries > MOST_FACTOR_ENTRIES || storage.try_reserve_exact(entries as usize).is_err() {
        return Err(too_large(entries as f64));
    }
    storage.resize(entries as usize, 0.0);
    Ok(storage)
}

impl Sparse {
    /// Orders and analyses the pattern of `[H, Jᵀ; J, 0]` with a full diagonal.
    pub fn analyse(matrices: &Matrices, clock: Clock) -> Result<Self, Halt> {
        let order = matrices.primary + matrices.rows();
        let mut all = Vec::with_capacity(
            matrices.hessian_places.len() + matrices.jacobian.columns.len() + order,
        );
        matrices.places().for_each(|place| all.push(place));
        let entries_given = all.len();
        all.extend((0..order as u32).map(|k| [k, k]));
        let ordering = Ordering::new(matrices, &all, clock)?;
        let estimate = ordering.factor_entries;
        if estimate > MOST_FACTOR_ENTRIES as f64 {
            return Err(too_large(estimate).into());
        }
        let seconds = ordering.operations / SPEED;
        if !clock.allows(seconds) {
            return Err(Halt::TimeLimit);
        }
        let (pattern, mut slots) = Pattern::compress_moved(&all, &ordering.position);
        let tree = Tree::new(&pattern);
        let postorder = tree.postorder();
        let mut position = postorder.position;
        let factor = match ordering.operations.min(tree.operations()) {
            #[cfg(feature = "faer")]
            operations if operations > BLOCKED_FROM * order as f64 => {
                let moved = |place: &[u32; 2]| {
                    place.map(|k| position[ordering.position[k as usize] as usize])
                };
                let linked: Vec<_> = all.iter().map(moved).chain(postorder.links).collect();
                let pattern;
                (pattern, slots) =
                    Pattern::compress_by(order, &linked, |[i, j]| [i.max(j), i.min(j)]);
                drop(linked);
                Factor::Blocks(Box::new(Blocks::new(pattern, estimate)?))
            }
            _ => {
                let partition = Partition::new(&tree, &mut position);
                let entries = factor_storage(partition.entries())?;
                let (layout, places) = Layout::new(&pattern, &tree, &position, &partition);
                for slot in &mut slots {
                    *slot = places[*slot as usize];
                }
                Factor::Panels(Panels::new(layout, entries, order))
            }
        };
        let (mut sequence, mut diagonal_slots) = (vec![0; order], vec![0; order]);
        for ((index, rank), &slot) in (0..).zip(ordering.position).zip(&slots[entries_given..]) {
            let position = position[rank as usize];
            (
                sequence[position as usize],
                diagonal_slots[position as usize],
            ) = (index, slot);
        }
        all.truncate(entries_given);
        slots.truncate(entries_given);
        let is_moved = sequence.iter().copied().ne(0..order as u32);
        Ok(Self {
            places: all,
            slots,
            diagonal_slots,
            sequence,
            seconds,
            least_row_pivot: if ordering.has_bare_rows {
                BARE_ROW_PIVOT
            } else {
                0.0
            },
            factor,
            pivots: vec![0.0; order],
            permuted: is_moved.then(|| vec![0.0; order]),
        })
    }

    pub fn forget_pattern(&mut self) {
        self.places = Vec::new();
    }

    pub fn fits(&self, matrices: &Matrices) -> bool {
        self.sequence.len() == matrices.primary + matrices.rows()
            && self.places.len() == self.slots.len()
            && matrices.places().eq(self.places.iter().copied())
    }

    /// Factorises the scaled matrices plus a diagonal, and returns the number of negative pivots,
    /// or nothing after a breakdown. A pivot smaller than `least_pivot` grows to it and keeps its
    /// sign, so the inertia stands. If it `needs_convex` and has no rows, it may give up at a negative one.
    pub fn factorise(
        &mut self,
        matrices: &Matrices,
        scaling: (bool, &[f64]),
        diagonal: impl Fn(usize) -> f64,
        (least_pivot, needs_convex): (f64, bool),
    ) -> Option<usize> {
        let values = match &mut self.factor {
            Factor::Panels(panels) => &mut panels.entries[..],
            #[cfg(feature = "faer")]
            Factor::Blocks(blocks) => &mut blocks.matrix[..],
        };
        values.fill(0.0);
        matrices.assemble(scaling, &self.slots, values);
        for (&slot, &index) in self.diagonal_slots.iter().zip(&self.sequence) {
            values[slot as usize] += diagonal(index as usize);
        }
        let floor = if needs_convex && matrices.rows() == 0 {
            0.0
        } else {
            f64::MIN
        };
        let is_complete = match &mut self.factor {
            Factor::Panels(panels) => panels.factorise(
                Limits {
                    least: least_pivot,
                    floor,
                },
                &mut self.pivots,
            ),
            #[cfg(feature = "faer")]
            Factor::Blocks(blocks) => blocks.factorise(least_pivot, &mut self.pivots),
        };
        if !is_complete {
            return None;
        }
        // One tiny pivot explains growth by its inverse. More means that noise has fed on noise.
        let most = largest(&self.pivots);
        let largest_given = || {
            let mut size =
                (0..self.pivots.len()).fold(0.0, |size, k| larger(size, diagonal(k).abs()));
            matrices.each_entry(scaling, &self.slots, |_, value| {
                size = larger(size, value.abs())
            });
            size
        };
        let is_sound = most * least_pivot <= MOST_GROWTH || most <= MOST_GROWTH * largest_given();
        (is_sound && most.is_finite()).then(|| self.pivots_in(f64::NEG_INFINITY..0.0))
    }

    pub fn pivots_in(&self, range: std::ops::Range<f64>) -> usize {
        self.pivots
            .iter()
            .filter(|pivot| range.contains(pivot))
            .count()
    }

    pub fn solve(&mut self, x: &mut [f64]) {
        let Some(permuted) = &mut self.permuted else {
            return self.factor.solve(x);
        };
        for (value, &index) in permuted.iter_mut().zip(&self.sequence) {
            *value = x[index as usize];
        }
        self.factor.solve(permuted);
        for (&value, &index) in permuted.iter().zip(&self.sequence) {
            x[index as usize] = value;
        }
    }
}

impl fmt::Debug for Sparse {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Sparse");
        fields
            .field("order", &self.sequence.len())
            .finish_non_exhaustive()
    }
}
