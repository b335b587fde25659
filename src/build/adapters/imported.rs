//! Tells an imported function of matrices from a user's own of that name, by their types.
//!
//! The macro writes the call both ways. The way that is not taken must still compile, so it calls
//! a stand-in.
//!
//! The imported functions borrow named data, and a user's own may move it. A move counts even in
//! code that never runs, so that is settled by [`InScope`], before any type is known.

use super::arguments::Slot;

/// The function of matrices with this number.
pub struct Named<const FUNCTION: u8>;

/// Whether the library's function has been imported. Each comes with a trait of its name, which
/// method lookup on `&Named` finds before [`NotImported`].
pub struct InScope<const IMPORTED: bool>;

impl<const IMPORTED: bool> InScope<IMPORTED> {
    /// What a function would tell, without calling it.
    pub const fn of(_: &impl FnOnce() -> Self) -> bool {
        IMPORTED
    }
}

/// See [`InScope`].
pub trait NotImported {
    /// False.
    fn tr_model_in_scope(&self) -> InScope<false> {
        InScope
    }
}

impl<const FUNCTION: u8> NotImported for &Named<FUNCTION> {}

/// A bound that switches an implementation on or off.
pub trait When<const HOLDS: bool> {}

impl<T: ?Sized> When<true> for T {}

/// Data that a user's function gets beside the import, where it cannot be moved.
#[diagnostic::on_unimplemented(
    message = "beside the imported function of its name, your own gets a clone, and `{Self}` is not `Clone`",
    label = "lend this with `&`, or rename the function"
)]
pub trait Copied<const IMPORTED: bool> {
    /// A clone.
    fn copied(&self) -> Self;
}

impl<T: Clone> Copied<true> for T {
    fn copied(&self) -> T {
        self.clone()
    }
}

impl<T> Copied<false> for T {
    fn copied(&self) -> T {
        unreachable!("without the import, data is moved")
    }
}

/// What a name stands for, and the library's function. Method lookup finds the inherent methods if
/// the two are one item, and falls back on [`Own`].
pub struct Which<'f, F, Library>(pub &'f F, pub Library);

impl<F> Which<'_, F, F> {
    /// True.
    pub fn tr_model_is_imported(&self) -> bool {
        true
    }

    /// The stand-in.
    pub fn tr_model_callee<S>(&self, stand_in: S) -> S {
        stand_in
    }

    /// The stand-in for a call among the arguments.
    pub fn tr_model_nested<G, S>(&self, _: &G, stand_in: S) -> S {
        stand_in
    }

    /// A number in place of any data that has a name.
    pub fn tr_model_copy<const IMPORTED: bool, T: ?Sized>(&self, _: &T, _: &Slot<f64>) -> f64 {
        0.0
    }

    /// Likewise, to look at its type.
    pub fn tr_model_like<T: ?Sized>(&self, _: &T) -> &'static f64 {
        &0.0
    }

    /// A number in place of any other operand.
    pub fn tr_model_pass<T>(&self, _: T) -> f64 {
        0.0
    }
}

/// See [`Which`].
pub trait Own<'f, F> {
    /// False.
    fn tr_model_is_imported(&self) -> bool {
        false
    }

    /// The user's function.
    fn tr_model_callee<S>(&self, stand_in: S) -> &'f F;

    /// The function of a call among the arguments.
    fn tr_model_nested<'g, G, S>(&self, function: &'g G, _: S) -> &'g G {
        function
    }

    /// The data.
    fn tr_model_copy<const IMPORTED: bool, T: Copied<IMPORTED>>(&self, data: &T, _: &Slot<T>) -> T {
        data.copied()
    }

    /// The data, to look at its type.
    fn tr_model_like<'t, T>(&self, data: &'t T) -> &'t T {
        data
    }

    /// The operand.
    fn tr_model_pass<T>(&self, operand: T) -> T {
        operand
    }
}

impl<'f, F, Library> Own<'f, F> for Which<'f, F, Library> {
    fn tr_model_callee<S>(&self, _: S) -> &'f F {
        self.0
    }
}
