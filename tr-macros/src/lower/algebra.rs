//! Calls that are of the imported functions of matrices, unless the user's own have their names.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote, quote_spanned};

use super::Lowering;
use super::code::Code;
use crate::syntax::{Data, Node, UserCall};
use crate::tokens::{Token, located};

impl Lowering<'_> {
    /// Leaves the result on the stack of arrays.
    pub(super) fn algebra(&mut self, code: &mut Code, name: &str, call: &UserCall<'_>, site: u32) {
        let (is_lenient, traced) = (self.is_lenient, self.traced);
        self.is_lenient |= call.as_rust.is_some();
        let mut arguments = Code::default();
        for argument in call.numbers() {
            let is_traced = name == "trace" && matches!(argument.node, Node::Product(_));
            self.traced = is_traced.then_some(argument.tokens);
            self.push_array(&mut arguments, argument);
        }
        (self.is_lenient, self.traced) = (is_lenient, traced);

        let (arguments, count) = (arguments.finish(), call.arguments.len());
        let (path, name) = (call.path, format_ident!("{name}"));
        let imported = quote!(__tr_b.algebra(__tr::Algebra::#name, #count, #site)?;);
        let ways = match &call.as_rust {
            Some(Data { checks, value, .. }) => {
                // Among the arguments of another such call, the result may be of any type.
                let result = match is_lenient {
                    true => quote!((&__tr::Peek(&(#value))).tr_model_data()),
                    false => quote_spanned!(located(path)=> &(#value)),
                };
                let taking = taking(path, &name);
                // The user's function comes first, since it may settle the types of its arguments.
                quote! {
                    if !__tr_which.tr_model_is_imported() {
                        #taking #checks
                        __tr_b.array(#result, #site)?;
                    } else {
                        #arguments #imported
                    }
                }
            }
            None => {
                let numbers = std::iter::repeat_n(quote!(_: __tr::Recorded), count);
                let stand_in = quote!(|#(#numbers),*| __tr::promote::<__tr::Recorded>(0f64));
                let own = self.run_call(call, &quote!(__tr_which.tr_model_callee(#stand_in)), site);
                quote!(#arguments if __tr_which.tr_model_is_imported() { #imported } else { #own })
            }
        };
        code.statement(quote!({
            let __tr_which = __tr::Which(&#(#path)*, __tr::algebra::#name);
            #ways
        }));
    }
}

/// Defines `__TR_IN_SCOPE`, and a method `tr_model_take` that moves its receiver only without the import.
fn taking(path: &[Token], name: &Ident) -> TokenStream {
    let is_qualified = path
        .iter()
        .rev()
        .nth(3)
        .is_some_and(|module| module.is("functions"));
    let import = is_qualified.then(|| quote!(use #(#path)* as _;));
    quote! {
        const __TR_IN_SCOPE: bool = __tr::InScope::of(&|| {
            #import
            (&__tr::Named::<{ __tr::Algebra::#name as u8 }>).tr_model_in_scope()
        });
        #[allow(dead_code)]
        trait __TrMove: ::core::marker::Sized {
            fn tr_model_take<R>(self, _: &__tr::Slot<R>) -> Self { self }
        }
        #[allow(dead_code)]
        trait __TrLeave {
            fn tr_model_take<R>(&self, _: &__tr::Slot<R>) -> R { ::core::unreachable!() }
        }
        impl<T: __tr::When<{ !__TR_IN_SCOPE }>> __TrMove for T {}
        impl<T: __tr::When<__TR_IN_SCOPE> + ?::core::marker::Sized> __TrLeave for T {}
    }
}
