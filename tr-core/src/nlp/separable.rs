//! The parameters that enter a fit linearly, and their best values for the others: the variable
//! projection of Golub and Pereyra (1973).
//!
//! An amplitude can be wrong by any factor, and ties the other parameters into a curved valley. Once
//! it is solved for at each point, neither matters. A divisor is the same, since its reciprocal is
//! an amplitude.

use super::{ABSENT, Nlp, Point};
use crate::linear_algebra::Dense;
use crate::linear_algebra::vector::reset;

/// Fits with more variables are left alone: their linear ones would need a sparse solve.
const MOST_VARIABLES: usize = 64;
/// The share of the Gauss-Newton matrix by which rounding can set the Hessian apart from it.
const ROUNDING: f64 = 1e-13;
/// A divisor this many times larger stands for a reciprocal of zero.
const VAST: f64 = 1e40;

#[derive(Debug, Default)]
pub(crate) struct Separable {
    /// The linear parameters, and each variable's place among them.
    linear: Vec<usize>,
    places: Vec<u32>,
    gauss_newton: Vec<f64>,
    diagonal: Vec<f64>,
    /// For each pair of variables, whether the residuals are curved in it.
    is_curved: Vec<bool>,
    is_divisor: Vec<bool>,
    factors: Dense,
    step: Vec<f64>,
    nearby: Point,
}

impl Separable {
    pub fn forget(&mut self) {
        self.linear.clear();
    }

    /// Finds parameters in which the residuals have no curvature at `point`, where the Hessian must
    /// be. One that only looks so costs evaluations, and changes nothing.
    pub fn find(&mut self, nlp: &mut Nlp<'_>, point: &Point) {
        let count = nlp.form.variable_count();
        self.linear.clear();
        if !(nlp.has_gauss_newton()
            && nlp.form.rows.is_empty()
            && count <= MOST_VARIABLES
            && self.evaluate_gauss_newton(nlp, &point.x))
        {
            return;
        }
        let entries = || nlp.form.matrices.hessian().zip(&self.gauss_newton);
        reset(&mut self.diagonal, count, 0.0);
        for ((i, _, _), value) in entries().filter(|((i, j, _), _)| i == j) {
            self.diagonal[i] += value;
        }
        reset(&mut self.is_curved, count * count, false);
        reset(&mut self.is_divisor, count, false);
        for ((i, j, exact), value) in entries() {
            let rounding = ROUNDING * self.diagonal[i].sqrt() * self.diagonal[j].sqrt();
            if (exact - value).abs() > rounding {
                // The second derivative of 1/x is −2/x times the first.
                let of_divisor = -2.0 * point.gradient[i] / point.x[i];
                let miss = (exact - value - of_divisor).abs();
                match i == j && miss < rounding + ROUNDING * of_divisor.abs() {
                    true => self.is_divisor[i] = true,
                    false => self.is_curved[i * count + j] = true,
                }
            }
        }
        reset(&mut self.places, count, ABSENT);
        for i in (0..count).filter(|&i| self.diagonal[i] > 0.0) {
            if !self
                .linear
                .iter()
                .chain([&i])
                .any(|&j| self.is_curved[i * count + j])
            {
                self.places[i] = self.linear.len() as u32;
                self.linear.push(i);
            }
        }
        if self.linear.len() == count {
            self.linear.clear();
        }
        if self.linear.is_empty() {
            return;
        }
        let places = nlp
            .form
            .matrices
            .hessian_places
            .iter()
            .map(|place| place.map(|j| self.places[j as usize]));
        self.factors.prepare(
            self.linear.len(),
            places.filter(|place| !place.contains(&ABSENT)),
            |_| {},
        );
        self.nearby.prepare(nlp.form);
    }

    /// The start with its best linear parameters, by the matrix that [`find`](Self::find) left. It costs
    /// no evaluation, but cancellation leaves few digits of a parameter that shrinks much.
    pub fn foresee(&mut self, nlp: &Nlp<'_>, start: &Point) -> Option<&[f64]> {
        if self.linear.is_empty() {
            return None;
        }
        let mut nearby = std::mem::take(&mut self.nearby);
        nearby.x.copy_from_slice(&start.x);
        nearby.gradient.copy_from_slice(&start.gradient);
        let has_step = self.step_from(nlp, &mut nearby);
        self.nearby = nearby;
        has_step.then_some(&self.nearby.x)
    }

    /// Gives the linear parameters of `point` their best values and evaluates it, if `will_do` takes
    /// that over the point as it is. The Hessian stays as it was.
    pub fn project(
        &mut self,
        nlp: &mut Nlp<'_>,
        point: &mut Point,
        will_do: impl FnOnce(&Point, &Point) -> bool,
    ) -> bool {
        if self.linear.is_empty() {
            return false;
        }
        let mut nearby = std::mem::take(&mut self.nearby);
        nearby.x.copy_from_slice(&point.x);
        let is_better =
            self.solve(nlp, &mut nearby) && nlp.evaluate(&mut nearby) && will_do(point, &nearby);
        if is_better {
            std::mem::swap(point, &mut nearby);
            // Such a parameter has no size but its value.
            for &j in self.linear.iter().filter(|&&j| point.x[j] != 0.0) {
                nlp.sizes.least[j] = nlp.sizes.least[j].min(point.x[j].abs());
            }
        }
        self.nearby = nearby;
        is_better
    }

    /// One Newton step from zero, so that nothing cancels however small the solution is.
    fn solve(&mut self, nlp: &mut Nlp<'_>, point: &mut Point) -> bool {
        for &j in &self.linear {
            let origin = if self.is_divisor[j] {
                VAST * point.x[j]
            } else {
                0.0
            };
            point.x[j] = origin.clamp(nlp.form.lower[j], nlp.form.upper[j]);
        }
        nlp.visit(point) && self.evaluate_gauss_newton(nlp, &point.x) && self.step_from(nlp, point)
    }

    /// Takes Newton's step in the linear parameters, and says whether it ends inside the bounds.
    fn step_from(&mut self, nlp: &Nlp<'_>, point: &mut Point) -> bool {
        let (places, matrices) = (&self.places, &nlp.form.matrices);
        let entries = matrices.hessian_places.iter().zip(&self.gauss_newton);
        let entries =
            entries.filter(|(place, _)| place.iter().all(|&j| places[j as usize] != ABSENT));
        reset(&mut self.diagonal, self.linear.len(), 0.0);
        for ([j, _], value) in entries.clone().filter(|([i, j], _)| i == j) {
            self.diagonal[places[*j as usize] as usize] += 0.1 * ROUNDING * value;
        }
        let assemble = |slots: &[u32], matrix: &mut [f64]| {
            entries
                .zip(slots)
                .for_each(|((_, value), &slot)| matrix[slot as usize] += value);
        };
        if !self.factors.factorise(0, 0.0, &self.diagonal, assemble) {
            return false;
        }
        self.step.clear();
        self.step
            .extend(self.linear.iter().map(|&j| -point.gradient[j]));
        self.factors.solve(&mut self.step);
        self.linear.iter().zip(&self.step).all(|(&j, step)| {
            match self.is_divisor[j] {
                true => point.x[j] /= 1.0 - step / point.x[j],
                false => point.x[j] += step,
            }
            nlp.form.gap(j, point.x[j]) > 0.0
        })
    }

    fn evaluate_gauss_newton(&mut self, nlp: &mut Nlp<'_>, x: &[f64]) -> bool {
        reset(
            &mut self.gauss_newton,
            nlp.form.matrices.hessian_values.len(),
            0.0,
        );
        nlp.form.scatter(x, &mut nlp.evaluator.point);
        std::mem::swap(
            &mut self.gauss_newton,
            &mut nlp.form.matrices.hessian_values,
        );
        let is_finite = nlp.evaluator.hessian(
            nlp.problem,
            nlp.structure,
            nlp.form,
            (nlp.weight, &[]),
            true,
        );
        std::mem::swap(
            &mut self.gauss_newton,
            &mut nlp.form.matrices.hessian_values,
        );
        is_finite
    }
}
