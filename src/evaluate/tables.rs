//! Runs a kernel over its table: in pieces that stay in the cache, and on several threads if the
//! table is large.
//!
//! Each term writes its own outputs, so the result does not depend on the threads.

use super::Residuals;
use super::vectors::has_finite_sum;
use crate::kernel::{Batch, Outputs, Shape};

/// The most terms in a piece.
const PIECE: usize = 128;

/// Each half of a table must take far longer than waking a thread.
#[cfg(feature = "parallel")]
const LEAST_WORK: usize = 1_000_000;

/// Says whether all partials are finite.
#[inline]
pub(super) fn evaluate(
    shape: &Shape,
    residuals: Residuals,
    batch: &Batch<'_>,
    outputs: Outputs<'_>,
) -> bool {
    if outputs.terms.len() > PIECE {
        return in_halves(shape, residuals, batch, outputs);
    }
    let Outputs {
        terms,
        firsts,
        seconds,
    } = outputs;
    let outputs = Outputs {
        terms,
        firsts,
        seconds,
    };
    shape.evaluate(residuals == Residuals::Linearised, batch, outputs);
    has_finite_sum([firsts, seconds])
}

#[inline(never)]
fn in_halves(shape: &Shape, residuals: Residuals, batch: &Batch<'_>, outputs: Outputs<'_>) -> bool {
    let count = outputs.terms.len();
    let (values, half) = (batch.values, (count / 2).next_multiple_of(PIECE));
    let inputs = batch.inputs.split_at(half * shape.inputs);
    let data = batch.data.split_at(half * shape.data);
    let weights = batch.weights.split_at(half);
    let terms = outputs.terms.split_at_mut(half);
    let firsts = outputs.firsts.split_at_mut(half * shape.inputs);
    let pairs = outputs.seconds.len() / count;
    let seconds = outputs.seconds.split_at_mut(half * pairs);
    let run = |inputs, data, weights, [terms, firsts, seconds]: [&mut [f64]; 3]| {
        let batch = Batch {
            values,
            inputs,
            data,
            weights,
        };
        let outputs = Outputs {
            terms,
            firsts,
            seconds,
        };
        evaluate(shape, residuals, &batch, outputs)
    };
    let mut left = || run(inputs.0, data.0, weights.0, [terms.0, firsts.0, seconds.0]);
    let mut right = || run(inputs.1, data.1, weights.1, [terms.1, firsts.1, seconds.1]);
    #[cfg(feature = "parallel")]
    if count.saturating_mul(shape.cost * (1 + pairs)) >= LEAST_WORK
        && rayon::current_num_threads() > 1
    {
        return rayon::join(left, right) == (true, true);
    }
    left() & right()
}
