//! Kernels that are made at run time, from a formula.

use super::shape::Code;
use super::{Batch, MOST_INPUTS, Outputs, Shape};
use crate::formula::{Formula, Id, Operation, Program, Symbolic};
use crate::number::{Real, replay, residual};
use crate::operator::Domain;
use crate::operator::Operator::*;

/// A tree of this size has no more leaves than a kernel may have inputs.
pub(crate) const MOST_OPERATIONS: usize = MOST_INPUTS * 3 / 2;

#[derive(Debug)]
pub(super) struct Interpreted {
    pub formula: Formula,
    /// Each gives the value, the first partials and the second partials.
    program: Program,
    linearised: Option<Program>,
}

/// The operand of a formula that is a square.
fn squared(formula: &Formula) -> Option<Id> {
    match formula.at(formula.outputs[0]) {
        Operation::Apply(Square, [residual, _]) => Some(residual),
        _ => None,
    }
}

/// The degree of each operation, up to 3 for any that is no quadratic; and a bit for each input
/// that reaches a kink, and for each that reaches a restricted domain.
fn analyse(formula: &Formula) -> (Vec<u8>, u32, u32) {
    let (mut degrees, mut masks) = (Vec::<u8>::new(), Vec::<u32>::new());
    let (mut kinked, mut restricted) = (0, 0);
    for &operation in &formula.operations {
        let operands = operation.operands().iter();
        let mut mask = operands.fold(0, |mask, &id| mask | masks[id as usize]);
        degrees.push(match operation {
            Operation::Input(k) => {
                mask = 1 << k;
                1
            }
            Operation::Apply(operator, [a, b]) => {
                let is_natural =
                    matches!(formula.at(b), Operation::Number(bits) if f64::from_bits(bits) >= 0.0);
                match (operator, operator.facts().domain) {
                    (Divide, _) => restricted |= masks[b as usize],
                    (WholePower, _) if is_natural => {}
                    (_, Domain::Part) => restricted |= mask,
                    (_, Domain::Pieces | Domain::Steps) => kinked |= mask,
                    (_, Domain::Whole) => {}
                }
                match (operator, degrees[a as usize], degrees[b as usize]) {
                    (Add | Subtract | Negate, a, b) | (Divide, a, b @ 0) => a.max(b),
                    (Multiply | Square, a, b) => (a + b).min(3),
                    _ => 3,
                }
            }
            Operation::Select([test, ..]) => {
                kinked |= masks[test as usize];
                3
            }
            _ => 0,
        });
        masks.push(mask);
    }
    (degrees, kinked, restricted)
}

impl Shape {
    /// The kernel of a formula with one output, and at most [`MOST_OPERATIONS`].
    pub(crate) fn interpreting(formula: Formula) -> Self {
        let (degrees, kinked, restricted) = analyse(&formula);
        let mut symbolic = Symbolic::new(&formula, true);
        let [zero, one] = [0.0, 1.0].map(|number| symbolic.graph.number(number));
        let dense = |gradient: &[(u32, Id)]| {
            let mut slopes = vec![zero; formula.inputs];
            gradient.iter().for_each(|&(k, id)| slopes[k as usize] = id);
            slopes
        };
        let output = symbolic.copy(&formula.outputs);
        let gradient = symbolic.reverse(&output, &[one]);
        let (pairs, seconds): (Vec<_>, Vec<_>) =
            symbolic.hessian(&output, &[one]).into_iter().unzip();
        let firsts = [output, dense(&gradient)].concat();
        let program = Program::new(&symbolic.graph.formula, &[&firsts[..], &seconds].concat());
        let curved = squared(&formula).filter(|&residual| degrees[residual as usize] > 1);
        let linearised = curved.map(|residual| {
            let slopes = dense(&symbolic.reverse(&symbolic.copy(&[residual]), &[one]));
            let mut results = firsts;
            for [a, b] in pairs.iter().map(|pair| pair.map(|k| slopes[k as usize])) {
                let twice = symbolic.graph.apply(Add, a, a);
                results.push(symbolic.graph.apply(Multiply, twice, b));
            }
            Program::new(&symbolic.graph.formula, &results)
        });
        Self {
            inputs: formula.inputs,
            data: formula.data,
            pairs: pairs.iter().map(|pair| pair.map(|k| k as u8)).collect(),
            kinked,
            quadratic: degrees[formula.outputs[0] as usize] <= 2,
            cost: formula.operations.len(),
            restricted,
            squares: squared(&formula).is_some().into(),
            has_curved_residuals: linearised.is_some(),
            calls: &[],
            code: Code::Interpreted(Box::new(Interpreted {
                formula,
                program,
                linearised,
            })),
        }
    }
}

impl Interpreted {
    pub fn evaluate(
        &self,
        shape: &Shape,
        is_linearised: bool,
        batch: &Batch<'_>,
        out: Outputs<'_>,
    ) {
        let (n, data, pairs) = (shape.inputs, shape.data, shape.pairs.len());
        let pairs = if out.seconds.is_empty() { 0 } else { pairs };
        let program = self.linearised.as_ref().filter(|_| is_linearised);
        program.unwrap_or(&self.program).run(
            out.terms.len(),
            |lanes| {
                let inputs = &batch.inputs[lanes.rows.start * n..];
                let constants = &batch.data[lanes.rows.start * data..];
                for k in 0..n {
                    for (lane, inputs) in lanes.register(k).iter_mut().zip(inputs.chunks_exact(n)) {
                        *lane = batch.values[inputs[k] as usize];
                    }
                }
                for k in 0..data {
                    for (lane, constants) in lanes
                        .register(n + k)
                        .iter_mut()
                        .zip(constants.chunks_exact(data))
                    {
                        *lane = constants[k];
                    }
                }
            },
            |lanes| {
                let (first, mut results) = (lanes.rows.start, lanes.results.iter());
                for (places, width) in [(&mut *out.terms, 1), (out.firsts, n), (out.seconds, pairs)]
                {
                    for (k, &result) in (0..width).zip(&mut results) {
                        let weighted = lanes
                            .register(result as usize)
                            .iter()
                            .zip(&batch.weights[first..]);
                        for (places, (result, weight)) in places[first * width..]
                            .chunks_exact_mut(width)
                            .zip(weighted)
                        {
                            places[k] = weight * result;
                        }
                    }
                }
            },
        );
    }

    pub fn at<D: Real>(&self, x: &[D], data: &[f64], gap: &mut f64) -> D {
        let mut results = [D::from(0.0); MOST_OPERATIONS];
        replay(&self.formula, data, |k| x[k], gap, &mut results);
        match squared(&self.formula) {
            Some(inner) => residual(results[inner as usize], gap).powi(2),
            None => results[self.formula.outputs[0] as usize],
        }
    }
}
