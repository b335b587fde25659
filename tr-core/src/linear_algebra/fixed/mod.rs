//! LDLᵀ of a small system in a fixed order.
//!
//! At these orders, the search for pivots and nonzeros takes longer than the arithmetic. A running
//! estimate of the rounding in each pivot tells when that search is needed after all.

mod lanes;
mod ordering;
mod square;
#[cfg(test)]
mod tests;
mod tiles;

use self::ordering::Ordering;
use self::square::Square;
use self::tiles::Tiles;
use super::Matrices;

pub(crate) const LARGEST_ORDER: usize = 120;

/// The residual of a solution of size one, over the largest number that the elimination met.
const ROUNDING: f64 = 1e-14;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Verdict {
    /// There is one negative eigenvalue for each row, and none that is zero. With rows, a solution
    /// leaves a residual of at most `rounding` times its own size.
    Convex {
        rounding: f64,
    },
    Indefinite,
    /// Rounding may have decided a pivot.
    NeedsPivoting,
}

#[derive(Debug, Default)]
pub(crate) struct Fixed {
    ordering: Ordering,
    /// Where the entry at each place lies.
    slots: Vec<u32>,
    square: Square,
    tiles: Tiles,
}

impl Fixed {
    /// Takes a system of 1 to [`LARGEST_ORDER`] variables and rows.
    pub fn analyse(&mut self, matrices: &Matrices, is_bounded: impl Fn(usize) -> bool) {
        self.ordering.find(matrices, is_bounded);
        let (order, mut positions) = (self.ordering.sequence.len(), [0; LARGEST_ORDER]);
        for (position, &unknown) in (0..).zip(&self.ordering.sequence) {
            positions[usize::from(unknown)] = position;
        }
        self.slots.clear();
        let stride = if self.is_square() {
            order
        } else {
            tiles::STRIDE
        } as u32;
        matrices.places().for_each(|place| {
            let (i, j): (u8, u8) = (positions[place[0] as usize], positions[place[1] as usize]);
            self.slots
                .push(u32::from(i.min(j)) * stride + u32::from(i.max(j)));
        });
        if self.is_square() {
            self.square.prepare(order);
        } else {
            self.tiles.prepare(&positions[..order], &mut self.slots);
        }
    }

    fn is_square(&self) -> bool {
        self.ordering.sequence.len() <= square::LARGEST_ORDER
    }

    /// Factorises the scaled matrices plus a diagonal.
    #[inline]
    pub fn factorise(
        &mut self,
        matrices: &Matrices,
        scaling: (bool, &[f64]),
        diagonal: &[f64],
    ) -> Verdict {
        let assemble = |entries: &mut [f64]| matrices.assemble(scaling, &self.slots, entries);
        if self.is_square() {
            assemble(self.square.entries());
            self.square
                .factorise(&self.ordering.sequence, diagonal, matrices.rows())
        } else {
            assemble(self.tiles.cleared_entries());
            self.tiles.factorise(diagonal, matrices.rows())
        }
    }

    #[inline]
    pub fn solve(&mut self, x: &mut [f64]) {
        if self.is_square() {
            self.square.solve(&self.ordering.sequence, x);
        } else {
            self.tiles.solve(&self.ordering.sequence, x);
        }
    }
}
