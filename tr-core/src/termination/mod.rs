//! Step (2): whether the solve is over.
//!
//! The iteration's own errors only say when to look. Newton steps on the active set then seek a
//! point that the [`verdict`] passes, where the model is convex and no probe finds a lower point.

mod active_set;
mod curvature;
mod fallback;
mod polish;
mod probe;
mod runaway;
mod test;
#[cfg(test)]
mod tests;
mod verdict;

pub(crate) use test::{Finding, Situation, Termination};
