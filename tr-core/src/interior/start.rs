//! The first multipliers.

use crate::Solution;
use crate::halt::Halt;
use crate::kkt::Inertia;
use crate::linear_algebra::vector::{add_scaled, all_finite, larger, smaller};

use crate::nlp::Nlp;
use crate::parts::Parts;
use crate::state::{ObjectiveScale, State};
use crate::step::Newton;

/// The weight μ at a cold start, and the least at a warm one.
pub(super) const FIRST_BARRIER: f64 = 0.1;
const LEAST_WARM_BARRIER: f64 = 1e-10;

/// A quadratic objective is convex if this share of its terms on the diagonal makes it so.
const CONVEXITY_MARGIN: f64 = 1e-10;

/// The multipliers of an earlier solve, and its μ for the objective as written.
#[derive(Clone, Copy)]
pub(crate) struct Warm<'a> {
    pub solution: &'a Solution,
    pub barrier: f64,
}

pub(super) fn choose_duals(
    nlp: &mut Nlp<'_>,
    parts: &mut Parts,
    warm: Option<Warm<'_>>,
    must_stay: bool,
) -> Result<(), Halt> {
    let Parts { state, newton, .. } = parts;
    state.measure_scaling(nlp);
    newton.is_convex = nlp.is_quadratic() && is_convex(nlp, newton)?;
    // One step solves a quadratic program without bounds; on curved rows, the model is rough anyway.
    if nlp.is_quadratic() && nlp.form.bounds.is_empty() {
        newton.system.set_accuracy(1e-13);
    } else if nlp.form.has_nonlinear_rows() {
        newton.system.set_accuracy(1e-5);
        newton.system.begin_cautiously();
    }
    match warm {
        Some(warm) => adopt_duals(nlp, state, warm),
        None if newton.is_convex && !must_stay && !nlp.form.bounds.is_empty() => {
            start_as_mehrotra(nlp, state, newton)?
        }
        None => {
            centre_duals(nlp, state, FIRST_BARRIER);
            estimate_row_duals(nlp, state, newton)?;
        }
    }
    let gauss_newton = warm.is_none() && nlp.has_gauss_newton();
    if nlp.form.linear_rows < nlp.form.rows.len() || gauss_newton || nlp.form.has_dense_hessian {
        nlp.begin_model(&state.now, &state.row_duals, gauss_newton);
    }
    Ok(())
}

/// Goes on as if the iterate were the start, since the objective's scale has changed beyond use.
pub(super) fn weigh_again(nlp: &mut Nlp<'_>, parts: &mut Parts) -> Result<(), Halt> {
    let Parts { state, newton, .. } = parts;
    crate::start::weigh_objective(nlp, state);
    state.scale = ObjectiveScale::default();
    state.measure_scaling(nlp);
    centre_duals(nlp, state, FIRST_BARRIER);
    estimate_row_duals(nlp, state, newton)?;
    nlp.begin_model(&state.now, &state.row_duals, false);
    Ok(())
}

fn is_convex(nlp: &Nlp<'_>, newton: &mut Newton) -> Result<bool, Halt> {
    let (matrices, system, sizes) = (&nlp.form.matrices, &mut newton.system, &nlp.sizes.variables);
    let (terms, diagonal) = (&mut system.diagonal, nlp.hessian_diagonal());
    if nlp.is_diagonally_dominant(terms) {
        return Ok(true);
    }
    // Without bounds, the first factorisation of the loop will tell as much.
    if nlp.form.bounds.is_empty() || diagonal.iter().any(|&own| own < 0.0) {
        return Ok(false);
    }
    for ((term, own), size) in terms.iter_mut().zip(diagonal).zip(sizes) {
        *term = CONVEXITY_MARGIN * own + 1e-14 / (size * size);
    }
    system
        .dual_regularisation
        .iter_mut()
        .zip(&nlp.sizes.rows)
        .for_each(|(dual_regularisation, size)| *dual_regularisation = 1e30 * size * size);
    // The rows that define sums are part of the objective.
    nlp.form
        .sums()
        .for_each(|(row, _, _)| system.dual_regularisation[row] = 0.0);
    Ok(system.factorise(matrices, nlp.units(1.0))? == Inertia::Convex)
}

/// Sets μ, and the duals of the bounds to what it gives them at no less than a size away.
pub(super) fn centre_duals(nlp: &Nlp<'_>, state: &mut State, barrier: f64) {
    state.barrier = if nlp.form.bounds.is_empty() {
        0.0
    } else {
        barrier
    };
    for ((dual, inverse), bound) in state
        .bound_duals
        .iter_mut()
        .zip(&state.inverse_gaps)
        .zip(&nlp.form.bounds)
    {
        *dual = barrier * smaller(*inverse, nlp.sizes.variables[bound.variable()].recip());
    }
}

/// Fits the duals of the rows to the gradient. Only the Hessian of nonlinear rows needs them.
pub(super) fn estimate_row_duals(
    nlp: &Nlp<'_>,
    state: &mut State,
    newton: &mut Newton,
) -> Result<(), Halt> {
    state.row_duals.fill(0.0);
    if !nlp.form.has_nonlinear_rows() {
        return Ok(());
    }
    state.measure_errors(nlp);
    let (matrices, system, unit) = (&nlp.form.matrices, &mut newton.system, state.scale.unit);
    system
        .diagonal
        .iter_mut()
        .zip(&state.metric)
        .for_each(|(diagonal, metric)| *diagonal = unit * metric);
    for (dual_regularisation, size) in system
        .dual_regularisation
        .iter_mut()
        .zip(&nlp.sizes.row_units)
    {
        *dual_regularisation = 1e-6 * size * size / unit;
    }
    system.factorise_convex(matrices, nlp.units(unit), false)?;
    newton.right.fill(0.0);
    add_scaled(&mut newton.right, -1.0, &state.dual_residuals);
    system.solve_roughly(matrices, &newton.right, &mut newton.solution);
    let duals = &newton.solution[state.now.x.len()..];
    if all_finite(duals) {
        state.row_duals.copy_from_slice(duals);
    }

    Ok(())
}

/// The start of Mehrotra (1992) for a convex quadratic program: the minimiser on the rows with a
/// proximal term for the bounds, moved well inside them. The answer does not depend on the start.
fn start_as_mehrotra(
    nlp: &mut Nlp<'_>,
    state: &mut State,
    newton: &mut Newton,
) -> Result<(), Halt> {
    let (form, sizes) = (&*nlp.form, &nlp.sizes.variables);
    state.measure_errors(nlp);
    newton.set_affine_right_side(nlp, state);
    for (j, (diagonal, size)) in newton.system.diagonal.iter_mut().zip(sizes).enumerate() {
        *diagonal = if form.is_bounded(j) { 1.0 } else { 1e-6 } / (size * size);
    }
    newton
        .system
        .dual_regularisation
        .iter_mut()
        .zip(&nlp.sizes.rows)
        .for_each(|(dual_regularisation, size)| *dual_regularisation = 1e-8 * size * size);
    loop {
        newton
            .system
            .factorise_convex(&form.matrices, nlp.units(1.0), true)?;
        if newton
            .system
            .solve(&form.matrices, &newton.right, &mut newton.solution)
            .is_ok()
            || !newton.system.regularise()
        {
            break;
        }
    }
    let (step, duals) = newton.solution.split_at(state.now.x.len());
    // The proximal term's force stands for the bounds' duals; all is in units of the sizes.
    let (mut margin, mut force) = (1.0, 1.0);
    for bound in &form.bounds {
        let size = larger(sizes[bound.variable()], nlp.sizes.least[bound.variable()]);
        margin = larger(margin, -(bound.gap(&state.now.x) + bound.rate(step)) / size);
        force = larger(force, bound.rate(step).abs() / size);
    }
    for (j, x) in state.trial.x.iter_mut().enumerate() {
        *x = form.pushed_inside(j, state.now.x[j] + step[j], margin * sizes[j]);
    }
    form.settle_sums(&mut state.trial.x);
    if all_finite(&newton.solution) && nlp.visit(&mut state.trial) {
        std::mem::swap(&mut state.now, &mut state.trial);
        state.row_duals.copy_from_slice(duals);
    }
    state.barrier = margin * force;
    for (bound, dual) in nlp.form.bounds.iter().zip(&mut state.bound_duals) {
        *dual = state.barrier / bound.gap(&state.now.x);
    }
    nlp.sizes.follow(nlp.form, &state.now.x);
    Ok(())
}

/// Takes the multipliers of an earlier solution, raised to where a small barrier has them.
fn adopt_duals(nlp: &Nlp<'_>, state: &mut State, Warm { solution, barrier }: Warm<'_>) {
    let (form, weight) = (&*nlp.form, nlp.weight);
    for (dual, row) in state.row_duals.iter_mut().zip(&form.rows) {
        *dual = -weight * solution.row_dual(row.source as usize) / row.scale;
    }
    let mut total = 0.0;
    for ((bound, dual), is_active) in form
        .bounds
        .iter()
        .zip(&mut state.bound_duals)
        .zip(&mut state.is_active)
    {
        let given = match bound.variable().checked_sub(form.matrices.primary) {
            Some(slack) => -state.row_duals[form.matrices.slack_rows[slack] as usize],
            None => weight * solution.bound_dual(form.variables[bound.variable()] as usize),
        };
        *dual = larger(0.0, bound.sign() * given);
        *is_active = *dual > 0.0;
        total += *dual * bound.gap(&state.now.x);
    }
    if !form.bounds.is_empty() {
        state.barrier = larger(
            larger(LEAST_WARM_BARRIER, barrier * weight.abs()),
            total / form.bounds.len() as f64,
        );
    }
    for (dual, inverse) in state.bound_duals.iter_mut().zip(&state.inverse_gaps) {
        *dual = larger(*dual, state.barrier * inverse);
    }
}
