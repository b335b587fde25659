//! Expressions with variables, which become programs that fill sums with terms.

use proc_macro2::Literal;
use quote::quote;

use super::Lowering;
use super::code::{Code, Float};
use super::kernel::{Datum, Kernel};
use super::kinks::{as_norm, is_kink};
use crate::check::member_code;
use crate::syntax::{Expr, Factor, Kind, Node, Reduction};
use crate::tokens::Token;

/// Whether a datum may be infinite.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Domain {
    Finite,
    Limit,
}

impl Lowering<'_> {
    /// Leaves the value of `expr` on the stack.
    pub(super) fn push(&mut self, code: &mut Code, expr: &Expr<'_>, domain: Domain) {
        if let Node::Element(slot) = expr.node {
            return code.op(match domain {
                Domain::Finite => quote!(FiniteElement(#slot)),
                Domain::Limit => quote!(Element(#slot)),
            });
        }
        match expr.constant {
            Some(value) if value.is_finite() || domain == Domain::Limit => {
                let value = Float(value);
                code.op(quote!(Number(#value)));
            }
            _ if expr.is_data() => {
                let (value, site) = (self.data(expr), self.sites.add(expr.tokens));
                let op = match domain {
                    Domain::Finite => quote!(Finite(#site)),
                    Domain::Limit => quote!(Limit(#site)),
                };
                code.op_with(op, quote!(__tr::Value::constant(#value)));
            }
            _ => self.compose(code, expr),
        }
    }

    /// Like `push`, but has the builder put even data together from its parts.
    pub(super) fn compose(&mut self, code: &mut Code, expr: &Expr<'_>) {
        match &expr.node {
            Node::Scalar(symbol) => {
                let symbol = *symbol as u32;
                code.op(quote!(Scalar(#symbol)));
            }
            Node::Member(symbol, indices) => {
                let (symbol, site) = (*symbol as u32, self.sites.add(expr.tokens));
                if let [only] = &indices[..]
                    && let Some(index) = only.literal.map(Literal::i64_unsuffixed)
                {
                    return code.op(quote!(Member(#symbol, #index, #site)));
                }
                code.op_with(
                    quote!(Argument),
                    member_code(symbol as usize, indices, site),
                );
            }
            Node::Reduce(how, body, clauses) if *how != Reduction::Sum => {
                let site = self.sites.add(expr.tokens);
                let (op, domain) = match how {
                    Reduction::Greatest => (quote!(Kink(__tr::Kink::Max, #site)), Domain::Limit),
                    Reduction::Least => (quote!(Kink(__tr::Kink::Min, #site)), Domain::Limit),
                    Reduction::LogSumExp => (quote!(LogSumExp(#site)), Domain::Finite),
                    _ => (quote!(Prod(#site)), Domain::Finite),
                };
                code.op(quote!(Mark));
                self.repeat(code, clauses, |this, code| this.push(code, body, domain));
                code.op(op);
            }
            Node::Call(name, arguments) if is_kink(expr) => {
                let (kink, domain) = match *name {
                    "abs" => (quote!(Abs), Domain::Finite),
                    "hypot" | "sqrt" => (quote!(Norm), Domain::Finite),
                    "max" => (quote!(Max), Domain::Limit),
                    _ => (quote!(Min), Domain::Limit),
                };
                code.op(quote!(Mark));
                match as_norm(expr) {
                    Some((member, clauses)) => {
                        self.repeat(code, clauses, |this, code| this.push(code, member, domain));
                    }
                    None => arguments
                        .iter()
                        .for_each(|argument| self.push(code, argument, domain)),
                }
                let site = self.sites.add(expr.tokens);
                code.op(quote!(Kink(__tr::Kink::#kink, #site)));
            }
            Node::Contract(name, arguments) => self.contract(code, expr, name, arguments),
            _ if is_read_as_array(expr) => {
                self.push_array(code, expr);
                let site = self.sites.add(expr.tokens);
                code.op(quote!(Single(#site)));
            }
            _ => {
                code.op(quote!(Open));
                self.add_parts(code, expr, 1.0);
                code.op(quote!(Close));
            }
        }
    }

    /// Adds a multiple of `expr` to the open sum.
    pub(super) fn add(&mut self, code: &mut Code, expr: &Expr<'_>, weight: f64) {
        match expr.constant.map(|value| value * weight) {
            Some(value) if value.is_finite() => {
                let value = Float(value);
                code.op(quote!(AddConstant(#value)));
            }
            _ if expr.is_data() => self.add_whole(code, expr, weight),
            _ => self.add_parts(code, expr, weight),
        }
    }

    fn add_whole(&mut self, code: &mut Code, expr: &Expr<'_>, weight: f64) {
        self.push(code, expr, Domain::Finite);
        let weight = Float(weight);
        code.op(quote!(Add(#weight)));
    }

    fn add_parts(&mut self, code: &mut Code, expr: &Expr<'_>, weight: f64) {
        match &expr.node {
            Node::Scalar(symbol) => {
                let (symbol, weight) = (*symbol as u32, Float(weight));
                code.op(quote!(AddScalar(#symbol, #weight)));
            }
            Node::Sum(terms) => {
                let mut terms: Vec<_> = terms.iter().map(|(sign, term)| (*sign, term)).collect();
                if self.loops > 0
                    && let Some(kernel) = fuse(&mut terms)
                {
                    self.add_term(code, &kernel, weight, expr.tokens);
                }
                for (sign, term) in terms {
                    self.add(code, term, sign * weight);
                }
            }
            Node::Product(factors) => self.add_product(code, factors, weight, expr.tokens),
            Node::Power(parts) if parts[1].constant == Some(1.0) => {
                self.add(code, &parts[0], weight)
            }
            Node::Reduce(Reduction::Sum, body, clauses) => {
                self.add_series(code, body, weight, |this, code, fill| {
                    this.repeat(code, clauses, fill)
                });
            }
            Node::If(condition, branches) if condition.kind() == Kind::Data => {
                self.branch(code, condition, branches, |this, code, branch| {
                    this.add(code, branch, weight)
                });
            }
            Node::Match(choice, arms) => self.arms(code, choice, arms, |this, code, arm| {
                this.add(code, arm, weight)
            }),
            Node::Contract("sum" | "sum_squares", vector)
                if vector[0].array.is_some() && !vector[0].operands().is_empty() =>
            {
                self.add_members(code, expr, &vector[0], weight);
            }
            _ if is_kink(expr) || is_read_as_array(expr) => self.add_whole(code, expr, weight),
            Node::Power(_) | Node::Call(..) | Node::UserCall(..) | Node::If(..) => {
                self.add_factors(code, &[(Factor::Times, expr)], weight, expr.tokens);
            }
            _ => self.add_whole(code, expr, weight),
        }
    }

    /// Adds a summand in each pass of the loop that `repeat` writes. If it has terms, the builder is
    /// told where each ends, so that it can gather those that differ only in their data.
    pub(super) fn add_series(
        &mut self,
        code: &mut Code,
        summand: &Expr<'_>,
        weight: f64,
        repeat: impl FnOnce(&mut Self, &mut Code, &dyn Fn(&mut Self, &mut Code)),
    ) {
        let (mut series, before) = (Code::default(), self.terms);
        repeat(self, &mut series, &|this, code| {
            this.add(code, summand, weight);
            if this.terms > before {
                code.op(quote!(EndSummand));
            }
        });
        let has_terms = self.terms > before;
        if has_terms {
            code.op(quote!(BeginSeries));
        }
        code.statement(series.finish());
        if has_terms {
            code.op(quote!(EndSeries));
        }
    }

    /// Data among the factors goes into the weight, so that a zero switches the term off.
    fn add_product(
        &mut self,
        code: &mut Code,
        factors: &[(Factor, Expr<'_>)],
        mut weight: f64,
        tokens: &[Token],
    ) {
        let (mut varying, mut scalings) = (Vec::new(), 0);
        for (how, factor) in factors {
            let divides = *how == Factor::Over;
            let folded = factor
                .constant
                .map(|c| if divides { weight / c } else { weight * c });
            match folded.filter(|folded| folded.is_finite()) {
                Some(folded) => weight = folded,
                None if factor.is_data() => {
                    self.push(code, factor, Domain::Finite);
                    let site = self.sites.add(factor.tokens);
                    code.op(if divides {
                        quote!(Divide(#site))
                    } else {
                        quote!(Multiply(#site))
                    });
                    scalings += 1;
                }
                None => varying.push((*how, factor)),
            }
        }
        match varying[..] {
            [(Factor::Times, only)] => self.add(code, only, weight),
            _ => self.add_factors(code, &varying, weight, tokens),
        }
        for _ in 0..scalings {
            code.op(quote!(Unscale));
        }
    }

    /// Data that a user's function takes may be arrays, for which the term is written once more.
    fn add_factors<'e>(
        &mut self,
        code: &mut Code,
        factors: &[(Factor, &'e Expr<'e>)],
        weight: f64,
        tokens: &[Token],
    ) {
        let mut places = Vec::new();
        factors
            .iter()
            .for_each(|factor| factor.1.open_arguments(&mut places));
        if places.is_empty() {
            return self.add_kernels(code, factors, weight, tokens);
        }
        let version = |edit: fn(&Expr<'e>, &[&Expr<'e>]) -> Expr<'e>| {
            let edited: Vec<_> = factors
                .iter()
                .map(|&(how, factor)| (how, edit(factor, &places)))
                .collect();
            move |this: &mut Self, code: &mut Code| this.add_product(code, &edited, weight, tokens)
        };
        let (numbers, arrays) = (
            version(Expr::with_numbers_at),
            version(Expr::with_arrays_at),
        );
        if factors.iter().any(|factor| factor.1.consumes_items()) {
            return arrays(self, code);
        }
        self.choose(code, &places, numbers, arrays);
    }

    fn add_kernels<'e>(
        &mut self,
        code: &mut Code,
        factors: &[(Factor, &'e Expr<'e>)],
        weight: f64,
        tokens: &[Token],
    ) {
        if let Some(kernel) = Kernel::of(factors, self.loops > 0) {
            return self.add_term(code, &kernel, weight, tokens);
        }
        code.op(quote!(Mark));
        for &(how, factor) in factors {
            if how == Factor::Times {
                self.push(code, factor, Domain::Finite);
            } else {
                code.op(quote!(Open));
                self.add_factors(code, &[(how, factor)], 1.0, tokens);
                code.op(quote!(Close));
            }
        }
        let (site, weight) = (self.sites.add(tokens), Float(weight));
        code.op(quote!(Prod(#site)));
        code.op(quote!(Add(#weight)));
    }

    fn add_term(&mut self, code: &mut Code, kernel: &Kernel<'_>, weight: f64, tokens: &[Token]) {
        for input in &kernel.inputs {
            self.push(code, input, Domain::Finite);
        }
        // What is computed from a datum of zero may be infinite, where the term has a limit.
        let mut computed = 0u64;
        for (k, datum) in kernel.data.iter().enumerate() {
            match datum {
                Datum::Finite(expr)
                    if k < 64
                        && !matches!(expr.node, Node::Data(_) | Node::Element(_))
                        && expr.constant.is_none() =>
                {
                    computed |= 1 << k;
                    self.push(code, expr, Domain::Limit);
                }
                Datum::Finite(expr) => self.push(code, expr, Domain::Finite),
                Datum::Limit(expr) => self.push(code, expr, Domain::Limit),
                Datum::Truth(condition) => {
                    let test = self.condition(condition);
                    let truth = quote!(__tr::Value::constant(if #test { 1f64 } else { 0f64 }));
                    code.op_with(quote!(Argument), truth);
                }
            }
        }
        let (shape, site, weight) = (
            self.shapes.position(kernel),
            self.sites.add(tokens),
            Float(weight),
        );
        // A message finds the text of each datum after that of its term.
        for datum in &kernel.data {
            self.sites.add(match datum {
                Datum::Finite(expr) | Datum::Limit(expr) => expr.tokens,
                Datum::Truth(_) => tokens,
            });
        }
        if computed != 0 {
            code.op(quote!(Limits(#shape, #computed, #site)));
        }
        self.terms += 1;
        code.op(quote!(Term(#shape, #weight, #site)));
    }
}

/// Whether the builder makes `expr` as an array, which must then be a single number.
fn is_read_as_array(expr: &Expr<'_>) -> bool {
    match &expr.node {
        Node::UserCall(call) => !call.is_plain,
        Node::Family(_) | Node::Part(..) | Node::Held(_) | Node::Pick(..) | Node::Unpacked(..) => {
            true
        }
        _ => false,
    }
}

/// Takes out the first nonlinear term with those that add no input or second derivative to it.
/// One pass over a long table is faster than several.
fn fuse<'e>(terms: &mut Vec<(f64, &'e Expr<'e>)>) -> Option<Kernel<'e>> {
    let is_plain = |term: &Expr<'_>| match &term.node {
        Node::Power(_) | Node::Call(..) => !term.is_data() && !is_kink(term),
        Node::Product(factors) => {
            !term.is_data()
                && factors
                    .iter()
                    .all(|(_, f)| !f.is_data() || f.constant.is_some_and(f64::is_normal))
        }
        _ => false,
    };
    let alone = |term: &(f64, &'e Expr<'e>)| {
        let mut open = Vec::new();
        term.1.open_arguments(&mut open);
        let kernel = (is_plain(term.1) && open.is_empty()).then(|| Kernel::of_sum(&[*term]))??;
        let is_named = |input: &&Expr<'_>| {
            matches!(
                input.node,
                Node::Scalar(_) | Node::Member(..) | Node::Element(_)
            )
        };
        (kernel.kinked == 0 && kernel.inputs.iter().all(is_named)).then_some(kernel)
    };
    let (lead, mut fused) = terms.iter().enumerate().find_map(|(k, term)| {
        Some((k, alone(term).filter(|kernel| !kernel.pairs().is_empty())?))
    })?;
    let mut members = vec![lead];
    for k in (0..terms.len()).filter(|&k| k != lead && alone(&terms[k]).is_some()) {
        let trial: Vec<_> = members.iter().chain([&k]).map(|&k| terms[k]).collect();
        if let Some(wider) = Kernel::of_sum(&trial)
            && (wider.inputs.len(), wider.pairs()) == (fused.inputs.len(), fused.pairs())
        {
            fused = wider;
            members.push(k);
        }
    }
    if members.len() == 1 {
        return None;
    }
    let mut position = 0..;
    terms.retain(|_| position.next().is_some_and(|k| !members.contains(&k)));
    Some(fused)
}
