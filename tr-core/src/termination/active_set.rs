//! A guess at the bounds that hold, and Newton's step under that guess.
//!
//! Each variable that a bound holds is put on it, and each inactive row gets a multiplier of zero.
//! The barrier's diagonal stays as a proximal term, much stiffer where a bound holds and much softer
//! elsewhere, so that a degenerate program keeps near its iterate (Mehrotra and Ye, 1993).

use crate::halt::Halt;
use crate::linear_algebra::vector::{dot, larger, largest_product, reset, smaller};
use crate::nlp::{ABSENT, Magnitudes, Nlp, StandardForm, resolution};
use crate::state::State;
use crate::step::Newton;

/// The factors by which the barrier's diagonal is made stiffer and softer.
const STIFFER: f64 = 1e2;
const SOFTER: f64 = 1e6;
/// The share of its terms that keeps rounding from carrying a variable along an optimal face.
const PROXIMAL: f64 = 1e-8;
/// Steps that shrink by a ratio in this range are those of a singular minimum, such as that of x⁴.
const LINEAR_RATES: std::ops::Range<f64> = 0.4..0.95;
/// What the first step leaves of an unknown that is zero, and what a later one does at most.
const VANISHING: [f64; 2] = [1e-3, 0.95];
/// The latter holds for a multiplier only under this share of the objective's unit.
const SLIGHT: f64 = 1e-4;
/// The share of a step's longest move that regularisation and rounding may leave in the others.
const NOISE: f64 = 1e-6;
/// After so many steps, a move that small is taken for a value that is only tiny.
const EARLY_STEPS: usize = 3;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Hold {
    #[default]
    Free,
    Lower,
    Upper,
    /// At infinity, as far as the objective can tell.
    Far,
}

impl Hold {
    /// Where it puts a variable that is at `x`.
    fn place(self, form: &StandardForm, j: usize, x: f64) -> f64 {
        match self {
            Self::Lower => form.lower[j],
            Self::Upper => form.upper[j],
            Self::Free | Self::Far => x,
        }
    }
}

#[derive(Debug, Default)]
pub(super) struct ActiveSet {
    holds: Vec<Hold>,
    /// Whether the step is the barrier's own, with nothing held.
    is_interior: bool,
    /// The barrier's diagonal at the iterate.
    sigma: Vec<f64>,
    /// The variables, then the rows.
    step: Vec<f64>,
    last_step: Vec<f64>,
    /// The most that the last step changed the term of a nonlinear row in the Lagrangian.
    pub dual_change: f64,
}

impl ActiveSet {
    pub fn prepare(&mut self, form: &StandardForm) {
        let variables = form.variable_count();
        reset(&mut self.holds, variables, Hold::Free);
        reset(&mut self.sigma, variables, 0.0);
        reset(&mut self.last_step, variables, 0.0);
        reset(&mut self.step, variables + form.rows.len(), 0.0);
    }

    pub fn hold_nothing(&mut self) {
        self.is_interior = true;
        self.holds.fill(Hold::Free);
    }

    pub fn guess(&mut self, form: &StandardForm, state: &mut State, running_off: &[usize]) {
        self.holds.fill(Hold::Free);
        for (bound, &is_active) in form.bounds.iter().zip(&state.is_active) {
            let j = bound.variable();
            if is_active
                && (self.holds[j] == Hold::Free
                    || bound.gap(&state.now.x) <= form.gap(j, state.now.x[j]))
            {
                self.holds[j] = if bound.sign() > 0.0 {
                    Hold::Lower
                } else {
                    Hold::Upper
                };
            }
        }
        running_off.iter().for_each(|&j| self.holds[j] = Hold::Far);
        self.sigma.copy_from_slice(&state.sigma);
        self.last_step.fill(0.0);
        self.is_interior = false;
    }

    pub fn set_proximal_terms(&self, nlp: &Nlp<'_>, state: &mut State) {
        let mut sigma = std::mem::take(&mut state.sigma);
        state.gradient_terms(nlp, &mut sigma);
        state.sigma = sigma;
        let floor = if state.row_duals.is_empty() {
            0.0
        } else {
            PROXIMAL
        };
        for (j, (sigma, size)) in state.sigma.iter_mut().zip(&nlp.sizes.variables).enumerate() {
            let usual = state.scale.unit / (size * size);
            *sigma = match self.holds[j] {
                Hold::Free => smaller(self.sigma[j], usual) / SOFTER + floor * *sigma / size,
                _ => {
                    STIFFER
                        * larger(
                            larger(self.sigma[j], nlp.hessian_diagonal()[j].abs()),
                            STIFFER * STIFFER * usual,
                        )
                }
            };
        }
    }

    /// Replaces the factors of a quadratic without rows by conjugate directions, if there are such.
    #[cold]
    pub fn use_conjugate_axes(&self, nlp: &mut Nlp<'_>, state: &State, newton: &mut Newton) {
        let free = (0..self.holds.len()).filter(|&j| self.holds[j] == Hold::Free);
        let system = &mut newton.system;
        if !self.is_interior && nlp.find_conjugate(&state.now, free.clone(), &mut system.conjugate)
        {
            free.for_each(|j| system.diagonal[j] = 0.0);
        }
    }

    /// Finds Newton's step, and says whether there is one.
    pub fn solve(
        &mut self,
        nlp: &Nlp<'_>,
        state: &State,
        newton: &mut Newton,
    ) -> Result<bool, Halt> {
        let (form, x) = (&*nlp.form, &state.now.x);
        newton.set_affine_right_side(nlp, state);
        let (top, bottom) = newton.right.split_at_mut(x.len());
        let mut has_move = false;
        for (j, (step, &x)) in self.step.iter_mut().zip(x).enumerate() {
            *step = self.holds[j].place(form, j, x) - x;
            if step.abs() <= 2.0 * resolution(x) {
                *step = 0.0;
            }
            has_move |= *step != 0.0;
        }
        if has_move {
            form.matrices.add_hessian_product(-1.0, &self.step, top);
            for (row, right) in bottom.iter_mut().enumerate() {
                *right -= form.matrices.jacobian.dot(row, &self.step);
            }
        }
        for (right, _) in top
            .iter_mut()
            .zip(&self.holds)
            .filter(|(_, hold)| **hold != Hold::Free)
        {
            *right = 0.0;
        }
        match newton.solve(nlp, state, &mut self.step) {
            Err(Halt::Stalled | Halt::TimeLimit) => Ok(false),
            has_step => has_step,
        }
    }

    /// What the step promises for the slopes that are more than rounding.
    pub fn gain(&self, state: &State, newton: &Newton, magnitudes: &Magnitudes) -> f64 {
        let (mut slope, mut terms, mut bends, mut added) = (0.0, 0.0, 0.0, 0.0);
        for (j, step) in self.step[..state.sigma.len()].iter().enumerate() {
            slope += step * newton.right[j];
            terms += 10.0 * f64::EPSILON * step.abs() * magnitudes.terms[j];
            bends += 10.0 * f64::EPSILON * step.abs() * magnitudes.curvature[j];
            added += step
                * step
                * (newton.system.diagonal[j]
                    - if self.is_interior || self.holds[j] != Hold::Free {
                        state.sigma[j]
                    } else {
                        0.0
                    });
        }
        // What was added to make the matrix regular is no curvature, and must not limit the gain.
        let own = if slope > terms + bends {
            larger(1e-8, 1.0 - added / slope)
        } else {
            1.0
        };
        0.5 * larger(0.0, slope.abs() - terms) / own
    }

    /// The longest move of the step, over its variable's size.
    pub fn length(&self, nlp: &Nlp<'_>) -> f64 {
        let moves = self
            .step
            .iter()
            .zip(&nlp.sizes.variables[..nlp.form.visible]);
        moves
            .map(|(step, size)| step.abs() / size)
            .fold(0.0, larger)
    }

    /// The ratio of the step to the last one, if the two lie along a line and shrink linearly.
    pub fn rate(&self, nlp: &Nlp<'_>) -> Option<f64> {
        let mut sums = [0.0; 3];
        for ((now, last), size) in self
            .step
            .iter()
            .zip(&self.last_step)
            .zip(&nlp.sizes.variables[..nlp.form.visible])
        {
            let (now, last) = (now / size, last / size);
            sums = [
                sums[0] + now * now,
                sums[1] + now * last,
                sums[2] + last * last,
            ];
        }
        let rate = sums[1] / sums[2];
        (LINEAR_RATES.contains(&rate) && rate * sums[1] > 0.99 * sums[0] && !nlp.is_quadratic())
            .then_some(rate)
    }

    /// An unknown that is zero stays so, where the step moves it by less than a solve can tell. A row
    /// or a slope whose terms were all such noise would be a fault.
    fn drop_noise(&mut self, nlp: &Nlp<'_>, state: &State, steps: usize) {
        if state.row_duals.is_empty() || steps >= EARLY_STEPS {
            return;
        }
        let (length, sizes) = (self.length(nlp), &nlp.sizes);
        let (moves, changes) = self.step.split_at_mut(state.now.x.len());
        let noise = NOISE
            * larger(
                length,
                largest_product(changes, &sizes.rows) / state.scale.unit,
            );
        for ((step, x), size) in moves.iter_mut().zip(&state.now.x).zip(&sizes.variables) {
            if *x == 0.0 && step.abs() < noise * size {
                *step = 0.0;
            }
        }
        for ((change, dual), size) in changes.iter_mut().zip(&state.row_duals).zip(&sizes.rows) {
            if *dual == 0.0 && change.abs() * size < noise * state.scale.unit {
                *change = 0.0;
            }
        }
    }

    /// Makes the end of the step the trial point. Holds each variable that it would carry past a
    /// bound, and returns how many there are.
    pub fn place_trial(&mut self, nlp: &Nlp<'_>, state: &mut State, steps: usize) -> usize {
        // Aitken's extrapolation adds all the steps that would follow.
        let multiple = self.rate(nlp).map_or(1.0, |rate| (1.0 - rate).recip());
        let (form, mut blocked) = (&*nlp.form, 0);
        self.drop_noise(nlp, state, steps);
        for (j, (trial, &x)) in state.trial.x.iter_mut().zip(&state.now.x).enumerate() {
            self.last_step[j] = if multiple == 1.0 { self.step[j] } else { 0.0 };
            if self.holds[j] != Hold::Free {
                *trial = self.holds[j].place(form, j, x);
                continue;
            }
            let free = moved(x, multiple * self.step[j], steps);
            *trial = free.clamp(form.lower[j], form.upper[j]);
            if (free - *trial).abs() > 2.0 * resolution(*trial) {
                self.holds[j] = if free < *trial {
                    Hold::Lower
                } else {
                    Hold::Upper
                };
                blocked += 1;
            }
        }
        blocked
    }

    /// Moves to the trial point with its multipliers, and says whether all is defined there.
    pub fn move_to_trial(&mut self, nlp: &mut Nlp<'_>, state: &mut State, steps: usize) -> bool {
        if !nlp.evaluate(&mut state.trial) {
            return false;
        }
        if !(nlp.differentiate(&mut state.trial) || step_aside(nlp, state)) {
            return false;
        }
        std::mem::swap(&mut state.now, &mut state.trial);
        let (form, now) = (&*nlp.form, &mut state.now);
        let change = |row: usize| match form.rows[row].slack {
            slack if slack != ABSENT && self.holds[slack as usize] == Hold::Free => {
                state.row_duals[row]
            }
            _ => self.step[now.x.len() + row],
        };
        let changes = nlp
            .nonlinear_constraints()
            .map(|row| change(row).abs() * larger(nlp.sizes.rows[row], form.rows[row].scale));
        self.dual_change = changes.fold(0.0, larger);
        let changes = self.step[now.x.len()..].iter().zip(&nlp.sizes.rows);
        for (dual, (&change, size)) in state.row_duals.iter_mut().zip(changes) {
            // Rounding moves the multipliers of dependent rows far, and only together do they balance.
            let is_slight = dual.abs() * size <= SLIGHT * state.scale.unit;
            *dual = moved(*dual, change, if is_slight { steps } else { 0 });
        }
        for (slack, &row) in (form.matrices.primary..).zip(&form.matrices.slack_rows) {
            if self.holds[slack] == Hold::Free {
                let value = now.x[slack] + now.residuals[row as usize];
                now.x[slack] = value.clamp(form.lower[slack], form.upper[slack]);
                (now.residuals[row as usize], state.row_duals[row as usize]) =
                    (value - now.x[slack], 0.0);
            }
        }
        if state.scale.is_constant {
            state.row_duals.fill(0.0);
        }
        state.measure_gradient(nlp);
        nlp.make_model_exact(&mut state.now, &state.row_duals, &mut state.trial);
        true
    }

    /// Frees each variable that its slope pulls off its bound, and returns how many there are.
    pub fn release(&mut self, gradient: &[f64], is_balanced: impl Fn(usize) -> bool) -> usize {
        let mut released = 0;
        for (j, &slope) in gradient.iter().enumerate() {
            let is_pulled = match self.holds[j] {
                Hold::Lower => slope < 0.0,
                Hold::Upper => slope > 0.0,
                Hold::Free | Hold::Far => false,
            };
            if is_pulled && !is_balanced(j) {
                self.holds[j] = Hold::Free;
                released += 1;
            }
        }
        released
    }

    /// Gives each bound that holds the slope that presses on it, and the others zero.
    pub fn set_bound_duals(&self, form: &StandardForm, state: &mut State) {
        for ((bound, dual), is_active) in form
            .bounds
            .iter()
            .zip(&mut state.bound_duals)
            .zip(&mut state.is_active)
        {
            let own = if bound.sign() > 0.0 {
                Hold::Lower
            } else {
                Hold::Upper
            };
            let holds = self.holds[bound.variable()] == own || bound.gap(&state.now.x) == 0.0;
            *is_active = holds;
            *dual = if holds {
                larger(0.0, bound.rate(&state.gradient))
            } else {
                0.0
            };
        }
    }
}

/// `value + change`, or zero if that is where it is heading. A later step undoes a wrong guess.
fn moved(value: f64, change: f64, steps: usize) -> f64 {
    let next = value + change;
    if next.abs() <= VANISHING[steps.min(1)] * value.abs() {
        0.0
    } else {
        next
    }
}

/// A slope may be infinite on a bound or at zero, and finite beside it. So the trial point goes back
/// a little, and says whether that helps. The least distance gives vast slopes and duals, so it is
/// taken only if the functions can tell a greater one from none.
#[cold]
fn step_aside(nlp: &mut Nlp<'_>, state: &mut State) -> bool {
    const ASIDE: f64 = f64::EPSILON * f64::EPSILON;

    let lagrangian =
        |state: &State| state.trial.value + dot(&state.row_duals, &state.trial.residuals);
    let before = lagrangian(state);
    for share in [ASIDE, 0.0] {
        let mut has_moved = false;
        for (j, (trial, &x)) in state.trial.x.iter_mut().zip(&state.now.x).enumerate() {
            let size = nlp.sizes.variables[j];
            let is_zero = *trial == 0.0 || (share == 0.0 && trial.abs() == ASIDE * size);
            let place = if is_zero { 0.0 } else { *trial };
            if place != x && (is_zero || nlp.form.gap(j, place) == 0.0) {
                let distance = larger(resolution(place), if is_zero { share * size } else { 0.0 });
                *trial = (place + distance.copysign(x - place))
                    .clamp(nlp.form.lower[j], nlp.form.upper[j]);
                has_moved = true;
            }
        }
        let is_defined = (has_moved || share == 0.0) && nlp.visit(&mut state.trial);
        if is_defined
            && (share == 0.0 || (lagrangian(state) - before).abs() <= f64::EPSILON * before.abs())
        {
            return true;
        }
        if !has_moved {
            break;
        }
    }
    false
}

#[cfg(test)]
mod tests {
    use super::ActiveSet;
    use crate::BackEnd;
    use crate::fixture::{Program, assert_close, move_to};

    /// The point and the multipliers after a later step, under x + y + z = 2 stated twice.
    fn after(duals: [f64; 2], step: [f64; 5], steps: usize) -> (Vec<f64>, Vec<f64>) {
        let program = Program::new(&[1.0; 3], &[1.0; 3], &[1.0; 3]);
        let program = program.row(2.0, &[1.0; 3], 2.0).row(2.0, &[1.0; 3], 2.0);
        program.with_parts(BackEnd::Sparse, |nlp, parts| {
            move_to(nlp, parts, &[1.0, 1.0, 0.0]);
            let (state, mut active) = (&mut parts.state, ActiveSet::default());
            state.row_duals.copy_from_slice(&duals);
            active.prepare(nlp.form);
            active.step.copy_from_slice(&step);
            active.place_trial(nlp, state, steps);
            assert!(active.move_to_trial(nlp, state, steps));
            (state.now.x.clone(), state.row_duals.clone())
        })
    }

    #[test]
    fn the_multipliers_of_dependent_rows_keep_their_sum() {
        let (_, duals) = after([-0.5, -0.5], [0.0, 0.0, 0.0, 0.1, -0.1], 1);
        assert_close(&duals, &[-0.4, -0.6], 1e-15);
    }

    #[test]
    fn only_a_late_step_moves_a_zero_by_less_than_its_noise() {
        let step = [1e-9, -1e-9, 1e-20, 1e-9, 1e-20];
        for (steps, wanted) in [(1, 0.0), (3, 1e-20)] {
            let (x, duals) = after([-1.0, 0.0], step, steps);
            assert_eq!([x[2], duals[1]], [wanted; 2]);
        }
    }
}
