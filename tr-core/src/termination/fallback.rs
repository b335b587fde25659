//! The best iterate that is within the tolerance, and when to settle for it.

use super::test::Situation;
use super::verdict::{Grade, Verdict};
use crate::nlp::StandardForm;
use crate::state::{Snapshot, State};

/// Iterations that remove no faults, after which a point within the tolerance will do.
const PATIENCE: usize = 10;
/// Idle steps that change the errors by less than this share are not waited for.
const AT_REST: f64 = 1e-4;

/// What is known of the iterate that is kept.
#[derive(Clone, Copy, Debug)]
pub(super) struct Kept {
    pub iteration: usize,
    pub is_central: bool,
    gain: f64,
    /// The least duality gap since then.
    gap: f64,
    /// The iteration at which to settle for it.
    due_at: usize,
}

#[derive(Debug, Default)]
pub(super) struct Fallback {
    pub iterate: Snapshot,
    kept: Option<Kept>,
    /// The fewest faults, and the least gain and slope, of any iterate that was looked at.
    fewest_faults: usize,
    least_gain: f64,
    least_slope: f64,
    /// The slope and the duality gap at the last of them.
    last_errors: [f64; 2],
}

pub(super) fn duality_gap(state: &State) -> f64 {
    state.errors.mean_product * state.bound_duals.len() as f64
}

impl Fallback {
    pub fn prepare(&mut self, form: &StandardForm) {
        self.iterate.prepare(form);
    }

    pub fn restart(&mut self) {
        (self.kept, self.last_errors) = (None, [f64::NAN; 2]);
        (self.fewest_faults, self.least_gain, self.least_slope) =
            (usize::MAX, f64::INFINITY, f64::INFINITY);
    }

    pub fn exists(&self) -> bool {
        self.kept.is_some()
    }

    /// Keeps an iterate that was looked at if it is the best, and waits for as long as steps help.
    pub fn note(&mut self, state: &State, verdict: Verdict, situation: Situation, tolerance: f64) {
        let (faults, gain) = (verdict.faults, verdict.gain_beyond_rounding());
        let (slope, gap) = (state.errors.stationarity, duality_gap(state));
        let has_helped = (slope < 0.5 * self.least_slope
            && slope > tolerance * state.scale.reference)
            || gain < 0.5 * self.least_gain
            || faults + faults / 50 < self.fewest_faults;
        (self.fewest_faults, self.least_gain) =
            (self.fewest_faults.min(faults), self.least_gain.min(gain));
        self.least_slope = self.least_slope.min(slope);
        let last_errors = std::mem::replace(&mut self.last_errors, [slope, gap]);
        let mut changes = std::iter::zip([slope, gap], last_errors);
        let is_at_rest =
            situation.is_due && changes.all(|(now, last)| (now - last).abs() <= AT_REST * now);

        let iteration = situation.iteration;
        let mut due_at = iteration + PATIENCE;
        if let Some(kept) = &mut self.kept {
            if verdict.is_blurred || (is_at_rest && !has_helped) {
                kept.due_at = iteration;
            } else if has_helped {
                kept.due_at = due_at;
            }
            due_at = kept.due_at;
        }
        let is_better = |kept: Kept| gain <= kept.gain && !verdict.is_blurred;
        if verdict.grade(0.0) > Grade::NoSolution && self.kept.is_none_or(is_better) {
            if verdict.is_blurred || (gain == 0.0 && !has_helped) {
                due_at = iteration;
            }
            self.kept = Some(Kept {
                iteration,
                is_central: situation.is_central,
                gain,
                gap,
                due_at,
            });
            self.iterate.save(state);
        }
    }

    /// Gives up the kept iterate if it is time to settle for it, or if there is no later chance.
    pub fn take_if_due(&mut self, state: &State, iteration: usize, is_last: bool) -> Option<Kept> {
        let (kept, gap) = (self.kept.as_mut()?, duality_gap(state));
        // While the barrier falls, steps help, though the iterates between two looks may miss the rows.
        if gap < 0.5 * kept.gap && gap > f64::EPSILON * state.now.value.abs() {
            (kept.gap, kept.due_at) = (gap, iteration + PATIENCE);
        }
        self.kept
            .take_if(|kept| is_last || iteration >= kept.due_at)
    }
}
