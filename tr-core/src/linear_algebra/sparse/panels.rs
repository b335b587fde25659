//! Left-looking LDLᵀ in panels of up to four columns, after Ng and Peyton (1993).
//!
//! The factors of networks and of optimal control have mostly short columns. On those, faer's
//! supernodal routine spends its time setting up matrix products, and its simplicial one on finding
//! each row's pattern anew. Here the updates are listed once, and each shape has its own loop.

use pulp::{Arch, Simd, WithSimd};

use super::layout::{Layout, Panel, Update};

/// Calls a function whose last constant parameter is the width of a panel.
macro_rules! by_width {
    ($width:expr, $function:ident $(::<$other:ident>)? ($($argument:expr),*)) => {
        match $width {
            1 => $function::<$($other,)? 1>($($argument),*),
            2 => $function::<$($other,)? 2>($($argument),*),
            3 => $function::<$($other,)? 3>($($argument),*),
            _ => $function::<$($other,)? 4>($($argument),*),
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

    /// Writes D, and says whether there was no breakdown. A pivot under `floor` is one.
    pub fn factorise(&mut self, [least_pivot, floor]: [f64; 2], pivots: &mut [f64]) -> bool {
        Arch::new().dispatch(Factorisation {
            panels: self,
            limits: [least_pivot, floor],
            pivots,
        })
    }

    pub fn solve(&self, x: &mut [f64]) {
        for index in 0..self.layout.len() {
            let panel = &self.layout.panel(index);
            by_width!(panel.columns.len(), forward(panel, &self.entries, x));
        }
        for index in (0..self.layout.len()).rev() {
            let panel = &self.layout.panel(index);
            by_width!(panel.columns.len(), backward(panel, &self.entries, x));
        }
    }
}

/// All that it calls is inlined, to be compiled for each set of instructions. No product is fused,
/// so the result is the same on every processor.
struct Factorisation<'a> {
    panels: &'a mut Panels,
    limits: [f64; 2],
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
        for index in 0..layout.len() {
            let (width, pivots) = (layout.panel(index).columns.len(), &mut *self.pivots);
            if !by_width!(
                width,
                eliminate(layout, index, entries, lines, self.limits, pivots)
            ) {
                return false;
            }
        }
        true
    }
}

#[inline(always)]
fn eliminate<const W: usize>(
    layout: &Layout,
    index: usize,
    entries: &mut [f64],
    lines: &mut [u32],
    [least_pivot, floor]: [f64; 2],
    pivots: &mut [f64],
) -> bool {
    let (panel, updates) = (layout.panel(index), layout.updates(index));
    let (earlier, own) = entries[..panel.entries.end].split_at_mut(panel.entries.start);
    let (own, first) = (own.as_chunks_mut::<W>().0, panel.columns.start);
    if !updates.is_empty() {
        for (line, slot) in (0..).zip(&mut lines[first..][..W]) {
            *slot = line;
        }
        for (line, &row) in (W as u32..).zip(panel.rows) {
            lines[row as usize] = line;
        }
    }
    for &update in updates {
        let (rows, source) = (layout.rows_of(update), (&*earlier, &*pivots));
        by_width!(
            update.width(),
            subtract::<W>(own, lines, update, rows, source)
        );
    }
    let pivots = &mut pivots[first..][..W];
    let (square, below) = own.split_at_mut(W);
    // The columns of the square before they are divided by their pivots.
    let (mut columns, mut inverses) = ([[0.0; W]; W], [0.0; W]);
    for k in 0..W {
        let mut pivot = square[k][k];
        if pivot.abs() <= least_pivot {
            pivot = if pivot < 0.0 {
                -least_pivot
            } else {
                least_pivot
            };
        }
        if pivot == 0.0 || !(floor..=f64::MAX).contains(&pivot) {
            return false;
        }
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

/// Subtracts what an earlier panel contributes to `target`.
#[inline(always)]
fn subtract<const W: usize, const V: usize>(
    target: &mut [[f64; W]],
    lines: &[u32],
    update: Update,
    rows: &[u32],
    (entries, pivots): (&[f64], &[f64]),
) {
    let below = &entries[update.entry as usize..].as_chunks::<V>().0[..rows.len()];
    let pivots = &pivots[update.column as usize..][..V];
    // Filled at constant places, the weights stay in registers.
    let (mut weights, mut next) = ([[0.0; W]; V], 0);
    for j in 0..W {
        let line = std::hint::select_unpredictable(update.has_column(j), below.get(next), None);
        let line = line.unwrap_or(&[0.0; V]);
        for (k, weights) in weights.iter_mut().enumerate() {
            weights[j] = line[k] * pivots[k];
        }
        next += usize::from(update.has_column(j));
    }
    for (&row, line) in rows.iter().zip(below) {
        let own = &mut target[lines[row as usize] as usize];
        let mut rest = *own;
        for k in 0..V {
            for j in 0..W {
                rest[j] -= line[k] * weights[k][j];
            }
        }
        *own = rest;
    }
}

#[inline(always)]
fn forward<const W: usize>(panel: &Panel<'_>, entries: &[f64], x: &mut [f64]) {
    let (square, below) = entries[panel.entries.clone()]
        .as_chunks::<W>()
        .0
        .split_at(W);
    let (own, mut y) = (&mut x[panel.columns.start..][..W], [0.0; W]);
    for k in 0..W {
        y[k] = (0..k).fold(own[k], |rest, j| rest - square[k][j] * y[j]);
        own[k] = y[k] / square[k][k];
    }
    for (&row, line) in panel.rows.iter().zip(below) {
        x[row as usize] -= (1..W).fold(line[0] * y[0], |sum, k| sum + line[k] * y[k]);
    }
}

#[inline(always)]
fn backward<const W: usize>(panel: &Panel<'_>, entries: &[f64], x: &mut [f64]) {
    let (square, below) = entries[panel.entries.clone()]
        .as_chunks::<W>()
        .0
        .split_at(W);
    let mut y = [0.0; W];
    y.copy_from_slice(&x[panel.columns.start..][..W]);
    // From the far end, so that the unknown that was found last is needed last.
    for (&row, line) in panel.rows.iter().zip(below).rev() {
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
    x[panel.columns.start..][..W].copy_from_slice(&y);
}
