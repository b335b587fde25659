//! Calls of users' functions, `logdet` and `inv`, and totals over rows of data.
//!
//! Each output is a sum with an edge to every input, and nothing else.

use std::ops::Range;
use std::sync::Arc;

use super::{Graph, Node, Origin, Span, Total, Value};
use crate::function::{Function, Inversion};
use crate::number::{Recorded, Recording};

#[derive(Clone, Debug)]
pub(crate) enum Callee {
    User(Function),
    Matrix(Inversion),
    Total(Arc<Total>),
}

#[derive(Clone, Debug)]
pub(crate) struct Call {
    pub callee: Callee,
    pub name: &'static str,
    /// The members of all numeric arguments.
    pub arguments: Vec<Value>,
    /// Where each argument ends.
    pub ends: Vec<u32>,
    /// The members that are nodes.
    pub inputs: Vec<Node>,
    /// Nodes.
    pub outputs: Span,
    /// The highest level among the inputs.
    pub level: u32,
    /// Whether an input depends on a variable.
    pub varies: bool,
    /// Whether the inputs are distinct variables.
    pub is_direct: bool,
    /// How much of `Graph::order` must be evaluated first.
    pub sums_before: usize,
    /// Where the Jacobian begins among the first partials.
    pub first_edge: usize,
    /// Where its second partials begin among those of all calls.
    pub first_pair: usize,
    pub origin: Origin,
}

impl Call {
    pub fn new(callee: Callee, name: &'static str, lists: &[&[Value]], origin: Origin) -> Self {
        let (arguments, mut end) = (lists.concat(), 0);
        let ends = lists.iter().map(|list| {
            end += list.len() as u32;
            end
        });
        let mut call = Self {
            callee,
            name,
            ends: ends.collect(),
            inputs: Vec::new(),
            arguments,
            outputs: Span::default(),
            level: 0,
            varies: false,
            is_direct: false,
            sums_before: 0,
            first_edge: 0,
            first_pair: 0,
            origin,
        };
        call.list_inputs();
        call
    }

    /// Finds the inputs among the arguments. A matrix has each of its nodes once.
    pub fn list_inputs(&mut self) {
        let nodes = self
            .arguments
            .iter()
            .enumerate()
            .filter(|(_, value)| !value.is_constant());
        self.inputs = Vec::with_capacity(nodes.clone().count());
        self.inputs
            .extend(nodes.clone().map(|(_, value)| value.node));
        if let Callee::Matrix(Inversion { side, cells, .. }) = &mut self.callee {
            self.inputs.sort_unstable();
            self.inputs.dedup();
            let input = |node| self.inputs.partition_point(|&other| other < node);
            *cells = nodes
                .map(|(k, value)| [input(value.node), k / *side, k % *side])
                .collect();
            cells.sort_unstable();
        }
    }

    pub fn inversion(&self) -> Option<&Inversion> {
        match &self.callee {
            Callee::Matrix(inversion) => Some(inversion),
            _ => None,
        }
    }

    pub fn total(&self) -> Option<&Total> {
        match &self.callee {
            Callee::Total(total) => Some(total),
            _ => None,
        }
    }

    /// The positions of the first partials, output by output.
    pub fn firsts(&self) -> Range<usize> {
        self.first_edge..self.first_edge + self.inputs.len() * self.outputs.len()
    }

    /// The pairs `[a, b]` of inputs with `a ≥ b`, in ascending order.
    pub fn pairs(&self) -> impl Iterator<Item = [usize; 2]> + use<> {
        (0..self.inputs.len()).flat_map(|a| (0..=a).map(move |b| [a, b]))
    }

    /// The positions of the second partials.
    pub fn seconds(&self) -> Range<usize> {
        self.first_pair..self.first_pair + self.inputs.len() * (self.inputs.len() + 1) / 2
    }

    /// Runs a user's function with these values of the nodes. The two lists are scratch.
    pub fn record(
        &self,
        recording: &mut Recording,
        (numbers, plain): (&mut Vec<Recorded>, &mut Vec<f64>),
        value: impl Fn(Node) -> f64,
    ) {
        recording.restart();
        numbers.clear();
        numbers.extend(self.arguments.iter().map(|a| match a.is_constant() {
            true => Recorded::constant(a.constant),
            false => recording.input(value(a.node)),
        }));
        plain.clear();
        plain.extend(numbers.iter().map(|number| number.value));
        if let Callee::User(function) = &self.callee {
            function.record(recording, (numbers, plain), &self.ends);
        }
    }
}

impl Graph {
    /// Gives the outputs their edges, after those of the tables, and orders the calls by level.
    pub fn link_calls(&mut self) {
        let (mut sorted, edges) = (
            Vec::new(),
            self.calls.iter().map(|call| call.firsts().len()).sum(),
        );
        self.inputs.reserve_exact(edges);
        self.edges.reserve_exact(edges);
        for call in &mut self.calls {
            call.first_edge = self.inputs.len();
            sorted.clone_from(&call.inputs);
            sorted.sort_unstable();
            call.is_direct = sorted.is_sorted_by(|a, b| a < b)
                && sorted
                    .last()
                    .is_some_and(|&last| (last as usize) < self.variables);
            for output in call.outputs.range() {
                let first = self.inputs.len();
                self.inputs.extend(&call.inputs);
                self.edges.extend(first as u32..self.inputs.len() as u32);
                self.sums[output - self.leaves].edges = Span::new(first, self.inputs.len());
            }
            let level = |node: &Node| self.sums[*node as usize - self.leaves].level;
            call.sums_before = self.order.partition_point(|node| level(node) <= call.level);
        }
        self.calls.sort_by_key(|call| call.level);
        let mut pairs = 0;
        for call in &mut self.calls {
            call.first_pair = pairs;
            pairs = call.seconds().end;
        }
    }

    /// A call's inputs, from where those of all calls follow each other in memory.
    #[inline]
    pub fn inputs_of<'a>(&'a self, call: &'a Call) -> &'a [Node] {
        let edges = &self.inputs[call.firsts()];
        edges.get(..call.inputs.len()).unwrap_or(&call.inputs)
    }

    /// The total that a node is, with the position of its call.
    pub fn total_of(&self, node: Node) -> Option<(usize, &Total)> {
        let index = self.call_of(node)?;
        Some((index, self.calls[index].total()?))
    }

    /// The call that a node is an output of.
    pub fn call_of(&self, node: Node) -> Option<usize> {
        let level = self.sum(node)?.level.checked_sub(1)?;
        let is_before = |call: &Call| (call.level, call.outputs.end) <= (level, node);
        let index = self.calls.partition_point(is_before);
        let outputs = self.calls.get(index)?.outputs;
        outputs.range().contains(&(node as usize)).then_some(index)
    }
}
