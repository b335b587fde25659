//! A running error analysis: the magnitudes of the terms behind each value and each slope.

use super::Evaluator;
use crate::graph::Node;

/// Magnitudes add up through so many sums. Along a recursion they would grow without limit, though
/// its errors cancel, so a deeper sum counts only its own terms.
const MOST_DEPTH: u8 = 32;

#[derive(Clone, Debug, Default)]
pub(crate) struct Rounding {
    /// For each node, what its rounding error is relative to.
    pub values: Vec<f64>,
    /// For each node, the terms of its adjoint, added without their signs.
    pub slopes: Vec<f64>,
    adjoints: Vec<f64>,
    depths: Vec<u8>,
}

impl Rounding {
    /// Measures at the point last evaluated, for the sum of these multiples of nodes.
    pub fn measure(&mut self, evaluator: &mut Evaluator, seeds: impl Iterator<Item = (Node, f64)>) {
        evaluator.differentiate();
        let graph = &*evaluator.graph;
        let factors = |k: usize| {
            let sum = &graph.sums[k];
            let edges = graph.edges[sum.edges.range()].iter().map(|&edge| {
                (
                    graph.inputs[edge as usize] as usize,
                    evaluator.firsts[edge as usize],
                )
            });
            // An infinite slope at a datum or a fixed variable says nothing of rounding.
            let factors = graph.entries(sum).chain(edges);
            factors.filter(|(_, factor)| factor.is_finite())
        };

        self.values.clear();
        self.values
            .extend(evaluator.values.iter().map(|value| value.abs()));
        self.depths.clear();
        self.depths.resize(graph.nodes(), 0);
        for (k, sum) in graph.sums.iter().enumerate() {
            let (mut terms, mut depth) = (0.0, 0);
            // A chain of iterators is much quicker with `for_each` than in a loop.
            factors(k).for_each(|(child, factor)| {
                let is_deep = self.depths[child] >= MOST_DEPTH;
                terms += factor.abs()
                    * if is_deep {
                        evaluator.values[child].abs()
                    } else {
                        self.values[child]
                    };
                depth = depth.max(self.depths[child]);
            });
            self.depths[graph.leaves + k] = depth.saturating_add(1);
            let own = &mut self.values[graph.leaves + k];
            *own = own.max(terms + sum.constant.abs());
        }

        self.slopes.clear();
        self.slopes.resize(graph.nodes(), 0.0);
        self.adjoints.clone_from(&self.slopes);
        for (node, weight) in seeds {
            if let Some(slope) = self.slopes.get_mut(node as usize) {
                *slope += weight.abs();
                self.adjoints[node as usize] += weight;
            }
        }
        for k in (0..graph.sums.len()).rev() {
            let (node, adjoint) = (graph.leaves + k, self.adjoints[graph.leaves + k]);
            let slope = if self.depths[node] > MOST_DEPTH {
                adjoint.abs()
            } else {
                self.slopes[node]
            };
            if slope != 0.0 {
                factors(k).for_each(|(child, factor)| {
                    self.slopes[child] += slope * factor.abs();
                    self.adjoints[child] += adjoint * factor;
                });
            }
        }
    }
}
