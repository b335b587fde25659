//! Adds up a formula and its derivatives over the rows of a [`Total`], storing nothing for a row.

use super::repair::{Replace, is_idle};
use crate::formula::{Id, Lanes, Program, Summand, WIDE};
use crate::graph::{Call, Total};
use crate::number::{Careful, replay, replay_with};

/// One number for each row of a block, and zeros past the last.
type Block = [f64; WIDE];
const _: () = assert!(WIDE == 32, "`Parts::add` takes so many");

/// A sum over the rows in four parts, in a fixed order that suits vector instructions.
#[derive(Clone, Copy, Debug, Default)]
struct Parts([f64; 4]);

impl Parts {
    #[inline(always)]
    fn add(&mut self, term: impl Fn(usize) -> f64) {
        let mut parts = self.0;
        for (k, part) in parts.iter_mut().enumerate() {
            let pair = |first: usize| term(first + k) + term(first + k + 4);
            *part += (pair(0) + pair(8)) + (pair(16) + pair(24));
        }
        self.0 = parts;
    }

    #[inline(always)]
    fn total(self) -> f64 {
        let [a, b, c, d] = self.0;
        (a + c) + (b + d)
    }
}

fn are_finite(sums: &[Parts]) -> bool {
    sums.iter().all(|sum| sum.total().is_finite())
}

/// A result, which is copied to `room` only if the block is not full.
#[inline(always)]
fn read<'a>(lanes: &'a Lanes<'_>, result: usize, room: &'a mut Block) -> &'a Block {
    let own = lanes.result(result);
    own.first_chunk().unwrap_or_else(|| pad(own, room))
}

#[inline(never)]
fn pad<'a>(lanes: &[f64], room: &'a mut Block) -> &'a mut Block {
    room.fill(0.0);
    room[..lanes.len()].copy_from_slice(lanes);
    room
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

    /// Reads a result that is the derivative of an operation. If the reader mends, rows in which it
    /// is not finite are computed again, unless the sum `so_far` is past mending.
    #[inline(always)]
    fn derivative<'a>(
        self,
        (lanes, result): (&'a Lanes<'_>, usize),
        wanted: (Id, [Option<usize>; 2]),
        so_far: impl FnOnce() -> f64,
        reader: &'a mut Reader,
    ) -> &'a Block {
        let is_finite = |room: &mut Block| {
            let (block, mut sum) = (read(lanes, result, room), Parts::default());
            sum.add(|k| block[k]);
            sum.total().is_finite()
        };
        match reader.mends && !is_finite(&mut reader.room) && so_far().is_finite() {
            true => self.mend((lanes, result), wanted, reader),
            false => read(lanes, result, &mut reader.room),
        }
    }

    #[cold]
    fn mend<'a>(
        self,
        (lanes, result): (&Lanes<'_>, usize),
        (id, along): (Id, [Option<usize>; 2]),
        reader: &'a mut Reader,
    ) -> &'a Block {
        let block = pad(lanes.result(result), &mut reader.room);
        reader.has_mended = true;
        for (row, lane) in (lanes.rows.start..)
            .zip(&mut *block)
            .filter(|own| !own.1.is_finite())
        {
            let careful = self.careful((row, id), along, &mut reader.scratch);
            *lane = along[1]
                .map_or(careful.first, |_| careful.both)
                .unwrap_or(0.0);
        }
        block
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

#[derive(Clone, Debug)]
struct Reader {
    /// Whether each block is checked, and whether that has been of use in this pass.
    mends: bool,
    has_mended: bool,
    room: Block,
    scratch: Scratch,
}

impl Reader {
    /// Ends a pass, and says whether it must be made again with checks. They stay while they are of use.
    fn must_repeat(&mut self, is_finite: bool) -> bool {
        let must_repeat = !(is_finite || self.mends);
        self.mends = must_repeat | std::mem::take(&mut self.has_mended);
        must_repeat
    }
}

/// What a pass over the rows leaves beside the value and the gradient.
#[derive(Clone, Debug)]
pub(super) struct Tally {
    /// The rows' values, added without their signs.
    pub size: f64,
    /// For each input, the rows' slopes with their signs and without.
    slopes: Vec<Parts>,
    slope_sizes: Vec<Parts>,
    /// The lower triangle. It is computed with the gradient once it has been asked for.
    gauss_newton: Vec<Parts>,
    /// One for each of the summand's pairs.
    bends: Vec<Parts>,
    /// A residual's slopes, times twice its weight.
    weighted: Vec<Block>,
    room: Block,
    reader: Reader,
}

impl Tally {
    pub fn new(call: &Call, rows: &Total) -> Self {
        let zeros = |length: usize| vec![Parts::default(); length];
        Self {
            size: 0.0,
            slopes: zeros(call.inputs.len()),
            slope_sizes: zeros(call.inputs.len()),
            gauss_newton: Vec::with_capacity(call.seconds().len()),
            bends: zeros(rows.summand.pairs.len()),
            weighted: vec![[0.0; WIDE]; call.inputs.len()],
            room: [0.0; WIDE],
            reader: Reader {
                mends: false,
                has_mended: false,
                room: [0.0; WIDE],
                scratch: Scratch::new(rows),
            },
        }
    }

    /// The rows' slopes in an input, added without their signs.
    pub fn slope_size(&self, input: usize) -> f64 {
        self.slope_sizes[input].total()
    }

    /// Returns the value, and writes the gradient.
    pub fn evaluate(&mut self, rows: Rows<'_>, gradient: &mut [f64]) -> f64 {
        let value = self.add_up(rows);
        for (slope, sum) in gradient.iter_mut().zip(&self.slopes) {
            *slope = sum.total();
        }
        value
    }

    fn add_up(&mut self, rows: Rows<'_>) -> f64 {
        let summand = &*rows.total.summand;
        let (mut value, mut excess, mut size) = (0.0f64, 0.0, Parts::default());
        for sums in [
            &mut self.slopes,
            &mut self.slope_sizes,
            &mut self.gauss_newton,
        ] {
            sums.fill(Parts::default());
        }
        rows.run(
            &summand.first,
            #[inline(always)]
            |lanes| {
                let (block, mut part) = (read(lanes, 0, &mut self.room), Parts::default());
                size.add(|k| block[k].abs());
                part.add(|k| block[k]);
                // Kahan's summation.
                let (part, before) = (part.total() - excess, value);
                value += part;
                excess = if value.is_finite() {
                    (value - before) - part
                } else {
                    0.0
                };
                let sums = self.slopes.iter_mut().zip(&mut self.slope_sizes);
                for (input, (slope, size)) in sums.enumerate() {
                    let wanted = (summand.formula.outputs[0], [Some(input), None]);
                    let so_far = || value + slope.total();
                    let block =
                        rows.derivative((lanes, 1 + input), wanted, so_far, &mut self.reader);
                    slope.add(|k| block[k]);
                    size.add(|k| block[k].abs());
                }
                if !self.gauss_newton.is_empty() {
                    self.add_outer_products(rows, summand, lanes, value);
                }
            },
        );
        self.size = size.total();
        let is_finite = are_finite(&self.slopes) && are_finite(&self.gauss_newton);
        match self.reader.must_repeat(is_finite) {
            true => self.add_up(rows),
            false => value,
        }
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
            let weights = read(lanes, first, &mut self.room);
            for (j, &a) in residual.inputs.iter().enumerate() {
                let wanted = (residual.id, [Some(a as usize), None]);
                let so_far = || value + self.gauss_newton[place(a, a)].total();
                // A copy stays in registers.
                let slopes =
                    *rows.derivative((lanes, first + 2 + j), wanted, so_far, &mut self.reader);
                let weighted = &mut self.weighted[j];
                for k in 0..WIDE {
                    weighted[k] = 2.0 * weights[k] * slopes[k];
                }
                let line = &mut self.gauss_newton[place(a, 0)..];
                for (&b, other) in residual.inputs[..=j].iter().zip(&self.weighted) {
                    line[b as usize].add(|k| slopes[k] * other[k]);
                }
            }
        }
    }

    /// Writes a multiple of the Gauss-Newton matrix, at the point of the last pass.
    pub fn gauss_newton(&mut self, rows: Rows<'_>, weight: f64, triangle: &mut [f64]) {
        if self.gauss_newton.is_empty() {
            self.gauss_newton.resize(triangle.len(), Parts::default());
            self.add_up(rows);
        }
        for (entry, own) in triangle.iter_mut().zip(&self.gauss_newton) {
            *entry = weight * own.total();
        }
    }

    /// Puts a multiple of the Hessian in a triangle of zeros.
    pub fn hessian(&mut self, rows: Rows<'_>, weight: f64, triangle: &mut [f64]) {
        let summand = &*rows.total.summand;
        self.bends.fill(Parts::default());
        rows.run(
            &summand.second,
            #[inline(always)]
            |lanes| {
                for (result, (pair, sum)) in summand.pairs.iter().zip(&mut self.bends).enumerate() {
                    let along = [Some(pair[0] as usize), Some(pair[1] as usize)];
                    let wanted = (summand.formula.outputs[0], along);
                    let block =
                        rows.derivative((lanes, result), wanted, || sum.total(), &mut self.reader);
                    sum.add(|k| block[k]);
                }
            },
        );
        if self.reader.must_repeat(are_finite(&self.bends)) {
            return self.hessian(rows, weight, triangle);
        }
        for (&[a, b], sum) in summand.pairs.iter().zip(&self.bends) {
            triangle[place(a, b)] = weight * sum.total();
        }
    }
}
