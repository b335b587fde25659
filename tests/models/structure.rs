//! What the solver is told: linear rows, bounds, and sums that get a variable of their own.

use std::ops::ControlFlow;

use tr_model::tr_core::Problem;
use tr_model::{Model, Options, Real, Start, model};

use crate::support::{all_near, difference, near};

/// Compares a solve, which lifts long sums, with one of the plain problem, which does not.
macro_rules! lifting_changes_nothing {
    ($model:expr) => {{
        let m = $model;
        let mut solver = m.solver();
        let lifted = solver.solve(&m).unwrap().clone();
        assert!(
            !format!("{solver:?}").contains("lifted_sums: 0"),
            "{solver:?}"
        );
        let plain =
            tr_model::tr_core::solve(&mut m.problem().unwrap(), &Options::default()).unwrap();
        near(lifted.objective(), plain.objective(), 1e-7);
        all_near(lifted.point(), plain.point(), 1e-5);
    }};
}

const N: usize = 110;

#[test]
fn a_function_of_a_long_linear_sum_is_lifted() {
    lifting_changes_nothing! { model! {
        var w[0..N] >= -0.9 start 1;
        let mean = sum(w)/N + 1;
        min (sum(w) - 3)^2 + sum((w[i] - mean + 1 - sin(i))^2 for i in 0..N);
        w[i] - mean <= -0.5 for i in 0..5;
    } };
}

#[test]
fn a_function_of_a_long_nonlinear_sum_is_lifted() {
    lifting_changes_nothing! { model! {
        var w[0..N];
        min ln(sum(exp(w[i]) for i in 0..N)) + sum((w[i] - cos(i))^2 for i in 0..N);
        sqrt(1 + sum(w[i]^2 for i in 0..N)) <= 4;
    } };
}

#[test]
fn a_lifted_hessian_grows_in_proportion() {
    let n = 20_000;
    let m = model! { var w[0..n]; min (sum(w) - 1)^2 + sum(w[i]^2 for i in 0..n) };
    near(m.solve().unwrap().w[17], 1.0 / (n as f64 + 1.0), 1e-9);
}

#[test]
fn a_regression_is_not_lifted() {
    let m = model! {
        var w[0..N];
        min sum((sum(sin(1 + i*j)*w[j] for j in 0..N) - 1)^2 for i in 0..N) + dot(w, w)
    };
    let mut solver = m.solver();
    let point = solver.solve(&m).unwrap().point().to_vec();
    assert!(m.gradient(&point).unwrap().amax() < 1e-6);
    assert!(format!("{solver:?}").contains("lifted_sums: 0"));
}

/// The Hessian of Σ exp(aᵢ·w) is Σ exp(aᵢ·w) aᵢaᵢᵀ. The widths span those that are added as a block.
#[test]
fn functions_of_forms_in_the_same_few_variables_have_their_hessian() {
    for n in 1..12 {
        let m = model! {
            var w[0..n];
            min sum(exp(sum(sin(1 + i*j)*w[j] for j in 0..n)) for i in 0..9)
        };
        let w: Vec<_> = (0..n).map(|j| 0.3 - 0.1 * j as f64).collect();
        let a = |i: usize, j: usize| (1.0 + (i * j) as f64).sin();
        let weight = |i: usize| (0..n).map(|j| a(i, j) * w[j]).sum::<f64>().exp();
        let entry = |k: usize| (0..9).map(|i| weight(i) * a(i, k / n) * a(i, k % n)).sum();
        let wanted: Vec<f64> = (0..n * n).map(entry).collect();
        all_near(m.hessian(&w).unwrap().as_slice(), &wanted, 1e-12);
    }
}

#[test]
fn rows_that_are_linear_in_the_variables_are_declared_so() {
    // The paper's method refuses nonlinear rows.
    let m = model! { param p = 2; let t = x1 + x2; min x1^2 + x2^2, exp(p)*(t/p - 1) = 0 };
    all_near(
        m.solve_with(&Options::paper()).unwrap().point(),
        &[1.0, 1.0],
        1e-5,
    );
    assert!(
        model! { min x1, x1*x2 = 1 }
            .solve_with(&Options::paper())
            .is_err()
    );
}

#[test]
fn a_constraint_on_one_variable_is_never_crossed() {
    fn guarded<D: Real>(x: D) -> D {
        assert!(x >= 2.0);
        x * x
    }
    let m = model! { min guarded(x), floor: 7 - 3*x <= 1, start x = -5 };
    assert!(m.constraints(&[3.0]).unwrap().is_empty());
    let mut solver = m.solver();
    let s = solver
        .solve_watched(&m, Start::Declared, |_| ControlFlow::Continue(()))
        .unwrap();
    near(s.x, 2.0, 1e-7);
}

/// The sum of the Hessian's stored entries, which for one variable is its only one.
fn curvature<M>(model: &Model<M>, x: f64, weights: [f64; 3]) -> f64 {
    let mut out = [0.0];
    model
        .problem()
        .unwrap()
        .hessian(&[x], weights[0], &weights[1..], &mut out);
    out[0]
}

#[test]
fn the_hessian_of_the_lagrangian_weighs_each_row() {
    let m = model! { let e = exp(x); min x^4 + e, e^2 <= 9, e + sin(x) >= 0 };
    let lagrangian = |x: f64| {
        2.0 * (4.0 * x.powi(3) + x.exp()) - 6.0 * (2.0 * x).exp() + 0.5 * (x.exp() + x.cos())
    };
    let wanted = difference(&[0.4], 0, |x| vec![lagrangian(x[0])])[0];
    near(curvature(&m, 0.4, [2.0, -3.0, 0.5]), wanted, 1e-8);
    near(
        curvature(&m, 0.4, [0.0, 1.0, 0.0]),
        4.0 * 0.8f64.exp(),
        1e-14,
    );
}
