//! The programs of a function: one for its values and Jacobian, one for its weighted Hessian.
//!
//! Written out entry by entry, they skip every zero, and take one lane for a row. Where that would
//! be too long, they give one product with a unit vector, and a row takes a lane for each.

use std::sync::OnceLock;

use super::lanes::{Lanes, is_costly};
use super::symbolic::Gradient;
use super::{Formula, Id, Operation, Program, Symbolic};

/// Derivatives are written out up to this many operations times inputs.
const MOST_WRITTEN: usize = 1 << 18;

/// A program whose last results are entries of a matrix.
#[derive(Debug)]
pub(crate) struct Sweep {
    program: Program,
    first_datum: usize,
    /// The length of the unit vectors that it takes last; zero if it takes none.
    seeds: usize,
    /// For each entry, its position under the first unit vector, and the last one that it is for.
    places: Vec<[u32; 2]>,
    /// How far the positions move from one unit vector to the next.
    stride: usize,
}

impl Sweep {
    /// `load` fills a row's inputs, data, saved results and weights. `store` gets each of its lanes.
    /// Data that are `common` to all rows are filled once, and `load` skips them.
    #[inline]
    pub fn run(
        &self,
        rows: usize,
        common: Option<&[f64]>,
        mut load: impl FnMut(usize, &mut Lane<'_, '_>),
        mut store: impl FnMut(usize, &Lane<'_, '_>),
    ) {
        self.program.run(
            rows * self.seeds.max(1),
            |lanes| {
                if let Some(data) = common.filter(|_| !lanes.has_inputs) {
                    for (register, &datum) in (self.first_datum..).zip(data) {
                        lanes.register(register).fill(datum);
                    }
                }
                self.each(lanes, |row, lane| {
                    load(row, lane);
                    let pass = lane.pass;
                    lane.fill((0..self.seeds).map(|seed| f64::from(seed == pass)));
                });
            },
            |lanes| self.each(lanes, |row, lane| store(row, lane)),
        );
    }

    #[inline(always)]
    fn each(&self, lanes: &mut Lanes<'_>, mut see: impl FnMut(usize, &mut Lane<'_, '_>)) {
        let passes = self.seeds.max(1);
        let (mut row, mut pass) = (lanes.rows.start / passes, lanes.rows.start % passes);
        for lane in 0..lanes.rows.len() {
            let mut own = Lane {
                sweep: self,
                lanes,
                lane,
                filled: 0,
                pass,
            };
            see(row, &mut own);
            (row, pass) = match pass + 1 {
                next if next < passes => (row, next),
                _ => (row + 1, 0),
            };
        }
    }
}

/// One row of a sweep, under one unit vector.
pub(crate) struct Lane<'a, 'b> {
    sweep: &'a Sweep,
    lanes: &'a mut Lanes<'b>,
    lane: usize,
    filled: usize,
    pub pass: usize,
}

impl Lane<'_, '_> {
    /// Sets the next inputs.
    #[inline(always)]
    pub fn fill(&mut self, values: impl ExactSizeIterator<Item = f64>) {
        let first = self.filled;
        self.filled += values.len();
        self.lanes.fill(self.lane, first, values);
    }

    /// Sets the row's data, unless they are those of all rows.
    #[inline(always)]
    pub fn fill_data(&mut self, data: &[f64], are_common: bool) {
        match are_common {
            true => self.filled += data.len(),
            false => self.fill(data.iter().copied()),
        }
    }

    /// One of the results before the matrix.
    #[inline(always)]
    pub fn result(&self, k: usize) -> f64 {
        self.lanes.get(self.lane, self.lanes.results[k])
    }

    /// Puts the entries of this pass in their places. None is a negative zero.
    #[inline(always)]
    pub fn write(&self, matrix: &mut [f64]) {
        let (places, results) = (&self.sweep.places, self.lanes.results);
        let matrix = &mut matrix[self.pass * self.sweep.stride..];
        for (&[place, last], &entry) in places.iter().zip(&results[results.len() - places.len()..])
        {
            if self.pass <= last as usize {
                matrix[place as usize] = self.lanes.get(self.lane, entry) + 0.0;
            }
        }
    }
}

#[derive(Debug)]
pub(crate) struct Derivatives {
    pub formula: Formula,
    is_written_out: bool,
    /// The costly operations whose results the Hessian takes over, after the data.
    pub saved: Vec<Operation>,
    /// Gives the outputs, the sides of the guards, what is saved, and the Jacobian, output by output.
    pub jacobian: Sweep,
    hessian: OnceLock<Sweep>,
}

impl Derivatives {
    /// `is_lasting` says that the formula is likely to repay the work of writing it out.
    pub fn new(formula: Formula, is_lasting: bool) -> Self {
        let (n, m) = (formula.inputs, formula.outputs.len());
        let is_written_out =
            is_lasting && formula.operations.len().saturating_mul(n) <= MOST_WRITTEN;
        let mut symbolic = Symbolic::new(&formula, is_written_out);
        let (outputs, copied) = (
            symbolic.copy(&formula.outputs),
            symbolic.graph.formula.operations.len(),
        );
        let is_reverse = if is_written_out { 4 * m <= n } else { m <= n };
        let seeds = symbolic.extra(if is_written_out { 0 } else { m.min(n) });
        let one = symbolic.graph.number(1.0);
        let rows: Vec<Gradient> = match (is_written_out, is_reverse) {
            (true, true) => outputs
                .iter()
                .map(|&id| symbolic.reverse(&[id], &[one]))
                .collect(),
            (true, false) => symbolic.forward(&outputs, None),
            (false, true) => vec![symbolic.reverse(&outputs, &seeds)],
            (false, false) => symbolic.forward(&outputs, Some(&seeds)),
        };
        let (mut results, mut places) = (outputs, Vec::new());
        results.extend(
            formula
                .guards
                .iter()
                .flat_map(|guard| symbolic.copy(&guard.sides)),
        );
        let mut saved = Vec::new();
        for (id, &operation) in (0..).zip(&symbolic.graph.formula.operations) {
            // The copy of the formula has the same positions in the Hessian's graph.
            let is_on_copy = operation
                .operands()
                .iter()
                .all(|&id| (id as usize) < copied);
            if is_written_out && is_on_copy && is_costly(operation) {
                results.push(id);
                saved.push(operation);
            }
        }
        for (first, row) in (0..).step_by(n.max(1)).zip(rows) {
            places.extend(row.iter().map(|entry| [first + entry.0, u32::MAX]));
            results.extend(row.iter().map(|entry| entry.1));
        }
        let jacobian = Sweep {
            program: Program::new(&symbolic.graph.formula, &results),
            first_datum: n,
            seeds: seeds.len(),
            places,
            stride: if is_reverse { n } else { 1 },
        };
        Self {
            formula,
            is_written_out,
            saved,
            jacobian,
            hessian: OnceLock::new(),
        }
    }

    /// Gives the lower triangle, by rows, of the Hessian of the outputs' weighted sum.
    pub fn hessian(&self) -> &Sweep {
        self.hessian.get_or_init(|| {
            let mut symbolic = Symbolic::new(&self.formula, self.is_written_out);
            let outputs = symbolic.copy(&self.formula.outputs);
            let (saved, weights) = (
                symbolic.extra(self.saved.len()),
                symbolic.extra(outputs.len()),
            );
            let seeds = symbolic.extra(if self.is_written_out {
                0
            } else {
                self.formula.inputs
            });
            let entries = match self.is_written_out {
                true => symbolic.hessian(&outputs, &weights),
                false => {
                    let gradient = symbolic.reverse(&outputs, &weights);
                    let roots: Vec<Id> = gradient.iter().map(|entry| entry.1).collect();
                    let rows = gradient.iter().zip(symbolic.forward(&roots, Some(&seeds)));
                    rows.filter_map(|(&(a, _), row)| Some(([a, 0], row.first()?.1)))
                        .collect()
                }
            };
            for (&operation, input) in self.saved.iter().zip(saved) {
                let id = symbolic.graph.store(operation);
                symbolic.graph.formula.operations[id as usize] = symbolic.graph.formula.at(input);
            }
            let results: Vec<Id> = entries.iter().map(|entry| entry.1).collect();
            Sweep {
                program: Program::new(&symbolic.graph.formula, &results),
                first_datum: self.formula.inputs,
                seeds: seeds.len(),
                places: entries
                    .iter()
                    .map(|&([a, b], _)| [a * (a + 1) / 2 + b, a])
                    .collect(),
                stride: 1,
            }
        })
    }

    /// A measure of the memory that this takes.
    pub fn size(&self) -> usize {
        self.formula.operations.len() + self.jacobian.program.len()
    }
}
