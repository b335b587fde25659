//! Differentiates a formula into more operations of the same graph.

use super::{Formula, Id, Operation, Shared};
use crate::operator::Domain;
use crate::operator::Operator::{self, *};

/// The derivatives of one operation that are not zero, by rising column.
pub(crate) type Gradient = Vec<(u32, Id)>;

/// A copy of a formula, to which derivatives are added. Its inputs are the formula's inputs, then
/// its data, and then those that `extra` makes.
pub(crate) struct Symbolic {
    pub graph: Shared,
    /// The first inputs, which vary.
    pub inputs: Vec<Id>,
    /// The copy of each operation.
    pub copies: Vec<Id>,
    /// The input that stands for the first datum.
    first_datum: u32,
    /// For each operation so far, whether it depends on an input that varies.
    varies: Vec<bool>,
}

impl Symbolic {
    pub fn new(formula: &Formula, is_shared: bool) -> Self {
        let mut graph = Shared::new(6 * formula.operations.len(), is_shared);
        let first_datum = formula.inputs as u32;
        graph.formula.inputs = formula.inputs + formula.data;
        let inputs = (0..first_datum)
            .map(|k| graph.store(Operation::Input(k)))
            .collect();
        let mut copies: Vec<Id> = Vec::with_capacity(formula.operations.len());
        for operation in &formula.operations {
            copies.push(match operation.map(|id| copies[id as usize]) {
                Operation::Input(k) => k,
                Operation::Datum(k) => graph.store(Operation::Input(first_datum + k)),
                Operation::Apply(operator, [a, b]) => graph.apply(operator, a, b),
                Operation::Given {
                    operand,
                    datum,
                    name,
                } => {
                    let datum = first_datum + datum;
                    graph.store(Operation::Given {
                        operand,
                        datum,
                        name,
                    })
                }
                other => graph.store(other),
            });
        }
        Self {
            graph,
            inputs,
            copies,
            first_datum,
            varies: Vec::new(),
        }
    }

    pub fn copy(&self, ids: &[Id]) -> Vec<Id> {
        ids.iter().map(|&id| self.copies[id as usize]).collect()
    }

    /// New inputs that do not vary, such as weights.
    pub fn extra(&mut self, count: usize) -> Vec<Id> {
        let first = self.graph.formula.inputs;
        self.graph.formula.inputs += count;
        (first..first + count)
            .map(|k| self.graph.store(Operation::Input(k as u32)))
            .collect()
    }

    /// For each operation so far, whether it varies and one of the roots depends on it.
    fn active(&mut self, roots: &[Id]) -> Vec<bool> {
        for operation in &self.graph.formula.operations[self.varies.len()..] {
            self.varies.push(match *operation {
                Operation::Input(k) => k < self.first_datum,
                _ => operation
                    .operands()
                    .iter()
                    .any(|&id| self.varies[id as usize]),
            });
        }
        let uses = self.graph.formula.uses(roots).into_iter();
        uses.zip(&self.varies)
            .map(|(uses, &varies)| varies && uses > 0)
            .collect()
    }

    /// The derivative of an operator's result `own` in one operand. The common ones are spelt in
    /// operators, so that they share their work and run on vector instructions.
    fn slope(&mut self, own: Id, operator: Operator, [a, b]: [Id; 2], side: usize) -> Option<Id> {
        let graph = &mut self.graph;
        let mut times = |operator, operand, factor: Option<Id>, number: f64| {
            let (result, number) = (graph.unary(operator, operand), graph.number(number));
            let result = graph.apply(Multiply, number, result);
            factor.map_or(result, |factor| graph.apply(Multiply, factor, result))
        };
        Some(match (operator, side) {
            _ if operator.facts().domain == Domain::Steps => return None,
            (Add, _) | (Subtract, 0) => graph.number(1.0),
            (Subtract | Negate, _) => graph.number(-1.0),
            (Multiply, _) => [b, a][side],
            (Divide, 0) => graph.unary(Recip, b),
            (Divide, _) => times(Recip, b, Some(own), -1.0),
            (Recip, _) => times(Square, own, None, -1.0),
            (Square, _) => graph.apply(Add, a, a),
            (Sqrt, _) => times(Recip, own, None, 0.5),
            (Exp, _) => own,
            (Ln, _) => graph.unary(Recip, a),
            (Sin, _) => graph.unary(Cos, a),
            (Cos, _) => times(Sin, a, None, -1.0),
            _ => graph.store(Operation::Slope(operator, side as u8, [a, b, own])),
        })
    }

    /// `factor` times the derivative of an operation in one of its operands; `None` if that is zero.
    fn chain(&mut self, own: Id, side: usize, factor: Id) -> Option<Id> {
        let slope = match self.graph.formula.at(own) {
            Operation::Apply(operator, operands) => self.slope(own, operator, operands, side)?,
            Operation::Select([test, ..]) if side > 0 => {
                let zero = self.graph.number(0.0);
                let [then, otherwise] = if side == 1 {
                    [factor, zero]
                } else {
                    [zero, factor]
                };
                return Some(self.graph.select(test, then, otherwise));
            }
            // The operands account for all of the change, so the value among them adds none.
            Operation::Slope(operator, k, operands)
                if operator.facts().domain != Domain::Pieces
                    && side <= usize::from(operator.facts().is_binary) =>
            {
                self.graph
                    .store(Operation::Slope(operator, 2 + k + side as u8, operands))
            }
            Operation::Given {
                operand,
                datum,
                name,
            } => self.graph.store(Operation::Given {
                operand,
                datum: datum + 1,
                name,
            }),
            _ => return None,
        };
        Some(self.graph.apply(Multiply, slope, factor))
    }

    /// The second derivative of an operation in two of its operands; `None` if that is zero.
    fn bend(&mut self, own: Id, sides: [usize; 2]) -> Option<Id> {
        let (graph, order) = (&mut self.graph, sides[0] + sides[1]);
        let (operator, [a, b]) = match graph.formula.at(own) {
            Operation::Apply(operator, operands) => (operator, operands),
            Operation::Given {
                operand,
                datum,
                name,
            } => {
                return Some(graph.store(Operation::Given {
                    operand,
                    datum: datum + 2,
                    name,
                }));
            }
            _ => return None,
        };
        Some(match (operator, operator.facts().domain) {
            (Add | Subtract | Negate, _) | (_, Domain::Pieces | Domain::Steps) => return None,
            (Multiply, _) if order != 1 => return None,
            (Divide, _) if order == 0 => return None,
            (Multiply, _) => graph.number(1.0),
            (Square, _) => graph.number(2.0),
            (Divide, _) => {
                let inverse = graph.unary(Recip, b);
                let factor = if order == 1 {
                    graph.number(-1.0)
                } else {
                    graph.apply(Add, own, own)
                };
                let half = graph.apply(Multiply, factor, inverse);
                graph.apply(Multiply, half, inverse)
            }
            (Exp, _) => own,
            (Sin | Cos, _) => graph.unary(Negate, own),
            _ => graph.store(Operation::Slope(operator, 2 + order as u8, [a, b, own])),
        })
    }

    /// The gradient of the roots' weighted sum, by a reverse sweep.
    pub fn reverse(&mut self, roots: &[Id], weights: &[Id]) -> Gradient {
        let adjoints = self.adjoints(roots, weights, &[]);
        let entries = (0..).zip(&self.inputs);
        entries
            .filter_map(|(k, &input)| Some((k, adjoints[input as usize]?)))
            .collect()
    }

    /// The derivative of that sum in each operation. Those in `stops` pass nothing on.
    pub fn adjoints(&mut self, roots: &[Id], weights: &[Id], stops: &[Id]) -> Vec<Option<Id>> {
        let is_active = self.active(roots);
        let mut adjoints = vec![None; is_active.len()];
        let add = |graph: &mut Shared, adjoint: &mut Option<Id>, part| {
            *adjoint = Some(adjoint.map_or(part, |sum| graph.apply(Add, sum, part)));
        };
        for (&root, &weight) in roots.iter().zip(weights) {
            add(&mut self.graph, &mut adjoints[root as usize], weight);
        }
        for own in (0..is_active.len()).rev() {
            let (Some(adjoint), operation) = (adjoints[own], self.graph.formula.at(own as Id))
            else {
                continue;
            };
            for (side, &operand) in operation.operands().iter().enumerate() {
                if is_active[operand as usize]
                    && !stops.contains(&(own as Id))
                    && let Some(part) = self.chain(own as Id, side, adjoint)
                {
                    add(&mut self.graph, &mut adjoints[operand as usize], part);
                }
            }
        }
        adjoints
    }

    /// The gradient of each root by a forward sweep; or, in column 0, its derivative along a
    /// `direction`.
    pub fn forward(&mut self, roots: &[Id], direction: Option<&[Id]>) -> Vec<Gradient> {
        let (is_active, one) = (self.active(roots), self.graph.number(1.0));
        // The gradients one after another, and where each ends.
        let (mut entries, mut ends) = (Gradient::new(), vec![0]);
        let mut parts = Gradient::new();
        for (own, is_active) in (0..).zip(is_active) {
            match self.graph.formula.at(own) {
                _ if !is_active => {}
                Operation::Input(k) => {
                    entries.push(direction.map_or((k, one), |d| (0, d[k as usize])))
                }
                operation => {
                    for (side, &operand) in operation.operands().iter().enumerate() {
                        let known = &entries[ends[operand as usize]..ends[operand as usize + 1]];
                        let part = |&(column, id)| Some((column, self.chain(own, side, id)?));
                        parts.extend(known.iter().filter_map(part));
                    }
                    self.merge(&mut parts, &mut entries);
                }
            }
            ends.push(entries.len());
        }
        let gradient = |&root: &Id| entries[ends[root as usize]..ends[root as usize + 1]].to_vec();
        roots.iter().map(gradient).collect()
    }

    /// The entries `[a, b]`, with `a ≥ b` and in ascending order, of the Hessian of the roots' weighted
    /// sum. One reverse sweep pushes each pair's second derivative down to the pair's operands
    /// (Gower and Mello's edge pushing).
    pub fn hessian(&mut self, roots: &[Id], weights: &[Id]) -> Vec<([u32; 2], Id)> {
        let adjoints = self.adjoints(roots, weights, &[]);
        // For each operation, the parts of its pairs with itself and with earlier ones.
        let mut pairs = vec![Gradient::new(); adjoints.len()];
        let mut entries = Vec::new();
        for own in (0..adjoints.len() as Id).rev() {
            let (mut row, operation) = (Gradient::new(), self.graph.formula.at(own));
            self.merge(&mut std::mem::take(&mut pairs[own as usize]), &mut row);
            if let Operation::Input(a) = operation {
                entries.extend(row.iter().rev().map(|&(b, id)| ([a, b], id)));
                continue;
            }
            // A pair and its mirror image may fall on the same place.
            let mut add = |graph: &mut Shared, a: Id, b: Id, part: Option<Id>, has_mirror: bool| {
                let twice = |part| {
                    if has_mirror && a == b {
                        graph.apply(Add, part, part)
                    } else {
                        part
                    }
                };
                pairs[a.max(b) as usize].extend(part.map(twice).map(|part| (a.min(b), part)));
            };
            let diagonal = row.pop_if(|pair| pair.0 == own).map(|pair| pair.1);
            for (side, &a) in operation.operands().iter().enumerate() {
                if !self.varies[a as usize] {
                    continue;
                }
                for &(b, second) in &row {
                    let part = self.chain(own, side, second);
                    add(&mut self.graph, a, b, part, true);
                }
                for (other, &b) in operation.operands().iter().enumerate().skip(side) {
                    let Some(adjoint) = adjoints[own as usize].filter(|_| self.varies[b as usize])
                    else {
                        continue;
                    };
                    let half = diagonal.and_then(|second| self.chain(own, side, second));
                    let pushed = half.and_then(|half| self.chain(own, other, half));
                    let made = self.bend(own, [side, other]);
                    let made = made.map(|bend| self.graph.apply(Multiply, bend, adjoint));
                    for part in [pushed, made] {
                        add(&mut self.graph, a, b, part, side != other);
                    }
                }
            }
        }
        entries.reverse();
        entries
    }

    /// Moves the parts to the end of `entries`, with those of one column added up.
    fn merge(&mut self, parts: &mut Gradient, entries: &mut Gradient) {
        parts.sort_unstable();
        for same in parts.chunk_by(|a, b| a.0 == b.0) {
            let add = |sum, part: &(u32, Id)| self.graph.apply(Add, sum, part.1);
            entries.push((same[0].0, same[1..].iter().fold(same[0].1, add)));
        }
        parts.clear();
    }
}
