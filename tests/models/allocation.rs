//! What must not allocate.

use allocation_counter::measure;
use tr_model::model;
use tr_model::tr_core::Problem;

use crate::support::near;

#[test]
fn solving_again_allocates_nothing() {
    let mut m = model! {
        param goal[0..3] = 1; param cap = 0.8;
        var 0 <= w[0..3] <= cap;
        let total = sum(w);
        min sum((w[i] - goal[i])^2 for i in 0..3);
        ball: dot(w, w) <= 1; w[0] = w[1];
    };
    let mut solver = m.solver();
    solver.solve(&m).unwrap();
    let counts = measure(|| {
        for goal in [1.1, 1.2, 0.3] {
            m.set_goal(&[goal; 3]);
            m.set_cap(0.9);
            near(
                solver.resolve(&m).unwrap().w[2],
                goal.min(3f64.sqrt().recip()),
                1e-6,
            );
        }
    });
    assert_eq!(counts.count_total, 0);
}

#[test]
fn a_copy_of_the_last_variables_costs_only_the_next_solve_memory() {
    let mut m = model! { param goal = 0; var a; let twice = 2*a; min (a - goal)^2 };
    let mut solver = m.solver();
    let mut last = (**solver.solve(&m).unwrap()).clone();
    let mut advance = |goal: f64| {
        m.set_goal(goal);
        let next = (**solver.resolve(&m).unwrap()).clone();
        near(next.a - last.a, 1.0, 1e-9);
        last = next;
    };
    advance(1.0);
    let counts = measure(|| [2.0, 3.0, 4.0].into_iter().for_each(advance));
    assert_eq!(counts.count_total, 0);
}

#[test]
fn evaluating_allocates_nothing() {
    let m =
        model! { let r = sqrt(x1) + x2; min if x1 > 0 { r^3 } else { x1*x2 }, x1^2 + x2^2 <= 1 };
    let mut problem = m.problem().unwrap();
    let (mut gradient, mut row, mut jacobian, mut hessian) = ([0.0; 2], [0.0], [0.0; 2], [0.0; 3]);
    let counts = measure(|| {
        for x in [[1.0, 2.0], [-1.0, 2.0]] {
            problem.objective(&x);
            problem.gradient(&x, &mut gradient);
            problem.constraints(&x, &mut row);
            problem.jacobian(&x, &mut jacobian);
            problem.hessian(&x, 1.0, &[1.0], &mut hessian);
        }
    });
    assert_eq!((gradient, row, jacobian), ([2.0, -1.0], [5.0], [-2.0, 4.0]));
    assert_eq!(hessian.iter().sum::<f64>(), 5.0);
    assert_eq!(counts.count_total, 0);
}

#[test]
fn a_regression_solves_again_without_allocating() {
    // Each column is ±1 by one bit of the sample's number, so the columns are orthogonal.
    let sign = |i: usize, j: usize| if i >> j & 1 == 1 { 1.0 } else { -1.0 };
    let mut m = model! {
        param slope = 1; var w[0..9];
        min sum((sum(sign(i, j)*w[j] for j in 0..9) - slope*sign(i, 2))^2 for i in 0..512);
    };
    let mut solver = m.solver();
    solver.solve(&m).unwrap();
    m.set_slope(3.0);
    let counts = measure(|| near(solver.resolve(&m).unwrap().w[2], 3.0, 1e-9));
    assert_eq!(counts.count_total, 0);
}
