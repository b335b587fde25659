//! The imported functions of whole vectors and matrices. The builder does their work; these items
//! let the compiler tell them from a user's own.

use crate::build::{Algebra, InScope, Named};

macro_rules! import_marks {
    ($($name:ident)*) => {$(
        /// Is imported with the function of its name, and tells generated code so.
        #[doc(hidden)]
        #[allow(non_camel_case_types)]
        pub trait $name {
            fn tr_model_in_scope(&self) -> InScope<true> {
                InScope
            }
        }

        impl $name for Named<{ Algebra::$name as u8 }> {}
    )*};
}

import_marks!(transpose trace diag inv logdet hadamard concat);

/// A vector or a matrix in the text of a model. Outside a model, use nalgebra's methods.
#[derive(Clone, Copy, Debug)]
pub enum InModel {}

/// Exchanges rows and columns. A vector becomes a row.
pub fn transpose(matrix: InModel) -> InModel {
    matrix
}

/// The sum of the diagonal. Of a product, only the diagonal is formed.
pub fn trace(matrix: InModel) -> InModel {
    matrix
}

/// The diagonal matrix of a vector, or the diagonal of a square matrix.
pub fn diag(vector_or_matrix: InModel) -> InModel {
    vector_or_matrix
}

/// The inverse, which is undefined for a singular matrix.
pub fn inv(matrix: InModel) -> InModel {
    matrix
}

/// The logarithm of the determinant, which is undefined unless the matrix is positive definite.
pub fn logdet(matrix: InModel) -> InModel {
    matrix
}

/// The product member by member.
pub fn hadamard(left: InModel, _right: InModel) -> InModel {
    left
}

/// Any count of numbers and vectors as one vector, or matrices one below the other.
pub fn concat(first: InModel, _rest: InModel) -> InModel {
    first
}
