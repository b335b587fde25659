//! Runs a program on many rows at once, so that reading an instruction costs each of them little.
//!
//! Each row is computed alone and without fused rounding, so its result depends neither on its
//! neighbours nor on the processor.

use std::cell::Cell;
use std::ops::Range;

use super::Operation;
use super::elementary::{WIDEST_ANGLE, exp, sine};
use super::program::{Action, Instruction, Program};
use crate::operator::Operator;

pub(crate) const WIDE: usize = 32;
const NARROW: usize = 4;

/// The floats in a cache line.
const LINE: usize = 8;

/// The most floats of registers that a thread keeps between runs, and that wide ones may take.
const MOST_KEPT: usize = 1 << 22;

thread_local! {
    static REGISTERS: Cell<Vec<f64>> = const { Cell::new(Vec::new()) };
}

/// The registers of the rows that run together. Lane k is for row `rows.start + k`.
pub(crate) struct Lanes<'a> {
    floats: &'a mut [f64],
    width: usize,
    pub rows: Range<usize>,
    /// Whether the inputs are still those of the last rows.
    pub has_inputs: bool,
    /// The registers that hold the results.
    pub results: &'a [u32],
}

impl Lanes<'_> {
    /// The lanes of a register. The first registers are the inputs.
    #[inline(always)]
    pub fn register(&mut self, register: usize) -> &mut [f64] {
        &mut self.floats[register * self.width..][..self.rows.len()]
    }

    /// The lanes of a result.
    #[inline(always)]
    pub fn result(&self, k: usize) -> &[f64] {
        &self.floats[self.results[k] as usize * self.width..][..self.rows.len()]
    }

    /// Sets one lane of the inputs from `first` on.
    #[inline(always)]
    pub fn fill(&mut self, lane: usize, first: usize, values: impl Iterator<Item = f64>) {
        let mut place = first * self.width + lane;
        for value in values {
            self.floats[place] = value;
            place += self.width;
        }
    }

    #[inline(always)]
    pub fn get(&self, lane: usize, register: u32) -> f64 {
        self.floats[register as usize * self.width + lane]
    }
}

impl Program {
    /// For each block of rows, `load` fills the inputs and `store` takes the results.
    #[inline]
    pub fn run(
        &self,
        rows: usize,
        mut load: impl FnMut(&mut Lanes<'_>),
        mut store: impl FnMut(&mut Lanes<'_>),
    ) {
        let width_for = |left: usize| match left > 3 * NARROW && self.registers * WIDE <= MOST_KEPT
        {
            true => WIDE,
            false => NARROW,
        };
        let (mut storage, length) = (REGISTERS.take(), self.registers * width_for(rows));
        if storage.len() < length + LINE {
            storage.resize(length + LINE, 0.0);
        }
        let offset = storage
            .as_ptr()
            .align_offset(LINE * size_of::<f64>())
            .min(LINE);
        let (floats, results) = (&mut storage[offset..][..length], &self.results[..]);
        let (mut first, mut last_width) = (0, 0);
        while first < rows {
            let width = width_for(rows - first);
            let count = width.min(rows - first);
            let mut lanes = Lanes {
                floats,
                width,
                rows: first..first + count,
                has_inputs: std::mem::replace(&mut last_width, width) == width,
                results,
            };
            load(&mut lanes);
            self.execute(lanes.floats, width, count);
            store(&mut lanes);
            first += count;
        }
        if length <= MOST_KEPT {
            REGISTERS.set(storage);
        }
    }

    fn execute(&self, floats: &mut [f64], width: usize, count: usize) {
        let (arch, code) = (pulp::Arch::new(), &self.instructions[..]);
        match width {
            WIDE => arch.dispatch(Pass::<WIDE>(code, floats.as_chunks_mut().0, count)),
            _ => arch.dispatch(Pass::<NARROW>(code, floats.as_chunks_mut().0, count)),
        }
    }
}

/// Instructions, registers, and the number of lanes in use.
struct Pass<'a, const L: usize>(&'a [Instruction], &'a mut [[f64; L]], usize);

impl<const L: usize> pulp::WithSimd for Pass<'_, L> {
    type Output = ();

    /// Inlined, this is compiled once for each set of vector instructions.
    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) {
        let Self(instructions, registers, count) = self;
        for &Instruction {
            action,
            result,
            operands,
        } in instructions
        {
            macro_rules! each {
                (|$($name:ident $place:literal),*| $value:expr) => {{
                    $(let $name = &registers[operands[$place] as usize];)*
                    let (mut lanes, mut k) = ([0.0; L], 0);
                    while k < L {
                        $(let $name = $name[k];)*
                        lanes[k] = $value;
                        k += 1;
                    }
                    registers[result as usize] = lanes;
                }};
            }
            match action {
                Action::Add => each!(|a 0, b 1| a + b),
                Action::Subtract => each!(|a 0, b 1| a - b),
                Action::Multiply => each!(|a 0, b 1| a * b),
                Action::ProductPlus => each!(|a 0, b 1, c 2| a * b + c),
                Action::ProductMinus => each!(|a 0, b 1, c 2| a * b - c),
                Action::MinusProduct => each!(|a 0, b 1, c 2| c - a * b),
                Action::SumOfProducts => each!(|a 0, b 1, c 2, d 3| a * b + c * d),
                Action::DifferenceOfProducts => each!(|a 0, b 1, c 2, d 3| a * b - c * d),
                Action::Apply(Operator::Negate) => each!(|a 0| -a),
                Action::Apply(Operator::Square) => each!(|a 0| a * a),
                Action::Apply(Operator::Recip) => each!(|a 0| 1.0 / a),
                Action::Apply(Operator::Sqrt) => each!(|a 0| a.sqrt()),
                Action::Apply(Operator::Exp) => each!(|a 0| exp(a)),
                Action::Apply(operator @ (Operator::Sin | Operator::Cos)) => {
                    let angles = registers[operands[0] as usize];
                    let quarters = u64::from(operator == Operator::Cos);
                    each!(|a 0| sine(a, quarters));
                    if !angles
                        .iter()
                        .fold(true, |all, &angle| all & is_reducible(angle))
                    {
                        mend_wide_angles(
                            operator,
                            &angles[..count.min(L)],
                            &mut registers[result as usize],
                        );
                    }
                }
                Action::Apply(Operator::Divide) => each!(|a 0, b 1| a / b),
                Action::Select => each!(|a 0, b 1, c 2| match a {
                    0.0 => c,
                    _ if a.is_nan() => a,
                    _ => b,
                }),
                Action::Number => {
                    let bits = u64::from(operands[0]) | u64::from(operands[1]) << 32;
                    registers[result as usize] = [f64::from_bits(bits); L];
                }
                Action::Apply(_) | Action::Slope(..) => {
                    singly(action, registers, result, operands, count);
                }
            }
        }
    }
}

#[inline(always)]
fn is_reducible(angle: f64) -> bool {
    angle.abs() <= WIDEST_ANGLE
}

#[cold]
fn mend_wide_angles(operator: Operator, angles: &[f64], results: &mut [f64]) {
    for (&angle, result) in angles.iter().zip(results) {
        if !is_reducible(angle) {
            *result = operator.value(angle, 0.0);
        }
    }
}

/// Whether an operation takes longer than storing its result and loading it again.
pub(super) fn is_costly(operation: Operation) -> bool {
    use Operator::*;

    match operation {
        Operation::Apply(
            Add | Subtract | Multiply | Divide | Negate | Square | Recip | Sqrt,
            _,
        ) => false,
        Operation::Apply(..) | Operation::Slope(..) => true,
        _ => false,
    }
}

/// An operator without a vector instruction. Lanes that differ only in a direction share its value.
#[inline(never)]
fn singly<const L: usize>(
    action: Action,
    registers: &mut [[f64; L]],
    result: u32,
    [a, b, c, _]: [u32; 4],
    count: usize,
) {
    let (a, b) = (&registers[a as usize], &registers[b as usize]);
    let mut lanes = [0.0; L];
    for k in 0..count.min(L) {
        let is_same = |x: &[f64; L]| x[k].to_bits() == x[k - 1].to_bits();
        lanes[k] = match action {
            _ if k > 0 && is_same(a) && is_same(b) => lanes[k - 1],
            Action::Slope(operator, which) => {
                operator.slopes(a[k], b[k], registers[c as usize][k])[usize::from(which)]
            }
            Action::Apply(operator) => operator.value(a[k], b[k]),
            _ => unreachable!("the other actions have vector instructions"),
        };
    }
    registers[result as usize] = lanes;
}
