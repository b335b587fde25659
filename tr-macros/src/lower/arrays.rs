//! Vectors and matrices, and their reductions.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};

use super::Lowering;
use super::code::Code;
use super::terms::Domain;
use crate::syntax::{Argument, Data, Expr, Index, IndexForm, Node, Reduction, UserCall};
use crate::tokens::located;

/// An expression of type `&[Pick]`.
pub(super) fn picks(indices: &[Index<'_>]) -> TokenStream {
    let end = |end: &Option<TokenStream>| match end {
        Some(end) => quote!(::core::option::Option::Some(#end)),
        None => quote!(::core::option::Option::None),
    };
    let picks = indices.iter().map(|index| match &index.form {
        IndexForm::Whole(code) => quote!(__tr::Pick::At(#code)),
        IndexForm::Key(code) => quote!(__tr::Pick::Key(#code)),
        IndexForm::Range(ends) => {
            let ends = ends.iter().map(end);
            quote!(__tr::Pick::Range(#(#ends),*))
        }
    });
    quote!(&[#(#picks),*])
}

impl Lowering<'_> {
    /// Leaves `expr` on the stack of arrays. Rust data may turn out to be a scalar or not.
    pub(super) fn push_array(&mut self, code: &mut Code, expr: &Expr<'_>) {
        if !expr.may_be_array() && !matches!(expr.node, Node::Pick(..) | Node::Unpacked(..)) {
            self.push(code, expr, Domain::Limit);
            return code.op(quote!(Spread));
        }
        let site = self.sites.add(expr.tokens);
        match &expr.node {
            Node::Family(symbol) => {
                let symbol = *symbol as u32;
                code.op(quote!(Family(#symbol)));
            }
            Node::Held(path) => self.select_in_part(code, path, site),
            Node::Variables => code.op(quote!(Variables)),
            Node::Part(symbol, indices) => {
                let (symbol, picks) = (*symbol as u32, picks(indices));
                code.statement(quote!(__tr_b.select(#symbol, #picks, #site)?;));
            }
            Node::Unpacked(vector, position, length) => {
                self.push_picked(code, vector);
                code.op(quote!(Unpack(#position, #length, #site)));
            }
            Node::Reduce(Reduction::Sum, body, clauses) => {
                let mut summands = Code::default();
                self.repeat(&mut summands, clauses, |this, code| {
                    this.push_array(code, body)
                });
                let summands = summands.finish();
                code.statement(quote!({
                    let __tr_first = __tr_b.array_count();
                    #summands
                    __tr_b.add_arrays(__tr_first, #site)?;
                }));
            }
            Node::Match(choice, arms) => self.arms(code, choice, arms, Self::push_array),
            Node::Pick(vector, indices) => {
                self.push_picked(code, vector);
                let picks = picks(indices);
                code.statement(quote!(__tr_b.select_from_last(#picks, #site)?;));
            }
            Node::Data(Data { checks, value, .. }) => {
                let array = match self.is_lenient {
                    true => quote!((&__tr::Peek(&(#value))).tr_model_data()),
                    false => quote_spanned!(located(expr.tokens)=> &(#value)),
                };
                code.statement(quote!({ #checks __tr_b.array(#array, #site)?; }));
            }
            Node::DataPart(Data { checks, value, .. }, name, indices) => {
                let (array, picks) = (quote_spanned!(located(name)=> &(#value)), picks(indices));
                let name = self.sites.add(name);
                code.statement(
                    quote!({ #checks __tr_b.select_data(#array, #picks, [#name, #site])?; }),
                );
            }
            Node::List(members) => self.push_list(code, members, site),
            Node::Reduce(Reduction::List, body, clauses) => {
                code.op(quote!(Mark));
                self.repeat(code, clauses, |this, code| {
                    this.push(code, body, Domain::Limit)
                });
                code.op(quote!(List));
            }
            Node::UserCall(call) => match call.algebra {
                Some(name) => self.algebra(code, name, call, site),
                None => self.call(code, call, site),
            },
            Node::If(condition, branches) => {
                self.branch(code, condition, branches, |this, code, branch| {
                    this.push_array(code, branch)
                });
            }
            _ => {
                let member = self.zip(code, expr, true);
                code.op(quote!(Mark));
                self.for_each_member(code, |this, code| this.push(code, &member, Domain::Limit));
                let is_product = matches!(&expr.node, Node::Product(factors) if factors.iter().all(|f| f.0 == crate::syntax::Factor::Times && f.1.operands().is_empty()));
                code.op(quote!(Gather(#is_product)));
            }
        }
    }

    /// Other members of the same vector are likely to be picked too.
    fn push_picked(&mut self, code: &mut Code, vector: &Expr<'_>) {
        let outer = std::mem::replace(&mut self.is_sharing, true);
        self.push_array(code, vector);
        self.is_sharing = outer;
    }

    fn push_list(&mut self, code: &mut Code, members: &[Expr<'_>], site: u32) {
        if members.iter().all(|member| member.array.is_none()) {
            code.op(quote!(Mark));
            for member in members {
                self.push(code, member, Domain::Limit);
            }
            return code.op(quote!(List));
        }
        let rows = members.iter().map(|row| {
            let entries = match &row.node {
                Node::List(entries) => &entries[..],
                _ => std::slice::from_ref(row),
            };
            let entries = entries.iter().map(|entry| self.data(entry));
            quote!(&[#(#entries),*])
        });
        code.statement(quote!({
            let __tr_rows: &[&[f64]] = &[#(#rows),*];
            __tr_b.array(__tr_rows, #site)?;
        }));
    }

    /// Adds a multiple of `sum(vector)`, or of `sum_squares(vector)`, to the open sum.
    pub(super) fn add_members(
        &mut self,
        code: &mut Code,
        whole: &Expr<'_>,
        vector: &Expr<'_>,
        weight: f64,
    ) {
        let member = self.zip(code, vector, false);
        self.add_zipped(code, whole, member, weight);
    }

    fn add_zipped<'a>(
        &mut self,
        code: &mut Code,
        whole: &Expr<'a>,
        mut term: Expr<'a>,
        weight: f64,
    ) {
        if matches!(whole.node, Node::Contract("sum_squares", _)) {
            let two = Expr {
                constant: Some(2.0),
                ..Expr::new(Node::Number, whole.tokens, crate::syntax::Kind::Data)
            };
            term = Expr::memberwise(Node::Power(Box::new([term, two])), whole.tokens);
        }
        self.add_series(code, &term, weight, |this, code, fill| {
            this.for_each_member(code, fill)
        });
    }

    /// Leaves the value of a reduction of arrays on the stack.
    pub(super) fn contract(
        &mut self,
        code: &mut Code,
        whole: &Expr<'_>,
        name: &str,
        arguments: &[Expr<'_>],
    ) {
        let (vector, site) = (&arguments[0], self.sites.add(whole.tokens));
        let on_arrays = match name {
            "sum" if vector.operands().is_empty() => Some(quote!(Total(#site))),
            "dot" => Some(quote!(Dot(#site))),
            "quad" => Some(quote!(Quad(#site))),
            _ => None,
        };
        if let Some(op) = on_arrays {
            arguments
                .iter()
                .for_each(|argument| self.push_array(code, argument));
            return code.op(op);
        }
        let member = self.zip(code, vector, false);
        if vector.array.is_some() || !crate::syntax::NORMS.contains(&name) {
            return self.reduce_zipped(code, whole, name, member, site);
        }
        // On a single number, the name is the user's function if there is one.
        let (mut own, mut built_in) = (Code::default(), Code::default());
        let call = UserCall {
            path: &whole.tokens[..1],
            receiver: None,
            arguments: vec![Argument::Numbers(member.clone())],
            is_plain: true,
            is_lending: false,
            has_fallback: true,
            algebra: None,
            as_rust: None,
            reading: None,
        };
        let call = Expr::new(Node::UserCall(call), whole.tokens, member.kind);
        self.for_each_member(&mut own, |this, code| {
            this.push(code, &call, Domain::Finite)
        });
        self.reduce_zipped(&mut built_in, whole, name, member, site);
        let (own, built_in) = (own.finish(), built_in.finish());
        code.statement(quote!(if __tr_b.zips_numbers() { #own } else { #built_in }));
    }

    fn reduce_zipped<'a>(
        &mut self,
        code: &mut Code,
        whole: &Expr<'a>,
        name: &str,
        member: Expr<'a>,
        site: u32,
    ) {
        let kink = |kink| quote!(Kink(__tr::Kink::#kink, #site));
        let (op, domain) = match name {
            "prod" => (quote!(Prod(#site)), Domain::Finite),
            "logsumexp" => (quote!(LogSumExp(#site)), Domain::Finite),
            "max" => (kink(quote!(Max)), Domain::Limit),
            "min" => (kink(quote!(Min)), Domain::Limit),
            "norm" => (kink(quote!(Norm)), Domain::Finite),
            "norm1" => (kink(quote!(Norm1)), Domain::Finite),
            "norm_inf" => (kink(quote!(NormInf)), Domain::Finite),
            _ => {
                code.op(quote!(Open));
                self.add_zipped(code, whole, member, 1.0);
                return code.op(quote!(Close));
            }
        };
        code.op(quote!(Mark));
        self.for_each_member(code, |this, code| this.push(code, &member, domain));
        code.op(op);
    }
}
