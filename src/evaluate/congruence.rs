//! The Hessian of `logdet` or `inv` whose entries are dense forms, as the product GᵀHG.

use super::Gradients;
use super::product::{Shape, add_product};
use crate::graph::Call;

#[derive(Clone, Debug)]
pub(super) struct Congruence {
    pub call: usize,
    pub columns: Vec<u32>,
    /// H, Gᵀ, GᵀH and the result, each by columns.
    matrices: [Vec<f64>; 4],
}

impl Congruence {
    /// `products` is what the call costs entry by entry, at several times the price of each.
    pub fn new(index: usize, call: &Call, gradients: &Gradients, products: u64) -> Option<Self> {
        call.inversion()?;
        let lists = call.inputs.iter().map(|node| gradients.of(node).0);
        let mut columns: Vec<u32> = lists.flatten().copied().collect();
        columns.sort_unstable();
        columns.dedup();
        let (n, width) = (call.inputs.len(), columns.len());
        let work = (n as u64 * width as u64).saturating_mul((n + width) as u64);
        (work / 16 < products && (width as u64).pow(2) < products).then(|| Self {
            call: index,
            columns,
            matrices: [n * n, n * width, n * width, width * width].map(|size| vec![0.0; size]),
        })
    }

    pub fn entries(&self) -> usize {
        self.columns.len() * (self.columns.len() + 1) / 2
    }

    /// Adds the call, whose own Hessian is `seconds`.
    pub fn add(
        &mut self,
        call: &Call,
        seconds: &[f64],
        gradients: &Gradients,
        slots: &[u32],
        out: &mut [f64],
    ) {
        let (n, width) = (call.inputs.len(), self.columns.len());
        let [own, slopes, half, result] = &mut self.matrices;
        for ([a, b], &second) in call.pairs().zip(seconds) {
            (own[a * n + b], own[b * n + a]) = (second, second);
        }
        for (row, node) in call.inputs.iter().enumerate() {
            let (columns, values) = gradients.of(node);
            for (column, &value) in columns.iter().zip(values) {
                slopes[self.columns.partition_point(|other| other < column) + row * width] = value;
            }
        }
        half.fill(0.0);
        add_product(half, Shape::Whole(width), slopes, own);
        result.fill(0.0);
        add_product(result, Shape::Upper(width), half, slopes);
        let triangle = result
            .chunks_exact(width)
            .enumerate()
            .flat_map(|(i, row)| &row[..=i]);
        for (value, &slot) in triangle.zip(slots) {
            out[slot as usize] += value;
        }
    }
}
