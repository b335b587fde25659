//! Reads the text in which the macro gives a kernel's formula. Text costs rustc next to nothing.
//!
//! Its words are `$k` for an input, `@k` for a datum, `#` with the bits of a number, and operators.

use super::{Formula, Operation};
use crate::operator::Operator::{self, *};

fn operator(word: &str) -> Option<Operator> {
    Some(match word {
        "negate" => Negate,
        "-" => Subtract,
        "square" => Square,
        "powi" => WholePower,
        "Real::powf" => ConstantPower,
        "Real::pow" => Power,
        "exponential" => Exponential,
        "log" => Ln,
        _ => *Operator::ALL.iter().find(|own| own.name() == word)?,
    })
}

impl Formula {
    /// `None` if the text is empty.
    pub fn from_postfix(text: &str, inputs: usize, data: usize) -> Option<Self> {
        let mut stack = Vec::new();
        let mut formula = Self {
            inputs,
            data,
            ..Self::default()
        };
        for word in text.split_ascii_whitespace() {
            let operation = match word.split_at(1) {
                ("$", k) => Operation::Input(k.parse().ok()?),
                ("@", k) => Operation::Datum(k.parse().ok()?),
                ("#", bits) => Operation::Number(bits.parse().ok()?),
                _ => {
                    let (operator, b) = (operator(word)?, stack.pop()?);
                    let is_binary = operator.facts().is_binary;
                    Operation::Apply(operator, [if is_binary { stack.pop()? } else { b }, b])
                }
            };
            stack.push(formula.push(operation));
        }
        formula.outputs.push(stack.pop()?);
        Some(formula)
    }
}
