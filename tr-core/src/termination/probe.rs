//! What derivatives cannot show: a lower point along a flat direction, as under x³ at 0, or beyond
//! a kink.

use crate::kkt::System;
use crate::linear_algebra::vector::{larger, scale, smaller};
use crate::nlp::{Nlp, Point, StandardForm};
use crate::state::State;
use crate::step::Eigenvector;

/// Directions whose curvature is under this share of the objective's scale count as flat.
const FLAT: f64 = 1e-2;
const DIRECTIONS: usize = 3;
const LENGTHS: [f64; 3] = [1e-2, 0.1, 1.0];
const LENGTHS_AT_KINK: [f64; 3] = [1e-6, 1e-4, 1e-2];
/// A plateau may be this many powers of two wide.
const MOST_DOUBLINGS: usize = 60;

enum Sight {
    Lower,
    /// The objective rises as the model says, so the model can be believed.
    AsModelled,
    Nothing,
}

#[derive(Debug, Default)]
pub(super) struct Probe {
    direction: Eigenvector,
    pub spare: Point,
}

impl Probe {
    pub fn prepare(&mut self, form: &StandardForm) {
        self.direction.prepare(form);
        if form.has_dense_hessian {
            self.spare.prepare(form);
        }
    }

    /// Leaves a point that is lower by `clearly` in `state.trial`, if it finds one.
    pub fn finds_lower_point(
        &mut self,
        nlp: &mut Nlp<'_>,
        state: &mut State,
        system: &mut System,
        clearly: f64,
    ) -> bool {
        // The derivatives at a kink are those of one side, and the other may fall away.
        let is_at_kink = nlp.is_at_kink(&state.now.x);
        for attempt in 0..if is_at_kink { DIRECTIONS } else { 0 } {
            self.direction.restart(nlp.form, &state.metric, attempt);
            if !self
                .direction
                .iterate(nlp, system, &state.metric, 1)
                .is_finite()
            {
                break;
            }
            self.normalise(nlp, &state.now.x);
            for _side in 0..2 {
                if let Sight::Lower = self.look(nlp, state, LENGTHS_AT_KINK, 0.0, clearly) {
                    return true;
                }
                scale(&mut self.direction.vector, -1.0);
            }
        }
        for attempt in 0..DIRECTIONS.min(nlp.form.visible) {
            self.direction.restart(nlp.form, &state.metric, attempt);
            let curvature = self.direction.iterate(nlp, system, &state.metric, 2);

            if curvature > FLAT * state.scale.reference {
                return false;
            }
            let longest = self.normalise(nlp, &state.now.x);
            for _side in 0..2 {
                match self.look(
                    nlp,
                    state,
                    LENGTHS,
                    curvature / (longest * longest),
                    clearly,
                ) {
                    Sight::Lower => return true,
                    Sight::AsModelled => return false,
                    Sight::Nothing => scale(&mut self.direction.vector, -1.0),
                }
            }
        }
        false
    }

    /// The same for the parameters of a fit that have lost their effect, as a rate does that is far
    /// too high. Each is halved until it has an effect again, and doubled likewise.
    pub fn finds_way_off_plateau(
        nlp: &mut Nlp<'_>,
        state: &mut State,
        saturated: &[usize],
        clearly: f64,
    ) -> bool {
        for (&j, factor) in saturated.iter().flat_map(|j| [(j, 0.5), (j, 2.0)]) {
            state.trial.x.copy_from_slice(&state.now.x);
            for _ in 0..MOST_DOUBLINGS {
                state.trial.x[j] *= factor;
                if nlp.form.gap(j, state.trial.x[j]) <= 0.0 || !nlp.evaluate(&mut state.trial) {
                    break;
                }
                let reduction = state.now.value - state.trial.value;
                if reduction > clearly {
                    return true;
                } else if reduction < -clearly {
                    break;
                }
            }
        }
        false
    }

    /// Makes the longest move, relative to its variable's size, one. Returns what it was.
    fn normalise(&mut self, nlp: &Nlp<'_>, x: &[f64]) -> f64 {
        nlp.form.stay_on_bounds(x, &mut self.direction.vector);
        let moves = self.direction.vector.iter().zip(&nlp.sizes.variables);
        let longest = moves
            .map(|(step, size)| step.abs() / size)
            .fold(0.0, larger);
        if longest > 0.0 {
            scale(&mut self.direction.vector, longest.recip());
        }
        longest
    }

    fn reduction_at(&self, nlp: &mut Nlp<'_>, state: &mut State, length: f64) -> Option<f64> {
        nlp.form.advance(
            &state.now.x,
            length,
            &self.direction.vector,
            &mut state.trial.x,
        );
        nlp.evaluate(&mut state.trial)
            .then_some(state.now.value - state.trial.value)
    }

    fn look(
        &mut self,
        nlp: &mut Nlp<'_>,
        state: &mut State,
        lengths: [f64; 3],
        curvature: f64,
        clearly: f64,
    ) -> Sight {
        let room = 0.9 * nlp.form.room_along(&state.now.x, &self.direction.vector);
        for length in lengths.map(|length| smaller(length, room)) {
            let Some(reduction) = self.reduction_at(nlp, state, length) else {
                break;
            };
            if reduction > clearly && is_as_feasible(nlp, &state.trial, &state.now, 1e-12) {
                if nlp.differentiate(&mut state.trial) {
                    return Sight::Lower;
                }
                nlp.visit(&mut state.now);
            }
            let rise = 0.5 * curvature * length * length;
            if (rise + reduction).abs() < 0.2 * rise {
                return Sight::AsModelled;
            }
            if reduction < -clearly || length >= room {
                break;
            }
        }
        Sight::Nothing
    }
}

/// Whether no row is missed by more than at `now`. An inequality need not keep to its slack.
fn is_as_feasible(nlp: &Nlp<'_>, trial: &Point, now: &Point, tolerance: f64) -> bool {
    (0..nlp.constraints()).all(|index| {
        let (row, mut residual) = (&nlp.form.rows[index], trial.residuals[index].abs());
        if row.slack != crate::nlp::ABSENT {
            residual = -nlp.form.gap(
                row.slack as usize,
                row.aim(&trial.x) + trial.residuals[index],
            );
        }
        residual <= now.residuals[index].abs() + tolerance * nlp.sizes.row_units[index]
    })
}
