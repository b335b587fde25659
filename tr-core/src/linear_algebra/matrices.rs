//! The Hessian and the Jacobian of a problem in standard form.

use super::Rows;
use super::vector::take_first;

/// The variables are the `primary` ones, then the slacks.
#[derive(Clone, Debug, Default)]
pub(crate) struct Matrices {
    pub primary: usize,
    /// The row of each slack. The slack is that row's last entry, with the value −1.
    pub slack_rows: Vec<u32>,
    pub jacobian: Rows,
    /// Places `[i, j]` with `i ≥ j`; values at the same place add up.
    pub hessian_places: Vec<[u32; 2]>,
    pub hessian_values: Vec<f64>,
}

impl Matrices {
    pub fn variables(&self) -> usize {
        self.primary + self.slack_rows.len()
    }

    pub fn rows(&self) -> usize {
        self.jacobian.len()
    }

    #[inline]
    pub fn hessian(&self) -> impl Iterator<Item = (usize, usize, f64)> + Clone + '_ {
        let entries = self.hessian_places.iter().zip(&self.hessian_values);
        entries.map(|(&[i, j], &value)| (i as usize, j as usize, value))
    }

    /// A row without its slack.
    #[inline(always)]
    pub fn primary_row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + Clone + '_ {
        self.jacobian.without_slack(row)
    }

    /// The places of the lower triangle of `[H, Jᵀ; J, 0]` without slacks, in the order of
    /// [`Self::assemble`].
    pub fn places(&self) -> impl Iterator<Item = [u32; 2]> + '_ {
        let jacobian = (0..self.rows()).flat_map(move |row| {
            let place = move |(j, _)| [(self.primary + row) as u32, j as u32];
            self.primary_row(row).map(place)
        });
        self.hessian_places.iter().copied().chain(jacobian)
    }

    /// Adds each entry to its slot in `out`.
    pub fn assemble(&self, scaling: (bool, &[f64]), slots: &[u32], out: &mut [f64]) {
        self.each_entry(scaling, slots, |slot, value| out[slot as usize] += value);
    }

    /// Shows each entry with its slot. With rows, it is first scaled on both sides.
    #[inline(always)]
    pub fn each_entry(
        &self,
        (with_hessian, scales): (bool, &[f64]),
        slots: &[u32],
        mut see: impl FnMut(u32, f64),
    ) {
        let (of_hessian, of_rows) = slots.split_at(self.hessian_places.len());
        let entries = self
            .hessian()
            .zip(if with_hessian { of_hessian } else { &[] });
        if self.rows() == 0 {
            return entries.for_each(|((_, _, value), &slot)| see(slot, value));
        }
        for ((i, j, value), &slot) in entries {
            see(slot, value * scales[i] * scales[j]);
        }
        let (mut slots, rows) = (of_rows, self.jacobian.each_without_slack());
        for ((columns, values), scale) in rows.zip(&scales[self.primary..]) {
            let slots = take_first(&mut slots, columns.len());
            for ((&j, value), &slot) in columns.iter().zip(values).zip(slots) {
                see(slot, value * scale * scales[j as usize]);
            }
        }
    }

    /// dᵀHd
    pub fn curvature(&self, d: &[f64]) -> f64 {
        let term = |(i, j, value): (usize, usize, f64)| {
            (if i == j { 1.0 } else { 2.0 }) * value * d[i] * d[j]
        };
        self.hessian().map(term).sum()
    }

    /// out += factor · Hd
    pub fn add_hessian_product(&self, factor: f64, d: &[f64], out: &mut [f64]) {
        let (d, out) = (&d[..self.primary], &mut out[..self.primary]);
        for (i, j, value) in self.hessian() {
            out[i] += factor * value * d[j];
            if i != j {
                out[j] += factor * value * d[i];
            }
        }
    }

    /// out += |H||d|
    pub fn add_hessian_magnitude(&self, d: &[f64], out: &mut [f64]) {
        let (d, out) = (&d[..self.primary], &mut out[..self.primary]);
        for (i, j, value) in self.hessian() {
            out[i] += (value * d[j]).abs();
            if i != j {
                out[j] += (value * d[i]).abs();
            }
        }
    }
}
