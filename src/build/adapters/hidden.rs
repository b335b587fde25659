//! Explains a `let` that is no recursion, and indexes its own name though no Rust data has it.
//!
//! The macro cannot see whether there is such data. If there is none, the compiler skips the call
//! that is made on it, and so leaves open a type which that call would have settled.

use super::arguments::Slot;

/// The data that a `let` hides, of any type.
pub trait Hidden {
    /// Settles the type, so that method lookup passes over `Absent`.
    #[inline]
    fn tr_model_exists(&self, _: &Slot<()>) {}
}

impl<T: ?Sized> Hidden for T {}

/// See [`Hidden`].
pub struct Absent;

#[diagnostic::on_unimplemented(
    message = "a `let` can use only its earlier members, and its first member can use none",
    label = "this is no such recursion, and no Rust data has the name either",
    note = "write a recursion as `let v[t in 0..n] = if t == 0 {{ … }} else {{ … v[t-1] … }}`; \
            to run backwards, number the members from the end"
)]
pub trait NoRecursion {}

impl Slot<Absent> {
    /// Does not compile.
    pub fn tr_model_settle_hidden<T: NoRecursion>(&self, _: T) {}
}
