//! Steps (3) to (5): trial points, until one is progress.

use super::filter::Filter;
use super::trial::{Origin, Trial, reset_slacks, slope, violation};
use crate::halt::Halt;
use crate::linear_algebra::vector::{larger, largest_product, reset, smaller};
use crate::nlp::{Goal, Nlp, Point, Separable, StandardForm};
use crate::state::{NEARLY_FEASIBLE, State};
use crate::step::{Newton, Region, Step};

/// A step cut to less than this part does not bring the rows nearer.
const LEAST_FRACTION: f64 = 1e-7;

/// Multipliers this many times the objective's scale show that the linearised rows conflict.
const DIVERGED: f64 = 1e6;

const MOST_CORRECTIONS: usize = 3;

/// A ratio at which the region grows, for steps that were accepted on other grounds than theirs.
const FAIR_RATIO: f64 = 0.8;

/// Newton's step on x³ has a ratio of 7/6 and goes half the way; on higher powers, more and less.
const SHORT_RATIO: f64 = 1.15;
const MULTIPLES: [f64; 3] = [2.0, 3.0, 4.5];

#[derive(Debug, Default)]
pub(crate) struct Search {
    filter: Filter,
    /// The μ that the filter's entries belong to.
    barrier: f64,
    /// What the last step promised to first order.
    pub gain: f64,
    /// A step with a second-order correction, and its right-hand side.
    corrected: Vec<f64>,
    right: Vec<f64>,
    /// Whether the last point tried could not be evaluated.
    pub is_trial_undefined: bool,
}

/// What may mend a trial point that falls short of its model.
struct Remedies<'a> {
    may_correct: bool,
    separable: &'a mut Separable,
}

impl Search {
    pub fn prepare(&mut self, form: &StandardForm) {
        if form.has_nonlinear_rows() {
            form.set_aside(&mut self.corrected, form.step_length());
            form.set_aside(&mut self.right, form.step_length());
        }
        self.is_trial_undefined = false;
    }

    /// Forgets the steps so far, since the iterate has moved by other means.
    pub fn forget(&mut self) {
        self.filter.clear();
        self.gain = f64::INFINITY;
    }

    pub fn forget_filter(&mut self) {
        self.filter.clear();
    }

    pub fn restart(&mut self, nlp: &Nlp<'_>, state: &State) {
        self.gain = f64::INFINITY;
        self.filter
            .restart(violation(nlp, &state.now.residuals, |_| 0.0));
    }

    /// Leaves an acceptable point, with its derivatives, in `state.trial`, if there is one.
    pub fn find_step(
        &mut self,
        nlp: &mut Nlp<'_>,
        state: &mut State,
        newton: &mut Newton,
        region: &mut Region,
        separable: &mut Separable,
    ) -> Result<bool, Halt> {
        // The violation is a goal only for as long as its units stay.
        let has_new_units = nlp.goal == Goal::Objective && nlp.sizes.renew_row_units(nlp.form);
        if has_new_units || self.barrier != state.barrier {
            self.filter.clear();
            self.barrier = state.barrier;
        }
        let violation = violation(nlp, &state.now.residuals, |row| newton.row_targets[row]);
        let mut may_correct = !nlp.nonlinear_constraints().is_empty();
        while region.compute(nlp, state, newton)? {
            let (units, duals) = (
                &nlp.sizes.row_units[..nlp.constraints()],
                &region.step.direction[state.now.x.len()..],
            );
            if violation > NEARLY_FEASIBLE
                && !newton.is_convex
                && largest_product(units, duals) > DIVERGED * state.scale.peak
            {
                newton.is_stabilised = true;
                break;
            }
            if nlp.form.rows.is_empty() && !newton.is_convex {
                region.clip(nlp, state, newton);
            }
            let origin = Origin {
                violation,
                slope: slope(nlp, state, newton, &region.step),
                is_far: region.is_far(nlp, state),
            };
            if newton.is_corrected
                && origin.slope >= 0.0
                && origin.is_on_rows()
                && !newton.is_convex
            {
                newton.aim_at_barrier(nlp, state);
                region.forget();
                continue;
            }
            if let Some(ratio) = self.try_step(
                nlp,
                state,
                newton,
                origin,
                &mut region.step,
                Remedies {
                    may_correct: may_correct && !origin.is_far,
                    separable,
                },
            ) {
                self.gain = -region.step.fraction * origin.slope;
                region.accept(nlp, ratio);
                return Ok(true);
            }
            may_correct &= region.step.shift > 0.0 || origin.is_far;
            if !region.reject() || (violation > 1e-10 && region.step.fraction < LEAST_FRACTION) {
                break;
            }
            if origin.is_far {
                region.close(nlp.form);
            }
            if newton.system.clock.is_up() {
                return Err(Halt::TimeLimit);
            }
        }
        Ok(false)
    }

    /// Returns the ratio of actual to predicted reduction, if the step is accepted.
    fn try_step(
        &mut self,
        nlp: &mut Nlp<'_>,
        state: &mut State,
        newton: &mut Newton,
        origin: Origin,
        step: &mut Step,
        remedies: Remedies<'_>,
    ) -> Option<f64> {
        nlp.form.advance(
            &state.now.x,
            step.fraction,
            &step.direction,
            &mut state.trial.x,
        );
        self.is_trial_undefined = !nlp.evaluate(&mut state.trial);
        if self.is_trial_undefined {
            return None;
        }
        reset_slacks(nlp, newton, &mut state.trial);
        // On a convex quadratic program, the progress that frees μ is test enough.
        if newton.is_convex && newton.is_corrected {
            return self.differentiate(nlp, state).then_some(1.0);
        }
        let mut trial = Trial::new(nlp, state, newton, origin, step);
        // On the model of norms, what is within the duality gap is no reason to refuse a step.
        if nlp.is_anchored
            && step.shift == 0.0
            && larger(origin.violation, trial.violation) <= NEARLY_FEASIBLE
            && trial.reduction.abs() <= state.barrier * nlp.form.bounds.len() as f64
            && !self.filter.accepts(&trial)
        {
            return self.differentiate(nlp, state).then_some(FAIR_RATIO);
        }
        let is_lower = |plain: &Point, projected: &Point| projected.value < plain.value;
        if trial.reduction + trial.noise < FAIR_RATIO * trial.predicted
            && remedies.separable.project(nlp, &mut state.trial, is_lower)
        {
            trial = Trial::new(nlp, state, newton, origin, step);
            if !self.filter.accepts(&trial) {
                return None;
            }
        } else if !self.filter.accepts(&trial) {
            let is_due_to_rows = remedies.may_correct && trial.violation >= 0.5 * origin.violation;
            trial = is_due_to_rows.then(|| self.correct(nlp, state, newton, origin, step))??;
        } else if falls_short(nlp, state, &trial, step) {
            extrapolate(nlp, state, newton, origin, step, trial.reduction);
        }
        if !self.differentiate(nlp, state) {
            return None;
        }
        self.filter.advance(&trial);
        Some(self.ratio(nlp, state, &trial, step))
    }

    fn differentiate(&mut self, nlp: &mut Nlp<'_>, state: &mut State) -> bool {
        self.is_trial_undefined = !nlp.differentiate(&mut state.trial);
        if self.is_trial_undefined {
            nlp.visit(&mut state.now);
        }
        !self.is_trial_undefined
    }

    /// How well the model foresaw an accepted step. Off the rows, the filter's word is enough.
    fn ratio(&self, nlp: &Nlp<'_>, state: &State, trial: &Trial, step: &Step) -> f64 {
        if let Some(merit) = trial.merit {
            return if merit > 0.3 {
                larger(merit, FAIR_RATIO)
            } else {
                merit
            };
        }
        if !self.filter.is_objective_step(trial) {
            let ratio = (trial.violation_before - trial.violation)
                / (step.fraction * trial.violation_before);
            return if (ratio - 1.0).abs() < 0.02 {
                ratio
            } else {
                FAIR_RATIO
            };
        }
        // The model has the curvature of the rows in it, so it foresees the Lagrangian.
        let bend = |row: usize| {
            state.trial.residuals[row] - (1.0 - step.fraction) * state.now.residuals[row]
        };
        let bending: f64 = nlp
            .nonlinear_constraints()
            .map(|row| state.row_duals[row] * bend(row))
            .sum();
        let ratio = if trial.predicted <= trial.noise {
            FAIR_RATIO
        } else {
            (trial.reduction - bending) / trial.predicted
        };
        if nlp.nonlinear_constraints().is_empty() {
            ratio
        } else {
            larger(ratio, FAIR_RATIO)
        }
    }

    /// Second-order corrections: the same step, aimed off by what the rows bent along it.
    fn correct(
        &mut self,
        nlp: &mut Nlp<'_>,
        state: &mut State,
        newton: &mut Newton,
        origin: Origin,
        step: &mut Step,
    ) -> Option<Trial> {
        let (variables, mut last) = (nlp.form.variable_count(), f64::INFINITY);
        reset(&mut self.right, step.direction.len(), 0.0);
        self.corrected.resize(step.direction.len(), 0.0);
        for _ in 0..MOST_CORRECTIONS {
            for row in nlp.nonlinear_constraints() {
                let (now, target) = (state.now.residuals[row], newton.row_targets[row]);
                let aim = now
                    + step.fraction
                        * (target - now
                            + newton.system.dual_regularisation[row]
                                * step.direction[variables + row]);
                self.right[variables + row] -= state.trial.residuals[row] - aim;
            }
            newton
                .system
                .solve(&nlp.form.matrices, &self.right, &mut self.corrected)
                .ok()?;
            for (corrected, direction) in self.corrected.iter_mut().zip(&step.direction) {
                *corrected += step.fraction * direction;
            }
            let fraction = Region::part_inside(nlp, state, &self.corrected);
            nlp.form
                .advance(&state.now.x, fraction, &self.corrected, &mut state.trial.x);
            if fraction < 0.5 || !nlp.evaluate(&mut state.trial) {
                return None;
            }
            reset_slacks(nlp, newton, &mut state.trial);
            let trial = Trial::new(nlp, state, newton, origin, step);
            if self.filter.accepts(&trial) {
                let kept = if step.shift > 0.0 {
                    variables
                } else {
                    self.corrected.len()
                };
                for (direction, corrected) in step.direction.iter_mut().zip(&self.corrected[..kept])
                {
                    *direction = corrected * fraction / step.fraction;
                }
                return Some(trial);
            }
            if trial.violation > 0.5 * std::mem::replace(&mut last, trial.violation) {
                break;
            }
        }
        None
    }
}

/// Whether a whole Newton step gained more than it should have, and not through the barrier.
fn falls_short(nlp: &Nlp<'_>, state: &State, trial: &Trial, step: &Step) -> bool {
    trial.reduction >= SHORT_RATIO * trial.predicted
        && state.now.value - state.trial.value > 0.5 * trial.reduction
        && trial.stays_on_rows()
        && step.is_newtons()
        && !nlp.is_anchored
        && !(nlp.form.has_nonlinear_rows() || nlp.form.has_dense_hessian)
}

/// Moves the step on while the reduction grows, as it does on a high power.
fn extrapolate(
    nlp: &mut Nlp<'_>,
    state: &mut State,
    newton: &Newton,
    origin: Origin,
    step: &mut Step,
    mut reduction: f64,
) {
    let room = 0.9 * nlp.form.room_along(&state.now.x, &step.direction);
    for multiple in MULTIPLES.map(|multiple| smaller(multiple, room)) {
        if multiple < 1.3 * step.fraction {
            break;
        }
        nlp.form
            .advance(&state.now.x, multiple, &step.direction, &mut state.trial.x);
        let more = nlp
            .evaluate(&mut state.trial)
            .then(|| Trial::new(nlp, state, newton, origin, step).reduction);
        let Some(more) = more.filter(|&more| more > reduction) else {
            nlp.form.advance(
                &state.now.x,
                step.fraction,
                &step.direction,
                &mut state.trial.x,
            );
            nlp.evaluate(&mut state.trial);
            break;
        };
        step.fraction = multiple;
        if more - std::mem::replace(&mut reduction, more) < 0.1 * more {
            break;
        }
    }
}
