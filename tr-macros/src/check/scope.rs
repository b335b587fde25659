//! What each name means at a place in the text.
//!
//! A name is its spelling together with its context, as in Rust: one that a macro writes is not
//! the one that its caller writes. `Scope::look_up` alone decides what a token refers to.

use std::collections::HashMap;

use proc_macro2::Ident;
use quote::quote;
use syn::Result;
use syn::parse::Parser;

use super::algebra::Dispatch;
use crate::quotation::Sites;
use crate::syntax::{Extent, Field, Kind, OpenAxis, Role, Symbol};
use crate::tokens::{Token, fail, is_free_name, is_short, operator, visit};

#[derive(Clone, Copy)]
pub enum Meaning {
    Symbol(usize),
    /// A `let` whose fields are read: the first of their symbols, and the one past the last.
    Fields(usize, usize),
    /// The bare `x` of the short form.
    Variables,
}

/// A name that a loop or a piece of Rust binds.
pub struct Local<'a> {
    pub name: &'a Token,
    /// Whether it counts through a range.
    pub is_counter: bool,
    /// Whether it has been used as a key.
    pub is_key: bool,
}

#[derive(Default)]
pub struct Scope<'a> {
    pub symbols: Vec<Symbol>,
    /// By spelling, with the context. No two may be spelt alike, since they become fields.
    pub names: HashMap<&'a str, (u32, Meaning)>,
    /// Whether the model has no `var`.
    pub is_short: bool,
    /// The symbol being defined, whose name still means the Rust value.
    pub defining: Option<usize>,
    /// Named expressions from this symbol on are not defined yet.
    pub horizon: usize,
    pub locals: Vec<Local<'a>>,
    /// How many loops enclose the text being read.
    pub loops: usize,
    /// How many conditions on variables or parameters enclose it.
    pub branches: usize,
    /// How often each bare name is looped through.
    pub iterated: HashMap<&'a str, usize>,
    pub depth: usize,
    /// The `let`s of the blocks around the text being read.
    pub block_names: Vec<&'a str>,
    pub body: &'a [Token],
    /// Where the Rust data being read stands in a call that may be of an imported function.
    pub dispatch: Option<Dispatch>,
    /// The arguments in the header, if there is one.
    pub arguments: Option<&'a [Token]>,
    pub sites: Sites,
    pub open_axes: Vec<OpenAxis<'a>>,
    pub warnings: Vec<&'a [Token]>,
}

fn is_same(a: &Token, b: &Token) -> bool {
    a.text == b.text && a.context == b.context
}

impl<'a> Scope<'a> {
    pub fn declare(&mut self, token: &'a Token, role: Role, rank: usize) -> Result<()> {
        let Some(name) = token.ident().cloned() else {
            return token.fail("expected a name");
        };
        let meaning = Meaning::Symbol(self.symbols.len());
        if self
            .names
            .insert(&token.text, (token.context.get(), meaning))
            .is_some()
        {
            return token.fail(format!(
                "`{name}` is declared twice; give this one another name"
            ));
        }
        let kind = match role {
            Role::Variable | Role::Part => Kind::Variable,
            Role::Parameter => Kind::Parametric,
            Role::Let => Kind::Data,
        };
        let (extent, field) = (
            Extent::Declared,
            Field {
                rank,
                ..Field::default()
            },
        );
        self.symbols.push(Symbol {
            name,
            role,
            kind,
            extent,
            field,
            is_inner: false,
            suffix: String::new(),
            result_rank: None,
        });
        Ok(())
    }

    pub fn local(&mut self, name: &Token) -> Option<&mut Local<'a>> {
        self.locals
            .iter_mut()
            .rfind(|local| is_same(local.name, name))
    }

    pub fn is_local(&self, name: &Token) -> bool {
        self.locals.iter().any(|local| is_same(local.name, name))
    }

    /// Whether `tokens` uses a name that is spelt like one of the locals from `first` on.
    pub fn uses_local(&self, tokens: &[Token], first: usize) -> bool {
        let is_bound = |name: &Token| {
            self.locals[first..]
                .iter()
                .any(|local| local.name.text == name.text)
        };
        crate::tokens::any(tokens, &|tokens, at| {
            is_free_name(tokens, at) && is_bound(&tokens[at])
        })
    }

    pub fn look_up(&self, tokens: &[Token], at: usize) -> Option<Meaning> {
        let token = &tokens[at];
        let &(context, meaning) = self.names.get(token.text.as_str())?;
        let is_own = self
            .defining
            .is_some_and(|symbol| self.symbols[symbol].name == token.text);
        let is_visible = context == token.context.get() && !is_own && !self.is_local(token);
        (is_visible && is_free_name(tokens, at)).then_some(meaning)
    }

    /// What of the model the token at `at` names, if anything.
    pub fn meaning(&self, tokens: &[Token], at: usize) -> Result<Option<Meaning>> {
        match self.look_up(tokens, at) {
            Some(Meaning::Symbol(k) | Meaning::Fields(k, _))
                if k >= self.horizon && self.symbols[k].role == Role::Let =>
            {
                let name = &tokens[at].text;
                tokens[at].fail(format!(
                    "`{name}` is defined further down; move its `let` up"
                ))
            }
            meaning => Ok(meaning),
        }
    }

    fn kind(&self, meaning: Meaning) -> Kind {
        match meaning {
            Meaning::Symbol(symbol) | Meaning::Fields(symbol, _) => self.symbols[symbol].kind,
            Meaning::Variables => Kind::Variable,
        }
    }

    /// The first name of the model in `tokens`.
    pub fn mention(&self, tokens: &'a [Token]) -> Option<&'a Token> {
        self.mention_of(Kind::Data, tokens, &mut Vec::new())
    }

    /// The first name in `tokens` that is not data.
    pub fn varying_mention(&self, tokens: &'a [Token]) -> Option<&'a Token> {
        self.mention_of(Kind::Parametric, tokens, &mut Vec::new())
    }

    /// The first name in `tokens` that is or holds a variable.
    pub fn variable_mention(&self, tokens: &'a [Token]) -> Option<&'a Token> {
        self.mention_of(Kind::Variable, tokens, &mut Vec::new())
    }

    fn mention_of(
        &self,
        least: Kind,
        tokens: &'a [Token],
        hidden: &mut Vec<&'a Token>,
    ) -> Option<&'a Token> {
        let outer = hidden.len();
        hidden.extend(rust_bindings(tokens));
        let found =
            tokens
                .iter()
                .enumerate()
                .find_map(|(at, token)| match self.look_up(tokens, at) {
                    Some(meaning)
                        if self.kind(meaning) >= least
                            && !hidden.iter().any(|name| is_same(name, token)) =>
                    {
                        Some(token)
                    }
                    _ => self.mention_of(least, &token.inner, hidden),
                });
        hidden.truncate(outer);
        found
    }

    /// Brings the names of a loop's pattern into scope, and returns them.
    pub fn bind(&mut self, pattern: &'a [Token], is_counter: bool) -> Result<Vec<Ident>> {
        if !is_short(pattern)
            || syn::Pat::parse_multi_with_leading_vert
                .parse2(quote!(#(#pattern)*))
                .is_err()
        {
            return fail(
                pattern,
                "expected a name or a pattern, such as `i` or `(t, y)`",
            );
        }
        let names = names_in(pattern);
        let local = |&name| Local {
            name,
            is_counter,
            is_key: false,
        };
        self.locals.extend(names.iter().map(local));
        Ok(names
            .into_iter()
            .filter_map(Token::ident)
            .cloned()
            .collect())
    }

    /// Brings into scope the names that closures, `let` and `for` bind at the top of a piece of Rust.
    pub fn bind_rust(&mut self, tokens: &'a [Token]) {
        let local = |name| Local {
            name,
            is_counter: false,
            is_key: false,
        };
        self.locals
            .extend(rust_bindings(tokens).into_iter().map(local));
    }
}

/// The names that a pattern binds, which leaves out types, variants and fields.
fn names_in(pattern: &[Token]) -> Vec<&Token> {
    let mut names = Vec::new();
    visit(pattern, &mut |tokens, at| {
        let token = &tokens[at];
        let is_type = tokens
            .get(at + 1)
            .is_some_and(|next| next.delimiter().is_some());
        if is_free_name(tokens, at) && !is_type && !token.is_any(&["_", "mut", "ref"]) {
            names.push(token);
        }
    });
    names
}

/// Whether the token at `at` opens the parameters of a closure.
pub fn opens_closure(tokens: &[Token], at: usize) -> bool {
    tokens[at].is("|") && (at == 0 || tokens[at - 1].is_any(&[",", "=", "move"]))
}

pub fn rust_bindings(tokens: &[Token]) -> Vec<&Token> {
    let mut names = Vec::new();
    for (at, token) in tokens.iter().enumerate() {
        let end = match token.text.as_str() {
            "|" if opens_closure(tokens, at) && operator(&tokens[at..]) == "|" => "|",
            "let" => "=",
            "for" => "in",
            _ => continue,
        };
        let rest = &tokens[at + 1..];
        let length = rest.iter().position(|token| token.is(end)).unwrap_or(0);
        visit(&rest[..length], &mut |tokens, at| {
            names.extend(tokens[at].ident().map(|_| &tokens[at]))
        });
    }
    names
}
