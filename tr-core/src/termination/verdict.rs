//! Whether a point and its multipliers meet the first-order conditions.
//!
//! This is a pure function of the two, and of the problem's values there. It asks for a small
//! backward error in each entry, after Oettli and Prager (1964), so that no start, no unit and no
//! other variable enters, and the origin only through rounding. The run tells it two things: whether a
//! model with norms is near its central path, and whether the objective has been below zero.

use crate::linear_algebra::vector::{larger, largest, smaller};
use crate::nlp::{Bound, Magnitudes, Point, StandardForm};

/// The multiples of their rounding that a derivative or the objective, and a row, may be off by.
const ROUNDINGS: f64 = 10.0;
const ROW_ROUNDINGS: f64 = 100.0;
/// The multiple of the rounding of the largest unknown that a linear solve leaves in the others.
const SOLVE_ROUNDINGS: f64 = 1e4;
/// On the central path, a slope within its rounding is noise up to this share of the largest terms.
const NOISE_SHARE: f64 = 0.1;
/// However small a limit is, a row may miss only this share of it.
const LIMIT_SHARE: f64 = 1e-4;

/// A point, its multipliers, and what the problem gives there.
#[derive(Clone, Copy)]
pub(super) struct Evidence<'a> {
    pub form: &'a StandardForm,
    pub point: &'a Point,
    pub duals: &'a [f64],
    /// The objective's gradient plus the rows' multiplied by their duals.
    pub gradient: &'a [f64],
    pub hessian_diagonal: &'a [f64],
    pub magnitudes: &'a Magnitudes,
    /// Whether the objective is a sum of squares, with no rows.
    pub is_fit: bool,
    /// What a written 1 of the objective is in the standard form.
    pub unit: f64,
    /// Whether a model with norms is near its central path, where their curvature holds over a step.
    pub is_central: bool,
    /// The least objective of any iterate on the rows, in the user's unit.
    pub lowest: f64,
    /// The variables that are held at infinity, in order.
    pub running_off: &'a [usize],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Grade {
    NoSolution,
    /// The point is feasible, and what is left to gain is within the tolerance of the objective.
    WithinTolerance,
    /// What is left to gain is under the objective's rounding.
    WithinRounding,
    /// Every entry and every row holds on its own terms.
    Exact,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Verdict {
    /// The entries of the gradient and the rows that do not hold on their own terms.
    pub faults: usize,
    is_feasible: bool,
    /// What the faults are worth to the objective, each taken alone.
    gain: f64,
    /// What rows within the tolerance of their limits are worth. Where constraints only
    /// touch, no multipliers exist, and no step makes this small.
    of_misses: f64,
    /// The objective's rounding, and the tolerance times the objective.
    rounding: f64,
    tolerated: f64,
    /// Whether slopes that only rounding excuses would matter over the variables' own sizes. Then
    /// only curvature shows that the solution is near.
    pub rests_on_curvature: bool,
    /// Whether the objective is zero but for rounding.
    pub is_zero: bool,
    /// Whether only the size of its terms excuses what a row misses by.
    pub is_coarse: bool,
    /// Whether the slopes of norms are excused as noise, which a smaller μ would only make worse.
    pub is_blurred: bool,
}

impl Verdict {
    fn add(&mut self, gain: f64, is_miss: bool) {
        if is_miss {
            self.of_misses += gain;
        } else {
            self.gain += gain;
        }
    }

    /// Whether a step that promises this much is worth taking from a point that passes. Where the
    /// problem is ill-conditioned, it still mends digits of the variables.
    pub fn is_worth_a_step(&self, newton_gain: f64) -> bool {
        newton_gain > 1e-6 * self.tolerated + 1e-2 * self.rounding
    }

    /// What the faults are worth, or zero if that is lost in the objective's rounding.
    pub fn gain_beyond_rounding(&self) -> f64 {
        let gain = self.gain + self.of_misses;
        if gain > self.rounding { gain } else { 0.0 }
    }

    /// `newton_gain` is what Newton's step on the active set promises. Entries that each look
    /// small can promise much together, where the problem is ill-conditioned.
    pub fn grade(&self, newton_gain: f64) -> Grade {
        let gain = self.gain + newton_gain;
        if !(self.is_feasible && gain <= self.tolerated + self.rounding) {
            Grade::NoSolution
        } else if self.faults == 0 {
            Grade::Exact
        } else if gain + self.of_misses <= self.rounding {
            Grade::WithinRounding
        } else {
            Grade::WithinTolerance
        }
    }
}

/// The relative accuracy that values are taken to have. A loose tolerance allows for noisy ones.
fn precision(tolerance: f64) -> f64 {
    larger(f64::EPSILON, tolerance * tolerance)
}

impl Evidence<'_> {
    pub fn judge(&self, tolerance: f64) -> Verdict {
        let (form, magnitudes) = (self.form, self.magnitudes);
        let rounding = ROUNDINGS * precision(tolerance);
        let mut verdict = Verdict {
            faults: 0,
            is_feasible: self.point.value.is_finite()
                && poles(form, self.point, self.hessian_diagonal, |_| 1e-100)
                    .next()
                    .is_none(),
            rests_on_curvature: false,
            is_zero: false,
            is_coarse: false,
            is_blurred: false,
            gain: 0.0,
            of_misses: 0.0,
            rounding: rounding * (magnitudes.objective + rounding * magnitudes.second_order),
            tolerated: tolerance * self.point.value.abs(),
        };
        let (mut excused, mut unbalanced) = (0.0, 0.0);
        let mut is_noise = self.is_central;
        // An auxiliary variable is no freedom of the model.
        for j in (0..form.visible).chain(form.matrices.primary..form.variable_count()) {
            let (slope, terms) = (self.gradient[j].abs(), magnitudes.terms[j]);
            let (gap, reach) = (self.gap_ahead(j), slope / self.hessian_diagonal[j].abs());
            if gap == 0.0 || slope == 0.0 || self.running_off.binary_search(&j).is_ok() {
                continue;
            }
            let is_balanced = self.is_balanced(j, tolerance);
            if slope > tolerance.sqrt() * terms && slope * gap > verdict.tolerated {
                unbalanced = larger(unbalanced, slope);
                is_noise &= is_balanced;
            }
            if is_balanced || reach < gap {
                excused += slope * self.point.x[j].abs();
            }
            if !is_balanced {
                verdict.faults += 1;
                let row = j
                    .checked_sub(form.matrices.primary)
                    .map(|slack| form.matrices.slack_rows[slack]);
                let is_miss =
                    row.is_some_and(|row| self.is_near_limit(row as usize, gap, tolerance));
                if !self.is_noise(j, tolerance) {
                    verdict.add(slope * smaller(gap, reach), is_miss);
                }
            }
        }
        let mut of_rows = 0.0;
        let largest_variable = largest(&self.point.x[..form.visible]);
        for (row, dual) in self.duals.iter().enumerate() {
            of_rows += rounding * dual.abs() * magnitudes.rows[row];
            let excess = self.violation(row, tolerance);
            verdict.is_coarse |= self.point.residuals[row].abs()
                > larger(
                    tolerance * form.rows[row].scale,
                    0.5 * f64::EPSILON * magnitudes.rows[row],
                );
            if excess != 0.0 {
                verdict.faults += 1;
                verdict.add(
                    excess * dual.abs(),
                    self.is_near_limit(row, excess, tolerance),
                );
                verdict.is_feasible &= self.is_slight(row, largest_variable, tolerance);
            }
        }
        // Multipliers that grow without limit must not excuse a gain.
        verdict.rounding += smaller(of_rows, tolerance * magnitudes.objective);
        let value = self.point.value.abs();
        verdict.is_feasible &= verdict.rounding.is_finite();
        // At a singular minimum of zero, nothing is left for the tolerance to be relative to.
        let negligible = smaller(
            tolerance * tolerance * magnitudes.second_order,
            tolerance * self.unit,
        );
        if value <= negligible {
            verdict.tolerated = negligible;
        }
        verdict.is_zero = value <= larger(verdict.rounding, negligible);
        // Curvature can change within the tiny move that it allows a steep slope, as at a cone's apex.
        if verdict.faults > 0 && !verdict.is_zero && unbalanced > tolerance.sqrt() * value {
            verdict.is_blurred =
                is_noise && unbalanced <= NOISE_SHARE * largest(&magnitudes.terms[..form.visible]);
            if !verdict.is_blurred {
                verdict.gain = f64::INFINITY;
            }
        }
        // On a plateau, no derivative can vouch for the point.
        if !verdict.is_zero
            && form.visible > 0
            && (0..form.visible).all(|j| self.is_saturated(j, tolerance))
        {
            verdict.gain = f64::INFINITY;
        }
        // Rounding can be as large as an objective that has fallen without limit, or as a wall beside it.
        let is_least =
            verdict.is_zero && smaller(self.point.value / self.unit, self.lowest) >= -tolerance;
        verdict.rests_on_curvature = !is_least && excused > 1e2 * verdict.tolerated;
        verdict
    }

    /// Whether an entry of the gradient is zero, to the tolerance times its terms or to its rounding.
    pub fn is_balanced(&self, j: usize, tolerance: f64) -> bool {
        let (slope, terms) = (self.gradient[j].abs(), self.magnitudes.terms[j]);
        let rounding = ROUNDINGS * precision(tolerance);
        // Beside a bound where a function is singular, rounding is as large as the slope itself.
        let gap = self.form.gap(j, self.point.x[j]);
        let is_resolved = gap == 0.0
            || slope <= 1e-3 * gap * self.hessian_diagonal[j].abs()
            || slope <= tolerance.sqrt() * terms
            || gap.is_infinite();
        slope <= (tolerance + rounding) * terms
            || (is_resolved && slope <= rounding * (terms + self.magnitudes.curvature[j]))
    }

    /// Whether a parameter of a fit has lost its effect: its terms are gone, or all pull one way
    /// with next to no curvature.
    pub fn is_saturated(&self, j: usize, tolerance: f64) -> bool {
        let (x, slope) = (self.point.x[j], self.gradient[j].abs());
        let held_back = larger(
            self.magnitudes.terms[j],
            (x * self.hessian_diagonal[j]).abs(),
        );
        self.is_fit
            && slope >= tolerance.sqrt() * held_back
            && x != 0.0
            && self.gap_ahead(j) > 1e-3 * x.abs()
            && self.running_off.binary_search(&j).is_err()
    }

    /// The distance to the bound that a variable's slope presses it towards.
    fn gap_ahead(&self, j: usize) -> f64 {
        match self.gradient[j] > 0.0 {
            true => self.point.x[j] - self.form.lower[j],
            false => self.form.upper[j] - self.point.x[j],
        }
    }

    /// Whether a slope comes of multipliers that are only the rounding of larger ones.
    fn is_noise(&self, j: usize, tolerance: f64) -> bool {
        let (slope, noise) = (
            self.gradient[j].abs(),
            SOLVE_ROUNDINGS * precision(tolerance),
        );
        slope <= noise * self.magnitudes.multipliers && self.point.gradient[j].abs() < 0.5 * slope
    }

    /// Whether this distance from a row's limit is within the tolerance. Linear rows alone always
    /// have multipliers.
    fn is_near_limit(&self, row: usize, distance: f64, tolerance: f64) -> bool {
        let size = smaller(self.magnitudes.rows[row], self.form.rows[row].scale);
        self.form.has_nonlinear_rows() && distance <= tolerance * size
    }

    /// What a row misses by, beyond its rounding.
    fn violation(&self, row: usize, tolerance: f64) -> f64 {
        // No noise enters a linear row.
        let precision = if row < self.form.linear_rows {
            f64::EPSILON
        } else {
            precision(tolerance)
        };
        let share = smaller(
            ROW_ROUNDINGS * precision,
            larger(tolerance, ROUNDINGS * f64::EPSILON),
        );
        let allowed = share * self.magnitudes.rows[row] + 2.0 * self.form.rows[row].noise;
        larger(self.point.residuals[row].abs() - allowed, 0.0)
    }

    /// Whether a violation is no more than rounding in the other variables explains. A row whose
    /// own terms all vanish can be met no better.
    fn is_slight(&self, index: usize, largest_variable: f64, tolerance: f64) -> bool {
        let (row, terms) = (&self.form.rows[index], self.magnitudes.rows[index]);
        let entries = self.form.matrices.primary_row(index);
        let normwise = largest_variable * entries.fold(0.0, |most, (_, a)| larger(most, a.abs()));
        let solved = SOLVE_ROUNDINGS
            * precision(tolerance)
            * if index < self.form.linear_rows {
                terms
            } else {
                smaller(terms, 1e6 * row.scale)
            };
        let mut allowed = tolerance * smaller(row.scale, larger(normwise, terms));
        let limit = self.form.nearest_limit(index, &self.point.x).abs();
        if limit > 2.0 * row.noise {
            allowed = smaller(allowed, LIMIT_SHARE * limit);
        }
        self.point.residuals[index].abs() <= larger(allowed, smaller(solved, tolerance * terms))
    }
}

/// The bounds towards which the objective falls like a logarithm or a negative power of the gap,
/// where that is tiny beside the limit or under `least`. Then the gap times the curvature is at
/// least the slope, or overflows.
pub(super) fn poles<'a>(
    form: &'a StandardForm,
    point: &'a Point,
    hessian_diagonal: &'a [f64],
    least: impl Fn(usize) -> f64,
) -> impl Iterator<Item = &'a Bound> {
    form.bounds.iter().filter(move |bound| {
        let (gap, slope) = (bound.gap(&point.x), bound.rate(&point.gradient));
        let bend = -gap * hessian_diagonal[bound.variable()];
        gap <= 1e-9 * bound.limit.abs() + least(bound.variable())
            && gap * slope > 0.0
            && (bend >= 0.99 * slope || (slope / gap).is_infinite())
    })
}
