//! The Hessian of many dense forms over few variables, as a matrix product.

use std::iter::zip;

use super::product::{Shape, add_product};
use super::{Evaluator, Gradients, narrow};
use crate::graph::{Graph, NONE, Node};
use crate::limits::MOST_ENTRIES;

/// Outer products that are added in one pass over the matrix.
const RANK: usize = 64;
const FEWEST_TERMS: usize = 8;

/// A table whose inputs all fill most of the same columns.
#[derive(Clone, Debug, Default)]
pub(super) struct Block {
    pub table: usize,
    pub columns: Vec<u32>,
    /// For each column of the model, its position in `columns`. A narrow block has none, and none
    /// of what follows.
    positions: Vec<u32>,
    /// Whether every input has just those columns, in that order.
    is_full: bool,
    /// Square, by rows; only the lower triangle is used.
    matrix: Vec<f64>,
    /// Up to `RANK` dense vectors each: the factors of the outer products that are waiting.
    left: Vec<f64>,
    right: Vec<f64>,
    waiting: usize,
}

impl Block {
    /// `products` is what the table costs entry by entry, at several times the price of each.
    pub fn new(
        graph: &Graph,
        gradients: &Gradients,
        index: usize,
        products: usize,
    ) -> Option<Self> {
        let table = &graph.tables[index];
        if let Some(columns) = narrow::columns(graph, gradients, table) {
            return Some(Self {
                table: index,
                columns: columns.to_vec(),
                ..Self::default()
            });
        }
        if table.count < FEWEST_TERMS || products / 32 < table.count {
            return None;
        }
        let (mut columns, mut positions) = (Vec::new(), vec![NONE; gradients.width()]);
        let inputs = &graph.inputs[table.inputs(0..table.count)];
        for node in inputs {
            for &column in gradients.of(node).0 {
                if positions[column as usize] == NONE {
                    positions[column as usize] = columns.len() as u32;
                    columns.push(column);
                }
            }
        }
        let entries = columns.len().saturating_mul(columns.len() + 1) / 2;
        let updates: usize = table
            .shape
            .pairs
            .iter()
            .map(|[a, b]| 1 + usize::from(a != b))
            .sum();
        let work = entries.saturating_mul(updates.saturating_mul(table.count));
        let panel = RANK.min(updates.saturating_mul(table.count)) * columns.len();
        (work / 4 <= products && entries <= MOST_ENTRIES).then(|| Self {
            table: index,
            matrix: vec![0.0; columns.len() * columns.len()],
            left: vec![0.0; panel],
            right: vec![0.0; panel],
            waiting: 0,
            is_full: inputs.iter().all(|node| gradients.of(node).0 == columns),
            columns,
            positions,
        })
    }

    pub fn entries(&self) -> usize {
        self.columns.len() * (self.columns.len() + 1) / 2
    }

    /// Adds the table.
    #[inline(never)]
    pub fn add(
        &mut self,
        evaluator: &Evaluator,
        gradients: &Gradients,
        slots: &[u32],
        out: &mut [f64],
    ) {
        let graph = &*evaluator.graph;
        let table = &graph.tables[self.table];
        if self.positions.is_empty() {
            return narrow::add(self.columns.len(), evaluator, gradients, table, slots, out);
        }
        let mut seconds = evaluator.seconds[table.pairs(0..table.count)].iter();
        self.matrix.fill(0.0);
        for (inputs, &owner) in graph
            .inputs_by_term(table)
            .zip(&graph.owners[table.terms()])
        {
            let adjoint = evaluator.adjoints[owner as usize];
            for (&[a, b], &second) in table.shape.pairs.iter().zip(&mut seconds) {
                let [left, right] = [a, b].map(|k| &inputs[usize::from(k)]);
                if adjoint != 0.0 && second != 0.0 {
                    self.push(gradients, adjoint * second, left, right);
                    if a != b {
                        self.push(gradients, adjoint * second, right, left);
                    }
                }
            }
        }
        self.flush();
        let mut slots = slots.iter();
        for (i, row) in self.matrix.chunks_exact(self.columns.len()).enumerate() {
            for (value, &slot) in row[..=i].iter().zip(&mut slots) {
                out[slot as usize] += value;
            }
        }
    }

    fn push(&mut self, gradients: &Gradients, weight: f64, left: &Node, right: &Node) {
        let width = self.columns.len();
        let span = self.waiting * width..(self.waiting + 1) * width;
        let scaled = |value: f64| if value == 0.0 { 0.0 } else { weight * value };
        let [left, right] = [left, right].map(|node| gradients.of(node));
        let rooms = (&mut self.left[span.clone()], &mut self.right[span]);
        if self.is_full {
            for ((own, other), (&left, &right)) in zip(zip(rooms.0, rooms.1), zip(left.1, right.1))
            {
                (*own, *other) = (scaled(left), right);
            }
        } else {
            rooms.0.fill(0.0);
            rooms.1.fill(0.0);
            for (&column, &value) in zip(left.0, left.1) {
                rooms.0[self.positions[column as usize] as usize] = scaled(value);
            }
            for (&column, &value) in zip(right.0, right.1) {
                rooms.1[self.positions[column as usize] as usize] = value;
            }
        }
        self.waiting += 1;
        if self.waiting == RANK {
            self.flush();
        }
    }

    fn flush(&mut self) {
        let (width, rank) = (self.columns.len(), std::mem::take(&mut self.waiting));
        let [left, right] = [&self.left, &self.right].map(|dense| &dense[..width * rank]);
        add_product(&mut self.matrix, Shape::Upper(width), right, left);
    }
}
