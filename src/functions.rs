//! Functions that a model imports, with `use tr_model::functions::*`.
//!
//! Those of numbers also work on `f64`, inside your own functions, and in a model member by member
//! on a vector. Those of matrices work in a model alone. An item of your own with the same name wins, as Rust has it.
//!
//! ```
//! use tr_model::functions::*;
//!
//! let y = [1.0, 2.0, 3.0, 40.0];
//! let s = tr_model::model! { min sum(huber(x - y, 3)) }.solve()?;
//! assert!((s.x - 3.0).abs() < 1e-7);
//! # Ok::<(), tr_model::Error>(())
//! ```

pub use crate::function::algebra::{concat, diag, hadamard, inv, logdet, trace, transpose};
pub use crate::number::imported::*;

// These stay in scope where a module or a type of the user's hides the name.
#[doc(hidden)]
pub use crate::function::algebra::{
    concat as _, diag as _, hadamard as _, inv as _, logdet as _, trace as _, transpose as _,
};

/// Tells generated code that this module has been imported.
#[doc(hidden)]
pub const __TR_IMPORTED: bool = false;
