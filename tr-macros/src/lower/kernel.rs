//! Turns a nonlinear term into a kernel, and finds which second derivatives it can have.

use super::formula::{Formula, Passed, Test, Unhashed, function_at, own_or_built_in};
use super::kinks::{has_smooth_powers, is_kink};
use super::squares::Squares;
use crate::quotation::quotation;
use crate::syntax::{Condition, Expr, Factor, Kind, MOST_INPUTS, Node, UserCall, ordering_test};
use crate::tokens::located;

/// A kernel takes a pass for each pair of inputs, so wider terms are cut into several.
const FEW_INPUTS: usize = 4;
const MOST_OPERATIONS: usize = 100;
/// The degree of what is not a polynomial.
const GENERAL: u32 = 3;

/// The functions with a pole, an infinite slope or a restricted domain.
const RESTRICTED: [&str; 13] = [
    "sqrt", "cbrt", "ln", "log", "log2", "log10", "ln_1p", "tan", "asin", "acos", "acosh", "atanh",
    "xlogx",
];

/// Where a kernel ends and its inputs begin.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Cut {
    Names,
    Sums,
    /// At the operands of the outermost operation.
    Operands,
}

pub enum Datum<'e> {
    Finite(&'e Expr<'e>),
    /// It is only compared, so it may be infinite.
    Limit(&'e Expr<'e>),
    Truth(&'e Condition<'e>),
}

pub struct Kernel<'e> {
    pub inputs: Vec<&'e Expr<'e>>,
    pub data: Vec<Datum<'e>>,
    pub body: Formula,
    pub kinked: u32,
    pub is_quadratic: bool,
    pub cost: usize,
    pub restricted: u32,
    /// The user's functions, as written.
    pub calls: Vec<String>,
    /// If the kernel is a sum of squares, their number, with their sign.
    pub squares: i32,
    pub has_curved_residuals: bool,
    /// Whether one of those squares is written as `r*r`.
    pub has_product_as_square: bool,
    /// What is squared in that sum, and has not been written yet.
    residuals: Vec<&'e Expr<'e>>,
    /// For each input, a bit for each other with which it has a second derivative.
    coupled: [u32; MOST_INPUTS],
    keys: Vec<String>,
    operations: usize,
    has_branches: bool,
    /// How many `if`s on variables enclose what is being written.
    branch_depth: usize,
    cut: Cut,
    /// In a loop, literals are compiled in. Elsewhere they are data, so that terms share kernels.
    inlines_numbers: bool,
}

struct Piece {
    code: Formula,
    inputs: u32,
    degree: u32,
}

impl Piece {
    fn constant(code: Formula) -> Self {
        Self {
            code,
            inputs: 0,
            degree: 0,
        }
    }

    fn promoted(self) -> Formula {
        match self.inputs {
            0 => Formula::Promoted(Box::new(self.code)),
            _ => self.code,
        }
    }
}

impl<'e> Kernel<'e> {
    /// The kernel of a product, unless it has too many factors for one.
    pub fn of(factors: &[(Factor, &'e Expr<'e>)], inlines_numbers: bool) -> Option<Self> {
        [Cut::Names, Cut::Sums, Cut::Operands]
            .into_iter()
            .find_map(|cut| {
                let mut kernel = Self::empty(cut, inlines_numbers);
                kernel.set_squares(Squares::of_product(factors));
                let piece = match factors {
                    [(Factor::Times, only)] => kernel.operation(only),
                    _ => kernel.product(factors.iter().copied()),
                };
                (kernel.body, kernel.is_quadratic) = (piece.code, piece.degree <= 2);
                // A square that was cut off is an input, and a term of another kernel.
                if !kernel.residuals.is_empty() {
                    kernel.squares = 0;
                }
                let is_indivisible = cut == Cut::Operands && factors.len() == 1;
                (is_indivisible || kernel.is_small()).then_some(kernel)
            })
    }

    /// The one kernel of a weighted sum, if it is small.
    pub fn of_sum(terms: &[(f64, &'e Expr<'e>)]) -> Option<Self> {
        let mut kernel = Self::empty(Cut::Names, true);
        kernel.set_squares(Squares::of_sum(terms));
        let piece = kernel.sum(terms.iter().copied());
        (kernel.body, kernel.is_quadratic) = (piece.code, piece.degree <= 2);
        kernel.is_small().then_some(kernel)
    }

    fn empty(cut: Cut, inlines_numbers: bool) -> Self {
        Self {
            inputs: Vec::new(),
            data: Vec::new(),
            body: Formula::Input(0),
            kinked: 0,
            is_quadratic: false,
            cost: 0,
            restricted: 0,
            calls: Vec::new(),
            squares: 0,
            has_curved_residuals: false,
            has_product_as_square: false,
            residuals: Vec::new(),
            coupled: [0; MOST_INPUTS],
            keys: Vec::new(),
            operations: 0,
            has_branches: false,
            branch_depth: 0,
            cut,
            inlines_numbers,
        }
    }

    fn set_squares(&mut self, squares: Option<Squares<'e>>) {
        if let Some(squares) = squares {
            self.has_product_as_square =
                squares.residuals.len() > squares.count.unsigned_abs() as usize;
            (self.squares, self.residuals) = (squares.count, squares.residuals);
        }
    }

    fn is_small(&self) -> bool {
        // Branches stay whole if they can, so that the one not taken is not evaluated.
        let (inputs, operations) = match self.has_branches {
            true => (MOST_INPUTS, 10 * MOST_OPERATIONS),
            false => (FEW_INPUTS, MOST_OPERATIONS),
        };
        self.inputs.len() <= inputs && self.operations <= operations
    }

    /// The pairs `[a, b]`, with `a ≥ b`, in ascending order.
    pub fn pairs(&self) -> Vec<[u8; 2]> {
        let all = (0..self.inputs.len()).flat_map(|a| (0..=a).map(move |b| (a, b)));
        let coupled = all.filter(|&(a, b)| self.coupled[a] >> b & 1 == 1);
        coupled.map(|(a, b)| [a as u8, b as u8]).collect()
    }

    fn couple(&mut self, left: u32, right: u32) {
        for (k, partners) in self.coupled.iter_mut().enumerate() {
            *partners |= ((left >> k & 1) * right) | ((right >> k & 1) * left);
        }
    }

    fn curved(&mut self, code: Formula, inputs: u32, degree: u32) -> Piece {
        self.couple(inputs, inputs);
        self.cost += if degree < GENERAL { 1 } else { 20 };
        Piece {
            code,
            inputs,
            degree,
        }
    }

    fn input(&mut self, expr: &'e Expr<'e>) -> Piece {
        let key = expr.identity();
        let position = self.keys.iter().position(|known| *known == key);
        let position = position.unwrap_or(self.keys.len());
        if position == self.keys.len() && position <= MOST_INPUTS {
            self.keys.push(key);
            self.inputs.push(expr);
        }
        Piece {
            code: Formula::Input(position),
            inputs: 1 << position.min(MOST_INPUTS - 1),
            degree: 1,
        }
    }

    fn datum(&mut self, datum: Datum<'e>) -> Piece {
        if let Datum::Finite(expr) | Datum::Limit(expr) = datum
            && let Some(value) = expr.constant.filter(|_| self.inlines_numbers)
        {
            return Piece::constant(Formula::Number(value.to_bits()));
        }
        let position = self.data.len();
        self.data.push(datum);
        Piece::constant(Formula::Datum(position))
    }

    fn operand(&mut self, expr: &'e Expr<'e>) -> Piece {
        self.base(expr, false)
    }

    /// An operand, which `is_smoothed` if the operation takes away its kink.
    fn base(&mut self, expr: &'e Expr<'e>, is_smoothed: bool) -> Piece {
        self.operations += 1;
        let mut piece = match &expr.node {
            _ if expr.is_data() => self.datum(Datum::Finite(expr)),
            _ if self.cut == Cut::Operands => self.input(expr),
            Node::Sum(terms) if self.cut == Cut::Sums && terms.len() > 1 => self.input(expr),
            _ if is_kink(expr) && self.branch_depth == 0 && !is_smoothed => self.input(expr),
            _ => self.operation(expr),
        };
        let residual = self.residuals.iter().position(|&r| std::ptr::eq(r, expr));
        if residual.map(|k| self.residuals.swap_remove(k)).is_some() && piece.degree > 1 {
            piece.code = Formula::Watched("residual", vec![piece.code]);
            self.has_curved_residuals = true;
        }
        piece
    }

    fn compared(&mut self, expr: &'e Expr<'e>) -> Piece {
        match expr.is_data() {
            true => self.datum(Datum::Limit(expr)),
            false => self.operand(expr),
        }
    }

    fn operation(&mut self, expr: &'e Expr<'e>) -> Piece {
        self.cost += 1;
        match &expr.node {
            Node::Sum(terms) => self.sum(terms.iter().map(|(sign, term)| (*sign, term))),
            Node::Product(factors) => self.product(factors.iter().map(|(how, f)| (*how, f))),
            Node::Power(parts) => self.power(&parts[0], &parts[1]),
            Node::Call(name @ ("abs" | "min" | "max"), arguments) => self.kink(name, arguments),
            Node::Call(name, arguments) => {
                let pieces: Vec<_> = arguments.iter().map(|a| self.operand(a)).collect();
                let inputs = inputs_of(&pieces);
                if RESTRICTED.contains(name) {
                    self.restricted |= inputs;
                }
                let codes = pieces.into_iter().map(Piece::promoted).collect();
                self.curved(
                    Formula::Function((*name).to_owned(), codes),
                    inputs,
                    GENERAL,
                )
            }
            Node::UserCall(call) if call.is_plain => self.user_call(call),
            Node::If(condition, branches) if condition.kind() > Kind::Data => {
                self.has_branches = true;
                self.branch_depth += 1;
                let mut inputs = 0;
                let test = self.condition(condition, &mut inputs);
                self.kinked |= inputs;
                let pieces = [self.operand(&branches[0]), self.operand(&branches[1])];
                self.branch_depth -= 1;
                Piece {
                    inputs: inputs | inputs_of(&pieces),
                    code: Formula::If(Box::new(test), Box::new(pieces.map(Piece::promoted))),
                    degree: GENERAL,
                }
            }
            _ => self.input(expr),
        }
    }

    fn user_call(&mut self, call: &'e UserCall<'e>) -> Piece {
        let name = quotation(call.path);
        self.calls.push(name.clone());
        let pieces: Vec<_> = call.numbers().map(|a| self.operand(a)).collect();
        let inputs = inputs_of(&pieces);
        self.restricted |= inputs;
        let passed = pieces
            .into_iter()
            .zip(call.numbers())
            .map(|(piece, argument)| Passed {
                value: piece.code,
                is_constant: piece.inputs == 0,
                span: Unhashed(located(argument.tokens)),
            });
        let path = call.path;
        let (key, function) = match call.has_fallback {
            true => (format!("{name}?"), own_or_built_in(&name)),
            false => (name, function_at(path)),
        };
        self.curved(
            Formula::UserCall(key, Unhashed(function), passed.collect()),
            inputs,
            GENERAL,
        )
    }

    fn sum(&mut self, terms: impl Iterator<Item = (f64, &'e Expr<'e>)>) -> Piece {
        let (mut codes, mut inputs, mut degree) = (Vec::new(), 0, 0);
        for (sign, term) in terms {
            let piece = self.operand(term);
            (inputs, degree) = (inputs | piece.inputs, degree.max(piece.degree));
            codes.push((sign < 0.0, piece.code));
        }
        Piece {
            code: Formula::Sum(codes),
            inputs,
            degree,
        }
    }

    fn product(&mut self, factors: impl Iterator<Item = (Factor, &'e Expr<'e>)>) -> Piece {
        let (mut codes, mut inputs, mut degree) = (Vec::new(), 0, 0);
        for (how, factor) in factors {
            let mut piece = self.operand(factor);
            if how == Factor::Over && piece.inputs != 0 {
                self.couple(piece.inputs, piece.inputs);
                self.restricted |= piece.inputs;
                piece.degree = GENERAL;
            }
            self.couple(inputs, piece.inputs);
            (inputs, degree) = (inputs | piece.inputs, GENERAL.min(degree + piece.degree));
            codes.push((how, piece.code));
        }
        Piece {
            code: Formula::Product(codes),
            inputs,
            degree,
        }
    }

    fn power(&mut self, base: &'e Expr<'e>, exponent: &'e Expr<'e>) -> Piece {
        let is_smoothed = exponent.constant.is_some_and(|p| p > 1.0) && has_smooth_powers(base);
        let base = self.base(base, is_smoothed);
        let inputs = base.inputs;
        if !exponent
            .constant
            .is_some_and(|p| p.fract() == 0.0 && p >= 0.0)
        {
            self.restricted |= inputs;
        }
        match exponent
            .constant
            .filter(|p| p.fract() == 0.0 && p.abs() <= 64.0)
        {
            Some(1.0) => base,
            Some(whole) => {
                let degree = if whole == 2.0 {
                    GENERAL.min(2 * base.degree)
                } else {
                    GENERAL
                };
                self.curved(
                    Formula::WholePower(Box::new(base.code), whole as i32),
                    inputs,
                    degree,
                )
            }
            None => {
                let exponent = self.operand(exponent);
                let function = match (inputs, exponent.inputs) {
                    (_, 0) => "Real::powf",
                    (0, _) => "exponential",
                    _ => "Real::pow",
                };
                let code = Formula::Apply(function, vec![base.code, exponent.code]);
                self.curved(code, inputs | exponent.inputs, GENERAL)
            }
        }
    }

    fn kink(&mut self, name: &str, arguments: &'e [Expr<'e>]) -> Piece {
        let pieces: Vec<_> = arguments.iter().map(|a| self.compared(a)).collect();
        let inputs = inputs_of(&pieces);
        self.kinked |= inputs;
        let mut codes: Vec<_> = pieces.into_iter().map(Piece::promoted).collect();
        let function = if name == "min" { "lesser" } else { "greater" };
        let (first, join) = (codes.remove(0), |a, b| {
            Formula::Watched(function, vec![a, b])
        });
        let code = match name {
            "abs" => Formula::Watched("absolute", vec![first]),
            _ => codes.into_iter().fold(first, join),
        };
        Piece {
            code,
            inputs,
            degree: GENERAL,
        }
    }

    fn condition(&mut self, condition: &'e Condition<'e>, inputs: &mut u32) -> Test {
        match condition {
            Condition::Compare(sign, sides) if condition.kind() > Kind::Data => {
                let pieces = [self.compared(&sides[0]), self.compared(&sides[1])];
                *inputs |= inputs_of(&pieces);
                Test::Compare(ordering_test(sign), pieces.map(Piece::promoted))
            }
            Condition::Not(inner) => Test::Not(Box::new(self.condition(inner, inputs))),
            Condition::All(parts) => Test::All(
                parts
                    .iter()
                    .map(|part| self.condition(part, inputs))
                    .collect(),
            ),
            Condition::Any(parts) => Test::Any(
                parts
                    .iter()
                    .map(|part| self.condition(part, inputs))
                    .collect(),
            ),
            Condition::Rust(..) | Condition::Compare(..) => {
                Test::Truth(self.datum(Datum::Truth(condition)).code)
            }
        }
    }
}

fn inputs_of(pieces: &[Piece]) -> u32 {
    pieces.iter().fold(0, |inputs, piece| inputs | piece.inputs)
}
