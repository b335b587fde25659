//! Turns the nodes of a graph into one formula, by recording its kernels and calls.

use std::cmp::Ordering;

use tr_core::Error;

use super::spelling::Spelling;
use crate::evaluate::{Evaluator, Term};
use crate::formula::{Id, Operation};
use crate::graph::{Degree, NONE, Node, Origin, TermLists, Total};
use crate::number::Recording;
use crate::operator::Operator;

/// The most runs of one kernel, one for each way through its comparisons.
const MOST_PATHS: usize = 20_000;

pub(super) struct Translator<'a> {
    /// At the start, which is where users' functions are run.
    evaluator: &'a Evaluator,
    /// Each variable's lower bound, upper bound and start.
    settings: &'a [[f64; 3]],
    lists: TermLists,
    pub spelling: Spelling,
    /// For each sum, its operation, or `NONE` until it is needed.
    sums: Vec<Id>,
    recording: Recording,
}

impl<'a> Translator<'a> {
    /// Translates the sums that the roots use.
    pub fn new(
        evaluator: &'a Evaluator,
        settings: &'a [[f64; 3]],
        roots: &[Node],
    ) -> Result<Self, Error> {
        let graph = &*evaluator.graph;
        let mut this = Self {
            evaluator,
            settings,
            lists: TermLists::new(graph),
            spelling: Spelling::default(),
            sums: vec![NONE; graph.sums.len()],
            recording: Recording::default(),
        };
        let children = roots.iter().filter_map(|&root| graph.sum(root));
        let children = children
            .flat_map(|sum| graph.children(sum))
            .map(|child| child as Node);
        let outputs = roots
            .iter()
            .copied()
            .filter(|&root| graph.call_of(root).is_some());
        let is_used = graph.reach(children.chain(outputs));
        for (k, sum) in graph.sums.iter().enumerate() {
            let node = (graph.leaves + k) as Node;
            if !is_used[node as usize] || sum.degree == Degree::Constant || this.sums[k] != NONE {
                continue;
            }
            match graph.call_of(node) {
                Some(call) => this.call(call)?,
                None => this.sums[k] = this.sum(node, true)?,
            }
        }
        Ok(this)
    }

    /// A fixed variable is written as its value, at which a function may have no slope.
    fn node(&mut self, node: Node) -> Id {
        let (graph, out) = (&*self.evaluator.graph, &mut self.spelling.graph);
        match (graph.degree(node), self.settings.get(node as usize)) {
            (Degree::Constant, _) => out.number(self.evaluator.values[node as usize]),
            (_, Some(&[lower, upper, _])) if lower == upper => out.number(lower),
            (_, Some(_)) => out.store(Operation::Input(node)),
            _ => self.sums[node as usize - graph.leaves],
        }
    }

    /// A sum, which may leave out its multiples of variables for the linear part of a row.
    pub fn sum(&mut self, node: Node, with_variables: bool) -> Result<Id, Error> {
        let (graph, values) = (&*self.evaluator.graph, &self.evaluator.values);
        let Some(sum) = graph.sum(node).filter(|_| graph.call_of(node).is_none()) else {
            return Ok(self.node(node));
        };
        let mut total = self.spelling.graph.number(sum.constant);
        let mut add = |spelling: &mut Spelling, factor, id| {
            let part = spelling.scaled(factor, id);
            total = spelling.graph.apply(Operator::Add, total, part);
        };
        for (child, coefficient) in graph.entries(sum) {
            if with_variables || child >= graph.variables {
                let child = self.node(child as Node);
                add(&mut self.spelling, coefficient, child);
            }
        }
        for k in 0..self.lists.of(node).len() {
            let term = Term::new(graph, self.lists.of(node)[k], values);
            let varying = term
                .inputs()
                .iter()
                .filter(|&&n| graph.degree(n) > Degree::Constant);
            let inputs: Vec<Id> = varying.map(|&input| self.node(input)).collect();
            let id = self.paths(term, &inputs, &mut Vec::new(), &mut 0)?;
            add(&mut self.spelling, graph.weights[term.position()], id);
        }
        Ok(total)
    }

    /// A kernel, given the outcomes of its first comparisons.
    fn paths(
        &mut self,
        term: Term<'_>,
        inputs: &[Id],
        script: &mut Vec<Ordering>,
        runs: &mut usize,
    ) -> Result<Id, Error> {
        *runs += 1;
        if *runs > MOST_PATHS {
            return Err(self.refusal(term.origin(), "it has too many comparisons"));
        }
        self.recording.script = Some(script.clone());
        term.record(&mut self.recording, |node| {
            term.graph.degree(node) == Degree::Constant
        });
        let formula = &self.recording.formula;
        let wanted = match formula.guards.get(script.len()) {
            Some(guard) => guard.sides.to_vec(),
            None => formula.outputs.clone(),
        };
        let functions = term.table.shape.calls.join("` or `");
        let ids = self.read(inputs, &wanted, &functions, term.origin())?;
        let [a, b] = ids[..] else {
            return Ok(ids[0]);
        };
        // Fixed variables may settle a comparison, and leave the other branches undefined.
        let [left, right] = [a, b].map(|id| self.spelling.graph.constant(id));
        let settled = left.zip(right).and_then(|(a, b)| a.partial_cmp(&b));
        let mut branches = [NONE; 3];
        for (branch, outcome) in
            branches
                .iter_mut()
                .zip([Ordering::Less, Ordering::Equal, Ordering::Greater])
        {
            script.push(settled.unwrap_or(outcome));
            *branch = self.paths(term, inputs, script, runs)?;
            script.pop();
        }
        Ok(self.spelling.choice([a, b], branches))
    }

    fn call(&mut self, index: usize) -> Result<(), Error> {
        let (graph, values) = (&*self.evaluator.graph, &self.evaluator.values);
        let call = &graph.calls[index];
        if call.inversion().is_some() {
            let reason = format!("the format has no `{}`", call.name);
            return Err(self.refusal(call.origin, &reason));
        }
        let inputs: Vec<Id> = call.inputs.iter().map(|&input| self.node(input)).collect();
        if let Some(total) = call.total() {
            let sum = self.total(total, &inputs, call.origin)?;
            self.sums[call.outputs.start as usize - graph.leaves] = sum;
            return Ok(());
        }
        let scratch = (&mut Vec::new(), &mut Vec::new());
        call.record(&mut self.recording, scratch, |node| values[node as usize]);
        let wanted = self.recording.formula.outputs.clone();
        let outputs = self.read(&inputs, &wanted, call.name, call.origin)?;
        let sums =
            &mut self.sums[call.outputs.start as usize - graph.leaves..][..call.outputs.len()];
        if sums.len() != outputs.len() {
            return Err(self.refusal(call.origin, "the number of its results changes"));
        }
        sums.copy_from_slice(&outputs);
        Ok(())
    }

    fn total(&mut self, total: &Total, inputs: &[Id], origin: Origin) -> Result<Id, Error> {
        let (formula, mut sum) = (&total.summand.formula, self.spelling.graph.number(0.0));
        self.recording.restart();
        self.recording.formula.clone_from(formula);
        for row in 0..total.rows() {
            total.read_row(row, &mut self.recording.data);
            let origin = total.origin(origin, row, total.terms.len() - 1);
            let summand = self.read(inputs, &formula.outputs, "", origin)?[0];
            sum = self.spelling.graph.apply(Operator::Add, sum, summand);
        }
        Ok(sum)
    }

    /// Copies some operations of the recording. `function` names the user's, for a refusal.
    fn read(
        &mut self,
        inputs: &[Id],
        wanted: &[Id],
        function: &str,
        origin: Origin,
    ) -> Result<Vec<Id>, Error> {
        if let Some(name) = self.recording.black_box {
            return Err(self.refusal(origin, &format!("`{name}` is a black box")));
        } else if !self.recording.is_straight() {
            let reason = format!(
                "the function `{function}` compares its arguments or reads their values, so no one \
                 formula describes it; `abs`, `min`, `max` and the model's own `if` can be written"
            );
            return Err(self.refusal(origin, &reason));
        }
        let (Recording { formula, data, .. }, mut ids) = (&self.recording, Vec::new());
        for (operation, uses) in formula.operations.iter().zip(formula.uses(wanted)) {
            let id = match operation.map(|id| ids[id as usize]) {
                _ if uses == 0 => NONE,
                Operation::Input(k) => inputs[k as usize],
                Operation::Select(operands) => self.spelling.select(operands),
                Operation::Apply(operator, [a, b]) => {
                    let reason = || format!("the format has no `{}`", operator.name());
                    let id = self.spelling.apply(operator, a, b);
                    id.ok_or_else(|| self.refusal(origin, &reason()))?
                }
                other => self
                    .spelling
                    .graph
                    .number(other.constant(data).unwrap_or(f64::NAN)),
            };
            if uses > 0
                && self
                    .spelling
                    .graph
                    .constant(id)
                    .is_some_and(|c| !c.is_finite())
            {
                return Err(self.refusal(origin, "its data make a constant in it infinite or NaN"));
            }
            ids.push(id);
        }
        Ok(wanted.iter().map(|&id| ids[id as usize]).collect())
    }

    fn refusal(&self, origin: Origin, reason: &str) -> Error {
        let term = self.evaluator.graph.cite(origin);
        Error::invalid_model(format!(
            "{term} cannot be written in the .nl format: {reason}"
        ))
    }
}
