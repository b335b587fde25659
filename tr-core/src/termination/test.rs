//! When to look for a solution, and what follows from each look.

use super::fallback::{Fallback, Kept, duality_gap};
use super::polish::{Outcome, Polish, Terms};
use super::probe::Probe;
use super::runaway::{OVERFLOWING, Runaway, Trend, falls_into_pole};
use crate::halt::Halt;
use crate::linear_algebra::vector::{larger, largest_product, smaller};
use crate::nlp::{Goal, Nlp, StandardForm};
use crate::state::{Snapshot, State};
use crate::step::Newton;
use crate::{Anchor, Structure};

/// The first look is at this multiple of the tolerance, and each later one at this share of the
/// error at the last.
const FIRST_LOOK: f64 = 100.0;
const NEXT_LOOK: f64 = 0.1;
/// The violation need be only this near to its least value for the rows to be called infeasible.
const VIOLATION_TOLERANCE: f64 = 1e-7;
/// The growth of the derivatives at which their squares are still far from overflowing.
const MOST_GROWTH: f64 = 1e30;
/// Iterations between two looks for an objective without limit.
const INTERVAL: usize = 40;
/// The share of the way back to the iterate that takes a probe's point off the bounds.
const INWARDS: f64 = 1e-3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Finding {
    Unfinished,
    /// The iterate is a solution, or has been moved to one.
    Solution {
        has_moved: bool,
    },
    /// The trial point is clearly lower, though no derivative shows it.
    LowerPoint,
    /// The objective has grown or faded so far that it must be scaled anew.
    OtherScale,
}

/// What the loop knows of its run.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Situation {
    pub iteration: usize,
    /// Whether to look whatever the errors are.
    pub is_due: bool,
    /// Whether small errors are a reason to look. The paper has a test of its own.
    pub heeds_errors: bool,
    /// Whether there will be no later look.
    pub is_stuck: bool,
    /// Whether a model with norms is near its central path.
    pub is_central: bool,
    /// The least objective so far on the rows, in the user's unit.
    pub lowest: f64,
    pub may_step: bool,
    pub must_meet_linear_rows: bool,
}

#[derive(Debug, Default)]
pub(crate) struct Termination {
    tolerance: f64,
    /// The error at which to look next.
    threshold: f64,
    has_looked: bool,
    /// The iteration at which the objective was last scaled anew.
    rescaled_at: Option<usize>,
    fallback: Fallback,
    iterate: Snapshot,
    polish: Polish,
    probe: Probe,
    runaway: Runaway,
}

impl Termination {
    pub fn prepare(&mut self, form: &StandardForm, tolerance: f64) {
        (self.tolerance, self.rescaled_at) = (tolerance, None);
        self.restart();
        self.polish.prepare(form);
        self.probe.prepare(form);
        self.runaway.prepare(form);
        self.iterate.prepare(form);
        self.fallback.prepare(form);
    }

    fn restart(&mut self) {
        self.threshold = FIRST_LOOK * self.tolerance;
        self.has_looked = false;
        self.fallback.restart();
    }

    pub fn has_looked(&self) -> bool {
        self.has_looked
    }

    /// The variables of the standard form along which a solution's objective still falls for ever.
    pub fn not_attained(&self) -> impl Iterator<Item = usize> {
        self.runaway
            .running_off
            .iter()
            .chain(&self.polish.saturated)
            .copied()
    }

    pub fn examine(
        &mut self,
        nlp: &mut Nlp<'_>,
        state: &mut State,
        newton: &mut Newton,
        situation: Situation,
    ) -> Result<Finding, Halt> {
        state.is_saddle = false;
        if nlp.goal == Goal::Violation {
            return self.examine_violation(nlp, state, newton);
        }
        let error = error(nlp, state);
        let may_be_fallback = situation.is_central
            && !self.fallback.exists()
            && duality_gap(state) <= self.tolerance * state.now.value.abs();
        let is_due = situation.is_due
            || may_be_fallback
            || situation.is_stuck
            || (situation.heeds_errors && error <= self.threshold);
        let mut finding = Finding::Unfinished;
        if is_due {
            self.threshold = larger(
                smaller(self.threshold, NEXT_LOOK * error),
                1e-6 * self.tolerance,
            );
            finding = self.look(nlp, state, newton, situation, error)?;
        } else {
            self.threshold = smaller(2.0 * self.threshold, FIRST_LOOK * self.tolerance);
        }
        // No point is exact at the apex of a norm, so there a limit is no reason to wait for one.
        let is_last = situation.is_stuck || (!situation.may_step && nlp.structure.has_anchors);
        if finding == Finding::Unfinished
            && let Some(kept) = self
                .fallback
                .take_if_due(state, situation.iteration, is_last)
        {
            finding = self.settle(nlp, state, newton, situation, kept)?;
        }
        if finding == Finding::Unfinished {
            self.check_runaway(nlp, state, newton, situation)?;
            if is_out_of_scale(nlp, state, is_due)
                && self.rescaled_at.replace(situation.iteration) != Some(situation.iteration)
            {
                finding = Finding::OtherScale;
            }
        }
        if finding != Finding::Unfinished {
            self.restart();
        }
        Ok(finding)
    }

    /// Polishes the iterate, and takes that back unless it ends at a solution.
    #[inline(never)]
    fn look(
        &mut self,
        nlp: &mut Nlp<'_>,
        state: &mut State,
        newton: &mut Newton,
        situation: Situation,
        error: f64,
    ) -> Result<Finding, Halt> {
        lift_anchors(nlp, state);
        self.iterate.save(state);
        let was_gauss_newton = nlp.is_gauss_newton();
        self.runaway.running_off.clear();
        let trend = match nlp.is_quadratic() || !situation.may_step {
            true => Trend::Neither,
            false => self.runaway.follow_step(nlp, state, newton)?,
        };
        match trend {
            Trend::Unbounded => return Err(unbounded(nlp, state)),
            Trend::LevelsOff => {
                std::mem::swap(&mut state.now, &mut state.trial);
                state.measure_gradient(nlp);
            }
            Trend::Neither => {}
        }
        if trend == Trend::LevelsOff || !nlp.has_exact_model() {
            nlp.make_model_exact(&mut state.now, &state.row_duals, &mut state.trial);
        }
        newton.is_equilibrated |= std::mem::replace(&mut self.has_looked, true);
        let terms = Terms {
            tolerance: self.tolerance,
            must_meet_linear_rows: situation.must_meet_linear_rows,
            may_step: situation.may_step,
            is_stuck: situation.is_stuck,
            is_central: false,
            lowest: situation.lowest,
            running_off: &self.runaway.running_off,
        };
        let mut outcome = self.polish.run(nlp, state, newton, terms)?;
        if let Outcome::Solution { has_moved } = &mut outcome {
            *has_moved |= trend == Trend::LevelsOff;
        }
        let finding = self.conclude(nlp, state, newton, outcome);
        if finding != Finding::Unfinished {
            return Ok(finding);
        }
        state.is_saddle = outcome == Outcome::Saddle && error <= FIRST_LOOK * self.tolerance;
        let verdict = self.polish.judge(
            nlp,
            state,
            Terms::of_iterate(self.tolerance, situation.is_central, situation.lowest),
        );
        self.fallback
            .note(state, verdict, situation, self.tolerance);
        if was_gauss_newton && !state.is_saddle {
            nlp.begin_model(&state.now, &state.row_duals, true);
        }
        Ok(Finding::Unfinished)
    }

    /// Returns to the fallback, and ends there if its curvature bears it out.
    #[cold]
    fn settle(
        &mut self,
        nlp: &mut Nlp<'_>,
        state: &mut State,
        newton: &mut Newton,
        situation: Situation,
        kept: Kept,
    ) -> Result<Finding, Halt> {
        lift_anchors(nlp, state);
        self.iterate.save(state);
        self.runaway.running_off.clear();
        return_to(&self.fallback.iterate, nlp, state, &mut self.probe.spare);
        let has_moved = kept.iteration != situation.iteration;
        let terms = Terms::of_iterate(self.tolerance, kept.is_central, situation.lowest);
        let outcome = match self.polish.vouch(nlp, state, newton, terms)? {
            Outcome::Solution { .. } => Outcome::Solution { has_moved },
            outcome => outcome,
        };
        Ok(self.conclude(nlp, state, newton, outcome))
    }

    /// Probes around a solution. Short of one, goes back to the iterate.
    fn conclude(
        &mut self,
        nlp: &mut Nlp<'_>,
        state: &mut State,
        newton: &mut Newton,
        outcome: Outcome,
    ) -> Finding {
        let mut has_lower_point = false;
        if let Outcome::Solution { has_moved } = outcome {
            has_lower_point = !nlp.is_quadratic() && self.finds_lower_point(nlp, state, newton);
            if !has_lower_point {
                state.measure_errors(nlp);
                return Finding::Solution { has_moved };
            }
        }
        return_to(&self.iterate, nlp, state, &mut self.probe.spare);

        if has_lower_point {
            for (trial, now) in state.trial.x.iter_mut().zip(&state.now.x) {
                *trial += INWARDS * (now - *trial);
            }
            let is_inside = nlp
                .form
                .bounds
                .iter()
                .all(|bound| bound.gap(&state.trial.x) > 0.0);
            if is_inside && nlp.visit(&mut state.trial) {
                return Finding::LowerPoint;
            }
            nlp.visit(&mut state.now);
        }
        Finding::Unfinished
    }

    /// A least violation need not be exact, since it is no solution.
    fn examine_violation(
        &mut self,
        nlp: &mut Nlp<'_>,
        state: &mut State,
        newton: &mut Newton,
    ) -> Result<Finding, Halt> {
        let (errors, reference) = (state.errors, state.scale.reference);
        let dual_error = larger(errors.stationarity, errors.complementarity) / reference;
        if larger(dual_error, errors.feasibility) > VIOLATION_TOLERANCE {
            return Ok(Finding::Unfinished);
        }
        if !nlp.has_exact_model() {
            nlp.make_model_exact(&mut state.now, &state.row_duals, &mut state.trial);
        }
        state.is_saddle =
            !self
                .polish
                .curvature
                .is_convex(nlp, state, newton, VIOLATION_TOLERANCE)?;
        let clearly = 10.0 * VIOLATION_TOLERANCE * (1 + nlp.form.bounds.len()) as f64 * reference;
        Ok(if state.is_saddle {
            Finding::Unfinished
        } else if self
            .probe
            .finds_lower_point(nlp, state, &mut newton.system, clearly)
        {
            Finding::LowerPoint
        } else {
            Finding::Solution { has_moved: false }
        })
    }

    fn finds_lower_point(
        &mut self,
        nlp: &mut Nlp<'_>,
        state: &mut State,
        newton: &mut Newton,
    ) -> bool {
        let clearly = 10.0 * self.tolerance * state.scale.reference + 1e-12 * state.now.value.abs();
        self.probe
            .finds_lower_point(nlp, state, &mut newton.system, clearly)
            || Probe::finds_way_off_plateau(nlp, state, &self.polish.saturated, clearly)
    }

    /// Halts if the objective is seen to have no lower limit.
    #[inline]
    fn check_runaway(
        &mut self,
        nlp: &mut Nlp<'_>,
        state: &mut State,
        newton: &mut Newton,
        situation: Situation,
    ) -> Result<(), Halt> {
        let is_due = situation.is_stuck
            || (situation.iteration + 1).is_multiple_of(INTERVAL)
            || state.largest_size >= Structure::INFINITE_BOUND
            || state.now.objective.abs() > OVERFLOWING;
        let may_be_pole = situation.is_due || is_due || state.least_gap < 1e-20;
        if may_be_pole {
            lift_anchors(nlp, state);
        }
        if may_be_pole
            && state.meets_rows(nlp, FIRST_LOOK * self.tolerance)
            && falls_into_pole(nlp, state)
        {
            return Err(Halt::Unbounded);
        }
        if !is_due {
            return Ok(());
        }
        for follow in [Runaway::follow_growth, Runaway::follow_step] {
            match follow(&mut self.runaway, nlp, state, newton)? {
                Trend::Unbounded => return Err(unbounded(nlp, state)),
                Trend::LevelsOff => _ = nlp.visit(&mut state.now),
                Trend::Neither => {}
            }
        }
        match state.largest_size < Structure::INFINITE_BOUND.powi(5) {
            true => Ok(()),
            false => Err(Halt::Stalled),
        }
    }
}

/// The largest of the iteration's own errors, each in its scale.
#[inline]
fn error(nlp: &Nlp<'_>, state: &State) -> f64 {
    let (errors, scale) = (state.errors, state.scale);
    if scale.is_constant {
        return errors.feasibility;
    }
    // Where the objective fades, its present scale falls as fast as the errors do.
    let reference = larger(
        scale.reference,
        smaller(scale.peak, nlp.weight.abs()) / FIRST_LOOK,
    );
    let gap = errors.mean_product * nlp.form.bounds.len() as f64
        / larger(reference, state.now.value.abs());
    // Beside a pole of the slope, the objective settles long before the gradient does.
    let change = FIRST_LOOK * (state.now.value - state.trial.value).abs();
    // Where curved rows only touch, their multipliers grow without limit, and the error with them.
    let curved = nlp.nonlinear_constraints();
    let of_rows =
        largest_product(&state.row_duals[curved.clone()], &nlp.sizes.rows[curved]) / FIRST_LOOK;
    let stationarity = smaller(errors.stationarity, change) / larger(reference, of_rows);
    let dual_error = larger(stationarity, errors.complementarity / reference);
    larger(larger(errors.feasibility, dual_error), 0.1 * gap)
}

fn is_out_of_scale(nlp: &Nlp<'_>, state: &State, has_looked: bool) -> bool {
    let scale = state.scale;
    (scale.peak > MOST_GROWTH
        || scale.local < MOST_GROWTH.powi(-3)
        || (has_looked && scale.has_faded))
        && largest_product(&state.now.gradient, &nlp.sizes.variables)
            > 1e-290 * larger(1.0, nlp.weight.abs())
}

/// Only the problem's own functions can be judged.
fn lift_anchors(nlp: &mut Nlp<'_>, state: &mut State) {
    if nlp.is_anchored {
        nlp.anchor(&mut state.now, Anchor::Lifted);
        nlp.make_model_exact(&mut state.now, &state.row_duals, &mut state.trial);
        state.measure(nlp);
    }
}

/// Makes a snapshot the iterate, with its exact Hessian.
fn return_to(
    snapshot: &Snapshot,
    nlp: &mut Nlp<'_>,
    state: &mut State,
    spare: &mut crate::nlp::Point,
) {
    snapshot.restore(state);
    nlp.visit(&mut state.now);
    nlp.make_model_exact(&mut state.now, &state.row_duals, spare);
    state.measure(nlp);
}

/// Makes the far point that shows it the iterate.
fn unbounded(nlp: &mut Nlp<'_>, state: &mut State) -> Halt {
    state.move_to_trial();
    state.measure(nlp);
    Halt::Unbounded
}
