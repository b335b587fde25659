//! The leftmost eigenvector of the model along the rows, in the metric of the trust region.

use crate::kkt::System;
use crate::linear_algebra::vector::{
    dot, each_largest, larger, multiply, scale, scattered, weighted_dot,
};
use crate::nlp::{Nlp, StandardForm};

/// A direction that changes a row by more than this share of its size is not along the rows. For one
/// that is longer than the variables' sizes, the share grows with it.
const TANGENT: f64 = 1e-6;

#[derive(Debug, Default)]
pub(crate) struct Eigenvector {
    /// The variables, then the rows.
    pub vector: Vec<f64>,
    right: Vec<f64>,
}

impl Eigenvector {
    pub fn prepare(&mut self, form: &StandardForm) {
        for list in [&mut self.vector, &mut self.right] {
            form.set_aside(list, form.step_length());
        }
    }

    /// Starts from one of a series of directions with no symmetry.
    pub fn restart(&mut self, form: &StandardForm, metric: &[f64], series: usize) {
        self.vector.resize(form.step_length(), 0.0);
        self.right.resize(form.step_length(), 0.0);
        for ((entry, metric), index) in self
            .vector
            .iter_mut()
            .zip(metric)
            .zip(series * metric.len()..)
        {
            *entry = scattered(index) / metric.sqrt();
        }
    }

    /// Inverse iteration with the factors at hand. Returns the curvature of the shifted model along
    /// the vector, which has unit length; it is infinite if the rows leave no direction.
    pub fn iterate(
        &mut self,
        nlp: &Nlp<'_>,
        system: &mut System,
        metric: &[f64],
        rounds: usize,
    ) -> f64 {
        let (matrices, mut curvature) = (&nlp.form.matrices, f64::INFINITY);
        for round in 1..=rounds {
            multiply(&mut self.right, metric, &self.vector);
            if round < rounds {
                system.solve_roughly(matrices, &self.right, &mut self.vector);
            } else if system
                .solve(matrices, &self.right, &mut self.vector)
                .is_err()
            {
                return f64::INFINITY;
            }
            let square = weighted_dot(metric, &self.vector, &self.vector);
            if !(square > 0.0 && square.is_finite()) {
                return f64::INFINITY;
            }
            curvature = dot(&self.right, &self.vector) / square;
            scale(&mut self.vector, square.sqrt().recip());
        }
        let moves = [&nlp.sizes.variables[..], &self.vector];
        let [longest] = each_largest(moves, |[size, step]| [step.abs() / size]);
        let allowed = TANGENT * larger(1.0, longest);
        let is_tangent = (0..nlp.constraints()).all(|row| {
            matrices.jacobian.dot(row, &self.vector).abs() <= allowed * nlp.sizes.rows[row]
        });
        if is_tangent && curvature > 0.0 {
            curvature
        } else {
            f64::INFINITY
        }
    }
}
