//! A vehicle's track from noisy fixes: a sum of norms, most of which are zero at the solution.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};
use tr_model::model;

use super::{Pairing, Report};
use crate::Outcome;
use crate::models::noise;
use crate::timing::timed;

const FIXES: usize = 5000;
/// The price of a change in velocity.
const PRICE: f64 = 20.0;

/// Straight legs of 50 fixes each.
fn fixes() -> Vec<[f64; 2]> {
    let next = |place: &mut [f64; 2], k: usize| {
        *place = [0, 1].map(|c| place[c] + noise(k / 50, c));
        Some([0, 1].map(|c| place[c] + noise(k, 2 + c)))
    };
    (0..FIXES).scan([0.0; 2], next).collect()
}

/// The places come first, then a bound on each norm. Each cone is a bound and two second differences.
fn clarabel(seen: &[[f64; 2]]) -> Outcome<Report> {
    let (places, bends) = (2 * FIXES, FIXES - 2);
    let (size, diagonal) = (places + bends, || (0..places).collect());
    let p = CscMatrix::new_from_triplets(size, size, diagonal(), diagonal(), vec![1.0; places]);
    let mut q: Vec<_> = seen.as_flattened().iter().map(|fix| -fix).collect();
    q.resize(size, PRICE);
    let (mut rows, mut columns, mut values) = (Vec::new(), Vec::new(), Vec::new());
    for k in 0..bends {
        rows.extend([0, 1, 1, 1, 2, 2, 2].map(|row| 3 * k + row));
        columns.push(places + k);
        columns.extend([0, 2, 4, 1, 3, 5].map(|column| 2 * k + column));
        values.extend([-1.0, -1.0, 2.0, -1.0, -1.0, 2.0, -1.0]);
    }
    let a = CscMatrix::new_from_triplets(3 * bends, size, rows, columns, values);
    let (b, cones) = (
        vec![0.0; 3 * bends],
        vec![SupportedConeT::SecondOrderConeT(3); bends],
    );
    let settings = DefaultSettings {
        verbose: false,
        ..Default::default()
    };
    let (seconds, solution) = timed(|| {
        DefaultSolver::new(&p, &q, &a, &b, &cones, settings).map(|mut solver| {
            solver.solve();
            solver.solution
        })
    });
    let solution = solution?;
    let constant = 0.5 * seen.as_flattened().iter().map(|fix| fix * fix).sum::<f64>();
    Ok(Report {
        is_solved: solution.status == SolverStatus::Solved,
        iterations: solution.iterations as usize,
        seconds,
        objective: solution.obj_val + constant,
    })
}

pub fn track() -> Outcome<Pairing> {
    let (seen, theirs) = (fixes(), fixes());
    Ok(Pairing {
        build: Box::new(move || {
            Box::new(model! {
                var x[0..FIXES, 0..2];
                min 0.5*sum(sum_squares(x[k] - seen[k]) for k in 0..FIXES)
                    + PRICE*sum(norm(x[k-1] - 2*x[k] + x[k+1]) for k in 1..FIXES - 1);
            })
        }),
        peer: Box::new(move || clarabel(&theirs)),
    })
}
