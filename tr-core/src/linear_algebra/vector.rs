//! Operations on slices of floats.

use std::array;

/// Sets the length and every entry, keeping the storage.
#[inline]
pub fn reset<T: Clone>(list: &mut Vec<T>, length: usize, value: T) {
    if list.capacity() < length {
        // Fresh zeros take no memory until they are written.
        *list = vec![value; length];
    } else {
        list.clear();
        list.resize(length, value);
    }
}

/// Makes the capacity at least `length`.
#[inline]
pub fn make_room<T>(list: &mut Vec<T>, length: usize) {
    list.reserve(length.saturating_sub(list.len()));
}

/// Cuts so many entries off the front of a list.
#[inline(always)]
pub fn take_first<'a, T>(list: &mut &'a [T], count: usize) -> &'a [T] {
    let first;
    (first, *list) = list.split_at(count);
    first
}

#[inline(always)]
pub fn take_last<'a, T>(list: &mut &'a [T], count: usize) -> &'a [T] {
    let last;
    (*list, last) = list.split_at(list.len() - count);
    last
}

/// Four running sums let the compiler use vector instructions.
#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let length = a.len().min(b.len());
    let ((a_chunks, a_rest), (b_chunks, b_rest)) =
        (a[..length].as_chunks::<4>(), b[..length].as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (a, b) in a_chunks.iter().zip(b_chunks) {
        for lane in 0..4 {
            sums[lane] += a[lane] * b[lane];
        }
    }
    let total = (sums[0] + sums[2]) + (sums[1] + sums[3]);
    a_rest
        .iter()
        .zip(b_rest)
        .fold(total, |sum, (a, b)| sum + a * b)
}

/// Σ weights · a · b, over the length of `weights`.
#[inline]
pub fn weighted_dot(weights: &[f64], a: &[f64], b: &[f64]) -> f64 {
    let (length, mut sums) = (weights.len(), [0.0; 4]);
    let [(weights, rest), a, b] = [weights, a, b].map(|list| list[..length].as_chunks::<4>());
    for ((weights, a), b) in weights.iter().zip(a.0).zip(b.0) {
        for lane in 0..4 {
            sums[lane] += weights[lane] * a[lane] * b[lane];
        }
    }
    let total = (sums[0] + sums[2]) + (sums[1] + sums[3]);
    let terms = rest.iter().zip(a.1).zip(b.1);
    terms.fold(total, |sum, ((weight, a), b)| sum + weight * a * b)
}

/// Runs loops over lists, compiled for the processor's vector instructions. `loops`
/// and all that it calls must be marked to be inlined. No product is fused, so the result is the
/// same on every processor.
#[inline(always)]
pub fn vectorised<T>(loops: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(loops)
}

/// The larger of two numbers, or `a` if `b` is NaN. One instruction, where `f64::max` is several.
#[inline]
pub fn larger(a: f64, b: f64) -> f64 {
    if b > a { b } else { a }
}

/// The smaller of two numbers, or `a` if `b` is NaN.
#[inline]
pub fn smaller(a: f64, b: f64) -> f64 {
    if b < a { b } else { a }
}

/// The largest of each figure, or zero, over the length of the first list. A single running
/// maximum would wait on itself.
#[inline(always)]
pub fn each_largest<const LISTS: usize, const FIGURES: usize>(
    lists: [&[f64]; LISTS],
    figures: impl Fn([f64; LISTS]) -> [f64; FIGURES],
) -> [f64; FIGURES] {
    let length = lists[0].len();
    let lists = lists.map(|list| list[..length].as_chunks::<4>());
    let mut most = [[0.0; 4]; FIGURES];
    for k in 0..length / 4 {
        for lane in 0..4 {
            let figures = figures(array::from_fn(|list| lists[list].0[k][lane]));
            for (most, figure) in most.iter_mut().zip(figures) {
                most[lane] = larger(most[lane], figure);
            }
        }
    }
    let mut most = most.map(|[a, b, c, d]| larger(larger(a, c), larger(b, d)));
    for k in 0..length % 4 {
        let figures = figures(array::from_fn(|list| lists[list].1[k]));
        most = array::from_fn(|k| larger(most[k], figures[k]));
    }
    most
}

#[inline]
pub fn largest(a: &[f64]) -> f64 {
    each_largest([a], |[a]| [a.abs()])[0]
}

/// The largest |a · b|, over the length of `a`.
#[inline]
pub fn largest_product(a: &[f64], b: &[f64]) -> f64 {
    each_largest([a, b], |[a, b]| [(a * b).abs()])[0]
}

/// out = a · b, over the shortest length.
#[inline]
pub fn multiply(out: &mut [f64], a: &[f64], b: &[f64]) {
    for ((out, a), b) in out.iter_mut().zip(a).zip(b) {
        *out = a * b;
    }
}

/// out += factor · a
#[inline(always)]
pub fn add_scaled(out: &mut [f64], factor: f64, a: &[f64]) {
    for (out, a) in out.iter_mut().zip(a) {
        *out += factor * a;
    }
}

#[inline]
pub fn scale(out: &mut [f64], factor: f64) {
    for out in out {
        *out *= factor;
    }
}

/// Tells whether numbers are all finite, in the loop that computes them.
#[derive(Default)]
pub struct Finite(u64);

impl Finite {
    #[inline(always)]
    pub fn note(&mut self, value: f64) -> f64 {
        // Only an exponent of all ones carries into the place of the sign.
        self.0 |= value.abs().to_bits() + f64::MIN_POSITIVE.to_bits();
        value
    }

    #[inline(always)]
    pub fn holds(&self) -> bool {
        self.0 >> 63 == 0
    }
}

#[inline]
pub fn all_finite(a: &[f64]) -> bool {
    let mut finite = Finite::default();
    for &value in a {
        finite.note(value);
    }
    finite.holds()
}

/// An entry in (−1, 1) of a fixed vector with no symmetry, for directions that must be generic.
#[inline]
pub fn scattered(index: usize) -> f64 {
    let mixed = (index as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let mixed = (mixed ^ (mixed >> 29)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let magnitude = 0.25 + 0.75 * (mixed >> 11) as f64 / (1u64 << 53) as f64;
    if mixed & 1024 == 0 {
        magnitude
    } else {
        -magnitude
    }
}
