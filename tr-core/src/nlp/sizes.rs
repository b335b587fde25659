//! The size of each variable and row: the unit in which steps and errors are measured.

use super::StandardForm;
use crate::kkt::Units;
use crate::linear_algebra::vector::{larger, reset, smaller};

/// A row's unit changes once its size has, by this factor.
const OUTGROWN: f64 = 100.0;

/// A row whose gradient fades keeps this share of its unit as its size.
const FADED_ROW: f64 = 1e-6;

/// So many variables are taken to come in families, whose sizes tell of each other.
pub(super) const MANY: usize = 20;

#[derive(Debug, Default)]
pub(crate) struct Sizes {
    pub variables: Vec<f64>,
    /// For each row, the largest change that one variable makes over its size, and Σ|aⱼxⱼ|.
    pub rows: Vec<f64>,
    pub row_terms: Vec<f64>,
    /// What the violation of each row is measured in. It changes seldom.
    pub row_units: Vec<f64>,
    /// Counts those changes, across which violations cannot be compared.
    pub renewals: usize,
    /// The units and the sizes of the rows at the start.
    pub first_row_units: Vec<f64>,
    first_rows: Vec<f64>,
    /// The least size that each of the problem's variables had in the solves that a warm one follows.
    pub(super) earlier: Vec<f64>,
    /// The size of each variable's start.
    pub(super) given: Vec<f64>,
    /// The size that each variable does not fall below.
    pub least: Vec<f64>,
    /// The distance over which each variable changes some function by that function's own size.
    pub effect: Vec<f64>,
}

impl Sizes {
    pub fn prepare(&mut self, form: &StandardForm) {
        for list in [
            &mut self.variables,
            &mut self.given,
            &mut self.least,
            &mut self.effect,
        ] {
            reset(list, form.variable_count(), 0.0);
        }
        for list in [&mut self.rows, &mut self.row_terms, &mut self.row_units] {
            reset(list, form.rows.len(), 1.0);
        }
    }

    /// Keeps the least sizes, so that none shrinks in a warm solve.
    pub fn remember(&mut self, form: &StandardForm) {
        if form.is_solved_once {
            return;
        }
        self.earlier.resize(form.place_of_variable.len(), 0.0);
        for (&index, &least) in form.variables[..form.visible].iter().zip(&self.least) {
            self.earlier[index as usize] = least;
        }
    }

    pub fn forget_earlier(&mut self) {
        self.earlier.clear();
    }

    pub fn units(&self, objective: f64) -> Units<'_> {
        Units {
            variables: &self.variables,
            rows: &self.rows,
            objective,
        }
    }

    /// Measures the sizes at `x`, where the Jacobian must be.
    pub fn follow(&mut self, form: &StandardForm, x: &[f64]) {
        let growth = self.common_growth(&x[..form.visible]);
        let limits = form.lower.iter().zip(&form.upper);
        for (((size, least), x), (lower, upper)) in self
            .variables
            .iter_mut()
            .zip(&self.least)
            .zip(x)
            .zip(limits)
        {
            *size = smaller(larger(growth * least, x.abs()), upper - lower);
        }
        // A variable that stands for a sum must not hold back the variables in that sum.
        for (row, own, coefficient) in form.sums() {
            let others = form.matrices.jacobian.row(row).filter(|&(j, _)| j != own);
            let squares = others
                .map(|(j, a)| (a * self.variables[j]).powi(2))
                .sum::<f64>();
            self.variables[own] = larger(1e-100, squares.sqrt() / coefficient.abs());
        }
        let (variables, rows) = (
            &self.variables[..x.len()],
            form.matrices.jacobian.each_without_slack(),
        );
        let results = self.rows.iter_mut().zip(&mut self.row_terms);
        for (index, ((columns, values), (result, unit))) in
            rows.zip(results.zip(&self.row_units)).enumerate()
        {
            let (mut size, mut terms) = (FADED_ROW * unit, 0.0);
            if index < form.linear_rows {
                size = 1e-150;
            }
            for (&j, a) in columns.iter().zip(values) {
                size = larger(size, a.abs() * variables[j as usize]);
                terms += a.abs() * x[j as usize].abs();
            }
            (*result.0, *result.1) = (size, terms);
        }
        for (slack, &row) in (form.matrices.primary..).zip(&form.matrices.slack_rows) {
            let size = larger(self.rows[row as usize], self.row_units[row as usize]);
            let size = larger(size, x[slack].abs());
            self.variables[slack] = smaller(size, form.upper[slack] - form.lower[slack]);
        }
    }

    /// The geometric mean of how far the variables have outgrown their least sizes. Those that
    /// pass through zero in a large model keep up with the others by it.
    fn common_growth(&self, x: &[f64]) -> f64 {
        if x.len() < MANY {
            return 1.0;
        }
        let exponent = |value: f64| (value.abs().to_bits() >> 52) as i32;
        let doublings = x
            .iter()
            .zip(&self.least)
            .map(|(x, least)| (exponent(*x) - exponent(*least)).max(0) as u64);
        (doublings.sum::<u64>() as f64 / x.len() as f64).exp2()
    }

    /// Takes the sizes at hand as the units of the linear rows. The others are scaled to a unit of one.
    pub fn set_row_units(&mut self, first_nonlinear: usize) {
        self.row_units[..first_nonlinear].copy_from_slice(&self.rows[..first_nonlinear]);
        self.row_units[first_nonlinear..].fill(1.0);
        self.first_row_units.clone_from(&self.row_units);
        self.first_rows.clear();
        self.first_rows.extend(
            self.rows
                .iter()
                .zip(&self.row_units)
                .map(|(&size, &unit)| larger(size, unit)),
        );
    }

    /// Lets each row's unit follow a large change in its size, and says whether there was one.
    #[inline]
    pub fn renew_row_units(&mut self, form: &StandardForm) -> bool {
        let mut has_changed = false;
        let firsts = self.first_row_units.iter().zip(&self.first_rows);
        for (((unit, &size), (&first, first_size)), row) in self
            .row_units
            .iter_mut()
            .zip(&self.rows)
            .zip(firsts)
            .zip(&form.rows)
        {
            let wanted = larger(smaller(first, row.scale), size * first / first_size);
            if wanted > OUTGROWN * *unit || OUTGROWN * wanted < *unit {
                (*unit, has_changed) = (wanted, true);
            }
        }
        self.renewals = self.renewals.wrapping_add(usize::from(has_changed));
        has_changed
    }
}
