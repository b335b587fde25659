//! The weight μ of the barrier, guarded as by Nocedal, Wächter and Waltz (2009).
//!
//! Mehrotra's rule sets μ for as long as the whole error keeps falling. Otherwise μ is held until
//! its barrier problem is solved.

use crate::linear_algebra::vector::{larger, reset, smaller, weighted_dot};
use crate::nlp::{Nlp, StandardForm};
use crate::state::{NEARLY_FEASIBLE, State};
use crate::step::Newton;

/// The error must beat the worst of this many earlier ones.
const MEMORY: usize = 4;

/// With errors under this multiple of μ, the barrier problem counts as solved.
const CENTRED: f64 = 30.0;

/// So it does after more than this many steps that change the objective by this share of the duality gap. Where
/// the model leaves a scale free, the barrier problem has no minimum, and its steps drift for ever.
const MOST_DRIFTING: usize = 2;
const DRIFT_SHARE: f64 = 0.01;

/// μ then falls to this share at least, and by no more than the second in any step.
const LEAST_FALL: f64 = 0.2;
const STEEPEST_FALL: f64 = 1e-5;

/// A held μ is this share of the mean product.
const HELD_SHARE: f64 = 0.8;

/// Under this share of the tolerance, μ falls by no more than this in a step, and only while the other
/// errors are within this multiple of the tolerance.
const FLOOR_SHARE: f64 = 0.05;
const FALL_UNDER_FLOOR: f64 = 0.02;
const KEEPING_UP: f64 = 100.0;

/// At a tiny μ, the slope of a norm at its apex is lost in its members' rounding. So the barrier problem
/// is first solved where the duality gap is this share of the tolerance, give or take the factor.
const SUFFICIENT_SHARE: f64 = 0.3;
const SUFFICIENT_FACTOR: f64 = 1.5;

/// How far Mehrotra's rule is trusted.
struct Guard {
    /// μ is held once the whole error is this multiple of its worst recent value.
    growth: f64,
    /// μ stays above this share of the other errors, unless the mean product is less.
    error_share: f64,
}

const GENERAL: Guard = Guard {
    growth: 0.9999,
    error_share: 1e-2,
};
/// For convex quadratic programs, and the primal-dual model of norms.
const BOLD: Guard = Guard {
    growth: 1e6,
    error_share: 1e-4,
};

#[derive(Debug, Default)]
pub(super) struct Barrier {
    /// The last whole errors, newest first.
    errors: [f64; MEMORY],
    is_held: bool,
    /// The least whole error, and the iterates since.
    least: (f64, usize),
    /// At the last iterate, the largest error but for complementarity.
    last_error: f64,
    drifting: usize,
    /// Whether the barrier problem has been solved at the μ that suffices for the tolerance.
    was_solved: bool,
    affine: Vec<f64>,
}

/// Where the step for μ = 0 leads.
struct Prediction {
    primal: f64,
    dual: f64,
    /// The mean product of gap and dual after the step.
    mean_product: f64,
}

impl Barrier {
    pub fn prepare(&mut self, form: &StandardForm) {
        let length = if form.bounds.is_empty() {
            0
        } else {
            form.step_length()
        };
        reset(&mut self.affine, length, 0.0);
        self.restart();
    }

    pub fn restart(&mut self) {
        (self.errors, self.is_held, self.last_error) = ([f64::INFINITY; MEMORY], false, 0.0);
        (self.least, self.drifting, self.was_solved) = ((f64::INFINITY, 0), 0, false);
    }

    /// Sets μ, and the right-hand side for it. `tolerated` is the tolerance in the objective's units.
    pub fn update(
        &mut self,
        nlp: &Nlp<'_>,
        state: &mut State,
        newton: &mut Newton,
        radius: f64,
        tolerated: f64,
        is_centred: bool,
    ) {
        if nlp.form.bounds.is_empty() {
            return newton.set_right_side(nlp, state);
        }
        let (errors, barrier) = (state.errors, state.barrier);
        let guard = if newton.is_convex || nlp.is_anchored {
            BOLD
        } else {
            GENERAL
        };
        let error = larger(
            errors.stationarity,
            miss(nlp, state, newton) * state.scale.unit,
        );
        let gap = barrier * nlp.form.bounds.len() as f64;
        let is_drifting = (state.now.value - state.trial.value).abs() <= DRIFT_SHARE * gap
            && errors.feasibility <= smaller(NEARLY_FEASIBLE, gap / state.scale.unit);
        self.drifting = if is_drifting { self.drifting + 1 } else { 0 };
        let is_solved = larger(error, errors.complementarity) <= CENTRED * barrier
            || is_centred
            || self.drifting > MOST_DRIFTING;
        let mut next = barrier;
        if is_solved {
            self.drifting = 0;
            next *= smaller(
                LEAST_FALL,
                (larger(barrier, error / CENTRED) / state.scale.unit).sqrt(),
            );
        }
        if self.begins_to_hold(error + errors.mean_product, is_solved, guard.growth) {
            next = HELD_SHARE * errors.mean_product;
        }
        let rate = smaller(1.0, error / std::mem::replace(&mut self.last_error, error));
        let is_free = !self.is_held && newton.shift() == Some(0.0);
        let prediction = is_free
            .then(|| self.predict(nlp, state, newton))
            .filter(|prediction| {
                nlp.is_quadratic()
                    || prediction.primal
                        * weighted_dot(&state.metric, &self.affine, &self.affine).sqrt()
                        <= radius
            });
        if let Some(prediction) = &prediction {
            let centring = smaller(1.0, prediction.mean_product / errors.mean_product).powi(3);
            // What the step will leave of the other errors, if they fall as they just did.
            let left = 1.0 - smaller(prediction.primal, prediction.dual)
                + if nlp.is_quadratic() { 0.0 } else { 0.1 * rate };
            let least = smaller(errors.mean_product, guard.error_share * left * error);
            let wanted = larger(
                larger(centring * errors.mean_product, least),
                STEEPEST_FALL * barrier,
            );
            next = if is_solved && !newton.is_convex {
                smaller(next, wanted)
            } else {
                wanted
            };
        }
        // Below what the tolerance needs, μ falls only while the other errors keep up, or are down
        // to their rounding with the objective not yet known to the tolerance.
        let is_gap_wide =
            gap * state.scale.reference > FLOOR_SHARE * tolerated * state.now.value.abs();
        let fall = if error <= KEEPING_UP * tolerated || (is_centred && is_gap_wide) {
            FALL_UNDER_FLOOR
        } else {
            1.0
        };
        let mut least = smaller(FLOOR_SHARE * tolerated, fall * barrier);
        if nlp.is_anchored {
            let tolerated_gap = tolerated * state.now.value.abs() / state.scale.reference;
            let sufficient = SUFFICIENT_SHARE * tolerated_gap / nlp.form.bounds.len() as f64;
            if self.rests_at(barrier / sufficient, is_solved) {
                least = larger(least, smaller(barrier, sufficient));
            }
        }
        state.barrier = larger(next, larger(least, 1e-100));
        match prediction {
            Some(prediction) => Self::aim_with_correction(nlp, state, newton, &prediction),
            None => newton.aim_at_barrier(nlp, state),
        }
    }

    /// Whether μ, which is this multiple of the sufficient one, must not pass that yet. It stays for a
    /// step after its problem is solved, which ends nearer to the central path.
    fn rests_at(&mut self, multiple: f64, is_solved: bool) -> bool {
        let is_near = multiple <= SUFFICIENT_FACTOR;
        let has_rested = is_near && is_solved && self.was_solved;
        self.was_solved = is_near && (is_solved || self.was_solved);
        !has_rested && multiple * SUFFICIENT_FACTOR > 1.0
    }

    /// Records the whole error. A solved barrier problem frees μ, and a lack of progress holds it.
    fn begins_to_hold(&mut self, whole: f64, is_solved: bool, growth: f64) -> bool {
        if is_solved && std::mem::take(&mut self.is_held) {
            (self.errors, self.least) = ([whole; MEMORY], (whole, 0));
        }
        // Mehrotra's rule can cycle.
        self.least = if whole < 0.9 * self.least.0 {
            (whole, 0)
        } else {
            (self.least.0, self.least.1 + 1)
        };
        let growth = if self.least.1 > 4 * MEMORY {
            GENERAL.growth
        } else {
            growth
        };
        let begins = !is_solved
            && !self.is_held
            && whole >= growth * self.errors.into_iter().fold(0.0, larger);
        self.is_held |= begins;
        self.errors.rotate_right(1);
        self.errors[0] = whole;
        begins
    }

    /// The predictor only guides the choice of μ, so it need not be refined. It leaves in
    /// `targets` each bound's product of the changes in gap and dual, negated.
    fn predict(&mut self, nlp: &Nlp<'_>, state: &State, newton: &mut Newton) -> Prediction {
        newton.set_affine_right_side(nlp, state);
        newton
            .system
            .solve_roughly(&nlp.form.matrices, &newton.right, &mut self.affine);
        // With r the relative change of a gap, the dual's is −(1 + r).
        let (mut least, mut most, mut sums) = (-1.0, 0.0, [0.0; 3]);
        let bounds = nlp.form.bounds.iter().zip(&state.inverse_gaps);
        for ((bound, inverse), (dual, cross)) in
            bounds.zip(state.bound_duals.iter().zip(&mut newton.targets))
        {
            let (product, rate) = (dual / inverse, bound.rate(&self.affine) * inverse);
            (least, most) = (smaller(least, rate), larger(most, rate));
            let (first, second) = (product * rate, product * rate * rate);
            sums = [sums[0] + product, sums[1] + first, sums[2] + second];
            *cross = first + second;
        }
        let (primal, dual) = (-least.recip(), (1.0 + most).recip());
        let total = (1.0 - dual) * sums[0] + (primal * (1.0 - dual) - dual) * sums[1]
            - primal * dual * sums[2];
        Prediction {
            primal,
            dual,

            mean_product: larger(0.0, total) / nlp.form.bounds.len() as f64,
        }
    }

    /// Aims at the barrier, less the product of the predictor's changes in gap and dual.
    fn aim_with_correction(
        nlp: &Nlp<'_>,
        state: &State,
        newton: &mut Newton,
        prediction: &Prediction,
    ) {
        // Those changes are of a whole step, and mean little if the predictor was cut short.
        let reach = (prediction.primal * prediction.dual).sqrt();
        let share = match newton.is_convex {
            true => smaller(1.0, 5.0 * reach),
            false => reach * larger(0.0, 1.0 - state.barrier / state.errors.mean_product),
        };
        let bounds = nlp.form.bounds.iter().zip(&state.bound_duals);
        for (target, (bound, dual)) in newton.targets.iter_mut().zip(bounds) {
            *target = bound.reachable_product(state.barrier, *dual) + share * *target;
        }
        newton.is_corrected = true;
        newton.set_right_side(nlp, state);
    }
}

/// The error in feasibility of the barrier problem, whose rows may be relaxed.
fn miss(nlp: &Nlp<'_>, state: &State, newton: &Newton) -> f64 {
    if nlp.nonlinear_constraints().is_empty() {
        return state.errors.feasibility;
    }
    let rows = state.now.residuals[..nlp.constraints()]
        .iter()
        .zip(&newton.row_targets)
        .zip(&nlp.sizes.row_units);
    rows.map(|((residual, target), unit)| smaller(residual.abs(), (residual - target).abs()) / unit)
        .fold(0.0, larger)
}
