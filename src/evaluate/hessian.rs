//! The sparse Hessian of a weighted sum of nodes.
//!
//! It is the sum, over the terms and their pairs of inputs, of the owner's adjoint, times the
//! second partial, times the outer product of the two inputs' gradients. Each product of two
//! gradient entries has a slot in the pattern, which is worked out once.

use tr_core::Error;

use super::congruence::Congruence;
use super::dense::Block;
use super::pattern::{Products, curved_tables};
use super::slots::{Cursor, Slots};
use super::vectors::scatter;
use super::{Evaluator, Gradients, Residuals};
use crate::graph::{Graph, NONE, Node, Table};

#[derive(Clone, Debug, Default)]
pub(crate) struct Hessian {
    /// `[row, column]` with `row ≥ column`, each once.
    pub pattern: Vec<[u32; 2]>,
    /// A position in the pattern for each product, in the order in which they are added.
    slots: Vec<u32>,
    /// See [`Cursor`].
    starts: Vec<u32>,
    /// The tables that are done as matrix products, in order.
    blocks: Vec<Block>,
    /// Likewise the calls.
    congruences: Vec<Congruence>,
    /// Whether a sum with terms is part of another, and so has more than its seed as its adjoint.
    is_nested: bool,
}

impl Hessian {
    pub fn new(graph: &Graph, gradients: &Gradients) -> Result<Self, Error> {
        let products = Products::new(graph, gradients)?;
        let (pattern, slots) = products.place();
        Ok(Self {
            pattern,
            slots,
            starts: products.starts,
            blocks: products.blocks,
            congruences: products.congruences,
            is_nested: graph.is_nested(),
        })
    }

    /// Writes the Hessian of the sum of these multiples of nodes, at the point last evaluated.
    pub fn evaluate(
        &mut self,
        evaluator: &mut Evaluator,
        gradients: &mut Gradients,
        seeds: impl Iterator<Item = (Node, f64)>,
        out: &mut [f64],
    ) {
        evaluator.differentiate_twice(Residuals::Curved);
        gradients.update(evaluator);
        evaluator.seed(seeds, evaluator.graph.leaves);
        if self.is_nested {
            evaluator.reverse(2);
        }
        out.fill(0.0);
        self.add(evaluator, gradients, out);
    }

    /// Adds the terms' second derivatives, each times the adjoint that its owner has now.
    pub(super) fn add(
        &mut self,
        evaluator: &mut Evaluator,
        gradients: &Gradients,
        out: &mut [f64],
    ) {
        let slots = &mut Slots {
            all: &self.slots,
            cursor: Cursor::new(&self.starts),
        };
        let mut blocks = self.blocks.iter_mut().peekable();
        for (index, table) in curved_tables(&evaluator.graph) {
            match blocks.next_if(|block| block.table == index) {
                Some(block) => {
                    block.add(evaluator, gradients, slots.square(block.columns.len()), out)
                }
                None if table.is_direct => {
                    let slots = slots.next(table.count * table.shape.pairs.len());
                    if evaluator.residuals.need_seconds(&table.shape) {
                        add_direct(evaluator, table, slots, out);
                    }
                }
                None if evaluator.is_regular => {
                    add_chained::<false>(evaluator, gradients, table, slots, out)
                }
                None => add_chained::<true>(evaluator, gradients, table, slots, out),
            }
        }
        // Theirs are the last slots, so none need be passed if no call has a weight.
        if evaluator
            .graph
            .calls
            .iter()
            .any(|call| evaluator.is_weighted(call))
        {
            add_calls(evaluator, gradients, &mut self.congruences, slots, out);
        }
    }
}

#[inline(never)]
fn add_calls(
    evaluator: &mut Evaluator,
    gradients: &Gradients,
    congruences: &mut [Congruence],
    slots: &mut Slots<'_>,
    out: &mut [f64],
) {
    evaluator.differentiate_calls_twice();
    let mut congruences = congruences.iter_mut().peekable();
    for (index, call) in evaluator.graph.calls.iter().enumerate() {
        let seconds = evaluator.call_hessian(call);
        match congruences.next_if(|own| own.call == index) {
            Some(own) => own.add(
                call,
                seconds,
                gradients,
                slots.square(own.columns.len()),
                out,
            ),
            None if call.is_direct => scatter(out, slots.square(call.inputs.len()), 1.0, seconds),
            None => {
                for (pair, &second) in call.pairs().zip(seconds) {
                    add_outer::<true>(gradients, &call.inputs, pair, second, slots, out);
                }
            }
        }
    }
}

/// Adds a table whose inputs are distinct variables.
fn add_direct(evaluator: &Evaluator, table: &Table, slots: &[u32], out: &mut [f64]) {
    let seconds = &evaluator.seconds[table.pairs(0..table.count)];
    if table.owner != NONE {
        let adjoint = evaluator.adjoints[table.owner as usize];
        if adjoint != 0.0 {
            scatter(out, slots, adjoint, seconds);
        }
    } else if let width @ 1.. = table.shape.pairs.len() {
        let terms = seconds.chunks_exact(width).zip(slots.chunks_exact(width));
        for (&owner, (seconds, slots)) in evaluator.graph.owners[table.terms()].iter().zip(terms) {
            let adjoint = evaluator.adjoints[owner as usize];
            if adjoint != 0.0 {
                for (second, &slot) in seconds.iter().zip(slots) {
                    out[slot as usize] += adjoint * second;
                }
            }
        }
    }
}

/// Adds any table.
#[inline(never)]
fn add_chained<const GUARDED: bool>(
    evaluator: &Evaluator,
    gradients: &Gradients,
    table: &Table,
    slots: &mut Slots<'_>,
    out: &mut [f64],
) {
    let graph = &*evaluator.graph;
    let mut seconds = evaluator.seconds[table.pairs(0..table.count)].iter();
    for (inputs, &owner) in graph
        .inputs_by_term(table)
        .zip(&graph.owners[table.terms()])
    {
        let adjoint = evaluator.adjoints[owner as usize];
        for (pair, &second) in table.shape.pairs.iter().zip(&mut seconds) {
            let (pair, weight) = (pair.map(usize::from), times::<true>(adjoint, second));
            add_outer::<GUARDED>(gradients, inputs, pair, weight, slots, out);
        }
    }
}

/// With `GUARDED`, zero times ∞ is zero: where that matters and the limit is not zero, the
/// gradient is not finite either.
#[inline(always)]
fn times<const GUARDED: bool>(a: f64, b: f64) -> f64 {
    if GUARDED && (a == 0.0 || b == 0.0) {
        0.0
    } else {
        a * b
    }
}

/// Adds a multiple of the outer product of two inputs' gradients.
#[inline(always)]
fn add_outer<const GUARDED: bool>(
    gradients: &Gradients,
    inputs: &[Node],
    [a, b]: [usize; 2],
    weight: f64,
    slots: &mut Slots<'_>,
    out: &mut [f64],
) {
    let ((rows, left), mut used) = (gradients.of(&inputs[a]), 0);
    if a == b {
        let slots = slots.square(left.len());
        for (length, &own) in (1..).zip(left) {
            let scale = times::<GUARDED>(weight, own);
            for (&slot, &right) in slots[used..][..length].iter().zip(left) {
                out[slot as usize] += times::<GUARDED>(scale, right);
            }
            used += length;
        }
        return;
    }
    let (columns, right) = gradients.of(&inputs[b]);
    let slots = slots.next(left.len() * right.len());
    for (&row, &left) in rows.iter().zip(left) {
        let scale = times::<GUARDED>(weight, left);
        let entries = slots[used..][..right.len()].iter().zip(columns).zip(right);
        for ((&slot, &column), &right) in entries {
            // On the diagonal, the pair and its mirror image fall on the same place.
            let copies = if row == column { 2.0 } else { 1.0 };
            out[slot as usize] += copies * times::<GUARDED>(scale, right);
        }
        used += right.len();
    }
}
