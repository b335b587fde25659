//! Where the next warm solve starts, by name.

use std::fmt;
use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use tr_core::{Error, Start, WarmStart};

use super::names::{Edits, Group, Reader};
use super::outcome::{duals_by_row, merge_pairs};
use super::{Fields, Names};
use crate::ModelProblem;
use crate::evaluate::Evaluator;
use crate::graph::Graph;
use crate::problem::{Bounds, Followers};
use crate::text::Role;

/// The point and the duals at which [`Solver::resolve`](crate::Solver::resolve) starts.
///
/// Each variable is a field that can be read, set, or moved with
/// [`Family::shift`](crate::Family::shift). What has no name moves with the variables: the duals
/// of their bounds and of unnamed constraints, and the hidden variables of kinks.
///
/// ```
/// let mut m = tr_model::model! {
///     param now = 1; var x[0..=5]; var -1 <= u[0..5] <= 1;
///     min sum_squares(x) + sum_squares(u);
///     x[0] = now; dynamics: x[k + 1] = x[k] + u[k] for k in 0..5;
/// };
/// let mut solver = m.solver();
/// let next = solver.resolve(&m)?.x[1];
/// m.set_now(next);
/// let guess = solver.guess_mut(&m);
/// guess.x.shift(1);
/// guess.u.shift(1);
/// guess.duals_mut().dynamics.shift(1);
/// assert_eq!(guess.x[0], next);
/// solver.resolve(&m)?;
/// # Ok::<(), tr_model::Error>(())
/// ```
pub struct Guess<M: Names> {
    variables: M::Variables,
    duals: M::Constraints,
}

impl<M: Names> Guess<M> {
    /// A field for each named constraint, as in [`Solution::duals`](crate::Solution::duals).
    #[must_use]
    pub fn duals(&self) -> &M::Constraints {
        &self.duals
    }

    /// The same fields, to set or shift.
    pub fn duals_mut(&mut self) -> &mut M::Constraints {
        &mut self.duals
    }

    pub(crate) fn empty() -> Self {
        Self {
            variables: Default::default(),
            duals: Default::default(),
        }
    }

    pub(crate) fn fill(&mut self, draft: &Draft) {
        let (graph, variables) = (draft.graph(), Group::Symbols(Role::Variable));
        self.variables
            .fill(&mut Reader::new(graph, variables, &draft.start.point));
        self.duals
            .fill(&mut Reader::new(graph, Group::Constraints, &draft.duals));
    }

    pub(crate) fn write_to(&mut self, draft: &mut Draft) {
        let [mut variables, mut duals] = draft.takers();
        self.variables.fill(&mut variables);
        self.duals.fill(&mut duals);
    }
}

impl<M: Names> Deref for Guess<M> {
    type Target = M::Variables;

    fn deref(&self) -> &M::Variables {
        &self.variables
    }
}

impl<M: Names> DerefMut for Guess<M> {
    fn deref_mut(&mut self) -> &mut M::Variables {
        &mut self.variables
    }
}

impl<M: Names> fmt::Debug for Guess<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Guess")
            .field("variables", &self.variables)
            .field("duals", &self.duals)
            .finish()
    }
}

/// A guess in the solver's terms, whatever the model's type.
#[derive(Debug)]
pub(crate) struct Draft {
    evaluator: Evaluator,
    bounds: Bounds,
    start: WarmStart,
    is_warm: bool,
    /// For each row of the graph, as the user was shown them.
    duals: Vec<f64>,
    edited_variables: Edits,
    edited_duals: Edits,
    followers: Followers,
}

impl Draft {
    pub fn new(graph: &Arc<Graph>, parameters: &[f64]) -> Self {
        Self {
            evaluator: Evaluator::new(graph, parameters),
            bounds: Bounds::default(),
            start: WarmStart::default(),
            is_warm: false,
            duals: Vec::new(),
            edited_variables: Edits::default(),
            edited_duals: Edits::default(),
            followers: Followers::default(),
        }
    }

    pub fn graph(&self) -> &Arc<Graph> {
        &self.evaluator.graph
    }

    /// Whether the fields of this guess also serve a model that was built anew.
    pub fn fits(&self, other: &Graph) -> bool {
        let graph = &**self.graph();
        let mut symbols = std::iter::zip(&graph.symbols, &other.symbols);
        std::ptr::eq(graph, other)
            || (graph.variables, graph.rows.len()) == (other.variables, other.rows.len())
                && symbols.all(|(a, b)| a.members == b.members)
    }

    /// Takes what the solver has kept, or else the declared start.
    pub fn read(&mut self, core: &tr_core::Solver, parameters: &[f64]) {
        self.evaluator.set_parameters(parameters);
        self.bounds.renew(&mut self.evaluator);
        let (graph, start) = (&*self.evaluator.graph, &mut self.start);
        start.visible = (graph.variables, graph.general_rows().count());
        self.is_warm = core.copy_warm_start(start);
        if !self.is_warm {
            start
                .point
                .extend(self.bounds.settings.iter().map(|s| s[2]));
            start.row_duals.resize(start.visible.1, 0.0);
            start.bound_duals.resize(graph.variables, 0.0);
        }
        let (active, duals) = (&start.bound_duals[..], &mut self.duals);
        duals_by_row(
            graph,
            (&self.bounds, active),
            [&start.row_duals, active],
            duals,
        );
        merge_pairs(graph, duals, |a, b| a + b);
    }

    fn takers(&mut self) -> [Reader<'_>; 2] {
        let graph = &self.evaluator.graph;
        self.edited_variables
            .begin(&self.start.point[..graph.variables]);
        self.edited_duals.begin(&self.duals);
        [
            (Group::Symbols(Role::Variable), &mut self.edited_variables),
            (Group::Constraints, &mut self.edited_duals),
        ]
        .map(|(group, edits)| {
            let mut reader = Reader::new(graph, group, &[]);
            reader.edits = Some(edits);
            reader
        })
    }

    pub fn check(&self) -> Result<(), Error> {
        let (graph, variables, duals) = (self.graph(), &self.edited_variables, &self.edited_duals);
        if let Some(misfit) = variables.misfit.as_ref().or(duals.misfit.as_ref()) {
            return Err(Error::invalid_model(misfit.clone()));
        }
        if let Some(j) = variables.values.iter().position(|x| !x.is_finite()) {
            let fault = "has a guess that is not finite";
            return Err(Error::invalid_data(&graph.variable_name(j), &[], fault));
        }
        match changes(graph, &self.duals, duals).find(|(_, dual)| !dual.is_finite()) {
            Some((row, _)) => {
                let fault = "has a guess for its dual that is not finite";
                Err(Error::invalid_data(&graph.row_name(row), &[], fault))
            }
            None => Ok(()),
        }
    }

    /// Gives the solver the edits. `problem` is the one that is about to be solved.
    pub fn hand_over(&mut self, core: &mut tr_core::Solver, problem: &ModelProblem) -> Start<'_> {
        let (graph, start) = (&*self.evaluator.graph, &mut self.start);
        let variables = &self.edited_variables;
        if self.is_warm {
            self.followers.follow(problem, &variables.sources, start);
        }
        start.point[..graph.variables].copy_from_slice(&variables.values);
        let (mut passed, mut position) = (0, 0);
        for (index, dual) in changes(graph, &self.duals, &self.edited_duals) {
            self.is_warm |= dual != 0.0;
            let (row, is_general) = (&graph.rows[index], |k: &usize| !graph.rows[*k].is_bound());
            if index < passed {
                (passed, position) = (0, 0);
            }
            position += (std::mem::replace(&mut passed, index)..index)
                .filter(is_general)
                .count();
            let Some(own) = start.bound_duals.get_mut(row.variable as usize) else {
                start.row_duals[position] = dual;
                continue;
            };
            let active =
                self.bounds.sources[row.variable as usize][Bounds::active_side(graph, *own)];
            if dual != 0.0 || active as usize == index {
                *own = dual * row.coefficient;
            }
        }
        if !self.is_warm {
            return Start::Point(&start.point);
        }
        core.set_warm_start(start);
        Start::Warm
    }
}

/// The rows whose duals the user has set or shifted, each with its dual in the solver's sign.
fn changes<'a>(
    graph: &'a Graph,
    shown: &'a [f64],
    edits: &'a Edits,
) -> impl Iterator<Item = (usize, f64)> {
    graph.statements().flat_map(move |(label, rows)| {
        let first = rows.start as usize;
        rows.range().filter_map(move |row| {
            let member = first + ((row - first) >> u8::from(label.is_paired));
            let given = edits.values[member];
            let dual = if label.is_reversed { -given } else { given };
            let is_idle = label.is_paired && (row - first) % 2 != Bounds::active_side(graph, dual);
            let is_changed = given != shown[member] || edits.sources[member] as usize != member;
            is_changed.then_some((row, if is_idle { 0.0 } else { dual }))
        })
    })
}
