//! Newton's method on the active set, from an interior iterate to a point that the verdict passes.

use super::active_set::ActiveSet;
use super::curvature::Curvature;
use super::verdict::{Evidence, Grade, Verdict};
use crate::halt::Halt;
use crate::nlp::{Magnitudes, Nlp, StandardForm};
use crate::state::{FIRST_SIZE, State};
use crate::step::Newton;

const MOST_ROUNDS: usize = 10;
/// After a step of under this share of the sizes, the factors before it still tell the curvature,
/// unless the verdict rests on that.
const SHORT: f64 = 1e-4;
/// The share of its terms by which a linear row may be missed where a function could tell.
const ON_LINEAR_ROWS: f64 = 1e-11;

/// What a polish is to work with.
#[derive(Clone, Copy)]
pub(super) struct Terms<'a> {
    pub tolerance: f64,
    pub must_meet_linear_rows: bool,
    pub may_step: bool,
    /// Whether the loop can go no further, so that a point within the tolerance will do.
    pub is_stuck: bool,
    pub is_central: bool,
    pub lowest: f64,
    pub running_off: &'a [usize],
}

impl Terms<'_> {
    /// For an interior iterate as it stands.
    pub fn of_iterate(tolerance: f64, is_central: bool, lowest: f64) -> Self {
        Self {
            tolerance,
            must_meet_linear_rows: true,
            may_step: false,
            is_stuck: false,
            is_central,
            lowest,
            running_off: &[],
        }
    }
}

/// How a polish ended. The state then holds the last point that it tried.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Outcome {
    Solution { has_moved: bool },
    Saddle,
    Unfinished,
}

#[derive(Debug, Default)]
pub(super) struct Polish {
    pub curvature: Curvature,
    /// At a solution, the parameters of a fit that have lost their effect.
    pub saturated: Vec<usize>,
    active: ActiveSet,
    magnitudes: Magnitudes,
}

impl Polish {
    pub fn prepare(&mut self, form: &StandardForm) {
        self.active.prepare(form);
        form.set_aside(&mut self.saturated, form.visible);
        self.magnitudes.prepare(form);
        self.curvature.prepare(form);
    }

    /// Seeks a point that is exact, or within rounding with no step helping any more.
    pub fn run(
        &mut self,
        nlp: &mut Nlp<'_>,
        state: &mut State,
        newton: &mut Newton,
        terms: Terms<'_>,
    ) -> Result<Outcome, Halt> {
        self.active.guess(nlp.form, state, terms.running_off);
        let is_on_active_set = nlp.form.bounds.is_empty() || !terms.may_step;
        let mut verdict = is_on_active_set.then(|| self.judge(nlp, state, terms));
        let (mut steps, mut length, mut changes, mut most_changes) =
            (0, f64::INFINITY, 0, usize::MAX);
        let mut fewest_faults = usize::MAX;
        for round in 0..MOST_ROUNDS {
            let is_near = length <= SHORT
                && self.active.dual_change <= SHORT * state.scale.reference
                && verdict
                    .is_some_and(|verdict| verdict.faults == 0 && !verdict.rests_on_curvature);
            if round == 0 || changes > 0 || !(nlp.is_quadratic() || is_near) {
                self.active.set_proximal_terms(nlp, state);
                if !self.factorise(nlp, state, newton, terms.tolerance)? {
                    return Ok(Outcome::Saddle);
                }
            }
            if !self.active.solve(nlp, state, newton)? {
                break;
            }
            let last_length = std::mem::replace(&mut length, self.active.length(nlp));

            let mut is_helping = steps < 2
                || changes > 0
                || length < 0.5 * last_length
                || self.active.rate(nlp).is_some();
            if let Some(verdict) = verdict {
                let has_fewer = verdict.faults + verdict.faults / 10 < fewest_faults;
                fewest_faults = fewest_faults.min(verdict.faults);
                let is_converging = length < 0.1 * last_length && length > 4.0 * f64::EPSILON;
                let wanted = match steps > 1 && changes == 0 && !has_fewer && !is_converging {
                    true if terms.is_stuck => Grade::WithinTolerance,
                    true => Grade::WithinRounding,
                    false => Grade::Exact,
                };
                let is_worth_a_step =
                    verdict.is_coarse && length < 0.7 * last_length && length > 0.5 * f64::EPSILON
                        || steps < 2
                            && length > terms.tolerance
                            && verdict.is_worth_a_step(self.active.gain(
                                state,
                                newton,
                                &self.magnitudes,
                            ));
                let goes_on =
                    is_worth_a_step && terms.may_step && length <= 1.0 && round + 1 < MOST_ROUNDS;
                if !goes_on && self.reaches(wanted, nlp, state, newton, verdict) {
                    self.active.set_bound_duals(nlp.form, state);
                    self.list_saturated(nlp, state, terms, verdict);
                    return Ok(Outcome::Solution {
                        has_moved: steps > 0,
                    });
                }
                is_helping |= has_fewer || goes_on;
            }
            if !(is_helping && terms.may_step)
                || (length > 1.0 && (steps > 0 || !nlp.is_quadratic()))
                || newton.system.clock.is_up()
            {
                break;
            }
            changes = self.active.place_trial(nlp, state, steps);
            verdict = None;
            if !terms.must_meet_linear_rows || meets_linear_rows(nlp, &state.trial.x) {
                if !self.active.move_to_trial(nlp, state, steps) {
                    break;
                }
                steps += 1;
                verdict = Some(self.judge(nlp, state, terms));
                let evidence = evidence(nlp, state, &self.magnitudes, terms);
                changes += self.active.release(&state.gradient, |j| {
                    evidence.is_balanced(j, terms.tolerance)
                });
            } else if changes == 0 {
                break;
            }
            // A guess that each round corrects as much as the last is too poor to pursue.
            if changes > most_changes {
                break;
            }
            if changes > 0 {
                most_changes = (changes / 2).max(2);
            }
        }
        Ok(Outcome::Unfinished)
    }

    /// Whether an interior iterate is within the tolerance, by the barrier's own Newton step.
    pub fn vouch(
        &mut self,
        nlp: &mut Nlp<'_>,
        state: &mut State,
        newton: &mut Newton,
        terms: Terms<'_>,
    ) -> Result<Outcome, Halt> {
        let verdict = self.judge(nlp, state, terms);
        self.active.hold_nothing();
        if !self.factorise(nlp, state, newton, terms.tolerance)? {
            return Ok(Outcome::Saddle);
        }
        let is_borne_out = self.active.solve(nlp, state, newton)?
            && self.reaches(Grade::WithinTolerance, nlp, state, newton, verdict);
        self.list_saturated(nlp, state, terms, verdict);

        Ok(match is_borne_out {
            true => Outcome::Solution { has_moved: false },
            false => Outcome::Unfinished,
        })
    }

    /// Factorises at the point, and says whether the model is convex there.
    fn factorise(
        &mut self,
        nlp: &mut Nlp<'_>,
        state: &mut State,
        newton: &mut Newton,
        tolerance: f64,
    ) -> Result<bool, Halt> {
        state.barrier = 0.0;
        match self.curvature.is_convex(nlp, state, newton, tolerance) {
            Err(Halt::Stalled | Halt::TimeLimit) => Ok(false),
            Ok(true) if nlp.is_quadratic() && nlp.form.rows.is_empty() => {
                if self.curvature.is_ill_conditioned(nlp, newton) {
                    self.active.use_conjugate_axes(nlp, state, newton);
                }
                Ok(true)
            }
            is_convex => is_convex,
        }
    }

    /// Whether the point earns this grade, with what the step at hand promises.
    fn reaches(
        &mut self,
        wanted: Grade,
        nlp: &Nlp<'_>,
        state: &State,
        newton: &mut Newton,
        verdict: Verdict,
    ) -> bool {
        // Far out, a step can land on a wall so steep that its height passes for a rounded zero.
        let is_on_wall = verdict.is_zero && state.now.value > FIRST_SIZE;
        verdict.grade(self.active.gain(state, newton, &self.magnitudes)) >= wanted
            && !is_on_wall
            && !(verdict.rests_on_curvature
                && (self.active.length(nlp) > 1e-2
                    || self.curvature.is_lost_in_rounding(nlp, newton)))
    }

    /// A bound may rightly hold an amplitude at zero, and so leave a rate without effect.
    fn list_saturated(&mut self, nlp: &Nlp<'_>, state: &State, terms: Terms<'_>, verdict: Verdict) {
        let mut saturated = std::mem::take(&mut self.saturated);
        saturated.clear();
        if !verdict.is_zero && !state.is_active.contains(&true) {
            let evidence = evidence(nlp, state, &self.magnitudes, terms);
            saturated.extend(
                (0..nlp.form.visible).filter(|&j| evidence.is_saturated(j, terms.tolerance)),
            );
        }
        self.saturated = saturated;
    }

    pub fn judge(&mut self, nlp: &mut Nlp<'_>, state: &State, terms: Terms<'_>) -> Verdict {
        self.magnitudes.measure(nlp, &state.now, &state.row_duals);
        evidence(nlp, state, &self.magnitudes, terms).judge(terms.tolerance)
    }
}

fn meets_linear_rows(nlp: &Nlp<'_>, x: &[f64]) -> bool {
    let jacobian = &nlp.form.matrices.jacobian;
    (0..nlp.form.linear_rows).all(|row| {
        let residual = jacobian.dot(row, x) - nlp.form.rows[row].target;
        residual.abs() <= ON_LINEAR_ROWS * (jacobian.magnitude(row, x) + nlp.sizes.rows[row])
    })
}

fn evidence<'a>(
    nlp: &'a Nlp<'_>,
    state: &'a State,
    magnitudes: &'a Magnitudes,
    terms: Terms<'a>,
) -> Evidence<'a> {
    Evidence {
        form: nlp.form,
        point: &state.now,
        duals: &state.row_duals,
        gradient: &state.gradient,
        hessian_diagonal: nlp.hessian_diagonal(),
        magnitudes,
        is_fit: nlp.structure.has_gauss_newton && nlp.form.rows.is_empty(),
        unit: nlp.weight.abs(),
        is_central: terms.is_central,
        lowest: terms.lowest,
        running_off: terms.running_off,
    }
}
