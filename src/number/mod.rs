//! The numbers that kernels and users' functions run on.

mod careful;
mod dual;
mod field;
mod foreign;
pub mod functions;
mod helpers;
pub mod imported;
mod real;
mod recorded;
mod recording;
mod replay;

pub use careful::Careful;
pub(crate) use careful::Cause;
pub(crate) use dual::{Mixed, Second};
pub use helpers::{
    absolute, compare, exponential, greater, lesser, log_add_exp, promote, residual,
};
pub(crate) use real::Sealed;
pub use real::{Number, Real};
pub use recording::Recorded;
pub(crate) use recording::Recording;
pub(crate) use replay::{Replay, replay, replay_with};

/// Derives the rest of the arithmetic of [`Real`] from the five operators, `order` and `From<f64>`.
macro_rules! derived_arithmetic {
    ($number:ty) => {
        $crate::number::derived_arithmetic!(@assign $number, AddAssign add_assign +);
        $crate::number::derived_arithmetic!(@assign $number, SubAssign sub_assign -);
        $crate::number::derived_arithmetic!(@assign $number, MulAssign mul_assign *);
        $crate::number::derived_arithmetic!(@assign $number, DivAssign div_assign /);
        $crate::number::derived_arithmetic!(@compare $number, $number);
        $crate::number::derived_arithmetic!(@compare $number, f64);

        impl std::iter::Sum for $number {
            fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
                terms.fold(Self::from(0.0), |total, term| total + term)
            }
        }

        impl std::iter::Product for $number {
            fn product<I: Iterator<Item = Self>>(factors: I) -> Self {
                factors.fold(Self::from(1.0), |total, factor| total * factor)
            }
        }

        $crate::number::foreign::dual_num!($number);
        $crate::number::field::real_field!($number);
    };
    (@assign $number:ty, $operator:ident $method:ident $symbol:tt) => {
        impl std::ops::$operator for $number {
            #[inline]
            fn $method(&mut self, other: Self) {
                *self = *self $symbol other;
            }
        }

        impl std::ops::$operator<f64> for $number {
            #[inline]
            fn $method(&mut self, other: f64) {
                *self = *self $symbol other;
            }
        }
    };
    (@compare $number:ty, $other:ty) => {
        impl PartialEq<$other> for $number {
            #[inline]
            fn eq(&self, other: &$other) -> bool {
                self.order(<$number>::from(*other)).is_some_and(|order| order.is_eq())
            }
        }

        impl PartialOrd<$other> for $number {
            #[inline]
            fn partial_cmp(&self, other: &$other) -> Option<std::cmp::Ordering> {
                self.order(<$number>::from(*other))
            }
        }
    };
}
use derived_arithmetic;

/// Derives the operators with an `f64` on either side.
macro_rules! with_plain_numbers {
    ($number:ty: $($operator:ident $method:ident),*) => {$(
        impl $operator<f64> for $number {
            type Output = Self;

            fn $method(self, other: f64) -> Self {
                self.$method(Self::from(other))
            }
        }

        impl $operator<$number> for f64 {
            type Output = $number;

            fn $method(self, other: $number) -> $number {
                <$number>::from(self).$method(other)
            }
        }
    )*};
}
use with_plain_numbers;
