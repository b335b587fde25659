//! The magnitudes of the terms behind each value and derivative, which set its rounding.

use super::{Nlp, Point, StandardForm, resolution};
use crate::linear_algebra::vector::{larger, reset, scattered};

/// A relative move of some hundred floats.
const MOVE: f64 = 1e-13;

/// All in the units of the standard form. Times the precision of the floats, a magnitude is the
/// rounding error to first order.
#[derive(Debug, Default)]
pub(crate) struct Magnitudes {
    pub objective: f64,
    pub rows: Vec<f64>,
    /// For each entry of the Lagrangian's gradient: its terms, added without their signs, and |H||x|.
    pub terms: Vec<f64>,
    pub curvature: Vec<f64>,
    /// |x|ᵀ|H||x|
    pub second_order: f64,
    /// The largest term that a multiplier adds to any entry.
    pub multipliers: f64,
    /// |x|, where an auxiliary variable has the magnitude of its sum.
    variables: Vec<f64>,
    step: Vec<f64>,
    nearby: Vec<f64>,
}

impl Magnitudes {
    pub fn prepare(&mut self, form: &StandardForm) {
        reset(&mut self.rows, form.rows.len(), 0.0);
        for list in [&mut self.terms, &mut self.curvature, &mut self.variables] {
            reset(list, form.variable_count(), 0.0);
        }
        form.set_aside(&mut self.step, form.variable_count());
        form.set_aside(&mut self.nearby, form.variable_count());
    }

    /// Measures at `point`, where the Jacobian and the Hessian must be. What the problem does not
    /// tell of its terms is estimated from the derivatives.
    pub fn measure(&mut self, nlp: &mut Nlp<'_>, point: &Point, duals: &[f64]) {
        let objective =
            nlp.evaluator
                .magnitudes(nlp.problem, nlp.form, &point.x, (nlp.weight, duals));
        let (form, evaluator) = (&*nlp.form, &*nlp.evaluator);
        let matrices = &form.matrices;

        for (magnitude, x) in self.variables.iter_mut().zip(&point.x) {
            *magnitude = resolution(*x) / f64::EPSILON;
        }
        for (row, own, coefficient) in form.sums() {
            self.variables[own] = 0.0;
            self.variables[own] =
                matrices.jacobian.magnitude(row, &self.variables) / coefficient.abs();
        }

        let mut first_order = point.value.abs();
        self.terms.fill(0.0);
        for (j, &index) in form.variables.iter().enumerate() {
            self.terms[j] = larger(
                point.gradient[j].abs(),
                evaluator.gradient_terms[index as usize],
            );
            first_order += point.gradient[j].abs() * self.variables[j];
        }
        self.objective = larger(first_order, objective);

        self.multipliers = 0.0;
        for (index, (row, dual)) in form.rows.iter().zip(duals).enumerate() {
            let mut total = row.target.abs();
            for (j, a) in matrices.jacobian.row(index) {
                total += a.abs() * self.variables[j];
                self.terms[j] += (a * dual).abs();
                self.multipliers = larger(self.multipliers, (a * dual).abs());
            }
            let told = evaluator.row_terms.get(row.nonlinear_source as usize);
            self.rows[index] = larger(total, told.map_or(0.0, |terms| terms * row.scale));
        }

        self.distrust_bent_rows(nlp, point);
        let (form, matrices) = (&*nlp.form, &nlp.form.matrices);
        self.curvature.fill(0.0);
        matrices.add_hessian_magnitude(&self.variables, &mut self.curvature);
        self.second_order = crate::linear_algebra::vector::dot(&self.curvature, &self.variables);
        for (row, own, coefficient) in form.sums().rev() {
            let of_sum = self.curvature[own] / coefficient.abs();
            for (j, a) in matrices.jacobian.row(row).filter(|&(j, _)| j != own) {
                self.curvature[j] += a.abs() * of_sum;
            }
        }
    }

    /// Rounding x excuses a residual only if the row is nearly straight over so small a move, which
    /// sin x is not at 1e18. So where the excuse matters, the rows are sampled that near.
    fn distrust_bent_rows(&mut self, nlp: &mut Nlp<'_>, point: &Point) {
        let form = &*nlp.form;
        let matters = |index: usize, terms: f64| {
            let residual = point.residuals[index].abs();
            residual > 1e-8 * form.rows[index].scale && residual < MOVE * terms
        };
        let nonlinear = form.first_nonlinear_row..form.rows.len();
        if !nonlinear
            .clone()
            .any(|index| matters(index, self.rows[index]))
        {
            return;
        }
        self.step.clone_from(&point.x);
        for (j, step) in self.step.iter_mut().enumerate() {
            *step *= MOVE * scattered(j);
        }
        self.nearby.resize(point.x.len(), 0.0);
        form.reflect_step(&point.x, &mut self.step);
        form.advance(&point.x, 1.0, &self.step, &mut self.nearby);
        nlp.evaluator.sample_rows(nlp.problem, form, &self.nearby);
        for index in nonlinear {
            let row = form.rows[index];
            let value = row.aim(&point.x) + point.residuals[index];
            let moves = form
                .matrices
                .primary_row(index)
                .map(|(j, a)| a * (self.nearby[j] - point.x[j]));
            let error = row.scale * nlp.evaluator.sampled_rows[row.nonlinear_source as usize]
                - value
                - moves.clone().sum::<f64>();
            let is_straight = error.abs() <= 0.1 * moves.map(f64::abs).sum::<f64>();
            let has_sums = form
                .matrices
                .primary_row(index)
                .any(|(j, _)| j >= form.visible);
            if matters(index, self.rows[index]) && !is_straight && !has_sums {
                self.rows[index] = value.abs();
            }
        }
    }
}
