//! A model in the form that the peers take, with our derivatives behind it.

pub mod clarabel;
pub mod ipopt;
pub mod pounce;
pub mod process;

use tr_model::ModelProblem;
use tr_model::tr_core::{Problem, Structure};

/// What a peer reached, and how long its solve took without its set-up.
pub struct Answer {
    pub point: Vec<f64>,
    pub is_solved: bool,
    pub seconds: f64,
}

pub struct Program {
    problem: ModelProblem,
    structure: Structure,
    /// The rows and the columns of the entries. The Jacobian has those of nonlinear rows first.
    jacobian: [Vec<i32>; 2],
    hessian: [Vec<i32>; 2],
    coefficients: Vec<f64>,
    nonlinear_rows: Vec<usize>,
    /// A number for each nonlinear row.
    spare: Vec<f64>,
}

impl Program {
    pub fn new(problem: ModelProblem) -> Self {
        let mut structure = Structure::default();
        problem.describe(&mut structure);
        let (linear_rows, nonlinear_rows): (Vec<_>, Vec<_>) =
            (0..structure.lists()[3].len()).partition(|&row| structure.row(row).0);
        let entries = |&row: &usize| {
            structure
                .row(row)
                .1
                .map(move |(j, _)| (row as i32, j as i32))
        };
        let jacobian: (Vec<_>, Vec<_>) = nonlinear_rows
            .iter()
            .chain(&linear_rows)
            .flat_map(entries)
            .unzip();
        let hessian: (Vec<_>, Vec<_>) = structure
            .hessian_entries()
            .iter()
            .map(|&[i, j]| (i as i32, j as i32))
            .unzip();
        Self {
            jacobian: jacobian.into(),
            hessian: hessian.into(),
            coefficients: linear_rows
                .iter()
                .flat_map(|&row| structure.row(row).1)
                .map(|(_, a)| a)
                .collect(),
            spare: vec![0.0; nonlinear_rows.len()],
            nonlinear_rows,
            problem,
            structure,
        }
    }

    /// The numbers of variables, rows, entries of the Jacobian and entries of the Hessian.
    pub fn sizes(&self) -> [usize; 4] {
        let lists = self.structure.lists();
        [
            lists[0].len(),
            lists[3].len(),
            self.jacobian[0].len(),
            self.hessian[0].len(),
        ]
    }

    /// The objective at `x`, and the worst violation of a bound or a row relative to its limit.
    pub fn measure(&mut self, x: &[f64]) -> (f64, f64) {
        let mut rows = vec![0.0; self.sizes()[1]];
        self.row_values(x, &mut rows);
        let [lower, upper, _, row_lower, row_upper] = self.structure.lists();
        let limits = lower
            .iter()
            .chain(row_lower)
            .zip(upper.iter().chain(row_upper));
        let misses = x
            .iter()
            .chain(&rows)
            .zip(limits)
            .map(|(value, (low, high))| (low - value).max(value - high) / value.abs().max(1.0));
        let violation = misses.fold(0.0, f64::max);
        (self.problem.objective(x), violation)
    }

    fn row_values(&mut self, x: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        self.problem.constraints(x, &mut self.spare);
        self.nonlinear_rows
            .iter()
            .zip(&self.spare)
            .for_each(|(&row, &value)| out[row] = value);
        let [rows, columns] = self
            .jacobian
            .each_ref()
            .map(|list| &list[list.len() - self.coefficients.len()..]);
        for ((&row, &column), a) in rows.iter().zip(columns).zip(&self.coefficients) {
            out[row as usize] += a * x[column as usize];
        }
    }

    fn jacobian_values(&mut self, x: &[f64], out: &mut [f64]) {
        let (nonlinear, linear) = out.split_at_mut(out.len() - self.coefficients.len());
        self.problem.jacobian(x, nonlinear);
        linear.copy_from_slice(&self.coefficients);
    }

    fn hessian_values(&mut self, x: &[f64], weight: f64, duals: &[f64], out: &mut [f64]) {
        self.spare
            .iter_mut()
            .zip(&self.nonlinear_rows)
            .for_each(|(own, &row)| *own = duals[row]);
        self.problem.hessian(x, weight, &self.spare, out);
    }
}
