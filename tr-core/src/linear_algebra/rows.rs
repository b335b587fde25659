//! A sparse matrix stored by rows, in storage that is reused from solve to solve.

use std::ops::Range;

#[derive(Clone, Debug, Default)]
pub(crate) struct Rows {
    /// Where each row ends without its slack, and with it.
    ends: Vec<[u32; 2]>,
    pub columns: Vec<u32>,
    pub values: Vec<f64>,
}

impl Rows {
    pub fn clear(&mut self) {
        self.ends.clear();
        self.columns.clear();
        self.values.clear();
    }

    /// Makes room for the entries of `other`, and one more in each row.
    pub fn reserve_like(&mut self, other: &Self) {
        self.ends.reserve(other.len());
        self.columns.reserve(other.columns.len() + other.len());
        self.values.reserve(other.columns.len() + other.len());
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    #[inline]
    pub fn push(&mut self, column: u32, value: f64) {
        self.columns.push(column);
        self.values.push(value);
    }

    pub fn end_row(&mut self) {
        self.ends.push([self.columns.len() as u32; 2]);
    }

    /// Ends the row with an entry of −1 for its slack.
    pub fn end_row_with_slack(&mut self, slack: u32) {
        let end = self.columns.len() as u32;
        self.push(slack, -1.0);
        self.ends.push([end, end + 1]);
    }

    #[inline(always)]
    pub fn without_slack(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + Clone + '_ {
        let end = self.ends[row][0] as usize;
        self.entries(self.start(row)..end)
    }

    /// Each row without its slack. A walk through all of them is quicker than finding each.
    #[inline(always)]
    pub fn each_without_slack(&self) -> impl Iterator<Item = (&[u32], &[f64])> {
        let (values, mut begin) = (&self.values[..self.columns.len()], 0);
        self.ends.iter().map(move |&[end, next]| {
            let span = std::mem::replace(&mut begin, next as usize)..end as usize;
            (&self.columns[span.clone()], &values[span])
        })
    }

    /// Where a row's entries lie in `columns` and `values`.
    #[inline]
    pub fn span(&self, row: usize) -> Range<usize> {
        let end = self.ends[row][1] as usize;
        self.start(row)..end
    }

    /// The number of entries before a row, which may be the one past the last.
    #[inline]
    pub fn start(&self, row: usize) -> usize {
        if row == 0 {
            0
        } else {
            self.ends[row - 1][1] as usize
        }
    }

    #[inline]
    pub fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + Clone + '_ {
        self.entries(self.span(row))
    }

    #[inline]
    pub fn entries(&self, span: Range<usize>) -> impl Iterator<Item = (usize, f64)> + Clone + '_ {
        let columns = self.columns[span.clone()].iter().map(|&j| j as usize);
        columns.zip(self.values[span].iter().copied())
    }

    #[inline]
    pub fn dot(&self, row: usize, x: &[f64]) -> f64 {
        self.row(row)
            .fold(0.0, |sum, (j, value)| sum + value * x[j])
    }

    /// The size of the terms of a row, which sets the rounding error of its value.
    #[inline]
    pub fn magnitude(&self, row: usize, x: &[f64]) -> f64 {
        self.row(row)
            .fold(0.0, |sum, (j, value)| sum + (value * x[j]).abs())
    }

    /// out += Aᵀy
    #[inline]
    pub fn add_transposed(&self, y: &[f64], out: &mut [f64]) {
        let (values, mut begin) = (&self.values[..self.columns.len()], 0);
        for (&[_, end], &weight) in self.ends.iter().zip(y) {
            let span = std::mem::replace(&mut begin, end as usize)..end as usize;
            for (&j, value) in self.columns[span.clone()].iter().zip(&values[span]) {
                out[j as usize] += weight * value;
            }
        }
    }
}
