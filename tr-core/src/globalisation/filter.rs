//! The filter of Fletcher and Leyffer (2002), with the switching rule of Wächter and Biegler (2006).

use super::trial::Trial;
use crate::linear_algebra::vector::larger;

/// The share of the violation by which a point must beat another.
const MARGIN: f64 = 1e-5;

/// The least ratio of actual to predicted reduction, where only the objective matters.
const LEAST_RATIO: f64 = 1e-4;

/// The violation under which it may be traded for the objective, and the most there may be; as
/// multiples of that at the start, or of one.
const SMALL: f64 = 1e-4;
const LARGE: f64 = 1e4;

/// The oldest entry gives way, so that nothing is allocated.
const CAPACITY: usize = 64;

#[derive(Debug, Default)]
pub(super) struct Filter {
    /// Violations, and objectives relative to the iterate's, that a point must not both exceed.
    entries: Vec<(f64, f64)>,
    first_violation: f64,
}

impl Filter {
    pub fn restart(&mut self, violation: f64) {
        self.clear();
        self.entries.reserve(CAPACITY);
        self.first_violation = larger(1.0, violation);
    }

    pub fn clear(&mut self) {
        self.entries.clear();
    }

    /// Whether the step promises so much that the objective alone is to judge it.
    pub fn is_objective_step(&self, trial: &Trial) -> bool {
        let before = trial.violation_before;
        trial.began_on_rows()
            || (before <= SMALL * self.first_violation && trial.descent > before.powf(1.1))
    }

    #[inline]
    pub fn accepts(&self, trial: &Trial) -> bool {
        let beats = |(violation, objective): (f64, f64)| {
            trial.violation < (1.0 - MARGIN) * violation
                || trial.reduction + objective + trial.noise >= 1e-3 * MARGIN * violation
        };
        if let Some(merit) = trial.merit {
            return merit >= LEAST_RATIO && !trial.is_wild;
        }
        let is_progress = !trial.is_wild
            && if self.is_objective_step(trial) {
                trial.reduction + trial.noise >= LEAST_RATIO * larger(0.0, trial.predicted)
            } else {
                beats((trial.violation_before, 0.0))
            };
        is_progress
            && trial.violation <= LARGE * self.first_violation
            && self.entries.iter().copied().all(beats)
    }

    /// Makes an accepted trial the iterate.
    #[inline]
    pub fn advance(&mut self, trial: &Trial) {
        if trial.merit.is_some() {
            self.entries.clear();
        } else if !self.is_objective_step(trial) {
            let before = trial.violation_before;
            self.entries
                .retain(|&(violation, objective)| violation < before || objective < 0.0);
            if self.entries.len() == CAPACITY {
                self.entries.remove(0);
            }
            self.entries.push((before, 0.0));
        }
        self.entries
            .iter_mut()
            .for_each(|entry| entry.1 += trial.reduction);
    }
}
