//! The gradients of nonlinear sums whose children are all variables. They need no other gradient, so
//! one loop serves them all.

use super::Evaluator;
use super::gradients::FIRST_ROOM;
use crate::graph::{Graph, Node, Span, Sum};

#[derive(Clone, Debug, Default)]
pub(super) struct Flat {
    /// The stretches of `Gradients::values` that they fill.
    spans: Vec<Span>,
    /// A place in those, and the coefficient or the first partial that goes there.
    entries: Vec<[u32; 2]>,
    edges: Vec<[u32; 2]>,
    /// The stretches in which each entry is one first partial, each with its first edge.
    copies: Vec<(Span, u32)>,
}

impl Flat {
    pub fn add(&mut self, graph: &Graph, sum: &Sum, span: Span, place: impl Fn(Node) -> u32) {
        if sum.entries.len() == 0 && sum.edges.len() == span.len() {
            match self.copies.last_mut() {
                Some((last, edge))
                    if (last.end, *edge + last.len() as u32) == (span.start, sum.edges.start) =>
                {
                    last.end = span.end;
                }
                _ => self.copies.push((span, sum.edges.start)),
            }
            return;
        }
        match self.spans.last_mut() {
            Some(last) if last.end == span.start => last.end = span.end,
            _ => self.spans.push(span),
        }
        if self.edges.is_empty() {
            self.entries
                .reserve(graph.entry_nodes.len().min(FIRST_ROOM));
            self.edges.reserve(graph.edges.len().min(FIRST_ROOM));
        }
        let entries = (sum.entries.start..).zip(&graph.entry_nodes[sum.entries.range()]);
        self.entries
            .extend(entries.map(|(entry, &child)| [place(child), entry]));
        let edges = graph.edges[sum.edges.range()].iter();
        self.edges
            .extend(edges.map(|&edge| [place(graph.inputs[edge as usize]), edge]));
    }

    #[inline]
    pub fn update(&self, evaluator: &Evaluator, values: &mut [f64]) {
        for &(span, first) in &self.copies {
            let edges = &evaluator.graph.edges[first as usize..];
            for (value, &edge) in values[span.range()].iter_mut().zip(edges) {
                *value = evaluator.firsts[edge as usize] + 0.0;
            }
        }
        for span in &self.spans {
            values[span.range()].fill(0.0);
        }
        for (list, factors) in [
            (&self.entries, &evaluator.graph.coefficients),
            (&self.edges, &evaluator.firsts),
        ] {
            for &[place, source] in list {
                values[place as usize] += factors[source as usize];
            }
        }
    }
}
