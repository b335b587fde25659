//! The Hessian of terms that all depend on the same few variables.

use super::{Evaluator, Gradients};
use crate::graph::{Graph, Table};

/// Up to so many columns, a sum of outer products stays in registers.
const NARROW: usize = 8;
const FEWEST_TERMS: usize = 4;

/// The few columns that every input has, if the table is a function of one input, as in a small fit.
pub(super) fn columns<'a>(
    graph: &'a Graph,
    gradients: &'a Gradients,
    table: &Table,
) -> Option<&'a [u32]> {
    let [first, others @ ..] = &graph.inputs[table.inputs(0..table.count)] else {
        return None;
    };
    let columns = gradients.of(first).0;
    let is_narrow = (table.shape.inputs, table.shape.pairs.len()) == (1, 1)
        && table.count >= FEWEST_TERMS
        && (2..=NARROW).contains(&columns.len())
        && others.iter().all(|node| gradients.of(node).0 == columns);
    is_narrow.then_some(columns)
}

/// Adds a table that has [`columns`], `width` of them.
pub(super) fn add(
    width: usize,
    evaluator: &Evaluator,
    gradients: &Gradients,
    table: &Table,
    slots: &[u32],
    out: &mut [f64],
) {
    ADD[width - 2](evaluator, gradients, table, slots, out);
}

type Add = fn(&Evaluator, &Gradients, &Table, &[u32], &mut [f64]);

static ADD: [Add; NARROW - 1] = [
    add_of_width::<2>,
    add_of_width::<3>,
    add_of_width::<4>,
    add_of_width::<5>,
    add_of_width::<6>,
    add_of_width::<7>,
    add_of_width::<8>,
];

fn add_of_width<const W: usize>(
    evaluator: &Evaluator,
    gradients: &Gradients,
    table: &Table,
    slots: &[u32],
    out: &mut [f64],
) {
    let matrix = pulp::Arch::new().dispatch(
        #[inline(always)]
        || total::<W>(evaluator, gradients, table),
    );
    let mut slots = slots.iter();
    for (i, row) in matrix.iter().enumerate() {
        for (value, &slot) in row[..=i].iter().zip(&mut slots) {
            out[slot as usize] += value;
        }
    }
}

/// The lower triangle, and whatever else completes its vectors of four.
#[inline(always)]
fn total<const W: usize>(
    evaluator: &Evaluator,
    gradients: &Gradients,
    table: &Table,
) -> [[f64; W]; W] {
    let (graph, mut matrix) = (&*evaluator.graph, [[0.0; W]; W]);
    let terms = graph.owners[table.terms()]
        .iter()
        .zip(&graph.inputs[table.first_input..]);
    for ((&owner, input), &second) in terms.zip(&evaluator.seconds[table.first_pair..]) {
        let (adjoint, gradient) = (
            evaluator.adjoints[owner as usize],
            &gradients.of(input).1[..W],
        );
        if adjoint == 0.0 || second == 0.0 {
            continue;
        }
        let weight = adjoint * second;
        for (i, row) in matrix.iter_mut().enumerate() {
            for j in 0..W {
                if j <= i | 3 {
                    row[j] += weight * gradient[i] * gradient[j];
                }
            }
        }
    }
    matrix
}
