//! Hands a model's numbers to a function in the types that it asks for, and takes its results.

use std::any::{Any, TypeId};
use std::cell::{Cell, OnceCell};
use std::fmt;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use nalgebra::{DVector, SVector};

use crate::number::imported::{cauchy, huber};
use crate::number::{Recorded, Recording};
use crate::operator::Operator;

/// The most that the macro gives a function.
const MOST_ARGUMENTS: usize = 32;

/// What kept a function from being called.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Misfit {
    pub position: usize,
    pub given: usize,
    /// `None` for a single number.
    pub wanted: Option<usize>,
    pub is_whole: bool,
}

/// For each argument, room for a vector that the function borrows. Few do, so it is made on first use.
type Loans = OnceCell<[OnceCell<Box<dyn Any>>; MOST_ARGUMENTS]>;

/// That room, and the position of an argument.
type Loan<'a> = (&'a Loans, usize);

/// The numeric arguments of a call, and room for its results.
#[derive(Debug)]
pub struct Arguments<'a> {
    numbers: &'a [Recorded],
    /// The same as floats.
    plain: &'a [f64],
    /// Where each argument ends.
    ends: &'a [u32],
    loans: &'a Loans,
    misfit: Cell<Option<Misfit>>,
    /// How many more arguments are handed out. A check of their lengths withholds the last.
    allowed: Cell<usize>,
    /// The type of the function, if its name is that of a loss.
    identity: Cell<Option<TypeId>>,
}

impl<'a> Arguments<'a> {
    /// A single number that may vary.
    pub fn scalar(&self, position: usize) -> Option<Recorded> {
        self.data(position)
    }

    /// Notes which function is called, since only the compiler knows what a name stands for.
    pub fn identify<'f, F: Any>(&self, function: &'f F) -> &'f F {
        self.identity.set(Some(TypeId::of::<F>()));
        function
    }

    /// A number or a vector, which the function may also take as floats.
    pub fn data<T: Parameter<'a>>(&self, position: usize) -> Option<T> {
        let first = position.checked_sub(1).map_or(0, |k| self.ends[k]);
        let range = first as usize..self.ends[position] as usize;
        let taken = T::take(
            &self.numbers[range.clone()],
            &self.plain[range.clone()],
            (self.loans, position),
        );
        if taken.is_none() {
            self.misfit.set(Some(Misfit {
                position,
                given: range.len(),
                wanted: T::LENGTH,
                is_whole: T::IS_WHOLE,
            }));
        }
        taken.filter(|_| self.allowed.replace(self.allowed.get().saturating_sub(1)) > 0)
    }
}

/// A type in which a function can take numbers.
#[diagnostic::on_unimplemented(
    message = "a function in a model cannot take numbers as `{Self}`",
    label = "declare this argument as `D`, `&[D]`, `[D; N]` or `SVector<D, N>`",
    note = "to pass data of any type as it is, write `&` before it"
)]
pub trait Parameter<'a>: Sized {
    /// The length, if it is a vector of a fixed one.
    const LENGTH: Option<usize> = None;
    const IS_WHOLE: bool = false;

    fn take(numbers: &'a [Recorded], plain: &'a [f64], loan: Loan<'a>) -> Option<Self>;
}

macro_rules! parameters {
    ($number:ty, |$numbers:pat_param, $plain:pat_param| $list:expr) => {
        parameters! { @each $numbers, $plain, $list;
            [] $number, None, |list| <[$number; 1]>::try_from(list).ok().map(|[only]| only);
            [] &'a $number, None, |list| list.first().filter(|_| list.len() == 1);
            [] &'a [$number], None, |list| Some(list);
            [] Vec<$number>, None, |list| Some(list.to_vec());
            [] DVector<$number>, None, |list| Some(DVector::from_column_slice(list));
            [const N: usize] [$number; N], Some(N), |list| list.try_into().ok();
            [const N: usize] &'a [$number; N], Some(N), |list| list.try_into().ok();
            [const N: usize] SVector<$number, N>, Some(N), |list| {
                <[$number; N]>::try_from(list).ok().map(SVector::from)
            };
        }
    };
    (@each $numbers:pat_param, $plain:pat_param, $source:expr;
        $([$($generic:tt)*] $type:ty, $length:expr, |$list:ident| $take:expr;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<'a, $($generic)*> Parameter<'a> for $type {
            const LENGTH: Option<usize> = $length;

            #[inline]
            fn take($numbers: &'a [Recorded], $plain: &'a [f64], _: Loan<'a>) -> Option<Self> {
                let $list = $source;
                $take
            }
        }
    )*};
}

parameters!(Recorded, |numbers, _| numbers);
parameters!(f64, |_, plain| plain);

macro_rules! borrowed {
    ($([$($generic:tt)*] $type:ty;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<'a, T: 'static, $($generic)*> Parameter<'a> for &'a $type where $type: Parameter<'a> {
            const LENGTH: Option<usize> = <$type>::LENGTH;

            fn take(numbers: &'a [Recorded], plain: &'a [f64], loan: Loan<'a>) -> Option<Self> {
                let vector = <$type>::take(numbers, plain, loan)?;
                let room = &loan.0.get_or_init(Default::default)[loan.1];
                room.get_or_init(|| Box::new(vector)).downcast_ref()
            }
        }
    )*};
}

borrowed! {
    [] Vec<T>;
    [] DVector<T>;
    [const N: usize] SVector<T, N>;
}

/// An integer type that a function may ask for.
pub trait Count: TryFrom<i64> {
    /// `None` unless the type holds the number exactly.
    #[inline]
    fn exactly(number: f64) -> Option<Self> {
        let is_exact = number.fract() == 0.0 && number.abs() <= 2.0 / f64::EPSILON;
        Self::try_from(number as i64).ok().filter(|_| is_exact)
    }
}

macro_rules! counts {
    ($($type:ty)*) => {$(
        impl Count for $type {}

        #[diagnostic::do_not_recommend]
        impl Parameter<'_> for $type {
            const IS_WHOLE: bool = true;

            fn take(_: &[Recorded], plain: &[f64], _: Loan<'_>) -> Option<Self> {
                <[f64; 1]>::try_from(plain).ok().and_then(|[only]| Self::exactly(only))
            }
        }
    )*};
}

counts!(usize isize u8 u16 u32 u64 i8 i16 i32 i64);

/// What a function in a model can return.
#[diagnostic::on_unimplemented(
    message = "this function returns neither a number nor a vector",
    label = "return `D`, `[D; N]`, `Vec<D>` or `SVector<D, N>`, with `D: Real`",
    note = "of a struct or a tuple of those, read the fields, as in `result.duty` or `let (a, b) = …`"
)]
pub trait Returned {
    /// The number of results, unless only a run can tell.
    const LENGTH: Option<usize>;
    const IS_SCALAR: bool = false;

    fn members(&self) -> &[Recorded];
}

#[diagnostic::do_not_recommend]
impl Returned for Recorded {
    const LENGTH: Option<usize> = Some(1);
    const IS_SCALAR: bool = true;

    fn members(&self) -> &[Recorded] {
        std::slice::from_ref(self)
    }
}

macro_rules! returned_vectors {
    ($([$($generic:tt)*] $type:ty, $length:expr;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<$($generic)*> Returned for $type {
            const LENGTH: Option<usize> = $length;

            fn members(&self) -> &[Recorded] {
                self.as_slice()
            }
        }
    )*};
}

returned_vectors! {
    [] Vec<Recorded>, None;
    [] DVector<Recorded>, None;
    [const N: usize] [Recorded; N], Some(N);
    [const N: usize] SVector<Recorded, N>, Some(N);
}

/// The result of a call. A wrong type is reported here, on the function's name.
#[inline]
pub fn returned<R: Returned>(result: R) -> Option<R> {
    Some(result)
}

/// The fields of a result, as a list `(first, (second, ()))`.
pub trait Several {
    fn describe(shapes: &mut Vec<Output>);

    fn show(&self, see: &mut impl FnMut(&[Recorded]));
}

impl Several for () {
    fn describe(_: &mut Vec<Output>) {}

    fn show(&self, _: &mut impl FnMut(&[Recorded])) {}
}

impl<R: Returned, Rest: Several> Several for (R, Rest) {
    fn describe(shapes: &mut Vec<Output>) {
        shapes.push(Output {
            length: R::LENGTH,
            is_scalar: R::IS_SCALAR,
        });
        Rest::describe(shapes);
    }

    fn show(&self, see: &mut impl FnMut(&[Recorded])) {
        see(self.0.members());
        self.1.show(see);
    }
}

/// The shape of one field.
#[derive(Clone, Copy, Debug)]
pub struct Output {
    pub(crate) length: Option<usize>,
    pub(crate) is_scalar: bool,
}

/// The shapes of the fields, and their lengths in the first run.
type FieldShapes = (Vec<Output>, OnceLock<Vec<usize>>);

type Run = dyn Fn(&Arguments<'_>, &mut Vec<Recorded>) + Send + Sync;

/// A user's function, with the data that it was given.
#[derive(Clone)]
pub struct Function {
    run: Arc<Run>,
    pub(crate) outputs: Option<usize>,
    pub(crate) is_scalar: bool,
    fields: Option<Arc<FieldShapes>>,
}

/// Keeps a model unwind-safe: a call changes nothing that the model holds.
impl std::panic::RefUnwindSafe for Function {}
impl std::panic::UnwindSafe for Function {}

impl Function {
    /// `call` gives `None` if an argument does not fit.
    pub fn new<R: Returned>(
        call: impl Fn(&Arguments<'_>) -> Option<R> + Send + Sync + 'static,
    ) -> Self {
        Self {
            run: Arc::new(move |arguments, outputs| {
                if let Some(result) = call(arguments) {
                    outputs.extend_from_slice(result.members());
                }
            }),
            outputs: R::LENGTH,
            is_scalar: R::IS_SCALAR,
            fields: None,
        }
    }

    /// Like `new`, for a function of which the model reads some fields.
    pub fn with_fields<R: Several>(
        call: impl Fn(&Arguments<'_>) -> Option<R> + Send + Sync + 'static,
    ) -> Self {
        let mut shapes = Vec::new();
        R::describe(&mut shapes);
        let fields = Arc::new((shapes, OnceLock::new()));
        Self {
            outputs: fields.0.iter().map(|shape| shape.length).sum(),
            is_scalar: false,
            fields: Some(Arc::clone(&fields)),
            run: Arc::new(move |arguments, outputs| {
                let Some(result) = call(arguments) else {
                    return;
                };
                result.show(&mut |members| outputs.extend_from_slice(members));
                fields.1.get_or_init(|| {
                    let mut lengths = Vec::new();
                    result.show(&mut |members| lengths.push(members.len()));
                    lengths
                });
            }),
        }
    }

    /// Where a field is among the outputs, and whether it is a single number.
    pub(crate) fn field(&self, position: usize) -> Option<(Range<usize>, bool)> {
        let (shapes, seen) = self.fields.as_deref()?;
        let length = |k: usize| shapes[k].length.or_else(|| Some(seen.get()?[k]));
        let first: usize = (0..position).map(length).sum::<Option<_>>()?;
        Some((first..first + length(position)?, shapes[position].is_scalar))
    }

    /// Checks arguments that end at these places, without running the function. Gives its operator
    /// if it is one of the library's losses.
    pub(crate) fn check(&self, plain: &[f64], ends: &[u32]) -> (Option<Misfit>, Option<Operator>) {
        let arguments = Arguments {
            numbers: &vec![Recorded::constant(0.0); plain.len()],
            plain,
            ends,
            loans: &Loans::new(),
            misfit: Cell::new(None),
            identity: Cell::new(None),
            allowed: Cell::new(ends.len().saturating_sub(1)),
        };
        (self.run)(&arguments, &mut Vec::new());
        let losses = [
            (huber::<Recorded>.type_id(), Operator::Huber),
            (cauchy::<Recorded>.type_id(), Operator::Cauchy),
        ];
        let loss = losses
            .into_iter()
            .find(|loss| arguments.identity.get() == Some(loss.0));
        (arguments.misfit.get(), loss.map(|loss| loss.1))
    }

    /// Runs the function on numbers that are constants or inputs of the recording.
    pub(crate) fn record(
        &self,
        recording: &mut Recording,
        (numbers, plain): (&[Recorded], &[f64]),
        ends: &[u32],
    ) {
        let arguments = Arguments {
            numbers,
            plain,
            ends,
            loans: &Loans::new(),
            misfit: Cell::new(None),
            identity: Cell::new(None),
            allowed: Cell::new(ends.len()),
        };
        recording.record(|outputs| (self.run)(&arguments, outputs));
    }
}

impl fmt::Debug for Function {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Function").finish_non_exhaustive()
    }
}
