//! The body of a kernel, as a tree that can be compared.

use std::hash::{Hash, Hasher};

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};

use super::code::Float;
use crate::syntax::{ALGEBRA, Factor, LOSSES, UNARY};
use crate::tokens::{Token, located};

/// Code of the kernel's number type, or of `f64` if it uses no input.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Formula {
    Input(usize),
    Datum(usize),
    /// The bits of a literal.
    Number(u64),
    /// An `f64` as the kernel's type.
    Promoted(Box<Formula>),
    /// Terms, each with whether it is subtracted.
    Sum(Vec<(bool, Formula)>),
    Product(Vec<(Factor, Formula)>),
    WholePower(Box<Formula>, i32),
    /// A path in `__tr`, with its arguments.
    Apply(&'static str, Vec<Formula>),
    /// A function of the language.
    Function(String, Vec<Formula>),
    /// A path in `__tr` that also measures the distance to a kink, or marks a residual.
    Watched(&'static str, Vec<Formula>),
    /// A user's function, by a text that tells it from others, and its arguments.
    UserCall(String, Unhashed<TokenStream>, Vec<Passed>),
    If(Box<Test>, Box<[Formula; 2]>),
}

/// An argument of a user's function.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Passed {
    pub value: Formula,
    pub is_constant: bool,
    pub span: Unhashed<Span>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Test {
    /// A method of `Ordering`, and the two sides.
    Compare(Ident, [Formula; 2]),
    /// A datum that is positive for true.
    Truth(Formula),
    Not(Box<Test>),
    All(Vec<Test>),
    Any(Vec<Test>),
}

/// What serves only messages, and so makes no difference between two formulas.
#[derive(Clone)]
pub struct Unhashed<T>(pub T);

impl<T> PartialEq for Unhashed<T> {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl<T> Eq for Unhashed<T> {}

impl<T> Hash for Unhashed<T> {
    fn hash<H: Hasher>(&self, _: &mut H) {}
}

impl Formula {
    /// Appends the words that the library reads. `None` for a kink or a user's function.
    pub fn write_postfix(&self, words: &mut Vec<String>) -> Option<()> {
        let mut apply = |operands: &[&Self], word: &str| {
            operands
                .iter()
                .try_for_each(|own| own.write_postfix(words))?;
            words.extend((!word.is_empty()).then(|| word.to_owned()));
            Some(())
        };
        match self {
            Self::Input(position) => apply(&[], &format!("${position}")),
            Self::Datum(position) => apply(&[], &format!("@{position}")),
            Self::Number(bits) => apply(&[], &format!("#{bits}")),
            Self::Promoted(inner) => apply(&[inner], ""),
            Self::Watched("residual", inner) => apply(&[&inner[0]], ""),
            Self::Sum(terms) => terms.iter().enumerate().try_for_each(|(k, term)| {
                apply(
                    &[&term.1],
                    [["", "negate"], ["+", "-"]][k.min(1)][usize::from(term.0)],
                )
            }),
            Self::Product(factors) => factors.iter().enumerate().try_for_each(|(k, factor)| {
                let divides = usize::from(factor.0 != Factor::Times);
                apply(&[&factor.1], [["", "recip"], ["*", "/"]][k.min(1)][divides])
            }),
            Self::WholePower(base, 2) => apply(&[base], "square"),
            Self::WholePower(base, exponent) => apply(
                &[base, &Self::Number(f64::from(*exponent).to_bits())],
                "powi",
            ),
            Self::Apply(name, arguments) => apply(&Vec::from_iter(arguments), name),
            Self::Function(name, arguments) => apply(&Vec::from_iter(arguments), name),
            Self::Watched(..) | Self::UserCall(..) | Self::If(..) => None,
        }
    }
}

impl ToTokens for Formula {
    fn to_tokens(&self, stream: &mut TokenStream) {
        let path = |path: &str| path.parse::<TokenStream>().unwrap_or_default();
        stream.extend(match self {
            Self::Input(position) => quote!(__tr_x[#position]),
            Self::Datum(position) => quote!(__tr_data[#position]),
            Self::Number(bits) => {
                let value = Float(f64::from_bits(*bits));
                quote!((#value))
            }
            Self::Promoted(inner) => quote!(__tr::promote::<ModelNumber>(#inner)),
            Self::Sum(terms) => {
                let terms = terms.iter().enumerate().map(|(k, term)| match (k, term) {
                    (_, (true, term)) => quote!(- #term),
                    (0, (false, term)) => quote!(#term),
                    (_, (false, term)) => quote!(+ #term),
                });
                quote!((#(#terms)*))
            }
            Self::Product(factors) => {
                let factors = factors
                    .iter()
                    .enumerate()
                    .map(|(k, factor)| match (k, factor) {
                        (0, (Factor::Times, factor)) => quote!(#factor),
                        (_, (Factor::Times, factor)) => quote!(* #factor),
                        (0, (_, factor)) => quote!(1f64 / #factor),
                        (_, (_, factor)) => quote!(/ #factor),
                    });
                quote!((#(#factors)*))
            }
            Self::WholePower(base, exponent) => quote!(__tr::Real::powi(#base, #exponent)),
            Self::Apply(function, arguments) => {
                let function = path(function);
                quote!(__tr::#function(#(#arguments),*))
            }
            Self::Function(name, arguments) => {
                let name = path(name);
                quote!(__tr::functions::#name(#(#arguments),*))
            }
            Self::Watched(function, arguments) => {
                let function = path(function);
                quote!(__tr::#function(#(#arguments,)* __tr_gap))
            }
            Self::UserCall(_, Unhashed(function), arguments) => {
                let first = function.clone().into_iter().next();
                let span = Span::call_site()
                    .located_at(first.map_or_else(Span::call_site, |tree| tree.span()));
                let call = quote_spanned!(span=> #function(#(#arguments),*));
                quote!(::core::convert::identity::<ModelNumber>(#call))
            }
            Self::If(test, branches) => {
                let [then, otherwise] = &**branches;
                quote!((if #test { #then } else { #otherwise }))
            }
        });
    }
}

impl ToTokens for Passed {
    fn to_tokens(&self, stream: &mut TokenStream) {
        let (value, Unhashed(span)) = (&self.value, self.span.clone());
        stream.extend(match self.is_constant {
            true => quote_spanned!(span=> __tr::constant(#value)?),
            false => quote_spanned!(span=> match #value { __tr_number => __tr_number }),
        });
    }
}

impl ToTokens for Test {
    fn to_tokens(&self, stream: &mut TokenStream) {
        stream.extend(match self {
            Self::Compare(test, [a, b]) => quote!(__tr::compare(#a, #b, __tr_gap)?.#test()),
            Self::Truth(datum) => quote!((#datum > 0f64)),
            Self::Not(inner) => quote!(!#inner),
            Self::All(parts) => quote!((#(#parts)&&*)),
            Self::Any(parts) => quote!((#(#parts)||*)),
        });
    }
}

/// The user's function of this name if one is in scope, and else the library's.
///
/// The import always finds the module. If it finds a function too, that overrides the glob.
pub fn own_or_built_in(name: &str) -> TokenStream {
    let name = Ident::new(name, Span::mixed_site());
    quote!(({
        mod #name {}
        use #name as __tr_own;
        use __tr::built_in::#name::*;
        __tr_own
    }))
}

/// The function at `path`, with a message of its own for a closure. What looks like a function of
/// the library is left to rustc, which suggests the right spelling or the import.
pub fn function_at(path: &[Token]) -> TokenStream {
    let is_near = |name: &str, known: &&str| {
        let common =
            |a: &mut dyn Iterator<Item = (char, char)>| a.take_while(|(a, b)| a == b).count();
        let ends = common(&mut name.chars().zip(known.chars()))
            + common(&mut name.chars().rev().zip(known.chars().rev()));
        ends + 1 + usize::from(known.len() > 3) >= name.len().max(known.len())
    };
    let mut known = UNARY.iter().chain(&LOSSES).chain(&ALGEBRA).chain(&[
        "lgamma",
        "erfc",
        "normcdf",
        "log_normcdf",
    ]);
    let name = match path {
        [name] if name.is_name() && !known.any(|known| is_near(&name.text, known)) => name,
        _ => return quote!(#(#path)*),
    };
    let Some(mut item) = name.ident().cloned() else {
        return quote!(#name);
    };
    item.set_span(Span::mixed_site().located_at(name.span()));
    quote_spanned! {located(path)=>
        ({ mod #item {} use #item as __tr_own; use __tr::no_function::*; __tr::Callee(__tr_own).tr_model_function() })
    }
}
