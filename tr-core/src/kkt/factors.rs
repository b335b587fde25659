//! The scaled system in the hands of one routine, and the choice between them.

use super::refinement::Operator;
use super::routines::{Pivoting, Pivots, Routine, Scaled};
use super::system::LEAST_REGULARISATION;
use crate::linear_algebra::vector::multiply;
use crate::linear_algebra::{Fixed, LARGEST_FIXED, Matrices, Sparse};
use crate::{BackEnd, Error, Status};

/// Up to this order the dense back end is the faster one; and for a system that is a quarter full.
pub(super) const DENSE_UP_TO: usize = LARGEST_FIXED;
const FULL_DENSE_UP_TO: usize = 300;
const LARGEST_DENSE: usize = 10_000;

/// The scaled system without slacks, and its factors.
#[derive(Debug, Default)]
pub(super) struct Factors {
    pub sparse: Option<Box<Sparse>>,
    pub pivoting: Pivoting,
    pub fixed: Fixed,
    /// Whether the fixed order has been analysed, and whether the factors at hand are in it.
    pub has_fixed: bool,
    is_fixed: bool,
    rounding: Option<f64>,
    pub with_hessian: bool,
    /// For the primary variables, then the rows.
    pub scales: Vec<f64>,
    pub diagonal: Vec<f64>,
    pub unscaled: Vec<f64>,
    pub regularisation: f64,
    pub least_pivot: f64,
}

impl Factors {
    /// Returns the number of negative pivots, unless they are wrong.
    #[inline(always)]
    pub fn factorise(&mut self, matrices: &Matrices, needs_convex: bool) -> Option<usize> {
        let system = Scaled {
            matrices,
            scaling: (self.with_hessian, &self.scales),
            diagonal: &self.diagonal,
            regularisation: self.regularisation,
            least_pivot: self.least_pivot,
            needs_convex,
        };
        // Regularisation is raised when factors have proved inaccurate.
        let may_fix =
            self.has_fixed && (matrices.rows() == 0 || self.regularisation <= LEAST_REGULARISATION);
        let mut pivots = if may_fix {
            Routine::factorise(&mut self.fixed, system)
        } else {
            Pivots::Doubtful
        };
        self.is_fixed = pivots != Pivots::Doubtful;
        if !self.is_fixed {
            pivots = match &mut self.sparse {
                Some(sparse) => Routine::factorise(&mut **sparse, system),
                None => self.pivoting.factorise(system),
            };
        }
        let Pivots::Negative { count, rounding } = pivots else {
            return None;
        };
        self.rounding = rounding;
        Some(count)
    }

    /// The routine that holds the factors at hand.
    #[inline]
    pub fn routine(&mut self) -> &mut dyn Routine {
        match &mut self.sparse {
            Some(sparse) => &mut **sparse,
            None if self.is_fixed => &mut self.fixed,
            None => &mut self.pivoting,
        }
    }
}

impl Operator for (&mut Factors, &Matrices) {
    fn precondition(&mut self, x: &mut [f64]) {
        self.0.routine().substitute(x);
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
        let rows = matrices.jacobian.each_without_slack();
        for ((columns, values), (bottom, dual)) in rows.zip(bottom.iter_mut().zip(duals)) {
            let mut sum = 0.0;
            for (&j, value) in columns.iter().zip(values) {
                top[j as usize] += value * dual;
                sum += value * step[j as usize];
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
