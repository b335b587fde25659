//! Points that look like solutions and are not.

use tr_model::Status::{IterationLimit, Stalled, Unbounded};
use tr_model::{Options, model};

use crate::support::{ends_in, near, reaches, solves_to};

#[test]
fn a_start_at_a_maximum_or_a_saddle_is_left() {
    reaches(&model! { min cos(x) }, -1.0, 1e-9);
    reaches(&model! { min x1^2 - x2^2 + x2^4 }, -0.25, 1e-9);
    reaches(&model! { max x1^2 + x2^2, -1 <= x <= 1 }, 2.0, 1e-7);
    reaches(&model! { min x1*x2, x1^2 + x2^2 <= 2 }, -1.0, 1e-7);
    reaches(&model! { min x1*x2, x1 + x2 = 0, -3 <= x <= 3 }, -9.0, 1e-7);
    solves_to(
        &model! { min x1, x1^2 + x2^2 = 1, start x1 = 1 },
        &[-1.0, 0.0],
        1e-6,
    );
}

#[test]
fn a_symmetric_start_does_not_end_on_the_axis_of_symmetry() {
    reaches(
        &model! { max x1^2 + x2^2 + x3^2, sum(x) = 1, x >= 0, start x = 1/3 },
        1.0,
        1e-7,
    );
    reaches(
        &model! { min ((x1 - x2)^2 - 1)^2 + (x1 + x2)^2, start x = 5 },
        0.0,
        1e-9,
    );
    reaches(
        &model! { min x1 + x2, x1^2 + x2^2 >= 1, x >= 0, start x = 1 },
        1.0,
        1e-7,
    );
}

#[test]
fn a_point_with_no_slope_and_no_curvature_is_probed() {
    solves_to(&model! { min x^3, -1 <= x <= 1 }, &[-1.0], 1e-7);
    solves_to(
        &model! { min x^3, -1 <= x <= 2, start x = 1 },
        &[-1.0],
        1e-7,
    );
    reaches(&model! { min x^6 - x^4 }, -4.0 / 27.0, 1e-9);
    reaches(&model! { min x1*x2*x3, -1 <= x <= 1 }, -1.0, 1e-7);
    reaches(
        &model! { min x1^3 - 3*x1*x2^2, x1^2 + x2^2 <= 1 },
        -1.0,
        1e-7,
    );
    ends_in(&model! { min -x^4 }, &[Unbounded]);
    ends_in(&model! { min x^3, start x = 1 }, &[Unbounded]);
}

#[test]
fn a_start_on_or_beside_the_wrong_bound_is_left() {
    for first in [-1.0, 0.0, 1e-300, 1e-14, 1e-7] {
        let m = model! { var 0 <= t <= 10 start first; min (t - 7)^2 };
        solves_to(&m, &[7.0], 1e-7);
        near(m.solve_with(&Options::paper()).unwrap().t, 7.0, 1e-5);
        let m = model! { min x2 - x1, x1 + x2 = 1, x >= 0, start x = [first, 1] };
        solves_to(&m, &[1.0, 0.0], 1e-7);
    }
}

#[test]
fn the_size_of_the_objective_or_a_row_does_not_matter() {
    for factor in [1e-200, 1e-30, 1e-9, 1e9, 1e30, 1e200] {
        let m = model! { min factor*(100*(x2 - x1^2)^2 + (1 - x1)^2), start x = [-1.2, 1] };
        solves_to(&m, &[1.0, 1.0], 1e-6);
        let m = model! { max factor*(x1 + x2), x1^2 + x2^2 <= 2 };
        solves_to(&m, &[1.0, 1.0], 1e-6);
        let m = model! { max x1 + x2, factor*(x1^2 + x2^2 - 2) <= 0 };
        solves_to(&m, &[1.0, 1.0], 1e-6);
        let m = model! { min x1^2 + x2^2, factor*(x1 + x2 - 2) >= 0 };
        solves_to(&m, &[1.0, 1.0], 1e-6);
        let m = model! { max x1 + x2 + x3, factor*(x1^2 + x2^2) <= 2*factor, factor*x3 <= factor };
        solves_to(&m, &[1.0; 3], 1e-6);
    }
}

#[test]
fn a_large_constant_hides_nothing() {
    for offset in [1e6, 1e12, -1e18] {
        solves_to(
            &model! { min offset + (x1 - 1)^2 + cosh(x2 - 2) },
            &[1.0, 2.0],
            1e-6,
        );
        solves_to(
            &model! { min offset + x1 - x2, 0 <= x <= 1 },
            &[0.0, 1.0],
            1e-6,
        );
        ends_in(&model! { min offset + x }, &[Unbounded]);
    }
}

#[test]
fn a_flat_objective_is_followed_to_its_minimum() {
    solves_to(&model! { min (x - 3)^8 }, &[3.0], 5e-2);
    solves_to(&model! { min -exp(-(x - 5)^2) }, &[5.0], 1e-6);
    solves_to(
        &model! { min x1^2 + 1e-12*(x2 - 4)^2, start x1 = 1 },
        &[0.0, 4.0],
        1e-6,
    );
    solves_to(&model! { min 0*x + 3, start x = 2 }, &[2.0], 0.0);
}

#[test]
fn a_narrow_box_has_two_ends() {
    for centre in [0.0, 1.0] {
        let s = model! { min x1 - x2, centre <= x <= centre + 1e-12 }
            .solve()
            .unwrap();
        assert!(s.x1 >= centre && s.x1 < centre + 1e-14, "{}", s.x1);
        assert!(
            s.x2 <= centre + 1e-12 && s.x2 > centre + 0.99e-12,
            "{}",
            s.x2
        );
    }
}

#[test]
fn distant_solutions_and_distant_bounds_are_reached() {
    solves_to(&model! { min (x - 1e9)^2 }, &[1e9], 1e-12);
    solves_to(&model! { min hypot(x - 1e9, 1) }, &[1e9], 1e-12);
    solves_to(&model! { max ln(x) - x/1e9, x >= 0 }, &[1e9], 1e-6);
    solves_to(&model! { max x, x <= 1e15 }, &[1e15], 1e-8);
    for far in [1e12, 1e19, 1e20, f64::MAX, f64::INFINITY] {
        solves_to(
            &model! { min (x1 - 2)^2 + x2^2, -far <= x <= far, x1 + x2 <= far },
            &[2.0, 0.0],
            1e-7,
        );
    }
    for far in [1e20, f64::MAX] {
        ends_in(&model! { max x, 2*x <= far }, &[Unbounded]);
        ends_in(&model! { max x1, x1 + 3*x2 <= far, x2 >= 0 }, &[Unbounded]);
        solves_to(
            &model! { min (x1 - 2)^2 + x2^2, -far <= exp(x1) + x2 <= far },
            &[2.0, 0.0],
            1e-7,
        );
        solves_to(
            &model! { min (x1 - 2)^2 + x2^2, -far <= x1*x2 + x1 <= 5 },
            &[2.0, 0.0],
            1e-7,
        );
    }
}

#[test]
fn an_unbounded_model_is_never_solved() {
    ends_in(&model! { min 1e-30*x }, &[Unbounded]);
    ends_in(&model! { max ln(x), x >= 1 }, &[Unbounded]);
    ends_in(&model! { max sqrt(x), x >= 0 }, &[Unbounded]);
    ends_in(&model! { min ln(x), 0 <= x <= 1 }, &[Unbounded]);
    ends_in(&model! { min -1/x, 0 <= x <= 1 }, &[Unbounded]);
    ends_in(&model! { min x1^2 + 1e-10*x2, start x1 = 1 }, &[Unbounded]);
    ends_in(&model! { min x1 + x2, x1 - x2 = 1 }, &[Unbounded]);
    let any = [Unbounded, Stalled, IterationLimit];
    ends_in(&model! { max ln(ln(x)), x >= 3 }, &any);
    ends_in(
        &model! { min (x1 - x2)^2 - 1e-6*ln(1 + x1^2), start x = 1 },
        &any,
    );
    ends_in(&model! { max x1, x2 >= x1^2 }, &any);
    ends_in(&model! { max ln(x1), x1*x2 = 1, x >= 0 }, &any);
    ends_in(&model! { min (x2 - x1^2)^2 - x1 }, &any);
}

#[test]
fn a_flat_maximum_is_no_solution_even_at_the_iteration_limit() {
    let outcome = model! { min -x^4 }.solve_with(&Options::default().iteration_limit(0));
    assert_eq!(outcome.unwrap_err().status(), IterationLimit);
}

#[test]
fn an_objective_that_grows_by_a_hundred_orders_is_not_unbounded() {
    solves_to(&model! { max x^90*(1 - x)^10, 0 <= x <= 1 }, &[0.9], 1e-7);
    solves_to(&model! { max exp(-(x - 20)^2) }, &[20.0], 1e-7);
    solves_to(
        &model! { max x1^15*x2^15, x1 + x2 <= 100, x >= 0 },
        &[50.0; 2],
        1e-7,
    );
    solves_to(&model! { max exp(x), x <= 300 }, &[300.0], 1e-7);
    ends_in(&model! { max exp(x) }, &[Unbounded]);
}

#[test]
fn an_objective_that_fades_by_many_orders_is_followed() {
    solves_to(&model! { min x^-4, 1 <= x <= 1e6 }, &[1e6], 1e-7);
    solves_to(&model! { min exp(-x) + exp(x - 200) }, &[100.0], 1e-7);
    solves_to(&model! { min cosh(x), start x = 700 }, &[0.0], 1e-7);
    // Equal marginal utilities give x1⁵ = 2·x2⁵.
    let utility = model! { max -x1^-4 - 0.5*x2^-4, x1 + x2 <= 1e6, x >= 0 };
    let second = 1e6 / (1.0 + 2f64.powf(0.2));
    solves_to(&utility, &[1e6 - second, second], 1e-7);
}

#[test]
fn a_kink_whose_other_side_falls_is_left() {
    solves_to(&model! { min x^2 + x - abs(x) }, &[-1.0], 1e-7);
    solves_to(
        &model! { min if x > 0 { x^2 - 2x } else { x^2 } },
        &[1.0],
        1e-7,
    );
    solves_to(
        &model! { min if x > 0 { x^2 + 2x } else { x^2 } },
        &[0.0],
        1e-7,
    );
}

/// A beam under its own weight, whose scaled right-hand sides are as small as 1e-14. Its second
/// differences are a parabola, and summing them twice gives the sag.
#[test]
fn rows_with_tiny_right_hand_sides_are_met_or_reported() {
    for n in [40, 2000] {
        let m = model! {
            var u[0..=n];
            (u[i-2] - 4u[i-1] + 6u[i] - 4u[i+1] + u[i+2])*n^4 = 1 for i in 2..n-1;
            u[0] = 0; u[n] = 0; u[0] - 2u[1] + u[2] = 0; u[n] - 2u[n-1] + u[n-2] = 0;
        };
        let part = |i: usize| ((i - 1) * (n - 1 - i) * i.min(n - i)) as f64;
        let sag = (1..n).map(part).sum::<f64>() / (4.0 * (n as f64).powi(4));
        match m.solve() {
            Ok(s) => near(s.u[n / 2], sag, 1e-9),
            Err(error) => assert_eq!((n, error.status()), (2000, Stalled)),
        }
    }
}

/// With u = k·x2 + x1 the objective is u² − x1² + x1⁴: a saddle at the start, and −1/4 at best.
#[test]
fn a_stiff_variable_hides_no_saddle() {
    for k in [1e4, 1e8, 1e12, 1e20] {
        match (model! { min (k*x2 + x1)^2 - x1^2 + x1^4 }).solve() {
            Ok(s) => near(s.objective(), -0.25, 1e-8),
            Err(error) => assert!(
                k > 1e4 && [Stalled, IterationLimit].contains(&error.status()),
                "{error}"
            ),
        }
    }
}

/// The growing exponential gives x3 a curvature of 1e47. The objective is a parabola in x1, so at a
/// solution its slope there is zero.
#[test]
fn a_stiff_variable_excuses_no_slope() {
    let y = |i: i32| 0.4 + 2.0 * (-0.13 * f64::from(i)).exp() - 1.5 * (-0.22 * f64::from(i)).exp();
    let m = model! {
        min sum((x1 + x2*exp(-0.1*i*x4) + x3*exp(-0.1*i*x5) - {y(i)})^2 for i in 0..33);
        start x = [0.6, 1.1, 0, 1.5, -17];
    };
    match m.solve() {
        Ok(s) => near(m.gradient(s.point()).unwrap()[0], 0.0, 1e-6),
        Err(error) => assert!([Stalled, IterationLimit].contains(&error.status())),
    }
}

/// The start lies on a concave slope so slight that it passes the paper's own test at once.
#[test]
fn the_papers_algorithm_checks_curvature_at_any_scale() {
    let m = model! { min -exp(-x^2), start x = 15 };
    let s = m.solve_with(&Options::paper()).unwrap();
    assert!(s.x.abs() < 1e-3, "{}", s.x);
}

/// Along (−1, 0, 1, 0) the powers stay as they are, and the objective falls for ever. Near 1e16, the
/// rounding of the variables hides that slope.
#[test]
fn a_fall_between_steep_walls_is_no_solution() {
    for k in 0..40 {
        let first = 10.0 + 0.07 * f64::from(k);
        let m = model! {
            min 2*x1 + x2 + (x1 + x2 + x3)^4 + (x1 + x2 + x3 + x4)^10,
            start x = [first, 10, 10, 10]
        };
        assert!(m.solve().is_err(), "from {first}");
    }
}

/// The same fall. Out there, rounding the variables changes the objective by more than the height of
/// a wall, which must not pass for a least value of zero.
#[test]
fn a_steep_wall_far_out_is_no_zero() {
    for k in 0..40 {
        let first = 0.3 * f64::from(k);
        let m = model! {
            min 2*x1 + x2 + (x1 + x2 + x3)^4 + (x1 + x2 + x3 + x4)^10,
            x2 >= 0, x1 + x3 + x4 <= 5,
            start x = [first, 10, 10, 10]
        };
        assert!(m.solve().is_err(), "from {first}");
    }
}
