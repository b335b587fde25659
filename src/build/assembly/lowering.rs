//! Writes a formula into the graph as sums and terms, as the macro does with a model's text.
//!
//! What is shared, what is a kink or lies under one, and what is too large for a kernel gets a
//! node of its own. Each remaining term is a kernel, with its constants as data.

use std::sync::Arc;

use tr_core::Error;

use crate::build::{Builder, Kink};
use crate::formula::{Formula, Id, Operation};
use crate::graph::Value;
use crate::kernel::{MOST_OPERATIONS, PRODUCT, SQUARE, Shape, ShapeRef};
use crate::operator::Operator::{self, *};

/// A sum of more than this inside a term is a node, so that its length does not make a new shape.
const MOST_SUMMANDS: u32 = 4;

/// What is known of one operation.
#[derive(Clone, Copy, Debug, Default)]
struct Part {
    /// The operations and the summands that it would bring into a kernel.
    size: u32,
    summands: u32,
    needs_node: bool,
    value: Option<Value>,
}

struct Lowering<'a> {
    builder: &'a mut Builder,
    formula: &'a Formula,
    data: &'a [f64],
    site: u32,
    parts: Vec<Part>,
    pending: Vec<(Id, f64)>,
    /// The term at hand.
    kernel: Formula,
    inputs: Vec<Value>,
    constants: Vec<Value>,
}

type Inputs<'a> = &'a dyn Fn(u32) -> Value;

impl Builder {
    /// The outputs of a formula without guards, whose operations on constants have been folded.
    pub(crate) fn lower(
        &mut self,
        formula: &Formula,
        data: &[f64],
        inputs: Inputs<'_>,
        site: u32,
    ) -> Result<Vec<Value>, Error> {
        let mut lowering = Lowering::new(self, formula, data, inputs, site)?;
        formula
            .outputs
            .iter()
            .map(|&id| lowering.value(id))
            .collect()
    }

    /// Likewise, but adds the only output to the open sum.
    pub(crate) fn add_formula(
        &mut self,
        formula: &Formula,
        inputs: Inputs<'_>,
        site: u32,
    ) -> Result<(), Error> {
        Lowering::new(self, formula, &[], inputs, site)?.add(formula.outputs[0])
    }
}

fn kink_of(operation: Operation) -> Option<Kink> {
    match operation {
        Operation::Apply(Abs, _) => Some(Kink::Abs),
        Operation::Apply(Max, _) => Some(Kink::Max),
        Operation::Apply(Min, _) => Some(Kink::Min),
        Operation::Apply(Hypot, _) => Some(Kink::Norm),
        _ => None,
    }
}

impl<'a> Lowering<'a> {
    /// Gives their nodes to the operations that need one.
    fn new(
        builder: &'a mut Builder,
        formula: &'a Formula,
        data: &'a [f64],
        inputs: Inputs<'_>,
        site: u32,
    ) -> Result<Self, Error> {
        let mut this = Self {
            builder,
            formula,
            data,
            site,
            parts: Vec::with_capacity(formula.operations.len()),
            pending: Vec::new(),
            kernel: Formula::default(),
            inputs: Vec::new(),
            constants: Vec::new(),
        };
        for (id, uses) in (0..).zip(formula.uses(&formula.outputs)) {
            let value = match formula.at(id) {
                Operation::Input(k) => Some(inputs(k)),
                other => other.constant(data).map(Value::constant),
            };
            let part = Part {
                size: 1,
                summands: 1,
                needs_node: uses > 1,
                value,
            };
            this.parts.push(part);
            if uses > 0 && value.is_none() {
                this.measure(id);
            }
        }
        for id in 0..this.parts.len() {
            if this.parts[id].needs_node && this.parts[id].value.is_none() {
                this.value(id as Id)?;
            }
        }
        Ok(this)
    }

    fn constant(&self, id: Id) -> Option<f64> {
        self.formula.at(id).constant(self.data)
    }

    /// An operation as a multiple of one other, if it is that.
    fn multiple(&self, id: Id) -> Option<(Id, f64)> {
        match self.formula.at(id) {
            Operation::Apply(Negate, [a, _]) => Some((a, -1.0)),
            Operation::Apply(Multiply, [a, b]) => {
                let times = |id, factor| Some((id, self.constant(factor)?));
                times(a, b).or_else(|| times(b, a))
            }
            Operation::Apply(Divide, [a, b]) => Some((a, 1.0 / self.constant(b)?)),
            _ => None,
        }
    }

    /// Finds the size of an operation, and which of its operands need nodes.
    fn measure(&mut self, id: Id) {
        let operation = self.formula.at(id);
        let is_sum = matches!(operation, Operation::Apply(Add | Subtract, _));
        let (multiple, is_kink) = (self.multiple(id), kink_of(operation).is_some());
        let operands = || operation.operands().iter().map(|&id| id as usize);
        let total = |parts: &[Part], of: fn(&Part) -> u32| {
            let own = operands().map(|k| {
                if parts[k].needs_node {
                    1
                } else {
                    of(&parts[k])
                }
            });
            own.fold(0, u32::saturating_add)
        };
        let parts = &mut self.parts;
        if is_sum {
            parts[id as usize].summands = total(parts, |part| part.summands);
        } else if let Some((inner, _)) = multiple {
            let inner = parts[inner as usize];
            parts[id as usize].summands = if inner.needs_node { 1 } else { inner.summands };
        } else {
            operands().for_each(|k| parts[k].needs_node |= parts[k].summands > MOST_SUMMANDS);
            if is_kink || total(parts, |part| part.size) as usize >= MOST_OPERATIONS {
                operands().for_each(|k| parts[k].needs_node = true);
            }
        }
        parts[id as usize].size = total(parts, |part| part.size).saturating_add(1);
        parts[id as usize].needs_node |= is_kink;
    }

    fn value(&mut self, id: Id) -> Result<Value, Error> {
        let (operation, site) = (self.formula.at(id), self.site);
        let value = match (self.parts[id as usize].value, kink_of(operation)) {
            (Some(value), _) => return self.builder.finite(value.constant, site).map(|_| value),
            (_, Some(kink)) => {
                let members = operation.operands().iter();
                let members: Vec<_> = members
                    .filter_map(|&k| self.parts[k as usize].value)
                    .collect();
                self.builder.kink(kink, &members, site)?
            }
            _ => {
                self.builder.open();
                self.add(id)?;
                self.builder.close()?
            }
        };
        self.parts[id as usize].value = Some(value);
        Ok(value)
    }

    /// Adds an operation to the open sum, summand by summand.
    fn add(&mut self, root: Id) -> Result<(), Error> {
        self.pending.push((root, 1.0));
        self.builder.begin_series();
        while let Some((id, weight)) = self.pending.pop() {
            self.builder.finite(weight, self.site)?;
            match (
                self.parts[id as usize].value,
                self.multiple(id),
                self.formula.at(id),
            ) {
                (Some(value), ..) => {
                    self.builder.finite(weight * value.constant, self.site)?;
                    self.builder.add(value, weight);
                }
                (_, Some((inner, factor)), _) => self.pending.push((inner, weight * factor)),
                (.., Operation::Apply(Add, [a, b])) => {
                    self.pending.extend([(b, weight), (a, weight)])
                }
                (.., Operation::Apply(Subtract, [a, b])) => {
                    self.pending.extend([(b, -weight), (a, weight)])
                }
                _ => {
                    self.add_term(id, weight)?;
                    self.builder.end_summand()?;
                }
            }
        }
        self.builder.end_series()
    }

    fn add_term(&mut self, id: Id, mut weight: f64) -> Result<(), Error> {
        self.kernel.clear();
        self.inputs.clear();
        self.constants.clear();
        let output = match self.formula.at(id) {
            // The constant in (3x)·y goes to the weight, and leaves a shape that many terms have.
            Operation::Apply(Multiply, factors) => {
                let [a, b] = factors.map(|mut id| {
                    while let (None, Some((inner, factor))) =
                        (self.parts[id as usize].value, self.multiple(id))
                    {
                        (id, weight) = (inner, weight * factor);
                    }
                    self.copy(id)
                });
                self.kernel.push(Operation::Apply(
                    if a == b { Square } else { Multiply },
                    [a, b],
                ))
            }
            _ => self.copy(id),
        };
        self.kernel.outputs.push(output);
        (self.kernel.inputs, self.kernel.data) = (self.inputs.len(), self.constants.len());
        let shapes = &mut self.builder.shapes;
        let shape = match self.kernel.operations[..] {
            [Operation::Input(_), Operation::Apply(Square, _)] => ShapeRef::Static(&SQUARE),
            [
                Operation::Input(_),
                Operation::Input(_),
                Operation::Apply(Multiply, _),
            ] => ShapeRef::Static(&PRODUCT),
            _ => shapes.get(&self.kernel).cloned().unwrap_or_else(|| {
                let shape = ShapeRef::Shared(Arc::new(Shape::interpreting(self.kernel.clone())));
                shapes.insert(self.kernel.clone(), shape.clone());
                shape
            }),
        };
        self.builder
            .stack
            .extend(self.inputs.iter().chain(&self.constants));
        let weight = self.builder.finite(weight, self.site)?;
        self.builder.any_term(&shape, weight, self.site)
    }

    /// Copies an operation into the kernel, down to what has a value.
    fn copy(&mut self, id: Id) -> Id {
        let operation = match (
            self.constant(id),
            self.parts[id as usize].value,
            self.formula.at(id),
        ) {
            (Some(constant), ..) => {
                self.constants.push(Value::constant(constant));
                Operation::Datum(self.constants.len() as u32 - 1)
            }
            (_, Some(value), _) => {
                let is_same = |own: &Value| !own.is_constant() && own.node == value.node;
                let k = self
                    .inputs
                    .iter()
                    .position(is_same)
                    .unwrap_or(self.inputs.len());
                let input = Operation::Input(k as u32);
                if let Some(known) = self.kernel.operations.iter().position(|&own| own == input) {
                    return known as Id;
                }
                self.inputs.push(value);
                input
            }
            (.., Operation::Apply(ConstantPower | WholePower, [base, exponent])) => {
                let power = self.constant(exponent).unwrap_or(f64::NAN);
                let (operator, base) = (Operator::raising_to(power), self.copy(base));
                // A whole exponent decides the degree and the domain, so it is part of the shape.
                let exponent = match operator {
                    Square => base,
                    WholePower => self.kernel.push(Operation::number(power)),
                    _ => self.copy(exponent),
                };
                Operation::Apply(operator, [base, exponent])
            }
            (.., other) => other.map(|id| self.copy(id)),
        };
        self.kernel.push(operation)
    }
}
