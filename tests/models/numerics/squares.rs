//! Sums of squares: the Gauss-Newton matrix, and the covariance that it gives.

use tr_model::nalgebra::DMatrix;
use tr_model::tr_core::{Problem, Structure};
use tr_model::{Model, Real, Scaling, model};

use crate::support::{all_near, near};

const T: [f64; 4] = [0.0, 1.0, 2.0, 3.0];
const Y: [f64; 4] = [2.1, 1.1, 0.8, 0.3];
const W: [f64; 4] = [1.0, 2.0, 0.5, 3.0];

fn structure<M>(model: &Model<M>) -> Structure {
    let mut structure = Structure::default();
    model.problem().unwrap().describe(&mut structure);
    structure
}

pub fn says<M>(model: &Model<M>, fact: &str) -> bool {
    format!("{:?}", structure(model)).contains(&format!("{fact}: true"))
}

pub fn gauss_newton<M>(model: &Model<M>, x: &[f64], weight: f64, rows: &[f64]) -> DMatrix<f64> {
    assert!(says(model, "has_gauss_newton"), "{model}");
    let structure = structure(model);
    let mut values = vec![f64::NAN; structure.hessian_entries().len()];
    let mut problem = model.problem().unwrap();
    problem.gauss_newton(x, weight, rows, &mut values);
    let mut matrix = DMatrix::zeros(x.len(), x.len());
    for (&[i, j], value) in structure.hessian_entries().iter().zip(values) {
        matrix[(i as usize, j as usize)] += value;
    }
    matrix.fill_upper_triangle_with_lower_triangle();
    matrix
}

/// JᵀWJ for the residuals a·exp(−k·t) − y.
fn normal_matrix(a: f64, k: f64) -> DMatrix<f64> {
    let slope = |i: usize, j: usize| W[i].sqrt() * (-k * T[i]).exp() * [1.0, -a * T[i]][j];
    let jacobian = DMatrix::from_fn(4, 2, slope);
    jacobian.transpose() * jacobian
}

#[test]
fn every_spelling_of_a_fit_has_the_same_gauss_newton_matrix() {
    #[track_caller]
    fn check<M>(model: &Model<M>, sign: f64) {
        let found = gauss_newton(model, &[1.5, 0.3], sign, &[]);
        let wanted = normal_matrix(1.5, 0.3) * 2.0;
        all_near(found.as_slice(), wanted.as_slice(), 1e-13);
    }
    let m = model! { min sum(W[i]*(x1*exp(-x2*T[i]) - Y[i])^2 for i in 0..4) + 7 };
    check(&m, 1.0);
    let m = model! { max -sum(W[i]*(x1*exp(-x2*T[i]) - Y[i])^2 for i in 0..4) };
    check(&m, -1.0);
    let m = model! {
        min sum((x1*exp(-x2*T[i]) - Y[i])*W[i]*(x1*exp(-x2*T[i]) - Y[i]) for i in 0..4)
    };
    check(&m, 1.0);
    let m = model! {
        param w[i in 0..4] = W[i];
        min sum(w[i]*(x1*exp(-x2*T[i]) - Y[i])^2 for i in 0..4)
    };
    check(&m, 1.0);
    let m = model! {
        param sigma = 2;
        let r[i in 0..4] = sqrt(W[i])*(x1*exp(-x2*T[i]) - Y[i]);
        min (dot(r, r) + sum(r[i]^2 for i in 0..4) + 2*sum(r[i]*r[i] for i in 0..4))/sigma^2
    };
    check(&m, 1.0);
    let m = model! {
        min sum(W[i]*((x1*exp(-x2*T[i]) - Y[i])^2 + (x1*exp(-x2*T[i]) + 1)^2) for i in 0..4)/2
    };
    check(&m, 1.0);
}

/// For (eˣ − 3)², the Gauss-Newton matrix is 2e²ˣ, and the Hessian has 2eˣ(eˣ − 3) more.
#[test]
fn the_two_matrices_can_be_asked_for_in_any_order() {
    let mut problem = model! { min (exp(x) - 3)^2 }.problem().unwrap();
    let mut found = [f64::NAN];
    for (x, requests) in [(0.5, "GHG"), (1.5, "GH"), (2.0, "HG"), (-1.0, "H")] {
        let grown = f64::exp(x);
        for request in requests.chars() {
            let mut wanted = 2.0 * grown * grown;
            if request == 'G' {
                problem.gauss_newton(&[x], 1.0, &[], &mut found);
            } else {
                problem.hessian(&[x], 1.0, &[], &mut found);
                wanted += 2.0 * grown * (grown - 3.0);
            }
            near(found[0], wanted, 1e-13);
            problem.gradient(&[x], &mut found);
            near(found[0], 2.0 * grown * (grown - 3.0), 1e-13);
        }
    }
}

#[test]
fn rows_keep_their_curvature_beside_the_squares() {
    let m = model! { let r = x1*x2 - 3; min r^2, r + x1^3 <= 1 };
    let found = gauss_newton(&m, &[2.0, 5.0], 1.0, &[10.0]);
    all_near(found.as_slice(), &[170.0, 30.0, 30.0, 8.0], 1e-13);
}

#[test]
fn other_objectives_are_not_taken_for_nonlinear_squares() {
    let fact = "has_gauss_newton";
    assert!(!says(&model! { min (x1 - 1)^2 + (x1 + x2)^2 }, fact));
    assert!(!says(&model! { min (x1*x2 - 1)^2 - x2^2 }, fact));
    assert!(!says(&model! { max (x1*x2 - 1)^2 }, fact));
    assert!(!says(&model! { min (x1*x2 - 1)^2 + x1 }, fact));
    assert!(!says(&model! { min x1*(x1*x2 - 1)^2 }, fact));
}

#[test]
fn only_restricted_functions_of_variables_need_the_linear_rows_to_hold() {
    fn own<D: Real>(x: D) -> D {
        x * x
    }
    let fact = "is_defined_everywhere";
    assert!(says(&model! { min exp(x1)*x2^3, sin(x1) <= x2 }, fact));
    assert!(says(&model! { param p = 2; min x^4*ln(p)/p }, fact));
    assert!(!says(&model! { min x1, ln(x1 + x2) >= 0 }, fact));
    assert!(!says(&model! { min x1/x2 }, fact));
    assert!(!says(&model! { min x^1.5 }, fact));
    assert!(!says(&model! { min x^-2 }, fact));
    assert!(!says(&model! { min own(x) }, fact));
}

#[test]
fn residuals_count_the_observations_and_ignore_their_curvature() {
    let m = model! {
        var a start 2; var k start 0.5;
        param w[i in 0..5] = if i < 4 { W[i] } else { 0 };
        min 5 + sum(w[i]*(a*exp(-k*T[i % 4]) - Y[i % 4])^2 for i in 0..5)
    };
    let s = m.solve().unwrap();
    let variance = (s.objective() - 5.0) / 2.0;
    let wanted = normal_matrix(s.a, s.k).try_inverse().unwrap() * variance;
    let found = s.covariance(Scaling::Residuals).unwrap();
    for (found, wanted) in found.matrix().iter().zip(&wanted) {
        near(found / wanted, 1.0, 1e-8);
    }
    let s = model! { min exp(x) - x }.solve().unwrap();
    let error = s.covariance(Scaling::Residuals).unwrap_err();
    assert!(error.to_string().contains("sum of squares"), "{error}");
}
