//! Terms and calls that repeat their inputs or their data share work, which changes no result.

use tr_model::{Real, model};

use crate::support::agrees;

fn times(rows: usize) -> Vec<f64> {
    (0..rows).map(|i| i as f64 / rows as f64).collect()
}

fn swing<D: Real>(x: [D; 6], rate: f64) -> [D; 2] {
    [
        (rate * x[0] * x[1]).sin() + x[2] * x[3],
        x[4] / (rate + x[5] * x[0]),
    ]
}

#[test]
fn terms_of_one_shape_may_take_turns_with_their_inputs() {
    let t = times(300);
    // The last row's third term may break the period.
    for last in [4, 0] {
        let third = |i: usize| if i + 1 == t.len() { last } else { 4 };
        let m = model! {
            var p[0..6];
            min sum((p[0]*exp(-p[1]*t[i]) + p[2]*exp(-p[3]*t[i]) + p[third(i)]*exp(-p[5]*t[i]) - 1)^2
                for i in 0..t.len())/300
        };
        agrees(&m, 6, |p| {
            let decay = |size: usize, rate: usize, t: f64| p[size] * (-p[rate] * t).exp();
            let misfit = |(i, &t)| decay(0, 1, t) + decay(2, 3, t) + decay(third(i), 5, t) - 1.0;
            let squares = t.iter().enumerate().map(|row| misfit(row).powi(2));
            squares.sum::<f64>() / 300.0
        });
    }
}

#[test]
fn calls_may_share_their_data_and_their_columns_or_not() {
    // These counts fill wide and narrow blocks of lanes, wholly and in part.
    for (calls, odd_one) in [(100, None), (100, Some(70)), (77, None), (77, Some(0))] {
        let rate = |k: usize| if Some(k) == odd_one { 3.0 } else { 2.0 };
        let m = model! {
            var x[0..12];
            min sum(sum_squares(swing(x[k % 7..k % 7 + 6], rate(k)) - 0.5) for k in 0..calls)/100
        };
        agrees(&m, 12, |x| {
            let results = |k: usize| swing(*x[k % 7..].first_chunk().unwrap(), rate(k));
            let squares = (0..calls).flat_map(results).map(|y| (y - 0.5).powi(2));
            squares.sum::<f64>() / 100.0
        });
    }
}
