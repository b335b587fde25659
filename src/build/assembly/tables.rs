//! Sorts terms into tables, and tables and sums into the order of evaluation.

use rustc_hash::FxHashMap;

use crate::graph::{Degree, Graph, NONE, Node, Origin, Table};
use crate::kernel::ShapeRef;

/// So many tables are quicker to search than to look up.
const EARLY_TABLES: usize = 24;

/// The other tables, by the address of their shape, their level, and whether they are linear and direct.
pub(crate) type LateTables = FxHashMap<(usize, u32, bool, bool), usize>;

/// A term before it has its place in a table.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Draft {
    pub weight: f64,
    pub table: u32,
    pub owner: Node,
    pub origin: Origin,
}

/// Counts a term whose inputs end `graph.inputs`, and returns its table and its degree.
#[inline]
pub(crate) fn table_for(
    graph: &mut Graph,
    late: &mut LateTables,
    shape: &ShapeRef,
    first: usize,
) -> (usize, Degree) {
    let inputs = &graph.inputs[first..];
    let (mut level, mut degree, mut active) = (0, Degree::Constant, 0u32);
    let mut is_direct = true;
    for (k, &node) in inputs.iter().enumerate() {
        if (node as usize) < graph.variables {
            (degree, active) = (degree.max(Degree::Linear), active | 1 << k);
            is_direct = is_direct && inputs[..k].iter().all(|&other| other != node);
            continue;
        }
        is_direct = false;
        if let Some(sum) = graph.sum(node) {
            (level, degree) = (level.max(sum.level), degree.max(sum.degree));
            active |= u32::from(sum.degree > Degree::Constant) << k;
        }
    }
    if shape.is_curved_in(active) {
        let is_quadratic = shape.quadratic && degree == Degree::Linear;
        degree = if is_quadratic {
            Degree::Quadratic
        } else {
            Degree::General
        };
    }
    let is_linear = degree <= Degree::Linear;
    let fits = |table: &Table| {
        table.shape.is(shape)
            && (table.level, table.is_linear, table.is_direct) == (level, is_linear, is_direct)
    };
    let count = graph.tables.len();
    let index = match graph.tables[..count.min(EARLY_TABLES)]
        .iter()
        .rposition(fits)
    {
        Some(index) => index,
        None if count < EARLY_TABLES => count,
        None => {
            let address = std::ptr::from_ref(&**shape).addr();
            *late
                .entry((address, level, is_linear, is_direct))
                .or_insert(count)
        }
    };
    if index == count {
        graph.tables.push(Table {
            shape: shape.clone(),
            level,
            is_linear,
            is_direct,
            owner: NONE,
            sums_before: 0,
            count: 0,
            first_term: 0,
            first_input: 0,
            first_datum: 0,
            first_pair: 0,
        });
    }
    graph.tables[index].count += 1;
    (index, degree)
}

pub(crate) fn arrange(graph: &mut Graph, drafts: &[Draft]) {
    lay_out_tables(graph);
    place_terms(graph, drafts);
    list_edges(graph);
    graph.tables.sort_by_key(|table| table.level);
    let (sums, leaves) = (&graph.sums, graph.leaves);
    let level = |node: &Node| sums[*node as usize - leaves].level;
    graph.order = (leaves as Node..graph.nodes() as Node).collect();
    // Stable, so that a sum still follows the sums that it adds up.
    graph.order.sort_by_key(level);
    for table in &mut graph.tables {
        table.sums_before = graph
            .order
            .partition_point(|node| level(node) <= table.level);
        let owners = &graph.owners[table.terms()];
        if owners.iter().all(|&owner| owner == owners[0]) {
            table.owner = owners[0];
        }
    }
    graph.link_calls();
}

/// Gives each table its stretch of every list, and resets its count for `place_terms`.
fn lay_out_tables(graph: &mut Graph) {
    let (mut terms, mut inputs, mut data) = (0, 0, 0);
    for table in &mut graph.tables {
        (table.first_term, table.first_input) = (terms, inputs);
        (table.first_datum, table.first_pair) = (data, graph.pairs);
        let count = std::mem::take(&mut table.count);
        terms += count;
        inputs += count * table.shape.inputs;
        data += count * table.shape.data;
        graph.pairs = (graph.pairs).saturating_add(count.saturating_mul(table.shape.pairs.len()));
    }
}

fn place_terms(graph: &mut Graph, drafts: &[Draft]) {
    // Zeros cost nothing until they are overwritten.
    let (mut inputs, mut data) = (vec![0; graph.inputs.len()], vec![0.0; graph.data.len()]);
    graph.weights = vec![0.0; drafts.len()];
    graph.owners = vec![0; drafts.len()];
    graph.origins = drafts
        .first()
        .map_or(Vec::new(), |first| vec![first.origin; drafts.len()]);
    let (mut next_input, mut next_datum) = (0, 0);
    for draft in drafts {
        let table = &mut graph.tables[draft.table as usize];
        let (own, term) = (table.count..table.count + 1, table.first_term + table.count);
        table.count += 1;
        graph.weights[term] = draft.weight;
        graph.owners[term] = draft.owner;
        graph.origins[term] = draft.origin;
        for position in table.inputs(own.clone()) {
            inputs[position] = graph.inputs[next_input];
            next_input += 1;
        }
        for position in table.data(own) {
            data[position] = graph.data[next_datum];
            next_datum += 1;
        }
    }
    (graph.inputs, graph.data) = (inputs, data);
}

fn list_edges(graph: &mut Graph) {
    graph.edges = vec![0; graph.inputs.len()];
    for sum in &mut graph.sums {
        sum.edges.end = sum.edges.start;
    }
    let mut positions = 0..;
    for table in &graph.tables {
        for &owner in &graph.owners[table.terms()] {
            let span = &mut graph.sums[owner as usize - graph.leaves].edges;
            let own = &mut graph.edges[span.end as usize..][..table.shape.inputs];
            for (edge, position) in own.iter_mut().zip(&mut positions) {
                *edge = position;
            }
            span.end += table.shape.inputs as u32;
        }
    }
}
