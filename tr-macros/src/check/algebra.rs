//! Calls that are of the imported functions of matrices, unless the user's own have their names.

use proc_macro2::{Delimiter, TokenStream};
use quote::quote;
use syn::Result;

use super::Scope;
use super::arithmetic::is_integer_literal;
use crate::syntax::{Argument, Expr, Kind, Node, UserCall, algebra_named};
use crate::tokens::{Token, is_place, items};

/// Where Rust data stands in a call that `Which` decides on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Dispatch {
    Outermost,
    Nested,
}

/// The function of [`ALGEBRA`](crate::syntax::ALGEBRA) that `tokens` may be a call of.
pub fn algebra_called(tokens: &[Token]) -> Option<&'static str> {
    let (list, path) = tokens.split_last()?;
    algebra_named(
        path,
        items(list.inside(Delimiter::Parenthesis)?).ok()?.len(),
    )
}

impl Dispatch {
    /// The function at `path` if the outermost one is the user's, and else a stand-in.
    pub fn callee(self, path: &[Token], arguments: usize) -> TokenStream {
        let numbers = std::iter::repeat_n(quote!(_: f64), arguments);
        match self {
            Self::Outermost => quote!(__tr_which.tr_model_callee(|#(#numbers),*| 0f64)),
            Self::Nested => quote!(__tr_which.tr_model_nested(&#(#path)*, |#(#numbers),*| 0f64)),
        }
    }
}

/// An operand of the user's function, or a number for the stand-in.
pub fn passed(tokens: &[Token], value: &TokenStream) -> TokenStream {
    match is_place(tokens) {
        true => quote! {
            match &__tr::Slot::open() {
                __tr_slot => if __TR_IN_SCOPE {
                    // The `match` leaves a coercion to the parameter's type until after the copy.
                    match __tr_which.tr_model_copy::<__TR_IN_SCOPE, _>(&#value, __tr_slot) {
                        __tr_copy => __tr_copy,
                    }
                } else {
                    __tr_which.tr_model_pass((#value).tr_model_take(__tr_slot))
                }
            }
        },
        false => quote!(__tr_which.tr_model_pass(#value)),
    }
}

impl<'a> Scope<'a> {
    /// A call on data alone.
    pub(super) fn call_on_data(&mut self, tokens: &'a [Token]) -> Result<Expr<'a>> {
        let (path, list) = (&tokens[..tokens.len() - 1], &tokens[tokens.len() - 1]);
        let Some(name) = algebra_called(tokens) else {
            return self.data(tokens);
        };
        let (outer, branches) = (self.mark(), self.branches);
        let pieces = items(&list.inner)?.into_iter();
        let arguments: Result<Vec<_>> = pieces.map(|piece| self.expression(piece, list)).collect();
        self.leave(outer, &mut []);
        self.branches = branches;
        let arguments = match arguments {
            Ok(arguments) if arguments.iter().any(|own| own.constant.is_none()) => arguments,
            _ => return self.data(tokens),
        };
        self.dispatch = Some(Dispatch::Outermost);
        let as_rust = arguments
            .iter()
            .all(is_rust)
            .then(|| self.checked_data(tokens).ok());
        self.dispatch = None;
        let call = UserCall {
            path,
            receiver: None,
            arguments: arguments.into_iter().map(Argument::Numbers).collect(),
            is_plain: false,
            is_lending: false,
            has_fallback: false,
            algebra: Some(name),
            as_rust: as_rust.flatten(),
            reading: None,
        };
        Ok(Expr::new(Node::UserCall(call), tokens, Kind::Data))
    }
}

/// Whether data would also compile as Rust, were all its operands numbers.
fn is_rust(expr: &Expr<'_>) -> bool {
    match &expr.node {
        Node::Number => expr.tokens[0].digits().is_some(),
        Node::Data(_) | Node::Scalar(_) | Node::Member(..) | Node::Family(_) => true,
        Node::Sum(_) | Node::Product(_) | Node::Power(_) | Node::If(..) => {
            expr.operands().into_iter().all(is_rust)
        }
        Node::UserCall(call) => call.as_rust.is_some(),
        Node::List(_) => {
            let members = expr.children().into_iter();
            let entries: Vec<_> = members
                .flat_map(|member| match &member.node {
                    Node::List(row) => row.iter().collect(),
                    _ => vec![member],
                })
                .collect();
            let is_whole = |entry: &&Expr<'_>| {
                entry
                    .leaves()
                    .iter()
                    .any(|leaf| is_integer_literal(leaf.tokens))
            };
            let are_whole = |entry: &&Expr<'_>| {
                entry
                    .leaves()
                    .iter()
                    .all(|leaf| is_integer_literal(leaf.tokens))
            };
            entries.iter().all(|entry| is_rust(entry))
                && (entries.iter().all(are_whole) || !entries.iter().any(is_whole))
        }
        _ => false,
    }
}
