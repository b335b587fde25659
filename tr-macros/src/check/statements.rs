//! Reads the statements in an order in which each finds what it needs.

use syn::Result;

use super::Scope;
use super::fields::singles;
use super::vectors::{Evidence, indexed_lets, rank_fields, reduced_lets};
use crate::parse::{Form, Outline, Statement, body_and_clauses, comparison, complementary};
use crate::quotation::Sites;
use crate::syntax::{
    Clause, Constraint, Expr, Field, Kind, Model, Node, Relation, Role, Start, loops,
};
use crate::tokens::{Token, fail, items, visit};

pub const START: &str = "a start cannot depend on a variable";

/// Whether a `let` of Rust data is a vector shows only in its uses, so a model may be read twice.
pub fn check<'a>(outline: &Outline<'a>) -> Result<(Model<'a>, Sites)> {
    let mut evidence = Evidence::new();
    let first = read(outline, &mut evidence)?;
    if reduced_lets(&first.0, &mut evidence) {
        return read(outline, &mut evidence);
    }
    Ok(first)
}

fn read<'a>(outline: &Outline<'a>, evidence: &mut Evidence) -> Result<(Model<'a>, Sites)> {
    let declared = outline
        .statements
        .iter()
        .filter_map(|statement| match &statement.form {
            Form::Declaration(declared) => Some(declared),
            _ => None,
        });
    let declared = declared.map(|declared| singles(declared, outline.body));
    let declared: Vec<_> = declared
        .collect::<Result<Vec<_>>>()?
        .into_iter()
        .flatten()
        .collect();
    let mut scope = Scope {
        is_short: declared
            .iter()
            .all(|single| !matches!(single.declared.role, Role::Variable | Role::Part)),
        body: outline.body,
        arguments: outline.header.as_ref().map(|header| header.arguments),
        ..Scope::default()
    };
    for single in &declared {
        scope.declare_single(single)?;
        for axis in single.declared.axes.iter().filter(|axis| axis.len() == 1) {
            *scope.iterated.entry(&axis[0].text).or_default() += 1;
        }
    }
    scope.resolve(outline)?;
    visit(outline.body, &mut |tokens, at| {
        if at > 0 && tokens[at - 1].is("in") {
            *scope.iterated.entry(&tokens[at].text).or_default() += 1;
        }
    });
    indexed_lets(&scope, outline, evidence);

    let mut model = Model {
        declarations: scope.declarations(&declared, evidence)?,
        ..Model::default()
    };
    for statement in &outline.statements {
        let (keyword, rest) = (&statement.tokens[0], &statement.tokens[1..]);
        match statement.form {
            Form::Declaration(_) => {}
            Form::Objective(_) if model.objective.is_some() => {
                return keyword.fail("a model has at most one objective; add the two into one");
            }
            Form::Objective(maximize) => {
                model.objective = Some((maximize, scope.expression(rest, keyword)?.scalar()?));
            }
            Form::Start => model.starts.push(scope.start(statement, rest)?),
            Form::Constraint(label, body) => {
                let name = label.first().and_then(Token::ident);
                if scope
                    .symbols
                    .iter()
                    .any(|own| own.role == Role::Part && Some(&own.name) == name)
                {
                    return keyword.fail(format!(
                        "a part is named `{}` too; give this constraint another name",
                        keyword.text
                    ));
                }
                if name.is_some() && model.constraints.iter().any(|known| known.name == name) {
                    let (name, advice) = (&keyword.text, "give this one another name");
                    return keyword.fail(format!("two constraints are named `{name}`; {advice}"));
                }
                model
                    .constraints
                    .extend(scope.constraints(statement, label, body)?);
            }
        }
    }
    rank_fields(&mut scope, declared.len(), evidence);
    (model.symbols, model.open_axes, model.warnings) =
        (scope.symbols, scope.open_axes, scope.warnings);
    Ok((model, scope.sites))
}

impl<'a> Scope<'a> {
    pub fn refuse_variables(&self, value: &Expr<'a>, message: &str) -> Result<()> {
        match self.variable_mention(value.tokens) {
            _ if value.kind < Kind::Variable => Ok(()),
            Some(name) => name.fail(message),
            None => fail(value.tokens, message),
        }
    }

    fn sides(&mut self, pieces: &[&'a [Token]]) -> Result<Vec<Expr<'a>>> {
        pieces
            .iter()
            .map(|side| self.expression(side, &side[0]))
            .collect()
    }

    /// One constraint, or the two that `complements` joins.
    fn constraints(
        &mut self,
        statement: &Statement<'a>,
        label: &'a [Token],
        body: &'a [Token],
    ) -> Result<Vec<Constraint<'a>>> {
        let (tokens, trailing) = body_and_clauses(body);
        if tokens.is_empty() {
            return body[0].fail("a loop follows its constraint: `w[i] >= 0 for i in 0..n`");
        }
        let (whole, halves) = (tokens, complementary(tokens));
        for half in halves.into_iter().flatten() {
            if !matches!(comparison(half)?, (sides, relation) if sides.len() == 2 && relation != Relation::Equal)
            {
                let usage =
                    "`complements` joins two inequalities, as in `a >= 0 complements b >= 0`";
                return fail(if half.is_empty() { whole } else { half }, usage);
            }
        }
        let tokens = halves.map_or(whole, |halves| halves[0]);
        let (pieces, relation) = comparison(tokens)?;
        let (outer, mut clauses) = (self.mark(), Vec::new());
        self.enclose(statement, &mut clauses)?;
        let mut axes = clauses.len()..clauses.len();
        let mut field = Field::default();
        if let Some(list) = label.get(1) {
            if list.inner.is_empty() {
                return list.fail("expected the keys of the rows, such as `i in 0..n`");
            }
            if loops(&clauses).next().is_some() {
                return list.fail("the keys would repeat in each pass of the block; give the block's loop among them");
            }
            field = self.axes(&items(&list.inner)?, &mut clauses)?;
            axes.end = clauses.len();
        }
        self.clauses(trailing, halves.is_some(), &mut clauses)?;
        let sides = self.sides(&pieces)?;
        let other = halves.map(|halves| comparison(halves[1])).transpose()?;
        let other = other
            .map(|(pieces, relation)| self.sides(&pieces).map(|sides| (sides, relation)))
            .transpose()?;
        self.leave(outer, &mut clauses);
        if sides.len() == 1 {
            let usage = "expected a constraint with `=`, `<=` or `>=`, \
                         or a statement that starts with `min`, `max`, `var`, `let`, `param` or `start`";
            return fail(tokens, usage);
        }
        if self.is_short && sides.iter().all(Expr::is_data) && clauses.is_empty() {
            let advice = "without `var`, the variables are `x1`, `x2`, …";
            return fail(tokens, format!("this constraint has no variable; {advice}"));
        }
        let is_filter = |clause: &&Clause<'_>| matches!(clause, Clause::If(_));
        if !axes.is_empty() {
            axes.end += clauses[axes.end..].iter().take_while(is_filter).count();
        }
        let name = label.first().and_then(Token::ident);
        let mut constraint = Constraint {
            name,
            tokens,
            sides,
            relation,
            clauses,
            axes,
            field,
            gaps: None,
        };
        let is_repeated = loops(&constraint.clauses[..constraint.axes.start])
            .next()
            .is_some();
        if constraint.axes.is_empty() && !is_repeated && trailing.is_empty() {
            let inherited = constraint.sides.iter().find_map(|side| self.keys_of(side));
            constraint.field = Field {
                rank: 0,
                ..inherited.unwrap_or_default()
            };
        }
        constraint.field.rank += usize::from(is_repeated || constraint.is_numbered());
        let second = halves.zip(other).map(|(halves, (sides, relation))| {
            let gaps = [
                gap(&constraint.sides, constraint.relation, halves[0]),
                gap(&sides, relation, halves[1]),
            ];
            Constraint {
                name: None,
                tokens: whole,
                sides,
                relation,
                clauses: constraint.clauses.clone(),
                axes: 0..0,
                field: Field {
                    rank: constraint.field.rank,
                    ..Field::default()
                },
                gaps: Some((gaps, slope(constraint.relation))),
            }
        });
        Ok([constraint].into_iter().chain(second).collect())
    }

    fn start(&mut self, statement: &Statement<'a>, body: &'a [Token]) -> Result<Start<'a>> {
        let (tokens, trailing) = body_and_clauses(body);
        let usage = "a start reads `start name = value`, where the name is a variable";
        let (pieces, relation) = comparison(tokens)?;
        if pieces.len() != 2 || relation != Relation::Equal {
            return fail(body, usage);
        }
        let (outer, mut clauses) = (self.mark(), Vec::new());
        self.enclose(statement, &mut clauses)?;
        self.clauses(trailing, false, &mut clauses)?;
        let mut sides = self.sides(&pieces)?;
        self.leave(outer, &mut clauses);
        let (value, target) = (sides.remove(1), sides.remove(0));
        match target.node {
            Node::Variables | Node::Held(_) => {}
            Node::Scalar(symbol)
            | Node::Member(symbol, _)
            | Node::Family(symbol)
            | Node::Part(symbol, _)
                if self.symbols[symbol].role == Role::Variable => {}
            _ => return fail(target.tokens, usage),
        }
        self.refuse_variables(&value, START)?;
        Ok(Start {
            tokens,
            target,
            value,
            clauses,
        })
    }
}

/// The slope of an inequality's gap in its left side.
fn slope(relation: Relation) -> f64 {
    if relation == Relation::AtLeast {
        1.0
    } else {
        -1.0
    }
}

fn gap<'a>(sides: &[Expr<'a>], relation: Relation, tokens: &'a [Token]) -> Expr<'a> {
    let terms = [slope(relation), -slope(relation)]
        .into_iter()
        .zip(sides.iter().cloned());
    Expr::memberwise(Node::Sum(terms.collect()), tokens)
}
