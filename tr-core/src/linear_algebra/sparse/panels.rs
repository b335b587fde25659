//! Left-looking LDLᵀ in panels of up to four columns, after Ng and Peyton (1993).
//!
//! The factors of networks and of optimal control have mostly short columns. On those, faer's
//! supernodal routine spends its time setting up matrix products, and its simplicial one on finding
//! each row's pattern anew. Here the updates are listed once, and each shape has its own loop.

use pulp::{Arch, Simd, WithSimd};

use super::Limits;
use super::layout::{Layout, Panel, Update, WIDEST_PANEL};
use crate::linear_algebra::vector::{take_first, take_last};

/// Calls a function whose last constant parameter is the width of a panel.
macro_rules! by_width {
    ($width:expr, $function:ident $(::<$($other:tt),+>)? ($($argument:expr),*)) => {
        match $width {
            1 => $function::<$($($other,)+)? 1>($($argument),*),
            2 => $function::<$($($other,)+)? 2>($($argument),*),
            3 => $function::<$($($other,)+)? 3>($($argument),*),
            _ => $function::<$($($other,)+)? 4>($($argument),*),
        }
    };
}

#[derive(Debug)]
pub(super) struct Panels {
    layout: Layout,
    /// The matrix, and then its factor.
    pub entries: Vec<f64>,
    /// The line that each row has in the panel at hand.
    lines: Vec<u32>,
}

impl Panels {
    pub fn new(layout: Layout, entries: Vec<f64>, order: usize) -> Self {
        Self {
            layout,
            entries,
            lines: vec![0; order],
        }
    }

    /// Writes D, and says whether there was no breakdown.
    pub fn factorise(&mut self, limits: Limits, pivots: &mut [f64]) -> bool {
        self.layout
            .columns
            .factorise(&mut self.entries, limits, pivots)
            && Arch::new().dispatch(Factorisation {
                panels: self,
                limits,
                pivots,
            })
    }

    pub fn solve(&self, x: &mut [f64]) {
        let (layout, [column, row]) = (&self.layout, self.layout.first);
        let (rows, entries) = (&layout.rows[..row], &self.entries[..column + row]);
        layout.columns.forward(rows, entries, x);
        Arch::new().dispatch(Substitution { panels: self, x });
        layout.columns.backward(rows, entries, x);
    }
}

/// What is left of each list, on a walk through the panels.
#[derive(Clone, Copy)]
struct Cursor<'a> {
    column: usize,
    rows: &'a [u32],
    entries: &'a [f64],
}

struct Substitution<'a> {
    panels: &'a Panels,
    x: &'a mut [f64],
}

impl WithSimd for Substitution<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let Panels {
            layout, entries, ..
        } = self.panels;
        let [column, row] = layout.first;
        let whole = Cursor {
            column,
            rows: &layout.rows[row..],
            entries: &entries[column + row..],
        };
        let mut rest = whole;
        for panel in &layout.panels {
            by_width!(
                panel.width,
                forward(panel.height as usize, &mut rest, self.x)
            );
        }
        rest = Cursor {
            column: rest.column,
            ..whole
        };
        for panel in layout.panels.iter().rev() {
            by_width!(
                panel.width,
                backward(panel.height as usize, &mut rest, self.x)
            );
        }
    }
}

/// All that it calls is inlined, to be compiled for each set of instructions. No product is fused,
/// so the result is the same on every processor.
struct Factorisation<'a> {
    panels: &'a mut Panels,
    limits: Limits,
    pivots: &'a mut [f64],
}

impl WithSimd for Factorisation<'_> {
    type Output = bool;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> bool {
        let Panels {
            layout,
            entries,
            lines,
        } = self.panels;
        let (layout, entries, lines) = (&*layout, &mut entries[..], &mut lines[..]);
        let [mut column, row] = layout.first;
        let (mut entry, mut rows, mut updates) =
            (column + row, &layout.rows[row..], &layout.updates[..]);
        for &Panel {
            width,
            height,
            updates: count,
        } in &layout.panels
        {
            let lists = (
                take_first(&mut rows, height as usize),
                take_first(&mut updates, count as usize),
            );
            let (earlier, rest) = entries.split_at_mut(entry);
            let target = (column, rest, &mut *lines);
            if !by_width!(
                width,
                eliminate(layout, lists, earlier, target, self.limits, self.pivots)
            ) {
                return false;
            }
            column += width as usize;
            entry += width as usize * (width + height) as usize;
        }
        true
    }
}

#[inline(always)]
fn eliminate<const W: usize>(
    layout: &Layout,
    (rows, mut updates): (&[u32], &[Update]),
    earlier: &[f64],
    (first, rest, lines): (usize, &mut [f64], &mut [u32]),
    limits: Limits,
    pivots: &mut [f64],
) -> bool {
    let own = &mut rest.as_chunks_mut::<W>().0[..W + rows.len()];
    if !updates.is_empty() {
        for (line, slot) in (0..).zip(&mut lines[first..][..W]) {
            *slot = line;
        }
        for (line, &row) in (W as u32..).zip(rows) {
            lines[row as usize] = line;
        }
    }
    while let Some(&update) = updates.split_off_first() {
        let (rows, source) = (layout.rows_of(update), (earlier, &*pivots));
        if W == WIDEST_PANEL
            && let Some(&next) = updates.first()
            && layout.share_rows(update, next)
        {
            subtract::<W, 2, WIDEST_PANEL>(own, lines, [update, next], rows, source);
            updates = &updates[1..];
            continue;
        }
        by_width!(
            update.width(),
            subtract::<W, 1>(own, lines, [update], rows, source)
        );
    }
    let pivots = &mut pivots[first..][..W];
    let (square, below) = own.split_at_mut(W);
    // The columns of the square before they are divided by their pivots.
    let (mut columns, mut inverses) = ([[0.0; W]; W], [0.0; W]);
    for k in 0..W {
        let Some(pivot) = limits.settle(square[k][k]) else {
            return false;
        };
        (square[k][k], pivots[k], inverses[k]) = (pivot, pivot, pivot.recip());
        for i in k + 1..W {
            columns[k][i] = square[i][k];
            square[i][k] *= inverses[k];
            for j in k + 1..=i {
                square[i][j] -= square[i][k] * columns[k][j];
            }
        }
    }
    for line in below {
        for k in 0..W {
            line[k] *= inverses[k];
            for j in k + 1..W {
                line[j] -= line[k] * columns[k][j];
            }
        }
    }
    true
}

/// Subtracts what `N` earlier panels with the same rows contribute to `target`.
#[inline(always)]
fn subtract<const W: usize, const N: usize, const V: usize>(
    target: &mut [[f64; W]],
    lines: &[u32],
    updates: [Update; N],
    rows: &[u32],
    (entries, pivots): (&[f64], &[f64]),
) {
    // Filled at constant places, the weights stay in registers.
    let (mut sources, mut weights) = ([&[][..]; N], [[[0.0; W]; V]; N]);
    for n in 0..N {
        let (update, below) = (updates[n], &mut sources[n]);
        *below = &entries[update.entry as usize..].as_chunks::<V>().0[..rows.len()];
        let pivots = &pivots[update.column as usize..][..V];
        for (j, &line) in update.lines()[..W].iter().enumerate() {
            let line = below.get(line as usize).unwrap_or(&[0.0; V]);
            for (k, weights) in weights[n].iter_mut().enumerate() {
                weights[j] = line[k] * pivots[k];
            }
        }
    }
    for (index, &row) in rows.iter().enumerate() {
        let own = &mut target[lines[row as usize] as usize];
        let mut rest = *own;
        for n in 0..N {
            for k in 0..V {
                for j in 0..W {
                    rest[j] -= sources[n][index][k] * weights[n][k][j];
                }
            }
        }
        *own = rest;
    }
}

#[inline(always)]
fn forward<const W: usize>(height: usize, rest: &mut Cursor<'_>, x: &mut [f64]) {
    let rows = take_first(&mut rest.rows, height);
    let square = take_first(&mut rest.entries, W * W).as_chunks::<W>().0;
    let below = take_first(&mut rest.entries, W * height).as_chunks::<W>().0;
    let (own, mut y) = (&mut x[rest.column..rest.column + W], [0.0; W]);
    rest.column += W;
    for k in 0..W {
        y[k] = (0..k).fold(own[k], |rest, j| rest - square[k][j] * y[j]);
        own[k] = y[k] / square[k][k];
    }
    for (&row, line) in rows.iter().zip(below) {
        let mut terms: [f64; W] = std::array::from_fn(|k| line[k] * y[k]);
        for k in 2..W {
            terms[k % 2] += terms[k];
        }
        x[row as usize] -= terms[1..W.min(2)]
            .iter()
            .fold(terms[0], |sum, term| sum + term);
    }
}

#[inline(always)]
fn backward<const W: usize>(height: usize, rest: &mut Cursor<'_>, x: &mut [f64]) {
    let rows = take_last(&mut rest.rows, height);
    let below = take_last(&mut rest.entries, W * height).as_chunks::<W>().0;
    let square = take_last(&mut rest.entries, W * W).as_chunks::<W>().0;
    let (columns, mut y) = (rest.column - W..rest.column, [0.0; W]);
    rest.column -= W;
    y.copy_from_slice(&x[columns.clone()]);
    // From the far end, so that the unknown that was found last is needed last.
    for (&row, line) in rows.iter().zip(below).rev() {
        let known = x[row as usize];
        for k in 0..W {
            y[k] -= line[k] * known;
        }
    }
    for k in (0..W).rev() {
        for j in 0..k {
            y[j] -= square[k][j] * y[k];
        }
    }
    x[columns].copy_from_slice(&y);
}
