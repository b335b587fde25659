//! Extrapolation of a long, slow path, such as a curved valley or a slope covered in ripples.
//!
//! Every few iterations the path is extrapolated, whatever that does to the objective. If the next
//! steps do not end below the point it began at, the run returns there. This is the watchdog of
//! Chamberlain, Powell, Lemaréchal and Pedersen (1982) on a pattern move.

use crate::linear_algebra::vector::{larger, smaller, weighted_dot};
use crate::nlp::{Nlp, StandardForm};
use crate::state::{NEARLY_FEASIBLE, State};
use crate::step::Region;

/// In iterations: when extrapolation begins, the path that it follows, and the time to pay it back.
const FIRST: usize = 40;
const PATH: usize = 5;
const GRACE: usize = 4;

/// A greater rise, in the objective's units, cannot be paid back, and would upset the scales.
const MOST_RISE: f64 = 1e10;

#[derive(Debug, Default)]
pub(super) struct Watchdog {
    /// Steps so far, and when the path or the extrapolation began.
    steps: usize,
    since: usize,
    /// The length of the next extrapolation, in paths.
    stride: f64,
    /// The least error so far, and what that was when the path began.
    least_error: f64,
    error_before: f64,
    checkpoint: Option<Checkpoint>,
    /// Where the path began, or the checkpoint's point.
    x: Vec<f64>,
    row_duals: Vec<f64>,
    bound_duals: Vec<f64>,
}

#[derive(Clone, Copy, Debug)]
struct Checkpoint {
    value: f64,
    feasibility: f64,
    barrier: f64,
    radius: f64,
}

impl Watchdog {
    pub fn prepare(&mut self, form: &StandardForm) {
        form.set_aside(&mut self.x, form.variable_count());
        form.set_aside(&mut self.row_duals, form.rows.len());
        form.set_aside(&mut self.bound_duals, form.bounds.len());
    }

    pub fn restart(&mut self) {
        (self.steps, self.since, self.stride, self.checkpoint) = (0, FIRST - PATH, 2.0, None);
        self.least_error = f64::INFINITY;
    }

    /// Whether the iterate follows an extrapolation that has not paid yet.
    pub fn is_on_probation(&self, state: &State) -> bool {
        self.checkpoint
            .is_some_and(|checkpoint| state.now.value >= checkpoint.value)
    }

    /// Looks at a new iterate. Says whether to move to the trial point: ahead, or back.
    #[inline]
    pub fn moves(
        &mut self,
        nlp: &mut Nlp<'_>,
        state: &mut State,
        region: &mut Region,
        is_stuck: bool,
    ) -> bool {
        self.steps += 1;
        self.least_error = smaller(self.least_error, state.errors.stationarity);
        let Some(checkpoint) = self.checkpoint else {
            let is_due = self.steps >= self.since + PATH;
            if is_due
                && !is_stuck
                && self.least_error > 0.1 * self.error_before
                && self.extrapolate(nlp, state, region)
            {
                return true;
            }
            if is_due || self.steps == self.since {
                self.begin_path(&state.now.x);
            }
            return false;
        };
        let rows = state.now.residuals.iter().zip(&state.row_duals);
        let worth: f64 = rows.map(|(residual, dual)| (residual * dual).abs()).sum();
        if state.now.value + worth < checkpoint.value
            && state.errors.feasibility <= larger(2.0 * checkpoint.feasibility, NEARLY_FEASIBLE)
        {
            // The path still begins at the checkpoint, so the next extrapolation follows this one too.
            (self.since, self.checkpoint) = (self.steps, None);
            self.stride = smaller(1.0, 2.0 * self.stride);
            return false;
        }
        if !is_stuck && self.steps <= self.since + GRACE {
            return false;
        }
        state.trial.x.copy_from_slice(&self.x);
        state.row_duals.copy_from_slice(&self.row_duals);
        state.bound_duals.copy_from_slice(&self.bound_duals);
        state.barrier = checkpoint.barrier;
        region.set_radius(checkpoint.radius);
        self.stride = larger(0.25, 0.5 * self.stride);
        self.begin_path(&state.trial.x);
        nlp.visit(&mut state.trial)
    }

    fn begin_path(&mut self, x: &[f64]) {
        x.clone_into(&mut self.x);
        (self.since, self.checkpoint, self.error_before) = (self.steps, None, self.least_error);
    }

    #[cold]
    fn extrapolate(&mut self, nlp: &mut Nlp<'_>, state: &mut State, region: &mut Region) -> bool {
        if state.errors.feasibility > NEARLY_FEASIBLE || nlp.is_quadratic() {
            return false;
        }
        let (now, step) = (&state.now, &mut self.x);
        step.iter_mut()
            .zip(&now.x)
            .for_each(|(before, now)| *before = self.stride * (now - *before));
        if nlp.form.linear_rows == 0 {
            nlp.form.clip_step(&now.x, 0.5, step);
        }
        let fraction = smaller(1.0, 0.9 * nlp.form.room_along(&now.x, step));
        nlp.form.advance(&now.x, fraction, step, &mut state.trial.x);
        if fraction < 0.25 {
            return false;
        }
        if !nlp.evaluate(&mut state.trial)
            || state.trial.value > now.value + MOST_RISE * state.scale.peak
        {
            self.stride *= 0.5;
            return false;
        }
        if !nlp.differentiate(&mut state.trial) {
            nlp.visit(&mut state.now);
            return false;
        }
        let (length, radius) = (
            fraction * weighted_dot(&state.metric, step, step).sqrt(),
            region.radius(),
        );
        self.begin_path(&state.now.x);
        self.row_duals.clone_from(&state.row_duals);
        self.bound_duals.clone_from(&state.bound_duals);
        let (value, feasibility, barrier) =
            (state.now.value, state.errors.feasibility, state.barrier);
        self.checkpoint = Some(Checkpoint {
            value,
            feasibility,
            barrier,
            radius,
        });
        region.set_radius(larger(radius, 0.3 * length));
        true
    }
}
