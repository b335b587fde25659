//! Whether a point lies on a kink, and whether that kink is to blame for a stall.

use super::{Evaluator, Tables, Term};
use crate::graph::{Degree, Node};
use crate::kernel::MOST_INPUTS;
use crate::number::Careful;

/// The relative distance within which a point counts as on a kink.
const NEAR_KINK: f64 = 1e-5;

/// Where a function is sampled around a kink, in steps of twice that distance.
const SAMPLES: [f64; 4] = [-3.0, -1.0, 1.0, 3.0];

/// The most kinks for which the whole model is sampled.
const MOST_SUSPECTS: usize = 32;

/// Whether a value or a slope changes far more across the middle than on either side, and by more
/// than rounding.
fn has_jump([a, b, c, d]: [[f64; 2]; 4]) -> bool {
    (0..2).any(|k| {
        let beside = (b[k] - a[k]).abs().max((d[k] - c[k]).abs());
        (c[k] - b[k]).abs() > 10.0 * beside.max(1e-13 * b[k].abs())
    })
}

impl Evaluator {
    /// The terms of the sums `reached` whose two sides nearly tie at the point last evaluated.
    fn ties<'a>(&'a self, reached: &'a [bool]) -> impl Iterator<Item = Term<'a>> {
        let tables = self.graph.tables.iter();
        let kinked = tables.filter(|table| table.shape.kinked != 0 && !table.is_linear);
        let terms = kinked.flat_map(|table| Term::all(&self.graph, table, &self.values));
        terms.filter(|term| reached[term.owner()]).filter(|term| {
            let mut gap = f64::INFINITY;
            term.along(None, None, &mut gap);
            gap < NEAR_KINK
        })
    }

    pub fn is_at_kink(&mut self, x: &[f64], reached: &[bool]) -> bool {
        let mut tables = self.graph.tables.iter();
        tables.any(|table| table.shape.kinked != 0) && {
            self.evaluate(x);
            self.ties(reached).next().is_some()
        }
    }

    /// Gives the objective and the rows of a solution that was found through epigraphs the values
    /// that they have here. A black box may fail where it has just worked, and then its value stays.
    pub fn restate(&self, solution: &mut tr_core::Solution) {
        let (objective, rows) = solution.values_mut();
        let restate = |old: &mut f64, new: f64| {
            if new.is_finite() {
                *old = new;
            }
        };
        restate(objective, self.read(self.graph.objective));
        for ((_, row), value) in self.graph.general_rows().zip(rows) {
            if self.graph.degree(row.body) > Degree::Linear {
                restate(value, self.values[row.body as usize]);
            }
        }
    }

    /// The size of what a node is made of, so that a difference near zero does not count as small.
    pub fn magnitude(&self, node: Node) -> f64 {
        let parts = self.graph.sum(node).map_or(0.0, |sum| {
            let part = |(child, factor): (usize, f64)| (factor * self.values[child]).abs();
            self.graph.entries(sum).map(part).sum::<f64>() + sum.constant.abs()
        });
        parts.max(self.values[node as usize].abs())
    }

    /// Like `magnitude`, but a variable is at least as large as its start, or as 1 if that is zero.
    fn size(&self, node: Node) -> f64 {
        let own = self.values[node as usize].abs();
        match (self.graph.settings.get(node as usize), self.graph.sum(node)) {
            (Some([.., 0.0]), _) => own.max(1.0),
            (Some([.., start]), _) => own.max(start.abs()),
            (_, Some(sum)) if sum.edges.len() == 0 && sum.level == 0 => {
                let part = |(child, factor): (usize, f64)| match child < self.graph.variables {
                    true => factor.abs() * self.size(child as Node),
                    false => (factor * self.values[child]).abs(),
                };
                self.graph.entries(sum).map(part).sum::<f64>() + sum.constant.abs()
            }
            _ => own.max(1.0),
        }
    }

    /// Whether a term jumps close by, along one input. Branches that join smoothly do not.
    fn jumps(&self, term: Term<'_>, input: usize) -> bool {
        let step = 2.0 * NEAR_KINK * self.size(term.inputs()[input]);
        let at = |steps: f64| {
            let mut x = [Careful::from(0.0); MOST_INPUTS];
            for (k, (x, &node)) in x.iter_mut().zip(term.inputs()).enumerate() {
                let shift = if k == input { steps * step } else { 0.0 };
                *x = Careful::input(k, self.values[node as usize] + shift, k == input, false);
            }
            let result = term.table.shape.careful(&x, term.data(), &mut 0.0);
            result.map_or([f64::NAN; 2], |r| [r.value, r.first.unwrap_or(0.0)])
        };
        has_jump(SAMPLES.map(at))
    }

    /// Whether the objective or a row jumps as a variable takes the node `input` across its kink.
    /// What lies above a kink may smooth it, as in `q*abs(q)^0.852`.
    fn model_jumps(&self, input: Node, settings: &[[f64; 3]]) -> bool {
        let (graph, mut probe) = (&*self.graph, self.clone());
        let mut x = self.values[..graph.variables].to_vec();
        probe.differentiate();
        probe.seed(std::iter::once((input, 1.0)), 0);
        probe.reverse(1);
        let step = |j: usize| 2.0 * NEAR_KINK * self.size(input) / probe.adjoints[j].abs();
        let has_room =
            |&j: &usize| 3.0 * step(j) < f64::min(x[j] - settings[j][0], settings[j][1] - x[j]);
        let movable = (0..x.len()).filter(has_room).map(|j| (j, step(j)));
        let Some((variable, step)) = movable.min_by(|a, b| a.1.total_cmp(&b.1)) else {
            return false;
        };
        let samples = SAMPLES.map(|steps| {
            x[variable] = self.values[variable] + steps * step;
            probe.evaluate_built_in(&x);
            probe.repair(Tables::BuiltIn);
            (probe.values.clone(), probe.carry_tangents(variable))
        });
        let roots = graph.general_rows().map(|(_, row)| row.body);
        let roots = roots
            .chain([graph.objective.node])
            .map(|root| root as usize);
        roots
            .filter(|&root| root < graph.nodes())
            .any(|root| has_jump(samples.each_ref().map(|(v, t)| [v[root], t[root]])))
    }

    /// Names the kink that the point last evaluated lies on. `settings` has the bounds.
    pub fn explain_kink(&self, reached: &[bool], settings: &[[f64; 3]]) -> Option<String> {
        let (graph, mut suspects) = (&*self.graph, 0);
        // A user's function is not run at a point that the solver did not choose.
        let tables = graph.tables.iter().filter(|t| !t.shape.calls.is_empty());
        let arguments = tables.flat_map(|table| &graph.inputs[table.inputs(0..table.count)]);
        let calls = graph.calls.iter().filter(|call| call.total().is_none());
        let arguments = arguments.chain(calls.flat_map(|call| &call.inputs));
        let is_hidden = graph.reach(arguments.copied());
        let is_sharp = |&term: &Term<'_>| {
            let mut inputs = term.inputs().iter().enumerate();
            !term.table.shape.calls.is_empty()
                || inputs.any(|(k, &input)| {
                    let is_suspect = graph.degree(input) > Degree::Constant && self.jumps(term, k);
                    suspects += usize::from(is_suspect);
                    is_suspect
                        && suspects <= MOST_SUSPECTS
                        && (is_hidden[term.owner()] || self.model_jumps(input, settings))
                })
        };
        let term = self.ties(reached).find(is_sharp)?;
        Some(format!(
            "the point lies on a kink of {}; a new variable, with a constraint for each branch, \
             makes it smooth",
            graph.cite(term.origin())
        ))
    }
}
