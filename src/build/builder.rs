//! A model under construction.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use tr_core::Error;

use super::adapters::array::Array;
use super::assembly::sums::Frame;
use super::assembly::tables::{Draft, LateTables, arrange};
use super::assembly::totals::{Series, Summands};
use super::budget::Budget;
use super::machine::declarations::Target;
use super::machine::keyed::Pending;
use super::machine::memberwise::Zipped;
use super::machine::selection::Groups;
use super::machine::sharing::Shared;
use crate::formula::Formula;
use crate::graph::{Graph, NONE, Node, Place, ROOM, Value};
use crate::instance::Instance;
use crate::kernel::ShapeRef;
use crate::text::Text;

/// A model under construction.
#[derive(Debug)]
pub struct Builder {
    pub(crate) graph: Graph,
    pub(super) parameters: Vec<f64>,
    pub(crate) stack: Vec<Value>,
    pub(super) arrays: Vec<Array>,
    /// The sum being filled, and those around it.
    pub(super) open: Frame,
    pub(super) outer: Vec<Frame>,
    /// The entries and the terms of the open sums.
    pub(super) open_entries: Vec<(Node, f64)>,
    pub(super) open_terms: Vec<u32>,
    /// Terms in the order written. `graph.inputs` and `graph.data` have that order until the end.
    pub(super) drafts: Vec<Draft>,
    pub(super) place: Place,
    /// The runs that a term or a row refers to.
    pub(super) runs_in_use: usize,
    pub(super) budget: Budget,
    pub(super) zipped: Zipped,
    pub(super) pending: Pending,
    pub(super) target: Target,
    pub(super) groups: Groups,
    pub(super) shared: Shared,
    /// The parts, until they are joined.
    pub(super) instances: Vec<Option<Instance>>,
    /// The node of each norm so far, with its members.
    pub(super) norms: Vec<(Node, Vec<Value>)>,
    pub(super) late_tables: LateTables,
    /// The kernels that have been made from formulas.
    pub(super) shapes: FxHashMap<Formula, ShapeRef>,
    /// The sums over loops that have not ended, outermost first.
    pub(super) series: Vec<Series>,
    pub(super) summands: Summands,
}

impl Builder {
    pub(crate) fn new(text: &'static Text) -> Self {
        Self {
            graph: Graph::new(text),
            parameters: Vec::new(),
            stack: Vec::with_capacity(ROOM),
            arrays: Vec::new(),
            open: Frame::default(),
            outer: Vec::with_capacity(ROOM / 4),
            open_entries: Vec::with_capacity(ROOM),
            open_terms: Vec::with_capacity(ROOM),
            drafts: Vec::with_capacity(ROOM),
            place: Place {
                run: NONE,
                position: 0,
            },
            runs_in_use: 0,
            budget: Budget::default(),
            zipped: Zipped::default(),
            pending: Pending::default(),
            target: Target::default(),
            groups: Groups::default(),
            shared: Shared::default(),
            instances: Vec::new(),
            norms: Vec::new(),
            late_tables: LateTables::default(),
            shapes: FxHashMap::default(),
            series: Vec::new(),
            summands: Summands::default(),
        }
    }

    pub(crate) fn finish(mut self, outcome: Result<(), Error>) -> Instance {
        let text = self.graph.text;
        let graph = outcome
            .and_then(|()| self.add_penalty())
            .and_then(|()| self.check_finish())
            .map(|()| {
                arrange(&mut self.graph, &self.drafts);
                Arc::new(self.graph)
            });
        Instance::new(text, graph, self.parameters)
    }

    /// Runs a part of a long model. As a closure of its own, it keeps compile time linear.
    #[inline(never)]
    pub fn part(&mut self, part: impl FnOnce(&mut Self) -> Result<(), Error>) -> Result<(), Error> {
        part(self)
    }

    /// Pops the result of a program that holds only data.
    pub fn result(&mut self) -> f64 {
        self.pop().constant
    }

    #[inline]
    pub(super) fn pop(&mut self) -> Value {
        self.stack.pop().expect("the macro balances the stack")
    }
}
