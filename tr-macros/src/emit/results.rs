//! The structs that have a field for each name, and the traits of the model's type.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, format_ident, quote};
use syn::ext::IdentExt;

use super::kinds::Kinds;
use super::structs::struct_lets;
use crate::syntax::{Field, Model, Role};

pub struct Results<'r> {
    pub library: &'r TokenStream,
    pub kinds: &'r Kinds,
    /// The model's type.
    pub name: &'r TokenStream,
    pub visibility: &'r TokenStream,
    /// The parameters of that type, as they are declared and as they are passed.
    pub generics: &'r TokenStream,
    pub arguments: &'r TokenStream,
    /// The type of each part.
    pub parts: &'r [TokenStream],
}

/// A field of a struct of results, its type, and the statement that fills it.
type Entry<'m> = (&'m Ident, (TokenStream, TokenStream));

impl Results<'_> {
    pub fn types(&self, model: &Model<'_>) -> TokenStream {
        let Self {
            library,
            name,
            generics,
            ..
        } = self;
        let symbols = |role| {
            let own = model
                .symbols
                .iter()
                .filter(move |symbol| symbol.role == role && !symbol.is_inner);
            own.map(|symbol| (&symbol.name, &symbol.field))
                .collect::<Vec<_>>()
        };
        let rows = model.constraints.iter();
        let rows: Vec<_> = rows
            .filter_map(|row| Some((row.name?, &row.field)))
            .collect();
        let (real, handle) = (quote!(f64), quote!(#library::Parameter));
        let mut items = TokenStream::new();
        let mut named_lets = self.entries(&symbols(Role::Let), &real);
        let structs = struct_lets(library, model, &mut items).into_iter();
        named_lets
            .extend(structs.map(|own| (own.name, (self.type_of(own.field, &own.item), own.fill))));
        let lets = self.fields(&mut items, model, "Lets", &named_lets, None);
        let mut fields = |group, members: &[_], item, lets| {
            self.fields(&mut items, model, group, &self.entries(members, item), lets)
        };
        let derived = (named_lets.len() + self.parts.len() > 0).then_some(&lets);
        let variables = fields("Variables", &symbols(Role::Variable), &real, derived);
        let rows = fields("Constraints", &rows, &real, None);
        let parameters = fields("Parameters", &symbols(Role::Parameter), &handle, None);
        items.extend(self.members(model));
        let setters = self.setters(model);
        quote! {
            #[allow(dead_code, non_snake_case, private_interfaces, unreachable_pub, clippy::all, clippy::pedantic)]
            const _: () = {
                #items

                impl #generics #library::__private::Names for #name {
                    type Variables = #variables;
                    type Constraints = #rows;
                    type Lets = #lets;
                    type Parameters = #parameters;
                }

                impl #generics #name {
                    #setters
                }

                impl #generics ::core::ops::Deref for #name {
                    type Target = #library::Model<#name>;

                    fn deref(&self) -> &Self::Target {
                        &self.0
                    }
                }

                impl #generics ::core::fmt::Debug for #name {
                    fn fmt(&self, __tr_f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                        ::core::fmt::Debug::fmt(&self.0, __tr_f)
                    }
                }

                impl #generics ::core::fmt::Display for #name {
                    fn fmt(&self, __tr_f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                        ::core::fmt::Display::fmt(&self.0, __tr_f)
                    }
                }
            };
        }
    }

    /// The names that a model which holds this one can read.
    fn members(&self, model: &Model<'_>) -> TokenStream {
        let Self {
            library,
            name,
            generics,
            arguments,
            ..
        } = self;
        let (mut parts, numbers) = (self.parts.iter(), quote!(#library::__private::Numbers));
        let (mut names, mut positions, mut types) = (Vec::new(), Vec::new(), Vec::new());
        for (position, symbol) in (0u32..)
            .zip(&model.symbols)
            .filter(|(_, own)| !own.is_inner)
        {
            names.push(&symbol.name);
            positions.push(position);
            types.push(if symbol.role == Role::Part {
                parts.next()
            } else {
                Some(&numbers)
            });
        }
        quote! {
                #[allow(missing_docs, missing_debug_implementations)]
                pub struct ModelNames #generics {
                    #(pub #names: #library::__private::Name<#types>,)*
                }

                #[diagnostic::do_not_recommend]
            impl #generics #library::__private::Part for #name {
                    type Members = ModelNames #arguments;

                    const MEMBERS: Self::Members = ModelNames {
                        #(#names: #library::__private::Name::new(#positions),)*
                    };
                }
        }
    }

    fn setters(&self, model: &Model<'_>) -> TokenStream {
        let Self {
            library,
            visibility,
            ..
        } = self;
        let symbols = model.symbols.iter().enumerate();
        let parameters = symbols.filter(|(_, symbol)| symbol.role == Role::Parameter);
        let setters = parameters.map(|(position, symbol)| {
            let setter = format_ident!("set_{}", symbol.name);
            let doc = format!(
                " Changes the parameter `{}` without building the model again.",
                symbol.name
            );
            let (kind, values) = match symbol.field.rank {
                0 => (quote!(f64), quote!(&[__tr_value])),
                _ => (quote!(&[f64]), quote!(__tr_value)),
            };
            quote! {
                #[doc = #doc]
                #visibility fn #setter(&mut self, __tr_value: #kind) {
                    #library::__private::set_parameter(&mut self.0, #position, #values);
                }
            }
        });
        setters.collect()
    }

    /// Whether a function of this name is in scope. Its import then overrides the constant, and
    /// the pattern matches anything.
    fn is_own(&self, norm: &str) -> TokenStream {
        let (library, norm) = (self.library, Ident::new(norm, Span::mixed_site()));
        quote! {
            mod #norm {}
            use #norm as __tr_own;
            use #library::__private::built_in::absent::*;
            match true { __tr_own => true, _ => false }
        }
    }

    fn type_of(&self, field: &Field, item: &TokenStream) -> TokenStream {
        let (library, is_keyed) = (self.library, self.kinds.is_keyed(field));
        let of_rank = |rank: usize| match rank {
            0 => item.clone(),
            _ => quote!(#library::Family<#item, #rank, #is_keyed>),
        };
        let (is_own, own, other) = match (field.unless_own, field.imported_rank) {
            (Some(norm), _) if field.rank > 0 => (
                self.is_own(norm),
                item.clone(),
                quote!(#library::Family<f64, 1>),
            ),
            // The pattern is a constant where the functions are imported, and else matches anything.
            (_, Some(rank)) => (
                quote!(match true {
                    __TR_IMPORTED => true,
                    _ => false,
                }),
                of_rank(field.rank),
                of_rank(rank),
            ),
            _ => return of_rank(field.rank),
        };
        quote! {
            <#library::__private::IsOwn<{
                #[allow(unused_imports, unused_variables, unreachable_patterns, non_upper_case_globals)]
                { #is_own }
            }> as #library::__private::Either<#own, #other>>::Field
        }
    }

    fn entries<'m>(&self, members: &[(&'m Ident, &Field)], item: &TokenStream) -> Vec<Entry<'m>> {
        let entries = members.iter().map(|&(name, field)| {
            let fill = quote!(__tr_reader.fill(&mut self.#name););
            (name, (self.type_of(field, item), fill))
        });
        entries.collect()
    }

    /// Defines a struct with a field for each name, and returns its type. Standard errors come
    /// as the struct of variables, so that one is given the type of the `lets`, and leads to theirs.
    fn fields(
        &self,
        items: &mut TokenStream,
        model: &Model<'_>,
        group: &str,
        members: &[Entry<'_>],
        lets: Option<&TokenStream>,
    ) -> TokenStream {
        let Self {
            library,
            generics,
            arguments,
            ..
        } = self;
        if members.is_empty() && self.parts.is_empty() {
            return quote!(());
        }
        let (name, group) = (format_ident!("Model{group}"), format_ident!("{group}"));
        let own = members.iter().cloned();
        let parts = model.parts().zip(self.parts).map(|(part, written)| {
            let symbol = &model.symbols[part.symbol];
            let name = &symbol.name;
            let fill = if symbol.field.rank == 0 {
                quote!(__tr_reader.fill_part(&mut self.#name);)
            } else {
                quote!(__tr_reader.fill_parts(&mut self.#name);)
            };
            (
                name,
                (
                    self.type_of(
                        &symbol.field,
                        &quote!(<#written as #library::Names>::#group),
                    ),
                    fill,
                ),
            )
        });
        let (names, (types, fills)): (Vec<_>, (Vec<_>, Vec<_>)) = own.chain(parts).unzip();
        let words = names.iter().map(|name| name.unraw().to_string());
        // A derive would ask the same of the parts' types.
        let all = || {
            names
                .iter()
                .map(|name| name.to_token_stream())
                .chain(lets.map(|_| quote!(__tr_derived)))
        };
        let clones = all().map(|name| quote!(#name: ::core::clone::Clone::clone(&self.#name)));
        let defaults = all().map(|name| quote!(#name: ::core::default::Default::default()));
        let lets = lets.as_slice();
        let derived: Vec<_> = lets.iter().map(|_| quote!(__tr_derived)).collect();
        items.extend(quote! {
            /// A field for each name in the model.
            #[allow(missing_docs)]
            pub struct #name #generics {
                #(pub #names: #types,)*
                #(#derived: #library::__private::Derived,)*
            }

            #(impl #generics #name #arguments {
                /// What these fields are of the variables, of each `let`: values, derivatives or standard
                /// errors. Guesses and duals have no such thing, and give NaN.
                #[must_use]
                pub fn lets(&self) -> #lets {
                    self.#derived.lets()
                }
            })*

            impl #generics ::core::clone::Clone for #name #arguments {
                fn clone(&self) -> Self {
                    Self { #(#clones,)* }
                }
            }

            impl #generics ::core::default::Default for #name #arguments {
                fn default() -> Self {
                    Self { #(#defaults,)* }
                }
            }

            impl #generics ::core::fmt::Debug for #name #arguments {
                fn fmt(&self, __tr_f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                    let mut __tr_f = __tr_f.debug_struct(::core::stringify!(#name));
                    #(__tr_f.field(#words, &self.#names);)*
                    __tr_f.finish()
                }
            }

            impl #generics #library::__private::Fields for #name #arguments {
                fn fill(&mut self, __tr_reader: &mut #library::__private::Reader<'_>) {
                    #(#fills)*
                    #(__tr_reader.fill(&mut self.#derived);)*
                }
            }
        });
        quote!(#name #arguments)
    }
}
