//! Step (1): a first point inside the bounds that can be evaluated, and the scales there.

use crate::halt::Halt;
use crate::linear_algebra::vector::{larger, scattered, smaller};
use crate::nlp::{ABSENT, Nlp, Point};
use crate::parts::Parts;
use crate::presolve::Outcome;
use crate::state::State;

/// How far inside its bounds a start is moved, relative to its size.
const COLD_MARGIN: f64 = 1e-2;
const WARM_MARGIN: f64 = 1e-4;

const LEAST_MARGIN: f64 = 1e-10;
/// A cold start on a bound is moved by this share of its range, if that is no more than so many sizes.
const BOX_MARGIN: f64 = 0.1;
const WIDEST_BOX: f64 = 100.0;
/// The slack of a violated row is moved up to so many times as far.
const VIOLATED_SLACK: f64 = 30.0;

/// A linear parameter that its projection changes by this factor had no real start.
const OTHER_SIZE: f64 = 10.0;
/// Points tried when the start cannot be evaluated.
const NEARBY_TRIES: usize = 60;

/// Smaller derivatives cannot be scaled to one.
const LEAST_SIZE: f64 = 1e-290;

/// How far inside its bounds the start is moved.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Margin {
    Cold,
    Warm,
    /// It is an iterate, and so inside them unless they have changed.
    None,
}

/// What the first point must be like.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Needs {
    pub margin: Margin,
    pub on_linear_rows: bool,
    /// Whether the linear parameters of a fit may be solved for.
    pub projects_fit: bool,
}

pub(crate) fn begin(nlp: &mut Nlp<'_>, parts: &mut Parts, needs: Needs) -> Result<(), Halt> {
    let margin = match needs.margin {
        Margin::Cold => COLD_MARGIN,
        Margin::Warm => WARM_MARGIN,
        Margin::None => LEAST_MARGIN,
    };
    let mut given = std::mem::take(&mut parts.given);
    nlp.form.gather(&nlp.structure.start, &mut given);
    nlp.form.settle_sums(&mut given);
    let outcome = place(
        nlp,
        parts,
        &given,
        margin,
        needs.on_linear_rows && nlp.form.linear_rows > 0,
    );
    if outcome.is_ok() && needs.projects_fit {
        project_fit(nlp, parts, &mut given);
    }
    parts.given = given;
    outcome?;
    scale_rows(nlp, &mut parts.state, margin);
    weigh_objective(nlp, &mut parts.state);
    parts.state.last_step.fill(0.0);
    parts.state.scale = Default::default();
    Ok(())
}

fn place(
    nlp: &mut Nlp<'_>,
    parts: &mut Parts,
    given: &[f64],
    margin: f64,
    on_rows: bool,
) -> Result<(), Halt> {
    let (state, primary) = (&mut parts.state, nlp.form.matrices.primary);
    // The derivatives at the start as given tell how far from its bounds it must be moved.
    state.now.x.copy_from_slice(given);
    let is_informed = !on_rows && evaluate(nlp, state);
    if is_informed {
        nlp.estimate_sizes(given, &state.now);
    } else {
        nlp.sizes.estimate(nlp.form, given, None);
    }
    push_inside(nlp, given, margin, &mut state.now.x);
    place_slacks(nlp, margin, &mut state.now.x);
    if is_informed && !on_rows && state.now.x[..primary] == given[..primary] {
        return Ok(());
    }
    if on_rows && parts.project_trial(nlp, true)? != Outcome::Undecided {
        parts.state.move_to_trial();
    }
    if !evaluate(nlp, &mut parts.state) {
        search_nearby(nlp, parts, on_rows)?;
    }
    nlp.estimate_sizes(given, &parts.state.now);
    Ok(())
}

/// Solves for the linear parameters of a fit, if their starts are of the wrong order of magnitude.
fn project_fit(nlp: &mut Nlp<'_>, parts: &mut Parts, given: &mut [f64]) {
    let Parts {
        state, separable, ..
    } = parts;
    separable.find(nlp, &state.now);
    let is_other_size =
        |(a, b): (&f64, &f64)| larger(a.abs(), b.abs()) > OTHER_SIZE * smaller(a.abs(), b.abs());
    let will_do = |start: &Point, best: &Point| {
        best.value < start.value && start.x.iter().zip(&best.x).any(is_other_size)
    };
    let is_near = |best: &[f64]| !state.now.x.iter().zip(best).any(is_other_size);
    state.trial.x.copy_from_slice(&state.now.x);
    if separable.foresee(nlp, &state.now).is_some_and(is_near)
        || !separable.project(nlp, &mut state.now, will_do)
    {
        separable.forget();
        return;
    }
    if evaluate(nlp, state) {
        given.copy_from_slice(&state.now.x);
        nlp.estimate_sizes(given, &state.now);
    } else {
        state.move_to_trial();
        evaluate(nlp, state);
    }
}

fn evaluate(nlp: &mut Nlp<'_>, state: &mut State) -> bool {
    nlp.visit(&mut state.now)
        && (nlp.form.has_dense_hessian || nlp.begin_model(&state.now, &state.row_duals, false))
}

/// A start strictly inside its bounds is information, and moves only if its gap is negligible.
fn push_inside(nlp: &mut Nlp<'_>, given: &[f64], margin: f64, x: &mut [f64]) {
    let (form, sizes) = (&*nlp.form, &mut *nlp.sizes);
    for (j, (x, &given)) in x
        .iter_mut()
        .zip(given)
        .enumerate()
        .take(form.matrices.primary)
    {
        let (gap, size) = (form.gap(j, given), sizes.least[j]);

        let width = form.upper[j] - form.lower[j];
        let distance = if gap > 0.0 {
            margin * smaller(size, sizes.effect[j])
        } else if margin == COLD_MARGIN && width <= WIDEST_BOX * size {
            BOX_MARGIN * width
        } else {
            margin * size
        };
        *x = if gap > 0.0 && gap >= distance {
            given
        } else {
            form.pushed_inside(j, given, distance)
        };
    }
    form.settle_sums(x);
}

/// Gives the slacks of the linear rows their values, inside their limits.
fn place_slacks(nlp: &mut Nlp<'_>, margin: f64, x: &mut [f64]) {
    let (form, sizes) = (&*nlp.form, &mut *nlp.sizes);
    x[form.matrices.primary..].fill(0.0);
    if form.rows.is_empty() {
        return;
    }
    sizes.follow(form, x);
    sizes.row_units[..form.linear_rows].copy_from_slice(&sizes.rows[..form.linear_rows]);
    for (slack, &row) in (form.matrices.primary..).zip(&form.matrices.slack_rows) {
        let row = row as usize;
        let value = if row < form.linear_rows {
            form.matrices.jacobian.dot(row, x)
        } else {
            0.0
        };
        let size = smaller(sizes.row_units[row], form.upper[slack] - form.lower[slack]);
        x[slack] = form.pushed_inside(slack, value, margin * size);
        sizes.least[slack] = sizes.row_units[row];
    }
}

/// Tries points ever further from the start, all inside the bounds and along the linear rows.
fn search_nearby(nlp: &mut Nlp<'_>, parts: &mut Parts, on_rows: bool) -> Result<(), Halt> {
    let Parts { state, newton, .. } = parts;
    let (variables, rows) = (
        nlp.form.variable_count(),
        if on_rows { nlp.form.linear_rows } else { 0 },
    );
    nlp.form.clear_nonlinear_jacobian();
    state.now.gradient.fill(0.0);
    state.measure_scaling(nlp);
    let system = &mut newton.system;
    system.diagonal.copy_from_slice(&state.metric);
    system.dual_regularisation[..rows].fill(0.0);
    system.dual_regularisation[rows..]
        .iter_mut()
        .zip(&nlp.sizes.rows[rows..])
        .for_each(|(dual_regularisation, size)| *dual_regularisation = 1e30 * size * size);
    if variables == 0 {
        return Err(Halt::Undefined);
    }
    system.factorise_convex(&nlp.form.matrices, nlp.units(1.0), false)?;
    state.trial.x.copy_from_slice(&state.now.x);
    newton.right.fill(0.0);
    for attempt in 0..NEARBY_TRIES {
        // Domains such as x > 0 are common, so two in six tries move every variable one way.
        let distance =
            0.1 * 4f64.powi((attempt / 6) as i32) * if attempt % 2 == 0 { 1.0 } else { -1.0 };
        for (j, (right, metric)) in newton.right.iter_mut().zip(&state.metric).enumerate() {
            let random = scattered(j + attempt / 2 * variables);
            *right = distance
                * metric.sqrt()
                * if attempt % 6 < 2 {
                    random.abs()
                } else {
                    random
                };
        }
        nlp.form.clear_nonlinear_jacobian();
        if system
            .solve(&nlp.form.matrices, &newton.right, &mut newton.solution)
            .is_err()
            || system.clock.is_up()
        {
            continue;
        }
        if rows == 0 {
            nlp.form
                .clip_step(&state.trial.x, 0.89, &mut newton.solution);
        }
        let fraction = smaller(
            1.0,
            0.9 * nlp.form.room_along(&state.trial.x, &newton.solution),
        );
        nlp.form
            .advance(&state.trial.x, fraction, &newton.solution, &mut state.now.x);
        nlp.form.settle_sums(&mut state.now.x);
        if evaluate(nlp, state) {
            return Ok(());
        }
    }
    state.move_to_trial();
    Err(Halt::Undefined)
}

/// Gives each nonlinear row a gradient or a violation of about one, and a slack to match.
fn scale_rows(nlp: &mut Nlp<'_>, state: &mut State, margin: f64) {
    let (first, x) = (nlp.form.first_nonlinear_row, &mut state.now.x);
    let primary = nlp.form.matrices.primary;
    nlp.sizes.row_units[first..].fill(0.0);
    if !nlp.form.rows.is_empty() {
        nlp.sizes.follow(nlp.form, x);
    }
    let mut is_sampled = false;
    for index in first..nlp.form.rows.len() {
        let (row, slack) = (nlp.form.rows[index], nlp.form.rows[index].slack as usize);
        let value = nlp.evaluator.row_values[row.nonlinear_source as usize];
        let violation = match row.slack {
            ABSENT => (value - row.target).abs(),
            _ => larger(0.0, -nlp.form.gap(slack, value)),
        };
        let room = if row.slack == ABSENT {
            0.0
        } else {
            nlp.form.gap(slack, value)
        };
        let mut size = larger(nlp.sizes.rows[index], 0.1 * violation);
        // The gradient misleads where it vanishes, and where a variable is mostly an offset.
        let (is_flat, is_steep) = (
            size <= 0.1 * larger(0.0, room),
            violation > 0.0 && size > 1e4 * violation,
        );
        if is_flat || is_steep {
            if !std::mem::replace(&mut is_sampled, true) {
                nlp.sample_rows(x, &mut state.trial.x, &mut state.gradient);
            }
            let change = (nlp.evaluator.sampled_rows[row.nonlinear_source as usize] - value).abs();
            if is_flat {
                size = larger(
                    size,
                    if room > 0.0 {
                        smaller(room, change)
                    } else {
                        change
                    },
                );
            } else if change < 1e-3 * size {
                size = larger(change, violation);
            }
        }
        // A power of two scales without rounding.
        let factor = if size > LEAST_SIZE && size.is_finite() {
            (-size.log2().round()).exp2()
        } else {
            1.0
        };
        nlp.form.rescale_row(index, factor);
        nlp.sizes.rows[index] *= factor;
        if row.slack != ABSENT {
            let width = nlp.form.upper[slack] - nlp.form.lower[slack];
            let margin = larger(
                margin,
                VIOLATED_SLACK * margin * smaller(1.0, factor * violation),
            );
            x[slack] = nlp
                .form
                .pushed_inside(slack, factor * value, margin * smaller(1.0, width));
        }
    }
    if first < nlp.form.rows.len() {
        nlp.form.list_bounds();
        state.bound_duals.truncate(nlp.form.bounds.len());
        state.is_active.truncate(nlp.form.bounds.len());
        state.inverse_gaps.truncate(nlp.form.bounds.len());
        nlp.evaluator
            .nonlinear_residuals(nlp.form, x, &mut state.now.residuals);
    }
    nlp.form.linear_residuals(x, &mut state.now.residuals);
    nlp.sizes.set_row_units(first);
    for (slack, &row) in (primary..).zip(&nlp.form.matrices.slack_rows) {
        nlp.sizes.least[slack] = nlp.sizes.row_units[row as usize];
    }
}

/// Chooses the weight, after which nothing depends on a constant factor on the objective.
/// Returns the factor by which it changed.
pub(crate) fn weigh_objective(nlp: &mut Nlp<'_>, state: &mut State) -> f64 {
    nlp.sizes.follow(nlp.form, &state.now.x);
    let sizes = &nlp.sizes.variables;
    let range = |j: usize| smaller(sizes[j], nlp.form.gap(j, state.now.x[j]));
    let slopes = state
        .now
        .gradient
        .iter()
        .zip(sizes)
        .map(|(slope, size)| slope.abs() * size);
    let bends = nlp
        .form
        .matrices
        .hessian()
        .map(|(i, j, value)| value.abs() * range(i) * range(j));
    let size = larger(slopes.fold(0.0, larger), 0.1 * bends.fold(0.0, larger));
    let factor = if size > LEAST_SIZE * larger(1.0, nlp.weight.abs()) && size.is_finite() {
        size.recip()
    } else {
        1.0
    };
    nlp.reweigh(&mut state.now, factor);
    factor
}
