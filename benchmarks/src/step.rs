//! The values, Jacobian and weighted Hessian of a Runge-Kutta step, beside CasADi's.

use std::cell::RefCell;

use tr_model::model;
use tr_model::tr_core::{Problem, Structure};

use crate::models::quadrotor::step;
use crate::peers::process::Process;
use crate::timing::{Race, readable, timed};
use crate::{Outcome, require};

const STEPS: usize = 100;

/// Our time over that of the generated C.
const MOST_BEHIND: f64 = 1.5;

pub fn run() -> Outcome {
    let m = model! {
        var z[0..STEPS, 0..16];
        step(z[k, 0..12], z[k, 12..16], 0.05) = 0 for k in 0..STEPS;
    };
    let (mut problem, mut structure) = (m.problem()?, Structure::default());
    problem.describe(&mut structure);
    let rows = 12 * STEPS;
    let entries = (0..rows).map(|row| structure.row(row).1.count()).sum();
    let mut results = [rows, entries, structure.hessian_entries().len()].map(|n| vec![0.0; n]);
    let mut x: Vec<_> = (0..16 * STEPS).map(|i| 0.3 * (i as f64).sin()).collect();
    let weights: Vec<_> = (0..rows).map(|i| (i as f64).cos()).collect();
    let mut ours = || {
        // A model does not evaluate the same point twice.
        x[1] = x[1].next_up();
        let [values, jacobian, hessian] = &mut results;
        let (seconds, ()) = timed(|| {
            problem.constraints(&x, values);
            problem.jacobian(&x, jacobian);
            problem.hessian(&x, 1.0, &weights, hessian);
        });
        seconds / STEPS as f64
    };

    let casadi = RefCell::new(Process::python("step.py", &[STEPS])?);
    let ask = |way: &str| casadi.borrow_mut().ask::<4>(way);
    let [_, theirs @ ..] = ask("graph")?;
    let time = |way| ask(way).map_or(f64::NAN, |answer| answer[0]);
    let race = Race::judge(
        [&mut ours, &mut || time("graph"), &mut || time("compiled")],
        |[own, _, compiled]| own < MOST_BEHIND * compiled,
    );

    let squares = results.map(|result| result.iter().map(|a| a * a).sum::<f64>());
    let agree = squares
        .iter()
        .zip(theirs)
        .all(|(a, b)| (a - b).abs() <= 1e-9 * b);
    require(
        agree,
        &format!("CasADi's sums of squares {theirs:?}, not {squares:?}"),
    )?;
    let [own, graph, compiled] = race.times().map(readable);
    let ratios = [1, 2].map(|k| race.median(|round| round[k] / round[0]));
    println!("| tr-model | CasADi | CasADi's generated C |\n|--:|--:|--:|");
    println!(
        "| {own} | {graph} ({:.1}×) | {compiled} ({:.2}×) |",
        ratios[0], ratios[1]
    );
    require(
        ratios[1] * MOST_BEHIND > 1.0,
        &format!("within {MOST_BEHIND} times the generated C"),
    )
}
