//! A built model: nodes, the tables of terms that join them, and the rows.
//!
//! Nodes are numbered variables first, then parameters, then sums. A sum is a constant, plus
//! multiples of earlier nodes, plus weighted terms; a term is a kernel applied to earlier nodes.

mod calls;
mod naming;
mod parts;
mod terms;
mod totals;

use std::ops::Range;
use std::sync::Arc;

pub(crate) use calls::{Call, Callee};
pub(crate) use naming::{Block, Keys, Listing, Passes, Place, Run};
pub(crate) use parts::{Held, Offsets, Parts};
pub(crate) use terms::{TermId, TermLists};
pub(crate) use totals::Total;

use crate::function::Kept;
use crate::kernel::ShapeRef;
pub(crate) use crate::keys::Axis;
use crate::text::Text;

pub(crate) type Node = u32;

/// No node, no run, no slot.
pub(crate) const NONE: u32 = u32::MAX;

/// Room for a small model, so that building one seldom grows a list.
pub(crate) const ROOM: usize = 32;

/// A node, or a constant that needs none.
#[derive(Clone, Copy, Debug)]
pub struct Value {
    pub(crate) node: Node,
    pub(crate) constant: f64,
}

impl Value {
    /// A constant.
    #[inline]
    #[must_use]
    pub fn constant(constant: f64) -> Self {
        Self {
            node: NONE,
            constant,
        }
    }

    #[inline]
    pub(crate) fn node(node: Node) -> Self {
        Self {
            node,
            constant: 0.0,
        }
    }

    #[inline]
    pub(crate) fn is_constant(self) -> bool {
        self.node == NONE
    }

    #[inline]
    pub(crate) fn read(self, values: &[f64]) -> f64 {
        if self.is_constant() {
            self.constant
        } else {
            values[self.node as usize]
        }
    }
}

/// A range of positions in half the space of a `Range<usize>`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    #[inline]
    pub fn new(start: usize, end: usize) -> Self {
        Self {
            start: start as u32,
            end: end as u32,
        }
    }

    #[inline]
    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    #[inline]
    pub fn len(self) -> usize {
        (self.end - self.start) as usize
    }
}

/// How a node depends on the variables. Parameters count as constants.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Degree {
    Constant,
    Linear,
    Quadratic,
    General,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Sum {
    pub constant: f64,
    /// Into `Graph::entry_nodes` and `Graph::coefficients`.
    pub entries: Span,
    /// Into `Graph::edges`.
    pub edges: Span,
    /// The longest chain of terms below this sum.
    pub level: u32,
    pub degree: Degree,
    /// Whether any of its own terms depends on a variable.
    pub has_varying_terms: bool,
}

/// Terms with the same kernel that can be evaluated together.
#[derive(Clone, Debug)]
pub(crate) struct Table {
    pub shape: ShapeRef,
    pub level: u32,
    /// Whether the terms are at most linear in the variables.
    pub is_linear: bool,
    /// Whether each term's inputs are distinct variables.
    pub is_direct: bool,
    /// The sum that all the terms belong to, or `NONE`.
    pub owner: Node,
    /// How much of `Graph::order` must be evaluated first.
    pub sums_before: usize,
    pub count: usize,
    pub first_term: usize,
    pub first_input: usize,
    pub first_datum: usize,
    pub first_pair: usize,
}

impl Table {
    #[inline]
    pub fn terms(&self) -> Range<usize> {
        self.first_term..self.first_term + self.count
    }

    /// The positions of the inputs, and of the first partials, of some of the table's terms.
    #[inline]
    pub fn inputs(&self, terms: Range<usize>) -> Range<usize> {
        stretch(self.first_input, self.shape.inputs, terms)
    }

    #[inline]
    pub fn data(&self, terms: Range<usize>) -> Range<usize> {
        stretch(self.first_datum, self.shape.data, terms)
    }

    /// The positions of the second partials of some of the table's terms.
    #[inline]
    pub fn pairs(&self, terms: Range<usize>) -> Range<usize> {
        stretch(self.first_pair, self.shape.pairs.len(), terms)
    }
}

#[inline]
fn stretch(first: usize, width: usize, terms: Range<usize>) -> Range<usize> {
    first + terms.start * width..first + terms.end * width
}

/// Where a term was written.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Origin {
    pub site: u32,
    pub place: Place,
}

/// `ends[0] ≤ body ≤ ends[1]`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Row {
    pub body: Node,
    pub ends: [Value; 2],
    pub label: u32,
    pub place: Place,
    /// The body's only variable if the row is a bound; otherwise `NONE`.
    pub variable: Node,
    /// That variable's coefficient.
    pub coefficient: f64,
}

impl Row {
    #[inline]
    pub fn is_bound(&self) -> bool {
        self.variable != NONE
    }
}

/// Two inequalities of which one must be active.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Complement {
    /// The room that each has left.
    pub gaps: [Value; 2],
    /// The row of the first if that has a name, and otherwise `NONE`.
    pub row: u32,
    /// The slope of the first gap in the left side of its inequality.
    pub sign: f64,
    pub origin: Origin,
}

#[derive(Debug)]
pub(crate) struct Graph {
    pub text: &'static Text,
    pub listing: Option<Arc<Listing>>,
    pub variables: usize,
    /// Variables and parameters.
    pub leaves: usize,
    pub symbols: Vec<Block>,
    pub constraints: Vec<Block>,
    pub axes: Vec<Axis>,
    pub keys: Keys,
    pub lets: Vec<Value>,
    /// Each variable's lower bound, upper bound and start.
    pub settings: Vec<[f64; 3]>,
    /// The nodes that replace those settings, or `NONE`; empty if none depends on a parameter.
    pub links: Vec<[Node; 3]>,
    /// With the penalty, if there is one.
    pub objective: Value,
    pub written_objective: Value,
    pub complements: Vec<Complement>,
    /// Where the weight of their products is among the parameters.
    pub penalty: Option<usize>,
    pub maximize: bool,
    pub rows: Vec<Row>,

    pub sums: Vec<Sum>,
    /// The sums by level.
    pub order: Vec<Node>,
    pub entry_nodes: Vec<Node>,
    pub coefficients: Vec<f64>,
    /// Positions in `inputs`, grouped by the sum that the term belongs to, and rising in each.
    pub edges: Vec<u32>,

    /// By level.
    pub tables: Vec<Table>,
    pub weights: Vec<f64>,
    pub owners: Vec<Node>,
    pub origins: Vec<Origin>,
    pub inputs: Vec<Node>,
    pub data: Vec<f64>,
    /// The number of second partials.
    pub pairs: usize,
    pub runs: Vec<Run>,
    /// By level.
    pub calls: Vec<Call>,
    pub kept: Kept,
    pub parts: Parts,
}

impl Graph {
    /// A model with nothing in it yet.
    pub fn new(text: &'static Text) -> Self {
        Self {
            text,
            listing: None,
            variables: 0,
            leaves: 0,
            symbols: vec![Block::default(); text.symbols.len()],
            constraints: vec![Block::default(); text.labels.len()],
            axes: Vec::new(),
            keys: Keys::default(),
            lets: Vec::new(),
            settings: Vec::with_capacity(text.symbols.len()),
            links: Vec::new(),
            objective: Value::constant(0.0),
            written_objective: Value::constant(0.0),
            complements: Vec::new(),
            penalty: None,
            maximize: false,
            rows: Vec::with_capacity(text.labels.len()),
            sums: Vec::with_capacity(ROOM / 2),
            order: Vec::new(),
            entry_nodes: Vec::with_capacity(2 * ROOM),
            coefficients: Vec::with_capacity(2 * ROOM),
            edges: Vec::new(),
            tables: Vec::with_capacity(ROOM / 4),
            weights: Vec::new(),
            owners: Vec::new(),
            origins: Vec::new(),
            inputs: Vec::with_capacity(2 * ROOM),
            data: Vec::with_capacity(ROOM),
            pairs: 0,
            runs: Vec::new(),
            calls: Vec::new(),
            kept: Kept::default(),
            parts: Parts::default(),
        }
    }

    #[inline]
    pub fn nodes(&self) -> usize {
        self.leaves + self.sums.len()
    }

    /// The number of terms as written.
    pub fn terms(&self) -> usize {
        let totals = self.calls.iter().filter_map(Call::total);
        totals.fold(self.weights.len(), |count, own| {
            count + own.rows() * own.terms.len()
        })
    }

    /// About the memory that the long lists take.
    pub fn bytes(&self) -> f64 {
        tr_core::memory::total([
            (self.settings.len(), size_of::<[f64; 3]>()),
            (self.lets.len(), size_of::<Value>()),
            (self.rows.len(), size_of::<Row>()),
            (self.sums.len(), size_of::<Sum>() + size_of::<Node>()),
            (self.entry_nodes.len(), size_of::<Node>() + size_of::<f64>()),
            (self.weights.len(), size_of::<(f64, Node, Origin)>()),
            (self.inputs.len(), 2 * size_of::<Node>()),
            (self.data.len(), size_of::<f64>()),
            (self.runs.len(), size_of::<Run>()),
        ])
    }

    #[inline]
    pub fn sum(&self, node: Node) -> Option<&Sum> {
        self.sums.get((node as usize).wrapping_sub(self.leaves))
    }

    #[inline]
    pub fn degree(&self, node: Node) -> Degree {
        match self.sum(node) {
            Some(sum) => sum.degree,
            None if (node as usize) < self.variables => Degree::Linear,
            None => Degree::Constant,
        }
    }

    /// The `(node, coefficient)` pairs of a sum.
    #[inline]
    pub fn entries(&self, sum: &Sum) -> impl Iterator<Item = (usize, f64)> {
        let nodes = self.entry_nodes[sum.entries.range()].iter();
        let coefficients = &self.coefficients[sum.entries.range()];
        nodes
            .zip(coefficients)
            .map(|(&node, &c)| (node as usize, c))
    }

    /// Every node that a sum reads, directly or through a term.
    #[inline]
    pub fn children(&self, sum: &Sum) -> impl Iterator<Item = usize> {
        let edges = self.edges[sum.edges.range()].iter();
        let inputs = edges.map(|&edge| &self.inputs[edge as usize]);
        let direct = self.entry_nodes[sum.entries.range()].iter();
        direct.chain(inputs).map(|&node| node as usize)
    }

    /// The inputs of each term of a table.
    #[inline]
    pub fn inputs_by_term<'a>(&'a self, table: &Table) -> std::slice::ChunksExact<'a, Node> {
        self.inputs[table.inputs(0..table.count)].chunks_exact(table.shape.inputs)
    }

    /// A bit for each of a term's inputs that depends on a variable.
    pub fn varying(&self, inputs: &[Node]) -> u32 {
        let varies = |&node: &Node| u32::from(self.degree(node) > Degree::Constant);
        inputs
            .iter()
            .rfold(0, |bits, node| bits << 1 | varies(node))
    }

    /// Whether a sum that has terms or comes from a call may be the child of another.
    pub fn is_nested(&self) -> bool {
        let has_terms = |&node: &Node| self.sum(node).is_some_and(|sum| sum.level > 0);
        !self.calls.is_empty()
            || self.tables.last().is_some_and(|table| table.level > 0)
            || self.entry_nodes.iter().any(has_terms)
    }

    /// Marks every node that the roots depend on.
    pub fn reach(&self, roots: impl Iterator<Item = Node>) -> Vec<bool> {
        let mut reached = vec![false; self.nodes()];
        for root in roots {
            if let Some(mark) = reached.get_mut(root as usize) {
                *mark = true;
            }
        }
        for (k, sum) in self.sums.iter().enumerate().rev() {
            if reached[self.leaves + k] {
                self.children(sum).for_each(|child| reached[child] = true);
            }
        }
        reached
    }

    /// Marks every node that the objective, or a row that is not a bound, depends on.
    pub fn reach_from_model(&self) -> Vec<bool> {
        let bodies = self.general_rows().map(|(_, row)| row.body);
        self.reach(bodies.chain([self.objective.node]))
    }

    /// Whether no variable reaches a user's function, or one with a pole or a restricted domain.
    pub fn is_defined_everywhere(&self) -> bool {
        !self
            .calls
            .iter()
            .any(|call| call.varies && call.total().is_none())
            && self.tables.iter().all(|table| {
                let restricted = table.shape.restricted;
                let mut terms = self.inputs_by_term(table);
                restricted == 0 || terms.all(|inputs| self.varying(inputs) & restricted == 0)
            })
    }

    /// Whether the model runs a function of the user's.
    pub fn calls_user(&self) -> bool {
        self.calls
            .iter()
            .any(|call| matches!(call.callee, Callee::User(_)))
            || self
                .tables
                .iter()
                .any(|table| !table.shape.calls.is_empty())
    }

    /// The rows that are not bounds, which are the rows that the solver sees.
    pub fn general_rows(&self) -> impl Iterator<Item = (usize, &Row)> {
        let rows = self.rows.iter().enumerate();
        rows.filter(|(_, row)| !row.is_bound())
    }
}
