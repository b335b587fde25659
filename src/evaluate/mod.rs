//! Values and derivatives of a graph at a point. Only a call that takes a new path allocates.
//!
//! A derivative that is absent, as in a branch not taken, is stored as −0. Products with it are
//! skipped, so that what a function does not depend on cannot make its derivatives NaN.

mod anchors;
mod calls;
mod congruence;
mod dense;
mod dropped;
mod explain;
mod flat;
mod gradients;
mod hessian;
mod kinks;
mod matrices;
mod narrow;
mod pattern;
mod product;
mod repair;
mod rounding;
mod slots;
mod squares;
mod tables;
mod tangent;
mod term;
mod totals;
mod vectors;

use std::sync::Arc;

pub(crate) use dropped::DerivativeAudit;
pub(crate) use gradients::Gradients;
pub(crate) use hessian::Hessian;
pub(crate) use rounding::Rounding;
pub(crate) use squares::Squares;
pub(crate) use term::Term;

use self::vectors::{gathered_dot, scatter, total};
use crate::graph::{Graph, NONE, Node, Table, Value};
use crate::kernel::{Batch, LINEARISED, Outputs, PERSPECTIVE, PRODUCT, Shape};

const ABSENT: f64 = -0.0;

#[inline]
fn is_absent(derivative: f64) -> bool {
    derivative.to_bits() == ABSENT.to_bits()
}

/// How much is known at the present point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Stage {
    Nothing,
    Values,
    /// Partials that were not finite have been computed again.
    Partials,
}

/// What the second partials of a square take its residual to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Residuals {
    Curved,
    /// Its tangent, as in the Gauss-Newton matrix.
    Linearised,
}

impl Residuals {
    /// Whether the second partials of a table are computed. Those under the squares are not.
    #[inline]
    fn need_seconds(self, shape: &Shape) -> bool {
        self == Self::Curved || shape.squares != 0 || shape.is(&PRODUCT) || shape.is(&PERSPECTIVE)
    }

    /// Where a table's results go.
    #[inline]
    fn outputs<'a>(
        self,
        table: &Table,
        [terms, firsts, seconds]: [&'a mut [f64]; 3],
    ) -> Outputs<'a> {
        let count = if self.need_seconds(&table.shape) {
            table.count
        } else {
            0
        };
        Outputs {
            terms: &mut terms[..table.count],
            firsts: &mut firsts[table.inputs(0..table.count)],
            seconds: &mut seconds[table.pairs(0..count)],
        }
    }
}

/// Which tables a pass covers.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Tables {
    All,
    Linear,
    /// Those that call no function of the user's.
    BuiltIn,
}

impl Tables {
    fn of(self, graph: &Graph) -> impl Iterator<Item = &Table> {
        let tables = graph.tables.iter();
        tables.filter(move |table| match self {
            Self::All => true,
            Self::Linear => table.is_linear,
            Self::BuiltIn => table.is_linear || table.shape.calls.is_empty(),
        })
    }
}

impl<'a> Batch<'a> {
    #[inline]
    fn new(graph: &'a Graph, table: &Table, values: &'a [f64]) -> Self {
        Self {
            values,
            inputs: &graph.inputs[table.first_input..],
            data: &graph.data[table.first_datum..],
            weights: &graph.weights[table.first_term..],
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Evaluator {
    pub graph: Arc<Graph>,
    /// One for each node.
    pub values: Vec<f64>,
    /// One for each node.
    adjoints: Vec<f64>,
    /// Each term's weighted first partials, in the order of `Graph::inputs`.
    firsts: Vec<f64>,
    /// Each term's weighted second partials.
    seconds: Vec<f64>,
    /// The values of one table's terms.
    terms: Vec<f64>,
    calls: calls::Calls,
    anchors: anchors::Anchors,
    stage: Stage,
    /// What `seconds` holds, and what is likely to be wanted first at the next point.
    residuals: Residuals,
    pub next_residuals: Residuals,
    /// Whether all partials are finite, so that no product needs a guard.
    is_regular: bool,
    /// Counts the points at which partials were computed.
    epoch: u64,
}

impl Evaluator {
    pub fn new(graph: &Arc<Graph>, parameters: &[f64]) -> Self {
        let longest = graph.tables.iter().map(|table| table.count).max();
        let mut evaluator = Self {
            graph: Arc::clone(graph),
            values: vec![ABSENT; graph.nodes()],
            adjoints: vec![ABSENT; graph.nodes()],
            firsts: vec![ABSENT; graph.inputs.len()],
            seconds: vec![ABSENT; graph.pairs],
            terms: vec![ABSENT; longest.unwrap_or(0)],
            calls: calls::Calls::new(graph),
            anchors: anchors::Anchors::new(graph),
            stage: Stage::Nothing,
            residuals: Residuals::Curved,
            next_residuals: Residuals::Curved,
            is_regular: true,
            epoch: 0,
        };
        evaluator.set_parameters(parameters);
        evaluator
    }

    pub fn set_parameters(&mut self, parameters: &[f64]) {
        self.values[self.graph.variables..self.graph.leaves].copy_from_slice(parameters);
        self.stage = Stage::Nothing;
    }

    #[inline]
    pub fn read(&self, value: Value) -> f64 {
        value.read(&self.values)
    }

    /// Computes every node at `x`, which may go on past the variables.
    #[inline]
    pub fn evaluate(&mut self, x: &[f64]) {
        let point = &mut self.values[..self.graph.variables];
        let (x, mut changes) = (&x[..point.len()], 0);
        for (own, x) in point.iter_mut().zip(x) {
            changes |= std::mem::replace(own, *x).to_bits() ^ x.to_bits();
        }
        if self.stage == Stage::Nothing || changes != 0 {
            self.forward_all();
            self.stage = Stage::Values;
        }
    }

    /// Completes the partials of every term at the point last evaluated.
    #[inline]
    pub fn differentiate(&mut self) {
        if self.stage < Stage::Partials {
            self.repair(Tables::All);
            self.stage = Stage::Partials;
        }
    }

    /// The same, with second partials for such residuals.
    #[inline]
    pub fn differentiate_twice(&mut self, residuals: Residuals) {
        if std::mem::replace(&mut self.residuals, residuals) != residuals {
            self.run_squares(residuals);
        }
        self.differentiate();
    }

    /// Runs again the tables whose second partials were computed for the other residuals, or not at all.
    fn run_squares(&mut self, residuals: Residuals) {
        let graph = &*self.graph;
        let is_stale = |shape: &Shape| {
            shape.has_curved_residuals
                || residuals == Residuals::Curved && !Residuals::Linearised.need_seconds(shape)
        };
        for table in graph.tables.iter().filter(|table| is_stale(&table.shape)) {
            let lists = [&mut self.terms[..], &mut self.firsts, &mut self.seconds];
            let (batch, outputs) = (
                Batch::new(graph, table, &self.values),
                residuals.outputs(table, lists),
            );
            self.is_regular &= tables::evaluate(&table.shape, residuals, &batch, outputs);
            self.stage = Stage::Values;
        }
    }

    /// Computes the constant and linear nodes, and their partials, with all variables zero. No
    /// nonlinear function sees that point, which may lie outside the bounds.
    pub fn evaluate_linear_parts(&mut self) {
        self.values[..self.graph.variables].fill(0.0);
        self.forward(Tables::Linear);
        self.repair(Tables::Linear);
        self.stage = Stage::Nothing;
    }

    /// Like `evaluate`, but users' functions of variables are not run, and count as zero.
    pub fn evaluate_built_in(&mut self, x: &[f64]) {
        let variables = self.graph.variables;
        self.values[..variables].copy_from_slice(&x[..variables]);
        self.forward(Tables::BuiltIn);
        self.stage = Stage::Nothing;
    }

    /// The one pass that every iteration takes is compiled on its own.
    #[inline(never)]
    fn forward_all(&mut self) {
        self.forward(Tables::All);
    }

    #[inline(always)]
    fn forward(&mut self, which: Tables) {
        let (graph, values) = (&*self.graph, &mut self.values[..]);
        (self.epoch, self.residuals) = (self.epoch + 1, self.next_residuals);
        values[graph.leaves..].fill(0.0);
        (self.is_regular, self.calls.are_finite) = (true, true);
        let (mut done, mut called, mut anchored) = (0, 0, 0);
        for table in which.of(graph) {
            if called < graph.calls.len() {
                let progress = (&mut called, &mut done);
                self.calls.run_up_to(
                    graph,
                    (table.level, which),
                    progress,
                    values,
                    &mut self.firsts,
                );
            }
            complete(graph, &mut done, table.sums_before, values);
            let lists = [&mut self.terms[..], &mut self.firsts, &mut self.seconds];
            let (batch, outputs) = (
                Batch::new(graph, table, values),
                self.residuals.outputs(table, lists),
            );
            if self.anchors.are_set && table.shape.is(&PERSPECTIVE) {
                self.is_regular &= self.anchors.evaluate(anchored, &batch, outputs);
                anchored += table.count;
            } else {
                self.is_regular &= tables::evaluate(&table.shape, self.residuals, &batch, outputs);
            }
            let terms = &self.terms[..table.count];
            if table.owner == NONE {
                for (&owner, term) in graph.owners[table.terms()].iter().zip(terms) {
                    values[owner as usize] += *term;
                }
            } else {
                values[table.owner as usize] += total(terms);
            }
        }
        if called < graph.calls.len() {
            let progress = (&mut called, &mut done);
            self.calls
                .run_up_to(graph, (u32::MAX, which), progress, values, &mut self.firsts);
        }
        complete(graph, &mut done, graph.order.len(), values);
    }

    /// Computes the partials that are not finite again, with more care.
    fn repair(&mut self, which: Tables) {
        self.is_regular &= self.calls.are_finite;
        if !self.is_regular {
            self.repair_tables(which);
        }
    }

    #[cold]
    fn repair_tables(&mut self, which: Tables) {
        let graph = &*self.graph;
        for table in which.of(graph) {
            let gap = match (self.residuals, table.shape.has_curved_residuals) {
                (Residuals::Linearised, true) => LINEARISED,
                _ => 0.0,
            };
            repair::repair(
                graph,
                table,
                &self.values,
                gap,
                &mut self.firsts,
                &mut self.seconds,
            );
        }
    }

    /// Starts a reverse sweep for the sum of these multiples of nodes.
    #[inline]
    fn seed(&mut self, seeds: impl Iterator<Item = (Node, f64)>, from: usize) {
        self.adjoints[from..].fill(ABSENT);
        for (node, weight) in seeds.filter(|&(node, weight)| node != NONE && weight != 0.0) {
            self.adjoints[node as usize] += weight;
        }
    }

    /// Hands each sum's adjoint down to its children. `reach` is the least level whose sums do
    /// so through their terms: 1 reaches the leaves, and 2 only the sums that own terms.
    fn reverse(&mut self, reach: u32) {
        let (graph, adjoints) = (&*self.graph, &mut self.adjoints[..]);
        for (k, sum) in graph.sums.iter().enumerate().rev() {
            let adjoint = adjoints[graph.leaves + k];
            if is_absent(adjoint) || sum.level + 1 < reach {
                continue;
            }
            let entries = sum.entries.range();
            if entries.len() >= 8 && adjoint.is_normal() {
                let children = &graph.entry_nodes[entries.clone()];
                scatter(adjoints, children, adjoint, &graph.coefficients[entries]);
            } else {
                for (child, coefficient) in graph.entries(sum) {
                    adjoints[child] += adjoint * coefficient + 0.0;
                }
            }
            if sum.level < reach {
                continue;
            }
            let edges = &graph.edges[sum.edges.range()];
            if let (&[first, .., last], true) = (edges, self.is_regular)
                && (last - first) as usize == edges.len() - 1
            {
                let span = first as usize..last as usize + 1;
                scatter(
                    adjoints,
                    &graph.inputs[span.clone()],
                    adjoint,
                    &self.firsts[span],
                );
                continue;
            }
            let edges = edges
                .iter()
                .map(|&e| (graph.inputs[e as usize] as usize, self.firsts[e as usize]));
            if self.is_regular {
                edges.for_each(|(input, first)| adjoints[input] += adjoint * first);
            } else {
                let present = edges.filter(|&(_, first)| !is_absent(first));
                present.for_each(|(input, first)| adjoints[input] += adjoint * first + 0.0);
            }
        }
    }

    /// Writes the gradient of the objective at the point last evaluated.
    pub fn gradient(&mut self, out: &mut [f64]) {
        self.differentiate();
        self.seed(std::iter::once((self.graph.objective.node, 1.0)), 0);
        self.reverse(1);
        let (own, auxiliary) = out.split_at_mut(self.graph.variables);
        for (out, adjoint) in own.iter_mut().zip(&self.adjoints) {
            *out = adjoint + 0.0;
        }
        auxiliary.fill(0.0);
    }
}

/// Completes the sums in `Graph::order` from `done` up to `end`, and moves `done` on.
#[inline(always)]
fn complete(graph: &Graph, done: &mut usize, end: usize, values: &mut [f64]) {
    if *done < end {
        add_entries(
            graph,
            &graph.order[std::mem::replace(done, end)..end],
            values,
        );
    }
}

/// Adds their constants and entries to sums that hold their terms already.
fn add_entries(graph: &Graph, sums: &[Node], values: &mut [f64]) {
    for &node in sums {
        let sum = &graph.sums[node as usize - graph.leaves];
        let total = if sum.entries.len() < 8 {
            let entries = graph.entries(sum);
            entries.fold(sum.constant, |total, (child, c)| total + c * values[child])
        } else {
            let span = sum.entries.range();
            sum.constant
                + gathered_dot(
                    &graph.entry_nodes[span.clone()],
                    &graph.coefficients[span],
                    values,
                )
        };
        values[node as usize] += total;
    }
}
