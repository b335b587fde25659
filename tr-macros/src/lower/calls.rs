//! Users' functions of vectors and of data, which stand outside kernels.

use std::ptr;

use proc_macro2::{Span, TokenStream};
use quote::{format_ident, quote, quote_spanned};

use super::Lowering;
use super::code::Code;
use crate::quotation::{identity, quotation};
use crate::syntax::{
    Argument, Clause, Condition, Data, Expr, Kept, Kind, Node, Reading, Source, UserCall,
};
use crate::tokens::located;

impl Lowering<'_> {
    /// Leaves the results on the stack of arrays.
    pub(super) fn call(&mut self, code: &mut Code, call: &UserCall<'_>, site: u32) {
        let is_shared = self.is_sharing || call.reading.is_some();
        self.push_shared(
            code,
            &call.numbers().collect::<Vec<_>>(),
            is_shared,
            Self::push_argument,
        );
        let path = call.path;
        self.terms += usize::from(call.may_be_loss());
        let callee = match call.may_be_loss() {
            true => quote_spanned!(located(path)=> __tr_a.identify(&#(#path)*)),
            false => quote!(#(#path)*),
        };
        code.statement(self.run_call(call, &callee, site));
    }

    /// Pushes some arrays, as the nodes of an earlier time if `is_shared` and there was one.
    pub(super) fn push_shared(
        &mut self,
        code: &mut Code,
        arrays: &[&Expr<'_>],
        is_shared: bool,
        push: fn(&mut Self, &mut Code, &Expr<'_>),
    ) {
        let (outer, count) = (self.is_sharing, arrays.len() as u32);
        self.is_sharing |= is_shared;
        if is_shared {
            code.op(quote!(Watch));
        }
        arrays.iter().for_each(|array| push(self, code, array));
        if is_shared {
            code.op(quote!(Share(#count)));
        }
        self.is_sharing = outer;
    }

    /// A block that runs `callee` on the arguments, whose numbers are on the stack of arrays.
    pub(super) fn run_call(
        &mut self,
        call: &UserCall<'_>,
        callee: &TokenStream,
        site: u32,
    ) -> TokenStream {
        let mut clones = Vec::new();
        let mut keep = |Kept { data, is_stable }: &Kept, tokens| {
            let (name, Data { checks, value, .. }) = (
                format_ident!("__tr_kept{}", clones.len(), span = located(tokens)),
                data,
            );
            let clone =
                quote_spanned!(located(tokens)=> (#value).__tr_keep(__tr_b.kept(), #is_stable));
            clones.push((name.clone(), quote!({ #checks #clone })));
            name
        };
        let receiver = call
            .receiver
            .as_ref()
            .map(|kept| keep(kept, call.path))
            .map(|name| quote!((*#name).));
        let (mut arguments, mut count) = (Vec::new(), 0usize);
        for argument in &call.arguments {
            arguments.push(match argument {
                Argument::Literal(token) => quote!(#token),
                Argument::Kept(tokens, kept) => {
                    let name = keep(kept, tokens);
                    quote_spanned!(located(tokens)=> &*#name)
                }
                Argument::Numbers(expr) => {
                    let (span, position) = (located(expr.tokens), count);
                    count += 1;
                    match expr.kind {
                        Kind::Data => quote_spanned!(span=> __tr_a.data(#position)?),
                        _ if expr.may_be_array() || call.is_lending => {
                            quote_spanned!(span=> __tr::varying(__tr_a.data(#position)?))
                        }
                        _ => quote_spanned!(span=> __tr_a.scalar(#position)?),
                    }
                }
            });
        }
        let (path, name) = (call.path, quotation(call.path));

        let span = located(path);
        let made = quote_spanned!(span=> let __tr_result = #receiver #callee(#(#arguments),*););
        let function = match &call.reading {
            None => quote_spanned! {span=>
                __tr::Function::new(move |__tr_a| {
                    #made
                    __tr::Slot::of(&__tr_result).tr_model_settle_result();
                    __tr::returned(__tr_result)
                })
            },
            Some(reading) => {
                let fields = fields_of_result(reading);
                quote_spanned!(span=> __tr::Function::with_fields(move |__tr_a| { #made #fields }))
            }
        };
        let (names, clones): (Vec<_>, Vec<_>) = clones.into_iter().unzip();
        let run = if self.is_sharing || call.reading.is_some() {
            let (text, field) = (
                callsign(call),
                call.reading.as_ref().map_or(0, |own| own.picked),
            );
            quote! {
                let __tr_kept = [#(::std::sync::Arc::as_ptr(&#names).addr()),*];
                let __tr_sign = __tr::Callsign { text: #text, kept: &__tr_kept, field: #field };
                __tr_b.call_once(#count, #name, #site, #function, __tr_sign)?;
            }
        } else {
            quote!(__tr_b.call(#count, #name, #site, #function)?;)
        };
        quote!({
            use __tr::Keep as _;
            #(let #names = #clones;)*
            #run
        })
    }

    /// Data of another type is reported as the function's argument, with the advice to write `&`.
    fn push_argument(&mut self, code: &mut Code, expr: &Expr<'_>) {
        match &expr.node {
            Node::Data(Data {
                checks,
                value,
                is_place: true,
                ..
            }) => {
                let (data, site) = (
                    quote!((&__tr::Peek(&(#value))).tr_model_data()),
                    self.sites.add(expr.tokens),
                );
                code.statement(quote!({ #checks __tr_b.array(#data, #site)?; }));
            }
            _ => self.push_array(code, expr),
        }
    }

    /// Runs what `numbers` writes if the data at `places` are all numbers, and else what `arrays`
    /// writes. Their types decide.
    pub(super) fn choose(
        &mut self,
        code: &mut Code,
        places: &[&Expr<'_>],
        numbers: impl FnOnce(&mut Self, &mut Code),
        arrays: impl FnOnce(&mut Self, &mut Code),
    ) {
        let ranks = places.iter().filter_map(|place| match &place.node {
            Node::Data(Data { checks, value, .. }) => {
                let rank =
                    quote_spanned!(located(place.tokens)=> __tr::rank_of((&__tr::Peek(&(#value))).tr_model_data(), __tr_ranks));
                Some(quote!(let __tr_ranks = { #checks #rank };))
            }
            _ => None,
        });
        let (mut first, mut second) = (Code::default(), Code::default());
        numbers(self, &mut first);
        arrays(self, &mut second);
        let (first, second, done) = (
            first.finish(),
            second.finish(),
            quote!(::core::result::Result::Ok(())),
        );
        code.statement(quote!({
            let __tr_ranks = if false {
                let __tr_ranks = ();
                #(#ranks)*
                ::core::option::Option::Some(__tr_ranks)
            } else {
                ::core::option::Option::None
            };
            __tr::choose(__tr_ranks, __tr_b, |__tr_b| { #first #done }, |__tr_b| { #second #done })?;
        }));
    }
}

/// Gives the fields of `__tr_result` as a list.
fn fields_of_result(Reading { fields, length, .. }: &Reading) -> TokenStream {
    let pattern = length.map(|length| {
        let span = fields[0]
            .clone()
            .into_iter()
            .last()
            .map_or_else(Span::call_site, |field| field.span());
        let places = std::iter::repeat_n(quote!(_), length);
        quote_spanned!(Span::call_site().located_at(span)=> let (#(#places,)*) = &__tr_result;)
    });
    let list = fields.iter().rfold(quote!(()), |rest, field| {
        let span = field
            .clone()
            .into_iter()
            .last()
            .map_or_else(Span::call_site, |name| name.span());
        quote_spanned! {Span::call_site().located_at(span)=>
            (match __tr_result #field { __tr_field => {
                __tr::Slot::of(&__tr_field).tr_model_settle_result();
                __tr::returned(__tr_field)?
            } }, #rest)
        }
    });
    quote!(#pattern ::core::option::Option::Some(#list))
}

/// A text that is equal for calls which give the same results for the same numbers and clones.
fn callsign(call: &UserCall<'_>) -> String {
    let mut text = identity(call.path);
    for argument in &call.arguments {
        text += match argument {
            Argument::Literal(token) => &token.text,
            Argument::Kept(..) => "&",
            Argument::Numbers(_) => ",",
        };
    }
    let fields = call.reading.iter().flat_map(|reading| &reading.fields);
    fields.fold(text, |text, field| format!("{text}{field}"))
}

impl<'a> Expr<'a> {
    /// The Rust data that its kernel would hand to a user's function. They may be arrays, which a
    /// kernel cannot hold.
    pub(super) fn open_arguments<'e>(&'e self, found: &mut Vec<&'e Self>) {
        let children = match &self.node {
            _ if self.is_data() => return,
            Node::UserCall(call) if call.is_plain => {
                found.extend(call.numbers().filter(|own| matches!(&own.node, Node::Data(data) if data.is_place && !data.is_settled)));
                self.children()
            }
            Node::If(condition, _) if condition.kind() == Kind::Data => return,
            Node::If(..) => self.children(),
            Node::Match(..) => return,
            _ => self.operands(),
        };
        children
            .into_iter()
            .for_each(|child| child.open_arguments(found));
    }

    /// Whether it loops through something that Rust may move, so that it cannot be written twice.
    pub(super) fn consumes_items(&self) -> bool {
        let is_items = |clause: &Clause<'_>| matches!(clause, Clause::For(own) if !matches!(own.source, Source::Range(_)));
        matches!(&self.node, Node::Reduce(_, _, clauses) if clauses.iter().any(is_items))
            || self.children().into_iter().any(Self::consumes_items)
    }

    /// A copy in which the data at `places` are read as numbers.
    pub(super) fn with_numbers_at(&self, places: &[&Self]) -> Self {
        let mut copy = self.clone();
        copy.edit(&mut |expr| {
            if let Node::Data(data) = &mut expr.node {
                data.is_settled |= places
                    .iter()
                    .any(|place| ptr::eq(place.tokens, expr.tokens));
            }
        });
        copy
    }

    /// A copy in which the functions that take the data at `places` stand outside kernels.
    pub(super) fn with_arrays_at(&self, places: &[&Self]) -> Self {
        let mut copy = self.clone();
        copy.edit(&mut |expr| {
            if let Node::UserCall(call) = &mut expr.node {
                let is_open = |own: &Self| {
                    places.iter().any(|place| ptr::eq(place.tokens, own.tokens))
                        || own.is_likely_array()
                };
                let is_plain = !call.numbers().any(is_open);
                call.is_plain &= is_plain;
            }
        });
        copy
    }

    /// Changes all that a kernel could reach, from the leaves up.
    fn edit(&mut self, change: &mut impl FnMut(&mut Self)) {
        match &mut self.node {
            Node::Sum(terms) => terms.iter_mut().for_each(|term| term.1.edit(change)),
            Node::Product(factors) => factors.iter_mut().for_each(|factor| factor.1.edit(change)),
            Node::Power(parts) => parts.iter_mut().for_each(|part| part.edit(change)),
            Node::Call(_, arguments) => arguments.iter_mut().for_each(|own| own.edit(change)),
            Node::UserCall(call) => {
                for argument in &mut call.arguments {
                    if let Argument::Numbers(own) = argument {
                        own.edit(change);
                    }
                }
            }
            Node::If(condition, branches) => {
                condition.edit(change);
                branches.iter_mut().for_each(|branch| branch.edit(change));
            }
            _ => {}
        }
        change(self);
    }
}

impl<'a> Condition<'a> {
    fn edit(&mut self, change: &mut impl FnMut(&mut Expr<'a>)) {
        match self {
            Self::Rust(..) => {}
            Self::Compare(_, sides) => sides.iter_mut().for_each(|side| side.edit(change)),
            Self::Not(inner) => inner.edit(change),
            Self::All(parts) | Self::Any(parts) => {
                parts.iter_mut().for_each(|part| part.edit(change))
            }
        }
    }
}
