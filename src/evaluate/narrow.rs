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
    let matrix = pulp::Arch::new().dispatch(Total::<W>(evaluator, gradients, table));
    let mut slots = slots.iter();
    for (i, row) in matrix.iter().enumerate() {
        for (value, &slot) in row[..=i].iter().zip(&mut slots) {
            out[slot as usize] += value;
        }
    }
}

/// The lower triangle, and whatever else completes its vectors of four.
struct Total<'a, const W: usize>(&'a Evaluator, &'a Gradients, &'a Table);

impl<const W: usize> pulp::WithSimd for Total<'_, W> {
    type Output = [[f64; W]; W];

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) -> Self::Output {
        let Self(evaluator, gradients, table) = self;
        let (graph, mut matrix) = (&*evaluator.graph, [[0.0; W]; W]);
        let terms = graph.owners[table.terms()]
            .iter()
            .zip(&graph.inputs[table.first_input..]);
        for ((&owner, input), &second) in terms.zip(&evaluator.seconds[table.first_pair..]) {
            let adjoint = evaluator.adjoints[owner as usize];
            if let Some(&gradient) = gradients.of(input).1.first_chunk::<W>()
                && adjoint != 0.0
                && second != 0.0
            {
                // Straight-line code, or the matrix would not stay in registers.
                macro_rules! add_rows {
                    ($($i:literal)*) => {$(
                        if let Some(row) = matrix.get_mut($i) {
                            let scale = adjoint * second * gradient[$i % W];
                            for j in 0..W.min(($i | 3) + 1) {
                                row[j] += scale * gradient[j];
                            }
                        }
                    )*};
                }
                add_rows!(0 1 2 3 4 5 6 7);
            }
        }
        matrix
    }
}
