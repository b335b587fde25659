//! Inner loops over lists of numbers.

use std::array;

/// Keeps four totals, so that no addition waits for the last.
pub(super) fn gathered_dot(places: &[u32], factors: &[f64], values: &[f64]) -> f64 {
    let (places, factors) = (places.as_chunks::<4>(), factors.as_chunks::<4>());
    let mut totals = [0.0; 4];
    for (places, factors) in places.0.iter().zip(factors.0) {
        totals = array::from_fn(|k| totals[k] + factors[k] * values[places[k] as usize]);
    }
    let rest = places.1.iter().zip(factors.1);
    let [a, b, c, d] = totals;
    rest.fold((a + b) + (c + d), |total, (&place, factor)| {
        total + factor * values[place as usize]
    })
}

/// Adds `factor` times each value to its place in `out`, four to a pass of the loop.
#[inline(always)]
pub(super) fn scatter(out: &mut [f64], places: &[u32], factor: f64, values: &[f64]) {
    let mut add = |(&place, value): (&u32, &f64)| out[place as usize] += factor * value;
    let (places, values) = (
        places[..values.len()].as_chunks::<4>(),
        values.as_chunks::<4>(),
    );
    for (places, values) in places.0.iter().zip(values.0) {
        places.iter().zip(values).for_each(&mut add);
    }
    places.1.iter().zip(values.1).for_each(add);
}

/// A quick test that all are finite. A sum that overflows only makes the evaluator look closer.
#[inline]
pub(super) fn has_finite_sum(lists: [&[f64]; 2]) -> bool {
    let (mut sums, mut rest) = ([0.0; 8], 0.0);
    for list in lists {
        let (chunks, tail) = list.as_chunks::<8>();
        for chunk in chunks {
            sums = array::from_fn(|k| sums[k] + chunk[k]);
        }
        rest = tail.iter().fold(rest, |sum, value| sum + value);
    }
    let [a, b, c, d, e, f, g, h] = sums;
    (((a + e) + (c + g)) + ((b + f) + (d + h)) + rest).is_finite()
}

/// Adds in blocks, which is faster than one running total and loses less to rounding.
#[inline(always)]
pub(super) fn total(terms: &[f64]) -> f64 {
    const BLOCK: usize = 256;

    fn by_halves(terms: &[f64]) -> f64 {
        let (left, right) = terms.split_at(terms.len() / 2);
        total(left) + total(right)
    }

    if terms.len() > BLOCK {
        return by_halves(terms);
    }
    let (fours, rest) = terms.as_chunks::<4>();
    let add = |s: [f64; 4], t: &[f64; 4]| [s[0] + t[0], s[1] + t[1], s[2] + t[2], s[3] + t[3]];
    let [a, b, c, d] = fours.iter().fold([0.0; 4], add);
    rest.iter()
        .fold((a + b) + (c + d), |total, term| total + term)
}
