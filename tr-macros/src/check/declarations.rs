//! `var`, `param`, `let` and `part`.

use syn::Result;

use super::Scope;
use super::fields::{Share, Single};
use super::recursion::is_recursive;
use super::statements::START;
use super::vectors::Evidence;
use crate::parse::Declared;
use crate::syntax::{
    ALGEBRA, Assignment, Clause, Declaration, Expr, Extent, Field, Kind, Role, Setting, loops,
};
use crate::tokens::{Token, any, fail};

const BOUND: &str = "a bound cannot depend on a variable; write it as a constraint of its own";

impl<'a> Scope<'a> {
    /// In the order of the symbols.
    pub fn declarations(
        &mut self,
        singles: &[Single<'a>],
        evidence: &Evidence,
    ) -> Result<Vec<Declaration<'a>>> {
        // A `let` may use a family that is declared after it, so all axes are looked at first.
        for (symbol, Single { declared, .. }) in singles.iter().enumerate() {
            self.symbols[symbol].field = self.field_of(&declared.axes);
        }
        let mut declarations = Vec::new();
        // What a `let` depends on must be known before anything that uses it is read.
        for reads_lets in [true, false] {
            for (symbol, single) in singles.iter().enumerate() {
                if (single.declared.role == Role::Let) == reads_lets {
                    self.horizon = if reads_lets { symbol } else { usize::MAX };
                    declarations.push(self.declaration(symbol, single, evidence)?);
                }
            }
        }
        self.horizon = usize::MAX;
        declarations.sort_by_key(|declaration| declaration.symbol);
        Ok(declarations)
    }

    pub(super) fn declaration(
        &mut self,
        symbol: usize,
        Single { declared, share }: &Single<'a>,
        evidence: &Evidence,
    ) -> Result<Declaration<'a>> {
        self.defining = (declared.role != Role::Variable).then_some(symbol);
        let (outer, mut axes) = (self.mark(), Vec::new());
        self.axes(&declared.axes, &mut axes)?;
        let is_recursive = matches!(share, Share::Whole) && self.begin_recursion(symbol, declared);
        let mut values = Vec::new();
        for &(setting, tokens) in &declared.values {
            if declared.role == Role::Part {
                values.push(Assignment {
                    setting,
                    value: self.part_value(tokens)?,
                    is_whole: false,
                });
                continue;
            }
            let mut value = share.of(self.expression(tokens, &declared.target[0])?)?;
            let is_field = matches!(share, Share::Field(..));
            let is_whole =
                !axes.is_empty() && !is_recursive && !is_field && !self.uses_local(tokens, 0);
            if self.symbols[symbol].is_inner && axes.is_empty() {
                if value.may_be_array() {
                    self.symbols[symbol].extent = Extent::Open;
                }
            } else if declared.role == Role::Let && axes.is_empty() {
                self.shape_let(symbol, &value, evidence);
            } else if !is_whole && !has_unnamed_tail(&axes) {
                value = value.scalar()?;
            }
            match (declared.role, setting) {
                (Role::Let, _) => self.symbols[symbol].kind = value.kind,
                (Role::Parameter, _) if !value.is_data() => {
                    let advice = "write `let` for what follows from others";
                    return fail(tokens, format!("a parameter starts from data; {advice}"));
                }
                (_, Setting::Start) => self.refuse_variables(&value, START)?,
                _ => self.refuse_variables(&value, BOUND)?,
            }
            values.push(Assignment {
                setting,
                value,
                is_whole,
            });
        }
        self.leave(outer, &mut axes);
        self.defining = None;
        Ok(Declaration {
            symbol,
            target: declared.target,
            axes,
            values,
            suffix: self.symbols[symbol].suffix.clone(),
            is_symmetric: declared.is_symmetric,
            model: match declared.role {
                Role::Part => self.part_type(declared)?,
                _ => &[],
            },
            is_recursive,
        })
    }

    /// Lets a definition see its own name, if it is a recursion.
    fn begin_recursion(&mut self, symbol: usize, declared: &Declared<'a>) -> bool {
        let name = &declared.target[0];
        let is_argument = binds(self.arguments.unwrap_or_default(), name);
        let (Role::Let, &[(_, value)]) = (declared.role, &declared.values[..]) else {
            return false;
        };
        if declared.axes.is_empty() || is_argument || !is_recursive(name, &declared.axes, value) {
            return false;
        }
        self.symbols[symbol].kind =
            match (self.variable_mention(value), self.varying_mention(value)) {
                (Some(_), _) => Kind::Variable,
                (_, Some(_)) => Kind::Parametric,
                _ => Kind::Data,
            };
        (self.defining, self.horizon) = (None, self.horizon.max(symbol + 1));
        true
    }

    /// Gives a `let` without axes the shape of its value.
    fn shape_let(&mut self, symbol: usize, value: &Expr<'a>, evidence: &Evidence) {
        let uses = evidence.get(&symbol).filter(|_| value.may_be_array());
        let is_used_as_matrix = matches!(uses, Some(Some(name)) if ALGEBRA.contains(name));
        let is_used_as_vector = uses.is_some() && !is_used_as_matrix;
        let [rank, imported_rank] =
            [false, true].map(|is_imported| self.rank_of(value, is_imported));
        let imported_rank = match imported_rank {
            0 if is_used_as_matrix => Some(if uses == Some(&Some("diag")) { 1 } else { 2 }),
            _ => Some(imported_rank).filter(|&own| own != rank && own > 0),
        };
        let (extent, rank) = match value.array {
            Some(_) => (Extent::Vector, rank.max(1)),
            None if is_used_as_vector => (Extent::Open, 1),
            None if is_used_as_matrix || value.is_likely_array() => (Extent::Open, rank),
            None => return,
        };
        let unless_own = match evidence.get(&symbol) {
            _ if extent == Extent::Vector || imported_rank.is_some() || is_used_as_matrix => None,
            Some(&norm) => norm,
            None => self.deciding_norm(value),
        };
        self.symbols[symbol].field = Field {
            rank,
            unless_own,
            imported_rank,
            ..self.keys_of(value).unwrap_or_default()
        };
        self.symbols[symbol].extent = extent;
    }
}

/// Whether one of the arguments of a header, or a part of its pattern, has this name.
fn binds(arguments: &[Token], name: &Token) -> bool {
    arguments.windows(2).any(|pair| {
        let is_bound = |tokens: &[Token], at: usize| {
            tokens[at].text == name.text && !tokens.get(at + 1).is_some_and(|next| next.is(":"))
        };
        pair[1].is(":") && any(&pair[..1], &is_bound)
    })
}

/// Whether the last axis has no name, so that a vector can fill it.
fn has_unnamed_tail(axes: &[Clause<'_>]) -> bool {
    loops(axes)
        .last()
        .is_some_and(|axis| axis.pattern.is_empty())
}
