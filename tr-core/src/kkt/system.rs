//! Assembling, factorising and solving.

use super::conjugate::Conjugate;
use super::factors::{DENSE_UP_TO, Factors, is_dense};
use super::refinement::{Magnitudes, Refinement};
use crate::BackEnd;
use crate::clock::{Clock, Stopwatch};
use crate::halt::Halt;
use crate::linear_algebra::vector::{all_finite, larger, multiply, reset};
use crate::linear_algebra::{Matrices, Sparse};

/// The range of the dual regularisation, which gives dependent rows a pivot.
pub(super) const LEAST_REGULARISATION: f64 = 1e-14;
const MOST_REGULARISATION: f64 = 1e-6;
/// Under this, the first static pivots of a large network can have a wrong sign.
const CAUTIOUS_REGULARISATION: f64 = 1e-11;

/// Under this regularisation, noise in a solve is put down to the lack of it.
const NOISY_UNDER: f64 = 1e-10;
/// Under this regularisation, so are wrong signs among the pivots of a convex system.
const WRONG_SIGNS_UNDER: f64 = 1e-8;
/// What keeps the noise of static pivots from carrying a convex program along a level ray.
const PROXIMAL: f64 = 1e-10;
/// The least static pivot.
const LEAST_PIVOT: f64 = 1e-12;

/// Unknowns are scaled further down, so that neither Σ nor δ exceeds this.
const LARGEST_DIAGONAL: f64 = 4.0;

/// The usual relative residual at which refinement ends.
const ACCURACY: f64 = 1e-8;
/// A solve that leaves this share of its right-hand side is inaccurate.
const INACCURATE: f64 = 1e-4;

/// What the entries of the system are small against.
#[derive(Clone, Copy)]
pub(crate) struct Units<'a> {
    pub variables: &'a [f64],
    pub rows: &'a [f64],
    pub objective: f64,
}

/// What the signs of the pivots say of `H + Σ` along the rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Inertia {
    Convex,
    Indefinite,
}

/// The factors are too poor for refinement to mend.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Inaccurate;

#[derive(Debug, Default)]
pub(crate) struct System {
    /// Σ, for each variable, and δ, for each row; to be set before factorising.
    pub diagonal: Vec<f64>,
    pub dual_regularisation: Vec<f64>,
    pub factorisations: usize,
    pub stopwatch: Stopwatch,
    pub clock: Clock,
    /// Once found, it stands in for the factors of a system without rows.
    pub conjugate: Conjugate,
    factors: Factors,
    refinement: Refinement,
    /// Whether a solve needed refinement for its first digits, which an unrefined one then lacks.
    is_noisy: bool,
    /// The scaled system without slacks: its right-hand side and its solution.
    right: Vec<f64>,
    solution: Vec<f64>,
}

impl System {
    /// Chooses the back end and sets up all storage. A sparse analysis that still fits is kept.
    pub fn prepare(&mut self, matrices: &Matrices, back_end: BackEnd) -> Result<(), Halt> {
        let (order, factors) = (matrices.primary + matrices.rows(), &mut self.factors);
        if is_dense(matrices, back_end)? {
            factors.sparse = None;
            factors.pivoting.prepare(matrices);
        } else if !factors
            .sparse
            .as_ref()
            .is_some_and(|sparse| sparse.fits(matrices))
        {
            factors.sparse = None;
            let sparse = self
                .stopwatch
                .time(|| Sparse::analyse(matrices, self.clock))?;
            factors.sparse = Some(Box::new(sparse));
        }
        factors.has_fixed = false;
        (factors.regularisation, factors.least_pivot) = (LEAST_REGULARISATION, LEAST_PIVOT);
        (self.is_noisy, self.refinement.accuracy) = (false, ACCURACY);
        reset(&mut self.diagonal, matrices.variables(), 0.0);
        reset(&mut self.dual_regularisation, matrices.rows(), 0.0);
        reset(&mut factors.scales, order, 1.0);
        reset(&mut factors.diagonal, order, 0.0);
        if matrices.rows() > 0 {
            for list in [&mut factors.unscaled, &mut self.right, &mut self.solution] {
                reset(list, order, 0.0);
            }
            self.refinement.prepare(order);
        }
        Ok(())
    }

    /// Frees what tells whether a later problem has the same pattern.
    pub fn forget_pattern(&mut self) {
        if let Some(sparse) = &mut self.factors.sparse {
            sparse.forget_pattern();
        }
    }

    /// Lets a small system, once prepared, go without pivoting wherever that keeps enough digits.
    pub fn prefer_fixed_order(&mut self, matrices: &Matrices, is_bounded: impl Fn(usize) -> bool) {
        if self.is_small() && !self.factors.scales.is_empty() {
            self.factors.fixed.analyse(matrices, is_bounded);
            self.factors.has_fixed = true;
        }
    }

    /// Factorises with the Hessian. Only after [`Inertia::Convex`] may the system be solved.
    #[inline]
    pub fn factorise(&mut self, matrices: &Matrices, units: Units<'_>) -> Result<Inertia, Halt> {
        self.condense(matrices, units, true);
        self.factors.least_pivot = larger(self.factors.least_pivot, LEAST_PIVOT);
        loop {
            // Only dependent rows can leave fewer negative pivots than rows.
            let count = self.count_negative(matrices, true)?;
            match count {
                Some(negative) if negative == matrices.rows() => return Ok(Inertia::Convex),
                Some(negative) if negative < matrices.rows() && self.regularise() => {}
                None if self.factors.sparse.is_some()
                    && matrices.rows() > 0
                    && self.regularise() => {}
                _ => return Ok(Inertia::Indefinite),
            }
        }
    }

    /// Factorises a system that is known to be convex, so that wrong signs are only rounding.
    pub fn factorise_convex(
        &mut self,
        matrices: &Matrices,
        units: Units<'_>,
        with_hessian: bool,
    ) -> Result<(), Halt> {
        self.condense(matrices, units, with_hessian);
        if with_hessian
            && self.factors.sparse.is_some()
            && matrices.rows() > 0
            && self.refinement.accuracy > PROXIMAL
        {
            let diagonal = &mut self.factors.diagonal[..matrices.primary];
            diagonal.iter_mut().for_each(|entry| *entry += PROXIMAL);
        }
        self.factors.least_pivot = self.factors.regularisation;
        loop {
            let may_mend = with_hessian
                && matrices.rows() > 0
                && self.factors.regularisation < WRONG_SIGNS_UNDER;
            match self.count_negative(matrices, false)? {
                Some(negative) if negative == matrices.rows() || !may_mend => return Ok(()),
                _ if self.regularise() => {}
                _ => return Err(Halt::Stalled),
            }
        }
    }

    /// Makes the next factors more stable and less exact. Says whether there was room for that.
    pub fn regularise(&mut self) -> bool {
        let factors = &mut self.factors;
        if factors.regularisation >= MOST_REGULARISATION {
            return false;
        }
        factors.regularisation *= 100.0;
        factors.least_pivot = larger(factors.least_pivot, factors.regularisation);
        true
    }

    /// Begins with static pivots whose signs can be believed. Later steps relax them.
    pub fn begin_cautiously(&mut self) {
        if self.factors.sparse.is_some() {
            self.factors.regularisation = CAUTIOUS_REGULARISATION;
        }
    }

    /// Takes back some regularisation, for a system that may no longer need it.
    #[inline]
    pub fn relax(&mut self) {
        if std::mem::take(&mut self.is_noisy) && self.factors.regularisation < NOISY_UNDER {
            self.regularise();
            return;
        }
        let factors = &mut self.factors;
        factors.regularisation = larger(LEAST_REGULARISATION, 0.3 * factors.regularisation);
        factors.least_pivot = larger(LEAST_PIVOT, factors.regularisation);
    }

    #[inline]
    fn condense(&mut self, matrices: &Matrices, units: Units<'_>, with_hessian: bool) {
        let (primary, factors) = (matrices.primary, &mut self.factors);
        self.conjugate.forget();
        factors.with_hessian = with_hessian;
        factors.diagonal[..primary].copy_from_slice(&self.diagonal[..primary]);
        if matrices.rows() == 0 {
            return;
        }
        let (root, (scales, row_scales)) =
            (units.objective.sqrt(), factors.scales.split_at_mut(primary));
        let inverse_root = root.recip();
        for (scale, size) in scales.iter_mut().zip(units.variables) {
            *scale = size * inverse_root;
        }
        let row_diagonal = &mut factors.diagonal[primary..];
        for (((scale, size), diagonal), dual_regularisation) in row_scales
            .iter_mut()
            .zip(units.rows)
            .zip(&mut *row_diagonal)
            .zip(&self.dual_regularisation)
        {
            (*scale, *diagonal) = (root / size, -dual_regularisation);
        }
        for (slack, &row) in self.diagonal[primary..]
            .iter_mut()
            .zip(&matrices.slack_rows)
        {
            *slack = larger(1e-100, *slack);
            row_diagonal[row as usize] -= slack.recip();
        }
        for (diagonal, scale) in factors.diagonal.iter_mut().zip(&mut factors.scales) {
            *diagonal *= *scale * *scale;
            // A variable at a bound, or a row far from its limits, would drown the other residuals.
            if diagonal.abs() > LARGEST_DIAGONAL {
                *scale *= (LARGEST_DIAGONAL / diagonal.abs()).sqrt();
                *diagonal = LARGEST_DIAGONAL.copysign(*diagonal);
            }
        }
    }

    /// Nothing stands for a breakdown, and in the dense back end for any wrong count.
    #[inline]
    fn count_negative(
        &mut self,
        matrices: &Matrices,
        needs_convex: bool,
    ) -> Result<Option<usize>, Halt> {
        // A small system takes too little time to be worth a look at the clock.
        let (is_timed, factors) = (!self.is_small(), &mut self.factors);
        let seconds = factors.sparse.as_ref().map_or(0.0, |sparse| sparse.seconds);
        if is_timed && !self.clock.allows(seconds) {
            return Err(Halt::TimeLimit);
        }
        self.factorisations += 1;
        Ok(self
            .stopwatch
            .time(|| factors.factorise(matrices, needs_convex)))
    }

    /// Sets the relative residual at which refinement ends.
    pub fn set_accuracy(&mut self, accuracy: f64) {
        self.refinement.accuracy = accuracy;
    }

    #[inline]
    pub fn is_small(&self) -> bool {
        self.factors.sparse.is_none() && self.factors.scales.len() <= DENSE_UP_TO
    }

    /// How many rows the last convex factorisation found to depend on the others.
    pub fn dependent_rows(&mut self) -> usize {
        self.factors.routine().dependent_rows()
    }

    /// Solves with the factors alone. Both vectors hold the variables, then the rows.
    pub fn solve_roughly(&mut self, matrices: &Matrices, right: &[f64], out: &mut [f64]) {
        if self.conjugate.is_found() {
            return self.conjugate.solve(right, out);
        }
        if matrices.rows() == 0 {
            out.copy_from_slice(right);
            return self.factors.routine().substitute(out);
        }
        self.reduce(matrices, right);
        std::mem::swap(&mut self.right, &mut self.solution);
        self.factors.routine().substitute(&mut self.solution);
        self.expand(matrices, right, out);
    }

    /// Solves, and refines. An inaccurate solution is written all the same.
    pub fn solve(
        &mut self,
        matrices: &Matrices,
        right: &[f64],
        out: &mut [f64],
    ) -> Result<(), Inaccurate> {
        let mut is_accurate = true;
        if matrices.rows() == 0 {
            self.solve_roughly(matrices, right, out);
        } else {
            self.reduce(matrices, right);
            let operator = &mut (&mut self.factors, matrices);
            let Magnitudes {
                right: whole,
                solution,
                first_residual: rough,
                residual: left,
            } = self
                .refinement
                .solve(operator, &self.right, &mut self.solution);
            // What the regularisation leaves of a singular system is no fault of the factors.
            let excused = self.factors.least_pivot * solution;
            is_accurate = left <= larger(INACCURATE * whole, 10.0 * excused);
            // Refinement from static pivots this poor fills the null space with rounding.
            if self.factors.sparse.is_some() && self.factors.regularisation < NOISY_UNDER {
                is_accurate &= rough <= whole && left <= 1e-2 * whole;
            }
            self.is_noisy |= rough > 1e-3 * whole && rough > 1e3 * excused;
            self.expand(matrices, right, out);
        }
        if is_accurate && all_finite(out) {
            Ok(())
        } else {
            Err(Inaccurate)
        }
    }

    fn reduce(&mut self, matrices: &Matrices, right: &[f64]) {
        let (primary, variables) = (matrices.primary, matrices.variables());
        let (scales, row_scales) = self.factors.scales.split_at(primary);
        multiply(&mut self.right, scales, right);
        multiply(&mut self.right[primary..], row_scales, &right[variables..]);
        for (slack, &row) in (primary..).zip(&matrices.slack_rows) {
            let row = row as usize;
            self.right[primary + row] += right[slack] / self.diagonal[slack] * row_scales[row];
        }
    }

    fn expand(&self, matrices: &Matrices, right: &[f64], out: &mut [f64]) {
        let (primary, variables) = (matrices.primary, matrices.variables());
        let (scales, row_scales) = self.factors.scales.split_at(primary);
        multiply(out, scales, &self.solution);
        multiply(&mut out[variables..], row_scales, &self.solution[primary..]);
        for (slack, &row) in (primary..).zip(&matrices.slack_rows) {
            let row = row as usize;
            let (scale, dual) = (row_scales[row], out[variables + row]);
            // Of the two equations that give the slack, use the one that cancels less.
            out[slack] = if scale * scale > self.diagonal[slack] {
                let moved: f64 = matrices.primary_row(row).map(|(j, a)| a * out[j]).sum();
                moved - right[variables + row] - self.dual_regularisation[row] * dual
            } else {
                (right[slack] + dual) / self.diagonal[slack]
            };
        }
    }
}
