//! What is known of a kernel, and the ways to run it.

use std::borrow::Cow;
use std::ops::Deref;
use std::sync::Arc;

use super::interpreted::Interpreted;
use super::{Batch, Kernel, Linearised, MOST_INPUTS, Outputs, evaluate, single};
use crate::formula::Formula;
use crate::number::{Careful, Recorded};

/// Runs a kernel over a batch.
type Loop = fn(&Batch<'_>, Outputs<'_>);

/// Runs a kernel once.
type Single<D> = fn(&[D], &[f64], &mut f64) -> Option<D>;

#[derive(Debug)]
pub(super) enum Code {
    Compiled {
        evaluate: Loop,
        linearised: Option<Loop>,
        careful: Single<Careful>,
        recorded: Single<Recorded>,
        postfix: &'static str,
    },
    Interpreted(Box<Interpreted>),
}

/// A kernel with the facts that [`Kernel`] lists, whether it was compiled or made at run time.
#[derive(Debug)]
pub struct Shape {
    pub(crate) inputs: usize,
    pub(crate) data: usize,
    pub(crate) pairs: Cow<'static, [[u8; 2]]>,
    pub(crate) kinked: u32,
    pub(crate) quadratic: bool,
    #[cfg_attr(not(feature = "parallel"), expect(dead_code))]
    pub(crate) cost: usize,
    pub(crate) restricted: u32,
    pub(crate) squares: i32,
    pub(crate) has_curved_residuals: bool,
    pub(crate) calls: &'static [&'static str],
    pub(super) code: Code,
}

impl Shape {
    /// The shape of the kernel `K`.
    #[must_use]
    pub const fn of<K: Kernel<N, M>, const N: usize, const M: usize>() -> Self {
        assert!(0 < N && N <= MOST_INPUTS);
        Self {
            inputs: N,
            data: M,
            pairs: Cow::Borrowed(K::PAIRS),
            kinked: K::KINKED,
            quadratic: K::QUADRATIC,
            cost: K::COST,
            restricted: K::RESTRICTED,
            squares: K::SQUARES,
            has_curved_residuals: K::CURVED_RESIDUALS,
            calls: K::CALLS,
            code: Code::Compiled {
                evaluate: evaluate::<K, N, M>,
                linearised: match K::CURVED_RESIDUALS {
                    true => Some(evaluate::<Linearised<K>, N, M>),
                    false => None,
                },
                careful: single::<K, Careful, N, M>,
                recorded: single::<K, Recorded, N, M>,
                postfix: K::POSTFIX,
            },
        }
    }

    #[inline]
    pub(crate) fn is(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }

    /// Whether the function is other than linear in the inputs with these bits.
    #[inline]
    pub(crate) fn is_curved_in(&self, inputs: u32) -> bool {
        let is_inside = |&[a, b]: &[u8; 2]| (inputs >> a) & (inputs >> b) & 1 == 1;
        self.kinked & inputs != 0 || self.pairs.iter().any(is_inside)
    }

    /// With `is_linearised`, the second partials of a square take its residual to be its tangent.
    #[inline]
    pub(crate) fn evaluate(&self, is_linearised: bool, batch: &Batch<'_>, outputs: Outputs<'_>) {
        match &self.code {
            Code::Compiled {
                linearised: Some(run),
                ..
            } if is_linearised => run(batch, outputs),
            Code::Compiled { evaluate, .. } => evaluate(batch, outputs),
            Code::Interpreted(code) => code.evaluate(self, is_linearised, batch, outputs),
        }
    }

    pub(crate) fn has_formula(&self) -> bool {
        self.kinked == 0 && !matches!(self.code, Code::Compiled { postfix: "", .. })
    }

    /// Whether a datum of zero may make a part of it infinite.
    pub(crate) fn may_have_pole(&self) -> bool {
        match self.code {
            Code::Compiled { postfix, .. } if self.restricted == 0 => {
                postfix.contains('/')
                    || postfix.contains("recip")
                    || postfix.contains("exponential")
            }
            _ => true,
        }
    }

    pub(crate) fn formula(&self) -> Option<Formula> {
        match &self.code {
            Code::Compiled { postfix, .. } => {
                Formula::from_postfix(postfix, self.inputs, self.data)
            }
            Code::Interpreted(code) => Some(code.formula.clone()),
        }
    }

    /// See [`Kernel::at`].
    pub(crate) fn careful(&self, x: &[Careful], data: &[f64], gap: &mut f64) -> Option<Careful> {
        match &self.code {
            Code::Compiled { careful, .. } => careful(x, data, gap),
            Code::Interpreted(code) => Some(code.at(x, data, gap)),
        }
    }

    pub(crate) fn recorded(&self, x: &[Recorded], data: &[f64]) -> Option<Recorded> {
        match &self.code {
            Code::Compiled { recorded, .. } => recorded(x, data, &mut 0.0),
            Code::Interpreted(code) => Some(code.at(x, data, &mut 0.0)),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) enum ShapeRef {
    Static(&'static Shape),
    Shared(Arc<Shape>),
}

impl Deref for ShapeRef {
    type Target = Shape;

    #[inline]
    fn deref(&self) -> &Shape {
        match self {
            Self::Static(shape) => shape,
            Self::Shared(shape) => shape,
        }
    }
}
