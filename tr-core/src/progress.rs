//! Signs that a run is getting nowhere.

use crate::linear_algebra::vector::{dot, larger, smaller};
use crate::monitor::Monitor;
use crate::nlp::Nlp;
use crate::state::State;
use crate::step::Step;

/// Idle steps in a row after which the run is slow, and after which it is stuck.
const PATIENCE: usize = 3;
const MOST_IDLE: usize = 15;
/// Steps crawl if they are cut to less than this part, or the radius is under this.
const CRAWLING: f64 = 0.05;
const CRAWLING_RADIUS: f64 = 1e-4;
/// So many that do not halve the violation, or leave a dual error of so many objective units, are
/// too many.
const MOST_CRAWLS: usize = 15;
const ASTRAY: f64 = 10.0;
/// A warm solve gives way to a cold one after so many steps cut to less than this part.
const MOST_SHORT_STEPS: usize = 4;
const SHORT: f64 = 0.2;
/// Steps that do not halve the violation of the linear rows, after which they may well conflict.
const DOUBT_AFTER: usize = 25;
/// A violation over this is more than rounding and the barrier explain.
const VIOLATED: f64 = 1e-6;

#[derive(Debug, Default)]
pub(crate) struct Progress {
    tolerance: f64,
    /// Steps in a row that gained nothing beyond rounding, and searches that found no step.
    idle: usize,
    failures: usize,
    /// Whether the last step was Newton's, with a decrement of at most ½ in the barrier problem.
    pub is_central: bool,
    least_error: f64,
    violation: f64,
    renewals: usize,
    /// Steps that crawled, and the violation before them.
    crawl: (usize, f64),
    short_steps: usize,
    /// The violation of the linear rows when it last halved, and the iterates since.
    linear: (f64, usize),
    has_made_time: bool,
}

impl Progress {
    pub fn new(tolerance: f64) -> Self {
        let mut progress = Self {
            tolerance,
            linear: (f64::INFINITY, 0),
            ..Self::default()
        };
        progress.restart();
        progress
    }

    pub fn restart(&mut self) {
        (self.idle, self.failures, self.is_central) = (0, 0, false);
        (self.least_error, self.crawl) = (f64::INFINITY, (0, f64::INFINITY));
    }

    /// Notes the errors at a new iterate.
    #[inline]
    pub fn note_iterate(&mut self, nlp: &Nlp<'_>, state: &State) {
        let linear = &state.now.residuals[..nlp.form.linear_rows];
        let mut rows = linear
            .iter()
            .zip(&nlp.sizes.row_units)
            .zip(&nlp.sizes.row_terms);
        let total = dot(linear, linear).sqrt();
        let are_met = rows.all(|((residual, unit), &terms)| {
            residual.abs() < VIOLATED * larger(0.1 * unit, terms)
        });
        self.linear = match self.linear {
            (least, since) if !are_met && (total >= 0.5 * least || since >= DOUBT_AFTER) => {
                (least, since + 1)
            }
            _ => (total, 0),
        };
        if std::mem::replace(&mut self.renewals, nlp.sizes.renewals) != nlp.sizes.renewals {
            self.least_error = f64::INFINITY;
        }
        let errors = state.errors;
        let error =
            errors.stationarity + errors.complementarity + errors.feasibility * state.scale.unit;
        if error < 0.7 * self.least_error {
            (self.least_error, self.idle) = (error, self.idle.min(1));
        }
        self.violation = errors.feasibility;
    }

    /// Notes the step that led from `state.trial` to `state.now`.
    #[inline]
    pub fn note_step(&mut self, state: &State, step: &Step, promised: f64) {
        let change = smaller((state.trial.value - state.now.value).abs(), promised.abs());
        let noise = 1e-14 * state.now.value.abs() + 1e-8 * self.tolerance * state.scale.reference;
        let errors = state.errors;
        self.idle = if change <= noise { self.idle + 1 } else { 0 };
        self.failures = 0;
        self.is_central = step.is_newtons() && 4.0 * promised.abs() <= state.barrier;
        self.short_steps += usize::from(step.fraction <= SHORT);
        let is_astray =
            errors.stationarity > ASTRAY * state.scale.unit && !state.row_duals.is_empty();
        let is_short = step.fraction <= CRAWLING || step.radius < CRAWLING_RADIUS;
        if !is_short
            || (self.violation < 0.5 * self.crawl.1 && self.is_violated())
            || !(self.is_violated() || is_astray)
        {
            self.crawl = (0, self.violation);
        } else {
            self.crawl.0 += 1;
        }
    }

    /// Notes a search that found no step.
    pub fn note_failure(&mut self) {
        self.failures += 1;
    }

    /// Says that the last step was progress, though the objective does not show it.
    pub fn note_progress(&mut self) {
        self.idle = 0;
    }

    /// Says so once, when the steps have long brought the linear rows no nearer.
    pub fn doubts_linear_rows(&self) -> bool {
        self.linear.1 == DOUBT_AFTER
    }

    /// Says so once, when half the time has gone and no iterate has met the linear rows.
    pub fn is_late_for_linear_rows(&mut self, monitor: &Monitor<'_>) -> bool {
        let is_late = !monitor.best.is_on_linear_rows() && monitor.time_used > 0.5;
        is_late && !std::mem::replace(&mut self.has_made_time, true)
    }

    /// Whether so many steps were cut short that a warm start is doing harm.
    pub fn is_hemmed_in(&self) -> bool {
        self.short_steps >= MOST_SHORT_STEPS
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

    #[inline]
    pub fn is_stuck(&self) -> bool {
        self.idle >= MOST_IDLE
            || self.failures > usize::from(!self.is_violated())
            || self.crawl.0 >= MOST_CRAWLS
    }
}
