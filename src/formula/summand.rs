//! The programs of a formula that is added up over many rows of data.

use super::{Formula, Id, Operation, Program, Symbolic};
use crate::operator::Operator::{Add, Divide, Multiply, Square};

/// What is squared by a square that lies under no other.
#[derive(Debug)]
pub(crate) struct Residual {
    pub id: Id,
    /// How often it is written.
    pub count: usize,
    /// The inputs that it depends on, in ascending order.
    pub inputs: Vec<u32>,
}

#[derive(Debug)]
pub(crate) struct Summand {
    pub formula: Formula,
    /// A bit for each input that depends on a variable.
    pub varying: u32,
    pub residuals: Vec<Residual>,
    /// The data that multiply or divide something on the way down to those squares.
    pub weights: Vec<u32>,
    /// Gives the value and the gradient. Then, for each residual, the slope of the value in its
    /// square, the residual, and its slopes in its inputs.
    pub first: Program,
    /// Gives the entries of the Hessian at the `pairs`, where `a ≥ b`.
    pub second: Program,
    pub pairs: Vec<[u32; 2]>,
}

/// What a walk finds from the output of a formula down to the squares of what varies.
#[derive(Debug, Default)]
pub(crate) struct AboveSquares {
    /// Each square, with what it squares.
    squares: Vec<[Id; 2]>,
    weights: Vec<u32>,
    /// The inputs that vary and are reached under no square.
    pub inputs: Vec<u32>,
}

impl AboveSquares {
    pub fn new(formula: &Formula, varying: u32) -> Self {
        let mut varies: Vec<bool> = Vec::new();
        for operation in &formula.operations {
            varies.push(match *operation {
                Operation::Input(k) => varying >> k & 1 == 1,
                _ => operation.operands().iter().any(|&id| varies[id as usize]),
            });
        }
        let (mut found, mut is_reached) = (Self::default(), vec![false; varies.len()]);
        is_reached[formula.outputs[0] as usize] = true;
        for (id, operation) in formula.operations.iter().enumerate().rev() {
            match *operation {
                _ if !(is_reached[id] && varies[id]) => {}
                Operation::Input(k) => found.inputs.push(k),
                Operation::Apply(Square, [residual, _]) => found.squares.push([id as Id, residual]),
                _ => {
                    for &operand in operation.operands() {
                        is_reached[operand as usize] = true;
                        if let (Operation::Apply(Multiply | Divide, _), Operation::Datum(k)) =
                            (operation, formula.at(operand))
                        {
                            found.weights.push(k);
                        }
                    }
                }
            }
        }
        found
    }
}

impl Summand {
    pub fn new(formula: Formula, varying: u32) -> Self {
        let AboveSquares {
            squares: written,
            weights,
            ..
        } = AboveSquares::new(&formula, varying);
        let mut symbolic = Symbolic::new(&formula, true);
        let mut written: Vec<_> = written
            .into_iter()
            .map(|[square, residual]| (symbolic.copies[square as usize], residual))
            .collect();
        written.sort_unstable();
        let squares: Vec<Id> = written.iter().map(|square| square.0).collect();
        let [zero, one] = [0.0, 1.0].map(|number| symbolic.graph.number(number));
        let output = symbolic.copy(&formula.outputs);
        // The gradient of each residual serves both the whole gradient and the Gauss-Newton matrix.
        let adjoints = symbolic.adjoints(&output, &[one], &squares);
        let adjoint = |id: Id| adjoints[id as usize].unwrap_or(zero);
        let mut results = output.clone();
        results.extend(symbolic.inputs.iter().map(|&input| adjoint(input)));
        let mut residuals = Vec::new();
        for same in written.chunk_by(|a, b| a.0 == b.0) {
            let (weight, id) = (adjoint(same[0].0), same[0].1);
            let residual = symbolic.copies[id as usize];
            let (slopes, graph) = (symbolic.reverse(&[residual], &[one]), &mut symbolic.graph);
            let twice = graph.apply(Add, residual, residual);
            let factor = graph.apply(Multiply, weight, twice);
            results.extend([weight, residual]);
            for &(k, slope) in &slopes {
                let part = graph.apply(Multiply, factor, slope);
                results[1 + k as usize] = graph.apply(Add, results[1 + k as usize], part);
                results.push(slope);
            }
            residuals.push(Residual {
                id,
                count: same.len(),
                inputs: slopes.iter().map(|slope| slope.0).collect(),
            });
        }
        let (pairs, seconds): (_, Vec<_>) = symbolic.hessian(&output, &[one]).into_iter().unzip();
        Self {
            first: Program::new(&symbolic.graph.formula, &results),
            second: Program::new(&symbolic.graph.formula, &seconds),
            formula,
            residuals,
            weights,
            varying,
            pairs,
        }
    }

    /// Each residual, with the position of the first of its results.
    #[inline]
    pub fn residual_results(&self) -> impl Iterator<Item = (&Residual, usize)> {
        self.residuals
            .iter()
            .scan(1 + self.formula.inputs, |next, own| {
                Some((own, std::mem::replace(next, *next + 2 + own.inputs.len())))
            })
    }
}
