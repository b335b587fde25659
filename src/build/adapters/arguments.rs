//! Hands data to a user's function in the types that it asks for, which the macro cannot see.

use std::marker::PhantomData;

use nalgebra::{DVector, SVector};
use tr_core::Error;

use super::array::Array;
use crate::Real;
use crate::build::{Builder, Data, Peek};
use crate::function::Count;
use crate::number::Recorded;

/// What a constant becomes in a kernel that calls a user's function.
#[diagnostic::on_unimplemented(
    message = "a function in a model cannot take numbers as `{Self}`",
    label = "declare this argument as `D`, `&[D]`, `[D; N]` or `SVector<D, N>`",
    note = "to pass data of any type as it is, write `&` before it"
)]
pub trait Argument<Way>: Sized {
    fn from_constant(_: f64) -> Option<Self> {
        None
    }
}

/// The constant as the type that the function asks for, if that is a number.
#[inline]
pub fn constant<T: Argument<Way>, Way>(constant: f64) -> Option<T> {
    T::from_constant(constant)
}

impl<D: Real> Argument<()> for D {
    #[inline]
    fn from_constant(constant: f64) -> Option<Self> {
        Some(Self::from(constant))
    }
}

impl<T: Count> Argument<u8> for T {
    #[inline]
    fn from_constant(constant: f64) -> Option<Self> {
        T::exactly(constant)
    }
}

// A kernel for such a function must compile, though `choose` takes the other way. That is also
// where a reference to anything but numbers is reported.
impl<T: ?Sized> Argument<&()> for &T {}
impl<D: Real> Argument<()> for Vec<D> {}
impl<D: Real> Argument<()> for DVector<D> {}
impl<D: Real, const N: usize> Argument<()> for [D; N] {}
impl<D: Real, const N: usize> Argument<()> for SVector<D, N> {}

/// A type in which a function can take numbers without losing their derivatives.
#[diagnostic::on_unimplemented(
    message = "this depends on variables or parameters, but the function takes `{Self}`",
    label = "declare this argument as `D`, `&[D]`, `[D; N]` or `SVector<D, N>`, with `D: Real`"
)]
pub trait Varying {}

impl Varying for Recorded {}
impl Varying for &Recorded {}
impl Varying for &[Recorded] {}
impl Varying for &Vec<Recorded> {}
impl Varying for &DVector<Recorded> {}
impl<const N: usize> Varying for &SVector<Recorded, N> {}
impl Varying for Vec<Recorded> {}
impl Varying for DVector<Recorded> {}
impl<const N: usize> Varying for [Recorded; N] {}
impl<const N: usize> Varying for &[Recorded; N] {}
impl<const N: usize> Varying for SVector<Recorded, N> {}

/// An argument that varies, and that may be a number or a vector.
#[inline]
pub fn varying<T: Varying>(argument: T) -> T {
    argument
}

/// Found by method lookup on `&Peek` for numbers and arrays.
pub trait IsData<'a, T: ?Sized> {
    /// The data.
    fn tr_model_data(&self) -> &'a T;
}

impl<'a, T: Data + ?Sized> IsData<'a, T> for Peek<'a, T> {
    #[inline]
    fn tr_model_data(&self) -> &'a T {
        self.0
    }
}

/// Found for all else. Data that is read in several ways is then reported only once.
pub trait IsNotData {
    /// What the builder refuses.
    fn tr_model_data(&self) -> &'static NotData {
        &NotData
    }
}

impl<T: ?Sized> IsNotData for &Peek<'_, T> {}

/// See [`IsNotData`].
pub struct NotData;

impl Data for NotData {
    fn append(&self, _: &mut Array, _: usize) {}
}

/// The types of some data, as a list.
pub struct Rank<T: ?Sized, Rest>(PhantomData<(Rest, T)>);

/// Adds the type of `data` to a list that starts with `()`.
pub fn rank_of<T: Data + ?Sized, Rest>(_: &T, _: Rest) -> Rank<T, Rest> {
    Rank(PhantomData)
}

pub trait Ranks {
    const ARE_NUMBERS: bool;
}

impl Ranks for () {
    const ARE_NUMBERS: bool = true;
}

impl<T: Data + ?Sized, Rest: Ranks> Ranks for Rank<T, Rest> {
    const ARE_NUMBERS: bool = T::IS_NUMBER && Rest::ARE_NUMBERS;
}

/// Runs the first if some data are all single numbers, and the second if not. Machine code is
/// made only for the one that runs.
#[inline]
pub fn choose<R: Ranks>(
    _: Option<R>,
    builder: &mut Builder,
    numbers: impl FnOnce(&mut Builder) -> Result<(), Error>,
    arrays: impl FnOnce(&mut Builder) -> Result<(), Error>,
) -> Result<(), Error> {
    if const { R::ARE_NUMBERS } {
        numbers(builder)
    } else {
        arrays(builder)
    }
}

/// A type that is being inferred in a call on data alone.
///
/// A function that is generic over [`Real`] leaves its type open there. Method lookup tries the
/// inherent methods first, which fix an open type, and falls back on [`Settle`] for any other.
pub struct Slot<T>(PhantomData<T>);

impl<T> Slot<T> {
    /// A type not known yet.
    #[must_use]
    pub fn open() -> Self {
        Self(PhantomData)
    }

    /// The type of a value.
    pub fn of(_: &T) -> Self {
        Self(PhantomData)
    }

    /// Takes the type from a pattern, if that has one.
    pub fn infer_from(&self, _: impl Fn(T)) {}

    /// Pairs the type of a result with a type that is `f64` unless a closure gave it.
    pub fn unless_closure<U>(&self, _: &Slot<U>) -> Slot<(T, U)> {
        Slot(PhantomData)
    }

    /// Pairs this with the type that the argument has in Rust.
    pub fn or_like<U>(&self, _: &Slot<U>) -> Unsettled<T, U> {
        Unsettled(PhantomData)
    }
}

impl Slot<f64> {
    /// Makes an open type `f64`.
    pub fn tr_model_settle(&self) {}
}

impl Slot<Recorded> {
    /// Makes an open type the one that functions of vectors run on.
    pub fn tr_model_settle_result(&self) {}
}

impl Slot<(f64, f64)> {
    /// Makes an open result `f64`.
    pub fn tr_model_settle_number(&self) {}
}

impl<const N: usize> Slot<([f64; N], f64)> {
    /// Makes an array of an open type one of `f64`.
    pub fn tr_model_settle_array(&self) {}
}

/// Tells a function from a closure, whose open types must stay as Rust would infer them.
pub mod no_item {
    /// As a pattern it has a type, unless the import of a function overrides it.
    #[allow(non_camel_case_types)]
    pub struct __tr_item;
}

/// See [`Slot`].
pub struct Unsettled<T, U>(PhantomData<(T, U)>);

impl<T> Unsettled<T, T> {
    /// Makes an open type the other one.
    pub fn tr_model_settle(&self) {}
}

/// See [`Slot`].
pub trait Settle {
    /// Leaves a type that is known.
    fn tr_model_settle(&self) {}

    /// Likewise.
    fn tr_model_settle_number(&self) {}

    /// Likewise.
    fn tr_model_settle_array(&self) {}

    /// Likewise.
    fn tr_model_settle_result(&self) {}

    /// Likewise.
    fn tr_model_settle_hidden(&self, _: ()) {}
}

impl<T> Settle for Slot<T> {}
impl<T, U> Settle for Unsettled<T, U> {}

/// Refuses a name that a kernel calls, if it is no function's. A kernel is an item, and could not
/// see a closure.
pub mod no_function {
    /// Found through a glob, which the import of a function overrides.
    #[allow(non_upper_case_globals)]
    pub const __tr_own: super::Missing<()> = super::Missing(());
}

/// See [`no_function`].
pub struct Missing<T>(T);

/// What a name stands for. Method lookup finds the inherent method for `Missing`, and falls back
/// on [`IsFunction`].
pub struct Callee<F>(pub F);

#[diagnostic::on_unimplemented(
    message = "no function of this name is in scope, and a closure cannot be called on a variable",
    label = "write `fn name<D: Real>(a: D) -> D`, and pass it what a closure would capture"
)]
pub trait NeverFound {}

impl<T> Callee<Missing<T>> {
    /// Does not compile.
    pub fn tr_model_function<F>(self) -> F
    where
        T: NeverFound,
    {
        unreachable!("nothing has that trait")
    }
}

/// See [`Callee`].
pub trait IsFunction<F> {
    /// The function.
    fn tr_model_function(self) -> F;
}

impl<F> IsFunction<F> for Callee<F> {
    #[inline(always)]
    fn tr_model_function(self) -> F {
        self.0
    }
}

/// What the names of the reductions mean for one number, unless the user has a function so named.
pub mod built_in {
    /// Tells whether the user has one.
    pub mod absent {
        /// A pattern that `true` does not match, unless the import of a function overrides it.
        #[allow(non_upper_case_globals)]
        pub const __tr_own: bool = false;
    }

    macro_rules! reductions {
        ($($name:ident = |$x:ident| $value:expr;)*) => {$(
            #[doc = concat!("`", stringify!($name), "`.")]
            pub mod $name {
                /// Found through a glob, which the import of the user's function overrides.
                pub fn __tr_own<D: crate::Real>($x: D) -> D {
                    $value
                }
            }
        )*};
    }

    reductions! {
        sum_squares = |x| x * x;
        norm = |x| x.abs();
        norm1 = |x| x.abs();
        norm_inf = |x| x.abs();
    }
}
