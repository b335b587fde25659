//! The slow number, for terms whose fast derivatives are not finite.
//!
//! It tells a derivative that is absent from one that happens to be zero. So one infinite slope
//! stays out of unrelated entries, while a 0·∞ whose limit is unknown still ends in NaN.
//!
//! A datum of zero can make a part of a term infinite, as in `exp(-k/t)`. That part stays infinite
//! while the variables move, so it counts as constant, which gives the derivatives their limits.

use std::ops::{Add, Div, Mul, Neg, Sub};

use super::real::{Chain, Sealed};
use super::{Real, derived_arithmetic, with_plain_numbers};
use crate::operator::Operator;

/// A derivative; `None` where the number does not depend on the direction at all.
type Part = Option<f64>;

/// A hyper-dual number that knows its absent parts, and why it is not finite.
#[derive(Clone, Copy)]
pub struct Careful {
    pub(crate) value: f64,
    pub(crate) first: Part,
    second: Part,
    pub(crate) both: Part,
    pub(crate) cause: Option<Cause>,
}

/// Where a number stopped being finite.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Cause {
    Input(usize),
    Function(&'static str, f64, Option<f64>),
}

fn total<const N: usize>(parts: [Part; N]) -> Part {
    parts.into_iter().flatten().reduce(|a, b| a + b)
}

fn times(a: Part, b: Part) -> Part {
    Some(a? * b?)
}

/// A product in which a zero `a` wins over an infinite `b`, if `a` is known to vanish fast enough.
fn damped(a: Part, b: Part, vanishes: bool) -> Part {
    let (a, b) = (a?, b?);
    Some(if vanishes && a == 0.0 { 0.0 } else { a * b })
}

impl Careful {
    pub(crate) fn input(index: usize, value: f64, first: bool, second: bool) -> Self {
        Self {
            value,
            first: (first && !value.is_infinite()).then_some(1.0),
            second: (second && !value.is_infinite()).then_some(1.0),
            both: None,
            cause: (!value.is_finite()).then_some(Cause::Input(index)),
        }
    }

    /// The same value, which does not depend on the directions that are `idle`.
    pub(crate) fn without(self, idle: [bool; 2]) -> Self {
        let mut own = Self {
            first: self.first.filter(|_| !idle[0]),
            second: self.second.filter(|_| !idle[1]),
            both: self.both.filter(|_| idle == [false; 2]),
            ..self
        };
        own.cause = own.cause.filter(|_| !own.is_finite());
        own
    }

    fn is_constant(self) -> bool {
        self.first.is_none() && self.second.is_none()
    }

    /// Whether a constant operand of zero or ∞ settles the result, whatever the other does.
    fn settles(self, operator: Operator, other: Self, value: f64) -> bool {
        let is_zero = |a: Self| a.is_constant() && a.value == 0.0;
        let is_infinite = |a: Self| a.is_constant() && a.value.is_infinite();
        let is_extreme = is_infinite(self) || is_infinite(other);
        !value.is_nan()
            && match operator {
                Operator::Divide => is_extreme || is_zero(other),
                Operator::Power => (is_extreme || is_zero(self)) && value != 1.0,
                _ => is_extreme,
            }
    }

    fn has_finite_slopes(self) -> bool {
        let parts = [self.first, self.second];
        parts.into_iter().flatten().all(f64::is_finite)
    }

    pub(crate) fn is_finite(self) -> bool {
        self.value.is_finite() && self.has_finite_slopes() && self.both.is_none_or(f64::is_finite)
    }

    fn joined(self, other: Self, operator: Operator, value: f64, parts: [Part; 3]) -> Self {
        let is_settled = self.settles(operator, other, value);
        let parts = if is_settled { [None; 3] } else { parts };
        self.result(Some(other), operator.name(), value, parts)
    }

    fn result(self, other: Option<Self>, name: &'static str, value: f64, parts: [Part; 3]) -> Self {
        let [first, second, both] = parts;
        let mut result = Self {
            value,
            first,
            second,
            both,
            cause: None,
        };
        if !result.is_finite() {
            let own = Cause::Function(name, self.value, other.map(|other| other.value));
            let inherited = self.cause.or(other.and_then(|other| other.cause));
            result.cause = inherited.or(Some(own));
        }
        result
    }

    /// The parts of f(self), given f′ and f″.
    fn chained(self, slope: f64, bend: f64) -> [Part; 3] {
        // (x² + y²)^1.5 and (x^1.5)² are both twice differentiable at zero.
        let is_smooth = slope.is_finite() && self.has_finite_slopes();
        let (slope, bend) = (Some(slope), Some(bend));
        let outer = match times(self.first, self.second) {
            Some(0.0) if is_smooth => Some(0.0),
            _ => times(times(bend, self.first), self.second),
        };
        [
            times(slope, self.first),
            times(slope, self.second),
            total([damped(slope, self.both, is_smooth), outer]),
        ]
    }

    fn apply(self, name: &'static str, value: f64, [slope, bend]: [f64; 2]) -> Self {
        self.result(None, name, value, self.chained(slope, bend))
    }

    fn apply_with(self, other: Self, operator: Operator, value: f64, slopes: [f64; 5]) -> Self {
        let [fa, fb, faa, fab, fbb] = slopes;
        let ([a1, a2, a12], [b1, b2, b12]) = (self.chained(fa, faa), other.chained(fb, fbb));
        let cross = total([
            times(self.first, other.second),
            times(self.second, other.first),
        ]);
        let both = total([a12, b12, times(Some(fab), cross)]);
        let parts = [total([a1, b1]), total([a2, b2]), both];
        self.joined(other, operator, value, parts)
    }

    /// This factor's value and first slope, times the matching derivatives of the other.
    fn half_product(self, other: Self) -> [Part; 3] {
        if self.is_constant() && self.value == 0.0 {
            return [None; 3];
        }
        // (ab)′ = a′b wherever a smooth a is zero, however steep b is.
        let (value, is_smooth) = (Some(self.value), self.is_finite());
        [
            damped(value, other.first, is_smooth),
            damped(value, other.second, is_smooth),
            total([
                damped(value, other.both, is_smooth),
                damped(self.first, other.second, is_smooth && self.value == 0.0),
            ]),
        ]
    }
}

impl Chain for Careful {
    type Plain = f64;

    fn primal(self, _: Sealed) -> f64 {
        self.value
    }

    fn linearised(self, _: Sealed) -> Self {
        Self { both: None, ..self }
    }

    fn given(self, _: Sealed, name: &'static str, value: f64, slopes: [f64; 2]) -> Self {
        self.apply(name, value, slopes)
    }

    fn unary(self, operator: Operator, value: f64, slopes: impl FnOnce() -> [f64; 2]) -> Self {
        self.apply(operator.name(), value, slopes())
    }

    fn power(
        self,
        power: Operator,
        other: f64,
        value: f64,
        slopes: impl FnOnce() -> [f64; 2],
    ) -> Self {
        let (base, exponent) = match power {
            Operator::Exponential => (Self::from(other), self),
            _ => (self, Self::from(other)),
        };
        let is_settled = base.settles(Operator::Power, exponent, value);
        let constant = Self {
            first: None,
            second: None,
            both: None,
            ..self
        };
        (if is_settled { constant } else { self }).apply("^", value, slopes())
    }

    fn binary(
        self,
        other: Self,
        operator: Operator,
        value: f64,
        slopes: impl FnOnce() -> [f64; 5],
    ) -> Self {
        self.apply_with(other, operator, value, slopes())
    }
}

impl From<f64> for Careful {
    fn from(value: f64) -> Self {
        Self {
            cause: None,
            ..Self::input(0, value, false, false)
        }
    }
}

impl Neg for Careful {
    type Output = Self;

    fn neg(self) -> Self {
        let parts = [self.first, self.second, self.both].map(|part| part.map(Neg::neg));
        self.result(None, "-", -self.value, parts)
    }
}

impl Add for Careful {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let parts = [
            total([self.first, other.first]),
            total([self.second, other.second]),
            total([self.both, other.both]),
        ];
        self.joined(other, Operator::Add, self.value + other.value, parts)
    }
}

impl Sub for Careful {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Careful {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let (a, b) = (self.half_product(other), other.half_product(self));
        let parts = std::array::from_fn(|k| total([a[k], b[k]]));
        self.joined(other, Operator::Multiply, self.value * other.value, parts)
    }
}

impl Div for Careful {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        let quotient = self.value / other.value;
        // Differentiates quotient · other = self, and solves for the quotient's parts.
        let solve = |own: Part, rest: Part| Some(total([own, rest.map(Neg::neg)])? / other.value);
        let is_zero = self.value == 0.0 && self.is_constant();
        let factor = (!is_zero).then_some(quotient);
        let scaled = |part| damped(factor, part, self.is_finite());
        let first = solve(self.first, scaled(other.first));
        let second = solve(self.second, scaled(other.second));
        let rest = [
            scaled(other.both),
            times(first, other.second),
            times(second, other.first),
        ];
        let both = solve(self.both, total(rest));
        self.joined(other, Operator::Divide, quotient, [first, second, both])
    }
}

with_plain_numbers!(Careful: Add add, Sub sub, Mul mul, Div div);
derived_arithmetic!(Careful);

impl Real for Careful {}
