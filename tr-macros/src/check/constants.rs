//! Calls on data alone. They are Rust's, but `dose(1/2, 2)` must mean what it does with variables.

use proc_macro2::{Delimiter, Span, TokenStream};
use quote::{format_ident, quote, quote_spanned};
use syn::Result;

use super::Scope;
use super::algebra::{Dispatch, algebra_called, passed};
use super::arithmetic::{
    Arithmetic, has_open_integer, has_power, is_arithmetic, is_integer_literal,
};
use super::scope::opens_closure;
use crate::tokens::{Token, chain_length, is_place, items, located};

impl<'a> Scope<'a> {
    /// Rust data. If it is a call, its integers and powers become the types that the function takes.
    pub fn data_call(&mut self, tokens: &'a [Token]) -> Result<TokenStream> {
        let outer = self.dispatch;
        let dispatch = outer.filter(|_| algebra_called(tokens).is_some());
        self.dispatch = dispatch.map(|_| Dispatch::Nested);
        let code = self.converted_call(tokens, dispatch);
        self.dispatch = outer;
        code
    }

    fn converted_call(
        &mut self,
        tokens: &'a [Token],
        dispatch: Option<Dispatch>,
    ) -> Result<TokenStream> {
        let verbatim = self.rust(tokens, "Rust data")?;
        let Some((head, list)) =
            convertible_call(tokens).filter(|call| self.mention(call.0).is_none())
        else {
            return Ok(verbatim);
        };
        let pieces = items(&list.inner)?;
        // Without this sign of real numbers, a generic function may be one of integers.
        let has_fraction = pieces.iter().any(|piece| is_fraction(piece));
        let (mut arguments, mut before, mut after) = (Vec::new(), Vec::new(), Vec::new());
        for (k, piece) in pieces.into_iter().enumerate() {
            let is_counter =
                matches!(piece, [name] if self.local(name).is_some_and(|local| local.is_counter));
            // A path may name a generic item, which each mention would instantiate anew.
            let is_named = is_place(piece)
                && piece[0].is_name()
                && self.mention(piece).is_none()
                && !piece.iter().any(|token| token.is(":") || token.is_index())
                && !piece[0].is("None");
            let span = located(piece);
            let pass = |value| match dispatch {
                Some(_) => passed(piece, &value),
                None => value,
            };
            let (operand, like) = if is_counter || is_named && has_fraction {
                let named = quote!(#(#piece)*);
                // A counter is `Copy`, and its type may still be open, which allows no method call.
                let value = match dispatch {
                    Some(_) if is_counter => quote!(__tr_which.tr_model_pass(#named)),
                    _ => pass(named.clone()),
                };
                let like = match dispatch {
                    Some(_) => quote!(__tr_which.tr_model_like(&#named)),
                    None => quote!(&#named),
                };
                let operand =
                    quote_spanned!(span=> ((&__tr::Peek(#like)).tr_model_primitive())(#value));
                (operand, named)
            } else if has_power(piece)
                || has_open_integer(piece)
                || dispatch.is_some() && is_arithmetic(piece)
            {
                (
                    self.exact(piece, Arithmetic::Argument, "Rust data")?,
                    quote!(0),
                )
            } else {
                let value = self.data_call(piece)?;
                arguments.push(pass(value));
                continue;
            };
            let [slot, own] =
                ["slot", "like"].map(|name| format_ident!("__tr_{name}{k}", span = span));
            let site = self.sites.add(piece);
            before.push(quote!(let (#slot, #own) = (__tr::Slot::open(), __tr::Slot::of(&#like));));
            arguments.push(quote_spanned!(span=> __tr_b.fitting(#operand.fill(&#slot), #site)?));
            after.push(quote!(#slot.or_like(&#own).tr_model_settle();));
        }
        let function = match dispatch {
            Some(dispatch) => dispatch.callee(head, arguments.len()),
            None => self
                .rust(head, "Rust data")
                .unwrap_or_else(|_| quote!(#(#head)*)),
        };
        let call = quote_spanned!(located(tokens)=> #function(#(#arguments),*));
        if before.is_empty() {
            return Ok(call);
        }
        let closure_test = closure_test(head);
        Ok(quote!(({
            #(#before)*
            let __tr_result = #call;
            let __tr_callee = __tr::Slot::open();
            #closure_test
            __tr_callee.tr_model_settle();
            __tr::Slot::of(&__tr_result).unless_closure(&__tr_callee).tr_model_settle_number();
            __tr::Slot::of(&__tr_result).unless_closure(&__tr_callee).tr_model_settle_array();
            #(#after)*
            __tr_result
        })))
    }
}

/// Whether `tokens` is a float, or one integer over another.
fn is_fraction(tokens: &[Token]) -> bool {
    match tokens {
        [sign, rest @ ..] if sign.is("-") && rest.len() <= 3 => is_fraction(rest),
        [number] => number.digits().is_some() && !is_integer_literal(tokens),
        [a, over, b] => over.is("/") && a.digits().is_some() && b.digits().is_some(),
        _ => false,
    }
}

/// Gives `__tr_callee` a type unless the path is a function's. The import always finds the module,
/// and never a closure.
fn closure_test(path: &[Token]) -> Option<TokenStream> {
    let [name] = path else { return None };
    let mut name = name.ident().filter(|_| name.is_name())?.clone();
    name.set_span(Span::mixed_site());
    Some(quote!({
        mod #name {}
        use #name as __tr_item;
        use __tr::no_item::*;
        __tr_callee.infer_from(|__tr_item| ());
    }))
}

/// The function and the arguments of a call that may be generic over `Real`. That leaves out
/// constructors, the standard library, chains of calls, and what takes a closure.
fn convertible_call(tokens: &[Token]) -> Option<(&[Token], &Token)> {
    const STANDARD: [&str; 4] = ["std", "core", "f64", "f32"];

    let (list, head) = tokens.split_last()?;
    let name = head.last()?.ident()?.to_string();
    let is_call =
        list.delimiter() == Some(Delimiter::Parenthesis) && chain_length(tokens) == tokens.len();
    let is_own = !head[0].is_any(&STANDARD)
        && !name.starts_with(char::is_uppercase)
        && !["from", "min", "max"].contains(&name.as_str());
    let is_direct = head.iter().all(|token| token.delimiter().is_none());
    let has_closure = (0..list.inner.len()).any(|at| opens_closure(&list.inner, at));
    (is_call && is_own && is_direct && !has_closure).then_some((head, list))
}
