//! Symbols and statements.

use std::ops;

use proc_macro2::Ident;

use super::{Clause, Expr, Kind};
use crate::tokens::Token;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Variable,
    Parameter,
    Let,
    Part,
}

pub struct Symbol {
    pub name: Ident,
    pub role: Role,
    pub kind: Kind,
    pub extent: Extent,
    pub field: Field,
    /// Whether it is no field of the results, so that its value alone tells its shape.
    pub is_inner: bool,
    /// The field that it is of the `let` of its name, such as `.duty`; empty for all else.
    pub suffix: String,
    /// For such a field that is among the results, the number of axes that its uses show.
    pub result_rank: Option<usize>,
}

/// Where a symbol gets its shape.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Extent {
    /// From its axes, if it has any.
    Declared,
    /// From its value, which is a vector.
    Vector,
    /// From its value, which may be a vector or a number.
    Open,
}

/// The type of a name among the results.
#[derive(Clone, Default)]
pub struct Field {
    /// The number of axes.
    pub rank: usize,
    /// Those that may have keys, as positions in [`Model::open_axes`].
    pub open_axes: Vec<usize>,
    /// Whether a filter or an earlier index decides which members it has.
    pub is_sparse: bool,
    /// The name of a norm that is the only sign of a vector. If the user has a function of that
    /// name, this is a single number.
    pub unless_own: Option<&'static str>,
    /// The number of axes where `tr_model::functions` is imported, if that changes it.
    pub imported_rank: Option<usize>,
}

/// An axis of which only the compiler can tell whether it is a range.
pub struct OpenAxis<'a> {
    pub tokens: &'a [Token],
    /// Whether its pattern is more than a name, or its source uses another index.
    pub is_surely_keyed: bool,
    /// Whether its source is Rust that uses nothing of the model.
    pub is_plain: bool,
}

/// A `var`, `param`, `let` or `part`.
#[derive(Clone)]
pub struct Declaration<'a> {
    pub symbol: usize,
    pub target: &'a [Token],
    /// A `for` for each axis, and the filters.
    pub axes: Vec<Clause<'a>>,
    pub values: Vec<Assignment<'a>>,
    /// That of its symbol.
    pub suffix: String,
    pub is_symmetric: bool,
    /// The type of a part, if the text tells it.
    pub model: &'a [Token],
    /// Whether it is a `let` that uses its own members.
    pub is_recursive: bool,
}

#[derive(Clone)]
pub struct Assignment<'a> {
    pub setting: Setting,
    pub value: Expr<'a>,
    /// Whether the value is given for all members at once.
    pub is_whole: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Setting {
    Lower,
    Upper,
    Start,
    Definition,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Relation {
    AtMost,
    AtLeast,
    Equal,
}

#[derive(Clone)]
pub struct Constraint<'a> {
    pub name: Option<&'a Ident>,
    /// The comparison, without name and loops.
    pub tokens: &'a [Token],
    /// Two, or three for a range.
    pub sides: Vec<Expr<'a>>,
    pub relation: Relation,
    /// Those of the blocks around it, those after its name, and those after it.
    pub clauses: Vec<Clause<'a>>,
    /// The clauses that give its keys.
    pub axes: ops::Range<usize>,
    pub field: Field,
    /// If it complements the constraint before it, the gaps of both, and the slope of the first in
    /// its left side. `tokens` is then the pair.
    pub gaps: Option<([Expr<'a>; 2], f64)>,
}

pub struct Start<'a> {
    pub tokens: &'a [Token],
    pub target: Expr<'a>,
    pub value: Expr<'a>,
    pub clauses: Vec<Clause<'a>>,
}

#[derive(Default)]
pub struct Model<'a> {
    pub symbols: Vec<Symbol>,
    /// In the order of the symbols; the variables of the short form have none.
    pub declarations: Vec<Declaration<'a>>,
    /// With whether it is maximised.
    pub objective: Option<(bool, Expr<'a>)>,
    pub constraints: Vec<Constraint<'a>>,
    pub starts: Vec<Start<'a>>,
    pub open_axes: Vec<OpenAxis<'a>>,
    /// Each `^` that is exclusive-or, with its operands.
    pub warnings: Vec<&'a [Token]>,
}

impl<'a> Model<'a> {
    pub fn parts(&self) -> impl Iterator<Item = &Declaration<'a>> {
        self.declarations
            .iter()
            .filter(|own| self.symbols[own.symbol].role == Role::Part)
    }
}

impl Field {
    pub fn has_keys(&self) -> bool {
        self.is_sparse || !self.open_axes.is_empty()
    }
}

impl Constraint<'_> {
    /// Whether a side is a vector for certain.
    pub fn is_array(&self) -> bool {
        self.sides.iter().any(|side| side.array.is_some())
    }

    /// Whether each of its keys has rows that count from zero.
    pub fn is_numbered(&self) -> bool {
        self.is_array() || self.axes.end < self.clauses.len()
    }

    /// Whether the variables stand on the right alone.
    pub fn is_reversed(&self) -> bool {
        self.gaps.is_none()
            && matches!(&self.sides[..], [a, b] if a.kind < Kind::Variable && b.kind == Kind::Variable)
    }

    /// Whether it is a range with variables in an end.
    pub fn is_paired(&self) -> bool {
        matches!(&self.sides[..], [a, _, b] if a.kind.max(b.kind) == Kind::Variable)
    }
}
