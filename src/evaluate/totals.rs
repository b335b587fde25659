//! Adds up a formula and its derivatives over the rows of a [`Total`], storing nothing for a row.

use super::repair::{Replace, is_idle};
use crate::formula::{Id, Lanes, Program, Summand, WIDE};
use crate::graph::{Call, Total};
use crate::number::{Careful, replay, replay_with};

/// One number for each row of a block, and zeros past the last.
type Block = [f64; WIDE];

/// Adds a function of two blocks over the rows, in a fixed order that suits vector instructions.
#[inline(always)]
fn add_up(a: &Block, b: &Block, term: impl Fn(f64, f64) -> f64) -> f64 {
    let mut sums = [0.0; 8];
    for (a, b) in a.as_chunks::<8>().0.iter().zip(b.as_chunks::<8>().0) {
        for k in 0..8 {
            sums[k] += term(a[k], b[k]);
        }
    }
    // Otherwise the compiler shuffles every term to suit the last few additions.
    let [a, b, c, d, e, f, g, h] = std::hint::black_box(sums);
    ((a + e) + (c + g)) + ((b + f) + (d + h))
}

#[inline(always)]
fn total(block: &Block) -> f64 {
    add_up(block, block, |a, _| a)
}

#[inline(always)]
fn total_size(block: &Block) -> f64 {
    add_up(block, block, |a, _| a.abs())
}

#[inline(always)]
fn read(lanes: &Lanes<'_>, result: usize, block: &mut Block) {
    let own = lanes.result(result);
    match own.first_chunk() {
        Some(whole) => *block = *whole,
        None => {
            block.fill(0.0);
            block[..own.len()].copy_from_slice(own);
        }
    }
}

/// Inlined, what takes a block's results is compiled once for each set of vector instructions.
struct Store<'a, 'b, F>(&'a mut F, &'a Lanes<'b>);

impl<F: FnMut(&Lanes<'_>)> pulp::WithSimd for Store<'_, '_, F> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) {
        (*self.0)(self.1);
    }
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
            arch.dispatch(Store(&mut store, lanes));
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

    /// Reads a result that is the derivative of an operation, and returns the sum of its sizes. Rows
    /// in which it is not finite are computed again, unless the sum `so_far` is past mending.
    #[inline(always)]
    fn derivative(
        self,
        (lanes, result): (&Lanes<'_>, usize),
        wanted: (Id, [Option<usize>; 2]),
        so_far: f64,
        (block, scratch): (&mut Block, &mut Scratch),
    ) -> f64 {
        read(lanes, result, block);
        match total_size(block) {
            size if size.is_finite() || !so_far.is_finite() => size,
            _ => self.mend(block, lanes.rows.start, wanted, scratch),
        }
    }

    #[cold]
    fn mend(
        self,
        block: &mut Block,
        first_row: usize,
        (id, along): (Id, [Option<usize>; 2]),
        scratch: &mut Scratch,
    ) -> f64 {
        for (row, lane) in (first_row..)
            .zip(&mut *block)
            .filter(|own| !own.1.is_finite())
        {
            let careful = self.careful((row, id), along, scratch);
            *lane = along[1]
                .map_or(careful.first, |_| careful.both)
                .unwrap_or(0.0);
        }
        total_size(block)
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
    weights: Block,
    block: Block,
    scratch: Scratch,
}

impl Tally {
    pub fn new(call: &Call, rows: &Total) -> Self {
        Self {
            size: 0.0,
            slope_sizes: vec![0.0; call.inputs.len()],
            gauss_newton: Vec::with_capacity(call.seconds().len()),
            slopes: vec![[0.0; WIDE]; call.inputs.len()],
            weights: [0.0; WIDE],
            block: [0.0; WIDE],
            scratch: Scratch::new(rows),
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
                read(lanes, 0, &mut self.block);
                self.size += total_size(&self.block);
                // Kahan's summation.
                let (part, before) = (total(&self.block) - excess, value);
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
                    let room = (&mut self.block, &mut self.scratch);
                    *sizes += rows.derivative((lanes, 1 + k), wanted, value + *slope, room);
                    *slope += total(&self.block);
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
            read(lanes, first, &mut self.weights);
            for (j, &a) in residual.inputs.iter().enumerate() {
                let wanted = (residual.id, [Some(a as usize), None]);
                let so_far = value + self.gauss_newton[place(a, a)];
                let room = (&mut self.slopes[j], &mut self.scratch);
                rows.derivative((lanes, first + 2 + j), wanted, so_far, room);
                for k in 0..WIDE {
                    self.block[k] = 2.0 * self.weights[k] * self.slopes[j][k];
                }
                for (&b, right) in residual.inputs[..=j].iter().zip(&self.slopes) {
                    self.gauss_newton[place(a, b)] += add_up(&self.block, right, |a, b| a * b);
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
                    let room = (&mut self.block, &mut self.scratch);
                    rows.derivative((lanes, result), wanted, *entry, room);
                    *entry += total(&self.block);
                }
            },
        );
        triangle.iter_mut().for_each(|entry| *entry *= weight);
    }
}
