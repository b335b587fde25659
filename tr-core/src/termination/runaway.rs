//! Variables that run off to infinity or into a pole, and what the objective does on the way.
//!
//! The trust region keeps each step within the bends of the functions, so it would take for ever to
//! get there. Here the path is continued by secants of growing length, with one variable held after
//! each while the others meet the rows again.

use super::verdict::poles;
use crate::halt::Halt;
use crate::linear_algebra::vector::{larger, scale, smaller};
use crate::nlp::{Nlp, Point, StandardForm};
use crate::state::State;
use crate::step::Newton;

/// A variable may be running off if the last step took it outwards by this share of its size.
const RUNNING: f64 = 1e-3;
/// The most by which a secant is longer than the last.
const MOST_GROWTH: f64 = 30.0;
/// An objective has no limit if it falls by no less at each secant until a variable is this large,
/// or until it is itself about to overflow.
const FAR: f64 = 1e60;
pub(super) const OVERFLOWING: f64 = 1e280;
/// An objective that has levelled off must stay level for so many secants.
const LEVEL_SECANTS: usize = 6;
/// The most Newton steps towards the rows after a secant, and the most halvings of secants.
const MOST_TRIES: usize = 12;
/// The share of a value's terms that is rounding.
const ROUNDING: f64 = 1e-14;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Trend {
    /// The objective falls without limit. The trial point is the last one that showed it.
    Unbounded,
    /// It falls to a limit, which it has all but reached at the trial point.
    LevelsOff,
    Neither,
}

#[derive(Debug, Default)]
pub(super) struct Runaway {
    /// After [`Trend::LevelsOff`], the variables that run off.
    pub running_off: Vec<usize>,
    secant: Vec<f64>,
    /// The last point on the path, and the first at which the objective was level.
    last: Vec<f64>,
    level: Vec<f64>,
    /// The unit and the weight of each variable in a step towards the rows, and each row's unit.
    sizes: Vec<f64>,
    weights: Vec<f64>,
    row_sizes: Vec<f64>,
}

impl Runaway {
    pub fn prepare(&mut self, form: &StandardForm) {
        for list in [
            &mut self.secant,
            &mut self.last,
            &mut self.level,
            &mut self.sizes,
            &mut self.weights,
        ] {
            form.set_aside(list, form.variable_count());
        }
        form.set_aside(&mut self.running_off, form.visible);
        form.set_aside(&mut self.row_sizes, form.rows.len());
    }

    /// Follows the last step.
    pub fn follow_step(
        &mut self,
        nlp: &mut Nlp<'_>,
        state: &mut State,
        newton: &mut Newton,
    ) -> Result<Trend, Halt> {
        self.secant.clone_from(&state.last_step);
        self.follow(nlp, state, newton)
    }

    /// Follows the variables that have outgrown their first size, straight away from the origin.
    pub fn follow_growth(
        &mut self,
        nlp: &mut Nlp<'_>,
        state: &mut State,
        newton: &mut Newton,
    ) -> Result<Trend, Halt> {
        self.secant.clone_from(&state.now.x);
        for (secant, least) in self.secant.iter_mut().zip(&nlp.sizes.least) {
            if secant.abs() <= MOST_GROWTH * least {
                *secant = 0.0;
            }
        }
        self.follow(nlp, state, newton)
    }

    fn follow(
        &mut self,
        nlp: &mut Nlp<'_>,
        state: &mut State,
        newton: &mut Newton,
    ) -> Result<Trend, Halt> {
        self.running_off.clear();
        let Some(leader) = self.choose_leader(nlp, &state.now) else {
            return Ok(Trend::Neither);
        };
        let trend = self.continue_path(nlp, state, newton, leader)?;

        let end = match trend {
            Trend::Unbounded => &self.last,
            Trend::LevelsOff => &self.level,
            Trend::Neither => &state.now.x,
        };
        if trend != Trend::Neither || !nlp.form.rows.is_empty() {
            state.trial.x.copy_from_slice(end);
            if !nlp.visit(&mut state.trial) && trend == Trend::LevelsOff {
                nlp.visit(&mut state.now);
                return Ok(Trend::Neither);
            }
        }
        if trend == Trend::LevelsOff {
            let is_far =
                |&j: &usize| self.level[j].abs() > 1.1 * nlp.sizes.variables[j] || (j == leader);
            self.running_off
                .extend((0..nlp.form.visible).filter(is_far));
        }
        Ok(trend)
    }

    /// Scales the secant so that it doubles the variable that runs fastest, and returns the one of
    /// those that run along which the objective falls most.
    fn choose_leader(&mut self, nlp: &Nlp<'_>, now: &Point) -> Option<usize> {
        let (form, sizes, secant) = (&*nlp.form, &nlp.sizes.variables, &mut self.secant);
        let speed = |j: usize, moved: f64| {
            let bound = if moved > 0.0 {
                form.upper[j]
            } else {
                form.lower[j]
            };
            let is_outwards = moved * now.x[j] > 0.0 && bound.is_infinite();
            if is_outwards {
                moved.abs() / sizes[j]
            } else {
                0.0
            }
        };
        let fastest = (0..form.visible)
            .map(|j| speed(j, secant[j]))
            .fold(0.0, larger);
        if fastest < RUNNING {
            return None;
        }
        // What is left of the other variables' convergence must not be extrapolated.
        for (j, moved) in secant.iter_mut().enumerate() {
            *moved = if speed(j, *moved) < 1e-2 * fastest {
                0.0
            } else {
                *moved / fastest
            };
        }
        let fall = |j: usize| -now.gradient[j] * secant[j];
        (0..form.visible)
            .filter(|&j| fall(j) > 0.0)
            .max_by(|&i, &j| fall(i).total_cmp(&fall(j)))
    }

    fn continue_path(
        &mut self,
        nlp: &mut Nlp<'_>,
        state: &mut State,
        newton: &mut Newton,
        leader: usize,
    ) -> Result<Trend, Halt> {
        let State { now, trial, .. } = state;
        self.last.clone_from(&now.x);
        let (mut value, mut objective, mut last_fall) = (now.value, now.objective, 0.0);
        let (mut growth, mut halvings, mut steady, mut level) = (1.0, 0, 0, 0);
        loop {
            let is_far = self.last[leader].abs() > FAR;
            if (is_far && steady > LEVEL_SECANTS)
                || (objective.abs() > OVERFLOWING
                    && value < 0.0
                    && !nlp.form.has_nonlinear_rows() | (steady > 0))
            {
                return Ok(Trend::Unbounded);
            }
            if level > LEVEL_SECANTS || self.last[leader].abs() > FAR * FAR {
                break;
            }
            nlp.form.clip_step(&self.last, 0.5, &mut self.secant);
            nlp.form
                .advance(&self.last, 1.0, &self.secant, &mut trial.x);
            if !self.meets_rows(nlp, trial, newton, leader)? {
                // Only an objective that overflows is worth a closer look.
                if trial.value != f64::NEG_INFINITY || halvings == MOST_TRIES {
                    break;
                }
                (growth, halvings) = (1.0, halvings + 1);
                scale(&mut self.secant, 0.5);
                continue;
            }
            let (fall, total) = (value - trial.value, now.value - trial.value);
            let noise = ROUNDING * nlp.objective_magnitude(trial);
            if fall < -noise || total <= ROUNDING * now.value.abs() {
                return Ok(Trend::Neither);
            }
            steady = if fall > larger(100.0 * noise, 0.9 * last_fall) {
                steady + 1
            } else {
                0
            };
            level = if fall <= larger(noise, f64::EPSILON * total) {
                level + 1
            } else {
                0
            };
            if level == 1 {
                self.level.clone_from(&trial.x);
            }
            growth = smaller(2.0 * growth, if level > 0 { 4.0 } else { MOST_GROWTH });
            for ((secant, last), &x) in self.secant.iter_mut().zip(&mut self.last).zip(&trial.x) {
                *secant = growth * (x - std::mem::replace(last, x));
            }
            (value, objective, last_fall) = (trial.value, trial.objective, fall);
        }
        // Far out, an exponential inside a bounded term can overflow.
        Ok(if level > 0 && nlp.objective_magnitude(now) > 0.0 {
            Trend::LevelsOff
        } else {
            Trend::Neither
        })
    }

    /// Newton's method on the rows from `point`, with one variable held.
    fn meets_rows(
        &mut self,
        nlp: &mut Nlp<'_>,
        point: &mut Point,
        newton: &mut Newton,
        held: usize,
    ) -> Result<bool, Halt> {
        if nlp.form.rows.is_empty() {
            return Ok(nlp.evaluate(point));
        }
        self.sizes.resize(point.x.len(), 0.0);
        self.weights.resize(point.x.len(), 0.0);
        self.row_sizes.resize(point.residuals.len(), 0.0);
        for _ in 0..MOST_TRIES {
            if !nlp.visit(point) {
                break;
            }
            if self.measure_rows(nlp, point, held) {
                return Ok(true);
            }
            let units = crate::kkt::Units {
                variables: &self.sizes,
                rows: &self.row_sizes,
                objective: 1.0,
            };
            if !newton.step_to_rows(
                nlp.form,
                units,
                &self.weights,
                &point.residuals,
                &mut self.secant,
            )? {
                break;
            }
            nlp.form.clip_step(&point.x, 0.99, &mut self.secant);
            nlp.form
                .advance(&point.x, 1.0, &self.secant, &mut self.weights);
            point.x.copy_from_slice(&self.weights);
        }
        Ok(false)
    }

    /// Sets the units and weights at `point`, and says whether it meets the rows.
    fn measure_rows(&mut self, nlp: &Nlp<'_>, point: &mut Point, held: usize) -> bool {
        let (form, mut are_met) = (&*nlp.form, true);
        for (slack, &row) in (form.matrices.primary..).zip(&form.matrices.slack_rows) {
            let value = point.x[slack] + point.residuals[row as usize];
            if form.gap(slack, value) > 0.0 {
                (point.x[slack], point.residuals[row as usize]) = (value, 0.0);
            }
        }
        for (j, (size, weight)) in self.sizes.iter_mut().zip(&mut self.weights).enumerate() {
            *size = larger(nlp.sizes.variables[j], point.x[j].abs());
            *weight = (*size * smaller(*size, form.gap(j, point.x[j]))).recip();
        }
        (self.sizes[held], self.weights[held]) = (
            1e-20 * nlp.sizes.least[held],
            1e40 / nlp.sizes.least[held].powi(2),
        );
        for (row, size) in self.row_sizes.iter_mut().enumerate() {
            // The held variable's term is huge, and must excuse nothing in a row that bends.
            let entries = form
                .matrices
                .primary_row(row)
                .filter(|&(j, _)| j != held || row < form.linear_rows);
            let terms: f64 = entries.map(|(j, a)| (a * point.x[j]).abs()).sum();
            let unit = smaller(nlp.sizes.first_row_units[row], form.rows[row].scale);
            are_met &= point.residuals[row].abs() <= larger(ROUNDING * terms, 1e-8 * unit);
            *size = larger(unit, form.matrices.jacobian.magnitude(row, &self.sizes));
        }
        are_met
    }
}

/// Whether the objective falls into a pole at a bound: it is lower still one float short of the
/// bound, and not finite on it.
pub(super) fn falls_into_pole(nlp: &mut Nlp<'_>, state: &mut State) -> bool {
    let State { now, trial, .. } = state;
    let least = |j: usize| 1e-20 * nlp.sizes.variables[j];
    let Some(&bound) = poles(nlp.form, now, nlp.hessian_diagonal(), least).next() else {
        return false;
    };
    trial.x.copy_from_slice(&now.x);
    let mut value_at = |gap: f64| {
        trial.x[bound.variable()] = bound.limit + bound.sign() * gap;
        nlp.evaluate(trial);
        trial.value
    };
    value_at(smaller(bound.resolution(), bound.gap(&now.x))) <= now.value
        && !value_at(0.0).is_finite()
}
