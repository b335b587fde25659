//! Carries ranges up a graph, and pushes down it, to see which kinks can have an epigraph.

use super::{Argument, Epigraph, Form, Part, Plan, Push};
use crate::evaluate::{Evaluator, Term};
use crate::formula::{Intervals, Range, Signs};
use crate::graph::{Degree, Graph, Node, Span, TermId, TermLists};
use crate::kernel::{ABS, HYPOT, MAX, MIN, ROOT, SHIFTED_EXP, SQUARE, Shape};
use crate::number::Recording;

fn form(shape: &Shape) -> Option<Form> {
    let forms = [
        (&ABS, Form::Abs),
        (&MAX, Form::Max),
        (&MIN, Form::Min),
        (&HYPOT, Form::Norm),
        (&ROOT, Form::Norm),
    ];
    let found = forms.into_iter().find(|&(known, _)| shape.is(known));
    found.map(|(_, form)| form)
}

/// Keeps its storage, so that planning again for other parameters allocates nothing.
#[derive(Clone, Debug)]
pub(crate) struct Planner {
    lists: TermLists,
    /// For each node, whether a kink lies at or below it.
    has_kinks: Vec<bool>,
    /// For each node, how often it is used, up to 255.
    uses: Vec<u8>,
    ranges: Vec<Range>,
    /// For each node, a bit for each push that it gets.
    pushes: Vec<u8>,
    recording: Recording,
    intervals: Intervals,
}

impl Planner {
    /// `None` if the graph has no kink of variables.
    pub fn new(graph: &Graph) -> Option<Self> {
        let is_kink =
            |table: &crate::graph::Table| !table.is_linear && form(&table.shape).is_some();
        if !graph.tables.iter().any(is_kink) {
            return None;
        }
        let lists = TermLists::new(graph);
        let (mut has_kinks, mut uses) = (vec![false; graph.nodes()], vec![0u8; graph.nodes()]);
        for (node, sum) in (graph.leaves..).zip(&graph.sums) {
            let terms = lists.of(node as Node);
            has_kinks[node] = terms
                .iter()
                .any(|id| is_kink(&graph.tables[id.table as usize]));
            // Nothing is known of the slopes of a call.
            let is_call = terms.is_empty() && sum.edges.len() > 0;
            for child in graph.children(sum) {
                has_kinks[node] |= has_kinks[child] && !is_call;
                uses[child] = uses[child].saturating_add(1);
            }
        }
        Some(Self {
            lists,
            has_kinks,
            uses,
            ranges: vec![Range::ALL; graph.nodes()],
            pushes: vec![0; graph.nodes()],
            recording: Recording::default(),
            intervals: Intervals::default(),
        })
    }

    /// `written` holds the values of the nodes that no variable changes.
    pub fn plan(&mut self, written: &Evaluator, settings: &[[f64; 3]], plan: &mut Plan) {
        let graph = &*written.graph;
        plan.parts.clear();
        plan.epigraphs.clear();
        plan.arguments.clear();
        plan.rows.clear();
        self.find_ranges(written, settings);
        self.pushes.fill(0);
        self.push(
            graph.objective.node,
            if graph.maximize { Push::Up } else { Push::Down },
        );
        for row in &graph.rows {
            let [lower, upper] = row.ends.map(|end| written.read(end));
            let Range(least, most) = self.ranges[row.body as usize];
            let push = match (lower <= least.max(-1e20), upper >= most.min(1e20)) {
                (true, false) => Push::Down,
                (false, true) => Push::Up,
                _ => Push::Exact,
            };
            plan.rows.push(push);
            self.push(row.body, push);
        }
        let ends = graph
            .rows
            .iter()
            .flat_map(|row| row.ends.map(|end| end.node));
        for node in ends.chain(graph.links.iter().flatten().copied()) {
            self.push(node, Push::Exact);
        }
        for (k, sum) in graph.sums.iter().enumerate().rev() {
            let node = (graph.leaves + k) as Node;
            let pushes = self.pushes[node as usize];
            for push in Push::ALL
                .into_iter()
                .filter(|&push| pushes >> push as u8 & 1 == 1)
            {
                for (child, coefficient) in graph.entries(sum) {
                    self.push(child as Node, push.times(coefficient));
                }
                let terms = self.lists.of(node).len();
                for k in 0..terms {
                    self.plan_term(written, self.lists.of(node)[k], push, plan);
                }
                if terms == 0 && sum.edges.len() > 0 {
                    graph
                        .children(sum)
                        .for_each(|child| self.push(child as Node, Push::Exact));
                }
                plan.parts.push(Part::Sum(node, push));
            }
        }
    }

    fn push(&mut self, node: Node, push: Push) {
        if let Some(pushes) = self.pushes.get_mut(node as usize) {
            *pushes |= 1
                << if self.has_kinks[node as usize] {
                    push
                } else {
                    Push::Exact
                } as u8;
        }
    }

    fn find_ranges(&mut self, written: &Evaluator, settings: &[[f64; 3]]) {
        let graph = &*written.graph;
        for node in 0..graph.nodes() {
            self.ranges[node] = match (settings.get(node), graph.sum(node as Node)) {
                (Some(&[lower, upper, _]), _) => Range::new(lower, upper),
                (_, Some(sum)) if sum.degree > Degree::Constant => {
                    let terms = self.lists.of(node as Node).len();
                    let is_call = terms == 0 && sum.edges.len() > 0;
                    let mut range = if is_call {
                        self.range_of_total(graph, node as Node)
                            .unwrap_or(Range::ALL)
                    } else {
                        Range::point(sum.constant)
                    };
                    for (child, coefficient) in graph.entries(sum) {
                        range = range.plus(self.ranges[child].times(Range::point(coefficient)));
                    }
                    for k in 0..terms {
                        if range == Range::ALL {
                            break;
                        }
                        let term =
                            Term::new(graph, self.lists.of(node as Node)[k], &written.values);
                        let own = self.range_of(term).unwrap_or(Range::ALL);
                        range = range.plus(own.times(Range::point(graph.weights[term.position()])));
                    }
                    range
                }
                _ => Range::point(written.values[node]),
            };
        }
    }

    fn range_of_total(&mut self, graph: &Graph, node: Node) -> Option<Range> {
        let ((call, total), data) = (graph.total_of(node)?, &mut self.recording.data);
        (0..total.rows()).try_fold(Range::point(0.0), |range, row| {
            total.read_row(row, data);
            let inputs = graph.calls[call]
                .inputs
                .iter()
                .map(|&input| self.ranges[input as usize]);
            let own = self.intervals.forward(&total.summand.formula, data, inputs);
            Some(range.plus(own)).filter(|&range| range != Range::ALL)
        })
    }

    /// Runs a kernel on intervals, unless it branches or calls a user's function.
    fn range_of(&mut self, term: Term<'_>) -> Option<Range> {
        if !term.table.shape.calls.is_empty() {
            return None;
        }
        term.record(&mut self.recording, |node| {
            term.graph.degree(node) == Degree::Constant
        });
        let varying = term
            .inputs()
            .iter()
            .filter(|&&node| term.graph.degree(node) > Degree::Constant);
        let inputs = varying.map(|&node| self.ranges[node as usize]);
        let Recording { formula, data, .. } = &self.recording;
        (formula.guards.is_empty()).then(|| self.intervals.forward(formula, data, inputs))
    }

    fn plan_term(&mut self, written: &Evaluator, id: TermId, push: Push, plan: &mut Plan) {
        let graph = &*written.graph;
        let term = Term::new(graph, id, &written.values);
        let (inputs, push) = (term.inputs(), push.times(graph.weights[term.position()]));
        if self.plan_epigraph(term, id, push, plan) {
            return;
        }
        let mut masks = [0; 3];
        if term.table.shape.is(&SHIFTED_EXP) {
            // The shift cancels, and must be the peak of the same copies.
            masks[push as usize] = 0b11;
        } else if push != Push::Exact
            && inputs.iter().any(|&input| self.has_kinks[input as usize])
            && !(term.table.shape.is(&SQUARE) && self.has_smooth_square(term, inputs[0]))
            && self.range_of(term).is_some()
        {
            let varying = (0..inputs.len()).filter(|&k| graph.degree(inputs[k]) > Degree::Constant);
            for (k, &slope) in varying.zip(self.intervals.backward(&self.recording.formula)) {
                masks[push.through(slope) as usize] |= 1 << k;
            }
        }
        let masks = [masks[0], masks[1]];
        for (k, &input) in inputs.iter().enumerate() {
            self.push(input, Push::of_input(masks, k));
        }
        plan.parts.push(Part::Term(id, masks));
    }

    /// The term that a node is, if it is nothing more.
    fn only_term<'a>(&self, like: Term<'a>, node: Node) -> Option<Term<'a>> {
        let sum = like.graph.sum(node)?;
        let &[id] = self.lists.of(node) else {
            return None;
        };
        let term = Term::new(like.graph, id, like.values);
        let is_plain = sum.constant == 0.0 && like.graph.weights[term.position()] == 1.0;
        match sum.entries.len() {
            0 => is_plain.then_some(term),
            _ => None,
        }
    }

    /// Whether a node is a kink at zero, which its square does not have. An epigraph would only
    /// make the model degenerate there.
    fn has_smooth_square(&self, like: Term<'_>, node: Node) -> bool {
        self.only_term(like, node).is_some_and(|term| {
            let mut inputs = term.inputs().iter().map(|&input| input as usize);
            inputs.clone().all(|input| !self.has_kinks[input])
                && match form(&term.table.shape) {
                    Some(Form::Max | Form::Min) => {
                        inputs.any(|input| self.ranges[input] == Range::point(0.0))
                    }
                    other => other.is_some(),
                }
        })
    }

    /// Says whether the term is a kink that is pushed against.
    fn plan_epigraph(&mut self, term: Term<'_>, id: TermId, push: Push, plan: &mut Plan) -> bool {
        let Some(form) = form(&term.table.shape).filter(|_| !term.table.is_linear) else {
            return false;
        };
        if push
            != if form == Form::Min {
                Push::Up
            } else {
                Push::Down
            }
        {
            return false;
        }
        let (first, mut range) = (plan.arguments.len(), Range::of(Signs::PLUS));
        match form {
            Form::Max | Form::Min => {
                self.list_branches(term, push, &mut plan.arguments);
                range = self.range_of(term).unwrap_or(Range::ALL);
            }
            Form::Abs | Form::Norm if self.list_members(term, &mut plan.arguments) => {}
            Form::Abs | Form::Norm => {
                plan.arguments.truncate(first);
                return false;
            }
        }
        for argument in &plan.arguments[first..] {
            self.push(argument.node, argument.push);
        }
        let variable = term.graph.variables + plan.hidden_variables();
        plan.parts.push(Part::Epigraph(plan.epigraphs.len() as u32));
        plan.epigraphs.push(Epigraph {
            term: id,
            form,
            arguments: Span::new(first, plan.arguments.len()),
            variables: Span::new(variable, variable + 1 + usize::from(form == Form::Abs)),
            bounds: [range.0, range.1],
        });
        true
    }

    /// Lists the members of a norm or an absolute value, and says whether they can reach its kink.
    fn list_members(&self, term: Term<'_>, arguments: &mut Vec<Argument>) -> bool {
        let first = arguments.len();
        let mut list = |node: Node| {
            let push = Push::Down.through(self.ranges[node as usize].signs());
            arguments.push(Argument {
                node,
                factor: 1.0,
                push,
            });
        };
        let (graph, input) = (term.graph, term.inputs()[0]);
        if term.table.shape.is(&ROOT) {
            if graph.sum(input).is_none_or(|sum| sum.constant != 0.0) {
                return false;
            }
            for &id in self.lists.of(input) {
                list(Term::new(graph, id, term.values).inputs()[0]);
            }
        } else {
            term.inputs().iter().copied().for_each(list);
        }
        match &arguments[first..] {
            [only] if term.table.shape.is(&ABS) => {
                self.ranges[only.node as usize].signs() == Signs::ANY
            }
            members => members.iter().all(|member| {
                let Range(least, most) = self.ranges[member.node as usize];
                least <= 0.0 && 0.0 <= most
            }),
        }
    }

    /// Lists the branches of a greatest or a least, through those nested in it that serve no other.
    fn list_branches(&self, term: Term<'_>, push: Push, arguments: &mut Vec<Argument>) {
        let argument = |node, factor| Argument {
            node,
            factor,
            push: push.times(factor),
        };
        let mut next = arguments.len();
        arguments.extend(term.inputs().iter().map(|&node| argument(node, 1.0)));
        while let Some(&Argument { node, factor, .. }) = arguments.get(next) {
            let is_own = factor == 1.0 && self.uses[node as usize] == 1;
            let inner = self
                .only_term(term, node)
                .filter(|inner| is_own && !inner.table.is_linear);
            let pair = inner.and_then(|inner| match (&inner.table.shape, inner.inputs()) {
                (shape, &[a, b]) if shape.is(&term.table.shape) => {
                    Some([argument(a, 1.0), argument(b, 1.0)])
                }
                (shape, &[a])
                    if shape.is(&ABS) && push == Push::Down && !self.has_kinks[a as usize] =>
                {
                    Some([argument(a, 1.0), argument(a, -1.0)])
                }
                _ => None,
            });
            match pair {
                Some([a, b]) => {
                    arguments[next] = a;
                    arguments.push(b);
                }
                None => next += 1,
            }
        }
    }
}
