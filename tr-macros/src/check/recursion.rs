//! Tells a `let` that uses its own members from one that hides Rust data of its name.
//!
//! The macro cannot see whether there is such data. But a recursion never needs the member that it
//! defines, and has a first member that needs no other.

use proc_macro2::Delimiter;

use super::scope::rust_bindings;
use crate::tokens::{Token, any, find, is_free_name, operator, split, visit};

struct Definition<'a> {
    name: &'a Token,
    /// What its axes bind.
    indices: Vec<&'a str>,
    /// The names that its value binds, through which a condition may depend on the indices.
    locals: Vec<&'a str>,
}

/// Whether `value` defines `name[axes]` by recursion.
pub fn is_recursive(name: &Token, axes: &[&[Token]], value: &[Token]) -> bool {
    let mut indices = Vec::new();
    for axis in axes {
        words(
            &axis[..find(axis, &["in"]).map_or(0, |(at, _)| at)],
            &mut indices,
        );
    }
    indices.sort_unstable();
    let mut locals = Vec::new();
    visit(value, &mut |tokens, at| {
        if at == 0 {
            locals.extend(rust_bindings(tokens).iter().map(|own| own.text.as_str()));
            // The pattern of an arm has no keyword before it.
            let arms = split(tokens, &["=>"]).0;
            for before in &arms[..arms.len() - 1] {
                words(
                    split(before, &[","]).0.last().unwrap_or(before),
                    &mut locals,
                );
            }
        }
    });
    let own = Definition {
        name,
        indices,
        locals,
    };
    let is_data = |tokens: &[Token], at: usize| {
        own.is_named(tokens, at) && !own.is_other_member(&tokens[at + 1..])
    };
    any(value, &|tokens, at| own.is_named(tokens, at))
        && !any(value, &is_data)
        && !own.is_always_used(value)
}

/// The tokens of some indices, without their brackets, commas and references.
fn words<'a>(tokens: &'a [Token], found: &mut Vec<&'a str>) {
    visit(tokens, &mut |tokens, at| {
        let is_word = tokens[at].delimiter().is_none() && !tokens[at].is_any(&["&", "*", ",", "_"]);
        found.extend(is_word.then_some(tokens[at].text.as_str()));
    });
}

impl Definition<'_> {
    fn is_named(&self, tokens: &[Token], at: usize) -> bool {
        let token = &tokens[at];
        token.text == self.name.text
            && token.context == self.name.context
            && is_free_name(tokens, at)
    }

    /// Whether the tokens after the name are indices, and not those of the member being defined.
    fn is_other_member(&self, rest: &[Token]) -> bool {
        let brackets = rest.iter().take_while(|token| token.is_index());
        let mut found = Vec::new();
        let mut indices = brackets
            .flat_map(|list| split(&list.inner, &[","]).0)
            .peekable();
        indices.peek().is_some()
            && indices.all(|index| {
                words(index, &mut found);
                found.sort_unstable();
                found != self.indices
            })
    }

    /// Whether a range or a filter can leave out all that a first member would use.
    fn may_be_empty(&self, clauses: &[Token]) -> bool {
        let is_index = |token: &Token| self.indices.contains(&token.text.as_str());
        let reaches_own = |tokens: &[Token], at: usize| {
            operator(&tokens[at..]) == "..="
                && tokens.get(at + 3).is_some_and(is_index)
                && tokens.get(at + 4).is_none_or(|next| !next.is("-"))
        };
        any(clauses, &|tokens, at| is_index(&tokens[at]))
            && !any(clauses, &reaches_own)
            && !self.is_window(clauses)
    }

    /// Whether this is one range with no filter, such as `t..n`, `t-2..t` or `0..t+1`, that holds
    /// something for a first member too.
    fn is_window(&self, clauses: &[Token]) -> bool {
        let range = &clauses[find(clauses, &["in"]).map_or(0, |(at, _)| at + 1)..];
        let is_index = |token: &Token| self.indices.contains(&token.text.as_str());
        let is_shifted = |end: &[Token], sign| matches!(end, [index, own, by] if is_index(index) && own.is(sign) && by.digits().is_some());
        let names = |end: &[Token], index: &&str| any(end, &|tokens, at| tokens[at].is(index));
        let adds_index = |from, to| {
            self.indices
                .iter()
                .any(|index| names(to, index) && !names(from, index))
        };
        match split(range, &["..", "..="]).0[..] {
            _ if find(range, &["for", "if"]).is_some() => false,
            [from, to] if from.first().is_some_and(is_index) && adds_index(from, to) => false,
            [[from], _] if is_index(from) => true,
            [from, to] if from.iter().all(|zero| zero.is("0")) => is_shifted(to, "+"),
            [from, _] => is_shifted(from, "-"),
            _ => false,
        }
    }

    /// Whether `tokens` ends in a branch that is taken for all members or for none.
    fn is_fixed_branch(&self, tokens: &[Token]) -> bool {
        let opens = |&at: &usize| tokens[at].is("if") && (at == 0 || !tokens[at - 1].is("else"));
        let may_vary = |tokens: &[Token], at: usize| {
            let mut names = self.indices.iter().chain(&self.locals);
            tokens[at].is_name() && names.any(|name| tokens[at].is(name))
        };
        let is_branch = |at: usize| {
            tokens[at].delimiter() == Some(Delimiter::Brace)
                && tokens.get(at + 1).is_none_or(|next| next.is("else"))
        };
        let is_fixed = |at: usize| is_branch(at) || !any(&tokens[at..=at], &may_vary);
        let first = (0..tokens.len()).rfind(opens);
        first.is_some_and(|first| (first..tokens.len()).all(is_fixed))
    }

    fn is_always_used(&self, tokens: &[Token]) -> bool {
        if find(tokens, &["for"]).is_some_and(|(at, _)| self.may_be_empty(&tokens[at..])) {
            return false;
        }
        if let [_, arms @ ..] = &split(tokens, &["=>"]).0[..]
            && !arms.is_empty()
        {
            return arms.iter().all(|arm| self.is_always_used(arm));
        }
        // Whether all branches so far of the `if` at hand use it.
        let mut branches = true;
        tokens.iter().enumerate().any(|(at, token)| {
            let next = tokens.get(at + 1);
            if let Some(list) = next.filter(|_| self.is_named(tokens, at)) {
                let indices = split(&list.inner, &[","]).0;
                return indices.iter().all(|index| {
                    find(index, &["..", "..="]).is_none() || !self.may_be_empty(index)
                });
            }
            let is_used = self.is_always_used(&token.inner);
            if token.delimiter() != Some(Delimiter::Brace) {
                return is_used;
            }
            if is_used && self.is_fixed_branch(&tokens[..=at]) {
                return true;
            }
            branches &= is_used;
            next.is_none_or(|next| !next.is("else")) && std::mem::replace(&mut branches, true)
        })
    }
}
