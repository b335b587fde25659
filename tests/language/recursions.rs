use rand::SeedableRng;
use rand::rngs::SmallRng;
use tr_model::{Real, Status, model};

use crate::support::{agree, all_close, close, fails, invalid, numbers};

#[test]
fn recursions_are_their_closed_forms() {
    fn turn<D: Real>([a, b]: [D; 2], angle: D) -> [D; 2] {
        [
            a * angle.cos() - b * angle.sin(),
            a * angle.sin() + b * angle.cos(),
        ]
    }
    for seed in 0..20 {
        let random = &mut SmallRng::seed_from_u64(seed);
        let n = 2 + seed as usize % 7;
        let y = numbers(random, n);
        let short = model! {
            var gain; var u[0..n];
            let twos[t in 0..n] = if t == 0 { 1 } else { 2*twos[t-1] };
            let level[t in 0..n] = if t == 0 { y[0] } else { level[t-1] + gain*(y[t-1] - level[t-1]) };
            let all[t in 0..n] = u[t] + sum(all[k] for k in 0..t);
            let arm[t in 0..=n, 0..2] = if t == 0 { [1, 0] } else { turn(arm[t-1], u[t-1]) };
            min sum_squares(level - y) + dot(twos, all)^2 + arm[n, 1];
            arm[n, 0] >= 0;
        };
        let long = model! {
            var gain; var u[0..n];
            let level[t in 0..n] = (1 - gain)^t*y[0] + sum(gain*(1 - gain)^(t - 1 - k)*y[k] for k in 0..t);
            let all[t in 0..n] = u[t] + sum(2^(t - 1 - k)*u[k] for k in 0..t);
            min sum_squares(level - y) + sum(2^t*all[t] for t in 0..n)^2 + sin(sum(u));
            cos(sum(u)) >= 0;
        };
        agree(&short, &long, &numbers(random, n + 1));
    }
}

#[test]
fn a_long_recursion_is_evaluated_and_explained() {
    let n = 100_000;
    let m = model! {
        var rate;
        let wealth[t in 0..=n] = if t == 0 { sqrt(1 + rate) } else { wealth[t-1]*(1 + rate) };
        min wealth[n];
    };
    let (rate, power) = (1e-5f64, f64::from(n) + 0.5);
    close(m.value(&[rate]).unwrap(), (1.0 + rate).powf(power), 1e-9);
    close(
        m.hessian(&[rate]).unwrap()[0],
        power * (power - 1.0) * (1.0 + rate).powf(power - 2.0),
        1e-9,
    );
    fails(
        m.value(&[-2.0]),
        Status::EvaluationFailed,
        &["sqrt(1 + rate)", "t = 0"],
    );
}

/// Written out, its gradients would be past the limit of 100 million entries.
#[test]
fn a_long_running_total_is_solved() {
    let n = 15_000;
    let m = model! {
        var buy[0..n];
        let stock[t in 0..n] = buy[t] - 1 + if t > 0 { stock[t-1] } else { 0 };
        min sum_squares(buy);
        stock[n-1] = 0;
    };
    all_close(&m.solve().unwrap().buy, &vec![1.0; n], 1e-7);
}

#[test]
fn a_later_member_is_refused() {
    let m = model! { var a; let v[t in 0..3] = if t == 2 { a } else { v[t+1] + a }; min v[0]^2 };
    invalid(
        m.solve(),
        &["v[1] is not defined yet", "`v[t + 1]`", "t = 0"],
    );
}

#[test]
fn a_let_still_hides_data_of_its_name() {
    let (a, b, c) = ([1.0, 4.0, 9.0], [1.0, 2.0, 3.0], [5.0, 6.0, 7.0]);
    let m = model! {
        let a[t in 0..3] = if t == 0 { 0 } else { a[t] - a[t-1] };
        let b[t in 0..3] = b[2 - t];
        let c[t in 0..3] = if t == 0 { c[0] } else { sum(c[k] for k in 0..=t) };
        min x^2
    };
    let lets = m.solve().unwrap().lets();
    assert_eq!(
        [&*lets.a, &*lets.b, &*lets.c],
        [[0.0, 3.0, 5.0], [3.0, 2.0, 1.0], [5.0, 11.0, 18.0]]
    );
}

#[test]
fn a_branch_that_no_index_decides_reads_the_data() {
    let (a, b, is_lagged) = ([1.0, 4.0, 9.0], [1.0, 2.0, 3.0], true);
    let m = model! {
        let a[t in 1..3] = if is_lagged { a[t-1] } else { sum(k for k in 0..t) };
        let b[t in 0..2] = t + if !is_lagged { t } else { b[t+1] };
        let c[t in 0..3] = if t == 0 { 1 } else if is_lagged { 3*c[t-1] } else { 0 };
        let d[t in 0..3] = sum(if k > 0 { d[k-1] } else { 1 } for k in 0..=t);
        let e[t in 0..3] = match t { 0 => 1, k => if k > 1 { 5*e[k-1] } else { 2 } };
        min x^2
    };
    let lets = m.solve().unwrap().lets();
    assert_eq!([&*lets.a, &*lets.b], [[1.0, 4.0], [2.0, 4.0]]);
    assert_eq!(
        [&*lets.c, &*lets.d, &*lets.e],
        [[1.0, 3.0, 9.0], [1.0, 2.0, 4.0], [1.0, 2.0, 10.0]]
    );
}

#[test]
fn an_argument_of_the_header_is_never_a_recursion() {
    model! {
        struct Lags(a: &[f64], (b, first): (&[f64], f64));
        let a[t in 0..3] = if t == 0 { first } else { a[t-1] };
        let b[t in 0..3] = if t == 0 { first } else { b[t-1] };
        min x^2
    }
    let m = Lags::new(&[1.0, 4.0], (&[2.0, 3.0], 7.0));
    let lets = m.solve().unwrap().lets();
    assert_eq!([&*lets.a, &*lets.b], [[7.0, 1.0, 4.0], [7.0, 2.0, 3.0]]);
}

#[test]
fn a_range_that_is_never_empty_reads_the_data() {
    let [a, b, c] = [[1.0, 2.0, 4.0, 8.0]; 3];
    let rows = [[1.0, 2.0], [3.0, 4.0], [5.0, 6.0]];
    let m = model! {
        let a[t in 0..3] = sum(a[t..t+2]);
        let b[t in 2..5] = sum(b[k] for k in t-2..t);
        let c[t in 0..3] = sum(c[k] for k in 0..t+1);
        let rows[t in 0..2] = sum(rows[t+1, ..]);
        let d[t in 0..4] = 1 + sum(d[k] for k in t-2..t if k >= 0);
        min x^2
    };
    let lets = m.solve().unwrap().lets();
    assert_eq!(
        [&*lets.a, &*lets.b, &*lets.c],
        [[3.0, 6.0, 12.0], [3.0, 6.0, 12.0], [1.0, 3.0, 7.0]]
    );
    assert_eq!(*lets.rows, [7.0, 11.0]);
    assert_eq!(*lets.d, [1.0, 2.0, 4.0, 7.0]);
}

#[test]
fn a_range_between_two_indices_and_a_condition_in_braces_are_recursions() {
    let m = model! {
        let a[i in 0..3, j in 0..3] = 1 + sum(a[k, j] for k in j..i);
        let b[t in 0..5] = if { t % 3 } == 0 { 1 } else { 2*b[t-1] };
        min x^2
    };
    let lets = m.solve().unwrap().lets();
    assert_eq!(*lets.a, [1.0, 1.0, 1.0, 2.0, 1.0, 1.0, 4.0, 2.0, 1.0]);
    assert_eq!(*lets.b, [1.0, 2.0, 4.0, 1.0, 2.0]);
}
