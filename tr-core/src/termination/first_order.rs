//! The first-order conditions, entry by entry.

use crate::linear_algebra::vector::{larger, largest, reset, smaller};
use crate::nlp::{Nlp, StandardForm};
use crate::state::State;

/// The share of its terms below which an entry of the gradient is rounding.
pub(super) const ROUNDING: f64 = 1e-14;
/// Terms this many times the objective leave it under six digits.
const DRIFTED: f64 = 1e10;

/// What the errors are held to.
#[derive(Clone, Copy, Debug)]
pub(super) struct Standard {
    pub tolerance: f64,
    /// The size of the objective that the tolerance is relative to.
    pub reference: f64,
    /// Whether steps gain nothing beyond rounding any more.
    pub is_lenient: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Verdict {
    #[default]
    Unmet,
    /// Met only because rounding x to the nearest float could cause the error.
    WithinRounding,
    Met,
}

#[derive(Debug, Default)]
pub(super) struct FirstOrder {
    /// For each variable: the terms of its entry of the Lagrangian's gradient, and their rounding.
    terms: Vec<f64>,
    rounding: Vec<f64>,
}

impl FirstOrder {
    pub fn prepare(&mut self, form: &StandardForm) {
        reset(&mut self.terms, form.variable_count(), 0.0);
        reset(&mut self.rounding, form.variable_count(), 0.0);
    }

    /// Two vectors that nothing is kept in from one check to the next.
    pub fn scratch(&mut self) -> [&mut [f64]; 2] {
        [&mut self.terms, &mut self.rounding]
    }

    /// Checks stationarity and complementarity.
    #[inline]
    pub fn check(&mut self, nlp: &Nlp<'_>, state: &State, standard: Standard) -> Verdict {
        let Standard {
            tolerance,
            reference,
            is_lenient,
        } = standard;
        let is_far = !is_lenient
            && state.errors.stationarity > larger(1e-4, 100.0 * tolerance) * state.scale.peak;
        if is_far || !is_complementary(nlp, state, tolerance, reference) {
            return Verdict::Unmet;
        }
        let (matrices, sizes) = (&nlp.form.matrices, &nlp.sizes.variables);
        let mut verdict = Verdict::Met;
        if state.errors.stationarity > tolerance * reference || state.errors.stationarity.is_nan() {
            self.measure_terms(nlp, state);
            self.rounding.copy_from_slice(&self.terms);
            matrices.add_hessian_magnitude(
                if is_lenient { sizes } else { &state.now.x },
                &mut self.rounding,
            );
            for (j, (error, size)) in state.dual_residuals.iter().zip(sizes).enumerate() {
                // Multipliers that grow without limit must not excuse an error.
                let allowed =
                    tolerance * larger(reference, smaller(self.terms[j] * size, state.scale.unit));
                if error.abs() * size <= allowed
                    || error.abs() <= tolerance * state.now.gradient[j].abs()
                {
                    continue;
                }
                if error.abs() > ROUNDING * self.rounding[j] || error.is_nan() {
                    return Verdict::Unmet;
                }
                verdict = Verdict::WithinRounding;
            }
        }
        verdict
    }

    /// An entry that its terms do not balance passes if the variable's size is small, but so would
    /// it if that size were wrong. Raises such sizes where a Newton step in that variable alone
    /// would gain, and says whether there were any.
    pub fn raise_small_sizes(
        &mut self,
        nlp: &mut Nlp<'_>,
        state: &State,
        standard: Standard,
    ) -> bool {
        let largest = largest(&nlp.sizes.variables[..nlp.form.visible]);
        let allowed = standard.tolerance * standard.reference;
        let is_suspect = |nlp: &Nlp<'_>, j: usize| {
            let (error, curvature) = (
                state.dual_residuals[j].abs(),
                nlp.hessian_diagonal()[j].abs() + state.sigma[j],
            );
            nlp.sizes.variables[j] < smaller(1e-3 * largest, nlp.form.upper[j] - nlp.form.lower[j])
                && error * largest > allowed
                && error * error > 1e2 * allowed * curvature
        };
        if !(0..nlp.form.visible).any(|j| is_suspect(nlp, j)) {
            return false;
        }
        self.measure_terms(nlp, state);
        let mut has_raised = false;
        for j in 0..nlp.form.visible {
            if is_suspect(nlp, j) && state.dual_residuals[j].abs() > 1e-3 * self.terms[j] {
                (nlp.sizes.least[j], has_raised) = (1e3 * nlp.sizes.variables[j], true);
            }
        }
        has_raised
    }

    fn measure_terms(&mut self, nlp: &Nlp<'_>, state: &State) {
        self.terms
            .iter_mut()
            .zip(&state.now.gradient)
            .for_each(|(term, slope)| *term = slope.abs());
        for (row, dual) in state.row_duals.iter().enumerate() {
            nlp.form
                .matrices
                .jacobian
                .row(row)
                .for_each(|(j, a)| self.terms[j] += (a * dual).abs());
        }
    }
}

/// Whether what the violation of any row is worth, beyond its relaxation, is within the tolerance.
pub(super) fn is_violation_worthless(
    nlp: &Nlp<'_>,
    state: &State,
    row_targets: &[f64],
    standard: Standard,
) -> bool {
    let Standard {
        tolerance,
        reference,
        is_lenient,
    } = standard;
    let allowed = if is_lenient { 1e3 } else { 10.0 }
        * tolerance
        * larger(reference, smaller(state.now.value.abs(), state.scale.unit));
    (0..nlp.constraints()).all(|row| {
        let residual = state.now.residuals[row].abs();
        let relaxed = if is_lenient {
            0.0
        } else {
            smaller(0.99 * residual, row_targets[row].abs())
        };
        (residual - ROUNDING * nlp.sizes.row_terms[row] - 1e-12 - relaxed)
            * state.row_duals[row].abs()
            <= allowed
    })
}

fn is_complementary(nlp: &Nlp<'_>, state: &State, tolerance: f64, reference: f64) -> bool {
    let peak = state.scale.peak;
    state.errors.complementarity <= tolerance * peak
        && nlp
            .form
            .bounds
            .iter()
            .zip(&state.bound_duals)
            .all(|(bound, dual)| {
                let (gap, size) = (
                    bound.gap(&state.now.x),
                    nlp.sizes.variables[bound.variable()],
                );
                // A large product at a tiny gap is a pole, like that of ln x.
                let allowed = if gap <= 4.0 * bound.resolution() && bound.limit != 0.0 {
                    larger(1e-4, 8.0 * bound.resolution() / size) * peak
                } else if gap <= 1e-2 * tolerance * size {
                    tolerance * peak
                } else {
                    tolerance * reference
                };
                gap * dual <= allowed
            })
}

/// Whether variables have drifted so far along a level ray that the objective is lost in the
/// rounding of their terms. The weight gave the objective a size of one at the start.
pub(super) fn has_drifted(nlp: &Nlp<'_>, state: &State) -> bool {
    let (now, least) = (&state.now, &nlp.sizes.least[..nlp.form.visible]);
    let allowed = DRIFTED * larger(1.0, now.value.abs());
    (least.iter().zip(&nlp.sizes.variables).zip(&now.gradient))
        .any(|((least, size), slope)| *size > DRIFTED * least && slope.abs() * size > allowed)
}
