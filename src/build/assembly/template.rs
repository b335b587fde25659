//! One summand as it has been built: its form, its numbers, and the formula that joins them.

use super::marks::Mark;
use super::tables::Draft;
use crate::build::Builder;
use crate::formula::{AboveSquares, Formula, Id, Operation};
use crate::graph::{Degree, Graph, NONE, Node, Sum};
use crate::kernel::{HYPOT, ROOT, Shape};
use crate::operator::Operator::{Add, Multiply, Square};

/// With more, the Hessian is quicker as a product of matrices.
const MOST_INPUTS: usize = 16;

/// The most terms and entries of a summand.
const MOST_PARTS: usize = 128;

/// In a form, this bit marks a node of the summand's own, counted from its first.
const OWN: u32 = 1 << 31;

/// A summand's formula, whose data are all its numbers.
#[derive(Debug, Default)]
pub(super) struct Template {
    pub formula: Formula,
    pub inputs: Vec<Node>,
    /// A bit for each input that depends on a variable.
    pub varying: u32,
    /// The operation and the site of each term, inner ones first.
    pub terms: Vec<(Id, u32)>,
}

/// What has been built since a mark, and added to the open sum.
#[derive(Clone, Copy)]
pub(super) struct Made<'a> {
    graph: &'a Graph,
    mark: Mark,
    first_node: Node,
    sums: &'a [Sum],
    drafts: &'a [Draft],
    open_entries: &'a [(Node, f64)],
}

/// A term, with the position of its first datum in `Graph::data`.
type Term<'a> = (&'a Draft, &'a Shape, &'a [Node], usize);

impl<'a> Made<'a> {
    /// `None` unless it is small, adds a term, and can be taken back.
    #[inline]
    pub fn since(builder: &'a Builder, mark: Mark) -> Option<Self> {
        let graph = &builder.graph;
        let made = Self {
            graph,
            mark,
            first_node: (graph.leaves + mark.sums) as Node,
            sums: &graph.sums[mark.sums..],
            drafts: &builder.drafts[mark.terms..],
            open_entries: &builder.open_entries[mark.open_entries..],
        };
        let parts = made.drafts.len() + graph.entry_nodes.len() - mark.entries;
        let is_small = parts + made.open_entries.len() <= MOST_PARTS;
        let adds_term = builder.open_terms.len() > mark.open_terms
            || !(made.open_entries.is_empty() || made.drafts.is_empty());
        (is_small && adds_term && builder.can_gather(mark)).then_some(made)
    }

    /// What it counts for against the limit on terms.
    pub fn size(&self) -> usize {
        let entries = self.graph.entry_nodes.len() - self.mark.entries + self.open_entries.len();
        entries.max(self.drafts.len()).max(self.sums.len())
    }

    #[inline]
    fn terms(&self) -> impl Iterator<Item = Term<'a>> + use<'a> {
        let (graph, mut input, mut datum) = (self.graph, self.mark.inputs, self.mark.data);
        self.drafts.iter().map(move |draft| {
            let shape = &*graph.tables[draft.table as usize].shape;
            (input, datum) = (input + shape.inputs, datum + shape.data);
            let inputs = &graph.inputs[input - shape.inputs..input];
            (draft, shape, inputs, datum - shape.data)
        })
    }

    /// Lists all but the numbers, and the numbers: constants, coefficients, the coefficients in the
    /// open sum, weights and data. Says no if a term may be finite only as a limit.
    pub fn describe(&self, form: &mut Vec<u32>, numbers: &mut Vec<f64>) -> bool {
        let (graph, mark) = (self.graph, self.mark);
        let relative = |node: Node| match node.checked_sub(self.first_node) {
            Some(own) if node != NONE => OWN | own,
            _ => node,
        };
        form.clear();
        form.extend([self.sums.len() as u32, self.drafts.len() as u32]);
        form.extend(self.sums.iter().map(|sum| sum.entries.len() as u32));
        let mut has_limit = false;
        for (draft, shape, _, datum) in self.terms() {
            form.extend([draft.table, relative(draft.owner), draft.origin.site]);
            has_limit |= graph.data[datum..][..shape.data].contains(&0.0) && shape.may_have_pole();
        }
        form.extend(graph.inputs[mark.inputs..].iter().copied().map(relative));
        form.extend(
            graph.entry_nodes[mark.entries..]
                .iter()
                .copied()
                .map(relative),
        );
        form.extend(self.open_entries.iter().map(|entry| relative(entry.0)));
        numbers.clear();
        numbers.extend(self.sums.iter().map(|sum| sum.constant));
        numbers.extend(graph.coefficients[mark.entries..].iter().copied());
        numbers.extend(self.open_entries.iter().map(|entry| entry.1));
        numbers.extend(self.drafts.iter().map(|draft| draft.weight));
        numbers.extend(graph.data[mark.data..].iter().copied());
        !has_limit && numbers.iter().all(|number| number.is_finite())
    }

    /// A quadratic stays as it is, since its Hessian is computed once. So does what may have a kink
    /// below it, since nothing is known of the slopes of a call.
    pub fn can_be_gathered(&self) -> bool {
        let (graph, mark) = (self.graph, self.mark);
        let is_general = |(_, shape, inputs, _): Term<'_>| {
            let is_curved = |&input: &Node| graph.degree(input) > Degree::Linear;
            shape.is_curved_in(graph.varying(inputs))
                && (!shape.quadratic || inputs.iter().any(is_curved))
        };
        if !(self.terms().any(is_general) && self.terms().all(|term| term.1.has_formula())) {
            return false;
        }
        let mut inputs = [
            &graph.inputs[mark.inputs..],
            &graph.entry_nodes[mark.entries..],
        ]
        .concat();
        inputs.extend(self.open_entries.iter().map(|entry| entry.0));
        inputs.retain(|&node| node < self.first_node);
        inputs.sort_unstable();
        inputs.dedup();
        let has_terms = |&node: &Node| graph.sum(node).is_some_and(|sum| sum.level > 0);
        let is_kink = |shape: &Shape| shape.kinked != 0 || shape.is(&HYPOT) || shape.is(&ROOT);
        inputs.len() <= MOST_INPUTS
            && !(inputs.iter().any(has_terms) && graph.tables.iter().any(|t| is_kink(&t.shape)))
    }

    /// `None` if weights of zero leave no term, or if a sum from elsewhere enters under no square:
    /// the search for squares must reach that sum, and it may be long and enter linearly.
    pub fn template(&self) -> Option<Template> {
        let first_open = self.sums.len() + self.graph.entry_nodes.len() - self.mark.entries;
        let mut writer = Writer {
            made: *self,
            template: Template::default(),
            known: Vec::new(),
            first_weight: first_open + self.open_entries.len(),
        };
        let entries = self.open_entries.iter().map(|entry| entry.0);
        let zero = writer.push(Operation::number(0.0));
        let output = writer.sum(NONE, zero, entries.zip(first_open..))?;
        let mut template = writer.template;
        template.formula.outputs.push(output);
        template.formula.inputs = template.inputs.len();
        template.varying = self.graph.varying(&template.inputs);
        let above = AboveSquares::new(&template.formula, template.varying);
        let is_sum = |&k: &u32| self.graph.sum(template.inputs[k as usize]).is_some();
        (!template.terms.is_empty() && !above.inputs.iter().any(is_sum)).then_some(template)
    }
}

struct Writer<'a> {
    made: Made<'a>,
    template: Template,
    /// The operation of each node so far.
    known: Vec<(Node, Id)>,
    /// A position among the numbers.
    first_weight: usize,
}

impl Writer<'_> {
    fn push(&mut self, operation: Operation) -> Id {
        self.template.formula.push(operation)
    }

    fn add_multiple(&mut self, total: Id, number: usize, id: Id) -> Id {
        let factor = self.push(Operation::Datum(number as u32));
        let part = self.push(Operation::Apply(Multiply, [factor, id]));
        self.push(Operation::Apply(Add, [total, part]))
    }

    fn node(&mut self, node: Node) -> Option<Id> {
        if let Some(known) = self.known.iter().find(|known| known.0 == node) {
            return Some(known.1);
        }
        let made = self.made;
        let id = match node.checked_sub(made.first_node) {
            Some(own) => {
                let entry = |k: usize| {
                    let number = made.sums.len() + k - made.mark.entries;
                    (made.graph.entry_nodes[k], number)
                };
                let constant = self.push(Operation::Datum(own));
                self.sum(
                    node,
                    constant,
                    made.sums[own as usize].entries.range().map(entry),
                )?
            }
            None => {
                self.template.inputs.push(node);
                self.push(Operation::Input(self.template.inputs.len() as u32 - 1))
            }
        };
        self.known.push((node, id));
        Some(id)
    }

    /// Adds to `total` the entries, each with the position of its coefficient, and an owner's terms.
    fn sum(
        &mut self,
        owner: Node,
        mut total: Id,
        entries: impl Iterator<Item = (Node, usize)>,
    ) -> Option<Id> {
        for (child, coefficient) in entries {
            let child = self.node(child)?;
            total = self.add_multiple(total, coefficient, child);
        }
        for (weight, term) in (self.first_weight..).zip(self.made.terms()) {
            if term.0.owner == owner {
                let id = self.term(term)?;
                total = self.add_multiple(total, weight, id);
            }
        }
        Some(total)
    }

    fn term(&mut self, (draft, shape, inputs, datum): Term<'_>) -> Option<Id> {
        let inputs: Option<Vec<_>> = inputs.iter().map(|&input| self.node(input)).collect();
        let (inputs, kernel, mut ids) = (inputs?, shape.formula()?, Vec::new());
        let first_datum = self.first_weight + self.made.drafts.len() + datum - self.made.mark.data;
        for operation in &kernel.operations {
            ids.push(match operation.map(|id| ids[id as usize]) {
                Operation::Input(k) => inputs[k as usize],
                Operation::Datum(k) => self.push(Operation::Datum(first_datum as u32 + k)),
                Operation::Apply(Multiply, [a, b]) if a == b => {
                    self.push(Operation::Apply(Square, [a, a]))
                }
                other => self.push(other),
            });
        }
        let id = ids[kernel.outputs[0] as usize];
        self.template.terms.push((id, draft.origin.site));
        Some(id)
    }
}
