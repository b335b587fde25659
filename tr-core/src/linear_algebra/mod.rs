//! Sparse and dense matrices, and their LDLᵀ factorisations.

mod dense;
mod matrices;
mod rows;
mod sparse;
pub(crate) mod vector;

#[cfg(test)]
mod tests;

pub(crate) use dense::Dense;
pub(crate) use matrices::Matrices;
pub(crate) use rows::Rows;
pub(crate) use sparse::Sparse;
