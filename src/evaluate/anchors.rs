//! The primal-dual model of a norm's epigraph (Andersen, Christiansen, Conn and Overton, 2000).
//!
//! The ratio a/t of a member to its epigraph is the norm's multiplier p. Where t is small, a step
//! changes that ratio wildly, and Newton's method on a²/t crawls. So p is kept as an unknown of its
//! own, tied by t·p = a. Newton's equations are then those of the quadratic
//!
//! 2pa − p²t + (a − pt)²/t₀,
//!
//! anchored at the iterate's t₀. It has the value of a²/t there, and is exact once p = a/t.

use tr_core::Anchor;

use super::vectors::has_finite_sum;
use super::{Evaluator, Stage};
use crate::graph::{Graph, Table};
use crate::kernel::{Batch, Outputs, PERSPECTIVE};

#[derive(Clone, Copy, Debug, Default)]
struct Member {
    multiplier: f64,
    value: f64,
    epigraph: f64,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Anchors {
    pub are_set: bool,
    /// One for each term a²/t, in the order of the tables.
    members: Vec<Member>,
    /// For each variable that is an epigraph, the squared lengths of its multiplier and its members.
    squares: Vec<[f64; 2]>,
}

fn perspectives(graph: &Graph) -> impl Iterator<Item = &Table> {
    graph
        .tables
        .iter()
        .filter(|table| table.shape.is(&PERSPECTIVE))
}

/// The member and the epigraph of each term.
fn pairs(graph: &Graph) -> impl Iterator<Item = [usize; 2]> {
    let inputs = perspectives(graph).flat_map(|table| graph.inputs_by_term(table));
    inputs.map(|inputs| [inputs[0] as usize, inputs[1] as usize])
}

impl Anchors {
    pub fn new(graph: &Graph) -> Self {
        let count = perspectives(graph).map(|table| table.count).sum();
        Self {
            are_set: false,
            members: vec![Member::default(); count],
            squares: vec![[0.0; 2]; if count > 0 { graph.variables } else { 0 }],
        }
    }

    /// Evaluates the quadratics in place of a table of a²/t, whose terms follow `done` others.
    /// Says whether all partials are finite.
    pub fn evaluate(&self, done: usize, batch: &Batch<'_>, outputs: Outputs<'_>) -> bool {
        let members = self.members[done..]
            .iter()
            .zip(batch.inputs.chunks_exact(2));
        let partials = outputs
            .firsts
            .chunks_exact_mut(2)
            .zip(outputs.seconds.chunks_exact_mut(3));
        let results = outputs.terms.iter_mut().zip(partials).zip(batch.weights);
        for ((member, inputs), ((term, (firsts, seconds)), weight)) in members.zip(results) {
            let [a, t] = [0, 1].map(|k| batch.values[inputs[k] as usize]);
            let (p, miss) = (member.multiplier, a - member.multiplier * t);
            // Where t grows, a²/t itself is the milder judge of a step.
            let anchor = member.epigraph.max(t);
            let (change, stiffness) = (miss / anchor, 2.0 * weight / anchor);
            *term = weight * (p * (a + miss) + miss * change);
            firsts[0] = 2.0 * weight * (p + change) + 0.0;
            firsts[1] = -weight * p * (p + 2.0 * change) + 0.0;
            seconds.copy_from_slice(&[stiffness, 0.0 - p * stiffness, p * p * stiffness]);
        }
        has_finite_sum([outputs.firsts, outputs.seconds])
    }
}

impl Evaluator {
    pub fn has_norms(&self) -> bool {
        !self.anchors.members.is_empty()
    }

    /// Also raises each epigraph in `x` that a step has left under its norm, which lowers a²/t + t.
    pub fn anchor(&mut self, x: &mut [f64], how: Anchor) {
        if how != Anchor::Lifted {
            self.evaluate(x);
            let (anchors, values) = (&mut self.anchors, &self.values);
            anchors.squares.fill([0.0; 2]);
            for (member, [a, t]) in anchors.members.iter_mut().zip(pairs(&self.graph)) {
                let (p, value, epigraph) = (member.multiplier, values[a], values[t]);
                member.multiplier = match how {
                    Anchor::Moved(part) => {
                        let miss = member.value - p * member.epigraph;
                        p + (value - p * epigraph - (1.0 - part) * miss) / member.epigraph
                    }
                    _ => value / epigraph,
                };
                member.value = value;
                anchors.squares[t][0] += member.multiplier.powi(2);
                anchors.squares[t][1] += value * value;
            }
            for (member, [_, t]) in anchors.members.iter_mut().zip(pairs(&self.graph)) {
                let [slope, norm] = anchors.squares[t].map(f64::sqrt);
                // A norm's slope is at most one.
                member.multiplier /= slope.max(1.0);
                x[t] = x[t].max(norm);
                member.epigraph = x[t];
            }
        }
        (self.anchors.are_set, self.stage) = (how != Anchor::Lifted, Stage::Nothing);
    }
}
