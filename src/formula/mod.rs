//! The one graph of operations, behind users' functions, `.nl` files and the export.
//!
//! A formula holds no point and no data, so all the rows of one shape share it.

mod derivatives;
mod elementary;
mod lanes;
mod postfix;
mod program;
mod ranges;
mod shared;
mod summand;
mod symbolic;

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};

pub(crate) use derivatives::Derivatives;
pub(crate) use lanes::{Lanes, WIDE};
pub(crate) use program::Program;
pub(crate) use ranges::{Intervals, Range, Signs};
pub(crate) use shared::Shared;
pub(crate) use summand::{AboveSquares, Summand};
pub(crate) use symbolic::Symbolic;

use crate::operator::Operator;

/// A position among the operations. Operands come before what uses them.
pub(crate) type Id = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operation {
    Input(u32),
    /// A constant that each row has its own value of.
    Datum(u32),
    /// The bits of a constant.
    Number(u64),
    /// An operator of one operand lists it twice.
    Apply(Operator, [Id; 2]),
    /// The second operand unless the first is zero, and then the third.
    Select([Id; 3]),
    /// One of an operator's five derivatives, from its two operands and its value.
    Slope(Operator, u8, [Id; 3]),
    /// A function of `operand` whose value and derivatives are the data from `datum` on. `name` is
    /// a position in [`Formula::black_boxes`].
    Given {
        operand: Id,
        datum: u32,
        name: u32,
    },
}

impl Operation {
    pub fn number(number: f64) -> Self {
        Self::Number(number.to_bits())
    }

    #[inline]
    pub fn operands(&self) -> &[Id] {
        match self {
            Self::Input(_) | Self::Datum(_) | Self::Number(_) => &[],
            Self::Apply(operator, operands) => {
                &operands[..1 + usize::from(operator.facts().is_binary)]
            }
            Self::Select(operands) | Self::Slope(_, _, operands) => operands,
            Self::Given { operand, .. } => std::slice::from_ref(operand),
        }
    }

    /// The same operation on other operands.
    #[inline]
    pub fn map(self, mut other: impl FnMut(Id) -> Id) -> Self {
        match self {
            Self::Input(_) | Self::Datum(_) | Self::Number(_) => self,
            Self::Apply(operator, [a, b]) if operator.facts().is_binary => {
                Self::Apply(operator, [other(a), other(b)])
            }
            Self::Apply(operator, [a, _]) => Self::Apply(operator, [other(a); 2]),
            Self::Select(operands) => Self::Select(operands.map(other)),
            Self::Slope(operator, k, operands) => Self::Slope(operator, k, operands.map(other)),
            Self::Given {
                operand,
                datum,
                name,
            } => Self::Given {
                operand: other(operand),
                datum,
                name,
            },
        }
    }

    /// The value of a constant, given the data of a row.
    #[inline]
    pub fn constant(self, data: &[f64]) -> Option<f64> {
        match self {
            Self::Datum(k) => Some(data[k as usize]),
            Self::Number(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }
}

/// Two words, since differentiating a formula is mostly hashing.
impl Hash for Operation {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        let (kind, [a, b, c]) = match *self {
            Self::Input(k) => (0, [k, 0, 0]),
            Self::Datum(k) | Self::Given { datum: k, .. } => (1, [k, 0, 0]),
            Self::Number(bits) => (2, [bits as u32, (bits >> 32) as u32, 0]),
            Self::Select(operands) => (3, operands),
            Self::Apply(operator, [a, b]) => (4, [a, b, operator as u32]),
            Self::Slope(_, k, operands) => (5 + k, operands),
        };
        state.write_u64(u64::from(a) << 32 | u64::from(b));
        state.write_u64(u64::from(c) << 8 | u64::from(kind));
    }
}

/// A comparison that chose the operations. They hold only where it comes out the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Guard {
    pub sides: [Id; 2],
    pub order: Option<Ordering>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Formula {
    pub operations: Vec<Operation>,
    pub inputs: usize,
    pub data: usize,
    pub outputs: Vec<Id>,
    pub guards: Vec<Guard>,
    pub black_boxes: Vec<&'static str>,
}

impl Formula {
    /// Keeps the storage.
    pub fn clear(&mut self) {
        self.operations.clear();
        self.outputs.clear();
        self.guards.clear();
        self.black_boxes.clear();
        (self.inputs, self.data) = (0, 0);
    }

    #[inline]
    pub fn push(&mut self, operation: Operation) -> Id {
        self.operations.push(operation);
        self.operations.len() as Id - 1
    }

    #[inline]
    pub fn at(&self, id: Id) -> Operation {
        self.operations[id as usize]
    }

    /// How often each operation is read on the way to the roots.
    pub fn uses(&self, roots: &[Id]) -> Vec<u32> {
        let mut uses = vec![0; self.operations.len()];
        roots.iter().for_each(|&root| uses[root as usize] += 1);
        for (k, operation) in self.operations.iter().enumerate().rev() {
            if uses[k] > 0 {
                operation
                    .operands()
                    .iter()
                    .for_each(|&id| uses[id as usize] += 1);
            }
        }
        uses
    }
}
