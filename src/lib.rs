//! Smooth optimisation problems, written as mathematics and solved with exact derivatives.
//!
//! ```
//! use tr_model::model;
//!
//! let m = model! {
//!     min x1^2 + x2^2 + x3^2,
//!     s.t. plane: x1 + 2*x2 + 3*x3 = 4,
//!     0 <= x <= 1
//! };
//! let s = m.solve()?;
//! assert!((s.x1 - 2.0 / 7.0).abs() < 1e-7);
//! assert!((s.duals().plane - 4.0 / 7.0).abs() < 1e-6);
//! println!("{s}");
//! # Ok::<(), tr_model::Error>(())
//! ```
//!
//! [`model!`] describes the language, [`Model`] what can be done with a model, and [`Solution`]
//! what a solve reports.

mod build;
mod epigraph;
mod evaluate;
mod export;
mod formula;
mod function;
pub mod functions;
mod graph;
mod instance;
mod kernel;
mod keys;
mod limits;
#[cfg(doctest)]
mod manual;
mod model;
mod nl;
mod number;
mod operator;
mod penalty;
mod problem;
mod results;
mod solver;
mod text;

pub use export::NlFiles;
pub use function::{BlackBox, Spline};
pub use keys::{Family, Key};
pub use model::Model;
pub use nalgebra;
pub use nalgebra_sparse;
pub use nl::Nl;
pub use num_dual;
pub use number::Real;
pub use problem::ModelProblem;
pub use results::{
    Covariance, Derivative, Guess, Names, Parameter, Scaling, Sensitivity, Solution,
};
#[cfg(feature = "serde")]
pub use results::{Entry, Record};
pub use solver::Solver;
/// The solver itself, for a [`Problem`](tr_core::Problem) that is written by hand.
pub use tr_core;
pub use tr_core::{
    BackEnd, Conflict, Constraint, ConstraintKind, Curvature, DataFault, Diagnosis, Error,
    EvaluationFault, Iterate, Multistart, Options, Progress, Residuals, Runaway, SensitivityError,
    Start, Stats, Status, Violation,
};
/// Builds a model from its mathematical text.
///
#[doc = include_str!("../docs/language.md")]
#[macro_export]
macro_rules! model {
    ($($text:tt)*) => {
        $crate::__private::expand! { $crate $($text)* }
    };
}

/// What only generated code and `tr-solve` use. It may change in any release.
#[doc(hidden)]
pub mod __private {
    pub use tr_macros::expand;

    pub use crate::build::*;
    pub use crate::function::{Function, Keep, algebra, returned};
    pub use crate::graph::Value;
    pub use crate::kernel::{Kernel, PRODUCT, SQUARE, Shape};
    pub use crate::model::{build, set_parameter};
    pub use crate::nl::answer;
    pub use crate::number::{
        Number, Real, Recorded, absolute, compare, exponential, functions, greater, lesser,
        promote, residual,
    };
    pub use crate::results::{Derived, Either, Fields, IsOwn, Names, Reader};
    pub use crate::text::{Label, Role, Text};
}
