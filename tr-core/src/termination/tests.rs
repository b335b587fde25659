use super::verdict::{Evidence, Grade};
use super::{Finding, Situation};
use crate::BackEnd;
use crate::fixture::{BACK_ENDS, INF, Program, move_to};
use crate::nlp::Magnitudes;

const TOLERANCE: f64 = 1e-8;

/// The verdict's grade at `x` with these multipliers, after a solve began at the program's start.
fn grade(program: &Program, x: &[f64], duals: &[f64]) -> Grade {
    program.with_parts(BackEnd::Dense, |nlp, parts| {
        for ((own, dual), row) in parts
            .state
            .row_duals
            .iter_mut()
            .zip(duals)
            .zip(&nlp.form.rows)
        {
            *own = nlp.weight * dual / row.scale;
        }
        move_to(nlp, parts, x);
        let (state, mut magnitudes) = (&parts.state, Magnitudes::default());
        magnitudes.prepare(nlp.form);
        magnitudes.measure(nlp, &state.now, &state.row_duals);
        let evidence = Evidence {
            form: nlp.form,
            point: &state.now,
            duals: &state.row_duals,
            gradient: &state.gradient,
            hessian_diagonal: nlp.hessian_diagonal(),
            magnitudes: &magnitudes,
            is_fit: false,
            unit: nlp.weight.abs(),
            is_central: false,
            lowest: f64::INFINITY,
            running_off: &[],
        };
        evidence.judge(TOLERANCE).grade(0.0)
    })
}

/// ½·curvature·(x − 3)² plus a constant, begun at `start`.
fn bowl(start: f64, curvature: f64) -> Program {
    Program::new(&[start], &[curvature * (start - 3.0)], &[curvature])
}

#[test]
fn the_verdict_depends_on_neither_the_start_nor_the_scale() {
    for start in [1e-18, 0.0, 2.0, 4.0] {
        for curvature in [1e-12, 1.0, 1e12] {
            let at = |x: f64| grade(&bowl(start, curvature), &[x], &[]);
            assert_eq!(at(3.0), Grade::Exact, "{start} {curvature}");
            assert_eq!(
                [at(1e-18), at(3.01)],
                [Grade::NoSolution; 2],
                "{start} {curvature}"
            );
        }
    }
}

#[test]
fn a_large_variable_excuses_no_slope_in_a_small_one() {
    let mut program = Program::new(&[2e9, 1.0], &[1.0; 2], &[0.0; 2]);
    program.bounds = vec![(1e9, INF), (0.75, 1.25)];
    assert_eq!(grade(&program, &[1e9, 0.75], &[]), Grade::Exact);
    assert!(grade(&program, &[1e9, 1.0], &[]) < Grade::WithinRounding);
}

#[test]
fn a_bound_balances_only_a_slope_that_presses_on_it() {
    let at = |slope: f64, x: f64| {
        grade(
            &Program::new(&[2.0], &[slope], &[0.0]).within(1.0, INF),
            &[x],
            &[],
        )
    };
    assert_eq!(at(1.0, 1.0), Grade::Exact);
    assert_eq!(at(1.0, 1.0 + 1e-10), Grade::WithinTolerance);
    assert_eq!([at(1.0, 1.001), at(-1.0, 1.0)], [Grade::NoSolution; 2]);
}

/// On x + y = 2, ½(x² + y²) is least at (1, 1), with a multiplier of −1.
#[test]
fn a_row_must_hold_and_its_multiplier_balance_the_slope() {
    let program = Program::new(&[0.0; 2], &[0.0; 2], &[1.0; 2]).row(2.0, &[1.0; 2], 2.0);
    assert_eq!(grade(&program, &[1.0; 2], &[-1.0]), Grade::Exact);
    assert_eq!(grade(&program, &[1.0; 2], &[-0.99]), Grade::NoSolution);
    assert_eq!(
        grade(&program, &[1.000_001; 2], &[-1.000_001]),
        Grade::NoSolution
    );
}

/// The finding at the start, where no step may be taken, and whether it is a saddle.
fn examine(program: &Program) -> (Finding, bool) {
    let [dense, sparse] = BACK_ENDS.map(|back_end| {
        program.with_parts(back_end, |nlp, parts| {
            move_to(nlp, parts, &program.start);
            let situation = Situation {
                is_due: true,
                ..Situation::default()
            };
            let finding =
                parts
                    .termination
                    .examine(nlp, &mut parts.state, &mut parts.newton, situation);
            (finding.unwrap(), parts.state.is_saddle)
        })
    });
    assert_eq!(dense, sparse);
    dense
}

const SOLUTION: (Finding, bool) = (Finding::Solution { has_moved: false }, false);
const SADDLE: (Finding, bool) = (Finding::Unfinished, true);
const UNFINISHED: (Finding, bool) = (Finding::Unfinished, false);

#[test]
fn a_minimum_passes_and_a_saddle_or_a_slope_does_not_at_any_scale() {
    for scale in [1e-12, 1.0, 1e12] {
        let at = |slope: f64, curvature: f64| {
            examine(&Program::new(
                &[1.0, 2.0],
                &[0.0, scale * slope],
                &[scale, scale * curvature],
            ))
        };
        assert_eq!(at(0.0, 3.0), SOLUTION, "{scale}");
        assert_eq!(at(0.0, 0.0), SOLUTION, "{scale}");
        assert_eq!(at(0.0, -1e-3), SADDLE, "{scale}");
        assert_eq!(at(1e-4, 3.0), UNFINISHED, "{scale}");
    }
}

#[test]
fn only_curvature_along_the_rows_counts() {
    let saddle = || Program::new(&[1.0, 1.0], &[0.0; 2], &[1.0, -1.0]);
    assert_eq!(examine(&saddle().row(3.0, &[1.0, 2.0], 3.0)), SOLUTION);
    assert_eq!(examine(&saddle().row(3.0, &[2.0, 1.0], 3.0)), SADDLE);
}

#[test]
fn a_stationary_point_off_the_rows_does_not_pass() {
    let program = Program::new(&[1.0, 1.0], &[0.0; 2], &[1.0; 2]).row(2.00001, &[1.0; 2], 2.00001);
    assert_eq!(examine(&program), UNFINISHED);
}

#[test]
fn an_inflection_is_found_out_by_a_probe() {
    let mut program = Program::new(&[1.0, 1.0], &[0.0; 2], &[1.0, 0.0]);
    for cubic in [0.1, -0.1] {
        program.cubic = cubic;
        assert_eq!(examine(&program).0, Finding::LowerPoint);
    }
}
