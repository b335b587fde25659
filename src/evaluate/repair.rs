//! Computes again, with the careful number, the partials that the fast ones got wrong.

use super::ABSENT;
use super::term::Term;
use crate::graph::{Graph, Table};

/// The share of itself by which an input is moved.
const NEARBY: f64 = 1e-3;

/// Afterwards a partial is −0 only if it is absent. `gap` is what the kernels are given.
#[cold]
pub(super) fn repair(
    graph: &Graph,
    table: &Table,
    values: &[f64],
    gap: f64,
    firsts: &mut [f64],
    seconds: &mut [f64],
) {
    for term in Term::all(graph, table, values) {
        let (firsts, seconds) = (&mut firsts[term.firsts()], &mut seconds[term.seconds()]);
        let is_finite = firsts
            .iter()
            .chain(&*seconds)
            .all(|partial| partial.is_finite());
        if is_finite && !firsts.contains(&0.0) {
            continue;
        }
        let weight = graph.weights[term.position()];
        let weighted = |part: Option<Option<f64>>| match part {
            None => f64::NAN,
            Some(None) => ABSENT,
            Some(Some(partial)) => weight * partial + 0.0,
        };
        let mut idle = 0u64;
        for (a, first) in firsts.iter_mut().enumerate() {
            *first = weighted(
                term.along(Some(a), None, &mut { gap })
                    .map(|result| result.first),
            );
            if !first.is_finite() && is_term_idle(term, a) {
                (*first, idle) = (0.0, idle | 1 << a);
            }
        }
        for (&[a, b], second) in table.shape.pairs.iter().zip(seconds).filter(|_| !is_finite) {
            let result = term.along(Some(a.into()), Some(b.into()), &mut { gap });
            *second = match idle & (1 << a | 1 << b) {
                0 => weighted(result.map(|result| result.both)),
                _ => 0.0,
            };
        }
    }
}

/// A user's function must not see a point outside the bounds, so it is never taken to be idle.
fn is_term_idle(term: Term<'_>, input: usize) -> bool {
    let value = |replace: Replace<'_>| term.value_with(replace);
    term.table.shape.calls.is_empty() && is_idle(term.graph.varying(term.inputs()), input, value)
}

/// Gives the new value of an input, from its place and its value.
pub(super) type Replace<'a> = &'a dyn Fn(usize, f64) -> f64;

/// Whether a term does not depend on an input, here and with the others that are `varying` moved a
/// little. A datum on the edge of a domain does that: acos(f/√(f² + 0)) is zero for every f, though
/// acos has no slope there.
pub(super) fn is_idle(
    varying: u32,
    input: usize,
    mut value_with: impl FnMut(Replace<'_>) -> f64,
) -> bool {
    let mut value = |own: f64, others: f64| {
        value_with(&|k, x| {
            let share = match k == input {
                true => own,
                false if varying >> k & 1 == 0 => 0.0,
                false => others / (k + 2) as f64,
            };
            x + NEARBY * share * x.abs().max(NEARBY)
        })
    };
    [0.0, 1.0].into_iter().all(|others| {
        let here = value(0.0, others);
        here.is_finite() && value(1.0, others) == here && value(-1.0, others) == here
    })
}
