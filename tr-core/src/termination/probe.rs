//! What derivatives cannot show: a lower point along a flat direction, as under x³ at 0, or beyond
//! a kink; and an objective that falls for ever, by ever less.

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

/// A variable runs off if the last step took it outwards by this share of its size. It is followed
/// to these multiples of its size.
const RUNNING: f64 = 1e-3;
const DISTANCES: [f64; 6] = [0.5, 1.0, 3.0, 7.0, 15.0, 100.0];

const BISECTIONS: usize = 30;

/// A variable that changes a fit by less than this share of it has no effect. So many are searched.
const SATURATED: f64 = 1e-12;
const MOST_REVIVALS: usize = 10;

enum Sight {
    Lower,
    /// The objective rises as the model says, so the model can be believed.
    AsModelled,
    Nothing,
}

#[derive(Debug, Default)]
pub(super) struct Probe {
    direction: Eigenvector,
    /// The problem's own indices of the variables found to run off.
    pub running_off: Vec<usize>,
}

impl Probe {
    pub fn prepare(&mut self, form: &StandardForm) {
        self.direction.prepare(form);
        self.running_off.clear();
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
            self.direction.restart(&state.metric, attempt);
            if !self
                .direction
                .iterate(nlp, system, &state.metric, 1)
                .is_finite()
            {
                break;
            }
            self.normalise(nlp);
            for _side in 0..2 {
                if let Sight::Lower = self.look(nlp, state, LENGTHS_AT_KINK, 0.0, clearly) {
                    return true;
                }
                scale(&mut self.direction.vector, -1.0);
            }
        }
        for attempt in 0..DIRECTIONS.min(nlp.form.visible) {
            self.direction.restart(&state.metric, attempt);
            let curvature = self.direction.iterate(nlp, system, &state.metric, 2);
            if curvature > FLAT * state.scale.reference {
                return false;
            }
            let longest = self.normalise(nlp);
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
        self.leaves_plateau(nlp, state, clearly)
    }

    /// A long step can land where terms are saturated, and no derivative shows the way. Bisection
    /// back along it finds the edge of that plateau, and a lower point if there is one beside it.
    pub fn leaves_plateau(&mut self, nlp: &mut Nlp<'_>, state: &mut State, clearly: f64) -> bool {
        let back = &mut self.direction.vector;
        back.iter_mut()
            .zip(&state.last_step)
            .for_each(|(back, step)| *back = -step);
        if back
            .iter()
            .zip(&nlp.sizes.variables)
            .all(|(back, size)| back.abs() < RUNNING * size)
        {
            return false;
        }
        self.bisect(nlp, state, clearly)
    }

    /// The same for each variable that has no effect, towards its start and towards zero, and then
    /// beyond zero. One that leads to no lower point has run off, if it has moved at all.
    pub fn revives_variable(&mut self, nlp: &mut Nlp<'_>, state: &mut State, clearly: f64) -> bool {
        let mut searches = 0..MOST_REVIVALS;
        for j in 0..nlp.form.visible {
            let (x, size, index) = (
                state.now.x[j],
                nlp.sizes.variables[j],
                nlp.form.variables[j] as usize,
            );
            let change =
                size * (state.now.gradient[j].abs() + size * nlp.hessian_diagonal()[j].abs());
            if change >= SATURATED * state.now.value.abs() || nlp.form.gap(j, x) <= 0.5 * size {
                continue;
            }
            let ends = [
                nlp.structure.start[index],
                0f64.clamp(nlp.form.lower[j], nlp.form.upper[j]),
            ];
            let is_far = |end: &f64| (end - x).abs() > 0.1 * size;
            let may_search = !searches.is_empty();
            for (end, _) in ends.into_iter().filter(is_far).zip(&mut searches) {
                self.direction.vector.fill(0.0);
                self.direction.vector[j] = end - x;
                if self.bisect(nlp, state, clearly) {
                    return true;
                }
            }
            if may_search && is_far(&ends[1]) && self.changes_sign(nlp, state, j, clearly) {
                return true;
            }
            if is_far(&ends[0])
                && index < nlp.structure.visible_variables()
                && !self.running_off.contains(&index)
            {
                self.running_off.push(index);
            }
        }
        false
    }

    /// A rate of the wrong sign saturates its term, and a ridge then hides the way down. So this
    /// tries the other sign, at ever smaller sizes.
    fn changes_sign(
        &mut self,
        nlp: &mut Nlp<'_>,
        state: &mut State,
        j: usize,
        clearly: f64,
    ) -> bool {
        self.direction.vector.fill(0.0);
        self.direction.vector[j] = -state.now.x[j];
        let room = nlp.form.room_along(&state.now.x, &self.direction.vector);
        let lengths = (0..BISECTIONS).map(|halvings| 1.0 + 0.5f64.powi(halvings as i32));
        let is_lower = |length| {
            self.reduction_at(nlp, state, length)
                .is_some_and(|gain| gain > clearly)
        };
        lengths.filter(|&length| length < room).any(is_lower) && self.adopt_trial(nlp, state)
    }

    /// Completes a lower trial point, and says whether its derivatives are defined.
    fn adopt_trial(&mut self, nlp: &mut Nlp<'_>, state: &mut State) -> bool {
        self.running_off.clear();
        let is_defined = nlp.differentiate(&mut state.trial);
        if !is_defined {
            nlp.visit(&mut state.now);
        }
        is_defined
    }

    fn bisect(&mut self, nlp: &mut Nlp<'_>, state: &mut State, clearly: f64) -> bool {
        let (mut level, mut higher) = (0.0, 1.0);
        for _ in 0..BISECTIONS {
            let middle = 0.5 * (level + higher);
            match self.reduction_at(nlp, state, middle) {
                Some(reduction)
                    if reduction > clearly
                        && is_as_feasible(nlp, &state.trial, &state.now, 1e-12) =>
                {
                    return self.adopt_trial(nlp, state);
                }
                Some(reduction) if reduction >= -clearly => level = middle,
                _ if level == 0.0 && middle < 0.01 => break,
                _ => higher = middle,
            }
        }
        false
    }

    /// Whether rounding has swallowed the curvature in some direction.
    pub fn is_flat_within_rounding(
        &mut self,
        nlp: &Nlp<'_>,
        state: &State,
        system: &mut System,
    ) -> bool {
        self.direction.restart(&state.metric, 0);
        let curvature = self.direction.iterate(nlp, system, &state.metric, 2);
        let terms = nlp.hessian_diagonal().iter().zip(&self.direction.vector);
        curvature
            < 3e-14
                * terms
                    .map(|(hessian, entry)| hessian.abs() * entry * entry)
                    .sum::<f64>()
    }

    /// Whether the last step leads outwards along a ray on which the objective rises behind, and
    /// ahead never rises and falls by less than the tolerance.
    pub fn runs_off(&mut self, nlp: &mut Nlp<'_>, state: &mut State, tolerance: f64) -> bool {
        let (x, sizes, ray) = (
            &state.now.x,
            &nlp.sizes.variables,
            &mut self.direction.vector,
        );
        let mut longest = 0.0;
        for (j, &moved) in state.last_step.iter().enumerate().take(nlp.form.visible) {
            if moved * x[j] > 0.0 && x[j].abs() >= sizes[j] {
                longest = larger(longest, moved.abs() / sizes[j]);
            }
        }
        if longest < RUNNING {
            return false;
        }
        for ((ray, moved), size) in ray.iter_mut().zip(&state.last_step).zip(sizes) {
            // What is left of the other variables' convergence must not be extrapolated.
            *ray = if moved.abs() < 1e-2 * longest * size {
                0.0
            } else {
                moved / longest
            };
        }
        if nlp.form.room_along(x, ray).is_finite() {
            return false;
        }
        let noise = 1e-14
            * larger(
                state.now.value.abs(),
                1e-2 * smaller(state.scale.peak, nlp.weight.abs()),
            );
        let most = larger(
            1e3 * noise,
            1e2 * tolerance * smaller(state.scale.peak, nlp.weight.abs()),
        );
        scale(ray, -1.0);
        let behind = -0.9 * smaller(1.0, nlp.form.room_along(x, ray));
        scale(ray, -1.0);
        if self
            .reduction_at(nlp, state, behind)
            .is_some_and(|reduction| reduction > -noise)
        {
            return false;
        }
        let mut gains = [0.0; 2];
        for (tried, distance) in DISTANCES.into_iter().enumerate() {
            match self.reduction_at(nlp, state, distance) {
                Some(reduction)
                    if (-noise * (1.0 + distance)..most).contains(&reduction)
                        && is_as_feasible(nlp, &state.trial, &state.now, tolerance) =>
                {
                    gains = [gains[1], reduction]
                }
                // Far out, an exponential inside a bounded term overflows.
                None if tried >= 2 => break,
                _ => return false,
            }
        }
        // A logarithm falls slowly too, but does not level off.
        if gains[1] - gains[0] > 0.2 * gains[1] + 1e3 * noise {
            return false;
        }
        let moving = (0..nlp.form.visible)
            .filter(|&j| self.direction.vector[j].abs() > 0.1 * nlp.sizes.variables[j]);
        let visible = nlp.structure.visible_variables();
        self.running_off.extend(
            moving
                .map(|j| nlp.form.variables[j] as usize)
                .filter(|&j| j < visible),
        );
        !self.running_off.is_empty()
    }

    /// Makes the longest move, relative to its variable's size, one. Returns what it was.
    fn normalise(&mut self, nlp: &Nlp<'_>) -> f64 {
        let moves = self.direction.vector.iter().zip(&nlp.sizes.variables);
        let longest = moves
            .map(|(step, size)| step.abs() / size)
            .fold(0.0, larger);
        scale(&mut self.direction.vector, longest.recip());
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
