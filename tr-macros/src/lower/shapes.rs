//! The kernels of a model, each compiled once.

use std::collections::HashMap;

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::formula::Formula::{self, Input, Product, WholePower};
use super::kernel::Kernel;
use crate::syntax::Factor::Times;

#[derive(Default)]
pub struct Shapes {
    /// Items.
    pub kernels: TokenStream,
    /// Expressions of type `&'static Shape`.
    pub list: Vec<TokenStream>,
    /// The position in `list` of each body, with its number of squares.
    known: HashMap<(Formula, i32), u32>,
}

impl Shapes {
    pub fn position(&mut self, kernel: &Kernel<'_>) -> u32 {
        let (key, position) = (
            (kernel.body.clone(), kernel.squares),
            self.list.len() as u32,
        );
        if let Some(&known) = self.known.get(&key) {
            return known;
        }
        let shape = match &kernel.body {
            WholePower(base, 2) if **base == Input(0) => quote!(&__tr::SQUARE),
            Product(factors) if factors[..] == [(Times, Input(0)), (Times, Input(0))] => {
                quote!(&__tr::SQUARE)
            }
            Product(factors) if factors[..] == [(Times, Input(0)), (Times, Input(1))] => {
                quote!(&__tr::PRODUCT)
            }
            _ => self.define(kernel, position),
        };
        self.known.insert(key, position);
        self.list.push(shape);
        position
    }

    fn define(&mut self, kernel: &Kernel<'_>, position: u32) -> TokenStream {
        let name = format_ident!("__TrKernel{position}");
        let (inputs, data) = (kernel.inputs.len(), kernel.data.len());
        let Kernel {
            body,
            kinked,
            is_quadratic,
            cost,
            restricted,
            calls,
            squares,
            has_curved_residuals,
            ..
        } = kernel;
        let pairs = kernel.pairs().into_iter().map(|[a, b]| quote!([#a, #b]));
        // In a formula, only a power is seen to be a square.
        let mut words = Vec::new();
        let is_written = !kernel.has_product_as_square && body.write_postfix(&mut words).is_some();
        let postfix = if is_written {
            words.join(" ")
        } else {
            String::new()
        };
        // With these in scope, rustc suggests the function that a misspelt one is near to.
        let functions = (!calls.is_empty()).then(|| {
            quote!(
                use __tr::functions::*;
            )
        });
        self.kernels.extend(quote! {
            struct #name;
            impl __tr::Kernel<#inputs, #data> for #name {
                const PAIRS: &'static [[u8; 2]] = &[#(#pairs),*];
                const KINKED: u32 = #kinked;
                const QUADRATIC: bool = #is_quadratic;
                const COST: usize = #cost;
                const RESTRICTED: u32 = #restricted;
                const CALLS: &'static [&'static str] = &[#(#calls),*];
                const SQUARES: i32 = #squares;
                const CURVED_RESIDUALS: bool = #has_curved_residuals;
                const POSTFIX: &'static str = #postfix;

                #[cfg_attr(not(debug_assertions), inline(always))]
                fn at<ModelNumber: __tr::Number>(
                    __tr_x: &[ModelNumber; #inputs],
                    __tr_data: &[f64; #data],
                    __tr_gap: &mut f64,
                ) -> ::core::option::Option<ModelNumber> {
                    #functions
                    ::core::option::Option::Some(#body)
                }
            }
        });
        quote!(&__tr::Shape::of::<#name, #inputs, #data>())
    }
}
