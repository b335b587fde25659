//! The shift λ of Lemma 3.1 and its step, found as by Moré and Sorensen (1983).
//!
//! The radius holds the part of the step along the rows. The part towards them does not shrink
//! with the shift, so the caller cuts it.

use super::{Eigenvector, Newton};
use crate::halt::Halt;
use crate::linear_algebra::vector::{
    add_scaled, dot, larger, multiply, reset, smaller, weighted_dot,
};
use crate::nlp::{Nlp, StandardForm};
use crate::state::State;

const MOST_SHIFTS: usize = 60;

/// The least factor by which a shift grows while the model is indefinite.
const GROWTH: f64 = 5.0;

/// How closely the step must fit the radius.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fit {
    /// The range of lengths that will do, as shares of the radius.
    pub shortest: f64,
    pub longest: f64,
    /// The share of the best decrease that may be lost in the hard case, or to a needless shift.
    pub loss: f64,
}

#[derive(Debug, Default)]
pub(crate) struct Step {
    /// The variables, then the multipliers of the rows.
    pub direction: Vec<f64>,
    /// The part of the direction to take.
    pub fraction: f64,
    /// ‖D⁻¹d‖, and dᵀ(B + Σ)d.
    pub length: f64,
    pub curvature: f64,
    /// The multiplier of the trust region, and the radius that it fits.
    pub shift: f64,
    pub radius: f64,
    /// Whether the direction is still the solution for the right-hand side at hand, and `shift`.
    pub is_solution: bool,
}

impl Step {
    /// Solves with the factors at hand. Says whether that gave a step.
    pub fn solve(
        &mut self,
        nlp: &Nlp<'_>,
        state: &State,
        newton: &mut Newton,
    ) -> Result<bool, Halt> {
        self.is_solution = false;
        if !newton.solve(nlp, state, &mut self.direction)? {
            return Ok(false);
        }
        self.shift = newton.shift().unwrap_or(0.0);
        let square = weighted_dot(&state.metric, &self.direction, &self.direction);
        let (step, duals) = self.direction.split_at(state.metric.len());
        let energy = dot(step, &newton.right) - dot(duals, &newton.right[step.len()..]);
        (self.length, self.curvature) = (square.sqrt(), energy - self.shift * square);
        self.is_solution = self.length.is_finite();
        Ok(self.is_solution)
    }

    /// Whether it is the whole of Newton's step.
    pub fn is_newtons(&self) -> bool {
        self.fraction >= 1.0 && self.shift == 0.0
    }

    /// dᵀ(B + Σ + λD⁻²)d
    fn energy(&self) -> f64 {
        (self.curvature + self.shift * self.length * self.length).abs()
    }
}

#[derive(Debug, Default)]
pub(crate) struct Subproblem {
    /// The shift that was last found, where the next search begins.
    last_shift: f64,
    /// The largest shift that was too small in that search, and the one that it ended with.
    bracket: [f64; 2],
    /// A shift that was lately too small to make the model convex, and the steps since.
    indefinite: (f64, usize),
    /// Whether the last step was the subproblem's.
    is_recent: bool,
    /// How many shifted steps in a row were taken whole.
    whole_steps: usize,
    eigenvector: Eigenvector,
    /// D⁻²d, and its solution, which is how the step falls as the shift grows.
    pressure: Vec<f64>,
    response: Vec<f64>,
}

/// What is known of the shift.
struct Search {
    shift: f64,
    /// The shift lies between these.
    low: f64,
    high: f64,
    /// A shift that is lost in rounding, and one that makes the model convex.
    least: f64,
    convex: f64,
    /// The last step's shift, with room for the curvature to have grown; zero once it has been tried.
    known: f64,
    has_eigenvector: bool,
    /// Whether a short step may be carried along negative curvature.
    follows_curvature: bool,
}

impl Search {
    fn after_indefinite(&mut self, is_late: bool) {
        let Self {
            shift,
            high,
            least,
            convex,
            ..
        } = *self;
        self.low = shift;
        self.shift = match high.is_finite() {
            true if is_late => high,
            true => larger((shift * high).sqrt(), 1e-3 * high),
            false => {
                let leap = larger(larger(least, 1e-8 * convex), (0.01 * shift * convex).sqrt());
                // In a large model, one stiff variable can put `convex` far above what is needed.
                let known = std::mem::take(&mut self.known);
                match shift < known && GROWTH * GROWTH * known < leap {
                    true => known,
                    false => larger(GROWTH * shift, leap),
                }
            }
        };
    }

    fn after_long_step(&mut self, estimate: f64) {
        self.low = self.shift;
        self.shift = if self.admits(estimate) {
            estimate
        } else if self.high.is_finite() {
            0.5 * (self.low + self.high)
        } else {
            larger(self.least, 10.0 * self.shift)
        };
    }

    fn after_short_step(&mut self, estimate: f64) {
        let next = if self.admits(estimate) {
            estimate
        } else if self.low > 0.0 {
            self.low + 0.1 * (self.high - self.low)
        } else {
            1e-2 * self.shift
        };
        self.shift = larger(self.least, next);
    }

    fn admits(&self, shift: f64) -> bool {
        self.low < shift && shift < self.high
    }

    fn is_within(&self, share: f64) -> bool {
        self.high.is_finite() && self.high - self.low <= share * self.high
    }
}

impl Subproblem {
    pub fn prepare(&mut self, form: &StandardForm) {
        (self.last_shift, self.bracket, self.whole_steps) = (0.0, [0.0; 2], 0);
        (self.indefinite, self.is_recent) = ((0.0, 0), false);
        self.eigenvector.prepare(form);
        for list in [&mut self.pressure, &mut self.response] {
            form.set_aside(list, form.step_length());
        }
    }

    /// Finds the step for the right-hand side in `newton` and the radius in `step`, beginning with
    /// the factors at hand. Says whether there is one.
    pub fn solve(
        &mut self,
        nlp: &Nlp<'_>,
        state: &State,
        newton: &mut Newton,
        fit: Fit,
        step: &mut Step,
    ) -> Result<bool, Halt> {
        let (mut search, radius) = (self.begin_search(nlp, state, newton), step.radius);
        for attempt in 0..=2 * MOST_SHIFTS {
            let (shift, is_late) = (search.shift, attempt >= MOST_SHIFTS);
            let is_at_hand = attempt == 0 && step.is_solution && newton.shift() == Some(step.shift);
            let has_factors = newton.shift() == Some(shift);
            if !(is_at_hand
                || (has_factors || newton.factorise(nlp, state, shift)?)
                    && step.solve(nlp, state, newton)?)
            {
                // Beyond the shift that makes it convex, only dependent rows spoil the inertia.
                if !(shift > 2.0 * search.convex && newton.system.regularise()) {
                    if shift > 0.0 {
                        self.indefinite = (shift, 0);
                    }
                    search.after_indefinite(is_late);
                }
                continue;
            }
            let along = self.tangential_part(nlp, state, newton, step);
            if along > fit.longest * radius && along > 0.5 * step.length {
                if !is_late && !search.is_within(1e-14) {
                    // From zero, Newton's estimate can be far too low, and the last step's shift is a better one.
                    let is_known = shift == 0.0 && self.is_recent;
                    let estimate = self.estimate_shift(nlp, state, newton, step, along);
                    let estimate =
                        larger(estimate, if is_known { 0.7 * self.last_shift } else { 0.0 });
                    search.after_long_step(estimate);
                    continue;
                }
            } else if shift != 0.0 && step.length < fit.shortest * radius && !is_late {
                search.high = shift;
                if !self.settle_short_step(nlp, state, newton, (&mut search, fit), step) {
                    search.after_short_step(self.estimate_shift(nlp, state, newton, step, along));
                    continue;
                }
            }
            // The shift is no part of the problem, so the multipliers must not balance it.
            let variables = state.metric.len();
            add_scaled(
                &mut step.direction[variables..],
                shift,
                &self.response[variables..],
            );
            step.is_solution &= shift == 0.0 || nlp.form.rows.is_empty();
            self.bracket = [search.low, shift];
            self.last_shift = shift * (along / radius).clamp(0.2, 1.0);
            self.indefinite = (0.7 * self.indefinite.0, self.indefinite.1 + 1);
            return Ok(true);
        }
        Ok(false)
    }

    /// Whether the last steps needed much of their shift for convexity, so that zero is not worth a try.
    pub fn expects_indefinite(&self) -> bool {
        let (shift, age) = self.indefinite;
        self.is_recent && shift > 0.1 * self.last_shift && age <= 2
    }

    /// Notes the step that was accepted.
    pub fn note_step(&mut self, step: &Step) {
        self.is_recent = step.shift > 0.0;
        let is_whole = self.is_recent && step.fraction >= 1.0;
        self.whole_steps = if is_whole { self.whole_steps + 1 } else { 0 };
    }

    fn begin_search(&mut self, nlp: &Nlp<'_>, state: &State, newton: &Newton) -> Search {
        let (convex, last) = (self.convex_shift(nlp, &state.metric), self.last_shift);
        let least = 1e-15 * convex + 1e-30 * state.scale.reference;
        let [low, high] = if self.is_recent {
            self.bracket
        } else {
            [0.0; 2]
        };
        let shift = newton.shift().unwrap_or_else(|| {
            let guess = if last > 0.0 {
                smaller(0.5 * last, 2.0 * convex)
            } else {
                1e-2 * convex
            };
            // A bracket wider than one growth of the shift is narrowed from step to step.
            let middle = if high > 1.1 * GROWTH * low {
                (low * high).sqrt()
            } else {
                0.0
            };
            larger(larger(least, middle), guess)
        });
        Search {
            shift,
            low: 0.0,
            high: f64::INFINITY,
            least,
            convex,
            known: 2.0 * high,
            has_eigenvector: false,
            // The curvature of rows rests on the multipliers, so it must first outlast whole steps.
            follows_curvature: state.is_saddle
                || nlp.nonlinear_constraints().is_empty()
                || self.whole_steps >= 3,
        }
    }

    /// A shift beyond which the model is certainly convex: Gershgorin's bound on ‖D H D‖.
    fn convex_shift(&mut self, nlp: &Nlp<'_>, metric: &[f64]) -> f64 {
        self.pressure.resize(nlp.form.step_length(), 0.0);
        let ranges = &mut self.pressure[..metric.len()];
        ranges
            .iter_mut()
            .zip(metric)
            .for_each(|(range, metric)| *range = metric.sqrt().recip());
        reset(&mut self.response, nlp.form.step_length(), 0.0);
        nlp.form
            .matrices
            .add_hessian_magnitude(ranges, &mut self.response);
        self.response
            .iter()
            .zip(&*ranges)
            .map(|(sum, range)| sum * range)
            .fold(0.0, larger)
    }

    /// Finds how the step falls as the shift grows.
    fn respond(&mut self, nlp: &Nlp<'_>, state: &State, newton: &mut Newton, step: &Step) {
        multiply(&mut self.pressure, &state.metric, &step.direction);
        newton
            .system
            .solve_roughly(&nlp.form.matrices, &self.pressure, &mut self.response);
    }

    /// The length of the step along the rows. If there are any, it leaves the response at hand.
    fn tangential_part(
        &mut self,
        nlp: &Nlp<'_>,
        state: &State,
        newton: &mut Newton,
        step: &Step,
    ) -> f64 {
        if !nlp.form.rows.is_empty() {
            self.respond(nlp, state, newton, step);
        }
        if state.errors.feasibility <= 1e-10 {
            return step.length;
        }
        // The response lies along the rows, so the step's part in its direction does.
        let response = weighted_dot(&state.metric, &self.response, &self.response).sqrt();
        if response > 0.0 {
            smaller(
                step.length,
                dot(&self.pressure, &self.response).abs() / response,
            )
        } else {
            0.0
        }
    }

    /// Newton's estimate of the shift at which the length `along` the rows would be the radius, from
    /// the equation 1 / length = 1 / Δ.
    fn estimate_shift(
        &mut self,
        nlp: &Nlp<'_>,
        state: &State,
        newton: &mut Newton,
        step: &Step,
        along: f64,
    ) -> f64 {
        if nlp.form.rows.is_empty() {
            self.respond(nlp, state, newton, step);
        }
        let fall = dot(&self.pressure, &self.response);
        step.shift + (along / step.radius - 1.0) * along * along / fall
    }

    /// Whether a step inside the region will do: as it is if a smaller shift would gain little,
    /// or, in the hard case, once it is carried to the edge along negative curvature.
    fn settle_short_step(
        &mut self,
        nlp: &Nlp<'_>,
        state: &State,
        newton: &mut Newton,
        (search, fit): (&mut Search, Fit),
        step: &mut Step,
    ) -> bool {
        let (shift, radius, length, energy) = (step.shift, step.radius, step.length, step.energy());
        let is_needless = shift * length * length < 0.1 * fit.loss * energy && !state.is_saddle;
        if !search.follows_curvature {
            return shift <= search.least || is_needless || search.is_within(0.75);
        }
        if !search.has_eigenvector {
            self.eigenvector.restart(nlp.form, &state.metric, 0);
        }
        let rounds = if std::mem::replace(&mut search.has_eigenvector, true) {
            1
        } else {
            2
        };
        let curvature = self
            .eigenvector
            .iterate(nlp, &mut newton.system, &state.metric, rounds);
        // Once the shift is known this well, only the escape from a saddle is worth more search.
        let is_settled = search.is_within(fit.loss) && !state.is_saddle;
        if curvature >= (1.0 - 1e-2) * shift {
            return shift <= search.least || is_needless || is_settled || !curvature.is_finite();
        }
        search.low = larger(search.low, shift - curvature);
        let vector = &self.eigenvector.vector;
        let overlap = weighted_dot(&state.metric, &step.direction, vector);
        let missing = (radius - length) * (radius + length);
        let along = missing / (overlap + (overlap * overlap + missing).sqrt().copysign(overlap));
        let will_do = along * along * curvature <= fit.loss * (energy + shift * radius * radius)
            || search.is_within(1e-12);
        if will_do {
            let variables = state.metric.len();
            add_scaled(&mut step.direction, along, vector);
            let coupling = dot(&newton.right[..variables], vector);
            step.curvature =
                energy + along * (2.0 * coupling + along * curvature) - shift * radius * radius;
            (step.length, step.is_solution) = (radius, false);
        }
        will_do || is_settled
    }
}
