//! Right-looking LDLᵀ for the short columns at the leaves of the elimination tree.
//!
//! They are often most of a factor, and a panel would spend its time on finding their few entries.
//! Here the place that each product changes is listed once, as by Gustavson, Liniger and
//! Willoughby (1970), and columns of one height follow each other.
//!
//! In a chain each column waits for the last, so what it hands to the next stays in a register.

use std::array;

use super::Limits;
use super::tree::Tree;
use crate::linear_algebra::vector::{take_first, take_last};

/// The most rows below a short column. With more, a panel is as quick.
const MOST_HEIGHT: usize = 3;
/// So many columns are sorted together, so that neighbours in the model stay in the cache together.
const WINDOW: usize = 4096;
/// Columns that are further from the leaves lie in chains, and keep their order.
const SORTED_LEVELS: usize = 8;

/// Calls a function whose constant parameters are a height and its number of products.
macro_rules! by_height {
    ($height:expr, $function:ident($($argument:expr),*)) => {
        match $height {
            0 => $function::<0, 0>($($argument),*),
            1 => $function::<1, 1>($($argument),*),
            2 => $function::<2, 3>($($argument),*),
            _ => $function::<3, 6>($($argument),*),
        }
    };
}

/// Reorders a postorder so that it begins with the short columns whose descendants are all short.
/// Returns their number.
pub(super) fn bring_forward(tree: &Tree, sequence: &mut [u32]) -> usize {
    const TALL: u8 = u8::MAX;
    const HEIGHTS: usize = MOST_HEIGHT + 1;

    let mut levels = vec![0; sequence.len() + 1];
    let (mut short, mut end) = (Vec::with_capacity(sequence.len()), 0);
    for k in 0..sequence.len() {
        let column = sequence[k] as usize;
        let (level, height) = (levels[column], tree.counts[column] as usize - 1);
        let above = &mut levels[tree.parents[column] as usize];
        if level == TALL || height > MOST_HEIGHT {
            *above = TALL;
            sequence[end] = column as u32;
            end += 1;
        } else {
            *above = (*above).max((level + 1).min(SORTED_LEVELS as u8));
            let key = (usize::from(level) * HEIGHTS + height).min(SORTED_LEVELS * HEIGHTS);
            short.push([key as u32, column as u32]);
        }
    }
    sequence.copy_within(..end, short.len());
    for (window, sorted) in short.chunks(WINDOW).zip(sequence.chunks_mut(WINDOW)) {
        let mut next = [0; SORTED_LEVELS * HEIGHTS + 2];
        window
            .iter()
            .for_each(|[key, _]| next[*key as usize + 1] += 1);
        (1..next.len()).for_each(|key| next[key] += next[key - 1]);
        for &[key, column] in window {
            sorted[next[key as usize]] = column;
            next[key as usize] += 1;
        }
    }
    short.len()
}

/// Columns of one height.
#[derive(Clone, Copy, Debug)]
pub(super) struct Run {
    pub height: u32,
    pub count: u32,
}

/// Each column holds its pivot, and then an entry for each of its rows.
#[derive(Debug, Default)]
pub(super) struct Columns {
    pub runs: Vec<Run>,
    /// For each pair of a column's rows, the entry that their product changes.
    pub targets: Vec<u32>,
}

/// Where a run begins among the columns, and among their rows and their targets.
#[derive(Clone, Copy, Default)]
struct Cursor {
    column: usize,
    row: usize,
    target: usize,
    /// What is still to be subtracted from its first pivot.
    owed: f64,
}

impl Columns {
    /// Writes their part of D, and says whether there was no breakdown.
    pub fn factorise(&self, entries: &mut [f64], limits: Limits, pivots: &mut [f64]) -> bool {
        let mut at = Cursor::default();
        let is_complete = self.runs.iter().all(|run| {
            let pivots = &mut pivots[at.column..][..run.count as usize];
            by_height!(
                run.height,
                eliminate(&mut at, &self.targets, entries, limits, pivots)
            )
        });
        if let Some(pivot) = entries.get_mut(at.column + at.row) {
            *pivot -= at.owed;
        }
        is_complete
    }

    /// Solves with their part of L and D. `rows` and `entries` begin with theirs.
    pub fn forward(&self, mut rows: &[u32], mut entries: &[f64], x: &mut [f64]) {
        let (mut first, mut owed) = (0, 0.0);
        for run in &self.runs {
            let (count, height) = (run.count as usize, run.height as usize);
            let own = (
                take_first(&mut rows, count * height),
                take_first(&mut entries, count * (height + 1)),
            );
            owed = by_height!(height, forward(first, own, owed, x));
            first += count;
        }
        if let Some(next) = x.get_mut(first) {
            *next -= owed;
        }
    }

    /// Solves with their part of Lᵀ. `rows` and `entries` end with theirs.
    pub fn backward(&self, mut rows: &[u32], mut entries: &[f64], x: &mut [f64]) {
        let mut last = x.get(entries.len() - rows.len()).copied().unwrap_or(0.0);
        for run in self.runs.iter().rev() {
            let (count, height) = (run.count as usize, run.height as usize);
            let own = (
                take_last(&mut rows, count * height),
                take_last(&mut entries, count * (height + 1)),
            );
            last = by_height!(height, backward(entries.len() - rows.len(), own, last, x));
        }
    }
}

#[inline(always)]
fn eliminate<const H: usize, const PRODUCTS: usize>(
    at: &mut Cursor,
    targets: &[u32],
    entries: &mut [f64],
    limits: Limits,
    pivots: &mut [f64],
) -> bool {
    let (mut targets, mut first) = (&targets[at.target..], at.column + at.row);
    let (count, mut owed) = (pivots.len(), at.owed);
    for pivot in pivots {
        let own = &mut entries[first..first + H + 1];
        let Some(settled) = limits.settle(own[0] - std::mem::take(&mut owed)) else {
            return false;
        };
        let (inverse, given) = (settled.recip(), array::from_fn::<_, H, _>(|k| own[k + 1]));
        let scaled = given.map(|entry| entry * inverse);
        (own[0], *pivot) = (settled, settled);
        own[1..].copy_from_slice(&scaled);
        let own = take_first(&mut targets, PRODUCTS);
        first += H + 1;
        for i in 0..H {
            for j in 0..H {
                if i + j == 0 && own[0] as usize == first {
                    owed = scaled[0] * given[0];
                } else if j <= i {
                    entries[own[i * (i + 1) / 2 + j] as usize] -= scaled[i] * given[j];
                }
            }
        }
    }
    *at = Cursor {
        column: at.column + count,
        row: at.row + count * H,
        target: at.target + count * PRODUCTS,
        owed,
    };
    true
}

#[inline(always)]
fn forward<const H: usize, const PRODUCTS: usize>(
    first: usize,
    (mut rows, entries): (&[u32], &[f64]),
    mut owed: f64,
    x: &mut [f64],
) -> f64 {
    for (column, entries) in (first..).zip(entries.chunks_exact(H + 1)) {
        let known = x[column] - std::mem::take(&mut owed);
        let own = take_first(&mut rows, H);
        x[column] = known / entries[0];
        for k in 0..H {
            match own[k] as usize {
                row if k == 0 && row == column + 1 => owed = entries[1] * known,
                row => x[row] -= entries[k + 1] * known,
            }
        }
    }
    owed
}

#[inline(always)]
fn backward<const H: usize, const PRODUCTS: usize>(
    first: usize,
    (mut rows, entries): (&[u32], &[f64]),
    mut last: f64,
    x: &mut [f64],
) -> f64 {
    let columns = first..first + entries.len() / (H + 1);
    for (column, entries) in columns.rev().zip(entries.rchunks_exact(H + 1)) {
        let own = take_last(&mut rows, H);
        // From the far end, so that the unknown that was found last is needed last.
        let subtract = |rest: f64, k: usize| match own[k] as usize {
            row if k == 0 && row == column + 1 => rest - entries[1] * last,
            row => rest - entries[k + 1] * x[row],
        };
        last = (0..H).rev().fold(x[column], subtract);
        x[column] = last;
    }
    last
}
