//! The loop.

use super::barrier::Barrier;
use super::restoration::{Restoration, resume};
use super::watchdog::Watchdog;
use super::{duals, start, unbounded};
use crate::Solution;
use crate::globalisation::Search;
use crate::halt::Halt;
use crate::monitor::Monitor;
use crate::nlp::{Nlp, StandardForm};
use crate::parts::Parts;
use crate::step::Region;
use crate::termination::Finding;

#[derive(Debug, Default)]
pub(crate) struct Interior {
    pub(super) restoration: Restoration,
    barrier: Barrier,
    region: Region,
    search: Search,
    watchdog: Watchdog,
}

/// How a run of the loop ends, short of a halt.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum End {
    Solved,
    /// The violation has fallen far enough for the objective to take over again.
    Restored,
    /// No step is progress.
    Stuck,
}

impl Interior {
    pub fn prepare(&mut self, form: &StandardForm) {
        self.barrier.prepare(form);
        self.region.prepare(form);
        self.search.prepare(form);
        self.watchdog.prepare(form);
        self.restoration.prepare(form);
    }

    pub fn is_trial_undefined(&self) -> bool {
        self.search.is_trial_undefined
    }

    /// Solves from the point in `parts`. `warm` gives multipliers to start from.
    pub fn solve(
        &mut self,
        nlp: &mut Nlp<'_>,
        parts: &mut Parts,
        monitor: &mut Monitor<'_>,
        warm: Option<&Solution>,
    ) -> Result<(), Halt> {
        start::choose_duals(nlp, parts, warm, monitor.must_meet_linear_rows(nlp))?;
        self.restoration.note_start(&parts.state);
        match self.persist(nlp, parts, monitor) {
            Err(halt @ (Halt::LocallyInfeasible | Halt::Stalled))
                if !monitor.best.is_feasible() && nlp.form.has_nonlinear_rows() =>
            {
                self.seek_rows_first(nlp, parts, monitor, halt)
            }
            outcome => outcome,
        }
    }

    /// Minimises the objective, and turns to the rows whenever that is stuck.
    pub(super) fn persist(
        &mut self,
        nlp: &mut Nlp<'_>,
        parts: &mut Parts,
        monitor: &mut Monitor<'_>,
    ) -> Result<(), Halt> {
        while self.minimise(nlp, parts, monitor)? == End::Stuck {
            self.restore(nlp, parts, monitor)?;
        }
        Ok(())
    }

    /// Minimises the goal at hand: the objective, or the violation of the rows.
    pub(super) fn minimise(
        &mut self,
        nlp: &mut Nlp<'_>,
        parts: &mut Parts,
        monitor: &mut Monitor<'_>,
    ) -> Result<End, Halt> {
        self.restart(nlp, parts, monitor);
        loop {
            parts.state.measure(nlp);
            monitor.observe(nlp, &parts.state, &self.region.step)?;
            if self.restoration.is_done(&parts.state, monitor.iterations) {
                return Ok(End::Restored);
            }
            let finding = parts.examine(nlp, monitor)?;
            if finding == Finding::Solution {
                return Ok(End::Solved);
            }
            monitor.check_limits(nlp)?;
            let is_stuck = monitor.is_stuck();
            if finding == Finding::OtherScale {
                start::weigh_again(nlp, parts, monitor)?;
                self.restart(nlp, parts, monitor);
            } else if finding == Finding::LowerPoint {
                self.region.restart(nlp.form);
                self.jump(nlp, parts, monitor);
            } else if !nlp.nonlinear_constraints().is_empty()
                && monitor.doubts_multipliers(&parts.state, &self.region.step)
            {
                resume(nlp, parts, parts.state.barrier, 0.0)?;
                self.restart(nlp, parts, monitor);
            } else if self
                .watchdog
                .moves(nlp, &mut parts.state, &mut self.region, is_stuck)
            {
                self.jump(nlp, parts, monitor);
            } else {
                if monitor.doubts_linear_rows() {
                    parts.look_for_conflict(nlp)?;
                }
                unbounded::check(nlp, parts, monitor, &self.region.step, is_stuck)?;
                if is_stuck {
                    return Ok(End::Stuck);
                }
                self.factorise(nlp, parts)?;
                self.update_barrier(nlp, parts, monitor);
                self.step(nlp, parts, monitor)?;
            }
        }
    }

    fn restart(&mut self, nlp: &Nlp<'_>, parts: &mut Parts, monitor: &mut Monitor<'_>) {
        self.barrier.restart();
        self.watchdog.restart();
        self.region.begin(nlp);
        self.search.restart(nlp, &parts.state);
        monitor.forget_progress();
        parts.newton.forget();
        parts.newton.row_targets.fill(0.0);
    }

    /// Factorises without the region's shift. An indefinite Hessian of a sum of squares gives way
    /// to the Gauss-Newton matrix.
    fn factorise(&mut self, nlp: &mut Nlp<'_>, parts: &mut Parts) -> Result<(), Halt> {
        let Parts { state, newton, .. } = parts;
        self.region.forget();
        if !state.is_saddle
            && (self.region.expects_indefinite() || !newton.factorise(nlp, state, 0.0)?)
            && nlp.may_fall_back_on_gauss_newton(&state.now, self.search.gain)
        {
            nlp.begin_model(&state.now, &state.row_duals, true);
            newton.factorise(nlp, state, 0.0)?;
        }
        if newton.is_convex && newton.shift().is_some() && self.barrier.recentre(nlp, state, newton)
        {
            state.measure_errors(nlp);
            newton.forget();
            newton.factorise(nlp, state, 0.0)?;
        }
        Ok(())
    }

    fn update_barrier(&mut self, nlp: &Nlp<'_>, parts: &mut Parts, monitor: &Monitor<'_>) {
        let Parts {
            state,
            newton,
            termination,
            ..
        } = parts;
        // A whole Newton step that gains less than μ ends near the barrier problem's solution.
        let is_centred = self.region.step.is_newtons()
            && self.search.gain.abs() <= state.barrier
            && !monitor.is_violated();
        let floor = termination.barrier_floor(nlp, state);
        self.barrier.update(
            nlp,
            state,
            newton,
            self.region.radius(),
            floor,
            monitor.is_idle() || is_centred,
        );
    }

    /// Steps (3) to (7). After a search in vain, the next begins with a fresh radius and matrix.
    fn step(
        &mut self,
        nlp: &mut Nlp<'_>,
        parts: &mut Parts,
        monitor: &mut Monitor<'_>,
    ) -> Result<(), Halt> {
        let Parts { state, newton, .. } = parts;
        let has_step = self
            .search
            .find_step(nlp, state, newton, &mut self.region)?;
        if has_step {
            duals::advance(nlp, state, newton, &self.region.step);
            self.advance(nlp, parts, monitor);
        } else {
            monitor.note_failure();
            self.region.restart(nlp.form);
            nlp.begin_model(&state.now, &state.row_duals, false);
            newton.forget();
        }
        Ok(())
    }

    /// Moves to a trial point that no search has judged.
    fn jump(&mut self, nlp: &mut Nlp<'_>, parts: &mut Parts, monitor: &mut Monitor<'_>) {
        self.search.forget();
        self.advance(nlp, parts, monitor);
    }

    /// Steps (6) and (7): moves to the trial point, and updates the model there.
    fn advance(&mut self, nlp: &mut Nlp<'_>, parts: &mut Parts, monitor: &mut Monitor<'_>) {
        let (state, step) = (&mut parts.state, &self.region.step);
        state.move_to_trial();
        monitor.note_step(state, step, self.search.gain);
        let gauss_newton = nlp.prefers_gauss_newton(&state.trial, &state.now, step.is_newtons());
        nlp.update_model(&state.trial, &state.now, &state.row_duals, gauss_newton);
        parts.newton.forget();
        parts.newton.system.relax();
    }
}
