//! The sparse gradients of the sums that rows and second derivatives need.
//!
//! A function of a long sum has a dense Hessian of low rank. Such a sum may be *lifted*: it gets a
//! column of its own after the variables, which everything above it uses in place of its gradient.

use std::slice;

use tr_core::{Error, memory};

use super::flat::Flat;
use super::{Evaluator, is_absent};
use crate::graph::{Degree, Graph, Node, Span};
use crate::kernel::PEAK;
use crate::limits::MOST_ENTRIES;

/// Only a sum with more columns than this is lifted.
const LONG: usize = 64;
/// Only a model with more variables than this has lifted sums.
const LARGE: usize = 100;

/// The most room that a list is given before its length is known.
pub(super) const FIRST_ROOM: usize = 1 << 10;

/// What is asked of a sum.
#[derive(Clone, Copy, Debug, Default)]
struct Demand {
    /// How many rows and sums need its gradient, up to 255.
    users: u8,
    /// Whether it is an input with a second derivative.
    is_curved: bool,
    /// Whether it is a shift that cancels, whose gradient is left empty.
    is_detached: bool,
}

/// A sum, and where its gradient is kept.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Step {
    pub node: Node,
    pub entries: Span,
}

#[derive(Clone, Debug)]
pub(crate) struct Gradients {
    variables: usize,
    leaves: usize,
    /// For each sum, the gradient that its users see; empty if it has none.
    spans: Vec<Span>,
    columns: Vec<u32>,
    values: Vec<f64>,
    flat: Flat,
    /// The other sums, children before their parents: the linear ones, and the rest.
    linear: Vec<Step>,
    nested: Vec<Step>,
    /// The sums that have a column, with the gradients that define them.
    pub lifted: Vec<Step>,
    /// A dense gradient; all zero between uses.
    work: Vec<f64>,
    epoch: u64,
}

impl Gradients {
    /// Finds the patterns for `rows` and for the terms of the sums that are `reached`.
    pub fn new(
        graph: &Graph,
        reached: &[bool],
        rows: impl Iterator<Item = Node>,
        may_lift: bool,
    ) -> Result<Self, Error> {
        let demands = demands(graph, reached, rows);
        let mut gradients = Self {
            variables: graph.variables,
            leaves: graph.leaves,
            spans: vec![Span::default(); graph.sums.len()],
            columns: Vec::new(),
            values: Vec::new(),
            flat: Flat::default(),
            linear: Vec::new(),
            nested: Vec::new(),
            lifted: Vec::new(),
            work: Vec::new(),
            epoch: 0,
        };
        if demands.iter().any(|demand| demand.users > 0) {
            gradients.find_patterns(graph, &demands, may_lift && graph.variables > LARGE)?;
            gradients.values = vec![1.0; gradients.columns.len()];
            if !(gradients.linear.is_empty() && gradients.nested.is_empty()) {
                gradients.work = vec![0.0; gradients.width()];
            }
        }
        Ok(gradients)
    }

    fn find_patterns(
        &mut self,
        graph: &Graph,
        demands: &[Demand],
        may_lift: bool,
    ) -> Result<(), Error> {
        let crowds = if may_lift {
            crowds(graph, demands)
        } else {
            Vec::new()
        };
        // For each column, one past its latest position in `columns`.
        let (mut latest, mut checked) = (vec![0; graph.variables], FIRST_ROOM);
        // For each sum, the longest chain of stored gradients that ends in its own.
        let mut depths = vec![0u8; if may_lift { graph.sums.len() } else { 0 }];
        let wanted = graph.sums.iter().zip(demands).filter(|own| own.1.users > 0);
        let children = wanted.map(|(sum, _)| sum.entries.len() + sum.edges.len());
        self.columns.reserve(children.sum());
        for (k, (sum, demand)) in graph.sums.iter().zip(demands).enumerate() {
            if demand.users == 0 {
                continue;
            }
            let (node, first) = ((graph.leaves + k) as Node, self.columns.len());
            let mut include = |columns: &mut Vec<u32>, column: u32| {
                let latest = &mut latest[column as usize];
                if *latest as usize <= first {
                    columns.push(column);
                    *latest = columns.len() as u32;
                }
            };
            let mut is_flat = sum.degree > Degree::Linear;
            graph.children(sum).for_each(|child| {
                if child < graph.variables {
                    return include(&mut self.columns, child as u32);
                }
                is_flat = false;
                for position in self.span(child).range() {
                    let column = self.columns[position];
                    include(&mut self.columns, column);
                }
            });
            if self.columns.len() > MOST_ENTRIES {
                return Err(Error::invalid_model(format!(
                    "the gradients of the rows and inner sums have over {MOST_ENTRIES} entries, \
                     which is the limit"
                )));
            }
            if self.columns.len() > 2 * checked {
                // The columns may double before the next look, and each gets a value.
                checked = self.columns.len();
                memory::require(memory::total([(checked, 32)]), "for its gradients so far")?;
            }
            let entries = Span::new(first, self.columns.len());
            self.spans[k] = entries;
            let step = Step { node, entries };
            if is_flat {
                self.flat
                    .add(graph, sum, entries, |child| latest[child as usize] - 1);
            } else {
                let steps = if sum.degree > Degree::Linear {
                    &mut self.nested
                } else {
                    &mut self.linear
                };
                if steps.is_empty() {
                    steps.reserve((graph.sums.len() - k).min(FIRST_ROOM));
                }
                steps.push(step);
            }
            if !may_lift {
                continue;
            }
            let below = graph
                .children(sum)
                .filter_map(|child| depths.get(child.wrapping_sub(graph.leaves)));
            depths[k] = below.max().map_or(0, |depth| depth.saturating_add(1));
            // Along a recursion, the gradients together would grow with the square of its length.
            let is_shared = demand.is_curved || demand.users > 2 || usize::from(depths[k]) > LONG;
            if is_shared && has_low_rank(&self.columns[first..], &crowds) {
                depths[k] = 0;
                self.spans[k] = Span::new(self.columns.len(), self.columns.len() + 1);
                self.columns.push(self.width() as u32);
                self.lifted.push(step);
                latest.push(0);
            }
        }
        Ok(())
    }

    /// The number of entries in all gradients.
    pub fn stored(&self) -> usize {
        self.columns.len()
    }

    /// The number of columns: the variables, then the lifted sums.
    pub fn width(&self) -> usize {
        self.variables + self.lifted.len()
    }

    #[inline]
    fn span(&self, node: usize) -> Span {
        self.spans
            .get(node.wrapping_sub(self.leaves))
            .copied()
            .unwrap_or_default()
    }

    /// The columns and the values of a stored gradient.
    #[inline]
    pub fn entries(&self, span: Span) -> (&[u32], &[f64]) {
        (&self.columns[span.range()], &self.values[span.range()])
    }

    /// The columns and the values of a node's gradient.
    #[inline]
    pub fn of<'a>(&'a self, node: &'a Node) -> (&'a [u32], &'a [f64]) {
        if (*node as usize) < self.variables {
            (slice::from_ref(node), &[1.0])
        } else {
            self.entries(self.span(*node as usize))
        }
    }

    /// Where the gradients of these sums are stored, with neighbours joined.
    pub fn joined_spans(&self, sums: &[Node]) -> Vec<Span> {
        let mut joined: Vec<Span> = Vec::new();
        for span in sums.iter().map(|&sum| self.span(sum as usize)) {
            match joined.last_mut() {
                Some(last) if last.end == span.start => last.end = span.end,
                _ => joined.push(span),
            }
        }
        joined
    }

    /// Computes the gradients that change only with the parameters.
    pub fn update_linear(&mut self, evaluator: &Evaluator) {
        self.chain(evaluator, true);
    }

    /// Computes the other gradients at the point last evaluated.
    pub fn update(&mut self, evaluator: &mut Evaluator) {
        evaluator.differentiate();
        if self.epoch != evaluator.epoch {
            self.epoch = evaluator.epoch;
            self.flat.update(evaluator, &mut self.values);
            if !self.nested.is_empty() {
                self.chain(evaluator, false);
            }
        }
    }

    fn chain(&mut self, evaluator: &Evaluator, linear: bool) {
        let graph = &*evaluator.graph;
        let mut work = std::mem::take(&mut self.work);
        for step in if linear { &self.linear } else { &self.nested } {
            let sum = &graph.sums[step.node as usize - graph.leaves];
            let mut add = |child: usize, factor: f64| {
                if child < graph.variables {
                    work[child] += factor;
                } else if !is_absent(factor) {
                    let (columns, values) = self.entries(self.span(child));
                    for (&column, value) in columns.iter().zip(values) {
                        work[column as usize] += factor * value;
                    }
                }
            };
            graph
                .entries(sum)
                .for_each(|(child, coefficient)| add(child, coefficient));
            for &edge in &graph.edges[sum.edges.range()] {
                add(
                    graph.inputs[edge as usize] as usize,
                    evaluator.firsts[edge as usize],
                );
            }
            let values = &mut self.values[step.entries.range()];
            for (&column, value) in self.columns[step.entries.range()].iter().zip(values) {
                *value = std::mem::take(&mut work[column as usize]);
            }
        }
        self.work = work;
    }
}

fn demands(graph: &Graph, reached: &[bool], rows: impl Iterator<Item = Node>) -> Vec<Demand> {
    let mut demands = vec![Demand::default(); graph.sums.len()];
    let varies = |node: Node| graph.degree(node) > Degree::Constant;
    let ask = |demands: &mut [Demand], node: Node, is_curved: bool| {
        if let Some(demand) = demands.get_mut((node as usize).wrapping_sub(graph.leaves))
            && varies(node)
            && !demand.is_detached
        {
            demand.users = demand.users.saturating_add(1);
            demand.is_curved |= is_curved;
        }
    };
    for table in graph.tables.iter().filter(|table| table.shape.is(&PEAK)) {
        for &owner in &graph.owners[table.terms()] {
            demands[owner as usize - graph.leaves].is_detached = true;
        }
    }
    rows.for_each(|body| ask(&mut demands, body, false));
    for table in graph
        .tables
        .iter()
        .filter(|table| !table.is_linear && !table.is_direct)
    {
        let inputs = graph.inputs[table.inputs(0..table.count)].chunks_exact(table.shape.inputs);
        let terms = inputs.zip(&graph.owners[table.terms()]);
        for (inputs, _) in terms.filter(|&(_, &owner)| reached[owner as usize]) {
            for pair in table.shape.pairs.iter() {
                let nodes = pair.map(|k| inputs[usize::from(k)]);
                if nodes.into_iter().all(varies) {
                    nodes
                        .into_iter()
                        .for_each(|node| ask(&mut demands, node, true));
                }
            }
        }
    }
    for call in &graph.calls {
        if reached[call.outputs.range()].contains(&true) {
            for &input in graph.inputs_of(call) {
                ask(&mut demands, input, true);
            }
        }
    }
    for (k, sum) in graph.sums.iter().enumerate().rev() {
        if demands[k].users > 0 {
            graph
                .children(sum)
                .for_each(|child| ask(&mut demands, child as Node, false));
        }
    }
    demands
}

/// For each variable, the number of long sums that hold it and that a second derivative needs.
fn crowds(graph: &Graph, demands: &[Demand]) -> Vec<u32> {
    let (mut crowds, mut last_user) = (Vec::new(), Vec::new());
    let mut is_under_curve: Vec<_> = demands.iter().map(|demand| demand.is_curved).collect();
    for (k, sum) in graph.sums.iter().enumerate().rev() {
        if !is_under_curve[k] || demands[k].is_detached {
            continue;
        }
        let is_long = sum.entries.len() + sum.edges.len() > LONG;
        for child in graph.children(sum) {
            if child >= graph.leaves {
                is_under_curve[child - graph.leaves] = true;
            } else if is_long && child < graph.variables {
                crowds.resize(graph.variables, 0);
                last_user.resize(graph.variables, usize::MAX);
                crowds[child] += u32::from(std::mem::replace(&mut last_user[child], k) != k);
            }
        }
    }
    crowds
}

/// Whether a sum is long, and has more columns than there are long sums that share them. If not,
/// as in a regression, the dense Hessian is smaller than the rows that would replace it.
fn has_low_rank(columns: &[u32], crowds: &[u32]) -> bool {
    let crowd = |&column: &u32| u64::from(crowds.get(column as usize).copied().unwrap_or(0));
    let length = columns.len() as u64;
    columns.len() > LONG && length * length > 2 * columns.iter().map(crowd).sum::<u64>()
}
