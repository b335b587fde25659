//! The order in which a model is built.

use proc_macro2::TokenStream;
use quote::quote;

use super::code::Code;
use super::shapes::Shapes;
use super::terms::Domain;
use crate::quotation::Sites;
use crate::syntax::{Kind, Model, Role, Symbol};

use crate::tokens::Token;

pub struct Lowered {
    /// Statements that run on the builder `__tr_b`.
    pub body: TokenStream,
    /// Items.
    pub kernels: TokenStream,
    /// Expressions of type `&'static Shape`.
    pub shapes: Vec<TokenStream>,
    /// The site of each constraint.
    pub labels: Vec<u32>,
}

pub struct Lowering<'s> {
    pub symbols: &'s [Symbol],
    pub sites: &'s mut Sites,
    pub shapes: Shapes,
    /// How many loops enclose the code being written.
    pub loops: usize,
    /// How many conditions on data have been written.
    pub conditions: usize,
    /// How many nonlinear terms have been written.
    pub terms: usize,
    /// Whether the Rust data being written may be of any type, since a user's function may take it.
    pub is_lenient: bool,
    /// Whether the calls being written may have been made before.
    pub is_sharing: bool,
    /// The product whose trace is being written.
    pub traced: Option<*const [Token]>,
}

/// The builder numbers variables, then parameters, then sums; data may be needed by all three.
pub fn lower(model: &Model<'_>, sites: &mut Sites) -> Lowered {
    let mut this = Lowering {
        symbols: &model.symbols,
        sites,
        shapes: Shapes::default(),
        loops: 0,
        conditions: 0,
        terms: 0,
        is_lenient: false,
        is_sharing: false,
        traced: None,
    };
    let declarations = |role: Role, is_data: bool| {
        model.declarations.iter().filter(move |declaration| {
            let symbol = &model.symbols[declaration.symbol];
            symbol.role == role && (symbol.kind == Kind::Data) == is_data
        })
    };
    let mut body = TokenStream::new();
    for declaration in declarations(Role::Let, true) {
        body.extend(this.definition(declaration));
    }
    let mut code = Code::default();
    let short_form = (0u32..).zip(&model.symbols).skip(model.declarations.len());
    for (symbol, _) in short_form.filter(|(_, symbol)| symbol.role == Role::Variable) {
        code.op(quote!(Declare(#symbol)));
    }
    for declaration in &model.declarations {
        let role = model.symbols[declaration.symbol].role;
        if matches!(role, Role::Variable | Role::Part) {
            this.declare(&mut code, declaration);
        }
        if role == Role::Part {
            this.hold(&mut code, declaration);
        }
    }
    if model.constraints.iter().any(|own| own.gaps.is_some()) {
        code.op(quote!(Penalty));
    }
    for role in [Role::Parameter, Role::Let] {
        if role == Role::Let && model.parts().next().is_some() {
            code.op(quote!(JoinParts));
        }
        for declaration in declarations(role, false) {
            this.declare(&mut code, declaration);
            this.assign(&mut code, declaration);
        }
    }
    for declaration in declarations(Role::Variable, false) {
        this.assign(&mut code, declaration);
    }
    if let Some((maximize, objective)) = &model.objective {
        this.push(&mut code, objective, Domain::Finite);
        code.op(quote!(Objective(#maximize)));
    }
    let mut labels = Vec::new();
    for constraint in &model.constraints {
        let site = this.sites.add(constraint.tokens);
        this.constraint(&mut code, constraint, labels.len() as u32, site);
        labels.push(site);
    }
    for start in &model.starts {
        this.repeat(&mut code, &start.clauses, |this, code| {
            this.start(code, start)
        });
    }
    body.extend(code.finish());
    Lowered {
        body,
        kernels: this.shapes.kernels,
        shapes: this.shapes.list,
        labels,
    }
}
