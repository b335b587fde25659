//! The kernels that the library itself puts into models, compiled once for all of them.

use super::{Kernel, Shape};
use crate::Real;
use crate::number::imported::loss;
use crate::number::{Number, Sealed, absolute, greater, lesser, log_add_exp};
use crate::operator::Operator;

macro_rules! common_shapes {
    ($($(#[$doc:meta])* $name:ident<$inputs:literal, $data:literal>: $pairs:expr, $cost:literal,
        {$($fact:ident: $type:ty = $value:expr),*} |$x:ident, $c:pat_param, $gap:pat_param| $body:expr;)*) => {$(
        $(#[$doc])*
        pub static $name: Shape = {
            struct Common;
            impl Kernel<$inputs, $data> for Common {
                const PAIRS: &'static [[u8; 2]] = &$pairs;
                const COST: usize = $cost;
                $(const $fact: $type = $value;)*

                #[inline]
                fn at<D: Number>($x: &[D; $inputs], $c: &[f64; $data], $gap: &mut f64) -> Option<D> {
                    $body
                }
            }
            Shape::of::<Common, $inputs, $data>()
        };
    )*};
}

common_shapes! {
    /// a².
    SQUARE<1, 0>: [[0, 0]], 1, { RESTRICTED: u32 = 0, QUADRATIC: bool = true, SQUARES: i32 = 1,
        POSTFIX: &'static str = "$0 square" }
        |x, _, _| Some(Real::powi(x[0], 2));
    /// a·b.
    PRODUCT<2, 0>: [[1, 0]], 1, { RESTRICTED: u32 = 0, QUADRATIC: bool = true,
        POSTFIX: &'static str = "$0 $1 *" }
        |x, _, _| Some(x[0] * x[1]);
    /// ln(eᵃ + eᵇ), from which a short `logsumexp` is built.
    LOG_ADD_EXP<2, 0>: [[0, 0], [1, 0], [1, 1]], 60, { RESTRICTED: u32 = 0,
        POSTFIX: &'static str = "$0 $1 logsumexp" }
        |x, _, _| Some(log_add_exp(x[0], x[1]));
    /// The greater of two, as a shift that cancels. No gradient is formed of it.
    PEAK<2, 0>: [], 1, { RESTRICTED: u32 = 0 }
        |x, _, _| Some(Real::max(x[0], x[1]).cancelling(Sealed));
    /// eᵃ, over e to such a shift.
    SHIFTED_EXP<2, 0>: [[0, 0]], 20, { RESTRICTED: u32 = 0 }
        |x, _, _| Some(Real::exp(x[0] - x[1].cancelling(Sealed)));
    /// ln a, for an a of at least 1.
    LOG<1, 0>: [[0, 0]], 20, { RESTRICTED: u32 = 0 }
        |x, _, _| Some(Real::ln(x[0]));
    /// Huber's loss of a sum of squares and a scale.
    HUBER<2, 0>: [[0, 0], [1, 0], [1, 1]], 20, { RESTRICTED: u32 = 2,
        POSTFIX: &'static str = "$0 $1 huber" }
        |x, _, _| Some(loss(Operator::Huber, x[0], x[1]));
    /// Likewise Cauchy's.
    CAUCHY<2, 0>: [[0, 0], [1, 0], [1, 1]], 40, { RESTRICTED: u32 = 2,
        POSTFIX: &'static str = "$0 $1 cauchy" }
        |x, _, _| Some(loss(Operator::Cauchy, x[0], x[1]));
    /// |a|.
    ABS<1, 0>: [], 1, { RESTRICTED: u32 = 0, KINKED: u32 = 1 }
        |x, _, gap| Some(absolute(x[0], gap));
    /// The greater of two.
    MAX<2, 0>: [], 1, { RESTRICTED: u32 = 0, KINKED: u32 = 3 }
        |x, _, gap| Some(greater(x[0], x[1], gap));
    /// The lesser of two.
    MIN<2, 0>: [], 1, { RESTRICTED: u32 = 0, KINKED: u32 = 3 }
        |x, _, gap| Some(lesser(x[0], x[1], gap));
    /// The norm of two.
    HYPOT<2, 0>: [[0, 0], [1, 0], [1, 1]], 20, { RESTRICTED: u32 = 0 }
        |x, _, _| Some(Real::hypot(x[0], x[1]));
    /// The norm of more, from the sum of their squares.
    ROOT<1, 0>: [[0, 0]], 20, { RESTRICTED: u32 = 0 }
        |x, _, _| Some(Real::sqrt(x[0]));
    /// a²/t, for a t that a bound keeps positive.
    PERSPECTIVE<2, 0>: [[0, 0], [1, 0], [1, 1]], 20, { RESTRICTED: u32 = 0 }
        |x, _, _| Some(x[0] * (x[0] / x[1]));
}
