//! Runs the calls of users' functions, and keeps their tapes for the Hessian.

use super::{Evaluator, Tables, complete, is_absent};
use crate::function::Sweeps;
use crate::graph::{Call, Graph};
use crate::number::{Tape, Taped};

#[derive(Clone, Debug, Default)]
pub(super) struct Calls {
    /// For each call, its run at the point last evaluated.
    pub tapes: Vec<Tape>,
    pub sweeps: Sweeps,
    numbers: Vec<Taped>,
    plain: Vec<f64>,
}

impl Calls {
    pub fn new(graph: &Graph) -> Self {
        Self {
            tapes: vec![Tape::default(); graph.calls.len()],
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
        while let Some(call) = graph.calls.get(*called).filter(|call| call.level <= level) {
            if which == Tables::All || !call.varies {
                complete(graph, done, call.sums_before, values);
                self.run(*called, call, values, firsts);
            }
            *called += 1;
        }
    }

    /// Writes the outputs of one call, and their first partials.
    fn run(&mut self, index: usize, call: &Call, values: &mut [f64], firsts: &mut [f64]) {
        let tape = &mut self.tapes[index];
        let scratch = (&mut self.numbers, &mut self.plain);
        call.record(tape, scratch, |node| values[node as usize]);
        let (outputs, firsts) = (
            &mut values[call.outputs.range()],
            &mut firsts[call.firsts()],
        );
        if tape.outputs.len() != outputs.len() {
            outputs.fill(f64::NAN);
            return firsts.fill(f64::NAN);
        }
        for (value, output) in outputs.iter_mut().zip(&tape.outputs) {
            *value = output.value;
        }
        if outputs.iter().all(|value| value.is_nan()) {
            return firsts.fill(f64::NAN);
        }
        self.sweeps.jacobian(tape, firsts);
    }
}

impl Evaluator {
    /// Writes the lower triangle of the Hessian of a call's outputs, each times its adjoint, with
    /// respect to its inputs. Says no, and writes nothing, if no output has an adjoint.
    pub(super) fn call_hessian(&mut self, index: usize, out: &mut [f64]) -> bool {
        let weights = &self.adjoints[self.graph.calls[index].outputs.range()];
        if weights.iter().all(|&weight| is_absent(weight)) {
            return false;
        }
        let Calls { tapes, sweeps, .. } = &mut self.calls;
        if tapes[index].outputs.len() == weights.len() {
            sweeps.hessian(&tapes[index], weights, out);
        } else {
            out.fill(f64::NAN);
        }
        true
    }
}
