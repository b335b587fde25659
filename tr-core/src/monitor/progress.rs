//! The best point, the callback, the limits, and steps that gain nothing.

use std::ops::ControlFlow;

use crate::clock::Clock;
use crate::halt::Halt;
use crate::linear_algebra::vector::{larger, smaller};
use crate::nlp::{Goal, Nlp};
use crate::state::{NEARLY_FEASIBLE, State};
use crate::step::Step;
use crate::{Iterate, Options, Residuals};

/// Idle steps in a row after which the stop test is lenient, and after which the run is stuck.
const PATIENCE: usize = 3;
const MOST_IDLE: usize = 15;

/// Steps cut to less than this part crawl, and so many that do not halve the violation are too many.
const CRAWLING: f64 = 0.05;
const MOST_CRAWLS: usize = 15;

/// Steps that do not halve the violation of the linear rows, after which they may well conflict.
const DOUBT_AFTER: usize = 25;

/// On the rows, a dual error of so many objective units is the multipliers' doing. After so many
/// short steps with that they are estimated anew, and each later time after twice as many.
const ASTRAY: f64 = 10.0;
const FIRST_STRAY_STEPS: usize = 5;

/// A violation over this is more than rounding and the barrier explain.
const VIOLATED: f64 = 1e-6;

/// With up to so many entries, a look at the clock is a notable part of an iteration. While under this
/// share of the limit has passed, and no code of the user's can stall, so many looks are left out.
const SMALL: usize = 1000;
const EARLY: f64 = 1e-3;
const SKIPPED_LOOKS: usize = 15;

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

    pub fn objective_size(&self) -> f64 {
        self.rank.2.abs()
    }

    pub fn is_feasible(&self) -> bool {
        self.rank.1 < VIOLATED * VIOLATED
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
    pub(super) clock: Clock,
    /// The share of the time limit that had passed at the last look, and the looks to leave out.
    time_used: f64,
    skipped_looks: usize,
    announced: Option<usize>,
    /// Steps in a row that gained nothing beyond rounding, and searches that found no step.
    idle: usize,
    failures: usize,
    least_error: f64,
    violation: f64,
    /// Steps that crawled, and the violation before them.
    crawl: (usize, f64),
    /// Steps in a row with multipliers astray, and how many of those are too many.
    stray_steps: usize,
    most_stray_steps: usize,
    /// When the violation of the linear rows last halved, and to what; and whether they were doubted.
    linear_record: (usize, f64),
    has_doubted: bool,
    /// Whether time was taken for meeting the linear rows before the limit.
    has_made_time: bool,
    /// The first weight of the objective over the present one.
    pub(super) growth: f64,
    /// The objective at the best point under the first weight, if that point is feasible.
    pub(super) lowest: f64,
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
            skipped_looks: 0,
            announced: None,
            idle: 0,
            failures: 0,
            least_error: f64::INFINITY,
            violation: 0.0,
            crawl: (0, f64::INFINITY),
            stray_steps: 0,
            most_stray_steps: FIRST_STRAY_STEPS,
            linear_record: (spent, f64::INFINITY),
            has_doubted: false,
            has_made_time: false,
            growth: 1.0,
            lowest: 0.0,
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
        let errors = state.errors;
        let error =
            errors.stationarity + errors.complementarity + errors.feasibility * state.scale.unit;
        if error < 0.7 * self.least_error {
            (self.least_error, self.idle) = (error, self.idle.min(1));
        }
        self.violation = errors.feasibility;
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
        let (mut linear, mut linear_total, mut relative, mut total) = (0.0, 0.0, 0.0, 0.0);
        let sizes = nlp.sizes.row_units.iter().zip(&nlp.sizes.row_terms);
        for (row, (residual, (unit, terms))) in state.now.residuals.iter().zip(sizes).enumerate() {
            relative = larger(relative, residual.abs() / larger(0.1 * unit, *terms));
            total += residual * residual;
            if row + 1 == nlp.form.linear_rows {
                (linear, linear_total) = (relative, total.sqrt());
            }
        }
        if linear < VIOLATED || linear_total < 0.5 * self.linear_record.1 {
            self.linear_record = (self.iterations, linear_total);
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
        if best.has_duals && violation == 0.0 {
            self.lowest = state.now.value * self.growth;
        }
        if best.is_current {
            best.x.clone_from(&state.now.x);
            (best.rank, best.residuals) = (rank, residuals(nlp, state));
        }
    }

    #[inline]
    pub fn check_limits(&mut self, nlp: &Nlp<'_>) -> Result<(), Halt> {
        if self.iterations >= self.options.iteration_limit {
            return Err(Halt::IterationLimit);
        }
        if self.skipped_looks > 0 {
            self.skipped_looks -= 1;
            return Ok(());
        }
        self.time_used = self.clock.share_used();
        if self.time_used >= 1.0 {
            return Err(Halt::TimeLimit);
        }
        let is_steady = nlp.structure.is_built_in
            && nlp.structure.size() <= SMALL
            && self.watch.is_none()
            && !self.options.log;
        if is_steady && self.time_used < EARLY {
            self.skipped_looks = SKIPPED_LOOKS;
        }
        Ok(())
    }

    /// Counts the step that led from `state.trial` to `state.now`.
    #[inline]
    pub fn note_step(&mut self, state: &State, step: &Step, promised: f64) {
        let change = smaller((state.trial.value - state.now.value).abs(), promised.abs());
        let noise =
            1e-14 * state.now.value.abs() + 1e-8 * self.options.tolerance * state.scale.reference;
        let errors = state.errors;
        let is_near = larger(errors.stationarity, errors.complementarity)
            <= 1e-2 * self.options.tolerance * state.scale.unit
            && change
                <= self.options.tolerance
                    * smaller(
                        state.scale.peak,
                        larger(state.scale.reference, state.now.value.abs()),
                    );
        self.idle = if change <= noise || is_near {
            self.idle + 1
        } else {
            0
        };
        (self.iterations, self.failures) = (self.iterations + 1, 0);
        // Multipliers that dwarf the objective show that the rows are out of the steps' reach.
        let has_diverged = step.shift > 1e6 * state.scale.peak;
        if (step.fraction > CRAWLING && !has_diverged)
            || self.violation < larger(VIOLATED, 0.5 * self.crawl.1)
        {
            self.crawl = (0, self.violation);
        } else {
            self.crawl.0 += if has_diverged { 3 } else { 1 };
        }
    }

    /// Counts a search that found no step.
    pub fn note_failure(&mut self) {
        self.failures += 1;
    }

    /// Says that the last step was progress, though the objective does not show it.
    pub fn note_progress(&mut self) {
        self.idle = 0;
    }

    pub fn note_weight(&mut self, factor: f64) {
        self.growth /= factor;
    }

    pub fn forget_progress(&mut self) {
        (self.idle, self.failures, self.least_error, self.crawl) =
            (0, 0, f64::INFINITY, (0, f64::INFINITY));
    }

    /// Says so once, when the steps have long brought the linear rows no nearer.
    pub fn doubts_linear_rows(&mut self) -> bool {
        self.iterations >= self.linear_record.0 + DOUBT_AFTER
            && !std::mem::replace(&mut self.has_doubted, true)
    }

    /// Counts an iterate, and says whether the multipliers have long been worse than none. While
    /// the steps go through, they may be rightly diverging, as where the rows leave a single point.
    #[inline]
    pub fn doubts_multipliers(&mut self, state: &State, step: &Step) -> bool {
        let is_astray = state.errors.feasibility < NEARLY_FEASIBLE
            && state.errors.stationarity > ASTRAY * state.scale.unit
            && (step.fraction < CRAWLING || step.shift > state.scale.unit);
        self.stray_steps = if is_astray { self.stray_steps + 1 } else { 0 };
        let is_due = self.stray_steps >= self.most_stray_steps;
        if is_due {
            (self.stray_steps, self.most_stray_steps) = (0, 2 * self.most_stray_steps);
        }
        is_due
    }

    pub fn is_violated(&self) -> bool {
        self.violation > VIOLATED
    }

    pub fn is_idle(&self) -> bool {
        (self.idle > 1 || self.failures > 0) && !self.is_violated()
    }

    pub fn is_slow(&self) -> bool {
        self.idle >= PATIENCE || self.failures > 0
    }

    /// Whether the loop gets nowhere, or must turn to the linear rows while there is time.
    #[inline]
    pub fn is_stuck(&mut self) -> bool {
        let is_late = !self.best.is_on_linear_rows() && self.time_used > 0.5;
        (is_late && !std::mem::replace(&mut self.has_made_time, true))
            || self.idle >= MOST_IDLE
            || self.failures > usize::from(!self.is_violated())
            || self.crawl.0 >= MOST_CRAWLS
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
