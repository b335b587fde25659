//! Solutions that lie on a kink.

use allocation_counter::measure;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use tr_model::Status::Infeasible;
use tr_model::{Model, Names, Scaling, model};

use crate::support::{all_near, fails, near, solves_to};

/// Compares the objectives, and the first `count` variables.
#[track_caller]
fn same<A: Names, B: Names>(kinked: &Model<A>, written_out: &Model<B>, count: usize) {
    let found = kinked
        .solve()
        .unwrap_or_else(|error| panic!("{error}\n{kinked}"));
    let wanted = written_out.solve().unwrap();
    near(found.objective(), wanted.objective(), 1e-6);
    assert_eq!(found.point().len(), count);
    all_near(found.point(), &wanted.point()[..count], 1e-4);
}

#[test]
fn kinked_forms_equal_their_written_out_forms() {
    for seed in 0..12 {
        let mut random = SmallRng::seed_from_u64(seed);
        let (m, n) = (random.random_range(6..14), random.random_range(2..5));
        let mut list = |length| {
            (0..length)
                .map(|_| random.random_range(-1.0..1.0))
                .collect()
        };
        let a: Vec<Vec<f64>> = (0..m).map(|_| list(n)).collect();
        let b: Vec<f64> = list(m);
        let weight = 0.2 + 0.1 * seed as f64;
        same(
            &model! { var w[0..n]; min sum_squares(a*w - b) + weight*norm1(w) },
            &model! { var w[0..n]; var t[0..n]; min sum_squares(a*w - b) + weight*sum(t); -t <= w <= t },
            n,
        );
        same(
            &model! { var w[0..n]; min norm_inf(a*w - b) },
            &model! { var w[0..n]; var t; min t; -t <= a*w - b <= t },
            n,
        );
        same(
            &model! { var w[0..n]; max min(dot(a[i], w) - b[i] for i in 0..m) - dot(w, w) },
            &model! { var w[0..n]; var t; max t - dot(w, w); t <= a*w - b },
            n,
        );
        same(
            &model! {
                var w[0..n];
                min sum(max(abs(dot(a[i], w) - b[i]) - 0.3, 0) for i in 0..m) + dot(w, w)
            },
            &model! {
                var w[0..n]; var t[0..m] >= 0;
                min sum(t) + dot(w, w); -t - 0.3 <= a*w - b <= t + 0.3
            },
            n,
        );
        same(
            &model! { var w[0..n]; min sum(exp(a*w - b)) + dot(w, w); norm1(w) <= 0.1*weight },
            &model! {
                var w[0..n]; var t[0..n];
                min sum(exp(a*w - b)) + dot(w, w); -t <= w <= t; sum(t) <= 0.1*weight
            },
            n,
        );
        same(
            &model! { var w[0..n]; min norm(a*w - b); norm(w) <= 0.2*weight },
            &model! { var w[0..n]; min sqrt(sum_squares(a*w - b)); dot(w, w) <= (0.2*weight)^2 },
            n,
        );
    }
}

#[test]
fn a_norm_is_exact_at_its_apex_and_off_it() {
    // The minimiser shrinks `goal` by the weight, and stops at zero.
    for (goal, length) in [
        ([1.0, 2.0, 2.0], 3.0),
        ([0.02, -0.03, 0.06], 0.07),
        ([200.0, 600.0, -900.0], 1100.0),
    ] {
        for share in [0.01, 0.5, 0.9, 1.1, 2.0, 100.0] {
            let weight: f64 = share * length;
            let m = model! { var v[0..3]; min sum_squares(v - goal)/2 + weight*norm(v) };
            let s = m
                .solve()
                .unwrap_or_else(|error| panic!("{length}, {share}: {error}"));
            let found: Vec<f64> = s.point().iter().map(|v| v / length).collect();
            all_near(
                &found,
                &goal.map(|g| g / length * (1.0 - share).max(0.0)),
                1e-6,
            );
        }
    }
    // A town with more weight than all others together is the best place for a depot.
    let m = model! { min 3*hypot(x1 - 1, x2 - 2) + hypot(x1 - 5, x2) + hypot(x1, x2 + 4) };
    solves_to(&m, &[1.0, 2.0], 1e-7);
}

#[test]
fn kinks_may_be_nested_in_nonconvex_functions() {
    solves_to(&model! { min abs(x - 1) + 0.1*x^2 }, &[1.0], 1e-7);
    solves_to(
        &model! { min 10*abs(x2 - x1^2) + (1 - x1)^2, start x = [-1.2, 1] },
        &[1.0, 1.0],
        1e-6,
    );
    solves_to(&model! { min ln(1 + abs(x - 2)) + 0.01*x^2 }, &[2.0], 1e-7);
    solves_to(
        &model! { max ln(min(x, 3 - 2x)), start x = 0.1 },
        &[1.0],
        1e-7,
    );
    solves_to(
        &model! { max exp(-abs(x - 0.5)) + 0.1x, x <= 2 },
        &[0.5],
        1e-7,
    );
    solves_to(&model! { min max(x^2, abs(x - 2), -5)^2 }, &[1.0], 1e-7);
    solves_to(
        &model! { min 1/min(x, 2 - x), 0.1 <= x <= 1.9 },
        &[1.0],
        1e-7,
    );
    // A Laplace likelihood: the median, and the mean distance from it.
    let y = [1.0, 2.0, 7.0];
    let m = model! {
        var centre; var spread >= 0 start 1;
        min sum(abs(y[i] - centre)/spread + ln(spread) for i in 0..3)
    };
    solves_to(&m, &[2.0, 2.0], 1e-6);
}

#[test]
fn a_kink_that_is_not_pushed_against_keeps_its_meaning() {
    solves_to(
        &model! { max abs(x), -1 <= x <= 2, start x = 0.5 },
        &[2.0],
        1e-7,
    );
    solves_to(
        &model! { min (x - 0.2)^2, abs(x) = 1, start x = 0.5 },
        &[1.0],
        1e-7,
    );
    solves_to(&model! { min (abs(x) - 1)^2, start x = 0.1 }, &[1.0], 1e-7);
    solves_to(&model! { min x*abs(x) + 2*(x + 1)^2 }, &[-2.0], 1e-7);
    let m = model! { let size = abs(x); min size + 0.1*(x - 0.2)^2; size >= 1; start x = 3 };
    solves_to(&m, &[1.0], 1e-7);
}

#[test]
fn a_parameter_may_turn_the_weight_round() {
    let mut m = model! { param p = 1; var -1 <= t <= 2 start 0.5; min (p - 0.5)*abs(t - 0.25) };
    let mut solver = m.solver();
    for (p, wanted) in [(1.0, 0.25), (0.0, 2.0), (3.0, 0.25), (-1.0, 2.0)] {
        m.set_p(p);
        let s = solver.solve(&m).unwrap();
        near(s.t, wanted, 1e-7);
        near(s.objective(), (p - 0.5) * (s.t - 0.25).abs(), 1e-15);
    }
    m.set_p(2.0);
    near(solver.resolve(&m).unwrap().t, 0.25, 1e-7);
}

#[test]
fn solving_again_allocates_nothing_while_the_signs_hold() {
    let mut m = model! { param fee = 1; min (x1 - 2)^2 + (x2 - 0.1)^2 + fee*(abs(x1) + abs(x2)) };
    let mut solver = m.solver();
    solver.solve(&m).unwrap();
    let counts = measure(|| {
        for fee in [1.5, 0.5, 3.0] {
            m.set_fee(fee);
            all_near(
                solver.resolve(&m).unwrap().point(),
                &[2.0 - fee / 2.0, 0.0],
                1e-6,
            );
        }
    });
    assert_eq!(counts.count_total, 0);
}

#[test]
fn the_added_variables_show_nowhere() {
    let m = model! {
        min (x1 - 2)^2 + (x2 - 0.5)^2; cap: abs(x1) + abs(x2) <= 1; loose: max(x1, x2) <= 9
    };
    let s = m.solve().unwrap();
    all_near(s.point(), &[1.0, 0.0], 1e-7);
    near(s.duals().cap, -2.0, 1e-6);
    near(s.slacks().loose, 8.0, 1e-6);
    assert_eq!(m.gradient(&[1.0, 1.0]).unwrap().len(), 2);
    assert_eq!(m.constraints(&[1.0, -3.0]).unwrap().as_slice(), [4.0, 1.0]);
    let m = model! { cap: abs(x1) + abs(x2) <= 1; far: x1 + x2 >= 3 };
    fails(m.solve(), Infeasible, &["cap", "far"]);
}

#[test]
fn sensitivities_hold_on_a_kink() {
    let m = model! {
        param fee = 1; param cap = 5;
        min (x1 - 2)^2 + (x2 - 0.1)^2 + fee*(abs(x1) + abs(x2));
        abs(x1) + hypot(x1, x2 - 1) + max(x1, x2) <= 4*cap
    };
    let change = m
        .solve()
        .unwrap()
        .sensitivity()
        .unwrap()
        .to(|p| p.fee)
        .unwrap();
    all_near(change.point(), &[-0.5, 0.0], 1e-6);
    near(change.objective(), 1.5, 1e-6);
    let m = model! { param radius = 1; min (x1 - 3)^2 + (x2 - 4)^2, hypot(x1, x2) <= radius };
    let change = m
        .solve()
        .unwrap()
        .sensitivity()
        .unwrap()
        .to(|p| p.radius)
        .unwrap();
    all_near(change.point(), &[0.6, 0.8], 1e-6);
    let y = [1.0, 2.0, 6.0];
    let s = model! { min sum((x - y[i])^2 for i in 0..3), abs(x) <= 10 }
        .solve()
        .unwrap();
    near(
        s.covariance(Scaling::Residuals).unwrap().matrix()[0],
        7.0 / 3.0,
        1e-7,
    );
}

#[test]
fn units_do_not_move_a_kink() {
    for unit in [1e-9, 1e-3, 1e6] {
        let y = [1.0, 2.0, 7.0].map(|y: f64| y * unit);
        let m = model! { var c start 4*unit; min sum(abs(c - y[i]) for i in 0..3) };
        near(m.solve().unwrap().c / unit, 2.0, 1e-6);
        let m = model! { var c start 5*unit; min max(abs(c - y[i]) for i in 0..3) };
        near(m.solve().unwrap().c / unit, 4.0, 1e-6);
        let m = model! { var c[0..3]; min sum_squares(c - y) + 3*unit*norm1(c) };
        let found: Vec<f64> = m
            .solve()
            .unwrap()
            .point()
            .iter()
            .map(|c| c / unit)
            .collect();
        all_near(&found, &[0.0, 0.5, 5.5], 1e-6);
        let m = model! { var c[0..3] start 4*unit; min sum_squares(c - y) + 20*unit*norm(c) };
        near(m.solve().unwrap().c[2] / unit, 0.0, 1e-6);
    }
}

#[test]
fn a_long_signal_is_flattened() {
    // Total variation moves each of two plateaus by the weight over its length.
    let n = 2000;
    let m = model! {
        var u[0..n];
        min sum((u[i] - if i < n/2 { 0 } else { 1 })^2 for i in 0..n)/2
            + 50*sum(abs(u[i+1] - u[i]) for i in 0..n-1)
    };
    let s = m.solve().unwrap();
    all_near(&[s.u[0], s.u[999], s.u[1000]], &[0.05, 0.05, 0.95], 1e-5);
}

#[test]
fn an_epigraph_starts_inside_the_domain_above_it() {
    solves_to(
        &model! { min -ln(1 - abs(x)) - 0.5x, start x = 0.95 },
        &[0.0],
        1e-7,
    );
}

#[test]
fn a_function_under_a_kink_sees_only_points_on_the_linear_rows() {
    fn watched<D: tr_model::Real>(a: D, b: D) -> D {
        near((a + b).value(), 4.0, 1e-8);
        a * a - b
    }
    let m = model! { min abs(watched(x1, x2) - 2), x1 + x2 = 4, x >= 0 };
    solves_to(&m, &[2.0, 2.0], 1e-7);
}

#[test]
fn only_a_kink_that_the_model_feels_is_blamed() {
    use tr_model::tr_core::Problem;

    fn blame<M>(model: &tr_model::Model<M>, x: &[f64]) -> Option<String> {
        model.problem().unwrap().explain_stall(x)
    }
    for q in [0.0, 1e-9, -3e-6] {
        assert_eq!(blame(&model! { x*abs(x)^0.852 = 2 }, &[q]), None);
        assert_eq!(blame(&model! { x*abs(x) = 2 }, &[q]), None);
        let m = model! { let size = abs(x1 - x2); min (x1 - x2)*size^0.852 + 3*x1 };
        assert_eq!(blame(&m, &[1.0 + q, 1.0]), None);
        let m = model! { x1*abs(x1)^0.852 + (1 + x1)*abs(x2 - 1) = 2 };
        assert!(blame(&m, &[q, 1.0 + q]).unwrap().contains("abs(x2 - 1)"));
    }
    // The solver never sees the far side of a kink on a bound.
    let m = model! { var 0 <= x1 <= 1; var x2; x2*abs(x1) = 2 };
    assert_eq!(blame(&m, &[0.0, 1.0]), None);
}

/// A trend filter with most or all of its norms at their apex, where rounding blurs their slopes.
#[test]
fn a_heavily_filtered_trend_meets_its_dual_bound() {
    const N: usize = 60;

    for (seed, price) in [3.0, 10.0, 20.0, 50.0, 100.0]
        .into_iter()
        .cycle()
        .take(20)
        .enumerate()
    {
        let mut random = SmallRng::seed_from_u64(seed as u64);
        let mut fix =
            |k: usize| [0.5, -0.2].map(|speed| speed * k as f64 + random.random_range(-1.0..1.0));
        let seen: Vec<[f64; 2]> = (0..N).map(&mut fix).collect();
        let m = model! {
            var x[0..N, 0..2];
            min 0.5*sum(sum_squares(x[k] - seen[k]) for k in 0..N)
                + price*sum(norm(x[k] - 2*x[k+1] + x[k+2]) for k in 0..N - 2)
        };
        let s = m.solve().unwrap_or_else(|error| panic!("{seed}: {error}"));
        // Any p with no member longer than the price gives the bound yᵀDᵀp − ½‖Dᵀp‖².
        // At the solution, Dᵀp is the residual, and p is that added up twice.
        let mut p = [[0.0; 2]; N + 2];
        for (k, c) in (0..N - 2).flat_map(|k| [(k, 0), (k, 1)]) {
            p[k + 2][c] = seen[k][c] - s.x[(k, c)] + 2.0 * p[k + 1][c] - p[k][c];
        }
        let longest = p
            .iter()
            .fold(price, |most: f64, p| most.max(p[0].hypot(p[1])));
        let share = |(k, c): (usize, usize)| {
            let pull = (p[k + 2][c] - 2.0 * p[k + 1][c] + p[k][c]) * price / longest;
            pull * (seen[k][c] - 0.5 * pull)
        };
        let bound = (0..N).flat_map(|k| [(k, 0), (k, 1)]).map(share).sum();
        near(s.objective(), bound, 1e-6);
    }
}
