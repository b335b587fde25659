//! Calls to the problem, translated to the standard form.

use super::quasi_newton::dense_slot;
use super::{ABSENT, StandardForm};
use crate::clock::Stopwatch;
use crate::linear_algebra::vector::{Finite, all_finite, reset};
use crate::{Problem, Structure};

/// The problem's own vectors, as last passed or returned. Each method says whether everything
/// that matters to the standard form was finite.
#[derive(Debug, Default)]
pub(crate) struct Evaluator {
    pub point: Vec<f64>,
    pub gradient: Vec<f64>,
    pub row_values: Vec<f64>,
    pub sampled_rows: Vec<f64>,
    pub jacobian: Vec<f64>,
    pub(super) gradient_terms: Vec<f64>,
    pub(super) row_terms: Vec<f64>,
    row_weights: Vec<f64>,
    hessian: Vec<f64>,
    /// If it is not the form's own, each entry of it that no fixed variable drops.
    kept: Vec<u32>,
    pub value_calls: usize,
    pub gradient_calls: usize,
    pub hessian_calls: usize,
    pub stopwatch: Stopwatch,
}

impl Evaluator {
    /// Sets up storage. Fixed variables take their value, and keep it.
    pub fn prepare(&mut self, structure: &Structure, form: &StandardForm) {
        let nonlinear = structure
            .is_linear
            .iter()
            .filter(|&&is_linear| !is_linear)
            .count();
        self.point.clone_from(&structure.lower);
        reset(&mut self.gradient, structure.start.len(), 0.0);
        reset(&mut self.gradient_terms, structure.start.len(), 0.0);
        reset(&mut self.row_terms, nonlinear, 0.0);
        reset(&mut self.row_values, nonlinear, 0.0);
        reset(&mut self.sampled_rows, nonlinear, 0.0);
        reset(&mut self.row_weights, nonlinear, 0.0);
        reset(&mut self.jacobian, form.jacobian_slots.len(), 0.0);
        self.hessian.clear();
        self.kept.clear();
        if form.has_dense_hessian || form.matrices.hessian_places.len() != structure.hessian.len() {
            self.hessian.resize(structure.hessian.len(), 0.0);
            let is_free = |k: &u32| form.place_of_variable[*k as usize] != ABSENT;
            let entries = (0..).zip(&structure.hessian);
            self.kept.reserve(structure.hessian.len());
            self.kept.extend(
                entries
                    .filter(|own| own.1.iter().all(is_free))
                    .map(|own| own.0),
            );
        }
    }

    pub fn reset_counts(&mut self) {
        (self.value_calls, self.gradient_calls, self.hessian_calls) = (0, 0, 0);
    }

    /// Returns the objective as written, and leaves the nonlinear rows in `row_values`.
    #[inline]
    pub fn values(&mut self, problem: &mut dyn Problem, form: &StandardForm, x: &[f64]) -> f64 {
        self.value_calls += 1;
        form.scatter(x, &mut self.point);
        let objective = self.stopwatch.time(|| problem.objective(&self.point));
        if !self.row_values.is_empty() {
            self.stopwatch
                .time(|| problem.constraints(&self.point, &mut self.row_values));
        }
        objective
    }

    /// Leaves the nonlinear rows at a point that is no iterate in `sampled_rows`.
    pub fn sample_rows(&mut self, problem: &mut dyn Problem, form: &StandardForm, x: &[f64]) {
        self.value_calls += 1;
        form.scatter(x, &mut self.point);
        self.stopwatch
            .time(|| problem.constraints(&self.point, &mut self.sampled_rows));
    }

    /// Writes the residuals of the nonlinear rows last evaluated, for the slacks in `x`.
    #[inline]
    pub fn nonlinear_residuals(&self, form: &StandardForm, x: &[f64], out: &mut [f64]) -> bool {
        let (first, mut finite) = (form.first_nonlinear_row, Finite::default());
        for (row, out) in form.rows[first..].iter().zip(&mut out[first..]) {
            let value = self.row_values[row.nonlinear_source as usize];
            *out = finite.note(row.scale * value - row.aim(x));
        }
        finite.holds()
    }

    /// Writes `weight` times the objective's gradient.
    #[inline]
    pub fn objective_gradient(
        &mut self,
        problem: &mut dyn Problem,
        form: &StandardForm,
        x: &[f64],
        weight: f64,
        gradient: &mut [f64],
    ) -> Finite {
        self.gradient_calls += 1;
        form.scatter(x, &mut self.point);
        self.stopwatch
            .time(|| problem.gradient(&self.point, &mut self.gradient));
        let mut finite = Finite::default();
        for (gradient, &j) in gradient.iter_mut().zip(&form.variables) {
            *gradient = finite.note(weight * self.gradient[j as usize]);
        }
        finite
    }

    /// The same, and updates the form's Jacobian.
    #[inline]
    pub fn first_derivatives(
        &mut self,
        problem: &mut dyn Problem,
        form: &mut StandardForm,
        x: &[f64],
        weight: f64,
        gradient: &mut [f64],
    ) -> bool {
        let finite = self.objective_gradient(problem, form, x, weight, gradient);
        if self.row_values.is_empty() {
            return finite.holds();
        }
        self.stopwatch
            .time(|| problem.jacobian(&self.point, &mut self.jacobian));
        if form.linear_rows == form.rows.len() {
            return finite.holds();
        }
        let jacobian = &mut form.matrices.jacobian;
        let begin = jacobian.start(form.linear_rows);
        let values = &mut jacobian.values[..];
        values[begin..].fill(0.0);
        for (&[slot, row], value) in form.jacobian_slots.iter().zip(&self.jacobian) {
            if let Some(entry) = values.get_mut(slot as usize) {
                *entry += value * form.rows[row as usize].scale;
            }
        }
        let slacks = &form.matrices.slack_rows;
        for &row in &slacks[slacks.partition_point(|&row| (row as usize) < form.linear_rows)..] {
            let end = jacobian.start(row as usize + 1);
            jacobian.values[end - 1] = -1.0;
        }
        finite.holds() && all_finite(&jacobian.values[begin..])
    }

    fn weigh_rows(&mut self, form: &StandardForm, duals: &[f64]) {
        for (row, dual) in form.rows.iter().zip(duals).skip(form.linear_rows) {
            self.row_weights[row.nonlinear_source as usize] = dual * row.scale;
        }
    }

    /// Asks for the terms behind `weight · objective + duals · rows`, and returns the first's.
    pub fn magnitudes(
        &mut self,
        problem: &mut dyn Problem,
        form: &StandardForm,
        x: &[f64],
        (weight, duals): (f64, &[f64]),
    ) -> f64 {
        form.scatter(x, &mut self.point);
        self.weigh_rows(form, duals);
        let (gradient, rows) = (&mut self.gradient_terms, &mut self.row_terms);
        gradient.fill(0.0);
        rows.fill(0.0);
        weight.abs() * problem.magnitudes(&self.point, (weight, &self.row_weights), gradient, rows)
    }

    /// Updates the form's Hessian of `weight · objective + duals · rows`, at the last point.
    #[inline]
    pub fn hessian(
        &mut self,
        problem: &mut dyn Problem,
        structure: &Structure,
        form: &mut StandardForm,
        (weight, duals): (f64, &[f64]),
        is_gauss_newton: bool,
    ) -> bool {
        self.hessian_calls += 1;
        let evaluate = if is_gauss_newton {
            Problem::gauss_newton
        } else {
            Problem::hessian
        };
        self.weigh_rows(form, duals);
        let values = &mut form.matrices.hessian_values;
        if self.hessian.is_empty() && !form.has_dense_hessian {
            self.stopwatch
                .time(|| evaluate(problem, &self.point, weight, &self.row_weights, values));
            return all_finite(values);
        }
        self.stopwatch.time(|| {
            evaluate(
                problem,
                &self.point,
                weight,
                &self.row_weights,
                &mut self.hessian,
            )
        });
        if form.has_dense_hessian {
            values.fill(0.0);
            for &entry in &self.kept {
                let place = |k: u32| form.place_of_variable[k as usize] as usize;
                let [i, j] = structure.hessian[entry as usize].map(place);
                values[dense_slot(i, j)] += self.hessian[entry as usize];
            }
        } else {
            for (value, &entry) in values.iter_mut().zip(&self.kept) {
                *value = self.hessian[entry as usize];
            }
        }
        all_finite(values)
    }
}
