//! A model as the solver sees it.

mod bounds;
mod conclusion;
mod followers;
mod kinks;
mod names;
mod perturbation;
mod start;

use std::fmt;
use std::sync::{Arc, OnceLock};

pub(crate) use bounds::Bounds;
pub(crate) use followers::Followers;
use tr_core::{Anchor, Clock, Error, EvaluationFault, Problem, Status, Structure, memory};

use self::kinks::Kinks;
use crate::epigraph::Planner;
use crate::evaluate::{
    DerivativeAudit, Evaluator, Gradients, Hessian, Residuals, Rounding, Squares,
};
use crate::graph::{Degree, Graph, Node, Span};

/// A model with the workspace to evaluate it: the [`Problem`] that [`tr_core`] solves.
///
/// Its rows are the constraints that are not bounds, in the order written. It is made to be handed
/// to a solver, and its methods panic on slices of other lengths than it describes. To evaluate a
/// model yourself, use the methods of [`Model`](crate::Model).
#[derive(Clone)]
pub struct ModelProblem {
    /// Of the smooth model, if kinks have been given epigraphs.
    pub(crate) evaluator: Evaluator,
    kinks: Option<Box<Kinks>>,
    /// Present if the model runs a function of the user's.
    audit: Option<Box<DerivativeAudit>>,
    gradients: Gradients,
    hessian: Hessian,
    rounding: Rounding,
    /// The objective as a sum of squares, if it is one and not every residual is linear.
    squares: Option<Squares>,
    /// Whether the Gauss-Newton matrix of the objective stands in for the whole Hessian.
    pub(crate) is_linearised: bool,
    /// Whether the objective or a row depends on each node.
    reached: Vec<bool>,
    /// Each variable's lower bound, upper bound and start.
    settings: Vec<[f64; 3]>,
    /// The limits of each row that is not a bound.
    limits: Vec<[f64; 2]>,
    /// The graph's index of each such row, once one has been asked for by name.
    row_indices: OnceLock<Vec<usize>>,
    /// The bodies of the nonlinear rows.
    nonlinear: Vec<Node>,
    /// Where their gradients are stored.
    jacobian_spans: Vec<Span>,
    /// The Hessian of a quadratic objective without nonlinear rows, once it has been computed.
    constant_hessian: Vec<f64>,
}

/// What a problem is made for, which decides the variables that it may add to the model's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// Epigraphs, and variables for long sums.
    Solve,
    /// None.
    AsWritten,
    /// Epigraphs. It has no Hessian.
    Export,
}

impl Purpose {
    /// The paper's algorithm takes the model as written.
    pub fn of_solve(is_paper: bool) -> Self {
        if is_paper {
            Self::AsWritten
        } else {
            Self::Solve
        }
    }
}

const TO_DIFFERENTIATE: &str = "for its derivatives";

/// To be called before a pass that takes about `share` times the graph's own memory.
fn check_means(graph: &Graph, share: f64, clock: Clock) -> Result<(), Error> {
    if clock.forbids_pass(graph.nodes() + graph.inputs.len()) {
        return Err(Error::new(
            Status::TimeLimit,
            "the model was not analysed in time",
        ));
    }
    memory::require(share * graph.bytes(), TO_DIFFERENTIATE)
}

impl ModelProblem {
    /// The problem of a graph, with epigraphs for its kinks if the purpose allows them.
    pub(crate) fn new(
        graph: &Arc<Graph>,
        parameters: &[f64],
        purpose: Purpose,
    ) -> Result<Self, Error> {
        Self::within(graph, parameters, purpose, Clock::default())
    }

    /// The same, unless time runs out between two passes over a large graph.
    pub(crate) fn within(
        graph: &Arc<Graph>,
        parameters: &[f64],
        purpose: Purpose,
        clock: Clock,
    ) -> Result<Self, Error> {
        check_means(graph, 0.5, clock)?;
        let planner = (purpose != Purpose::AsWritten).then(|| Planner::new(graph));
        let Some(planner) = planner.flatten() else {
            return Self::analyse(graph, parameters, purpose, clock);
        };
        check_means(graph, 2.0, clock)?;
        let mut kinks = Kinks::new(graph, parameters, planner);
        check_means(graph, 0.0, clock)?;
        // The smooth graph is a copy, in lists that may double, with a row for each argument.
        let added = memory::total([(kinks.plan.arguments.len(), 1000)]);
        memory::require(4.0 * graph.bytes() + added, "for its kinks")?;
        let problem = Self::analyse(&kinks.smooth_graph()?, parameters, purpose, clock)?;
        Ok(Self {
            kinks: Some(kinks),
            ..problem
        })
    }

    /// The problem of a graph as it stands, kinks and all.
    pub(crate) fn of_graph(
        graph: &Arc<Graph>,
        parameters: &[f64],
        purpose: Purpose,
    ) -> Result<Self, Error> {
        Self::analyse(graph, parameters, purpose, Clock::default())
    }

    fn analyse(
        graph: &Arc<Graph>,
        parameters: &[f64],
        purpose: Purpose,
        clock: Clock,
    ) -> Result<Self, Error> {
        check_means(graph, 1.0, clock)?;
        let bodies = || graph.general_rows().map(|(_, row)| row.body);
        let reached = graph.reach_from_model();
        let may_lift = purpose == Purpose::Solve && !graph.kept.lacks_hessian;
        let gradients = Gradients::new(graph, &reached, bodies(), may_lift)?;
        let is_general = graph.degree(graph.objective.node) == Degree::General;
        let squares = is_general.then(|| Squares::find(graph)).flatten();
        check_means(graph, 0.0, clock)?;
        let hessian = match purpose == Purpose::Export || graph.kept.lacks_hessian {
            true => Hessian::default(),
            false => Hessian::new(graph, &gradients)?,
        };
        // For the evaluator, and for the solver's copy of the structure, whose lists may double.
        let bytes = memory::total([
            (graph.nodes() + graph.weights.len(), 32),
            (graph.inputs.len() + graph.pairs, 8),
            (graph.variables + graph.rows.len(), 80),
            (gradients.stored() + hessian.pattern.len(), 24),
        ]);
        memory::require(bytes, TO_DIFFERENTIATE)?;
        let nonlinear: Vec<_> = bodies()
            .filter(|&body| graph.degree(body) > Degree::Linear)
            .collect();
        let mut problem = Self {
            jacobian_spans: gradients.joined_spans(&nonlinear),
            squares: squares.filter(|squares| squares.is_nonlinear),
            is_linearised: false,
            kinks: None,
            audit: graph.calls_user().then(Box::default),
            hessian,
            evaluator: Evaluator::new(graph, parameters),
            gradients,
            rounding: Rounding::default(),
            reached,
            settings: Vec::new(),
            row_indices: OnceLock::new(),
            limits: Vec::with_capacity(graph.rows.len()),
            nonlinear,
            constant_hessian: Vec::new(),
        };
        problem.set_parameters(parameters);
        Ok(problem)
    }

    /// The graph of the model as written.
    pub(crate) fn written(&self) -> &Arc<Graph> {
        let kinks = self.kinks.as_ref();
        &kinks.map_or(&self.evaluator, |kinks| &kinks.written).graph
    }

    /// Takes new parameters. Says no if they change which kinks the model pushes against, and the
    /// problem must be made anew.
    pub(crate) fn follow(&mut self, parameters: &[f64]) -> bool {
        let kinks = self.kinks.as_mut().filter(|_| !parameters.is_empty());
        if kinks.is_some_and(|kinks| kinks.replan(parameters)) {
            return false;
        }
        self.set_parameters(parameters);
        true
    }

    /// Computes all that depends on the parameters alone.
    fn set_parameters(&mut self, parameters: &[f64]) {
        let evaluator = &mut self.evaluator;
        evaluator.set_parameters(parameters);
        evaluator.evaluate_linear_parts();
        self.gradients.update_linear(evaluator);
        self.constant_hessian.clear();
        bounds::settle(evaluator, &mut self.settings);
        let graph = &*evaluator.graph;
        self.limits.clear();
        self.limits.extend(graph.general_rows().map(|(_, row)| {
            let is_linear = graph.degree(row.body) <= Degree::Linear;
            let offset = if is_linear {
                evaluator.values[row.body as usize]
            } else {
                0.0
            };
            bounds::shifted_ends(evaluator, row, offset)
        }));
    }

    /// Fixes a variable, until the parameters are next set.
    pub(crate) fn hold(&mut self, variable: usize, value: f64) {
        self.settings[variable] = [value; 3];
    }

    /// The limits of each row, less the constant part of a linear one.
    pub(crate) fn limits(&self) -> &[[f64; 2]] {
        &self.limits
    }

    fn roots(&self) -> Vec<Node> {
        let objective = self.evaluator.graph.objective.node;
        [objective]
            .into_iter()
            .chain(self.nonlinear.iter().copied())
            .collect()
    }

    /// A lifted sum gets a free variable, and a row that ties their changes together. Functions
    /// are still evaluated from the sum itself, so the solver's step is the one it would have
    /// taken with the dense Hessian.
    fn describe_lifted(&self, structure: &mut Structure) {
        let graph = &*self.evaluator.graph;
        let mut starts: Vec<_> = self
            .settings
            .iter()
            .map(|s| s[2].max(s[0]).min(s[1]))
            .collect();
        for step in &self.gradients.lifted {
            let (columns, values) = self.gradients.entries(step.entries);
            let columns = columns.iter().map(|&column| column as usize);
            let entries = columns.clone().zip(values.iter().copied());
            let is_linear = graph.degree(step.node) <= Degree::Linear;
            let start: f64 = entries.clone().map(|(j, value)| value * starts[j]).sum();
            let start = if is_linear && start.is_finite() {
                start
            } else {
                0.0
            };
            let own = structure.variable(f64::NEG_INFINITY, f64::INFINITY, start);
            starts.push(start);
            if is_linear {
                structure.linear_row(0.0, 0.0, entries.chain([(own, -1.0)]));
            } else {
                structure.nonlinear_row(0.0, 0.0, columns.chain([own]));
            }
        }
        structure.set_auxiliary(self.gradients.lifted.len());
    }
}

impl Problem for ModelProblem {
    fn describe(&self, structure: &mut Structure) {
        let graph = &*self.evaluator.graph;
        for (&[lower, upper, start], &is_used) in self.settings.iter().zip(&self.reached) {
            let rest = start.max(lower).min(upper);
            if is_used || !(lower <= upper && rest.abs() < Structure::INFINITE_BOUND) {
                structure.variable(lower, upper, start);
            } else {
                structure.variable(rest, rest, start);
            }
        }
        for ((_, row), &[lower, upper]) in graph.general_rows().zip(&self.limits) {
            let (columns, values) = self.gradients.of(&row.body);
            let columns = columns.iter().map(|&column| column as usize);
            if graph.degree(row.body) <= Degree::Linear {
                structure.linear_row(lower, upper, columns.zip(values.iter().copied()));
            } else {
                structure.nonlinear_row(lower, upper, columns);
            }
        }
        if !self.gradients.lifted.is_empty() {
            self.describe_lifted(structure);
        }
        if let Some(kinks) = self.kinks.as_ref().filter(|kinks| !kinks.are_shown) {
            structure.set_hidden(kinks.plan.hidden_variables(), kinks.row_owners.len());
        }
        if !graph.kept.lacks_hessian {
            let pattern = self.hessian.pattern.iter();
            structure.hessian_pattern(pattern.map(|&[i, j]| (i as usize, j as usize)));
        }
        if self.nonlinear.is_empty() && graph.degree(graph.objective.node) <= Degree::Quadratic {
            structure.set_quadratic();
        }
        if graph.is_defined_everywhere() {
            structure.set_defined_everywhere();
        }
        if self.squares.is_some() && !graph.kept.lacks_hessian {
            structure.set_sum_of_squares();
        }
        if self.evaluator.has_norms() {
            structure.set_anchored();
        }
        if graph.maximize {
            structure.maximize();
        }
    }

    fn objective(&mut self, x: &[f64]) -> f64 {
        self.evaluator.evaluate(x);
        self.evaluator.read(self.evaluator.graph.objective)
    }

    fn gradient(&mut self, x: &[f64], out: &mut [f64]) {
        self.evaluator.evaluate(x);
        self.evaluator.gradient(out);
    }

    fn constraints(&mut self, x: &[f64], out: &mut [f64]) {
        self.evaluator.evaluate(x);
        for (out, &body) in out.iter_mut().zip(&self.nonlinear) {
            *out = self.evaluator.values[body as usize];
        }
        out[self.nonlinear.len()..].fill(0.0);
    }

    fn jacobian(&mut self, x: &[f64], mut out: &mut [f64]) {
        self.evaluator.evaluate(x);
        self.gradients.update(&mut self.evaluator);
        let mut write = |values: &[f64]| {
            let own;
            (own, out) = std::mem::take(&mut out).split_at_mut(values.len());
            own.copy_from_slice(values);
        };
        for &span in &self.jacobian_spans {
            write(self.gradients.entries(span).1);
        }
        for step in &self.gradients.lifted {
            if self.evaluator.graph.degree(step.node) > Degree::Linear {
                write(self.gradients.entries(step.entries).1);
                write(&[-1.0]);
            }
        }
    }

    fn hessian(&mut self, x: &[f64], objective_weight: f64, row_weights: &[f64], out: &mut [f64]) {
        if self.evaluator.graph.kept.lacks_hessian {
            return out.fill(f64::NAN);
        }
        // An epigraph of a norm is held by its row's curvature alone.
        let row_weights = if self.is_linearised && self.kinks.is_none() {
            &[]
        } else {
            row_weights
        };
        if self.is_linearised && self.squares.is_some() {
            return self.gauss_newton(x, objective_weight, row_weights, out);
        }
        let graph = &*self.evaluator.graph;
        let objective = graph.objective.node;
        let is_constant = self.nonlinear.is_empty() && graph.degree(objective) <= Degree::Quadratic;
        if self.constant_hessian.is_empty() {
            self.evaluator.next_residuals = Residuals::Curved;
            self.evaluator.evaluate(x);
            let rows = self
                .nonlinear
                .iter()
                .copied()
                .zip(row_weights.iter().copied());
            let seeds = rows.chain([(objective, if is_constant { 1.0 } else { objective_weight })]);
            self.hessian
                .evaluate(&mut self.evaluator, &mut self.gradients, seeds, out);
            if !is_constant {
                return;
            }
            self.constant_hessian.extend_from_slice(out);
        }
        for (out, value) in out.iter_mut().zip(&self.constant_hessian) {
            *out = objective_weight * value;
        }
    }

    fn gauss_newton(&mut self, x: &[f64], weight: f64, row_weights: &[f64], out: &mut [f64]) {
        let Some(squares) = &mut self.squares else {
            return self.hessian(x, weight, row_weights, out);
        };
        let (evaluator, gradients) = (&mut self.evaluator, &mut self.gradients);
        evaluator.evaluate(x);
        if row_weights.iter().all(|&weight| weight == 0.0) {
            out.fill(0.0);
            evaluator.next_residuals = Residuals::Linearised;
        } else {
            let rows = std::iter::zip(&self.nonlinear, row_weights).map(|(&row, &w)| (row, w));
            self.hessian.evaluate(evaluator, gradients, rows, out);
        }
        squares.add_gauss_newton(evaluator, gradients, &mut self.hessian, weight, out);
    }

    fn anchor(&mut self, x: &mut [f64], how: Anchor) {
        self.evaluator.anchor(x, how);
    }

    fn magnitudes(
        &mut self,
        x: &[f64],
        (weight, row_weights): (f64, &[f64]),
        gradient: &mut [f64],
        rows: &mut [f64],
    ) -> f64 {
        self.evaluator.evaluate(x);
        let (objective, rounding) = (self.evaluator.graph.objective.node, &mut self.rounding);
        let seeds = std::iter::zip(&self.nonlinear, row_weights).map(|(&row, &w)| (row, w));
        rounding.measure(&mut self.evaluator, seeds.chain([(objective, weight)]));
        let variables = self.evaluator.graph.variables;
        gradient[..variables].copy_from_slice(&rounding.slopes[..variables]);
        for (row, &body) in rows.iter_mut().zip(&self.nonlinear) {
            *row = rounding.values[body as usize];
        }
        rounding
            .values
            .get(objective as usize)
            .copied()
            .unwrap_or(0.0)
    }

    fn complete_start(&mut self, x: &mut [f64]) {
        self.start_epigraphs(x);
    }

    fn variable_name(&self, variable: usize) -> String {
        self.name_of_variable(variable)
    }

    fn row_name(&self, row: usize) -> String {
        let indices = || {
            self.evaluator
                .graph
                .general_rows()
                .map(|row| row.0)
                .collect()
        };
        match self.row_indices.get_or_init(indices).get(row) {
            Some(&index) => self.name_of_row(index),
            None => "the definition of an inner sum".to_owned(),
        }
    }

    fn explain_failure(&mut self, x: &[f64]) -> Option<EvaluationFault> {
        let roots = self.roots();
        self.evaluator.evaluate(x);
        self.evaluator
            .failed_value(&roots)
            .or_else(|| self.evaluator.failed_derivative(&roots, 2))
    }

    fn explain_stall(&mut self, x: &[f64]) -> Option<String> {
        self.evaluator.evaluate(x);
        self.evaluator.explain_kink(&self.reached, &self.settings)
    }

    fn is_at_kink(&mut self, x: &[f64]) -> bool {
        self.evaluator.is_at_kink(x, &self.reached)
    }
}

impl fmt::Debug for ModelProblem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ModelProblem")
            .field("variables", &self.settings.len())
            .field("rows", &self.limits.len())
            .field("lifted_sums", &self.gradients.lifted.len())
            .field("hessian_entries", &self.hessian.pattern.len())
            .finish_non_exhaustive()
    }
}
