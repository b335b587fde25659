//! The dense back end: LDLᵀ with the pivoting of Bunch and Kaufman (1977).
//!
//! It is written here because the step needs three things that library routines do not offer
//! together: no allocation, an early exit on the wrong inertia, and dependent rows let through.

use pulp::{Arch, Simd, WithSimd};

use super::vector::{larger, largest, make_room, reset};

/// The pivoting threshold. Below the textbook 0.64, it keeps more of the matrix's sparsity.
const THRESHOLD: f64 = 0.1;

/// Columns are padded to a multiple of this, so that they consist of whole vectors.
const WIDEST_VECTOR: usize = 8;

/// A column with no more entries than this is not worth vector instructions.
const FEW_ENTRIES: usize = 3;

/// An entry of L that is not zero.
#[derive(Clone, Copy, Debug, Default)]
struct Multiplier {
    /// A position while its column is being eliminated, and an unknown afterwards.
    index: usize,
    value: f64,
}

#[derive(Clone, Copy, Debug, Default)]
struct Pivot {
    unknown: usize,
    /// Where its multipliers end.
    end: usize,
    /// One over the pivot; 1 for a half of a [`Pair`].
    inverse: f64,
}

/// A 2 × 2 pivot, with the lower triangle of its inverse.
#[derive(Clone, Copy, Debug)]
struct Pair {
    unknowns: [usize; 2],
    inverse: [f64; 3],
}

#[derive(Debug, Default)]
struct Factors {
    pivots: Vec<Pivot>,
    pairs: Vec<Pair>,
    /// It goes on past the end of the last pivot's, since it is never cut back.
    multipliers: Vec<Multiplier>,
}

/// The lower triangle by columns. What stands above the diagonal means nothing.
struct Triangle<'a> {
    entries: &'a mut [f64],
    stride: usize,
}

impl Triangle<'_> {
    /// The entry `(i, j)`, where `i ≥ j`.
    #[inline(always)]
    fn at(&mut self, i: usize, j: usize) -> &mut f64 {
        &mut self.entries[j * self.stride + i]
    }
}

#[derive(Debug, Default)]
pub(crate) struct Dense {
    storage: Vec<f64>,
    /// The unknowns in the order in which they are tried as pivots, and the position of each.
    sequence: Vec<usize>,
    positions: Vec<usize>,
    /// Where the entry at each place lies in the matrix.
    slots: Vec<u32>,
    factors: Factors,
    pub dependent_rows: usize,
}

impl Dense {
    /// Takes the storage that [`Self::prepare`] will need.
    pub fn reserve(&mut self, order: usize, places: usize) {
        let stride = order.next_multiple_of(WIDEST_VECTOR);
        make_room(&mut self.storage, order * stride + WIDEST_VECTOR);
        make_room(&mut self.sequence, order);
        make_room(&mut self.positions, order);
        make_room(&mut self.slots, places);
        make_room(&mut self.factors.pivots, order);
        make_room(&mut self.factors.pairs, order / 2);
        make_room(&mut self.factors.multipliers, order * (order + 4) / 2);
    }

    /// `weigh` gives each unknown, from zero, a weight; the lightest are eliminated first.
    pub fn prepare(
        &mut self,
        order: usize,
        places: impl Iterator<Item = [u32; 2]>,
        weigh: impl FnOnce(&mut [usize]),
    ) {
        let (sequence, weights) = (&mut self.sequence, &mut self.positions);
        reset(weights, order, 0);
        weigh(weights);
        sequence.clear();
        sequence.extend(0..order);
        sequence.sort_unstable_by_key(|&unknown| (weights[unknown], unknown));
        for (position, &unknown) in sequence.iter().enumerate() {
            self.positions[unknown] = position;
        }
        let stride = order.next_multiple_of(WIDEST_VECTOR);
        self.slots.clear();
        places.for_each(|place| {
            let [i, j] = place.map(|unknown| self.positions[unknown as usize]);
            self.slots.push((i.min(j) * stride + i.max(j)) as u32);
        });
        self.storage.resize(order * stride + WIDEST_VECTOR, 0.0);
        reset(&mut self.factors.pivots, order, Pivot::default());
    }

    /// Factorises the diagonal plus what `assemble` adds to the slots of the places. Says whether
    /// exactly `rows` eigenvalues are negative and none is zero. A row that elimination leaves
    /// smaller than `rounding` depends on the others.
    #[inline]
    pub fn factorise(
        &mut self,
        rows: usize,
        rounding: f64,
        diagonal: &[f64],
        assemble: impl FnOnce(&[u32], &mut [f64]),
    ) -> bool {
        let order = self.factors.pivots.len();
        let stride = order.next_multiple_of(WIDEST_VECTOR);
        let misalignment = self.storage.as_ptr().addr() / size_of::<f64>() % WIDEST_VECTOR;
        let entries = &mut self.storage[WIDEST_VECTOR - misalignment..][..order * stride];
        entries.fill(0.0);
        assemble(&self.slots, entries);
        for (position, value) in self.positions.iter().zip(diagonal) {
            entries[position * (stride + 1)] += value;
        }
        let matrix = Triangle { entries, stride };
        self.dependent_rows = 0;
        self.factors.pairs.clear();
        for (pivot, &unknown) in self.factors.pivots.iter_mut().zip(&self.sequence) {
            pivot.unknown = unknown;
        }
        Arch::new().dispatch(Elimination {
            matrix,
            order,
            rows,
            rounding,
            listed: 0,
            factors: &mut self.factors,
            dependent_rows: &mut self.dependent_rows,
        })
    }

    pub fn solve(&self, x: &mut [f64]) {
        let factors = &self.factors;
        let mut begin = 0;
        for pivot in &factors.pivots {
            let value = x[pivot.unknown];
            for multiplier in &factors.multipliers[begin..pivot.end] {
                x[multiplier.index] -= multiplier.value * value;
            }
            begin = pivot.end;
        }
        for pair in &factors.pairs {
            let ([i, j], [a, b, c]) = (pair.unknowns, pair.inverse);
            (x[i], x[j]) = (a * x[i] + b * x[j], b * x[i] + c * x[j]);
        }
        let mut end = begin;
        for (k, pivot) in factors.pivots.iter().enumerate().rev() {
            let begin = k.checked_sub(1).map_or(0, |k| factors.pivots[k].end);
            // Backwards, so that the unknown that was found last is needed last.
            let column = factors.multipliers[begin..end].iter().rev();
            x[pivot.unknown] = column.fold(x[pivot.unknown] * pivot.inverse, |rest, entry| {
                rest - entry.value * x[entry.index]
            });
            end = begin;
        }
    }
}

/// One factorisation. Its methods are all inlined, to be compiled for each set of instructions.
struct Elimination<'a> {
    matrix: Triangle<'a>,
    order: usize,
    rows: usize,
    rounding: f64,
    /// How many multipliers are final.
    listed: usize,
    factors: &'a mut Factors,
    dependent_rows: &'a mut usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Choice {
    /// With this many entries gathered.
    Single(usize),
    Pair,
}

impl WithSimd for Elimination<'_> {
    type Output = bool;

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) -> bool {
        let (mut k, mut negative) = (0, 0);
        while k < self.order {
            let room = self.listed + 2 * (self.order - k);
            if self.factors.multipliers.len() < room {
                self.factors.multipliers.resize(room, Multiplier::default());
            }
            let choice = self.choose_pivot(k);
            let is_pair = choice == Choice::Pair;
            let pivot = *self.matrix.at(k, k);
            negative += usize::from(is_pair || pivot < 0.0);
            if negative > self.rows || !(is_pair || pivot.abs() > 1e-300) {
                return false;
            }
            match choice {
                Choice::Single(count) => self.eliminate(simd, k, count, pivot.recip()),
                Choice::Pair => self.eliminate_pair(simd, k),
            }
            k += 1 + usize::from(is_pair);
        }
        negative == self.rows
    }
}

impl Elimination<'_> {
    /// Lists what is not zero under the diagonal of column `k`, and returns how many there are.
    #[inline(always)]
    fn gather(&mut self, k: usize) -> usize {
        let column = &self.matrix.entries[k * self.matrix.stride..][k + 1..self.order];
        let (list, mut count) = (&mut self.factors.multipliers[self.listed..], 0);
        let mut note = |first: usize, values: &[f64]| {
            for (index, &value) in (first..).zip(values) {
                list[count] = Multiplier { index, value };
                count += usize::from(value != 0.0);
            }
        };
        let (head, blocks) = column.as_rchunks::<WIDEST_VECTOR>();
        let mut first = k + 1;
        note(first, head);
        first += head.len();
        for block in blocks {
            if block.iter().fold(0, |bits, value| bits | value.to_bits()) != 0 {
                note(first, block);
            }
            first += WIDEST_VECTOR;
        }
        count
    }

    /// Brings the pivot to position `k`.
    #[inline(always)]
    fn choose_pivot(&mut self, k: usize) -> Choice {
        let count = self.gather(k);
        if self.rows == 0 {
            return Choice::Single(count);
        }
        let column = &self.factors.multipliers[self.listed..][..count];
        let below = column
            .iter()
            .fold(0.0, |most, entry| larger(most, entry.value.abs()));
        let diagonal = self.matrix.at(k, k).abs();
        let is_row = self.factors.pivots[k].unknown + self.rows >= self.order;
        if is_row && larger(diagonal, below) <= self.rounding {
            *self.dependent_rows += 1;
            *self.matrix.at(k, k) = -100.0 * self.rounding;
            return Choice::Single(0);
        }
        if diagonal >= THRESHOLD * below {
            return Choice::Single(count);
        }
        let Some(rival) = column.iter().find(|entry| entry.value.abs() == below) else {
            return Choice::Single(count);
        };
        let rival = rival.index;
        let across = (k..rival).fold(0.0, |most, j| larger(most, self.matrix.at(rival, j).abs()));
        let under = &self.matrix.entries[rival * self.matrix.stride..][rival..self.order];
        let rival_largest = larger(across, largest(&under[1..]));
        if diagonal * rival_largest >= THRESHOLD * below * below {
            return Choice::Single(count);
        }
        let is_pair = under[0].abs() < THRESHOLD * rival_largest;
        self.swap(k, k + usize::from(is_pair), rival);
        if is_pair {
            Choice::Pair
        } else {
            Choice::Single(self.gather(k))
        }
    }

    /// Exchanges `a ≤ b` in the part of the matrix from `k` on.
    #[inline(always)]
    fn swap(&mut self, k: usize, a: usize, b: usize) {
        if a == b {
            return;
        }
        let (entries, stride) = (&mut *self.matrix.entries, self.matrix.stride);
        self.factors.pivots.swap(a, b);
        entries.swap(a * stride + a, b * stride + b);
        for j in k..a {
            entries.swap(j * stride + a, j * stride + b);
        }
        for j in a + 1..b {
            entries.swap(a * stride + j, j * stride + b);
        }
        let (left, right) = entries.split_at_mut(b * stride);
        left[a * stride..][b + 1..self.order].swap_with_slice(&mut right[b + 1..self.order]);
    }

    /// Eliminates column `k`, of which `count` entries are gathered.
    #[inline(always)]
    fn eliminate<S: Simd>(&mut self, simd: S, k: usize, count: usize, inverse: f64) {
        let (factors, stride) = (&mut *self.factors, self.matrix.stride);
        let entries = &mut factors.multipliers[self.listed..][..count];
        if let (Some(first), Some(last)) = (entries.first(), entries.last()) {
            let end = last.index / S::F64_LANES + 1;
            if end - first.index / S::F64_LANES <= count && count > FEW_ENTRIES {
                let (matrix, width) = (
                    S::as_mut_simd_f64s(self.matrix.entries).0,
                    stride / S::F64_LANES,
                );
                let (column, rest) = matrix[k * width..].split_at_mut(width);
                for entry in &*entries {
                    let target = &mut rest[(entry.index - k - 1) * width..][..end];
                    subtract(
                        simd,
                        target,
                        entry.value * inverse,
                        &column[..end],
                        entry.index,
                    );
                }
            } else {
                for (position, entry) in entries.iter().enumerate() {
                    let multiplier = entry.value * inverse;
                    for lower in &entries[position..] {
                        *self.matrix.at(lower.index, entry.index) -= multiplier * lower.value;
                    }
                }
            }
        }
        for entry in entries {
            entry.index = factors.pivots[entry.index].unknown;
            entry.value *= inverse;
        }
        self.listed += count;
        (factors.pivots[k].end, factors.pivots[k].inverse) = (self.listed, inverse);
    }

    #[inline(always)]
    fn eliminate_pair<S: Simd>(&mut self, simd: S, k: usize) {
        let (factors, stride) = (&mut *self.factors, self.matrix.stride);
        let (first, rest) = self.matrix.entries[k * stride..].split_at_mut(stride);
        let (second, rest) = rest.split_at_mut(stride);
        let (a, b, c) = (first[k], first[k + 1], second[k + 1]);
        let scale = (a * c - b * b).recip();
        let inverse = [c * scale, -b * scale, a * scale];
        let unknowns = [k, k + 1].map(|k| factors.pivots[k].unknown);
        factors.pairs.push(Pair { unknowns, inverse });
        for (half, column) in [&*first, &*second].into_iter().enumerate() {
            let last = column[..self.order].iter().rposition(|&value| value != 0.0);
            let end = last.map_or(0, |last| last / S::F64_LANES + 1);
            let column = &S::as_simd_f64s(column).0[..end];
            for (j, target) in (k + 2..self.order).zip(rest.chunks_exact_mut(stride)) {
                let value = inverse[half] * first[j] + inverse[half + 1] * second[j];
                if value != 0.0 {
                    let index = factors.pivots[j].unknown;
                    factors.multipliers[self.listed] = Multiplier { index, value };
                    self.listed += 1;
                    subtract(
                        simd,
                        &mut S::as_mut_simd_f64s(target).0[..end],
                        value,
                        column,
                        j,
                    );
                }
            }
            let pivot = &mut factors.pivots[k + half];
            (pivot.end, pivot.inverse) = (self.listed, 1.0);
        }
    }
}

/// target −= multiplier · column, from the vector that holds entry `first` on. The product is not
/// fused, so the result is the same on every processor.
#[inline(always)]
fn subtract<S: Simd>(
    simd: S,
    target: &mut [S::f64s],
    multiplier: f64,
    column: &[S::f64s],
    first: usize,
) {
    let multiplier = simd.splat_f64s(multiplier);
    for k in first / S::F64_LANES..column.len() {
        target[k] = simd.sub_f64s(target[k], simd.mul_f64s(multiplier, column[k]));
    }
}

#[cfg(test)]
mod tests;
