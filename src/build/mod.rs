//! Builds the graph of a model from the static programs that the macro writes.
//!
//! A program is a list of [`Op`]s for a stack machine. Loops and Rust data stay in the user's
//! code, which hands their results to the program as arguments.

mod adapters;
mod assembly;
mod budget;
mod builder;
mod faults;
mod machine;

pub use adapters::arguments::{
    Callee, Slot, built_in, choose, constant, no_function, no_item, rank_of, varying,
};
pub use adapters::axes::AxisKind;
pub use adapters::data::{Data, as_number, real};
pub use adapters::figure::Figure;
pub use adapters::imported::{InScope, Named, When, Which};
pub use adapters::parts::{Name, Numbers, Part, inside, numbers};
pub use adapters::probes::{Peek, Probe};
pub(crate) use assembly::epigraphs::reformulate;
pub use assembly::kinks::Kink;
pub use builder::Builder;
pub use machine::loops::Loop;
pub use machine::matrices::Algebra;
pub use machine::program::{Op, Relation, Setting};
pub use machine::selection::Pick;
pub use machine::sharing::Callsign;

pub use crate::keys::{Integer, Whole};

/// The traits whose methods generated code calls, without their names.
pub mod methods {
    pub use super::adapters::arguments::{
        IsData as _, IsFunction as _, IsNotData as _, Settle as _,
    };
    pub use super::adapters::axes::{KeyedAxis as _, NoAxis as _, RangedAxis as _};
    pub use super::adapters::figure::Power as _;
    pub use super::adapters::hidden::Hidden as _;
    pub use super::adapters::imported::{NotImported as _, Own as _};
    pub use super::adapters::operands::{
        NumberOperand as _, OtherOperand as _, PrimitiveOperand as _,
    };
    pub use super::adapters::probes::{
        AsGiven as _, Borrowed as _, Checked as _, Grid as _, Nested as _, Numeric as _,
        Opaque as _, Printable as _, Unchecked as _,
    };
}
