//! The Newton system of an iterate: its factors for a given shift, and its right-hand side.

use crate::halt::Halt;
use crate::kkt::{Inaccurate, Inertia, System, Units};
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
const DIVERGING: f64 = 1e5;
/// Once multipliers have diverged off the rows, δ is this multiple of the violation (Wright, 1998).
/// Rows that depend on each other then disagree, to second order, without harm.
const STABILISATION: f64 = 1e-5;
/// The least share of the objective's unit that a variable is scaled for.
const LEAST_SHARE: f64 = 1e-14;
/// A row is relaxed once the bounds leave its variables under this share of their squared effect.
const CRAMPED: f64 = 1e-4;

#[derive(Debug, Default)]
pub(crate) struct Newton {
    pub system: System,
    /// The variables, then the rows.
    pub right: Vec<f64>,
    /// What the system gave for it, where the caller keeps no step.
    pub solution: Vec<f64>,
    /// For each bound, the product of gap and dual that the step aims at.
    pub targets: Vec<f64>,
    /// For each row, the residual that the step aims at.
    pub row_targets: Vec<f64>,
    relaxations: Vec<f64>,
    /// Whether each variable is scaled by its own terms, and the units that this gives.
    pub is_equilibrated: bool,
    local_sizes: Vec<f64>,
    local_rows: Vec<f64>,
    /// Whether `targets` hold Mehrotra's correction.
    pub is_corrected: bool,
    /// Whether the model is known to be convex, whatever the signs of the pivots.
    pub is_convex: bool,
    /// Whether multipliers have been seen to diverge, so that rows without room are relaxed.
    pub is_relaxed: bool,
    /// Whether they have diverged off the rows, so that all nonlinear rows are regularised.
    pub is_stabilised: bool,
    /// The shift of the factors at hand, if they may be solved with.
    shift: Option<f64>,
}

impl Newton {
    pub fn prepare(&mut self, form: &StandardForm) {
        reset(&mut self.right, form.step_length(), 0.0);
        reset(&mut self.solution, form.step_length(), 0.0);
        reset(&mut self.targets, form.bounds.len(), 0.0);
        reset(&mut self.relaxations, form.rows.len(), 0.0);
        reset(&mut self.row_targets, form.rows.len(), 0.0);
        (self.is_relaxed, self.is_stabilised) = (false, false);
        self.is_equilibrated = false;
        form.set_aside(&mut self.local_sizes, form.variable_count());
        form.set_aside(&mut self.local_rows, form.rows.len());
        (self.is_corrected, self.is_convex, self.shift) = (false, false, None);
    }

    pub fn shift(&self) -> Option<f64> {
        self.shift
    }

    /// How a relaxed row's target moves with its multiplier.
    pub fn relaxation(&self, state: &State, row: usize) -> f64 {
        state.barrier * self.relaxations[row]
    }

    /// Says that the factors at hand belong to an earlier iterate.
    pub fn begin_iterate(&mut self) {
        self.shift = None;
    }

    pub fn restart(&mut self) {
        self.row_targets.fill(0.0);
    }

    /// Factorises with `shift · D⁻²` added, and says whether the model is then convex on the rows.
    pub fn factorise(&mut self, nlp: &Nlp<'_>, state: &State, shift: f64) -> Result<bool, Halt> {
        self.set_diagonals(nlp, state, shift);
        self.shift = self.factorise_as_set(nlp, state)?.then_some(shift);
        Ok(self.shift.is_some())
    }

    /// The same with `addition` on the diagonal in place of a shift.
    pub fn factorise_with(
        &mut self,
        nlp: &Nlp<'_>,
        state: &State,
        addition: impl Fn(usize) -> f64,
    ) -> Result<bool, Halt> {
        self.set_diagonals(nlp, state, 0.0);
        for (j, diagonal) in self.system.diagonal.iter_mut().enumerate() {
            *diagonal += addition(j);
        }
        self.factorise_as_set(nlp, state)
    }

    #[inline]
    fn factorise_as_set(&mut self, nlp: &Nlp<'_>, state: &State) -> Result<bool, Halt> {
        let (matrices, mut units) = (&nlp.form.matrices, nlp.units(state.scale.unit));
        self.shift = None;
        if self.is_equilibrated && matrices.rows() > 0 {
            self.equilibrate(nlp, state);
            (units.variables, units.rows) = (&self.local_sizes, &self.local_rows);
        }
        if self.is_convex && !self.system.is_small() {
            self.system.factorise_convex(matrices, units, true)?;
            return Ok(true);
        }
        Ok(self.system.factorise(matrices, units)? == Inertia::Convex)
    }

    /// Scales each variable by its own terms in place of the whole objective's, so that the
    /// regularisation does not swamp those that weigh very little.
    #[cold]
    fn equilibrate(&mut self, nlp: &Nlp<'_>, state: &State) {
        let (matrices, sizes) = (&nlp.form.matrices, &nlp.sizes);
        self.local_sizes.resize(matrices.variables(), 0.0);
        self.local_rows.resize(matrices.rows(), 0.0);
        state.gradient_terms(nlp, &mut self.local_sizes);
        let variables = sizes.variables.iter().zip(nlp.hessian_diagonal());
        for (local, (size, curvature)) in self.local_sizes.iter_mut().zip(variables) {
            let share = (*local + curvature.abs() * size) * size / state.scale.unit;
            *local = size
                / if share > 0.0 {
                    share.clamp(LEAST_SHARE, 1.0).sqrt()
                } else {
                    1.0
                };
        }
        for (row, local) in self.local_rows.iter_mut().enumerate() {
            let effects = matrices
                .primary_row(row)
                .map(|(j, a)| a.abs() * self.local_sizes[j]);
            *local = effects.fold(sizes.rows[row], larger);
        }
    }

    fn set_diagonals(&mut self, nlp: &Nlp<'_>, state: &State, shift: f64) {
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
        self.system.dual_regularisation[..first].fill(0.0);
        for row in first..constraints {
            self.relaxations[row] = if self.is_relaxed && state.barrier > 0.0 {
                relaxation(nlp, state, row)
            } else {
                0.0
            };
            self.system.dual_regularisation[row] = state.barrier * self.relaxations[row];
            if self.is_stabilised {
                self.system.dual_regularisation[row] +=
                    STABILISATION * feasibility.min(1.0) * nlp.sizes.row_units[row].powi(2)
                        / state.scale.unit;
            }
        }
        for row in constraints..nlp.form.rows.len() {
            self.system.dual_regularisation[row] = nlp.dual_regularisation(row);
        }
    }

    /// The step onto the linearised rows that is shortest under `weights`. Says whether there is one.
    pub fn step_to_rows(
        &mut self,
        form: &StandardForm,
        units: Units<'_>,
        weights: &[f64],
        residuals: &[f64],
        step: &mut [f64],
    ) -> Result<bool, Halt> {
        self.shift = None;
        self.system.diagonal.copy_from_slice(weights);
        self.system.dual_regularisation.fill(0.0);
        match self.system.factorise_convex(&form.matrices, units, false) {
            Err(Halt::Stalled) => return Ok(false),
            outcome => outcome?,
        }
        let (top, bottom) = self.right.split_at_mut(step.len());
        top.fill(0.0);
        bottom
            .iter_mut()
            .zip(residuals)
            .for_each(|(right, residual)| *right = -residual);
        let is_accurate = self
            .system
            .solve(&form.matrices, &self.right, &mut self.solution)
            .is_ok();
        step.copy_from_slice(&self.solution[..step.len()]);
        Ok(is_accurate)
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
