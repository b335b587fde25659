//! Sparse and dense matrices, and their LDLᵀ factorisations.

mod dense;
mod fixed;
mod matrices;
mod rows;
mod sparse;
pub(crate) mod vector;

#[cfg(test)]
mod tests;

pub(crate) use dense::Dense;
pub(crate) use fixed::{Fixed, LARGEST_ORDER as LARGEST_FIXED, Verdict};
pub(crate) use matrices::Matrices;
pub(crate) use rows::Rows;
pub(crate) use sparse::Sparse;
