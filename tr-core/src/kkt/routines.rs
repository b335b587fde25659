//! The routines for LDLᵀ, behind one interface.

use crate::linear_algebra::vector::larger;
use crate::linear_algebra::{Dense, Fixed, Matrices, Sparse, Verdict};

/// The system without slacks, scaled on both sides, plus a diagonal.
#[derive(Clone, Copy)]
pub(super) struct Scaled<'a> {
    pub matrices: &'a Matrices,
    /// Whether the Hessian is part of it, and the scale of each unknown.
    pub scaling: (bool, &'a [f64]),
    pub diagonal: &'a [f64],
    /// What a routine may add for its own stability, and the least pivot that it should leave.
    pub regularisation: f64,
    pub least_pivot: f64,
    /// Whether factors with a wrong sign are of no use.
    pub needs_convex: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Pivots {
    /// So many are negative. A solution of size one leaves at most `rounding`, if that is known.
    Negative { count: usize, rounding: Option<f64> },
    /// The routine broke down, or gave up at a sign that a convex system does not have.
    Wrong,
    /// Rounding may have decided one, so a routine that pivots must take over.
    Doubtful,
}

pub(super) trait Routine {
    fn factorise(&mut self, system: Scaled<'_>) -> Pivots;

    /// Replaces `x` by the inverse times `x`.
    fn substitute(&mut self, x: &mut [f64]);

    /// How many rows the factors show to depend on the others.
    fn dependent_rows(&self) -> usize;
}

impl Routine for Fixed {
    #[inline]
    fn factorise(&mut self, system: Scaled<'_>) -> Pivots {
        match Self::factorise(self, system.matrices, system.scaling, system.diagonal) {
            Verdict::Convex { rounding } => Pivots::Negative {
                count: system.matrices.rows(),
                rounding: Some(rounding),
            },
            Verdict::Indefinite => Pivots::Wrong,
            Verdict::NeedsPivoting => Pivots::Doubtful,
        }
    }

    fn substitute(&mut self, x: &mut [f64]) {
        self.solve(x);
    }

    fn dependent_rows(&self) -> usize {
        0
    }
}

/// The dense routine. Most small solves never need it, so it is laid out on first use.
#[derive(Debug, Default)]
pub(super) struct Pivoting {
    dense: Dense,
    is_laid_out: bool,
}

impl Pivoting {
    pub fn prepare(&mut self, matrices: &Matrices) {
        let entries = matrices.hessian_places.len() + matrices.jacobian.columns.len();
        self.dense
            .reserve(matrices.primary + matrices.rows(), entries);
        self.is_laid_out = false;
    }
}

impl Routine for Pivoting {
    #[inline(never)]
    fn factorise(&mut self, system: Scaled<'_>) -> Pivots {
        let (matrices, count) = (system.matrices, system.matrices.rows());
        if !std::mem::replace(&mut self.is_laid_out, true) {
            let weigh = |weights: &mut [usize]| weigh_by_degree(matrices, weights);
            self.dense
                .prepare(matrices.primary + count, matrices.places(), weigh);
        }
        let assemble =
            |slots: &[u32], entries: &mut [f64]| matrices.assemble(system.scaling, slots, entries);
        match self
            .dense
            .factorise(count, system.regularisation, system.diagonal, assemble)
        {
            true => Pivots::Negative {
                count,
                rounding: None,
            },
            false => Pivots::Wrong,
        }
    }

    fn substitute(&mut self, x: &mut [f64]) {
        self.dense.solve(x);
    }

    fn dependent_rows(&self) -> usize {
        self.dense.dependent_rows
    }
}

impl Routine for Sparse {
    fn factorise(&mut self, system: Scaled<'_>) -> Pivots {
        let Scaled {
            matrices,
            diagonal,
            regularisation,
            ..
        } = system;
        // Without rows, any order is stable for a convex system.
        let (added, least_pivot) = match matrices.rows() {
            0 => ([0.0; 2], 0.0),
            _ => (
                [
                    regularisation,
                    -larger(regularisation, self.least_row_pivot),
                ],
                system.least_pivot,
            ),
        };
        let regularised = |k: usize| diagonal[k] + added[usize::from(k >= matrices.primary)];
        let count = Self::factorise(
            self,
            matrices,
            system.scaling,
            regularised,
            (least_pivot, system.needs_convex),
        );
        count.map_or(Pivots::Wrong, |count| Pivots::Negative {
            count,
            rounding: None,
        })
    }

    fn substitute(&mut self, x: &mut [f64]) {
        self.solve(x);
    }

    fn dependent_rows(&self) -> usize {
        self.pivots_in(-1e-9..1e-9)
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
