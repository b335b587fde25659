//! Elementary functions without branches or tables, so that a loop over them takes vector instructions.

/// Added to a small number, this leaves the nearest integer in the low bits.
const ROUNDER: f64 = (3u64 << 51) as f64;

/// ln 2, in a part whose small multiples are exact and the rest (Cody and Waite's reduction).
const LN_2: [f64; 2] = [0.693_147_180_369_123_8, 1.908_214_929_270_587_7e-10];

/// π/2 likewise: three parts of 33 bits, whose multiples up to 2²⁰ are exact, and the rest.
const QUARTER_TURN: [f64; 4] = [
    1.570_796_326_734_125_6,
    6.077_100_506_303_966e-11,
    2.022_266_248_711_166_5e-21,
    8.478_427_660_368_9e-32,
];
/// The largest angle that this reduces.
pub(super) const WIDEST_ANGLE: f64 = 1e6;

/// 1/k!.
const TAYLOR: [f64; 18] = {
    let (mut terms, mut factorial, mut k) = ([1.0; 18], 1.0, 1);
    while k < terms.len() {
        factorial *= k as f64;
        terms[k] = 1.0 / factorial;
        k += 1;
    }
    terms
};

/// 2ⁿ, from n + `ROUNDER`.
#[inline(always)]
fn power_of_two(rounded: f64) -> f64 {
    f64::from_bits(rounded.to_bits().wrapping_add(1023) << 52)
}

/// eˣ, to within one unit in the last place.
#[inline(always)]
pub(super) fn exp(x: f64) -> f64 {
    // Beyond these, the result is zero or infinite.
    let x = x.clamp(-750.0, 710.0);
    let n = (x * std::f64::consts::LOG2_E + ROUNDER) - ROUNDER;
    let (high, low) = (x - n * LN_2[0], n * LN_2[1]);
    let r = high - low;
    // Estrin's scheme, for the terms from the square on.
    let (r2, pair) = (r * r, |k: usize| TAYLOR[k] + TAYLOR[k + 1] * r);
    let (r4, four) = (r2 * r2, |k: usize| pair(k) + pair(k + 2) * r2);
    let rest = r2 * (four(2) + r4 * (four(6) + r4 * four(10)));
    // Two factors, since 2ⁿ itself may be no normal number.
    let half = 0.5 * n + ROUNDER;
    let other = (n - (half - ROUNDER)) + ROUNDER;
    (1.0 + (high + (rest - low))) * power_of_two(half) * power_of_two(other)
}

/// sin(x + `quarters` · π/2), to within one unit in the last place, up to `WIDEST_ANGLE`.
#[inline(always)]
pub(super) fn sine(x: f64, quarters: u64) -> f64 {
    let rounded = x * std::f64::consts::FRAC_2_PI + ROUNDER;
    let n = rounded - ROUNDER;
    // The rest of the angle is r + low.
    let (mut r, mut low) = (x - n * QUARTER_TURN[0], -n * QUARTER_TURN[3]);
    for part in [n * QUARTER_TURN[1], n * QUARTER_TURN[2]] {
        let next = r - part;
        (r, low) = (next, low + ((r - next) - part));
    }
    let (r2, r4) = (r * r, (r * r) * (r * r));
    let pair = |k: usize| TAYLOR[k] - TAYLOR[k + 2] * r2;
    let odd = pair(3) + r4 * (pair(7) + r4 * (pair(11) + r4 * pair(15)));
    let even = pair(4) + r4 * (pair(8) + r4 * (pair(12) + r4 * TAYLOR[16]));
    let (half, near) = (0.5 * r2, 1.0 - 0.5 * r2);
    let sine = (r + (low * near - r * r2 * odd)).copysign(r);
    let cosine = near + (((1.0 - near) - half) + (r4 * even - r * low));
    let quadrant = rounded.to_bits().wrapping_add(quarters);
    let value = if quadrant & 1 == 0 { sine } else { cosine };
    f64::from_bits(value.to_bits() ^ (quadrant & 2) << 62)
}

#[cfg(test)]
mod tests {
    use super::{WIDEST_ANGLE, exp, sine};

    #[test]
    fn sine_and_cosine_are_within_one_unit_of_the_standard_librarys() {
        let near = (-100_000..100_000).map(|k| f64::from(k) * 1.000_3e-4);
        let far = (-100_000..100_000).map(|k| f64::from(k) * 0.999_7e-5 * WIDEST_ANGLE);
        let zeros = (0..600_000).map(|k| f64::from(k) * std::f64::consts::FRAC_PI_2);
        let tiny = (0..1080).flat_map(|k| [0.5f64.powi(k), -0.5f64.powi(k)]);
        for x in near.chain(far).chain(zeros).chain(tiny) {
            for (own, wanted) in [(sine(x, 0), x.sin()), (sine(x, 1), x.cos())] {
                assert!(own.to_bits().abs_diff(wanted.to_bits()) <= 1, "at {x}");
            }
        }
    }

    #[test]
    fn exp_is_within_one_unit_of_the_standard_librarys() {
        let wide = (-760_000..720_000).map(|k| f64::from(k) * 0.001_000_3);
        let tiny = (0..1000).flat_map(|k| [0.5f64.powi(k), -0.5f64.powi(k)]);
        for x in wide.chain(tiny) {
            assert!(exp(x).to_bits().abs_diff(x.exp().to_bits()) <= 1, "at {x}");
        }
        let ends = [0.0, f64::NEG_INFINITY, f64::INFINITY, f64::MIN, f64::MAX];
        assert_eq!(ends.map(exp), [1.0, 0.0, f64::INFINITY, 0.0, f64::INFINITY]);
        assert!(exp(f64::NAN).is_nan());
    }
}
