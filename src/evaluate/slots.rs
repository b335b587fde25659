//! The place in the Hessian's pattern of each product, in the order in which they are added.
//!
//! The residuals of one measurement have the same columns, as does the call that gives them. So the
//! square of a long gradient takes the slots of the first square on its columns.

use std::slice;

/// Squares with fewer columns are quicker to place again than to look up.
pub(super) const LEAST_SHARED: usize = 6;

/// The entries in the lower triangle of a square.
pub(super) fn triangle(side: usize) -> usize {
    side * (side + 1) / 2
}

/// Where the products have got to.
pub(super) struct Cursor<'a> {
    used: usize,
    /// Where the slots of each long square begin; empty if none are shared.
    starts: slice::Iter<'a, u32>,
}

impl<'a> Cursor<'a> {
    pub fn new(starts: &'a [u32]) -> Self {
        Self {
            used: 0,
            starts: starts.iter(),
        }
    }

    /// Passes the square of so many columns. Gives its first slot, and whether its slots are new.
    #[inline(always)]
    pub fn square(&mut self, side: usize) -> (usize, bool) {
        let start = (side >= LEAST_SHARED).then(|| self.starts.next()).flatten();
        match start.map(|&start| start as usize) {
            Some(start) if start < self.used => (start, false),
            _ => (self.advance(triangle(side)), true),
        }
    }

    /// Passes so many products, and gives the first slot.
    #[inline(always)]
    pub fn advance(&mut self, count: usize) -> usize {
        self.used += count;
        self.used - count
    }
}

/// The slots, read in that order.
pub(super) struct Slots<'a> {
    pub all: &'a [u32],
    pub cursor: Cursor<'a>,
}

impl<'a> Slots<'a> {
    #[inline(always)]
    pub fn next(&mut self, count: usize) -> &'a [u32] {
        &self.all[self.cursor.advance(count)..][..count]
    }

    /// Those of the lower triangle, by rows.
    #[inline(always)]
    pub fn square(&mut self, side: usize) -> &'a [u32] {
        &self.all[self.cursor.square(side).0..][..triangle(side)]
    }
}
