//! What can be told of the shape of an expression without the types of its data.

use std::collections::BTreeMap;

use proc_macro2::Delimiter;

use super::{Meaning, Scope};
use crate::parse::{Form, Outline};
use crate::syntax::{
    Clause, Expr, Extent, Factor, Field, IndexForm, Kind, Model, NORMS, Node, Reduction, Role,
};
use crate::tokens::{items, visit};

/// The `let`s without axes that are used as vectors, each with the name of a norm or a function of
/// matrices if that is its only such use.
pub type Evidence = BTreeMap<usize, Option<&'static str>>;

/// Notes the `let`s that are given an index.
pub fn indexed_lets(scope: &Scope<'_>, outline: &Outline<'_>, evidence: &mut Evidence) {
    for statement in &outline.statements {
        // In its own definition, the name of a `let` still means the Rust value.
        let own = match &statement.form {
            Form::Declaration(declared) => declared.target[0].text.as_str(),
            _ => "",
        };
        visit(statement.tokens, &mut |tokens, at| {
            if let Some(Meaning::Symbol(symbol)) = scope.look_up(tokens, at)
                && tokens.get(at + 1).is_some_and(|next| next.is_index())
                && !tokens[at].is(own)
            {
                evidence.insert(symbol, None);
            }
        });
    }
}

/// Gives the fields among the first so many symbols, which stand in no block, their axes as results.
pub fn rank_fields(scope: &mut Scope<'_>, symbols: usize, evidence: &Evidence) {
    let mut ranks: Vec<_> = (0..symbols)
        .map(|symbol| usize::from(evidence.contains_key(&symbol)))
        .collect();
    visit(scope.body, &mut |tokens, at| {
        if let Some(Meaning::Fields(first, end)) = scope.look_up(tokens, at)
            && let Ok((symbol, [_, brackets], _)) = scope.field_named(first..end, &tokens[at..])
            && let Some(rank) = ranks.get_mut(symbol)
        {
            let indices = brackets.iter().flat_map(|list| match &list.inner[..] {
                [tuple] => items(tuple.inside(Delimiter::Parenthesis).unwrap_or(&list.inner)),
                pieces => items(pieces),
            });
            *rank = indices.flatten().count().max(*rank);
        }
    });
    for (symbol, rank) in scope.symbols.iter_mut().zip(ranks) {
        symbol.result_rank = (!symbol.suffix.is_empty()).then_some(rank);
    }
}

/// Notes the `let`s without which a reduction or a range between variables would have no vector, and those that they
/// are made of. Returns whether any is new.
pub fn reduced_lets(model: &Model<'_>, evidence: &mut Evidence) -> bool {
    let known = evidence.len();
    let mut finder = Finder { model, evidence };
    let values = model
        .declarations
        .iter()
        .flat_map(|own| &own.values)
        .map(|own| &own.value);
    let clauses = model.constraints.iter().flat_map(|own| &own.clauses);
    let in_blocks = clauses.filter_map(|clause| match clause {
        Clause::Let(declaration) => Some(&declaration.values[0].value),
        _ => None,
    });
    let sides = model
        .constraints
        .iter()
        .flat_map(|own| &own.sides)
        .chain(in_blocks);
    for expr in values
        .chain(sides)
        .chain(model.objective.iter().map(|own| &own.1))
    {
        finder.search(expr);
    }
    for range in model
        .constraints
        .iter()
        .filter(|own| own.is_paired() && !own.is_array())
    {
        finder.expect_vector(&range.sides[1], None);
    }
    for declaration in model.declarations.iter().rev() {
        if declaration.axes.is_empty()
            && let Some(&norm) = finder.evidence.get(&declaration.symbol)
        {
            declaration
                .values
                .iter()
                .for_each(|own| finder.expect_vector(&own.value, norm));
        }
    }
    evidence.len() > known
}

struct Finder<'m, 'a> {
    model: &'m Model<'a>,
    evidence: &'m mut Evidence,
}

impl Finder<'_, '_> {
    fn search(&mut self, expr: &Expr<'_>) {
        if let Node::Contract(name, arguments) = &expr.node {
            for argument in arguments {
                // `dot(r*c, w)` is whole with a number for `r`.
                if !["dot", "quad"].contains(name) || argument.operands().is_empty() {
                    self.expect_vector(argument, NORMS.into_iter().find(|norm| norm == name));
                    self.expect_field(argument);
                }
            }
        }
        if let Node::Unpacked(vector, ..) = &expr.node {
            self.expect_field(vector);
        }
        // The other two also take single numbers.
        if let Node::UserCall(call) = &expr.node
            && call
                .algebra
                .is_some_and(|name| !["inv", "concat"].contains(&name))
        {
            call.numbers()
                .for_each(|argument| self.expect_vector(argument, call.algebra));
        }
        expr.children()
            .into_iter()
            .for_each(|child| self.search(child));
    }

    fn expect_vector(&mut self, expr: &Expr<'_>, norm: Option<&'static str>) {
        if expr.array.is_some() {
            return;
        }
        let leaves = expr.leaves();
        for leaf in &leaves {
            if let Node::Scalar(symbol) | Node::Family(symbol) = leaf.node
                && (leaf.kind == Kind::Variable || leaves.len() == 1)
                && self.is_undecided(symbol)
            {
                let known = self.evidence.entry(symbol).or_insert(norm);
                *known = known.and(norm);
            }
        }
    }

    fn expect_field(&mut self, expr: &Expr<'_>) {
        if let [only] = expr.leaves()[..]
            && let Node::Part(symbol, _) = only.node
            && !self.model.symbols[symbol].suffix.is_empty()
        {
            self.evidence.insert(symbol, None);
        }
    }

    fn is_undecided(&self, symbol: usize) -> bool {
        self.model.symbols[symbol].role == Role::Let
            && !self.model.symbols[symbol].is_inner
            && {
                let declaration = &self.model.declarations[symbol];
                let value = &declaration.values[0].value;
                let holds_let = |leaf: &&Expr<'_>| matches!(leaf.node, Node::Scalar(inner) if self.model.symbols[inner].role == Role::Let);
                declaration.axes.is_empty()
                    && (value.may_be_array() || value.leaves().iter().any(holds_let))
            }
    }
}

impl<'a> Scope<'a> {
    /// The number of axes that an expression has if its Rust data are numbers or vectors, or
    /// matrices where they multiply a vector. Functions of matrices count if they are imported.
    pub fn rank_of(&self, expr: &Expr<'a>, is_imported: bool) -> usize {
        let ranges = |indices: &[crate::syntax::Index<'_>]| {
            indices
                .iter()
                .filter(|index| matches!(index.form, IndexForm::Range(_)))
                .count()
        };
        match &expr.node {
            Node::Family(symbol) => {
                let field = &self.symbols[*symbol].field;
                field
                    .imported_rank
                    .filter(|_| is_imported)
                    .unwrap_or(field.rank)
            }
            Node::UserCall(call) if is_imported => {
                let most = call
                    .numbers()
                    .map(|own| self.rank_of(own, true))
                    .max()
                    .unwrap_or(0);
                match call.algebra {
                    Some("diag") if most == 2 => 1,
                    Some("transpose" | "inv" | "diag") => 2,
                    Some("hadamard" | "concat") => most.max(1),
                    _ => 0,
                }
            }
            Node::Part(symbol, indices) => {
                ranges(indices)
                    + self.symbols[*symbol]
                        .field
                        .rank
                        .saturating_sub(indices.len())
            }
            Node::DataPart(_, _, indices) | Node::Pick(_, indices) => ranges(indices),
            Node::Reduce(Reduction::Sum, body, _) => self.rank_of(body, is_imported),
            Node::List(members) => {
                1 + usize::from(members.iter().any(|member| member.array.is_some()))
            }
            Node::Product(factors) => {
                let times = factors.iter().filter(|factor| factor.0 == Factor::Times);
                let ranks: Vec<_> = times
                    .map(|factor| self.rank_of(&factor.1, is_imported))
                    .collect();
                let any = factors
                    .iter()
                    .map(|factor| self.rank_of(&factor.1, is_imported))
                    .max();
                ranks
                    .into_iter()
                    .rfind(|&rank| rank > 0)
                    .or(any)
                    .unwrap_or(0)
            }
            _ => {
                let ranks = expr
                    .operands()
                    .into_iter()
                    .map(|operand| self.rank_of(operand, is_imported));
                ranks.max().unwrap_or(usize::from(expr.array.is_some()))
            }
        }
    }

    /// The field of the first family with keys that an expression goes through.
    pub fn keys_of(&self, expr: &Expr<'a>) -> Option<Field> {
        expr.leaves().into_iter().find_map(|leaf| match leaf.node {
            Node::Family(symbol) => {
                Some(self.symbols[symbol].field.clone()).filter(Field::has_keys)
            }
            _ => None,
        })
    }

    /// The norm on which it depends whether the `let`s in `expr` are vectors.
    pub fn deciding_norm(&self, expr: &Expr<'a>) -> Option<&'static str> {
        expr.leaves().into_iter().find_map(|leaf| match leaf.node {
            Node::Family(symbol) => self.symbols[symbol].field.unless_own,
            _ => None,
        })
    }

    /// Whether a `let` in `expr` could turn out to be a vector.
    pub fn holds_let(&self, expr: &Expr<'a>) -> bool {
        expr.leaves().into_iter().any(|leaf| match leaf.node {
            Node::Scalar(symbol) => {
                let own = &self.symbols[symbol];
                own.role == Role::Let && own.extent == Extent::Declared && own.kind > Kind::Data
            }
            _ => false,
        })
    }
}
