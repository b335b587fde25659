//! What a solve reports, by the names in the model.

mod derived;
mod guess;
mod names;
mod outcome;
mod profile;
mod quantiles;
#[cfg(feature = "serde")]
mod record;
mod sensitivity;
mod solution;
mod table;

pub use derived::Derived;
pub(crate) use guess::Draft;
pub use guess::Guess;
pub use names::{Either, Fields, IsOwn, Names, Parameter, Reader};
pub(crate) use outcome::Outcome;
#[cfg(feature = "serde")]
pub use record::{Entry, Record};
pub use sensitivity::{Covariance, Derivative, Scaling, Sensitivity};
pub use solution::Solution;
