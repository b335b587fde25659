//! Runs the calls of users' functions.
//!
//! A call is recorded at the first point, and again only where a guard fails or the function reads
//! a plain value. Calls with the same formula share its programs, and run together.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::totals::{Rows, Tally};
use super::vectors::has_finite_sum;
use super::{ABSENT, Evaluator, Residuals, Tables, complete, is_absent};
use crate::formula::{Derivatives, Formula};
use crate::function::Inversion;
use crate::graph::{Call, Callee, Graph};
use crate::number::{Careful, Recorded, Recording, Replay};

/// The operations in all formulas that are kept in case a call comes back to them.
const MOST_KEPT: usize = 1 << 20;

/// Past so many formulas that hold only on some branch, a new one is not expected to last.
const MANY_BRANCHES: usize = 16;

/// What a call's last recording found.
#[derive(Clone, Debug, Default)]
pub(super) struct Path {
    pub derivatives: Option<Arc<Derivatives>>,
    /// Shared with the call before, if they were equal at first.
    pub data: Arc<Vec<f64>>,
    /// Whether it holds at other points, as far as its guards do.
    is_lasting: bool,
    /// Whether it may have dropped a derivative.
    pub is_suspect: bool,
}

impl Path {
    /// Tells the formulas apart.
    fn key(&self) -> Option<*const Derivatives> {
        self.derivatives.as_ref().map(Arc::as_ptr)
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Calls {
    pub paths: Vec<Path>,
    /// Whether the first partials of those that have run at this point are.
    pub are_finite: bool,
    /// For each call, the lower triangle of its Hessian, once any has been asked for.
    pub seconds: Vec<f64>,
    /// For each call, what its first program leaves for its second.
    saved: Vec<Vec<f64>>,
    /// By the position of the call, for each total.
    pub tallies: FxHashMap<usize, Tally>,
    known: FxHashMap<Formula, Arc<Derivatives>>,
    kept: usize,
    branches: usize,
    /// The calls to be run, and those among them whose guards failed.
    due: Vec<u32>,
    strayed: Vec<u32>,
    recording: Recording,
    numbers: Vec<Recorded>,
    plain: Vec<f64>,
    careful: Vec<Careful>,
}

/// Shows the calls in groups with the same formula, and their data if those are the same too.
fn by_formula(
    paths: &[Path],
    calls: &mut [u32],
    mut see: impl FnMut(&Derivatives, &[u32], Option<&[f64]>),
) {
    let key = |&index: &u32| paths[index as usize].key();
    calls.sort_unstable_by_key(|index| (key(index), *index));
    for group in calls.chunk_by(|a, b| key(a) == key(b)) {
        let Path {
            derivatives, data, ..
        } = &paths[group[0] as usize];
        if let Some(derivatives) = derivatives {
            let is_same = |&index: &u32| Arc::ptr_eq(&paths[index as usize].data, data);
            see(
                derivatives,
                group,
                group.iter().all(is_same).then_some(data),
            );
        }
    }
}

impl Calls {
    pub fn new(graph: &Graph) -> Self {
        let count = graph.calls.len();
        let workspace = |call: &Call| vec![0.0; call.inversion().map_or(0, Inversion::workspace)];
        let tally = |(index, call): (usize, &Call)| Some((index, Tally::new(call, call.total()?)));
        Self {
            tallies: graph.calls.iter().enumerate().filter_map(tally).collect(),
            paths: vec![Path::default(); count],
            saved: graph.calls.iter().map(workspace).collect(),
            due: Vec::with_capacity(count),
            strayed: Vec::with_capacity(count),
            ..Self::default()
        }
    }

    /// Runs the calls up to a level. Counts the calls and the sums that are done.
    #[inline(never)]
    pub fn run_up_to(
        &mut self,
        graph: &Graph,
        (level, which): (u32, Tables),
        (called, done): (&mut usize, &mut usize),
        values: &mut [f64],
        firsts: &mut [f64],
    ) {
        while let Some(first) = graph.calls.get(*called).filter(|call| call.level <= level) {
            let end = graph
                .calls
                .partition_point(|call| call.level <= first.level);
            let is_due = |&index: &usize| match (which, &graph.calls[index]) {
                (Tables::All, _) => true,
                (Tables::BuiltIn, call) if call.total().is_some() => true,
                (_, call) => !call.varies,
            };
            self.due.clear();
            self.due
                .extend((*called..end).filter(is_due).map(|index| index as u32));
            *called = end;
            complete(graph, done, first.sums_before, values);
            self.due.retain(|&index| {
                let (call, work) = (
                    &graph.calls[index as usize],
                    &mut self.saved[index as usize],
                );
                match (&call.callee, self.tallies.get_mut(&(index as usize))) {
                    (Callee::Matrix(inversion), _) => {
                        for (entry, argument) in work.iter_mut().zip(&call.arguments) {
                            *entry = argument.read(values);
                        }
                        inversion.evaluate(work, &mut values[call.outputs.range()]);
                        inversion.jacobian(work, &mut firsts[call.firsts()]);
                    }
                    (Callee::Total(total), Some(tally)) => {
                        let rows = Rows {
                            total,
                            call,
                            values,
                        };
                        values[call.outputs.start as usize] =
                            tally.evaluate(rows, &mut firsts[call.firsts()]);
                    }
                    _ => return true,
                }
                self.are_finite &= has_finite_sum([&firsts[call.firsts()], &[]]);
                false
            });
            // A fresh recording holds at its own point, so a second round leaves none astray.
            for is_fresh in [false, true] {
                for k in 0..self.due.len() {
                    let index = self.due[k] as usize;
                    if is_fresh || !self.paths[index].is_lasting {
                        self.record(graph, index, values);
                    }
                }
                self.run(graph, values, firsts);
                std::mem::swap(&mut self.due, &mut self.strayed);
            }
        }
    }

    fn record(&mut self, graph: &Graph, index: usize, values: &[f64]) {
        let (call, scratch) = (&graph.calls[index], (&mut self.numbers, &mut self.plain));
        call.record(&mut self.recording, scratch, |node| values[node as usize]);
        let (recording, (earlier, later)) = (&self.recording, self.paths.split_at_mut(index));
        let (before, path) = (earlier.last(), &mut later[0]);
        let bits = |datum: &f64| datum.to_bits();
        let fits = |path: &Path| {
            path.data
                .iter()
                .map(bits)
                .eq(recording.data.iter().map(bits))
        };
        match before {
            _ if fits(path) => {}
            Some(before)
                if path.derivatives.is_none() && recording.is_straight() && fits(before) =>
            {
                path.data = Arc::clone(&before.data);
            }
            _ => Arc::make_mut(&mut path.data).clone_from(&recording.data),
        }
        path.is_lasting = recording.is_lasting();
        path.is_suspect = recording.is_suspect();
        let formula = &recording.formula;
        let is_same = |own: &&Arc<Derivatives>| own.formula == *formula;
        if path.derivatives.as_ref().filter(is_same).is_some() {
            return;
        }
        let known = before.and_then(|before| before.derivatives.as_ref().filter(is_same));
        path.derivatives = known
            .or_else(|| self.known.get(formula))
            .cloned()
            .or_else(|| {
                self.branches += usize::from(!recording.is_straight());
                let new = match recording.is_straight() || self.branches <= MANY_BRANCHES {
                    true => graph.kept.derivatives(formula),
                    false => Arc::new(Derivatives::new(formula.clone(), false)),
                };
                self.kept += new.size();
                if self.kept > MOST_KEPT {
                    self.known.clear();
                    self.kept = 0;
                }
                self.known.insert(formula.clone(), Arc::clone(&new));
                Some(new)
            });
    }

    /// Writes the outputs of the calls that are due, and their first partials.
    fn run(&mut self, graph: &Graph, values: &mut [f64], firsts: &mut [f64]) {
        self.strayed.clear();
        let (paths, cells) = (
            &self.paths,
            std::cell::Cell::from_mut(values).as_slice_of_cells(),
        );
        by_formula(paths, &mut self.due, |derivatives, group, common| {
            let (formula, sweep) = (&derivatives.formula, &derivatives.jacobian);
            let at = |row: usize| {
                (
                    &graph.calls[group[row] as usize],
                    &paths[group[row] as usize],
                )
            };
            sweep.run(
                group.len(),
                common,
                |row, lane| {
                    let (call, path) = at(row);
                    let inputs = graph.inputs_of(call).iter();
                    lane.fill(inputs.map(|&node| cells[node as usize].get()));
                    lane.fill_data(&path.data, common.is_some());
                },
                |row, lane| {
                    let ((call, path), count) = (at(row), formula.outputs.len());
                    let (outputs, firsts) =
                        (&cells[call.outputs.range()], &mut firsts[call.firsts()]);
                    let fits = outputs.len() == count;
                    if lane.pass == 0 {
                        firsts.fill(ABSENT);
                        for (k, output) in outputs.iter().enumerate() {
                            output.set(if fits { lane.result(k) } else { f64::NAN });
                        }
                        let (saved, first) = (
                            &mut self.saved[group[row] as usize],
                            count + 2 * formula.guards.len(),
                        );
                        saved.clear();
                        saved.extend(
                            (first..first + derivatives.saved.len()).map(|k| lane.result(k)),
                        );
                        let mut guards = formula.guards.iter().zip((count..).step_by(2));
                        let order = |k: usize| lane.result(k).partial_cmp(&lane.result(k + 1));
                        if path.is_lasting && guards.any(|(guard, k)| guard.order != order(k)) {
                            self.strayed.push(group[row]);
                        }
                    }
                    if fits {
                        lane.write(firsts);
                    }
                },
            );
        });
        for &index in &self.due {
            let call = &graph.calls[index as usize];
            let (outputs, firsts) = (&values[call.outputs.range()], &mut firsts[call.firsts()]);
            if outputs.iter().all(|value| value.is_nan()) {
                firsts.fill(f64::NAN);
            } else if has_finite_sum([firsts, &[]]) {
                continue;
            } else if let Some(mut replay) =
                replay(&paths[index as usize], call, values, &mut self.careful)
            {
                replay.mend_jacobian(firsts);
            }
            self.are_finite &= has_finite_sum([firsts, &[]]);
        }
    }

    /// A call at the point last evaluated, for the careful number.
    pub fn replay<'a>(
        &'a mut self,
        graph: &'a Graph,
        index: usize,
        values: &'a [f64],
    ) -> Option<Replay<'a, impl Fn(usize) -> f64>> {
        replay(
            &self.paths[index],
            &graph.calls[index],
            values,
            &mut self.careful,
        )
    }
}

fn replay<'a>(
    path: &'a Path,
    call: &'a Call,
    values: &'a [f64],
    scratch: &'a mut Vec<Careful>,
) -> Option<Replay<'a, impl Fn(usize) -> f64>> {
    Some(Replay {
        formula: &path.derivatives.as_ref()?.formula,
        data: &path.data,
        point: |k: usize| values[call.inputs[k] as usize],
        scratch,
    })
}

impl Evaluator {
    /// Gives each call the Hessian of its outputs, each times its adjoint, with respect to its
    /// inputs: see [`call_hessian`](Self::call_hessian).
    pub(super) fn differentiate_calls_twice(&mut self) {
        let (graph, values, adjoints) = (&*self.graph, &self.values, &self.adjoints);
        let Calls {
            paths,
            seconds,
            saved,
            due,
            careful,
            tallies,
            ..
        } = &mut self.calls;
        let weights = |call: &Call| &adjoints[call.outputs.range()];
        seconds.clear();
        seconds.resize(graph.calls.last().map_or(0, |call| call.seconds().end), 0.0);
        due.clear();
        for (index, (call, path)) in (0..).zip(graph.calls.iter().zip(&*paths)) {
            match (&call.callee, &path.derivatives) {
                _ if weights(call).iter().all(|&weight| is_absent(weight)) => {}
                (Callee::Matrix(inversion), _) => inversion.hessian(
                    &mut saved[index as usize],
                    weights(call),
                    &mut seconds[call.seconds()],
                ),
                (Callee::Total(total), _) => {
                    let (rows, weight) = (
                        Rows {
                            total,
                            call,
                            values,
                        },
                        weights(call)[0],
                    );
                    let triangle = &mut seconds[call.seconds()];
                    match (tallies.get_mut(&(index as usize)), self.residuals) {
                        _ if weight == 0.0 => {}
                        (Some(tally), Residuals::Curved) => tally.hessian(rows, weight, triangle),
                        (Some(tally), Residuals::Linearised) => {
                            tally.gauss_newton(rows, weight, triangle)
                        }
                        (None, _) => {}
                    }
                }
                (_, Some(own)) if own.formula.outputs.len() == call.outputs.len() => {
                    due.push(index)
                }
                _ => seconds[call.seconds()].fill(f64::NAN),
            }
        }
        by_formula(paths, due, |derivatives, group, common| {
            let (sweep, call) = (derivatives.hessian(), |row: usize| {
                &graph.calls[group[row] as usize]
            });
            sweep.run(
                group.len(),
                common,
                |row, lane| {
                    let inputs = graph.inputs_of(call(row)).iter();
                    lane.fill(inputs.map(|&node| values[node as usize]));
                    lane.fill_data(&paths[group[row] as usize].data, common.is_some());
                    lane.fill(saved[group[row] as usize].iter().copied());
                    lane.fill(weights(call(row)).iter().copied());
                },
                |row, lane| lane.write(&mut seconds[call(row).seconds()]),
            );
        });
        for &index in &*due {
            let call = &graph.calls[index as usize];
            let seconds = &mut seconds[call.seconds()];
            if !has_finite_sum([seconds, &[]])
                && let Some(mut replay) = replay(&paths[index as usize], call, values, careful)
            {
                replay.mend_hessian(weights(call), seconds);
            }
        }
    }

    /// Whether any output of a call has an adjoint, without which it adds no curvature.
    pub(super) fn is_weighted(&self, call: &Call) -> bool {
        self.adjoints[call.outputs.range()]
            .iter()
            .any(|&weight| !is_absent(weight))
    }

    /// The lower triangle, by rows.
    pub(super) fn call_hessian(&self, call: &Call) -> &[f64] {
        &self.calls.seconds[call.seconds()]
    }
}
