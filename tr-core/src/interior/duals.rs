//! The step in the multipliers.

use crate::linear_algebra::vector::{add_scaled, larger, reset, smaller};
use crate::nlp::{Nlp, StandardForm};
use crate::state::State;
use crate::step::{Newton, Region, Step};

/// A dual stays within this factor of the value that the barrier gives it.
const SPREAD: f64 = 1e10;

/// The share of a dual that is kept where its own step would take it below zero.
const KEPT: f64 = 0.01;

/// The share of its slack's multiplier under which an inequality's own has fallen behind.
const BEHIND: f64 = 0.1;

/// The ratios of a gap's fall to its dual's under which a bound becomes active, and stays so.
const ACTIVE_UNDER: [f64; 2] = [0.9, 1.1];

#[derive(Debug, Default)]
pub(super) struct Duals {
    /// The change in each bound's dual over a whole step.
    changes: Vec<f64>,
    /// The duals of each slack's bounds together.
    net: Vec<f64>,
}

impl Duals {
    pub fn prepare(&mut self, form: &StandardForm) {
        reset(&mut self.changes, form.bounds.len(), 0.0);
        reset(&mut self.net, form.matrices.slack_rows.len(), 0.0);
    }

    /// Moves the multipliers with the step that leads from the iterate to the trial point. On a convex
    /// quadratic program they all go the same part of the way. Elsewhere each bound's dual stops short
    /// of zero by itself, so that one which is blocked does not hold back the rest.
    pub fn advance(&mut self, nlp: &Nlp<'_>, state: &mut State, newton: &Newton, step: &Step) {
        let (share, bounds, changes) = (
            Region::boundary_share(state),
            &nlp.form.bounds,
            &mut self.changes,
        );
        let mut common = 1.0;
        for (((bound, (change, target)), &dual), inverse) in bounds
            .iter()
            .zip(changes.iter_mut().zip(&newton.targets))
            .zip(&state.bound_duals)
            .zip(&state.inverse_gaps)
        {
            *change = (target - dual * bound.rate(&step.direction)) * inverse - dual;
            if -*change * common > share * dual {
                common = share * dual / -*change;
            }
        }
        let fraction = if newton.is_convex { common } else { 1.0 };
        for (((bound, change), dual), is_active) in bounds
            .iter()
            .zip(&*changes)
            .zip(&mut state.bound_duals)
            .zip(&mut state.is_active)
        {
            let (gap, before) = (bound.gap(&state.trial.x), *dual);
            let central = state.barrier / gap;
            let least = larger(
                central * SPREAD.recip(),
                smaller(*dual + common * change, smaller(central, KEPT * *dual)),
            );
            let most = if gap < 1e3 * bound.resolution() {
                f64::INFINITY
            } else {
                central * SPREAD
            };
            *dual = smaller(larger(least, *dual + fraction * change), most);
            let limit = ACTIVE_UNDER[usize::from(*is_active)] * (bound.gap(&state.now.x) * *dual);
            *is_active = (gap <= 4.0 * bound.resolution()) | (gap * before < limit);
        }
        let along = if nlp.is_quadratic() {
            fraction
        } else {
            smaller(1.0, step.fraction)
        };
        let (constraints, variables) = (nlp.constraints(), state.now.x.len());
        add_scaled(
            &mut state.row_duals[..constraints],
            along,
            &step.direction[variables..],
        );
        if nlp.form.has_nonlinear_rows() && !nlp.form.matrices.slack_rows.is_empty() {
            catch_up_with_slacks(nlp, state, &mut self.net);
        }
    }
}

/// At a solution, an inequality has the multiplier of its slack's bounds. Short steps can leave its
/// own near zero or of the wrong sign, and the Hessian then loses the row's curvature.
fn catch_up_with_slacks(nlp: &Nlp<'_>, state: &mut State, net: &mut [f64]) {
    let matrices = &nlp.form.matrices;
    net.fill(0.0);
    for (bound, dual) in nlp.form.bounds.iter().zip(&state.bound_duals) {
        if let Some(slack) = bound.variable().checked_sub(matrices.primary) {
            net[slack] -= bound.sign() * dual;
        }
    }
    for (&net, &row) in net.iter().zip(&matrices.slack_rows) {
        let dual = &mut state.row_duals[row as usize];
        if nlp.nonlinear_constraints().contains(&(row as usize)) && *dual / net < BEHIND {
            *dual = net;
        }
    }
}
