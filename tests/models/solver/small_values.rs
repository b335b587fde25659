//! Estimates that are tiny in their units, or lie beside a bound or a pole.

use tr_model::model;

use super::{argmin, same_digits, solutions};

/// The likelihood of exponential lives is greatest at their count over their sum.
#[test]
fn a_small_rate_is_found_beside_its_bound() {
    for rate in [2e-5, 3e-9, 7e-14] {
        let lives = [0.2, 0.5, 0.9, 1.1, 2.3].map(|life| life / rate);
        for first in [0.1 * rate, 5.0 * rate] {
            let m = model! { var k >= 0 start first; max sum(ln(k) - k*lives[i] for i in 0..5) };
            solutions(&m)
                .iter()
                .for_each(|s| same_digits(s.k, rate, 1e-6));
        }
    }
}

/// Pushed far off its bound, the rate would land where every term is flat.
#[test]
fn a_small_start_is_not_pushed_onto_a_plateau() {
    for rate in [2e-5, 3e-9, 7e-20] {
        let times = [0.3, 0.8, 1.5, 2.5].map(|time| time / rate);
        let left = times.map(|time| f64::exp(-rate * time));
        let m = model! {
            var k >= 0 start 0.4*rate;
            min sum((exp(-k*times[i]) - left[i])^2 for i in 0..4);
        };
        solutions(&m)
            .iter()
            .for_each(|s| same_digits(s.k, rate, 1e-6));
    }
}

/// The noise sums to zero and is orthogonal to the loads, so least squares gives the line back.
#[test]
fn a_bound_does_not_hold_a_tiny_slope_off_its_value() {
    let (loads, noise) = ([1e11, 2e11, 3e11, 4e11], [0.01, -0.01, -0.01, 0.01]);
    let seen = [0, 1, 2, 3].map(|i| 20.0 + 3e-12 * loads[i] + noise[i]);
    let m = model! {
        var slope >= 0; var offset;
        min sum((offset + slope*loads[i] - seen[i])^2 for i in 0..4);
    };
    for s in solutions(&m) {
        same_digits(s.slope, 3e-12, 1e-6);
        same_digits(s.offset, 20.0, 1e-6);
    }
}

#[test]
fn a_discharge_is_fitted_in_amperes_and_seconds() {
    let times = [0.0, 1e-9, 2e-9, 4e-9, 7e-9, 12e-9];
    let currents = times.map(|t| 5e-13 * f64::exp(-t / 3e-9) + 4e-15);
    let m = model! {
        var peak >= 0 start 1e-13; var life >= 0 start 1e-9; var leak >= 0 start 1e-15;
        min sum((peak*exp(-times[i]/life) + leak - currents[i])^2 for i in 0..6);
    };
    for s in solutions(&m) {
        same_digits(s.peak, 5e-13, 1e-6);
        same_digits(s.life, 3e-9, 1e-6);
        same_digits(s.leak, 4e-15, 1e-5);
    }
}

/// The likelihood of a shifted log-normal has a pole where the shift meets the least datum. For a
/// given shift the other two estimates are a mean and a deviation, which leaves a search on a line.
#[test]
fn a_likelihood_has_its_local_maximum_beside_a_pole() {
    let scores = [
        -1.73, -1.15, -0.81, -0.55, -0.32, -0.1, 0.1, 0.32, 0.55, 0.81, 1.15, 1.73,
    ];
    let data = scores.map(|score| 10.0 + f64::exp(1.0 + 0.6 * score));
    let profile = |shift: f64| {
        let logs = data.map(|datum| f64::ln(datum - shift));
        let mean = logs.iter().sum::<f64>() / 12.0;
        let variance = logs.iter().map(|log| (log - mean).powi(2)).sum::<f64>() / 12.0;
        12.0 * mean + 6.0 * variance.ln() + 6.0
    };
    let shift = argmin(5.0, data[0] - 0.05, profile);
    assert!(
        profile(shift) < profile(data[0] - 0.06),
        "the optimum is short of the pole"
    );
    let m = model! {
        var 0 <= c <= data[0] start 9; var mean start 1; var deviation >= 0 start 1;
        min sum(ln(data[i] - c) + ln(deviation) + (ln(data[i] - c) - mean)^2/(2*deviation^2) for i in 0..12);
    };
    for s in solutions(&m) {
        same_digits(s.c, shift, 1e-5);
        same_digits(s.objective(), profile(shift), 1e-7);
    }
}

/// From a rate of the wrong sign the term is nearly zero, and a constant looks like the best fit.
#[test]
fn a_growth_curve_started_as_a_decay_is_found() {
    for first_hour in [32.0, 36.0, 45.0] {
        let hours: [f64; 8] = std::array::from_fn(|k| first_hour + 3.0 * k as f64);
        let counts = hours.map(|hour| 2.0 * f64::exp(0.08 * hour) + 5.0);
        let m = model! {
            var size start 1;
            var decay start 1;
            var base start 1;
            min sum((size*exp(-decay*hours[i]) + base - counts[i])^2 for i in 0..8);
        };
        same_digits(m.solve().unwrap().decay, -0.08, 1e-6);
    }
}
