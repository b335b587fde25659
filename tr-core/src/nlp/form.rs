//! The paper's form (1.1), with nonlinear rows added: min f, Ax = b, c(x) = 0, l < x < u.
//!
//! Fixed variables leave, inequalities gain a slack, and every row is scaled.

use super::bounds::Bound;
use crate::Structure;
use crate::linear_algebra::Matrices;
use crate::linear_algebra::vector::{larger, reset};

/// Marks what has no place in the standard form.
pub(crate) const ABSENT: u32 = u32::MAX;

/// The rows are the linear ones, then those that define a nonlinear auxiliary variable and so
/// always hold, then the nonlinear ones.
#[derive(Debug, Default)]
pub(crate) struct StandardForm {
    pub matrices: Matrices,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub bounds: Vec<Bound>,
    /// The problem's index of each primary variable, and the way back.
    pub variables: Vec<u32>,
    pub place_of_variable: Vec<u32>,
    pub rows: Vec<Row>,
    pub linear_rows: usize,
    pub first_nonlinear_row: usize,
    /// The primary variables before the auxiliary ones.
    pub visible: usize,
    pub has_dense_hessian: bool,
    /// Whether no solve follows that must do without allocating.
    pub is_solved_once: bool,
    /// The slot in the Jacobian of each value that the problem gives, and its row.
    pub(super) jacobian_slots: Vec<[u32; 2]>,
    /// The row, the variable and its slot in the Jacobian, of each auxiliary variable.
    sums: Vec<(usize, usize, usize)>,
    /// The slot of each variable in the row being built.
    slot_in_row: Vec<u32>,
}

/// The row's residual is `scale · (value − slack) − target`, where `value` leaves out what fixed
/// variables add to a linear row.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Row {
    /// The index among all the problem's rows.
    pub source: u32,
    /// The index among the problem's nonlinear rows.
    pub nonlinear_source: u32,
    pub slack: u32,
    pub scale: f64,
    pub target: f64,
    /// The scaled size of a limit that is only what rounding left of a zero.
    pub noise: f64,
}

impl Row {
    /// What the scaled value of the row should equal.
    pub fn aim(&self, x: &[f64]) -> f64 {
        if self.slack == ABSENT {
            self.target
        } else {
            x[self.slack as usize]
        }
    }
}

impl StandardForm {
    /// Linear rows without a free variable are left out, so the presolve must have checked them.
    pub fn build(&mut self, structure: &Structure) {
        self.place_variables(structure);
        self.matrices.jacobian.clear();
        self.matrices.jacobian.reserve_like(&structure.rows);
        self.matrices.slack_rows.clear();
        self.rows.clear();
        self.rows.reserve(structure.is_linear.len());
        let nonlinear_entries = (0..structure.is_linear.len())
            .filter(|&row| !structure.is_linear[row])
            .map(|row| structure.rows.span(row).len());
        reset(
            &mut self.jacobian_slots,
            nonlinear_entries.sum(),
            [ABSENT; 2],
        );
        if !structure.is_linear.is_empty() {
            reset(&mut self.slot_in_row, self.variables.len(), ABSENT);
        }
        for row in 0..structure.is_linear.len() {
            if structure.is_linear[row] && is_limited(structure, row) {
                self.add_linear_row(structure, row);
            }
        }
        self.linear_rows = self.rows.len();
        self.add_nonlinear_rows(
            structure,
            structure.first_definition()..structure.is_linear.len(),
        );
        self.first_nonlinear_row = self.rows.len();
        self.add_nonlinear_rows(structure, 0..structure.first_definition());
        self.place_hessian(structure);
        self.list_bounds();
        self.list_sums(structure);
    }

    pub fn note_noise(&mut self, noise: impl Fn(usize) -> f64) {
        for row in &mut self.rows[..self.linear_rows] {
            row.noise = row.scale * noise(row.source as usize);
        }
    }

    pub fn variable_count(&self) -> usize {
        self.lower.len()
    }

    /// The length of a list of the variables and then the rows.
    pub fn step_length(&self) -> usize {
        self.variable_count() + self.rows.len()
    }

    /// Empties a list that only some solves fill, and makes room in it for a later solve. Fresh
    /// memory is a large part of the time of a first one.
    pub fn set_aside<T>(&self, list: &mut Vec<T>, length: usize) {
        list.clear();
        if !self.is_solved_once {
            list.reserve(length);
        }
    }

    pub fn is_bounded(&self, variable: usize) -> bool {
        self.lower[variable].is_finite() || self.upper[variable].is_finite()
    }

    pub fn has_nonlinear_rows(&self) -> bool {
        self.first_nonlinear_row < self.rows.len()
    }

    /// The limit of a row that its slack is nearest to.
    pub fn nearest_limit(&self, row: usize, x: &[f64]) -> f64 {
        let Row { slack, target, .. } = self.rows[row];
        if slack == ABSENT {
            return target;
        }
        let [value, lower, upper] = [x, &self.lower, &self.upper].map(|list| list[slack as usize]);
        if value - lower < upper - value {
            lower
        } else {
            upper
        }
    }

    pub fn is_nonlinear_slack(&self, variable: usize) -> bool {
        let slack = variable.checked_sub(self.matrices.primary);
        slack.is_some_and(|slack| self.matrices.slack_rows[slack] as usize >= self.linear_rows)
    }

    fn place_variables(&mut self, structure: &Structure) {
        let count = structure.start.len();
        reset(&mut self.place_of_variable, count, ABSENT);
        self.variables.clear();
        self.variables.reserve(count);
        for list in [&mut self.lower, &mut self.upper] {
            list.clear();
            list.reserve(count + structure.is_linear.len());
        }
        for j in 0..count {
            if has_interior(structure.lower[j], structure.upper[j]) {
                self.place_of_variable[j] = self.variables.len() as u32;
                self.variables.push(j as u32);
                self.lower.push(structure.lower[j]);
                self.upper.push(structure.upper[j]);
            }
        }
        self.matrices.primary = self.variables.len();
        self.visible = self.variables.len() - structure.auxiliary;
    }

    /// The slot of a variable in the row that begins at `begin`, made if there is none yet.
    fn slot(&mut self, variable: u32, begin: usize) -> usize {
        let slot = &mut self.slot_in_row[variable as usize];
        if *slot == ABSENT || (*slot as usize) < begin {
            *slot = self.matrices.jacobian.columns.len() as u32;
            self.matrices.jacobian.push(variable, 0.0);
        }
        *slot as usize
    }

    fn add_linear_row(&mut self, structure: &Structure, row: usize) {
        let begin = self.matrices.jacobian.columns.len();
        let (mut fixed, mut fixed_terms) = (0.0, 0.0);
        for (j, value) in structure.rows.row(row) {
            match self.place_of_variable[j] {
                ABSENT => {
                    let term = value * structure.lower[j];
                    (fixed, fixed_terms) = (fixed + term, fixed_terms + term.abs());
                }
                variable => {
                    let slot = self.slot(variable, begin);
                    self.matrices.jacobian.values[slot] += value;
                }
            }
        }
        // What rounding leaves where the fixed terms use up a limit would pass for a tiny size.
        let [lower, upper] = [structure.row_lower[row], structure.row_upper[row]]
            .map(|limit| limit - fixed)
            .map(|left| {
                if left.abs() <= 4.0 * f64::EPSILON * fixed_terms {
                    0.0
                } else {
                    left
                }
            });
        let jacobian = &mut self.matrices.jacobian;
        let most = jacobian.values[begin..]
            .iter()
            .fold(0.0, |most, a| larger(most, a.abs()));
        if most < f64::MIN_POSITIVE {
            for variable in jacobian.columns.drain(begin..) {
                self.slot_in_row[variable as usize] = ABSENT;
            }
            jacobian.values.truncate(begin);
            return;
        }
        jacobian.values[begin..]
            .iter_mut()
            .for_each(|value| *value /= most);
        self.end_row(row, ABSENT, most.recip(), lower / most, upper / most);
    }

    fn add_nonlinear_rows(&mut self, structure: &Structure, wanted: std::ops::Range<usize>) {
        if wanted.is_empty() {
            return;
        }
        let mut first_entry = 0;
        let nonlinear = (0..wanted.end).filter(|&row| !structure.is_linear[row]);
        for (index, row) in nonlinear.enumerate() {
            if wanted.contains(&row) && is_limited(structure, row) {
                let begin = self.matrices.jacobian.columns.len();
                for (entry, (j, _)) in (first_entry..).zip(structure.rows.row(row)) {
                    if self.place_of_variable[j] != ABSENT {
                        let slot = self.slot(self.place_of_variable[j], begin);
                        self.jacobian_slots[entry] = [slot as u32, self.rows.len() as u32];
                    }
                }
                let (lower, upper) = (structure.row_lower[row], structure.row_upper[row]);
                self.end_row(row, index as u32, 1.0, lower, upper);
            }
            first_entry += structure.rows.span(row).len();
        }
    }

    fn end_row(
        &mut self,
        source: usize,
        nonlinear_source: u32,
        scale: f64,
        lower: f64,
        upper: f64,
    ) {
        let mut row = Row {
            source: source as u32,
            nonlinear_source,
            slack: ABSENT,
            scale,
            target: lower,
            noise: 0.0,
        };
        // Rescaling a row must not close a range, so the narrowest ones become equalities.
        if upper - lower > 1e-12 * lower.abs().min(upper.abs()) {
            (row.slack, row.target) = (self.lower.len() as u32, 0.0);
            self.matrices.slack_rows.push(self.rows.len() as u32);
            self.lower.push(lower);
            self.upper.push(upper);
            self.matrices.jacobian.end_row_with_slack(row.slack);
        } else {
            self.matrices.jacobian.end_row();
        }
        self.rows.push(row);
    }

    fn place_hessian(&mut self, structure: &Structure) {
        self.has_dense_hessian = false;
        let places = &mut self.matrices.hessian_places;
        places.clear();
        places.reserve(structure.hessian.len());
        for entry in &structure.hessian {
            let [i, j] = entry.map(|k| self.place_of_variable[k as usize]);
            if i.max(j) != ABSENT {
                places.push([i.max(j), i.min(j)]);
            }
        }
        reset(&mut self.matrices.hessian_values, places.len(), 0.0);
    }

    /// Multiplies a nonlinear row, its limits and its Jacobian by `factor`. The slack is the
    /// caller's to rescale, and so is calling `list_bounds`.
    pub fn rescale_row(&mut self, index: usize, factor: f64) {
        let row = &mut self.rows[index];
        row.scale *= factor;
        row.target *= factor;
        let mut span = self.matrices.jacobian.span(index);
        if row.slack != ABSENT {
            for limit in [
                &mut self.lower[row.slack as usize],
                &mut self.upper[row.slack as usize],
            ] {
                *limit = factor * Structure::row_limit(*limit, factor.recip());
            }
            span.end -= 1;
        }
        self.matrices.jacobian.values[span]
            .iter_mut()
            .for_each(|value| *value *= factor);
    }

    /// Sets the gradients of the nonlinear rows to zero, where they may not be finite.
    pub fn clear_nonlinear_jacobian(&mut self) {
        let (jacobian, visible) = (&mut self.matrices.jacobian, self.visible);
        for row in self.linear_rows..self.rows.len() {
            for slot in jacobian.span(row) {
                let is_own = jacobian.columns[slot] as usize >= visible;
                jacobian.values[slot] = if is_own { -1.0 } else { 0.0 };
            }
        }
    }

    /// Writes the residual of each linear row.
    #[inline]
    pub fn linear_residuals(&self, x: &[f64], out: &mut [f64]) {
        let rows = self.matrices.jacobian.each_without_slack();
        for ((row, out), (columns, values)) in
            self.rows[..self.linear_rows].iter().zip(out).zip(rows)
        {
            let terms = columns.iter().zip(values);
            *out = terms.fold(0.0, |sum, (&j, a)| sum + a * x[j as usize]) - row.aim(x);
        }
    }

    /// Gives each auxiliary variable of a linear sum the value of that sum.
    pub fn settle_sums(&self, x: &mut [f64]) {
        for (row, own, coefficient) in self.sums().filter(|sum| sum.0 < self.linear_rows) {
            x[own] -= (self.matrices.jacobian.dot(row, x) - self.rows[row].target) / coefficient;
        }
    }

    /// The row that defines each auxiliary variable, that variable, and its coefficient there.
    pub fn sums(&self) -> impl DoubleEndedIterator<Item = (usize, usize, f64)> + '_ {
        let values = &self.matrices.jacobian.values;
        self.sums
            .iter()
            .map(|&(row, own, slot)| (row, own, values[slot]))
    }

    fn list_sums(&mut self, structure: &Structure) {
        self.sums.clear();
        let jacobian = &self.matrices.jacobian;
        for (index, row) in self.rows[..self.first_nonlinear_row].iter().enumerate() {
            if let Some(offset) = (row.source as usize).checked_sub(structure.first_definition()) {
                let own = self.visible + offset;
                let slot = jacobian
                    .span(index)
                    .find(|&k| jacobian.columns[k] as usize == own);
                self.sums.extend(slot.map(|slot| (index, own, slot)));
            }
        }
        self.sums.sort_unstable_by_key(|&(_, own, _)| own);
    }

    /// Reads the primary variables from a point of the problem.
    pub fn gather(&self, point: &[f64], x: &mut [f64]) {
        for (x, &j) in x.iter_mut().zip(&self.variables) {
            *x = point[j as usize];
        }
    }

    /// Writes the primary variables into a point of the problem.
    #[inline]
    pub fn scatter(&self, x: &[f64], point: &mut [f64]) {
        if point.len() == self.variables.len() {
            return point.copy_from_slice(&x[..point.len()]);
        }
        for (&x, &j) in x.iter().zip(&self.variables) {
            point[j as usize] = x;
        }
    }
}

/// Whether some float lies strictly between the two.
pub(crate) fn has_interior(lower: f64, upper: f64) -> bool {
    lower.next_up() < upper
}

fn is_limited(structure: &Structure, row: usize) -> bool {
    structure.row_lower[row].is_finite() || structure.row_upper[row].is_finite()
}
