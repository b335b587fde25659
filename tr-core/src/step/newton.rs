//! The Newton system of an iterate: its factors for a given shift, and its right-hand side.

use crate::halt::Halt;
use crate::kkt::{Inaccurate, Inertia, System};
use crate::linear_algebra::vector::{all_finite, larger, reset};
use crate::nlp::{ABSENT, Nlp, StandardForm};
use crate::state::{Errors, NEARLY_FEASIBLE, State};

/// A proximal term holds back a variable that its barrier alone pushes on, once it is this many
/// times its least size away.
const DRIFT: f64 = 1e4;

/// Nonlinear rows are relaxed to `residual = δ · y`, with δ this multiple of μ. That keeps the
/// multipliers near δ^(−1/2) at most where the rows leave no interior, as in complementarity.
const RELAXATION: f64 = 1e-3;

/// Relaxation begins when the rows nearly hold, and the dual error is this many objective units.
const DIVERGING: f64 = 1e4;
/// From then on, the system is scaled so that no multiplier exceeds this.
const LARGEST_MULTIPLIER: f64 = 100.0;
/// A row is relaxed once the bounds leave its variables under this share of their squared effect.
const CRAMPED: f64 = 1e-4;

#[derive(Debug, Default)]
pub(crate) struct Newton {
    pub system: System,
    /// The variables, then the rows.
    pub right: Vec<f64>,
    /// Scratch of the same length, for a solution that nobody keeps.
    pub spare: Vec<f64>,
    /// For each bound, the product of gap and dual that the step aims at.
    pub targets: Vec<f64>,
    /// For each row, the residual that the step aims at.
    pub row_targets: Vec<f64>,
    relaxations: Vec<f64>,
    /// Whether `targets` hold Mehrotra's correction.
    pub is_corrected: bool,
    /// Whether the model is known to be convex, whatever the signs of the pivots.
    pub is_convex: bool,
    /// Whether multipliers have been seen to diverge, so that rows without room are relaxed.
    is_relaxed: bool,
    /// The shift of the factors at hand, if they may be solved with.
    shift: Option<f64>,
}

impl Newton {
    pub fn prepare(&mut self, form: &StandardForm) {
        reset(
            &mut self.right,
            form.variable_count() + form.rows.len(),
            0.0,
        );
        reset(&mut self.spare, self.right.len(), 0.0);
        reset(&mut self.targets, form.bounds.len(), 0.0);
        reset(&mut self.relaxations, form.rows.len(), 0.0);
        reset(&mut self.row_targets, form.rows.len(), 0.0);
        self.is_relaxed = false;
        (self.is_corrected, self.is_convex, self.shift) = (false, false, None);
    }

    pub fn shift(&self) -> Option<f64> {
        self.shift
    }

    /// Says that the factors no longer belong to the iterate.
    pub fn forget(&mut self) {
        self.shift = None;
    }

    /// Factorises with `shift · D⁻²` added, and says whether the model is then convex on the rows.
    pub fn factorise(&mut self, nlp: &Nlp<'_>, state: &State, shift: f64) -> Result<bool, Halt> {
        if self.shift != Some(shift) {
            self.set_diagonals(nlp, state, shift);
            self.shift = self.factorise_as_set(nlp, state)?.then_some(shift);
        }
        Ok(self.shift.is_some())
    }

    /// Factorises with the diagonals in `system`.
    #[inline]
    pub fn factorise_as_set(&mut self, nlp: &Nlp<'_>, state: &State) -> Result<bool, Halt> {
        let (matrices, units) = (&nlp.form.matrices, nlp.units(self.unit(nlp, state)));
        self.shift = None;
        if self.is_convex && !self.system.is_small() {
            return self
                .system
                .factorise_convex(matrices, units, true)
                .map(|()| true);
        }
        if self.system.factorise(matrices, units)? == Inertia::Convex {
            return Ok(true);
        }
        // Static pivots can have wrong signs where the Hessian is plainly convex.
        if self.system.is_small() || !nlp.is_diagonally_dominant(&mut self.spare) {
            return Ok(false);
        }
        self.system
            .factorise_convex(matrices, units, true)
            .map(|()| true)
    }

    /// The objective's unit in the system. Diverging multipliers swell the Hessian, and so shrink the
    /// rows' pivots under the regularisation of static factors, unless the unit grows with them.
    #[inline]
    fn unit(&self, nlp: &Nlp<'_>, state: &State) -> f64 {
        if !self.is_relaxed || self.system.is_small() {
            return state.scale.unit;
        }
        nlp.nonlinear_constraints()
            .map(|row| state.row_duals[row].abs() * nlp.sizes.rows[row] / LARGEST_MULTIPLIER)
            .fold(state.scale.unit, larger)
    }

    pub fn set_diagonals(&mut self, nlp: &Nlp<'_>, state: &State, shift: f64) {
        let flat = 1e-20 * state.scale.reference;
        let terms = state
            .sigma
            .iter()
            .zip(&state.metric)
            .zip(nlp.hessian_diagonal());
        for (diagonal, ((sigma, metric), hessian)) in self.system.diagonal.iter_mut().zip(terms) {
            // The last two terms let through a Hessian that is singular but for rounding.
            *diagonal = sigma + (shift + flat) * metric + 1e-14 * hessian.abs();
        }
        if state.barrier > 0.0 {
            let sizes = nlp
                .sizes
                .variables
                .iter()
                .zip(&nlp.sizes.least)
                .take(nlp.form.visible);
            for (diagonal, (size, least)) in self.system.diagonal.iter_mut().zip(sizes) {
                *diagonal += state.barrier / larger(DRIFT * least, *size).powi(2);
            }
        }
        let Errors {
            feasibility,
            stationarity,
            ..
        } = state.errors;
        self.is_relaxed |=
            feasibility < NEARLY_FEASIBLE && stationarity > DIVERGING * state.scale.unit;
        let (first, constraints) = (nlp.form.first_nonlinear_row, nlp.constraints());
        self.system.softness[..first].fill(0.0);
        for row in first..constraints {
            self.relaxations[row] = if self.is_relaxed && state.barrier > 0.0 {
                relaxation(nlp, state, row)
            } else {
                0.0
            };
            self.system.softness[row] = state.barrier * self.relaxations[row];
        }
        for row in constraints..nlp.form.rows.len() {
            self.system.softness[row] = nlp.softness(row);
        }
    }

    /// Aims each product of gap and dual at μ.
    pub fn aim_at_barrier(&mut self, nlp: &Nlp<'_>, state: &State) {
        let bounds = nlp.form.bounds.iter().zip(&state.bound_duals);
        for (target, (bound, dual)) in self.targets.iter_mut().zip(bounds) {
            *target = bound.reachable_product(state.barrier, *dual);
        }
        self.is_corrected = false;
        self.set_right_side(nlp, state);
    }

    /// Sets the right-hand side for the products in `targets`.
    pub fn set_right_side(&mut self, nlp: &Nlp<'_>, state: &State) {
        self.set_affine_right_side(nlp, state);
        let (top, bottom) = self.right.split_at_mut(nlp.form.variable_count());
        for ((bound, target), &inverse) in nlp
            .form
            .bounds
            .iter()
            .zip(&self.targets)
            .zip(&state.inverse_gaps)
        {
            top[bound.variable()] += bound.sign() * target * inverse;
        }
        let rows = nlp.nonlinear_constraints();
        for (row, right) in rows.clone().zip(&mut bottom[rows]) {
            self.row_targets[row] = state.barrier * self.relaxations[row] * state.row_duals[row];
            *right += self.row_targets[row];
        }
    }

    /// Sets the right-hand side for μ = 0.
    #[inline]
    pub fn set_affine_right_side(&mut self, nlp: &Nlp<'_>, state: &State) {
        let (top, bottom) = self.right.split_at_mut(nlp.form.variable_count());
        top.iter_mut()
            .zip(&state.gradient)
            .for_each(|(right, slope)| *right = -slope);
        let (constraints, rest) = bottom.split_at_mut(nlp.constraints());
        constraints
            .iter_mut()
            .zip(&state.now.residuals)
            .for_each(|(right, residual)| *right = -residual);
        rest.fill(0.0);
    }

    /// Solves for `right`, with more regularisation if the factors prove inaccurate. Says whether
    /// the model is still convex and the solution finite.
    #[inline]
    pub fn solve(&mut self, nlp: &Nlp<'_>, state: &State, out: &mut [f64]) -> Result<bool, Halt> {
        while self.system.solve(&nlp.form.matrices, &self.right, out) == Err(Inaccurate) {
            let Some(shift) = self.shift.filter(|_| self.system.regularise()) else {
                return Ok(all_finite(out));
            };
            self.forget();
            if !self.factorise(nlp, state, shift)? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

/// δ over μ for a row. It is large only where the row's variables are all near their bounds, or
/// have as little effect as those that are.
fn relaxation(nlp: &Nlp<'_>, state: &State, row: usize) -> f64 {
    // The squared effects of the variables over their gaps, their sizes, and the mean of the two.
    let (mut over_gaps, mut over_means, mut over_sizes) =
        (0.0, f64::MIN_POSITIVE, f64::MIN_POSITIVE);
    for (j, a) in nlp.form.matrices.jacobian.row(row) {
        let (range, size) = (a * state.ranges[j], a * nlp.sizes.variables[j]);
        (over_gaps, over_means, over_sizes) = (
            over_gaps + range * range,
            over_means + range * size,
            over_sizes + size * size,
        );
    }
    let room = if nlp.form.rows[row].slack == ABSENT {
        over_gaps / over_means
    } else {
        over_means / over_sizes
    };
    let unit = nlp.sizes.first_row_units[row] / state.scale.unit;
    RELAXATION * unit * unit / (1.0 + (room / CRAMPED).powi(2))
}
