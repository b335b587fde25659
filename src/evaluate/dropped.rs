//! Finds a user's function that computes its result from `.value()`, and so drops a derivative.
//!
//! Reading a value is often honest: it picks a branch, or a shift that cancels. So a function is
//! suspected only if the constants in its recording follow its inputs, and blamed only if differences
//! then contradict its gradient, at two distances and with two steps each.

use tr_core::Error;

use super::Evaluator;
use super::term::Term;
use crate::formula::{Formula, Operation};
use crate::graph::{Node, Origin};
use crate::number::Recording;

/// A relative move that changes floats, but no row by as much as its tolerance.
const NUDGE: f64 = 1e-11;
/// Where differences are taken: off the point itself, which may be stationary or on a kink.
const DISTANCES: [f64; 2] = [1e-3, 1e-4];
/// The two steps, as shares of the distance. No two small counts of roundings have their ratio.
const STEPS: [f64; 2] = [0.01, 0.0737];
/// The share of a change that the gradient must miss.
const LEAST_ERROR: f64 = 1e-3;

/// What one output of a function does between the two ends of a step.
#[derive(Clone, Copy, Debug, Default)]
struct Change {
    /// The change less the one that the gradients predict.
    error: f64,
    /// The sizes of the parts of that difference.
    size: f64,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct DerivativeAudit {
    recording: Recording,
    moved: Vec<f64>,
    /// At the two ends of a step, for each output: its value, then each input and its slope.
    samples: [Vec<f64>; 2],
    /// For each output, its functions, its origin and its number of inputs.
    outputs: Vec<(Names, Origin, usize)>,
    changes: [Vec<Change>; 2],
    strikes: Vec<u8>,
}

/// The functions that a kernel calls, or else the one of a call.
type Names = (&'static [&'static str], &'static str);

/// A kernel or a call that runs a user's function, at the point last evaluated.
struct Run<'a> {
    names: Names,
    origin: Origin,
    /// The formula and its data, if the function read a plain value.
    suspect: Option<(&'a Formula, &'a [f64])>,
    inputs: &'a [Node],
    outputs: &'a [f64],
    jacobian: &'a [f64],
}

/// Shows the run of each user's function that the nodes `reached` depend on.
fn visit(
    evaluator: &Evaluator,
    reached: &[bool],
    recording: &mut Recording,
    mut see: impl FnMut(Run<'_>),
) {
    let graph = &*evaluator.graph;
    for table in graph.tables.iter().filter(|t| !t.shape.calls.is_empty()) {
        for term in Term::all(graph, table, &evaluator.values).filter(|t| reached[t.owner()]) {
            term.record(recording, |_| false);
            see(Run {
                names: (table.shape.calls, ""),
                origin: term.origin(),
                suspect: recording
                    .is_suspect()
                    .then_some((&recording.formula, &recording.data)),
                inputs: term.inputs(),
                outputs: &[graph.weights[term.position()] * recording.values().sum::<f64>()],
                jacobian: &evaluator.firsts[term.firsts()],
            });
        }
    }
    for (call, path) in graph.calls.iter().zip(&evaluator.calls.paths) {
        let suspect = path.derivatives.as_ref().filter(|_| path.is_suspect);
        if call.total().is_none() && reached[call.outputs.range()].contains(&true) {
            see(Run {
                names: (&[], call.name),
                origin: call.origin,
                suspect: suspect.map(|own| (&own.formula, &path.data[..])),
                inputs: &call.inputs,
                outputs: &evaluator.values[call.outputs.range()],
                jacobian: &evaluator.firsts[call.firsts()],
            });
        }
    }
}

impl DerivativeAudit {
    /// Checks the functions near `x`, inside the bounds of the `settings`.
    pub fn check(
        &mut self,
        evaluator: &mut Evaluator,
        reached: &[bool],
        x: &[f64],
        settings: &[[f64; 3]],
    ) -> Result<(), Error> {
        evaluator.evaluate(x);
        let Some((constants, is_flat)) = self.constants(evaluator, reached) else {
            return Ok(());
        };
        self.go(evaluator, x, settings, NUDGE, 1.0);
        if !is_flat && self.constants(evaluator, reached) == Some((constants, false)) {
            return Ok(());
        }
        // A small value may be a variable's size, or only near zero.
        for least_size in [0.0, 1.0] {
            self.strikes.clear();
            for distance in DISTANCES {
                self.go(evaluator, x, settings, distance, least_size);
                self.sample(evaluator, reached, 0);
                for (k, step) in STEPS.into_iter().enumerate() {
                    self.go(evaluator, x, settings, distance * (1.0 + step), least_size);
                    self.sample(evaluator, reached, 1);
                    self.compare(k);
                }
                self.strikes.resize(self.outputs.len(), 0);
                let changes = std::iter::zip(&self.changes[0], &self.changes[1]);
                for (strikes, (short, long)) in self.strikes.iter_mut().zip(changes) {
                    let ratio = long.error / short.error * STEPS[0] / STEPS[1];
                    let is_large = short.error.abs() > LEAST_ERROR * short.size;
                    *strikes += u8::from(is_large && (0.98..1.1).contains(&ratio));
                }
            }
            if let Some(output) = self.strikes.iter().position(|&strikes| strikes == 2) {
                return Err(self.blame(evaluator, output));
            }
        }
        Ok(())
    }

    /// A hash of the constants of the functions that read a value, and whether one of their results
    /// is itself constant. `None` if there is no such function.
    fn constants(&mut self, evaluator: &Evaluator, reached: &[bool]) -> Option<(u64, bool)> {
        let mut found = None;
        visit(evaluator, reached, &mut self.recording, |run| {
            if let Some((formula, data)) = run.suspect {
                let (hash, is_flat) = found.get_or_insert((0u64, false));
                for datum in data {
                    *hash = (hash.rotate_left(7) ^ datum.to_bits()).wrapping_mul(0x9e37_79b9);
                }
                let mut outputs = formula.outputs.iter();
                *is_flat |= outputs.any(|&id| matches!(formula.at(id), Operation::Datum(_)));
            }
        });
        found
    }

    /// Evaluates at `x` with each variable moved by about this share of its size.
    fn go(
        &mut self,
        evaluator: &mut Evaluator,
        x: &[f64],
        settings: &[[f64; 3]],
        share: f64,
        least: f64,
    ) {
        self.moved.clear();
        for (k, (&x, &[lower, upper, _])) in x.iter().zip(settings).enumerate() {
            let room = if upper - x >= x - lower {
                upper - x
            } else {
                lower - x
            };
            let size = x.abs().max(least).min(room.abs());
            // Unequal moves, so that a function of a difference moves too.
            let uneven = 0.5 + 0.5 * (0.618_033_988_75 * (k + 1) as f64).fract();
            self.moved.push(x + (share * uneven * size).copysign(room));
        }
        evaluator.evaluate(&self.moved);
    }

    fn sample(&mut self, evaluator: &mut Evaluator, reached: &[bool], end: usize) {
        self.samples[end].clear();
        self.outputs.clear();
        evaluator.differentiate();
        visit(evaluator, reached, &mut self.recording, |run| {
            for (&output, slopes) in run
                .outputs
                .iter()
                .zip(run.jacobian.chunks_exact(run.inputs.len()))
            {
                self.samples[end].push(run.suspect.map_or(f64::NAN, |_| output));
                for (&input, &slope) in run.inputs.iter().zip(slopes) {
                    self.samples[end].extend([evaluator.values[input as usize], slope]);
                }
                self.outputs.push((run.names, run.origin, slopes.len()));
            }
        });
    }

    /// Sets the changes over a step against the trapezoid rule.
    fn compare(&mut self, step: usize) {
        self.changes[step].clear();
        let ([from, to], mut first) = (&self.samples, 0);
        for &(.., inputs) in self.outputs.iter().filter(|_| from.len() == to.len()) {
            let error = to[first] - from[first];
            let mut change = Change {
                error,
                size: error.abs() + 1e-10 * to[first].abs(),
            };
            for k in (first + 1..).step_by(2).take(inputs) {
                let part = 0.5 * (from[k + 1] + to[k + 1]) * (to[k] - from[k]);
                (change.error, change.size) = (change.error - part, change.size + part.abs());
            }
            self.changes[step].push(change);
            first += 1 + 2 * inputs;
        }
    }

    #[cold]
    fn blame(&self, evaluator: &Evaluator, output: usize) -> Error {
        let ((names, name), origin, _) = self.outputs[output];
        let mut names = if names.is_empty() {
            vec![name]
        } else {
            names.to_vec()
        };
        names.sort_unstable();
        names.dedup();
        Error::invalid_model(format!(
            "the function `{}` drops a derivative in {}: its result follows a number that it took \
             from `.value()`, `.re()` or the like, which counts as constant. Compute with the \
             number itself, or give the derivative in a `BlackBox`",
            names.join("` or `"),
            evaluator.graph.cite(origin)
        ))
    }
}
