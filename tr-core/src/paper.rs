//! Section 2 of Gu and Zhu (2003), with the constants of section 5 and the steps by number.

use crate::halt::Halt;
use crate::linear_algebra::vector::{add_scaled, dot, larger, reset, smaller, weighted_dot};
use crate::monitor::Monitor;
use crate::nlp::{Nlp, StandardForm};
use crate::parts::Parts;
use crate::state::State;
use crate::step::{Fit, Step, Subproblem};
use crate::termination::Finding;

const ETA_BAR: f64 = 0.01;
const ETA_1: f64 = 0.1;
const ETA_2: f64 = 0.75;
const GAMMA_0: f64 = 0.1;
const GAMMA_1: f64 = 0.2;
const GAMMA_2: f64 = 0.5;
const GAMMA_3: f64 = 2.0;
const FIRST_RADIUS: f64 = 1.0;
const LARGEST_RADIUS: f64 = 10.0;

/// Below this radius a step changes nothing.
const LEAST_RADIUS: f64 = 1e-17;

/// The share of the way to a bound that a step may go.
const BOUNDARY_SHARE: f64 = 0.99;

const EXACT: Fit = Fit {
    shortest: 1.0 - 1e-6,
    longest: 1.0 + 1e-6,
    loss: 1e-6,
};

#[derive(Debug, Default)]
pub(crate) struct Paper {
    radius: f64,
    step: Step,
    subproblem: Subproblem,
    /// −D P D g, and the change of the multipliers that the projection implies.
    steepest: Vec<f64>,
}

impl Paper {
    pub fn solve(
        &mut self,
        nlp: &mut Nlp<'_>,
        parts: &mut Parts,
        monitor: &mut Monitor<'_>,
        epsilon: f64,
    ) -> Result<(), Halt> {
        self.prepare(nlp.form);
        parts.state.measure_scaling(nlp);
        nlp.begin_model(&parts.state.now, &parts.state.row_duals, false); // (1)
        loop {
            let projected_gradient = self.project_gradient(nlp, parts)?;
            monitor.observe(nlp, &parts.state, &self.step)?;
            // (2). It also holds beside the wrong bound and at a saddle, so the usual test follows.
            let may_stop = projected_gradient <= epsilon * nlp.weight.abs();
            parts.progress.note_iterate(nlp, &parts.state);
            match parts.examine(nlp, monitor, &self.step, may_stop)? {
                Finding::Solution { .. } => return Ok(()),
                Finding::LowerPoint => monitor.check_limits()?,
                _ if parts.progress.is_stuck() => return Err(Halt::Stalled),
                Finding::Unfinished | Finding::OtherScale => {
                    monitor.check_limits()?;
                    if parts.termination.has_looked() {
                        // The look has put the default scaling back.
                        self.project_gradient(nlp, parts)?;
                    }
                    if !self.find_step(nlp, parts)? {
                        parts.progress.note_failure();
                        self.radius = FIRST_RADIUS;
                        continue;
                    }
                }
            }
            let state = &mut parts.state;
            let is_retreating = is_leaving_wrong_bound(nlp.form, state);
            state.move_to_trial(); // (6)
            monitor.iterations += 1;
            parts.progress.note_step(state, &self.step, f64::INFINITY);
            if is_retreating {
                parts.progress.note_progress();
            }
            nlp.update_model(&state.trial, &state.now, &state.row_duals, false); // (7)
        }
    }

    fn prepare(&mut self, form: &StandardForm) {
        let length = form.step_length();
        reset(&mut self.step.direction, length, 0.0);
        reset(&mut self.steepest, length, 0.0);
        self.subproblem.prepare(form);
        self.radius = FIRST_RADIUS;
        (self.step.radius, self.step.shift, self.step.fraction) = (FIRST_RADIUS, 0.0, 0.0);
    }

    /// Sets the scaling (1.2) and the multipliers that it implies, and returns ‖P D g‖.
    fn project_gradient(&mut self, nlp: &mut Nlp<'_>, parts: &mut Parts) -> Result<f64, Halt> {
        let Parts { state, newton, .. } = parts;
        state.measure(nlp);
        for (j, metric) in state.metric.iter_mut().enumerate() {
            let gap = nlp.form.gap(j, state.now.x[j]);
            *metric = if gap.is_finite() {
                larger(1e-280, gap * gap).recip()
            } else {
                1.0
            };
        }
        let (matrices, variables) = (&nlp.form.matrices, state.now.x.len());

        newton.system.diagonal.copy_from_slice(&state.metric);
        newton.system.dual_regularisation.fill(0.0);
        newton
            .system
            .factorise_convex(matrices, nlp.units(1.0), false)?;
        newton.set_affine_right_side(nlp, state);
        newton.right[variables..].fill(0.0);
        // An inaccurate projection only delays the stop, which has a test of its own.
        let _ = newton
            .system
            .solve(matrices, &newton.right, &mut self.steepest);
        add_scaled(&mut state.row_duals, 1.0, &self.steepest[variables..]);
        matrices
            .jacobian
            .add_transposed(&self.steepest[variables..], &mut state.gradient);
        for ((bound, dual), is_active) in nlp
            .form
            .bounds
            .iter()
            .zip(&mut state.bound_duals)
            .zip(&mut state.is_active)
        {
            *dual = larger(0.0, bound.rate(&state.gradient));
            let size = nlp.sizes.variables[bound.variable()];
            *is_active = *dual * size * size > bound.gap(&state.now.x) * state.scale.reference;
        }
        state.measure_errors(nlp);
        Ok(weighted_dot(&state.metric, &self.steepest, &self.steepest).sqrt())
    }

    /// Steps (3) to (5), and the radius of (6). Says whether a step was successful.
    fn find_step(&mut self, nlp: &mut Nlp<'_>, parts: &mut Parts) -> Result<bool, Halt> {
        let Parts { state, newton, .. } = parts;
        // The subproblem has no barrier: only the scaling of the region knows of the bounds.
        state.sigma.fill(0.0);

        newton.set_affine_right_side(nlp, state);
        newton.factorise(nlp, state, 0.0)?;
        while self.radius > LEAST_RADIUS {
            (self.step.radius, self.step.is_solution) = (self.radius, false);
            if !self
                .subproblem
                .solve(nlp, state, newton, EXACT, &mut self.step)?
            {
                break; // (3)
            }
            let (predicted, length) = self.place_trial(nlp, state);
            let ratio = ratio(nlp, state, predicted); // (4)
            if ratio >= ETA_BAR {
                self.radius *= match ratio {
                    ..=ETA_1 => GAMMA_2,
                    ETA_2.. => smaller(GAMMA_3, LARGEST_RADIUS / self.radius),
                    _ => 1.0,
                };
                return Ok(true);
            }
            self.radius = (GAMMA_2 * length).clamp(GAMMA_0 * self.radius, GAMMA_1 * self.radius); // (5)
        }
        Ok(false)
    }

    /// Keeps the step inside the bounds. Cut short, it may gain less than Lemma 3.2 asks, which the
    /// Cauchy step never does. Returns the predicted reduction and the scaled length.
    fn place_trial(&mut self, nlp: &Nlp<'_>, state: &mut State) -> (f64, f64) {
        let longest = |direction: &[f64], length: f64| {
            smaller(
                self.radius / length,
                BOUNDARY_SHARE * nlp.form.room_along(&state.now.x, direction),
            )
        };
        let terms = |direction: &[f64]| {
            (
                dot(&state.gradient, direction),
                nlp.form.matrices.curvature(direction),
            )
        };
        let gain =
            |(slope, curvature): (f64, f64), part: f64| -part * (slope + 0.5 * part * curvature);
        let (step, whole) = (&self.step.direction, self.step.length);
        let fraction = smaller(1.0, longest(step, whole));
        let mut best = (
            gain(terms(step), fraction),
            fraction * whole,
            fraction,
            step,
        );
        if fraction < 1.0 - 2e-6 {
            let length = weighted_dot(&state.metric, &self.steepest, &self.steepest).sqrt();
            let (slope, curvature) = terms(&self.steepest);
            let part = smaller(
                longest(&self.steepest, length),
                -slope / larger(0.0, curvature),
            );
            if gain((slope, curvature), part) > best.0 {
                best = (
                    gain((slope, curvature), part),
                    part * length,
                    part,
                    &self.steepest,
                );
            }
        }
        nlp.form
            .advance(&state.now.x, best.2, best.3, &mut state.trial.x);
        self.step.fraction = if fraction < 1.0 - 2e-6 { fraction } else { 1.0 };
        (best.0, best.1)
    }
}

/// ρ of (2.4). A successful trial point gets its derivatives.
fn ratio(nlp: &mut Nlp<'_>, state: &mut State, predicted: f64) -> f64 {
    if !nlp.evaluate(&mut state.trial) {
        return f64::NEG_INFINITY;
    }
    let noise = 10.0 * f64::EPSILON * larger(state.now.value.abs(), state.scale.reference);
    let ratio = (state.now.value - state.trial.value + noise) / (larger(0.0, predicted) + noise);
    if ratio >= ETA_BAR && nlp.differentiate(&mut state.trial) {
        ratio
    } else {
        f64::NEG_INFINITY
    }
}

/// The scaling lets a variable leave the wrong bound only by multiples of its gap, so many steps
/// that gain nothing measurable may still be progress.
fn is_leaving_wrong_bound(form: &StandardForm, state: &State) -> bool {
    let mut bounds = form.bounds.iter().zip(&state.inverse_gaps);
    bounds.any(|(bound, inverse)| {
        bound.gap(&state.trial.x) * inverse > 1.5 && bound.rate(&state.gradient) < 0.0
    })
}
