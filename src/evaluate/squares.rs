//! An objective that is a sum of squares, and its Gauss-Newton matrix.
//!
//! That matrix is the Hessian with every residual replaced by its tangent. So adjoints stop at the
//! squares, and a kernel that computes a residual itself runs without its curvature. A loss of some
//! squares weights them by its slope.

use super::term::Term;
use super::totals::Rows;
use super::{Evaluator, Gradients, Hessian, Residuals, is_absent};
use crate::graph::{Degree, Graph, NONE, Node, TermId, TermLists};
use crate::kernel::PRODUCT;

/// A step from the objective towards its squares.
#[derive(Clone, Copy, Debug)]
struct Link {
    parent: Node,
    child: Node,
    coefficient: f64,
    /// The first partial that stands in for the coefficient, where that is a parameter or a loss's slope; or `NONE`.
    partial: u32,
}

#[derive(Clone, Debug)]
pub(crate) struct Squares {
    /// Parents come before their children.
    links: Vec<Link>,
    /// Each term of squares, with how many it holds.
    terms: Vec<(TermId, u32)>,
    /// The nodes of the totals, whose summands are like some among those terms.
    totals: Vec<Node>,
    /// The second partials of the losses, and room for them while they are left out.
    bends: Vec<(usize, f64)>,
    /// Whether the Gauss-Newton matrix differs from the Hessian.
    pub is_nonlinear: bool,
}

/// The signs with which a node enters the objective as minimised. A parameter's sign is unknown
/// here, and is taken to be the right one.
const PLUS: u8 = 1;
const MINUS: u8 = 2;
const UNKNOWN: u8 = 4;

fn times(signs: u8, factor: f64) -> u8 {
    match factor < 0.0 {
        true => (signs & UNKNOWN) | (signs & PLUS) << 1 | (signs & MINUS) >> 1,
        false => signs,
    }
}

impl Squares {
    /// `None` unless the objective is a constant plus weighted squares.
    pub fn find(graph: &Graph) -> Option<Self> {
        let root = graph.objective.node;
        let tables = || graph.tables.iter().map(|table| &table.shape);
        if graph.sum(root).is_none()
            || !tables().any(|shape| shape.squares != 0 || shape.is(&PRODUCT))
        {
            return None;
        }
        let lists = TermLists::new(graph);
        let mut squares = Self {
            links: Vec::new(),
            terms: Vec::new(),
            totals: Vec::new(),
            bends: Vec::new(),
            is_nonlinear: false,
        };
        let mut signs = vec![0; root as usize + 1];
        signs[root as usize] = if graph.maximize { MINUS } else { PLUS };
        for parent in (0..=root).rev() {
            let own = signs[parent as usize];
            if own == 0 || graph.degree(parent) == Degree::Constant {
                continue;
            }
            let sum = graph.sum(parent)?;
            if sum.edges.len() > 0 && lists.of(parent).is_empty() {
                graph.total_of(parent).filter(|own| own.1.has_even_signs)?;
                squares.totals.push(parent);
            }
            for (child, coefficient) in graph.entries(sum) {
                signs[child] |= times(own, coefficient);
                squares.link(parent, child as Node, coefficient, NONE);
            }
            for &id in lists.of(parent) {
                squares.add_term(graph, id, parent, &mut signs)?;
            }
        }
        (!squares.terms.is_empty()).then_some(squares)
    }

    fn link(&mut self, parent: Node, child: Node, coefficient: f64, partial: u32) {
        self.links.push(Link {
            parent,
            child,
            coefficient,
            partial,
        });
    }

    /// Takes a term that is made of squares, is a loss of them, or is a parameter's multiple of its inputs.
    fn add_term(&mut self, graph: &Graph, id: TermId, owner: Node, signs: &mut [u8]) -> Option<()> {
        let term = Term::new(graph, id, &[]);
        let (shape, inputs) = (&term.table.shape, term.inputs());
        let varying = graph.varying(inputs);
        if !shape.is_curved_in(varying) {
            for (partial, &child) in term.firsts().zip(inputs) {
                signs[child as usize] |= UNKNOWN;
                self.link(owner, child, 0.0, partial as u32);
            }
            return Some(());
        }
        let is_product = shape.is(&PRODUCT) && inputs[0] == inputs[1];
        let count = if is_product { 1 } else { shape.squares };
        if count == 0 && varying.is_power_of_two() {
            // A concave function is a loss if it rises with what proves to be squares.
            let place = varying.trailing_zeros() as usize;
            let [slope, bend] = term.slope_and_bend_at_ones(place)?;
            let own = times(signs[owner as usize], graph.weights[term.position()]);
            if bend != 0.0 && times(own, bend) & PLUS != 0 {
                return None;
            }
            signs[inputs[place] as usize] |= times(own, slope);
            self.link(
                owner,
                inputs[place],
                0.0,
                (term.firsts().start + place) as u32,
            );
            self.bends
                .extend(term.seconds().map(|second| (second, 0.0)));
            self.is_nonlinear = true;
            return Some(());
        }
        let weight = graph.weights[term.position()] * f64::from(count);
        if count == 0 || times(signs[owner as usize], weight) & MINUS != 0 {
            return None;
        }
        let is_curved = |&input: &Node| graph.degree(input) > Degree::Linear;
        self.is_nonlinear |= shape.has_curved_residuals || inputs.iter().any(is_curved);
        self.terms.push((id, count.unsigned_abs()));
        Some(())
    }

    /// Gives the sums down to the squares their adjoints, and those below none.
    fn seed(&self, evaluator: &mut Evaluator, weight: f64) {
        let root = evaluator.graph.objective.node;
        evaluator.seed([(root, weight)].into_iter(), 0);
        for link in &self.links {
            let adjoint = evaluator.adjoints[link.parent as usize];
            let partial = evaluator.firsts.get(link.partial as usize);
            if !is_absent(adjoint) {
                evaluator.adjoints[link.child as usize] +=
                    adjoint * partial.unwrap_or(&link.coefficient) + 0.0;
            }
        }
    }

    /// Adds a multiple of the Gauss-Newton matrix at the point last evaluated.
    pub fn add_gauss_newton(
        &mut self,
        evaluator: &mut Evaluator,
        gradients: &mut Gradients,
        hessian: &mut Hessian,
        weight: f64,
        out: &mut [f64],
    ) {
        evaluator.differentiate_twice(Residuals::Linearised);
        gradients.update(evaluator);
        self.seed(evaluator, weight);
        self.swap_bends(evaluator);
        hessian.add(evaluator, gradients, out);
        self.swap_bends(evaluator);
    }

    fn swap_bends(&mut self, evaluator: &mut Evaluator) {
        for (second, spare) in &mut self.bends {
            std::mem::swap(&mut evaluator.seconds[*second], spare);
        }
    }

    /// The number of residuals whose weight is not zero, and the sum of their weighted squares, at
    /// the point last evaluated. `None` if a weight has the wrong sign.
    pub fn residuals(&self, evaluator: &mut Evaluator) -> Option<(usize, f64)> {
        evaluator.differentiate();
        self.seed(evaluator, if evaluator.graph.maximize { -1.0 } else { 1.0 });
        let (graph, mut count, mut total) = (&*evaluator.graph, 0, 0.0);
        for &(id, squares) in &self.terms {
            let term = Term::new(graph, id, &evaluator.values);
            let weight = evaluator.adjoints[term.owner()] * graph.weights[term.position()];
            let value = weight * term.along(None, None, &mut 0.0)?.value;
            // A square that is zero has no slope, unless it is its weight that is zero.
            let has_slope = evaluator.firsts[term.firsts()].iter().any(|&s| s != 0.0);
            if value < 0.0 {
                return None;
            } else if weight != 0.0 && (value > 0.0 || !has_slope) {
                (count, total) = (count + squares as usize, total + value);
            }
        }
        for &node in &self.totals {
            let (index, own) = graph.total_of(node)?;
            let rows = Rows {
                total: own,
                call: &graph.calls[index],
                values: &evaluator.values,
            };
            let (more, sum) = rows.residuals(evaluator.adjoints[node as usize])?;
            (count, total) = (count + more, total + sum);
        }
        Some((count, total))
    }
}
