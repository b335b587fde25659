//! Operations on slices of floats.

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
    let terms = weights.iter().zip(a).zip(b);
    terms.fold(0.0, |sum, ((weight, a), b)| sum + weight * a * b)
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

#[inline]
pub fn largest(a: &[f64]) -> f64 {
    let (chunks, rest) = a.as_chunks::<4>();
    let mut most = [0.0; 4];
    for chunk in chunks {
        for lane in 0..4 {
            most[lane] = larger(most[lane], chunk[lane].abs());
        }
    }
    let most = larger(larger(most[0], most[2]), larger(most[1], most[3]));
    rest.iter()
        .fold(most, |most, value| larger(most, value.abs()))
}

/// The largest |a · b|, over the length of `a`. A single running maximum would wait on itself.
#[inline]
pub fn largest_product(a: &[f64], b: &[f64]) -> f64 {
    let ((a_chunks, a_rest), (b_chunks, b_rest)) =
        (a.as_chunks::<4>(), b[..a.len()].as_chunks::<4>());
    let mut most = [0.0; 4];
    for (a, b) in a_chunks.iter().zip(b_chunks) {
        for lane in 0..4 {
            most[lane] = larger(most[lane], (a[lane] * b[lane]).abs());
        }
    }
    let most = larger(larger(most[0], most[2]), larger(most[1], most[3]));
    a_rest
        .iter()
        .zip(b_rest)
        .fold(most, |most, (a, b)| larger(most, (a * b).abs()))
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
