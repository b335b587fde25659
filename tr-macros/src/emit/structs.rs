//! The types that stand for a user's structs and tuples among the results.
//!
//! The macro sees no types, so each has only the fields that the model reads.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};
use syn::Member;

use crate::syntax::{Field, Model, Symbol};

/// No tuple has more places, and a larger position would only make the macro write them all.
const MOST_PLACES: u32 = 256;

/// A `let` whose fields are read.
pub struct StructLet<'m> {
    pub name: &'m Ident,
    pub field: &'m Field,
    /// The type of one member.
    pub item: TokenStream,
    /// Statements that fill it in the struct of `let`s.
    pub fill: TokenStream,
}

/// A field that holds numbers.
#[derive(Clone)]
struct Leaf {
    symbol: usize,
    rank: usize,
    path: Vec<Member>,
}

/// All such `let`s. Their types are added to `items`.
pub fn struct_lets<'m>(
    library: &TokenStream,
    model: &'m Model<'_>,
    items: &mut TokenStream,
) -> Vec<StructLet<'m>> {
    let leaf = |(symbol, own): (usize, &Symbol)| {
        let steps = own.suffix.split('.').skip(1).map(|step| {
            let step = syn::parse_str(step).ok();
            step.filter(
                |step| !matches!(step, Member::Unnamed(place) if place.index >= MOST_PLACES),
            )
        });
        Some(Leaf {
            symbol,
            rank: own.result_rank?,
            path: steps.collect::<Option<_>>()?,
        })
    };
    let leaves: Vec<_> = model.symbols.iter().enumerate().filter_map(leaf).collect();
    let name_of = |leaf: &Leaf| &model.symbols[leaf.symbol].name;
    let lets = leaves.chunk_by(|a, b| name_of(a) == name_of(b)).map(|leaves| {
        let (name, field) = (name_of(&leaves[0]), &model.symbols[leaves[0].symbol].field);
        let mut kept = Vec::new();
        let item = type_at(library, leaves, 0, items, &mut kept);
        let axes = if field.is_sparse { 1 } else { field.rank };
        let fills = kept.iter().map(|Leaf { symbol, path, .. }| match field.rank {
            0 => quote!(__tr_reader.fill_field(#symbol, &mut self.#name #(.#path)*);),
            _ => quote!(__tr_reader.fill_fields(#symbol, #axes, &mut self.#name, |__tr_own| &mut __tr_own #(.#path)*);),
        });
        StructLet { name, field, item, fill: fills.collect() }
    });
    lets.collect()
}

/// The type at the first `depth` steps, which the leaves share. Those that it holds join `kept`.
///
/// Through `Deref`, a vector may have fields too, and a struct places. The whole wins over its
/// parts, and else the first that is read.
fn type_at(
    library: &TokenStream,
    leaves: &[Leaf],
    depth: usize,
    items: &mut TokenStream,
    kept: &mut Vec<Leaf>,
) -> TokenStream {
    if let Some(whole) = leaves.iter().find(|leaf| leaf.path.len() == depth) {
        kept.push(whole.clone());
        return match whole.rank {
            0 => quote!(f64),
            rank => quote!(#library::Family<f64, #rank>),
        };
    }
    let (mut names, mut types) = (Vec::new(), Vec::new());
    let is_tuple = matches!(leaves[0].path[depth], Member::Unnamed(_));
    let mut within = |step: &Member| {
        let is_inside = |leaf: &&Leaf| leaf.path[depth] == *step;
        let inside: Vec<_> = leaves.iter().filter(is_inside).cloned().collect();
        type_at(library, &inside, depth + 1, items, kept)
    };
    for (k, leaf) in leaves.iter().enumerate() {
        match &leaf.path[depth] {
            step if leaves[..k].iter().any(|seen| seen.path[depth] == *step) => {}
            step @ Member::Unnamed(place) if is_tuple => {
                let place = place.index as usize;
                types.resize(types.len().max(place + 1), quote!(()));
                types[place] = within(step);
            }
            step @ Member::Named(name) if !is_tuple => {
                names.push(name);
                types.push(within(step));
            }
            _ => {}
        }
    }
    let name = format_ident!("ModelFields{}x{depth}", leaves[0].symbol);
    let body = match is_tuple {
        true => quote!((#(pub #types),*);),
        false => quote!({ #(pub #names: #types),* }),
    };
    items.extend(quote! {
        /// The fields that the model reads.
        #[allow(missing_docs)]
        #[derive(::core::clone::Clone, ::core::fmt::Debug, ::core::default::Default)]
        pub struct #name #body
    });
    quote!(#name)
}
