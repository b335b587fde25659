//! A running error analysis: the magnitudes of the terms behind each value and each slope.

use super::Evaluator;
use super::totals::Tally;
use crate::graph::{Graph, Node, Sum};

/// Magnitudes add up through so many sums. Along a recursion they would grow without limit, though
/// its errors cancel, so a deeper sum counts only its own terms.
const MOST_DEPTH: u8 = 32;

#[derive(Clone, Debug, Default)]
pub(crate) struct Rounding {
    /// For each node, what its rounding error is relative to.
    pub values: Vec<f64>,
    /// For each node, the terms of its adjoint, added without their signs.
    pub slopes: Vec<f64>,
    /// Kept only where a sum is too deep for `slopes`.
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
    let (firsts, inputs) = (
        &evaluator.firsts[..],
        &graph.inputs[..evaluator.firsts.len()],
    );
    for (k, &edge) in graph.edges[sum.edges.range()].iter().enumerate() {
        let slope = firsts[edge as usize];
        // An infinite slope at a datum or a fixed variable says nothing of rounding.
        if slope.is_finite() {
            let size = tally.map_or(slope.abs(), |own| own.slope_size(k));
            see(inputs[edge as usize] as usize, slope, size);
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

        if self.depths.len() != graph.sums.len() {
            self.depths = depths(graph);
        }

        self.values.clear();
        self.values
            .extend(evaluator.values.iter().map(|value| value.abs()));
        // What each node hands on to the sums above it.
        self.slopes.clone_from(&self.values);
        let (values, handed) = (&mut self.values[..], &mut self.slopes[..]);
        for (k, sum) in graph.sums.iter().enumerate() {
            let tally = tally(k);
            let mut terms = tally.map_or(0.0, |own| own.size);
            each_factor(evaluator, sum, tally, |child, _, size| {
                terms += size * handed[child];
            });
            let own = &mut values[graph.leaves + k];
            *own = own.max(terms + sum.constant.abs());
            if self.depths[k] < MOST_DEPTH {
                handed[graph.leaves + k] = *own;
            }
        }

        self.slopes.fill(0.0);
        let has_deep = self.depths.iter().any(|&depth| depth > MOST_DEPTH);
        self.adjoints.clear();
        self.adjoints
            .resize(if has_deep { graph.nodes() } else { 0 }, 0.0);
        let (slopes, adjoints) = (&mut self.slopes[..], &mut self.adjoints[..]);
        for (node, weight) in seeds {
            if let Some(slope) = slopes.get_mut(node as usize) {
                *slope += weight.abs();
            }
            if let Some(adjoint) = adjoints.get_mut(node as usize) {
                *adjoint += weight;
            }
        }
        for (k, sum) in graph.sums.iter().enumerate().rev() {
            let node = graph.leaves + k;
            let slope = match self.depths[k] > MOST_DEPTH {
                true => adjoints[node].abs(),
                false => slopes[node],
            };
            if slope == 0.0 {
                continue;
            }
            each_factor(evaluator, sum, tally(k), |child, _, size| {
                slopes[child] += slope * size;
            });
            if let Some(&adjoint) = adjoints.get(node) {
                each_factor(evaluator, sum, None, |child, factor, _| {
                    adjoints[child] += adjoint * factor;
                });
            }
        }
    }
}

/// For each sum, the longest chain of sums that ends in it.
fn depths(graph: &Graph) -> Vec<u8> {
    let mut depths: Vec<u8> = Vec::with_capacity(graph.sums.len());
    for sum in &graph.sums {
        let below = graph
            .children(sum)
            .filter_map(|child| depths.get(child.wrapping_sub(graph.leaves)));
        let below = below.fold(0, |most: u8, &depth| most.max(depth));
        depths.push(below.saturating_add(1));
    }
    depths
}
