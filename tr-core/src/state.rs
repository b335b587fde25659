//! The primal-dual iterate, and what each iteration first measures at it.
//!
//! The Lagrangian is `value + y · residuals − z · gaps`.

use crate::Residuals;
use crate::linear_algebra::vector::{
    each_largest, larger, largest_product, reset, smaller, vectorised,
};
use crate::nlp::{Nlp, Point, StandardForm};

/// The derivatives are large beside what the tolerance is relative to by at most this factor.
const LOCAL_REACH: f64 = 1e3;

/// What the tolerance is relative to follows the derivatives down to this share.
const FADED: f64 = 1e-8;

/// Under this violation, the objective matters more than the rows.
pub(crate) const NEARLY_FEASIBLE: f64 = 1e-4;

/// The weight gives the objective this size at the start.
pub(crate) const FIRST_SIZE: f64 = 1.0;

#[derive(Debug, Default)]
pub(crate) struct State {
    pub now: Point,
    /// The point being tried, and after a step the previous iterate.
    pub trial: Point,
    /// The iterate less the previous one.
    pub last_step: Vec<f64>,
    /// The multipliers y of the rows, and z of the bounds.
    pub row_duals: Vec<f64>,
    pub bound_duals: Vec<f64>,
    /// For each bound, whether its gap has lately fallen faster than its dual (Tapia's indicator).
    pub is_active: Vec<bool>,
    /// The weight μ of the barrier.
    pub barrier: f64,
    pub inverse_gaps: Vec<f64>,
    /// For each variable: g + Jᵀy, the same less z, Σ = z / gap, and the diagonal of D⁻².
    pub gradient: Vec<f64>,
    pub dual_residuals: Vec<f64>,
    pub sigma: Vec<f64>,
    pub metric: Vec<f64>,
    /// The lesser of each variable's size and its distance to a bound.
    pub ranges: Vec<f64>,
    /// The largest size of a variable, and the least distance to a bound.
    pub largest_size: f64,
    pub least_gap: f64,
    pub errors: Errors,
    pub scale: ObjectiveScale,
    /// Whether the first-order conditions hold, so that only negative curvature can lead on.
    pub is_saddle: bool,
}

/// The errors in the optimality conditions, each the largest entry.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Errors {
    /// Relative to the size of the row; the others are in the units of the weighted objective.
    pub feasibility: f64,
    pub stationarity: f64,
    pub complementarity: f64,
    /// The mean product of gap and dual.
    pub mean_product: f64,
}

/// The size of the weighted objective.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ObjectiveScale {
    /// The largest change over a variable's free range that any gradient so far has promised.
    pub peak: f64,
    /// What the tolerance is relative to: under the peak, and not far above `local`.
    pub reference: f64,
    /// A typical change of the objective at this iterate.
    pub unit: f64,
    /// What the derivatives promise here, and whether that is less than `reference` can follow.
    pub local: f64,
    pub has_faded: bool,
    /// Whether the objective has no slope at all, as where there is none.
    pub is_constant: bool,
}

impl Default for ObjectiveScale {
    fn default() -> Self {
        Self {
            peak: 1.0,
            reference: 1.0,
            unit: 1.0,
            local: 1.0,
            has_faded: false,
            is_constant: false,
        }
    }
}

impl State {
    pub fn prepare(&mut self, form: &StandardForm) {
        self.now.prepare(form);
        self.trial.prepare(form);
        for list in [
            &mut self.last_step,
            &mut self.gradient,
            &mut self.dual_residuals,
            &mut self.sigma,
            &mut self.metric,
            &mut self.ranges,
        ] {
            reset(list, form.variable_count(), 0.0);
        }
        reset(&mut self.row_duals, form.rows.len(), 0.0);
        reset(&mut self.bound_duals, form.bounds.len(), 0.0);
        reset(&mut self.is_active, form.bounds.len(), false);
        reset(&mut self.inverse_gaps, form.bounds.len(), 0.0);
        (self.barrier, self.errors, self.scale, self.is_saddle) = Default::default();
    }

    pub fn measure(&mut self, nlp: &mut Nlp<'_>) {
        self.measure_scaling(nlp);
        self.measure_errors(nlp);
    }

    /// Measures all that does not depend on the multipliers. D is the geometric mean of a
    /// variable's size and its distance to the nearer bound, if that is less.
    pub fn measure_scaling(&mut self, nlp: &mut Nlp<'_>) {
        nlp.sizes.follow(nlp.form, &self.now.x);
        let sizes = &nlp.sizes.variables;
        let ranges = &mut self.ranges;
        ranges.copy_from_slice(sizes);
        let mut least_gap = f64::INFINITY;
        for (bound, inverse) in nlp.form.bounds.iter().zip(&mut self.inverse_gaps) {
            let (j, gap) = (bound.variable(), bound.gap(&self.now.x));
            *inverse = gap.recip();
            (ranges[j], least_gap) = (smaller(ranges[j], gap), smaller(least_gap, gap));
        }
        let (slopes, curvatures) = (&self.now.gradient, nlp.hessian_diagonal());
        let [largest_size, steepest, peak, bend] = vectorised(
            #[inline(always)]
            || {
                for ((metric, range), size) in self.metric.iter_mut().zip(&*ranges).zip(sizes) {
                    *metric = larger(1e-280, range * size).recip();
                }
                each_largest(
                    [sizes, ranges, slopes, curvatures],
                    |[size, range, slope, curvature]| {
                        [
                            size,
                            slope.abs() * size,
                            slope.abs() * range,
                            curvature.abs() * range * range,
                        ]
                    },
                )
            },
        );
        let peak = larger(self.scale.peak, peak);
        (self.largest_size, self.least_gap) = (largest_size, least_gap);
        // The objective's own size or the user's 1 may only make the test stricter.
        let (one, value) = (nlp.weight.abs(), self.now.value.abs());
        let coarse = if one <= 10.0 * peak {
            larger(one, value / nlp.form.bounds.len().max(10) as f64)
        } else {
            larger(value, 1e-3 * peak)
        };
        let most = smaller(peak, larger(value, FIRST_SIZE));
        let (coarse, local) = (
            smaller(larger(coarse, 1e-7 * steepest), most),
            LOCAL_REACH * larger(steepest, bend),
        );
        let reference = if steepest > 0.0 {
            smaller(coarse, larger(local, FADED * coarse))
        } else {
            smaller(one, peak)
        };
        let unit = larger(reference, smaller(steepest, peak));
        self.scale = ObjectiveScale {
            peak,
            reference,
            unit,
            local,
            has_faded: local < FADED * coarse,
            is_constant: steepest == 0.0,
        };
    }

    pub fn measure_gradient(&mut self, nlp: &Nlp<'_>) {
        let (form, jacobian) = (&*nlp.form, &nlp.form.matrices.jacobian);
        self.gradient.copy_from_slice(&self.now.gradient);
        jacobian.add_transposed(&self.row_duals, &mut self.gradient);
        // An auxiliary variable is no freedom of the model, so its entry is zero by definition.
        for (row, own, coefficient) in form.sums().rev() {
            let change = -self.gradient[own] / coefficient;
            self.row_duals[row] += change;
            jacobian
                .row(row)
                .for_each(|(j, a)| self.gradient[j] += change * a);
        }
    }

    pub fn measure_errors(&mut self, nlp: &Nlp<'_>) {
        let form = &*nlp.form;
        self.measure_gradient(nlp);
        self.dual_residuals.copy_from_slice(&self.gradient);
        let (mut most, mut total) = (0.0, 0.0);
        if !form.bounds.is_empty() {
            self.sigma.fill(0.0);
        }
        let x = &self.now.x[..];
        let (residuals, sigma) = (
            &mut self.dual_residuals[..x.len()],
            &mut self.sigma[..x.len()],
        );
        for ((bound, dual), inverse) in form
            .bounds
            .iter()
            .zip(&mut self.bound_duals)
            .zip(&self.inverse_gaps)
        {
            let room = bound.gap(x) - 4.0 * bound.resolution();
            // A gap that cannot close further is closed, and its dual is the slope that presses on it.
            if room <= 0.0
                && bound.rate(&self.gradient) > 0.0
                && form.upper[bound.variable()] - form.lower[bound.variable()]
                    > 1e3 * bound.resolution()
            {
                *dual = bound.rate(&self.gradient);
            }
            let (dual, product) = (*dual, *dual * larger(0.0, room));
            most = larger(most, product);
            total += product;
            residuals[bound.variable()] -= bound.sign() * dual;
            sigma[bound.variable()] += dual * inverse;
        }
        let rows = [
            &self.now.residuals[..nlp.constraints()],
            &nlp.sizes.row_units,
        ];
        let [feasibility] = each_largest(rows, |[residual, unit]| [residual.abs() / unit]);
        self.errors = Errors {
            feasibility,
            stationarity: largest_product(&self.dual_residuals, &nlp.sizes.variables),
            complementarity: most,
            mean_product: total / form.bounds.len().max(1) as f64,
        };
    }

    /// For each primary variable, the terms of its entry in `gradient`, added without their signs.
    pub fn gradient_terms(&self, nlp: &Nlp<'_>, terms: &mut [f64]) {
        for (terms, slope) in terms.iter_mut().zip(&self.now.gradient) {
            *terms = slope.abs();
        }
        for (row, dual) in self.row_duals.iter().enumerate() {
            let entries = nlp.form.matrices.primary_row(row);
            entries.for_each(|(j, a)| terms[j] += (a * dual).abs());
        }
    }

    /// Whether the rows hold so well that they are not what keeps the solve from ending.
    pub fn meets_rows(&self, nlp: &Nlp<'_>, tolerance: f64) -> bool {
        self.now
            .residuals
            .iter()
            .enumerate()
            .all(|(row, residual)| {
                let least = smaller(
                    0.1 * nlp.sizes.first_row_units[row],
                    nlp.form.rows[row].scale,
                );
                residual.abs() <= tolerance * larger(least, 1e-3 * nlp.sizes.row_terms[row])
            })
    }

    /// The errors as results show them: relative to the objective's scale.
    #[inline]
    pub fn residuals(&self) -> Residuals {
        let known = |error: f64| if error.is_nan() { f64::INFINITY } else { error };
        Residuals {
            feasibility: known(self.errors.feasibility),
            stationarity: known(self.errors.stationarity / self.scale.unit),
            complementarity: known(self.errors.complementarity / self.scale.unit),
        }
    }

    /// Makes the trial point the iterate.
    #[inline]
    pub fn move_to_trial(&mut self) {
        std::mem::swap(&mut self.now, &mut self.trial);
        self.scale.peak = larger(self.scale.peak, self.trial.value - self.now.value);
        for ((step, now), before) in self
            .last_step
            .iter_mut()
            .zip(&self.now.x)
            .zip(&self.trial.x)
        {
            *step = now - before;
        }
    }
}

/// An iterate to return to.
#[derive(Debug, Default)]
pub(crate) struct Snapshot {
    pub x: Vec<f64>,
    row_duals: Vec<f64>,
    bound_duals: Vec<f64>,
    is_active: Vec<bool>,
    barrier: f64,
}

impl Snapshot {
    pub fn prepare(&mut self, form: &StandardForm) {
        form.set_aside(&mut self.x, form.variable_count());
        form.set_aside(&mut self.row_duals, form.rows.len());
        form.set_aside(&mut self.bound_duals, form.bounds.len());
        form.set_aside(&mut self.is_active, form.bounds.len());
    }

    pub fn save(&mut self, state: &State) {
        self.x.clone_from(&state.now.x);
        self.row_duals.clone_from(&state.row_duals);
        self.bound_duals.clone_from(&state.bound_duals);
        self.is_active.clone_from(&state.is_active);
        self.barrier = state.barrier;
    }

    /// The point is left to be evaluated.
    pub fn restore(&self, state: &mut State) {
        state.now.x.copy_from_slice(&self.x);
        state.row_duals.copy_from_slice(&self.row_duals);
        state.bound_duals.copy_from_slice(&self.bound_duals);
        state.is_active.copy_from_slice(&self.is_active);
        state.sigma.fill(0.0);
        state.barrier = self.barrier;
    }
}
