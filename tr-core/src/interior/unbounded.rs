//! The test for an unbounded objective, which follows variables that run off along a curve.
//!
//! The trust region keeps each step within the bends of the functions, so it would take for ever to
//! reach infinity. Here the runaways jump ahead and are held, while the others meet the rows again.

use crate::Structure;
use crate::halt::Halt;
use crate::linear_algebra::vector::{larger, smaller};
use crate::monitor::Monitor;
use crate::nlp::{Goal, Nlp};
use crate::parts::Parts;
use crate::step::Step;

/// A variable may be running off at this many times its first size. It jumps by this factor.
const OUTGROWN: f64 = 10.0;
const JUMP: f64 = 30.0;

/// Newton steps towards the rows after each jump.
const MOST_STEPS: usize = 12;

/// Iterations between two looks along the rows.
const INTERVAL: usize = 40;

/// Halts if the objective is seen to have no lower limit.
#[inline]
pub(super) fn check(
    nlp: &mut Nlp<'_>,
    parts: &mut Parts,
    monitor: &mut Monitor<'_>,
    step: &Step,
    is_stuck: bool,
) -> Result<(), Halt> {
    let is_due = is_stuck || (monitor.iterations + 1).is_multiple_of(INTERVAL);
    if is_due
        && nlp.goal == Goal::Objective
        && !nlp.is_quadratic()
        && leads_to_infinity(nlp, parts)?
    {
        monitor.observe(nlp, &parts.state, step)?;
        return Err(Halt::Unbounded);
    }
    if is_stuck {
        Ok(())
    } else {
        monitor.check_runaway(nlp, parts)
    }
}

/// Whether feasible points of ever lower objective lead to infinity. If so, the last of them
/// becomes the iterate.
#[cold]
fn leads_to_infinity(nlp: &mut Nlp<'_>, parts: &mut Parts) -> Result<bool, Halt> {
    let now = &parts.state.now;
    let is_runaway = |&j: &usize| {
        let bound = if now.x[j] > 0.0 {
            nlp.form.upper[j]
        } else {
            nlp.form.lower[j]
        };
        now.gradient[j] * now.x[j] < 0.0
            && now.x[j].abs() > OUTGROWN * nlp.sizes.least[j]
            && bound.is_infinite()
    };
    if !(0..nlp.form.visible).any(|j| is_runaway(&j)) {
        return Ok(false);
    }
    let runaways: Vec<usize> = (0..nlp.form.visible).filter(is_runaway).collect();
    let (first, mut value) = (now.value, now.value);
    parts.state.trial.x.copy_from_slice(&parts.state.now.x);
    parts.newton.forget();
    loop {
        let trial = &mut parts.state.trial;
        runaways.iter().for_each(|&j| trial.x[j] *= JUMP);
        let is_far = runaways
            .iter()
            .any(|&j| trial.x[j].abs() >= Structure::INFINITE_BOUND);
        // An objective that levels off has a limit, though no minimum.
        if !meets_rows(nlp, parts, &runaways)?
            || value - parts.state.trial.value <= 1e-3 * (first - value)
        {
            nlp.visit(&mut parts.state.now);
            parts.state.measure(nlp);
            return Ok(false);
        }
        value = parts.state.trial.value;
        if is_far {
            parts.state.move_to_trial();
            parts.state.measure(nlp);
            return Ok(true);
        }
    }
}

/// Newton's method on the rows from the trial point, with some variables held.
fn meets_rows(nlp: &mut Nlp<'_>, parts: &mut Parts, held: &[usize]) -> Result<bool, Halt> {
    let Parts { state, newton, .. } = parts;
    let (trial, variables) = (&mut state.trial, state.now.x.len());
    for _ in 0..MOST_STEPS {
        if !nlp.visit(trial) {
            break;
        }
        // The held variables' terms are huge, and must excuse nothing.
        let jacobian = &mut nlp.form.matrices.jacobian;
        let first = jacobian.start(nlp.form.linear_rows);
        for (j, value) in jacobian.columns[first..]
            .iter()
            .zip(&mut jacobian.values[first..])
        {
            *value = if held.binary_search(&(*j as usize)).is_ok() {
                0.0
            } else {
                *value
            };
        }
        nlp.sizes.follow(nlp.form, &trial.x);
        let is_met = |(row, residual): (usize, &f64)| {
            let unit = smaller(nlp.sizes.first_row_units[row], nlp.form.rows[row].scale);
            residual.abs() <= larger(1e-14 * nlp.sizes.row_terms[row], 1e-8 * unit)
        };
        if trial.residuals.iter().enumerate().all(is_met) {
            return Ok(true);
        }
        for (j, (diagonal, size)) in newton
            .system
            .diagonal
            .iter_mut()
            .zip(&nlp.sizes.variables)
            .enumerate()
        {
            *diagonal = (size * smaller(*size, nlp.form.gap(j, trial.x[j]))).recip();
        }
        held.iter().for_each(|&j| newton.system.diagonal[j] *= 1e40);
        newton.system.softness.fill(0.0);
        newton.right[..variables].fill(0.0);
        newton.right[variables..]
            .iter_mut()
            .zip(&trial.residuals)
            .for_each(|(right, residual)| *right = -residual);
        match newton
            .system
            .factorise_convex(&nlp.form.matrices, nlp.units(1.0), false)
        {
            Err(Halt::Stalled) => break,
            outcome => outcome?,
        }
        if newton
            .system
            .solve(&nlp.form.matrices, &newton.right, &mut newton.spare)
            .is_err()
        {
            break;
        }
        let fraction = smaller(1.0, 0.99 * nlp.form.room_along(&trial.x, &newton.spare));
        nlp.form
            .advance(&trial.x, fraction, &newton.spare, &mut trial.gradient);
        std::mem::swap(&mut trial.x, &mut trial.gradient);
    }
    Ok(false)
}
