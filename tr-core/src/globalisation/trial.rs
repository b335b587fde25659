//! A trial point as compared with the iterate, in the barrier problem's objective and in the rows.

use crate::linear_algebra::vector::{dot, larger};
use crate::nlp::{ABSENT, Nlp, Point};
use crate::state::State;
use crate::step::{Newton, Step};

/// A violation that is only rounding.
const ON_ROWS: f64 = 1e-13;

/// Under this violation the merit function is mostly rounding.
const LEAST_FOR_MERIT: f64 = 1e-7;

/// The share of the gain in the rows that the merit function may spend on the objective.
const SPENT: f64 = 0.7;

/// A step may not leave a row this many units off, unless it was half as far off before.
const WILD: f64 = 10.0;

/// A far step must take this share of what it promises off the violation. Otherwise it has landed
/// by chance, as it does a few turns away on a sine.
const KEPT_PROMISE: f64 = 0.75;

/// The iterate, as a step leaves it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Origin {
    pub violation: f64,
    /// The derivative of the barrier problem's objective along the step.
    pub slope: f64,
    /// Whether the step goes so far that only the rows' keeping to their model can justify it.
    pub is_far: bool,
}

impl Origin {
    pub fn is_on_rows(&self) -> bool {
        self.violation <= ON_ROWS
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Trial {
    pub violation_before: f64,
    pub violation: f64,
    pub is_wild: bool,
    pub reduction: f64,
    /// The reduction by the linear model, and by the quadratic one.
    pub descent: f64,
    pub predicted: f64,
    /// A reduction that rounding could cause.
    pub noise: f64,
    /// The actual reduction of the ℓ2 merit function over the predicted one, if that is to judge.
    pub merit: Option<f64>,
}

impl Trial {
    /// Measures `state.trial`, to which `step` has led.
    pub fn new(nlp: &Nlp<'_>, state: &State, newton: &Newton, origin: Origin, step: &Step) -> Self {
        let (now, trial, fraction) = (&state.now, &state.trial, step.fraction);
        let duals = &step.direction[now.x.len()..];
        // The target of a relaxed row moves with its multiplier.
        let drift = |row: usize| fraction * newton.relaxation(state, row) * duals[row];
        let (mut squares, mut worst, mut dual_square, mut penalty) = ([0.0; 2], [0.0; 2], 0.0, 0.0);
        let rows = nlp.nonlinear_constraints();
        let [units, targets, before, after, multipliers, duals] = [
            &nlp.sizes.row_units[..],
            &newton.row_targets,
            &now.residuals,
            &trial.residuals,
            &state.row_duals,
            duals,
        ]
        .map(|list| &list[..rows.end]);
        for row in rows {
            let (unit, target) = (units[row], targets[row]);
            let misses = [
                (before[row] - target) / unit,
                (after[row] - target - drift(row)) / unit,
            ];
            for (k, miss) in misses.into_iter().enumerate() {
                (squares[k], worst[k]) = (squares[k] + miss * miss, larger(worst[k], miss.abs()));
            }
            dual_square += ((multipliers[row] + fraction * duals[row]) * unit).powi(2);
            penalty += multipliers[row] * drift(row);
        }
        let descent = -fraction * origin.slope;
        let predicted = descent - 0.5 * fraction * fraction * step.curvature;
        let reduction =
            now.value - trial.value - state.barrier * barrier_change(nlp, state) - penalty;
        let [before, after] = squares.map(f64::sqrt);
        // The merit function has only the nonlinear rows, so the linear ones must not matter more.
        let is_for_merit = step.shift > 0.0
            && dual_square > 0.0
            && after > LEAST_FOR_MERIT
            && origin.violation < 1.0 + 1e3 * before;
        let merit = is_for_merit.then(|| {
            let least = if before > 1e-14 {
                -predicted / (SPENT * fraction * before)
            } else {
                0.0
            };
            let weight = larger(dual_square.sqrt(), least);
            (reduction + weight * (before - after)) / (predicted + weight * fraction * before)
        });
        let tiny_rise = if (-1e-8 * state.scale.reference..0.0).contains(&predicted) {
            -2.0 * predicted
        } else {
            0.0
        };
        let violation = violation(nlp, &trial.residuals, |row| {
            newton.row_targets[row] + drift(row)
        });
        Self {
            violation_before: origin.violation,
            violation,
            is_wild: worst[1] > larger(2.0 * worst[0], WILD)
                || (origin.is_far
                    && violation > (1.0 - KEPT_PROMISE * fraction) * origin.violation),
            reduction,
            descent,
            predicted,
            noise: tiny_rise
                + 4.0
                    * f64::EPSILON
                    * (now.value.abs() + state.barrier * nlp.form.bounds.len() as f64),
            merit,
        }
    }

    pub fn began_on_rows(&self) -> bool {
        self.violation_before <= ON_ROWS
    }

    pub fn stays_on_rows(&self) -> bool {
        self.began_on_rows() && self.violation <= ON_ROWS
    }
}

/// Gives each nonlinear inequality's slack the row's value, if that leaves it half its room or more. A
/// row far from its limits is then never violated.
#[inline]
pub(super) fn reset_slacks(nlp: &Nlp<'_>, newton: &Newton, point: &mut Point) {
    for row in nlp.nonlinear_constraints() {
        let (slack, residual) = (nlp.form.rows[row].slack, &mut point.residuals[row]);
        if slack != ABSENT && residual.abs() > 2.0 * newton.row_targets[row].abs() {
            let (j, value) = (slack as usize, point.x[slack as usize] + *residual);
            if nlp.form.gap(j, value) > 0.5 * nlp.form.gap(j, point.x[j]) {
                (point.x[j], *residual) = (value, 0.0);
            }
        }
    }
}

/// The sum of the constraints' distances from their targets, beyond rounding, each in its unit.
pub(super) fn violation(nlp: &Nlp<'_>, residuals: &[f64], target: impl Fn(usize) -> f64) -> f64 {
    let sizes = nlp.sizes.row_terms.iter().zip(&nlp.sizes.row_units);
    let rows = residuals[..nlp.constraints()].iter().zip(sizes).enumerate();
    rows.map(|(row, (residual, (terms, unit)))| {
        larger(
            0.0,
            (residual - target(row)).abs() - 1e-14 * larger(*terms, *unit),
        ) / unit
    })
    .sum()
}

/// The derivative of the barrier problem's objective along the step.
#[inline]
pub(super) fn slope(nlp: &Nlp<'_>, state: &State, newton: &Newton, step: &Step) -> f64 {
    let bounds = nlp.form.bounds.iter().zip(&state.inverse_gaps);
    let barrier: f64 = bounds
        .map(|(bound, &inverse)| -bound.rate(&step.direction) * inverse)
        .sum();
    let duals = &step.direction[state.now.x.len()..];
    let relaxed = nlp.nonlinear_constraints();
    let penalty: f64 = relaxed
        .map(|row| state.row_duals[row] * newton.relaxation(state, row) * duals[row])
        .sum();
    dot(&state.now.gradient, &step.direction) + state.barrier * barrier + penalty
}

/// The change of the barrier, per unit of μ. One logarithm serves many bounds.
fn barrier_change(nlp: &Nlp<'_>, state: &State) -> f64 {
    let (mut change, mut product) = (0.0, 1.0);
    for (bound, &inverse) in nlp.form.bounds.iter().zip(&state.inverse_gaps) {
        product *= bound.gap(&state.trial.x) * inverse;
        if !(1e-100..1e100).contains(&product) {
            change -= std::mem::replace(&mut product, 1.0).ln();
        }
    }
    if product == 1.0 {
        change
    } else {
        change - product.ln()
    }
}
