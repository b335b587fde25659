//! The second-order condition: no negative curvature along the active constraints.

use crate::halt::Halt;
use crate::linear_algebra::vector::{each_largest, larger, reset, smaller};
use crate::nlp::{Nlp, StandardForm};
use crate::state::State;
use crate::step::{Eigenvector, Newton};

/// The relative error of an exact Hessian at a point that is not, and of a differenced one.
const HESSIAN_ERRORS: [f64; 2] = [1e-8, 1e-5];
/// A variable is stiff if its curvature changes the objective by this many times its scale.
const STIFF: f64 = 1e4;

#[derive(Debug, Default)]
pub(super) struct Curvature {
    reaches: Vec<f64>,
    terms: Vec<f64>,
    flattest: Eigenvector,
}

impl Curvature {
    pub fn prepare(&mut self, form: &StandardForm) {
        form.set_aside(&mut self.reaches, form.variable_count());
        form.set_aside(&mut self.terms, form.variable_count());
        self.flattest.prepare(form);
    }

    /// Whether rounding has swallowed the curvature in some direction, by the factors at hand.
    pub fn is_lost_in_rounding(&mut self, nlp: &Nlp<'_>, newton: &mut Newton) -> bool {
        !newton.system.conjugate.is_found()
            && (newton.shift().is_none() || self.least_share(nlp, newton) < 3e-14)
    }

    /// Whether Newton's step has lost most of its digits.
    pub fn is_ill_conditioned(&mut self, nlp: &Nlp<'_>, newton: &mut Newton) -> bool {
        newton.shift().is_none() || self.least_share(nlp, newton) < 1e-11
    }

    /// The least share of its terms that the curvature has in any direction. The terms are the metric
    /// of the search, since a direction that is flat over the variables' sizes need not cancel.
    fn least_share(&mut self, nlp: &Nlp<'_>, newton: &mut Newton) -> f64 {
        // In this unit, a direction of length one is no shorter than the sizes.
        let lists = [nlp.hessian_diagonal(), &nlp.sizes.variables];
        let [unit] = each_largest(lists, |[own, size]| [own.abs() * size * size]);
        let term = |own: &f64| larger(1e-280, own.abs() / unit);
        self.terms.clear();
        self.terms.extend(nlp.hessian_diagonal().iter().map(term));
        self.flattest.restart(nlp.form, &self.terms, 0);
        self.flattest
            .iterate(nlp, &mut newton.system, &self.terms, 2)
            / unit
    }

    /// Whether the curvature is nowhere more negative than the errors in the Hessian explain. If
    /// so, `newton` holds factors.
    pub fn is_convex(
        &mut self,
        nlp: &Nlp<'_>,
        state: &mut State,
        newton: &mut Newton,
        tolerance: f64,
    ) -> Result<bool, Halt> {
        // What makes the matrix regular must be small beside the objective as it is now.
        let (scale, value) = (state.scale, state.now.value.abs());
        if value > 0.0 && nlp.form.rows.is_empty() {
            state.scale.reference = smaller(scale.reference, value);
        }
        let is_convex = newton.factorise(nlp, state, 0.0);
        state.scale = scale;
        if is_convex? {
            return Ok(true);
        }
        let (reference, sizes) = (state.scale.reference, &nlp.sizes.variables);
        let has_errors = nlp.form.has_nonlinear_rows() || !nlp.structure.has_hessian;
        let absolute = reference * if has_errors { tolerance } else { 1e-14 };
        let relative = HESSIAN_ERRORS[usize::from(!nlp.structure.has_hessian)];
        // Over its whole size, a very stiff variable would drown the curvature of its neighbours.
        self.reaches.clone_from(sizes);
        for (reach, curvature) in self.reaches.iter_mut().zip(nlp.hessian_diagonal()) {
            *reach = smaller(
                *reach,
                larger(1e-150, (STIFF * reference / curvature.abs()).sqrt()),
            );
        }
        reset(&mut self.terms, sizes.len(), 0.0);
        let matrices = &nlp.form.matrices;
        matrices.add_hessian_magnitude(&self.reaches, &mut self.terms);
        let allowance =
            |j: usize| relative * self.terms[j] / self.reaches[j] + absolute / sizes[j].powi(2);
        newton.factorise_with(nlp, state, allowance)
    }
}
