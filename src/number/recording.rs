//! The record of one run of a function: its formula, and the constants that it used as data.

use std::cell::RefCell;
use std::cmp::Ordering;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use crate::formula::{Formula, Guard, Id, Operation};

/// The operation of a number that depends on no input.
const CONSTANT: Id = Id::MAX;

/// A number whose operations are recorded.
#[derive(Clone, Copy)]
pub struct Recorded {
    pub(crate) value: f64,
    /// Its operation, below the run that tells it from a number that was kept, or sent to another
    /// thread. A struct of two fields is passed in registers.
    mark: u64,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Recording {
    /// The inputs are its first operations.
    pub formula: Formula,
    /// No constant is part of the formula, so that runs on other data have the same one.
    pub data: Vec<f64>,
    /// If set, the outcomes of the model's first comparisons, whatever the values; the rest are `Less`.
    pub script: Option<Vec<Ordering>>,
    /// Whether a user's function made one of the comparisons in the guards.
    pub has_compared: bool,
    /// Whether it took the plain value of a number that varies, so that it holds at one point only.
    pub(super) has_read_value: bool,
    pub(super) has_detached: bool,
    /// Whether the run only looks for the function's shape, so that no black box need be opened.
    pub is_probe: bool,
    pub black_box: Option<&'static str>,
    results: Vec<Recorded>,
    run: u32,
}

thread_local! {
    static CURRENT: RefCell<Recording> = RefCell::default();
}

/// Counts the looks at a number outside its run, as on another thread, which no guard records.
static STRAY_LOOKS: AtomicU32 = AtomicU32::new(0);

impl Recorded {
    #[inline]
    pub(crate) fn constant(value: f64) -> Self {
        Self::new(value, CONSTANT, 0)
    }

    #[inline]
    fn new(value: f64, id: Id, run: u32) -> Self {
        let mark = u64::from(run) << 32 | u64::from(id);
        Self { value, mark }
    }

    #[inline]
    pub(crate) fn is_constant(self) -> bool {
        self.mark as Id == CONSTANT
    }

    /// Records an operation on these numbers, unless they are all constants.
    #[inline(always)]
    pub(super) fn of<const N: usize>(
        operands: [Self; N],
        value: f64,
        operation: impl FnOnce(&mut Recording, [Id; N]) -> Operation,
    ) -> Self {
        if operands.iter().all(|operand| operand.is_constant()) {
            return Self::constant(value);
        }
        Recording::current(|recording| {
            if !operands.iter().all(|&operand| recording.owns(operand)) {
                return Self::constant(f64::NAN);
            }
            let mut ids = [0; N];
            for (id, operand) in ids.iter_mut().zip(&operands) {
                *id = recording.id_of(*operand);
            }
            let operation = operation(recording, ids);
            Self::new(value, recording.formula.push(operation), recording.run)
        })
    }

    /// Lets the recording note that these numbers were looked at, if any of them varies.
    pub(super) fn look<T>(numbers: [Self; 2], note: impl FnOnce(&mut Recording) -> T) -> Option<T> {
        if numbers.iter().all(|number| number.is_constant()) {
            return None;
        }
        Recording::current(|recording| {
            if numbers.iter().all(|&number| recording.owns(number)) {
                return Some(note(recording));
            }
            STRAY_LOOKS.fetch_add(1, Relaxed);
            None
        })
    }
}

impl Recording {
    /// The recording that this thread is making.
    #[inline(always)]
    pub fn current<T>(look: impl FnOnce(&mut Self) -> T) -> T {
        // Unlike `with`, this is inlined.
        let found = CURRENT.try_with(|current| look(&mut current.borrow_mut()));
        found.expect("the thread still has its recording")
    }

    /// Forgets the last run, and keeps the storage.
    pub fn restart(&mut self) {
        static RUNS: AtomicU32 = AtomicU32::new(1);

        self.formula.clear();
        self.data.clear();
        (self.has_compared, self.has_read_value, self.black_box) = (false, false, None);
        self.has_detached = false;
        self.run = RUNS.fetch_add(1, Relaxed) | 1 << 31;
    }

    pub fn input(&mut self, value: f64) -> Recorded {
        let id = self
            .formula
            .push(Operation::Input(self.formula.inputs as u32));
        self.formula.inputs += 1;
        Recorded::new(value, id, self.run)
    }

    /// Records what `function` does with the inputs. It lists its outputs.
    pub fn record(&mut self, function: impl FnOnce(&mut Vec<Recorded>)) {
        let (mut results, looks) = (std::mem::take(&mut self.results), STRAY_LOOKS.load(Relaxed));
        results.clear();
        Self::current(|current| std::mem::swap(current, self));
        function(&mut results);
        Self::current(|current| std::mem::swap(current, self));
        self.has_read_value |= STRAY_LOOKS.load(Relaxed) != looks;
        for result in &mut results {
            if !self.owns(*result) {
                *result = Recorded::constant(f64::NAN);
            }
            let id = self.id_of(*result);
            self.formula.outputs.push(id);
        }
        (self.results, self.formula.data) = (results, self.data.len());
    }

    /// The values of the outputs in that run.
    pub fn values(&self) -> impl Iterator<Item = f64> {
        self.results.iter().map(|result| result.value)
    }

    #[inline]
    fn owns(&self, number: Recorded) -> bool {
        (number.mark >> 32) as u32 == self.run || number.is_constant()
    }

    #[inline(always)]
    fn id_of(&mut self, number: Recorded) -> Id {
        if !number.is_constant() {
            return number.mark as Id;
        }
        self.data.push(number.value);
        self.formula
            .push(Operation::Datum(self.data.len() as u32 - 1))
    }

    pub(super) fn guard(&mut self, sides: [Recorded; 2], order: Option<Ordering>) {
        let sides = sides.map(|side| self.id_of(side));
        self.formula.guards.push(Guard { sides, order });
    }

    /// Whether the formula and the data hold wherever the guards do.
    pub fn is_lasting(&self) -> bool {
        !self.has_read_value && !self.has_detached && self.black_box.is_none()
    }

    /// Whether a derivative may have been dropped, and not on purpose.
    pub fn is_suspect(&self) -> bool {
        self.has_read_value && !self.has_detached && self.black_box.is_none()
    }

    /// Whether a user's function takes the same steps at every point.
    pub fn is_straight(&self) -> bool {
        self.is_lasting() && !self.has_compared
    }
}
