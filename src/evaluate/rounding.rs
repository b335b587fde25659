//! A running error analysis: the magnitudes of the terms behind each value and each slope.

use super::Evaluator;
use super::totals::Tally;
use crate::graph::{Node, Sum};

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

/// Shows each child of a sum, with the sum's slope in it and the size of that slope's terms.
#[inline(always)]
fn each_factor(
    evaluator: &Evaluator,
    sum: &Sum,
    tally: Option<&Tally>,
    mut see: impl FnMut(usize, f64, f64),
) {
    let graph = &*evaluator.graph;
    for (child, coefficient) in graph.entries(sum) {
        see(child, coefficient, coefficient.abs());
    }
    for (k, &edge) in graph.edges[sum.edges.range()].iter().enumerate() {
        let slope = evaluator.firsts[edge as usize];
        // An infinite slope at a datum or a fixed variable says nothing of rounding.
        if slope.is_finite() {
            let size = tally.map_or(slope.abs(), |own| own.slope_sizes[k]);
            see(graph.inputs[edge as usize] as usize, slope, size);
        }
    }
}

impl Rounding {
    /// Measures at the point last evaluated, for the sum of these multiples of nodes.
    pub fn measure(&mut self, evaluator: &mut Evaluator, seeds: impl Iterator<Item = (Node, f64)>) {
        evaluator.differentiate();
        let graph = &*evaluator.graph;
        // The rows of a total may cancel, so it has sizes apart from its slopes.
        let tally = |k: usize| {
            let tallies = Some(&evaluator.calls.tallies).filter(|all| !all.is_empty())?;
            tallies.get(&graph.call_of((graph.leaves + k) as Node)?)
        };

        self.values.clear();
        self.values
            .extend(evaluator.values.iter().map(|value| value.abs()));
        self.depths.clear();
        self.depths.resize(graph.nodes(), 0);
        for (k, sum) in graph.sums.iter().enumerate() {
            let tally = tally(k);
            let (mut terms, mut depth) = (tally.map_or(0.0, |own| own.size), 0);
            each_factor(evaluator, sum, tally, |child, _, size| {
                let is_deep = self.depths[child] >= MOST_DEPTH;
                terms += size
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
                each_factor(
                    evaluator,
                    &graph.sums[k],
                    tally(k),
                    |child, factor, size| {
                        self.slopes[child] += slope * size;
                        self.adjoints[child] += adjoint * factor;
                    },
                );
            }
        }
    }
}
