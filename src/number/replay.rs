//! Runs a formula on any number; above all on the careful one, where its programs give NaN.

use super::helpers::note_gap;
use super::{Careful, Cause, Real, Sealed, absolute, exponential, greater, lesser};
use crate::formula::{Formula, Id, Operation};
use crate::operator::Domain;
use crate::operator::Operator::{self, *};

/// The most operations that the careful number may take to mend the derivatives of one call.
const MOST_REPLAYED: usize = 100_000_000;

fn apply<D: Real>(operator: Operator, a: D, b: D, gap: &mut f64) -> D {
    let (x, y) = (a.primal(Sealed), b.primal(Sealed));
    match operator {
        Negate => -a,
        Add => a + b,
        Subtract => a - b,
        Multiply => a * b,
        Divide => a / b,
        WholePower => a.powi(y as i32),
        ConstantPower => a.powf(y),
        Exponential => exponential(x, b),
        Abs => absolute(a, gap),
        Min => lesser(a, b, gap),
        Max => greater(a, b, gap),
        _ => {
            let (value, facts) = (operator.value(x, y), operator.facts());
            if facts.domain == Domain::Steps {
                note_gap(x, if facts.is_binary { y } else { x.round() }, gap);
            }
            let slopes = operator.slopes(x, y, value);
            match facts.is_binary {
                true => a.binary(b, operator, value, || slopes),
                false => a.unary(operator, value, || [slopes[0], slopes[2]]),
            }
        }
    }
}

/// Writes the result of each operation. Lowers `gap` to the distance from the nearest kink.
pub(crate) fn replay<D: Real>(
    formula: &Formula,
    data: &[f64],
    input: impl Fn(usize) -> D,
    gap: &mut f64,
    results: &mut [D],
) {
    replay_with(formula, data, input, gap, results, |_, result| result);
}

/// The same, where `adjust` may change each result before it is used.
pub(crate) fn replay_with<D: Real>(
    formula: &Formula,
    data: &[f64],
    input: impl Fn(usize) -> D,
    gap: &mut f64,
    results: &mut [D],
    mut adjust: impl FnMut(Id, D) -> D,
) {
    for (k, &operation) in formula.operations.iter().enumerate() {
        let at = |id: u32| results[id as usize];
        let result = match operation {
            Operation::Input(k) => input(k as usize),
            Operation::Apply(operator, [a, b]) => apply(operator, at(a), at(b), gap),
            Operation::Select([test, a, b]) => at(test).select(Sealed, at(a), at(b)),
            Operation::Given {
                operand,
                datum,
                name,
            } => {
                let (name, data) = (formula.black_boxes[name as usize], &data[datum as usize..]);
                at(operand).given(Sealed, name, data[0], [data[1], data[2]])
            }
            _ => D::from(operation.constant(data).expect("only programs hold slopes")),
        };
        results[k] = adjust(k as Id, result);
    }
}

/// A formula at a point.
pub(crate) struct Replay<'a, F> {
    pub formula: &'a Formula,
    pub data: &'a [f64],
    /// The value of each input.
    pub point: F,
    pub scratch: &'a mut Vec<Careful>,
}

impl<F: Fn(usize) -> f64> Replay<'_, F> {
    /// The outputs, with their two directions along these inputs.
    fn along(&mut self, [first, second]: [Option<usize>; 2]) -> impl Iterator<Item = Careful> {
        self.scratch
            .resize(self.formula.operations.len(), Careful::from(0.0));
        let input = |k| Careful::input(k, (self.point)(k), first == Some(k), second == Some(k));
        replay(self.formula, self.data, input, &mut 0.0, self.scratch);
        self.formula
            .outputs
            .iter()
            .map(|&id| self.scratch[id as usize])
    }

    fn affords(&self, runs: usize) -> bool {
        runs.saturating_mul(self.formula.operations.len()) <= MOST_REPLAYED
    }

    /// Computes the gradients of the outputs again. A derivative that is absent becomes −0.
    #[cold]
    pub fn mend_jacobian(&mut self, jacobian: &mut [f64]) {
        let n = self.formula.inputs;
        for input in 0..if self.affords(n) { n } else { 0 } {
            for (output, row) in self
                .along([Some(input), None])
                .zip(jacobian.chunks_exact_mut(n))
            {
                row[input] = output.first.map_or(-0.0, |slope| slope + 0.0);
            }
        }
    }

    /// Computes again those entries of a weighted Hessian's triangle that are not finite.
    #[cold]
    pub fn mend_hessian(&mut self, weights: &[f64], triangle: &mut [f64]) {
        if !self.affords(triangle.len()) {
            return;
        }
        let pairs = (0..self.formula.inputs).flat_map(|a| (0..=a).map(move |b| [Some(a), Some(b)]));
        for (pair, entry) in pairs.zip(triangle).filter(|(_, entry)| !entry.is_finite()) {
            let used = self
                .along(pair)
                .zip(weights)
                .filter(|(_, weight)| **weight != 0.0);
            *entry = used
                .filter_map(|(output, weight)| Some(weight * output.both?))
                .sum();
        }
    }

    /// Where an output, or its derivative along these inputs, stopped being finite.
    pub fn cause(&mut self, output: usize, along: [Option<usize>; 2]) -> Option<Cause> {
        self.along(along).nth(output)?.cause
    }
}
