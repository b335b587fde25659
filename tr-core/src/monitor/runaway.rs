//! Signs that the objective has no lower limit.

use super::Monitor;
use crate::Structure;
use crate::halt::Halt;
use crate::linear_algebra::vector::{larger, largest_product, smaller};
use crate::nlp::{Goal, Nlp};
use crate::parts::Parts;
use crate::state::State;

/// A variable has run away once it passes an infinite bound, and this many times its first size.
const OUTGROWN: f64 = 1e6;

/// An objective of this size, and this many times its first gradient, has run away if it stalls or
/// is about to overflow.
const BOTTOMLESS: f64 = 1e30;
const OVERFLOWING: f64 = 1e280;

/// A gap that only a bound of zero allows, and at which a bounded objective has long settled.
const POLE_GAP: f64 = 1e-140;

impl Monitor<'_> {
    #[inline]
    pub fn check_runaway(&self, nlp: &mut Nlp<'_>, parts: &mut Parts) -> Result<(), Halt> {
        let state = &parts.state;
        let is_overflowing = state.now.objective.abs() > OVERFLOWING && self.is_bottomless(state);
        let reach = match state.largest_size < Structure::INFINITE_BOUND {
            true => 0.0,
            false => reach(nlp, state),
        };
        if reach >= Structure::INFINITE_BOUND
            || is_overflowing
            || (state.least_gap <= POLE_GAP && is_at_pole(nlp, state, |_, _| POLE_GAP, 1e-8))
        {
            if nlp.goal == Goal::Objective
                && self.best.is_current
                && !is_lost_in_rounding(state)
                && parts.termination.is_nearly_feasible(nlp, state)
            {
                return Err(Halt::Unbounded);
            }
            if reach >= Structure::INFINITE_BOUND.powi(2) {
                return Err(Halt::Stalled);
            }
        }
        Ok(())
    }

    /// Why no step leads on from a feasible point.
    pub fn verdict_on_stall(&self, nlp: &Nlp<'_>, state: &State) -> Halt {
        let is_at_pole = is_at_pole(
            nlp,
            state,
            |resolution, size| 1e3 * resolution + 1e-20 * size,
            1e-3,
        ) || bends_like_a_pole(nlp, state);
        // Rounding can end a fall along a ray before the ray reaches infinity.
        let growth = state.now.x[..nlp.form.visible].iter().zip(&nlp.sizes.least);
        let growth = growth.map(|(x, least)| x.abs() / least).fold(0.0, larger);
        let is_far_down = growth > 1e13 && state.now.value * self.growth < -1e12;
        if is_at_pole || is_far_down || self.is_bottomless(state) {
            Halt::Unbounded
        } else {
            Halt::Stalled
        }
    }

    fn is_bottomless(&self, state: &State) -> bool {
        let lowest = smaller(self.lowest, state.now.value * self.growth);
        lowest < -BOTTOMLESS
            && larger(state.now.objective.abs(), self.best.objective_size()) > BOTTOMLESS
    }
}

/// The largest variable among those that have outgrown their start.
#[cold]
fn reach(nlp: &Nlp<'_>, state: &State) -> f64 {
    let variables = state.now.x[..nlp.form.visible].iter().zip(&nlp.sizes.least);
    variables.fold(0.0, |most, (x, least)| {
        if x.abs() > larger(most, OUTGROWN * least) {
            x.abs()
        } else {
            most
        }
    })
}

/// Whether the objective still falls by this share of its scale for each factor of e by which a gap
/// under `widest(resolution, size)` closes, as ln x does.
#[cold]
fn is_at_pole(nlp: &Nlp<'_>, state: &State, widest: fn(f64, f64) -> f64, share: f64) -> bool {
    let peak = state.scale.peak;
    nlp.form.bounds.iter().any(|bound| {
        let gap = bound.gap(&state.now.x);
        let is_steep = |slope: &[f64]| gap * bound.rate(slope) > share * peak;
        gap <= widest(bound.resolution(), nlp.sizes.variables[bound.variable()])
            && is_steep(&state.gradient)
            // Multipliers that diverge make a slope that the objective does not have.
            && (is_steep(&state.now.gradient) || largest_product(&state.row_duals, &nlp.sizes.row_units) <= 1e4 * peak)
    })
}

/// Whether, at a gap that rounding will not let close, the objective falls like a logarithm or a
/// negative power of it. Then the gap times the curvature is at least the slope.
fn bends_like_a_pole(nlp: &Nlp<'_>, state: &State) -> bool {
    nlp.form.bounds.iter().any(|bound| {
        let (gap, slope) = (bound.gap(&state.now.x), bound.rate(&state.now.gradient));
        let curvature = nlp.hessian_diagonal()[bound.variable()];
        gap <= 1e-9 * bound.limit.abs()
            && gap * slope > 1e-6 * state.scale.peak.min(nlp.weight.abs())
            && -gap * curvature >= 0.99 * slope
    })
}

/// Whether the objective is what its terms leave as they cancel, on a ray along which it is level.
fn is_lost_in_rounding(state: &State) -> bool {
    state.now.value.abs() < 1e-12 * largest_product(&state.now.gradient, &state.now.x)
}
