//! The parts that the paper's loop and the default one share.

use crate::halt::Halt;
use crate::linear_algebra::vector::reset;
use crate::monitor::Monitor;
use crate::nlp::{Nlp, Separable, StandardForm};
use crate::presolve::{Outcome, Presolve, find_conflict};
use crate::progress::Progress;
use crate::state::State;
use crate::step::{Newton, Step};
use crate::termination::{Finding, Situation, Termination};

/// The share of the way that is left to the iteration where the linear rows have no interior.
const SHORT_OF_ROWS: f64 = 1e-2;

#[derive(Debug, Default)]
pub(crate) struct Parts {
    pub state: State,
    pub newton: Newton,
    pub progress: Progress,
    pub termination: Termination,
    pub presolve: Presolve,
    pub separable: Separable,
    /// The start as given, while the first point is sought.
    pub given: Vec<f64>,
}

impl Parts {
    pub fn prepare(&mut self, form: &StandardForm, tolerance: f64) {
        self.state.prepare(form);
        self.newton.prepare(form);
        self.presolve.prepare(form);
        self.separable.forget();
        reset(&mut self.given, form.variable_count(), 0.0);
        self.progress = Progress::new(tolerance);
        self.termination.prepare(form, tolerance);
    }

    /// Step (2): whether the solve is over, or else what to do about it. `is_due` asks for a look
    /// whatever the errors are. The move to a solution, or along a fall without limit, is a step.
    pub fn examine(
        &mut self,
        nlp: &mut Nlp<'_>,
        monitor: &mut Monitor<'_>,
        step: &Step,
        is_due: bool,
    ) -> Result<Finding, Halt> {
        let situation = Situation {
            iteration: monitor.iterations,
            is_due: is_due || (self.progress.is_slow() && !monitor.is_paper()),
            lowest: monitor.best.lowest(),
            is_stuck: self.progress.is_stuck(),
            is_central: self.progress.is_central && nlp.is_anchored,
            heeds_errors: !monitor.is_paper(),
            may_step: monitor.may_step(),
            must_meet_linear_rows: monitor.must_meet_linear_rows(nlp),
        };
        let finding = self
            .termination
            .examine(nlp, &mut self.state, &mut self.newton, situation);
        // The paper's iterates are strictly inside the bounds, and the polish is no step of its algorithm.
        let is_step =
            matches!(finding, Ok(Finding::Solution { has_moved: true })) && !monitor.is_paper();
        if is_step || finding == Err(Halt::Unbounded) {
            monitor.iterations += usize::from(situation.may_step);
            // The solve is over, whatever the callback says.
            let _ = monitor.observe(nlp, &self.state, step);
        }
        finding
    }

    /// Makes the trial point the iterate's projection on the linear rows. If they leave no interior,
    /// the limits that they hold are pinned. Failing that it stops a little short, and the iteration
    /// closes the gaps together with the residuals.
    pub fn project_trial(&mut self, nlp: &mut Nlp<'_>, may_pin: bool) -> Result<Outcome, Halt> {
        let State { now, trial, .. } = &mut self.state;

        trial.x.copy_from_slice(&now.x);
        let outcome = self.presolve.project(
            nlp.structure,
            nlp.form,
            nlp.sizes,
            &mut self.newton.system,
            &mut trial.x,
        )?;
        if outcome == Outcome::NoInterior {
            if may_pin && self.presolve.pin(nlp.form, &nlp.sizes.variables, &trial.x) {
                return Err(Halt::Pinned);
            }
            trial
                .x
                .iter_mut()
                .zip(&now.x)
                .for_each(|(x, before)| *x += SHORT_OF_ROWS * (before - *x));
        }
        Ok(outcome)
    }

    /// Halts if the linear rows can be shown to conflict. It looks at the rows as written, and
    /// from the origin.
    pub fn look_for_conflict(&mut self, nlp: &Nlp<'_>) -> Result<(), Halt> {
        let mut written = crate::Structure::default();
        written.read(nlp.problem)?;
        if let Some(rays) = find_conflict(&written, self.newton.system.clock) {
            (self.presolve.rays, self.presolve.has_pinned) = (rays, false);
            return Err(Halt::Conflict);
        }
        Ok(())
    }

    /// Moves the iterate onto the linear rows, if the functions are defined there.
    pub fn project(&mut self, nlp: &mut Nlp<'_>) -> Result<Outcome, Halt> {
        let outcome = self.project_trial(nlp, false)?;
        let state = &mut self.state;
        if outcome != Outcome::Undecided && nlp.visit(&mut state.trial) {
            std::mem::swap(&mut state.now, &mut state.trial);
        } else {
            nlp.visit(&mut state.now);
        }
        state.measure(nlp);
        Ok(outcome)
    }
}
