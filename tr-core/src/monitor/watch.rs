//! The best point, the callback, and the limits.

use std::ops::ControlFlow;

use crate::clock::Clock;
use crate::halt::Halt;
use crate::linear_algebra::vector::{larger, smaller};
use crate::nlp::{Goal, Nlp};
use crate::state::State;
use crate::step::Step;
use crate::{Iterate, Options, Residuals};

/// The user's callback, if there is one.
pub(crate) type Watch<'a> = Option<&'a mut dyn FnMut(&Iterate<'_>) -> ControlFlow<()>>;

/// The best point so far: the least violation until one is feasible, then the best objective.
#[derive(Debug, Default)]
pub(crate) struct Best {
    pub x: Vec<f64>,
    /// Whether it is the iterate at hand, and whether the multipliers at hand are its duals.
    pub is_current: bool,
    pub has_duals: bool,
    pub residuals: Residuals,
    /// Whether it misses the linear rows, its violation, and the objective to be minimised.
    rank: (bool, f64, f64),
}

impl Best {
    pub fn prepare(&mut self) {
        self.x.clear();
        (self.is_current, self.has_duals) = (false, false);
        (self.residuals, self.rank) = (Residuals::unknown(), (true, f64::INFINITY, f64::INFINITY));
    }

    pub fn is_feasible(&self) -> bool {
        self.rank.1 < 1e-12
    }

    /// The least objective, as minimised, of the iterates that met the rows.
    pub fn lowest(&self) -> f64 {
        match self.rank {
            (_, 0.0, objective) => objective,
            _ => f64::INFINITY,
        }
    }

    pub fn is_on_linear_rows(&self) -> bool {
        !self.rank.0
    }
}

pub(crate) struct Monitor<'a> {
    pub iterations: usize,
    pub best: &'a mut Best,
    options: &'a Options,
    watch: Watch<'a>,
    clock: Clock,
    /// The share of the time limit that had passed at the last look.
    pub time_used: f64,
    announced: Option<usize>,
}

impl<'a> Monitor<'a> {
    /// `spent` counts the iterations of an earlier attempt.
    pub fn new(
        options: &'a Options,
        watch: Watch<'a>,
        best: &'a mut Best,
        clock: Clock,
        spent: usize,
    ) -> Self {
        Self {
            iterations: spent,
            best,
            options,
            watch,
            clock,
            time_used: 0.0,

            announced: None,
        }
    }

    /// Whether anyone could tell if an iterate missed the linear rows.
    pub fn must_meet_linear_rows(&self, nlp: &Nlp<'_>) -> bool {
        self.watch.is_some() || !nlp.structure.is_defined_everywhere || self.options.is_paper()
    }

    /// Keeps the iterate if it is the best, and shows a new one to the log and the callback.
    #[inline]
    pub fn observe(&mut self, nlp: &mut Nlp<'_>, state: &State, step: &Step) -> Result<(), Halt> {
        self.rank(nlp, state);
        let is_new = self.announced.replace(self.iterations) != Some(self.iterations);
        if !is_new || !(self.options.log || self.watch.is_some()) {
            return Ok(());
        }
        self.announce(nlp, state, step)
    }

    #[inline(never)]
    fn announce(&mut self, nlp: &mut Nlp<'_>, state: &State, step: &Step) -> Result<(), Halt> {
        let (visible, weight, goal) = (
            nlp.structure.visible_variables(),
            nlp.weight.abs(),
            nlp.goal,
        );
        let iterate = Iterate {
            iteration: self.iterations,
            residuals: residuals(nlp, state),
            point: &nlp.whole_point(&state.now.x)[..visible],
            objective: state.now.objective,
            barrier: state.barrier / weight,
            radius: step.radius,
            shift: step.shift / weight,
            fraction: step.fraction,
        };
        if self.options.log {
            super::log::print(&iterate, goal == Goal::Violation);
        }
        match self.watch.as_mut().map(|watch| watch(&iterate)) {
            Some(ControlFlow::Break(())) => Err(Halt::Interrupted),
            _ => Ok(()),
        }
    }

    fn rank(&mut self, nlp: &Nlp<'_>, state: &State) {
        let (mut linear, mut relative, mut total) = (0.0, 0.0, 0.0);
        let sizes = nlp.sizes.row_units.iter().zip(&nlp.sizes.row_terms);
        for (row, (residual, (unit, terms))) in state.now.residuals.iter().zip(sizes).enumerate() {
            relative = larger(relative, residual.abs() / larger(0.1 * unit, *terms));
            total += residual * residual;
            if row + 1 == nlp.form.linear_rows {
                linear = relative;
            }
        }
        let sense = if nlp.structure.maximize { -1.0 } else { 1.0 };
        let violation = if relative <= self.options.tolerance {
            0.0
        } else {
            total
        };
        let rank = (
            linear > smaller(1e-9, self.options.tolerance).max(1e-12) && violation > 0.0,
            violation,
            sense * state.now.objective,
        );
        let best = &mut *self.best;
        best.is_current = rank <= best.rank;
        best.has_duals = best.is_current && nlp.goal == Goal::Objective;
        if best.is_current {
            best.x.clone_from(&state.now.x);
            (best.rank, best.residuals) = (rank, residuals(nlp, state));
        }
    }

    #[inline]
    pub fn check_limits(&mut self) -> Result<(), Halt> {
        if !self.may_step() {
            return Err(Halt::IterationLimit);
        }
        self.time_used = self.clock.share_used();
        if self.time_used >= 1.0 {
            return Err(Halt::TimeLimit);
        }
        Ok(())
    }

    pub fn is_paper(&self) -> bool {
        self.options.is_paper()
    }

    pub fn may_step(&self) -> bool {
        self.iterations < self.options.iteration_limit
    }

    pub fn tolerance(&self) -> f64 {
        self.options.tolerance
    }
}

/// While the violation is minimised, its rows are no constraints, but their residuals still show.
fn residuals(nlp: &Nlp<'_>, state: &State) -> Residuals {
    let rows = state
        .now
        .residuals
        .iter()
        .zip(&nlp.sizes.row_units)
        .skip(nlp.constraints());
    let mut residuals = state.residuals();
    residuals.feasibility = rows
        .map(|(residual, unit)| residual.abs() / unit)
        .fold(residuals.feasibility, larger);
    residuals
}
