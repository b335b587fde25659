//! Finds the term to blame for a value that is not finite.

use tr_core::EvaluationFault;

use super::term::Term;
use super::totals::{Rows, Scratch};
use super::{Evaluator, Residuals, is_absent};
use crate::graph::{Degree, Graph, Node, Origin, TermLists};
use crate::number::Cause;

/// What stands in for a datum of zero, to see whether the zero is to blame.
const NONZERO_DATA: [f64; 3] = [1e-3, 1.0, 1e3];

impl Evaluator {
    fn all_terms(&self) -> impl Iterator<Item = Term<'_>> {
        self.graph
            .tables
            .iter()
            .flat_map(|table| Term::all(&self.graph, table, &self.values))
    }

    /// The term that makes one of `roots` not finite at the point last evaluated.
    pub fn failed_value(&mut self, roots: &[Node]) -> Option<EvaluationFault> {
        let is_bad = |values: &[f64], node: usize| values.get(node).is_some_and(|v| !v.is_finite());
        let mut node = *roots
            .iter()
            .find(|&&root| is_bad(&self.values, root as usize))? as usize;
        let lists = TermLists::new(&self.graph);
        loop {
            if let Some(index) = self.graph.call_of(node as Node) {
                let failure = match self.rows_of(index) {
                    Some(rows) => failed_row(&self.graph, rows, [None; 2])?,
                    None => self.failed_call(index, node),
                };
                match failure {
                    Ok(fault) => return Some(fault),
                    Err(input) => node = input,
                }
                continue;
            }
            let is_bad = |node: &usize| is_bad(&self.values, *node);
            let sum = self.graph.sum(node as Node)?;
            // The rows of a total come after the terms of their kind.
            let is_total = |&child: &usize| self.graph.total_of(child as Node).is_some();
            let children = self.graph.entries(sum).map(|entry| entry.0);
            let (totals, others): (Vec<_>, Vec<_>) = children.filter(is_bad).partition(is_total);
            if let Some(&child) = others.first() {
                node = child;
                continue;
            }
            let own = lists
                .of(node as Node)
                .iter()
                .map(|&id| Term::new(&self.graph, id, &self.values));
            let mut results = own.map(|term| (term, term.along(None, None, &mut 0.0)));
            let Some((term, result)) = results.find(|(term, result)| {
                let weight = self.graph.weights[term.position()];
                result.is_none_or(|result| !(weight * result.value).is_finite())
            }) else {
                node = *totals.first()?;
                continue;
            };
            let input = match result.map(|result| result.cause) {
                Some(Some(Cause::Input(k))) => Some(term.inputs()[k] as usize),
                Some(_) => None,
                None => term
                    .inputs()
                    .iter()
                    .map(|&input| input as usize)
                    .find(is_bad),
            };
            match input.filter(|&input| input >= self.graph.leaves) {
                Some(input) => node = input,
                None => return Some(term_fault(term, [None; 2], false)),
            }
        }
    }

    /// The term that makes a first, or else a second, derivative of one of `roots` not finite.
    pub fn failed_derivative(&mut self, roots: &[Node], order: usize) -> Option<EvaluationFault> {
        self.differentiate_twice(Residuals::Curved);
        self.seed(roots.iter().map(|&root| (root, 1.0)), 0);
        self.reverse(1);
        let used = || {
            self.all_terms()
                .filter(|term| !is_absent(self.adjoints[term.owner()]))
        };
        let varies =
            |term: Term<'_>, k: usize| self.graph.degree(term.inputs()[k]) > Degree::Constant;
        let first = |term: Term<'_>| {
            let mut partials = self.firsts[term.firsts()].iter().enumerate();
            let (a, _) = partials.find(|&(a, first)| !first.is_finite() && varies(term, a))?;
            Some(term_fault(term, [Some(a), None], true))
        };
        let second = |term: Term<'_>| {
            let pairs = term
                .table
                .shape
                .pairs
                .iter()
                .map(|pair| pair.map(usize::from));
            let ([a, b], _) =
                pairs
                    .zip(&self.seconds[term.seconds()])
                    .find(|&([a, b], second)| {
                        !second.is_finite() && varies(term, a) && varies(term, b)
                    })?;
            Some(term_fault(term, [Some(a), Some(b)], true))
        };
        let in_term = used()
            .find_map(first)
            .or_else(|| used().filter(|_| order > 1).find_map(second));
        in_term.or_else(|| {
            if order > 1 {
                self.differentiate_calls_twice();
            }
            (0..self.graph.calls.len()).find_map(|k| self.failed_call_derivative(k, order))
        })
    }

    fn rows_of(&self, index: usize) -> Option<Rows<'_>> {
        let call = &self.graph.calls[index];
        Some(Rows {
            total: call.total()?,
            call,
            values: &self.values,
        })
    }

    /// The call whose output `node` is not finite, or the input of it that is to blame.
    fn failed_call(&mut self, index: usize, node: usize) -> Result<EvaluationFault, usize> {
        let (graph, call) = (&*self.graph, &self.graph.calls[index]);
        if let Some(inversion) = call.inversion() {
            let mut inputs = call.inputs.iter().map(|&input| input as usize);
            if let Some(input) = inputs.find(|&k| k >= graph.leaves && !self.values[k].is_finite())
            {
                return Err(input);
            }
            let mut fault = fault(graph, call.origin, None, false);
            let comma = if fault.index.is_empty() {
                "a point "
            } else {
                ", "
            };
            fault.index += &format!("{comma}where its matrix is {}", inversion.defect());
            return Ok(fault);
        }
        let replay = self.calls.replay(graph, index, &self.values);
        let now = replay
            .as_ref()
            .map_or(0, |replay| replay.formula.outputs.len());
        let (output, before) = (node - call.outputs.start as usize, call.outputs.len());
        match replay.and_then(|mut replay| replay.cause(output, [None; 2])) {
            Some(Cause::Input(k)) if call.inputs[k] as usize >= graph.leaves => {
                Err(call.inputs[k] as usize)
            }
            _ if now != before => {
                let mut fault = fault(graph, call.origin, None, false);
                let comma = if fault.index.is_empty() { "" } else { ", " };
                fault.index +=
                    &format!("{comma}a point where it gives {now} results, not {before}");
                Ok(fault)
            }
            cause => Ok(fault(graph, call.origin, cause, false)),
        }
    }

    /// The call with an adjoint whose first, or else second, derivative is not finite.
    fn failed_call_derivative(&mut self, index: usize, order: usize) -> Option<EvaluationFault> {
        let graph = std::sync::Arc::clone(&self.graph);
        let call = &graph.calls[index];
        let varies = |k: usize| graph.degree(call.inputs[k]) > Degree::Constant;
        let n = call.inputs.len();
        let is_used = |adjoints: &[f64], k: usize| !is_absent(adjoints[call.outputs.range()][k]);
        let mut firsts = self.firsts[call.firsts()].iter().enumerate();
        let first = firsts
            .find(|&(k, s)| !s.is_finite() && varies(k % n) && is_used(&self.adjoints, k / n));
        let mut along = first.map(|(k, _)| [Some(k % n), None]);
        if along.is_none() && order > 1 {
            let mut pairs = call.pairs().zip(self.call_hessian(call));
            let bad = pairs.find(|&([a, b], s)| !s.is_finite() && varies(a) && varies(b));
            along = bad.map(|(pair, _)| pair.map(Some));
        }
        let along = along?;
        if let Some(rows) = self.rows_of(index) {
            return failed_row(&graph, rows, along)?.ok();
        }
        let mut replay = self.calls.replay(&graph, index, &self.values)?;
        let mut outputs = (0..call.outputs.len()).filter(|&k| is_used(&self.adjoints, k));
        let cause = outputs.find_map(|k| replay.cause(k, along));
        Some(fault(&graph, call.origin, cause, true))
    }
}

/// The first row of a total that is not finite along these inputs, or the input that is to blame.
fn failed_row(
    graph: &Graph,
    rows: Rows<'_>,
    along: [Option<usize>; 2],
) -> Option<Result<EvaluationFault, usize>> {
    let (total, mut scratch) = (rows.total, Scratch::new(rows.total));
    let mut cause = |row, id| rows.careful((row, id), along, &mut scratch).cause;
    let output = total.summand.formula.outputs[0];
    let (row, found) = (0..total.rows()).find_map(|row| Some((row, cause(row, output)?)))?;
    if let Cause::Input(k) = found
        && rows.call.inputs[k] as usize >= graph.leaves
    {
        return Some(Err(rows.call.inputs[k] as usize));
    }
    let mut terms = total.terms.iter();
    let term = terms.position(|term| cause(row, term.0).is_some());
    let origin = total.origin(rows.call.origin, row, term.unwrap_or(total.terms.len() - 1));
    Some(Ok(fault(graph, origin, Some(found), along[0].is_some())))
}

/// Also names a datum of zero, if the term is finite with another in its place.
fn term_fault(term: Term<'_>, along: [Option<usize>; 2], in_derivative: bool) -> EvaluationFault {
    let result = term.along(along[0], along[1], &mut 0.0);
    let cause = result.and_then(|result| result.cause);
    let mut fault = fault(term.graph, term.origin(), cause, in_derivative);
    let zeros = || (0..term.data().len()).filter(|&k| term.data()[k] == 0.0);
    let mends = |name: &&str| {
        let mut data = term.data().to_vec();
        NONZERO_DATA.into_iter().any(|datum| {
            for k in zeros().filter(|&k| datum_name(term, k) == Some(name)) {
                data[k] = datum;
            }
            term.with_data(&data, along, &mut 0.0)
                .is_some_and(|r| r.is_finite())
        })
    };
    if result.is_none() && !term.table.shape.calls.is_empty() {
        let comma = if fault.index.is_empty() {
            "a point "
        } else {
            ", "
        };
        fault.index += &format!(
            "{comma}where a function is given a number that its integer type cannot hold, or a condition compares NaN"
        );
    }
    // A user's function is given no number that the user did not write.
    if term.table.shape.calls.is_empty()
        && let Some(name) = zeros().filter_map(|k| datum_name(term, k)).find(mends)
    {
        let comma = if fault.index.is_empty() {
            "a point "
        } else {
            ", "
        };
        fault.index += &format!("{comma}where `{name}` is 0");
    }
    fault
}

/// The macro quotes a kernel's data right after its term.
fn datum_name(term: Term<'_>, datum: usize) -> Option<&'static str> {
    let (home, site) = term.graph.home_of(term.origin().site);
    let text = home.text;
    let (name, _) = text.sites.get(site as usize + 1 + datum)?;
    let is_own = text.shapes.iter().any(|&shape| shape.is(&term.table.shape));
    (is_own && name.parse::<f64>().is_err() && text.quotation(site).contains(name)).then_some(name)
}

fn fault(
    graph: &Graph,
    origin: Origin,
    cause: Option<Cause>,
    in_derivative: bool,
) -> EvaluationFault {
    let mut fault = EvaluationFault::default();
    let (file, line) = graph.source(origin.site).unwrap_or_default();
    graph.quotation(origin.site).clone_into(&mut fault.term);
    file.clone_into(&mut fault.file);
    fault.index = graph.describe(origin.place);
    (fault.line, fault.in_derivative) = (line, in_derivative);
    if let Some(Cause::Function(name, first, second)) = cause {
        name.clone_into(&mut fault.function);
        fault.arguments = [Some(first), second].into_iter().flatten().collect();
    }
    fault
}
