//! The step in the multipliers.

use crate::linear_algebra::vector::{add_scaled, larger, reset, smaller, vectorised};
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
    /// Each bound's gap at the trial point.
    gaps: Vec<f64>,
    /// The duals of each slack's bounds together.
    net: Vec<f64>,
}

impl Duals {
    pub fn prepare(&mut self, form: &StandardForm) {
        reset(&mut self.changes, form.bounds.len(), 0.0);
        reset(&mut self.gaps, form.bounds.len(), 0.0);
        reset(&mut self.net, form.matrices.slack_rows.len(), 0.0);
    }

    /// Moves the multipliers with the step that leads from the iterate to the trial point. On a convex
    /// quadratic program they all go the same part of the way. Elsewhere each bound's dual stops short
    /// of zero by itself, so that one which is blocked does not hold back the rest.
    pub fn advance(&mut self, nlp: &Nlp<'_>, state: &mut State, newton: &Newton, step: &Step) {
        let (share, bounds) = (Region::boundary_share(state), &nlp.form.bounds[..]);
        let count = bounds.len();
        let (changes, gaps) = (&mut self.changes[..count], &mut self.gaps[..count]);
        let (duals, inverses) = (
            &mut state.bound_duals[..count],
            &state.inverse_gaps[..count],
        );
        let (targets, x) = (&newton.targets[..count], &state.trial.x[..]);
        let (direction, mut common) = (&step.direction[..x.len()], 1.0);
        for (k, bound) in bounds.iter().enumerate() {
            gaps[k] = bound.gap(x);
            changes[k] = (targets[k] - duals[k] * bound.rate(direction)) * inverses[k] - duals[k];
            if -changes[k] * common > share * duals[k] {
                common = share * duals[k] / -changes[k];
            }
        }
        let fraction = if newton.is_convex { common } else { 1.0 };
        let (barrier, is_active) = (state.barrier, &mut state.is_active[..count]);
        vectorised(
            #[inline(always)]
            move || {
                let lists = gaps.iter().zip(&*changes).zip(inverses.iter().zip(bounds));
                for ((dual, is_active), ((&gap, change), (inverse, bound))) in
                    duals.iter_mut().zip(is_active).zip(lists)
                {
                    let (before, central) = (*dual, barrier / gap);
                    let least = larger(
                        central * SPREAD.recip(),
                        smaller(before + common * change, smaller(central, KEPT * before)),
                    );
                    let most = if gap < 1e3 * bound.resolution() {
                        f64::INFINITY
                    } else {
                        central * SPREAD
                    };
                    *dual = smaller(larger(least, before + fraction * change), most);
                    let ratio = if *is_active {
                        ACTIVE_UNDER[1]
                    } else {
                        ACTIVE_UNDER[0]
                    };
                    *is_active = (gap <= 4.0 * bound.resolution())
                        | (gap * inverse * before < ratio * *dual);
                }
            },
        );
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
    let first = nlp
        .form
        .bounds
        .partition_point(|bound| bound.variable() < matrices.primary);
    for (bound, dual) in nlp.form.bounds[first..]
        .iter()
        .zip(&state.bound_duals[first..])
    {
        net[bound.variable() - matrices.primary] -= bound.sign() * dual;
    }
    for (&net, &row) in net.iter().zip(&matrices.slack_rows) {
        let dual = &mut state.row_duals[row as usize];
        if nlp.nonlinear_constraints().contains(&(row as usize)) && *dual / net < BEHIND {
            *dual = net;
        }
    }
}
