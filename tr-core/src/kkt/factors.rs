//! The scaled system in the hands of one back end, and the choice between the two.

use super::refinement::Operator;
use super::system::LEAST_REGULARISATION;
use crate::linear_algebra::vector::{larger, multiply};
use crate::linear_algebra::{Dense, Fixed, LARGEST_FIXED, Matrices, Sparse, Verdict};
use crate::{BackEnd, Error, Status};

/// Up to this order the dense back end is the faster one; and for a system that is a quarter full.
pub(super) const DENSE_UP_TO: usize = LARGEST_FIXED;
const FULL_DENSE_UP_TO: usize = 300;
const LARGEST_DENSE: usize = 10_000;

/// The scaled system without slacks, and its factors.
#[derive(Debug, Default)]
pub(super) struct Factors {
    pub dense: Dense,
    pub fixed: Fixed,
    /// Which of those two have been prepared for the system at hand.
    pub has_dense: bool,
    pub has_fixed: bool,
    /// Present if the factors at hand are in the fixed order.
    pub rounding: Option<f64>,
    pub sparse: Option<Box<Sparse>>,
    pub with_hessian: bool,
    /// For the primary variables, then the rows.
    pub scales: Vec<f64>,
    pub diagonal: Vec<f64>,
    pub unscaled: Vec<f64>,
    pub regularisation: f64,
    pub least_pivot: f64,
}

impl Factors {
    #[inline(always)]
    pub fn factorise(&mut self, matrices: &Matrices) -> Option<usize> {
        let rows = matrices.rows();
        self.rounding = None;
        // Regularisation is raised when factors have proved inaccurate.
        if self.has_fixed && (rows == 0 || self.regularisation <= LEAST_REGULARISATION) {
            let scaling = (self.with_hessian, &self.scales[..]);
            match self.fixed.factorise(matrices, scaling, &self.diagonal) {
                Verdict::Convex { rounding } => {
                    self.rounding = Some(rounding);
                    return Some(rows);
                }
                Verdict::Indefinite => {
                    self.rounding = Some(f64::INFINITY);
                    return None;
                }
                Verdict::NeedsPivoting => {}
            }
        }
        self.factorise_in_general(matrices)
    }

    #[inline(never)]
    fn factorise_in_general(&mut self, matrices: &Matrices) -> Option<usize> {
        let (primary, rows, diagonal) = (matrices.primary, matrices.rows(), &self.diagonal);
        let (regularisation, scaling) =
            (self.regularisation, (self.with_hessian, &self.scales[..]));
        if let Some(sparse) = &mut self.sparse {
            if rows == 0 {
                return sparse.factorise(matrices, scaling, |k| diagonal[k], 0.0);
            }
            let pivots = [
                regularisation,
                -larger(regularisation, sparse.least_row_pivot),
            ];
            let regularised = |k: usize| diagonal[k] + pivots[usize::from(k >= primary)];
            return sparse.factorise(matrices, scaling, regularised, self.least_pivot);
        }
        if !std::mem::replace(&mut self.has_dense, true) {
            let weigh = |weights: &mut [usize]| weigh_by_degree(matrices, weights);
            self.dense.prepare(primary + rows, matrices.places(), weigh);
        }
        let assemble =
            |slots: &[u32], entries: &mut [f64]| matrices.assemble(scaling, slots, entries);
        let is_convex = self
            .dense
            .factorise(rows, regularisation, diagonal, assemble);
        is_convex.then_some(rows)
    }

    #[inline]
    pub fn substitute(&mut self, x: &mut [f64]) {
        match &mut self.sparse {
            Some(sparse) => sparse.solve(x),
            None if self.rounding.is_some() => self.fixed.solve(x),
            None => self.dense.solve(x),
        }
    }
}

impl Operator for (&mut Factors, &Matrices) {
    fn precondition(&mut self, x: &mut [f64]) {
        self.0.substitute(x);
    }

    fn rounding(&self) -> Option<f64> {
        self.0.rounding
    }

    fn apply(&mut self, x: &[f64], out: &mut [f64]) {
        let (factors, matrices) = (&mut *self.0, self.1);
        multiply(&mut factors.unscaled, &factors.scales, x);
        let (step, duals) = factors.unscaled.split_at(matrices.primary);
        let (top, bottom) = out.split_at_mut(matrices.primary);
        top.fill(0.0);
        if factors.with_hessian {
            matrices.add_hessian_product(1.0, step, top);
        }
        for (row, (bottom, dual)) in bottom.iter_mut().zip(duals).enumerate() {
            let mut sum = 0.0;
            for (j, value) in matrices.primary_row(row) {
                top[j] += value * dual;
                sum += value * step[j];
            }
            *bottom = sum;
        }
        for (((out, scale), diagonal), x) in out
            .iter_mut()
            .zip(&factors.scales)
            .zip(&factors.diagonal)
            .zip(x)
        {
            *out = *out * scale + diagonal * x;
        }
    }
}

pub(super) fn is_dense(matrices: &Matrices, back_end: BackEnd) -> Result<bool, Error> {
    let order = matrices.primary + matrices.rows();
    let entries = matrices.hessian_places.len() + matrices.jacobian.columns.len();
    match back_end {
        BackEnd::Automatic => {
            Ok(order <= DENSE_UP_TO || (order <= FULL_DENSE_UP_TO && 8 * entries >= order * order))
        }
        BackEnd::Sparse => Ok(order == 0),
        BackEnd::Dense if order <= LARGEST_DENSE => Ok(true),
        BackEnd::Dense => Err(Error::new(
            Status::InvalidOptions,
            format!(
                "the dense back end takes up to {LARGEST_DENSE} variables and rows, and the model \
                 has {order}; leave the choice automatic"
            ),
        )),
    }
}

/// Unknowns with few neighbours cause little fill. An equality has no pivot until its variables
/// have gone, so it comes last.
fn weigh_by_degree(matrices: &Matrices, weights: &mut [usize]) {
    for (i, j, _) in matrices.hessian().filter(|(i, j, _)| i != j) {
        weights[i] += 1;
        weights[j] += 1;
    }
    for row in 0..matrices.rows() {
        let mut degree = 0;
        for (j, _) in matrices.primary_row(row) {
            weights[j] += 1;
            degree += 1;
        }
        let has_slack = degree < matrices.jacobian.span(row).len();
        weights[matrices.primary + row] = if has_slack { degree } else { usize::MAX };
    }
}
