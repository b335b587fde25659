//! Long sums whose summands differ only in their data. They are checked against plain Rust, and
//! against twins with a `let` for each row, which stay terms.

use allocation_counter::measure;
use tr_model::functions::cauchy;
use tr_model::nalgebra::DMatrix;
use tr_model::{Model, Nl, Scaling, Status, model};

use super::squares::{gauss_newton, says};
use crate::support::{agrees, all_near, fails, near, points};

/// No multiple of the rows that run together.
const N: usize = 701;

fn time(i: usize) -> f64 {
    (i + 1) as f64 / 200.0
}

fn noise(i: usize) -> f64 {
    (i as f64 * 12.9898).sin()
}

fn sample(i: usize) -> f64 {
    2.0 * (-0.7 * time(i)).exp() + 0.5 + 0.05 * noise(i)
}

fn total(summand: impl Fn(usize) -> f64) -> f64 {
    (0..N).map(summand).sum()
}

#[track_caller]
fn same_derivatives<A, B>(model: &Model<A>, twin: &Model<B>, x: &[f64]) {
    near(model.value(x).unwrap(), twin.value(x).unwrap(), 1e-12);
    let [found, wanted] = [model.gradient(x), twin.gradient(x)].map(Result::unwrap);
    all_near(found.as_slice(), wanted.as_slice(), 1e-11);
    let [found, wanted] = [model.hessian(x), twin.hessian(x)].map(Result::unwrap);
    all_near(found.as_slice(), wanted.as_slice(), 1e-11);
}

#[test]
fn rows_take_a_fraction_of_the_memory_of_terms() {
    let rows = 20_000;
    let (t, y): (Vec<_>, Vec<_>) = (0..rows).map(|i| (time(i) / 40.0, noise(i))).unzip();
    let by_loop = measure(|| {
        let m = model! {
            var p[0..5];
            min sum((p[0]*exp(-p[1]*t[i]) + p[2]*sin(p[3]*t[i] + p[4]) - y[i])^2 for i in 0..rows)
        };
        assert!(format!("{m:?}").contains("terms: 60000"), "{m:?}");
        m.problem().unwrap();
    });
    let by_vectors = measure(|| {
        let m = model! { var p[0..5]; min sum_squares(p[0]*exp(-p[1]*t) + p[2]*sin(p[3]*t + p[4]) - y) };
        m.problem().unwrap();
    });
    let twin = measure(|| {
        let m = model! {
            var p[0..5];
            let r[i in 0..rows] = p[0]*exp(-p[1]*t[i]) + p[2]*sin(p[3]*t[i] + p[4]) - y[i];
            min sum_squares(r)
        };
        m.problem().unwrap();
    });
    assert!(
        4 * by_loop.bytes_max < twin.bytes_max,
        "{by_loop:?} {twin:?}"
    );
    // Each vector is copied while it is gone through.
    assert!(
        2 * by_vectors.bytes_max < twin.bytes_max,
        "{by_vectors:?} {twin:?}"
    );
}

#[test]
fn every_operation_has_its_value_and_derivatives() {
    let m = model! {
        var a; var b; var c;
        min sum(
            (time(i)*a + b)^3 - (a + time(i))^-2 + (b*time(i) + c)^1.5 + time(i)^c + (a + time(i))^b
                + log(a + time(i))/c - 1/(b + time(i))*a + atan2(a, b + time(i)) + noise(i)*c + 3
                + softplus(-a*b + noise(i)) + tanh(c - time(i))*(a - noise(i))^2
            for i in 0..N
        )/1000
    };
    agrees(&m, 3, |x| {
        let &[a, b, c] = x else { unreachable!() };
        total(|i| {
            let (t, e) = (time(i), noise(i));
            (t * a + b).powi(3) - (a + t).powi(-2)
                + (b * t + c).powf(1.5)
                + t.powf(c)
                + (a + t).powf(b)
                + (a + t).ln() / c
                - a / (b + t)
                + a.atan2(b + t)
                + e * c
                + 3.0
                + (e - a * b).exp().ln_1p()
                + (c - t).tanh() * (a - e).powi(2)
        }) / 1000.0
    });
}

#[test]
fn groups_branches_masks_and_inner_sums_keep_their_rows() {
    let m = model! {
        var level[0..2]; var k; var w[0..3];
        let rate = exp(k);
        min sum(
            f64::from(i % 5 != 0) * if i % 4 == 0 { cos(k*time(i)) } else { (level[i % 2]*exp(-rate*time(i)) - sample(i))^2 }
            for i in 0..3*N if i % 7 != 0
        )/1000;
        sum(softplus(sum(w[j]*noise(i*(j + 1)) for j in 0..3)) for i in 0..N)/1000 <= 1;
    };
    agrees(&m, 6, |x| {
        let used = (0..3 * N).filter(|i| i % 7 != 0 && i % 5 != 0);
        let summands = used.map(|i| match i % 4 {
            0 => (x[2] * time(i)).cos(),
            _ => (x[i % 2] * (-x[2].exp() * time(i)).exp() - sample(i)).powi(2),
        });
        summands.sum::<f64>() / 1000.0
    });
    let form = |i| (0..3).map(|j| 0.5 * noise(i * (j + 1))).sum::<f64>();
    let wanted = total(|i| form(i).exp().ln_1p()) / 1000.0;
    near(m.constraints(&[0.5; 6]).unwrap()[0], wanted, 1e-13);
}

#[test]
fn a_fit_has_the_matrix_the_errors_and_the_sensitivities_of_its_twin() {
    let weight = |i| 1.0 + time(i);
    let m = model! {
        param shift = 0.1; param trust = 2; var a start 1; var k start 1; var c;
        min trust*sum(weight(i)*(a*exp(-k*(time(i) - shift)) + c - sample(i))^2 for i in 0..N)
    };
    let twin = model! {
        param shift = 0.1; param trust = 2; var a start 1; var k start 1; var c;
        let r[i in 0..N] = a*exp(-k*(time(i) - shift)) + c - sample(i);
        min trust*sum(weight(i)*r[i]^2 for i in 0..N)
    };
    for x in points(3, 2) {
        same_derivatives(&m, &twin, &x);
        let [found, wanted] = [
            gauss_newton(&m, &x, 0.5, &[]),
            gauss_newton(&twin, &x, 0.5, &[]),
        ];
        all_near(found.as_slice(), wanted.as_slice(), 1e-12);
    }
    let (s, wanted) = (m.solve().unwrap(), twin.solve().unwrap());
    all_near(&[s.a, s.k, s.c], &[wanted.a, wanted.k, wanted.c], 1e-7);
    let found = s.covariance(Scaling::Residuals).unwrap().matrix() * 1e6;
    let wanted = wanted.covariance(Scaling::Residuals).unwrap().matrix() * 1e6;
    all_near(found.as_slice(), wanted.as_slice(), 1e-6);
    // The data fix only a·exp(k·shift).
    let change = s.sensitivity().unwrap().to(|p| p.shift).unwrap();
    all_near(change.point(), &[-s.a * s.k, 0.0, 0.0], 1e-6);
}

#[test]
fn a_loss_weights_its_squares() {
    let m =
        model! { var a; var k; min sum(cauchy(a*exp(-k*time(i)) - sample(i), 0.3) for i in 0..N) };
    let twin = model! {
        var a; var k;
        let r[i in 0..N] = a*exp(-k*time(i)) - sample(i);
        min sum(cauchy(r[i], 0.3) for i in 0..N)
    };
    let x = [1.5, 0.4];
    same_derivatives(&m, &twin, &x);
    let errors = |covariance: &DMatrix<f64>| covariance * 1e6;
    let found = errors(
        m.solve()
            .unwrap()
            .covariance(Scaling::Residuals)
            .unwrap()
            .matrix(),
    );
    let wanted = errors(
        twin.solve()
            .unwrap()
            .covariance(Scaling::Residuals)
            .unwrap()
            .matrix(),
    );
    all_near(found.as_slice(), wanted.as_slice(), 1e-6);
    let [found, wanted] = [
        gauss_newton(&m, &x, 1.0, &[]),
        gauss_newton(&twin, &x, 1.0, &[]),
    ];
    all_near(found.as_slice(), wanted.as_slice(), 1e-12);
}

#[test]
fn one_late_negative_weight_makes_it_no_sum_of_squares() {
    for (last, is_sum_of_squares) in [(2.0, true), (-2.0, false)] {
        let weight = |i| if i == N - 1 { last } else { 1.0 };
        let m = model! { var k; min sum(weight(i)*(exp(k*time(i)) - sample(i))^2 for i in 0..N) };
        assert_eq!(says(&m, "has_gauss_newton"), is_sum_of_squares);
    }
}

#[test]
fn a_failure_names_its_term_and_its_row() {
    let dose = |i| if i == 600 { 1.0 } else { 9.0 + time(i) };
    let m = model! {
        var p[0..5];
        min sum((p[0]*exp(p[1]*time(i)) + p[2]*sqrt(dose(i) - p[3]) + p[4])^2 for i in 0..N)
    };
    let words = ["p[2]*sqrt(dose(i) - p[3])", "i = 600"];
    fails(
        m.value(&[1.0, 0.1, 1.0, 2.0, 0.0]),
        Status::EvaluationFailed,
        &words,
    );
    fails(
        m.gradient(&[1.0, 0.1, 1.0, 1.0, 0.0]),
        Status::EvaluationFailed,
        &words,
    );
    fails(
        m.value(&[1.0, 0.1, 1.0, 99.0, 0.0]),
        Status::EvaluationFailed,
        &["i = 0"],
    );
}

#[test]
fn late_data_of_zero_keep_their_limits() {
    let dose = |i| if i % 100 == 99 { 0.0 } else { time(i) };
    let m = model! {
        var top; var half; var n; var c; var d;
        min sum((top/(1 + (dose(i)/half)^n) + sqrt(c*dose(i)) + d - sample(i))^2 for i in 0..N)/1000
    };
    agrees(&m, 5, |x| {
        let curve = |d: f64| x[0] / (1.0 + (d / x[1]).powf(x[2])) + (x[3] * d).sqrt() + x[4];
        total(|i| (curve(dose(i)) - sample(i)).powi(2)) / 1000.0
    });
}

/// The slope of (√s)² in s is 0·∞, which must not reach the slope in k.
#[test]
fn an_infinite_slope_in_a_parameter_spoils_no_other() {
    let m = model! { param s = 0; var k; min sum((exp(sqrt(s) + k*time(i)) - sample(i))^2 for i in 0..N) };
    let twin = model! { var k; min sum((exp(k*time(i)) - sample(i))^2 for i in 0..N) };
    same_derivatives(&m, &twin, &[-0.3]);
    near(m.solve().unwrap().k, twin.solve().unwrap().k, 1e-7);
}

#[test]
fn an_export_reads_back_to_the_same_function() {
    let m =
        model! { var a; var k; min sum(ln(1 + (a*exp(-k*time(i)) - sample(i))^2) for i in 0..N) };
    let files = m.to_nl().unwrap();
    let back = Nl::parse(files.nl, &files.row, &files.col).unwrap();
    agrees(&back, 2, |x| {
        total(|i| (x[0] * (-x[1] * time(i)).exp() - sample(i)).powi(2).ln_1p())
    });
    same_derivatives(&back, &m, &[1.5, 0.4]);
}

model! {
    pub struct Decay(gap: usize);
    var a start 1; var k start 1;
    min sum((a*exp(-k*time(i)) + sqrt(k + if i == gap { -0.5 } else { 1.0 }) - sample(i))^2 for i in 0..N)
}

#[test]
fn parts_and_epigraphs_copy_all_rows() {
    let m = model! {
        part run[r in 0..2] = Decay::new([N, 650][r]);
        min run[0].objective() + run[1].objective() + 50*abs(run[0].a - run[1].a)
    };
    let alone = |gap, x: &[f64]| Decay::new(gap).value(x).unwrap();
    let x = [1.0, 0.8, 1.5, 0.7];
    near(
        m.value(&x).unwrap(),
        alone(N, &x[..2]) + alone(650, &x[2..]) + 25.0,
        1e-13,
    );
    let words = ["run[1]", "i = 650", "sqrt"];
    fails(
        m.value(&[1.0, 0.2, 1.0, 0.2]),
        Status::EvaluationFailed,
        &words,
    );

    let lasso = model! { var a; var k start 1; min sum((a*exp(-k*time(i)) - sample(i))^2 for i in 0..N) + 40*abs(a) };
    let smooth = model! {
        var a >= 0; var k start 1;
        let r[i in 0..N] = a*exp(-k*time(i)) - sample(i);
        min sum_squares(r) + 40*a
    };
    let (s, wanted) = (lasso.solve().unwrap(), smooth.solve().unwrap());
    all_near(&[s.a, s.k], &[wanted.a, wanted.k], 1e-6);
}

#[test]
fn exact_data_are_fitted_exactly_and_again_without_allocating() {
    let mut m = model! {
        param scale = 1; var a start 1; var k start 1;
        min sum((scale*a*exp(-k*time(i)) - 3*exp(-0.4*time(i)))^2 for i in 0..N)
    };
    let mut solver = m.solver();
    solver.solve(&m).unwrap();
    let counts = measure(|| {
        for scale in [1.5, 0.25] {
            m.set_scale(scale);
            let s = solver.resolve(&m).unwrap();
            all_near(&[s.a, s.k], &[3.0 / scale, 0.4], 1e-9);
        }
    });
    assert_eq!(counts.count_total, 0);
}

#[test]
fn a_term_that_is_constant_in_a_late_row_has_no_slope_there() {
    let share = |i: usize| (i + 1) as f64 / N as f64;
    let m = model! { var n; var c; min sum((sqrt(1 - share(i)^n) + c - sample(i))^2 for i in 0..N)/1000 };
    agrees(&m, 2, |x| {
        total(|i| ((1.0 - share(i).powf(x[0])).sqrt() + x[1] - sample(i)).powi(2)) / 1000.0
    });
}

#[test]
fn a_let_of_squares_counts_in_every_row() {
    let m = model! {
        var a; var k;
        let penalty = a^2 + k^2;
        min sum((a*exp(-k*time(i)) - sample(i))^2 + 0.01*penalty for i in 0..N)
    };
    let bare = model! { var a; var k; min sum((a*exp(-k*time(i)) - sample(i))^2 for i in 0..N) };
    let wanted =
        gauss_newton(&bare, &[1.5, 0.4], 1.0, &[]) + DMatrix::identity(2, 2) * 0.02 * N as f64;
    all_near(
        gauss_newton(&m, &[1.5, 0.4], 1.0, &[]).as_slice(),
        wanted.as_slice(),
        1e-12,
    );
}

#[test]
fn rows_that_a_weight_switches_off_are_exported() {
    let m = model! {
        var p[0..5];
        min sum(f64::from(i < 9)*(p[0]*exp(-p[1]*time(i)) + p[2]*sin(p[3]*time(i) + p[4]))^2 + 0.01*p[0] for i in 0..N)
    };
    let files = m.to_nl().unwrap();
    same_derivatives(
        &Nl::parse(files.nl, &files.row, &files.col).unwrap(),
        &m,
        &[0.5; 5],
    );
}

/// The factor is never negative, so the kink has an epigraph, and b = 0 is reached.
#[test]
fn a_kink_beside_a_total_knows_its_sign() {
    let m = model! {
        var k; var b start 1;
        min sum((exp(-k*time(i)) - sample(i))^2 for i in 0..N)*(1 + abs(b)) + (b - 1)^2
    };
    near(m.solve().unwrap().b, 0.0, 1e-8);
}

#[test]
fn angles_of_every_size_share_a_block() {
    let t: Vec<_> = (0..N)
        .map(|i| noise(i) * 10f64.powi(i as i32 % 20))
        .collect();
    let m = model! { var w; min sum(sin(w*t[i]) + 2*cos(w*t[i]) for i in 0..N) };
    let wanted = total(|i| (0.5 * t[i]).sin() + 2.0 * (0.5 * t[i]).cos());
    near(m.value(&[0.5]).unwrap(), wanted, 1e-12);
}
