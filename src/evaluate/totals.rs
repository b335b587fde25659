//! Adds up a formula and its derivatives over the rows of a [`Total`], storing nothing for a row.

use std::array;

use super::repair::{Replace, is_idle};
use crate::formula::{Id, Lanes, Program, Summand, WIDE};
use crate::graph::{Call, Total};
use crate::number::{Careful, replay, replay_with};

/// One number for each row of a block, and zeros past the last.
type Block = [f64; WIDE];

/// Adds in a fixed order that suits vector instructions.
#[inline(always)]
fn add_up(term: impl Fn(usize) -> f64) -> f64 {
    let quarter = |k: usize| (term(k) + term(k + 8)) + (term(k + 16) + term(k + 24));
    let eights: [f64; WIDE / 4] = array::from_fn(quarter);
    let [a, b, c, d] = array::from_fn(|k| eights[k] + eights[k + 4]);
    (a + c) + (b + d)
}

#[inline(always)]
fn block(lanes: &Lanes<'_>, result: usize) -> Block {
    let own = lanes.result(result);
    own.try_into()
        .unwrap_or_else(|_| array::from_fn(|k| own.get(k).copied().unwrap_or(0.0)))
}

/// The position of `[a, b]`, with `a ≥ b`, in a lower triangle by rows.
fn place(a: u32, b: u32) -> usize {
    (a * (a + 1) / 2 + b) as usize
}

/// A total at a point.
#[derive(Clone, Copy)]
pub(super) struct Rows<'a> {
    pub total: &'a Total,
    pub call: &'a Call,
    pub values: &'a [f64],
}

/// Room to run one row on the careful number, and on plain ones.
#[derive(Clone, Debug)]
pub(super) struct Scratch {
    data: Vec<f64>,
    careful: Vec<Careful>,
    plain: Vec<f64>,
}

impl Scratch {
    pub fn new(total: &Total) -> Self {
        let length = total.summand.formula.operations.len();
        Self {
            data: vec![0.0; total.columns.len()],
            careful: vec![Careful::from(0.0); length],
            plain: vec![0.0; length],
        }
    }
}

impl Rows<'_> {
    #[inline(always)]
    fn run(self, program: &Program, mut store: impl FnMut(&Lanes<'_>)) {
        let load = |lanes: &mut Lanes<'_>| {
            let (inputs, rows) = (&self.call.inputs, lanes.rows.clone());
            if !lanes.has_inputs {
                for (register, &input) in inputs.iter().enumerate() {
                    lanes.register(register).fill(self.values[input as usize]);
                }
            }
            for (register, column) in (inputs.len()..).zip(&self.total.columns) {
                lanes
                    .register(register)
                    .copy_from_slice(&column[rows.clone()]);
            }
        };
        let arch = pulp::Arch::new();
        program.run(self.total.rows(), load, |lanes| {
            arch.dispatch(
                #[inline(always)]
                || store(lanes),
            );
        });
    }

    /// An operation of one row, with its two directions along these inputs.
    pub fn careful(
        self,
        (row, id): (usize, Id),
        along: [Option<usize>; 2],
        scratch: &mut Scratch,
    ) -> Careful {
        let (
            summand,
            Scratch {
                data,
                careful,
                plain,
            },
        ) = (&*self.total.summand, scratch);
        self.total.read_row(row, data);
        let at = |k: usize| self.values[self.call.inputs[k] as usize];
        let input = |k| Careful::input(k, at(k), along[0] == Some(k), along[1] == Some(k));
        replay_with(
            &summand.formula,
            data,
            input,
            &mut 0.0,
            careful,
            |own, result| {
                if result.is_finite() || self.total.terms.iter().all(|term| term.0 != own) {
                    return result;
                }
                let mut value = |replace: Replace<'_>| {
                    replay(
                        &summand.formula,
                        data,
                        |k| replace(k, at(k)),
                        &mut 0.0,
                        plain,
                    );
                    plain[own as usize]
                };
                result.without(
                    along.map(|k| k.is_some_and(|k| is_idle(summand.varying, k, &mut value))),
                )
            },
        );
        careful[id as usize]
    }

    /// A result that is the derivative of an operation, and the sum of its sizes. Rows in which it
    /// is not finite are computed again, unless the sum `so_far` is past mending.
    #[inline(always)]
    fn derivative(
        self,
        (lanes, result): (&Lanes<'_>, usize),
        (id, along): (Id, [Option<usize>; 2]),
        so_far: f64,
        scratch: &mut Scratch,
    ) -> (Block, f64) {
        let own = block(lanes, result);
        let size = add_up(|k| own[k].abs());
        if size.is_finite() || !so_far.is_finite() {
            return (own, size);
        }
        let own = self.mended(own, lanes.rows.start, (id, along), scratch);
        (own, add_up(|k| own[k].abs()))
    }

    #[cold]
    fn mended(
        self,
        mut own: Block,
        first_row: usize,
        (id, along): (Id, [Option<usize>; 2]),
        scratch: &mut Scratch,
    ) -> Block {
        for (row, lane) in (first_row..).zip(&mut own).filter(|own| !own.1.is_finite()) {
            let careful = self.careful((row, id), along, scratch);
            *lane = along[1]
                .map_or(careful.first, |_| careful.both)
                .unwrap_or(0.0);
        }
        own
    }

    /// The number of residuals whose weight is not zero, and the sum of their weighted squares.
    /// `None` if a weight is negative.
    pub fn residuals(self, weight: f64) -> Option<(usize, f64)> {
        let summand = &*self.total.summand;
        let (mut count, mut sum, mut are_positive) = (0, 0.0, true);
        self.run(&summand.first, |lanes| {
            for (residual, first) in summand.residual_results() {
                for (own, value) in lanes.result(first).iter().zip(lanes.result(first + 1)) {
                    let square = weight * own * value * value;
                    count += residual.count * usize::from(weight * own != 0.0);
                    (sum, are_positive) = (sum + square, are_positive && square >= 0.0);
                }
            }
        });
        are_positive.then_some((count, sum))
    }
}

/// What a pass over the rows leaves beside the value and the gradient.
#[derive(Clone, Debug)]
pub(super) struct Tally {
    /// The rows' values, added without their signs.
    pub size: f64,
    /// Likewise their slopes in each input.
    pub slope_sizes: Vec<f64>,
    /// The lower triangle. It is computed with the gradient once it has been asked for.
    gauss_newton: Vec<f64>,
    slopes: Vec<Block>,
    scratch: Scratch,
}

impl Tally {
    pub fn new(call: &Call, total: &Total) -> Self {
        Self {
            size: 0.0,
            slope_sizes: vec![0.0; call.inputs.len()],
            gauss_newton: Vec::with_capacity(call.seconds().len()),
            slopes: vec![[0.0; WIDE]; call.inputs.len()],
            scratch: Scratch::new(total),
        }
    }

    /// Returns the value, and writes the gradient.
    pub fn evaluate(&mut self, rows: Rows<'_>, gradient: &mut [f64]) -> f64 {
        let summand = &*rows.total.summand;
        let (mut value, mut excess) = (0.0f64, 0.0);
        self.size = 0.0;
        for sums in [
            &mut *gradient,
            &mut self.slope_sizes,
            &mut self.gauss_newton,
        ] {
            sums.fill(0.0);
        }
        rows.run(
            &summand.first,
            #[inline(always)]
            |lanes| {
                let own = block(lanes, 0);
                self.size += add_up(|k| own[k].abs());
                // Kahan's summation.
                let (part, before) = (add_up(|k| own[k]) - excess, value);
                value += part;
                excess = if value.is_finite() {
                    (value - before) - part
                } else {
                    0.0
                };
                for (k, (slope, sizes)) in
                    gradient.iter_mut().zip(&mut self.slope_sizes).enumerate()
                {
                    let wanted = (summand.formula.outputs[0], [Some(k), None]);
                    let (own, size) =
                        rows.derivative((lanes, 1 + k), wanted, value + *slope, &mut self.scratch);
                    (*slope, *sizes) = (*slope + add_up(|k| own[k]), *sizes + size);
                }
                if !self.gauss_newton.is_empty() {
                    self.add_outer_products(rows, summand, lanes, value);
                }
            },
        );
        value
    }

    #[inline(always)]
    fn add_outer_products(
        &mut self,
        rows: Rows<'_>,
        summand: &Summand,
        lanes: &Lanes<'_>,
        value: f64,
    ) {
        for (residual, first) in summand.residual_results() {
            let weights = block(lanes, first);
            for (j, &a) in residual.inputs.iter().enumerate() {
                let wanted = (residual.id, [Some(a as usize), None]);
                let so_far = value + self.gauss_newton[place(a, a)];
                let result = (lanes, first + 2 + j);
                self.slopes[j] = rows.derivative(result, wanted, so_far, &mut self.scratch).0;
                let left: Block = array::from_fn(|k| weights[k] * self.slopes[j][k]);
                for (&b, right) in residual.inputs[..=j].iter().zip(&self.slopes) {
                    self.gauss_newton[place(a, b)] += 2.0 * add_up(|k| left[k] * right[k]);
                }
            }
        }
    }

    /// Writes a multiple of the Gauss-Newton matrix, at the point of the last pass.
    pub fn gauss_newton(&mut self, rows: Rows<'_>, weight: f64, triangle: &mut [f64]) {
        if self.gauss_newton.is_empty() {
            self.gauss_newton.resize(triangle.len(), 0.0);
            self.evaluate(rows, &mut triangle[..rows.call.inputs.len()]);
        }
        for (entry, own) in triangle.iter_mut().zip(&self.gauss_newton) {
            *entry = weight * own;
        }
    }

    /// Puts a multiple of the Hessian in a triangle of zeros.
    pub fn hessian(&mut self, rows: Rows<'_>, weight: f64, triangle: &mut [f64]) {
        let summand = &*rows.total.summand;
        rows.run(
            &summand.second,
            #[inline(always)]
            |lanes| {
                for (result, &[a, b]) in summand.pairs.iter().enumerate() {
                    let along = [a, b].map(|k| Some(k as usize));
                    let (wanted, entry) = (
                        (summand.formula.outputs[0], along),
                        &mut triangle[place(a, b)],
                    );
                    let (own, _) =
                        rows.derivative((lanes, result), wanted, *entry, &mut self.scratch);
                    *entry += add_up(|k| own[k]);
                }
            },
        );
        triangle.iter_mut().for_each(|entry| *entry *= weight);
    }
}
