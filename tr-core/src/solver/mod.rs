//! The entry points: one solve, or many with the same workspace.

mod verify;
mod warm;

use std::cell::Cell;
use std::ops::ControlFlow;
use std::time::Duration;

use self::verify::verify;
pub use self::warm::WarmStart;
use crate::clock::{Clock, Stopwatch};
use crate::halt::Halt;
use crate::interior::{Interior, Warm};
use crate::memory;
use crate::monitor::{Best, Monitor, Watch};
use crate::nlp::{Nlp, Storage};
use crate::paper::Paper;
use crate::parts::Parts;
use crate::presolve::{crossed_limits, explain_conflict};
use crate::report::{self, Ending};
use crate::start::{self, Margin, Needs};
use crate::{Curvature, Error, Iterate, Options, Problem, Residuals, Solution, Stats, Status};

/// A thread keeps the workspace of a problem with up to this many entries for its next solve.
const MOST_KEPT: usize = 10_000;

/// The share of a workspace that is taken after the linear system has been analysed.
const STILL_TO_COME: f64 = 0.6;

/// Where a solve begins.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub enum Start<'a> {
    /// At the start that the problem declares.
    #[default]
    Declared,
    /// At this point, which may be outside the bounds or infeasible.
    Point(&'a [f64]),
    /// At the last primal and dual solution, or at the last iterate of a solve that a limit or the
    /// callback cut short; at the declared start if there is none that fits.
    Warm,
}

/// A solver that keeps its analysis and workspace from solve to solve.
#[derive(Debug, Default)]
pub struct Solver(Box<Workspace>);

#[derive(Debug, Default)]
struct Workspace {
    options: Options,
    storage: Storage,
    parts: Parts,
    interior: Interior,
    paper: Paper,
    best: Best,
    solution: Solution,
    /// What the last solve left beside `solution`, if that can serve as a warm start.
    earlier: Option<Earlier>,
    iterations: usize,
    /// The bytes that the system has been found to give.
    granted: f64,
}

#[derive(Clone, Copy, Debug)]
enum Earlier {
    Solved,
    /// A limit or the callback cut it short, with μ as here for the objective as written.
    CutShort {
        barrier: f64,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Attempt {
    Solved,
    /// It is no error, whose message would take memory in a controller's loop.
    WarmStartFailed,
}

impl Solver {
    /// A solver with these options. It allocates during its first solve.
    #[must_use]
    pub fn new(options: &Options) -> Self {
        Self(Box::new(Workspace {
            options: options.clone(),
            ..Workspace::default()
        }))
    }

    /// Solves `problem`, which may have changed in any way since the last call.
    pub fn solve(
        &mut self,
        problem: &mut dyn Problem,
        start: Start<'_>,
    ) -> Result<&Solution, Error> {
        self.0.run(problem, start, None)
    }

    /// Like [`solve`](Self::solve), and shows each iterate to `watch`, which can stop the solve.
    pub fn solve_watched(
        &mut self,
        problem: &mut dyn Problem,
        start: Start<'_>,
        watch: &mut dyn FnMut(&Iterate<'_>) -> ControlFlow<()>,
    ) -> Result<&Solution, Error> {
        self.0.run(problem, start, Some(watch))
    }

    /// Replaces the time limit, by what is left of it once the problem has been made.
    #[doc(hidden)]
    pub fn set_time_limit(&mut self, limit: Duration) {
        self.0.options.time_limit = Some(limit);
    }
}

impl Workspace {
    /// What the last solve left, if it has these numbers of variables and rows.
    fn earlier_of(&self, visible: (usize, usize)) -> Option<Earlier> {
        let sizes = (self.solution.point.len(), self.solution.row_duals.len());
        self.earlier.filter(|_| sizes == visible)
    }

    fn run(
        &mut self,
        problem: &mut dyn Problem,
        start: Start<'_>,
        mut watch: Watch<'_>,
    ) -> Result<&Solution, Error> {
        self.options.check()?;
        let clock = Clock::start(self.options.time_limit);
        self.iterations = 0;
        let (system, evaluator) = (&mut self.parts.newton.system, &mut self.storage.evaluator);
        (system.factorisations, system.clock) = (0, clock);
        evaluator.reset_counts();
        evaluator.stopwatch = Stopwatch::new(self.options.profile);
        system.stopwatch = Stopwatch::new(self.options.profile);
        let earlier = self.read(problem, start)?;
        // A warm start must not lose a problem that a cold one solves.
        if self.attempt(problem, &mut watch, earlier, clock)? == Attempt::WarmStartFailed
            && !self.solves_from_warm_point(problem, &mut watch, clock)?
        {
            self.read(problem, Start::Declared)?;
            self.attempt(problem, &mut watch, None, clock)?;
        }
        Ok(&self.solution)
    }

    /// Begins again at the warm start's point, without its duals. That point nearly meets the curved
    /// rows, where the declared start may take long to find them.
    fn solves_from_warm_point(
        &mut self,
        problem: &mut dyn Problem,
        watch: &mut Watch<'_>,
        clock: Clock,
    ) -> Result<bool, Error> {
        if !self.storage.form.has_nonlinear_rows() {
            return Ok(false);
        }
        self.read(problem, Start::Warm)?;
        self.storage.sizes.forget_earlier();
        match self.attempt(problem, watch, None, clock) {
            Ok(_) => Ok(true),
            Err(error) => match error.status() {
                Status::Stalled | Status::Infeasible | Status::EvaluationFailed => Ok(false),
                _ => Err(error),
            },
        }
    }

    /// Reads and checks the problem, and sets the start. Returns what a warm one goes on from.
    fn read(
        &mut self,
        problem: &mut dyn Problem,
        start: Start<'_>,
    ) -> Result<Option<Earlier>, Error> {
        let structure = &mut self.storage.structure;
        structure.read(problem)?;
        self.options.check_against(structure, problem)?;
        crossed_limits(problem, structure)?;
        let (variables, rows) = (structure.visible_variables(), structure.visible_rows());
        let earlier = self.earlier_of((variables, rows));
        let earlier = earlier.filter(|_| matches!(start, Start::Warm));
        let structure = &mut self.storage.structure;
        if let Start::Point(point) = start {
            check_start(problem, point, variables)?;
            structure.start[..variables].copy_from_slice(point);
        }
        if earlier.is_some() {
            structure.start[..variables].copy_from_slice(&self.solution.point);
        } else {
            self.storage.sizes.forget_earlier();
        }
        Ok(earlier)
    }

    fn attempt(
        &mut self,
        problem: &mut dyn Problem,
        watch: &mut Watch<'_>,
        earlier: Option<Earlier>,
        clock: Clock,
    ) -> Result<Attempt, Error> {
        let is_warm = earlier.is_some();
        let mut outcome = self.check_means(clock).and_then(|()| {
            let structure = &mut self.storage.structure;
            self.parts.presolve.fix_variables(structure)
        });
        let (nlp, outcome) = loop {
            self.best.prepare();
            if let Err(halt) = outcome.and_then(|()| self.set_up(problem, is_warm)) {
                return Err(self.fail_without_iterate(problem, halt, clock));
            }
            let mut nlp = Nlp::new(problem, &mut self.storage, self.options.curvature);
            let watch = watch.as_mut().map(|watch| &mut **watch as _);
            let mut monitor =
                Monitor::new(&self.options, watch, &mut self.best, clock, self.iterations);
            let (parts, solution) = (&mut self.parts, &self.solution);
            let (margin, warm) = match earlier {
                None => (Margin::Cold, None),
                Some(Earlier::Solved) => (
                    Margin::Warm,
                    Some(Warm {
                        solution,
                        barrier: 0.0,
                    }),
                ),
                Some(Earlier::CutShort { barrier }) => {
                    (Margin::None, Some(Warm { solution, barrier }))
                }
            };
            let needs = Needs {
                margin,
                projects_fit: !is_warm && !self.options.is_paper(),
                on_linear_rows: monitor.must_meet_linear_rows(&nlp),
            };
            outcome = start::begin(&mut nlp, parts, needs).and_then(|()| {
                if self.options.is_paper() {
                    self.paper
                        .solve(&mut nlp, parts, &mut monitor, self.options.tolerance)
                } else {
                    self.interior.solve(&mut nlp, parts, &mut monitor, warm)
                }
            });
            self.iterations = monitor.iterations;
            if outcome != Err(Halt::Pinned) {
                break (nlp, outcome);
            }
            parts
                .presolve
                .rays
                .pins
                .iter()
                .for_each(|pin| pin.apply(&mut self.storage.structure));
            outcome = Ok(());
        };
        let parts = &mut self.parts;
        let outcome = verify(&nlp, parts, &self.best, outcome);
        nlp.sizes.remember(nlp.form);
        let mut ending = Ending { nlp, parts };
        let is_cut_short = matches!(
            outcome,
            Err(Halt::IterationLimit | Halt::TimeLimit | Halt::Interrupted)
        );
        if is_cut_short && !self.best.x.is_empty() {
            ending.write_iterate(&mut self.solution);
            let barrier = ending.parts.state.barrier / ending.nlp.weight.abs();
            self.earlier = Some(Earlier::CutShort { barrier });
        }
        let halt = match outcome {
            Ok(()) => {
                ending.write_iterate(&mut self.solution);
                let places = self.parts.termination.not_attained();
                let indices = places.map(|j| self.storage.form.variables[j] as usize);
                let (visible, names) = (self.solution.point.len(), &mut self.solution.not_attained);
                names.extend(indices.filter(|&j| j < visible));
                names.sort_unstable();
                names.dedup();
                self.solution.stats = self.stats(self.parts.state.residuals(), clock);
                self.earlier = Some(Earlier::Solved);
                return Ok(Attempt::Solved);
            }
            Err(Halt::Refused(error)) => return Err(error),
            Err(halt) if is_warm && !is_cut_short && halt != Halt::Unbounded => {
                return Ok(Attempt::WarmStartFailed);
            }
            Err(halt) => halt,
        };
        let mut best = ending.best(&mut self.best, &halt);
        best.stats.iterations = self.iterations;
        let error = match halt {
            Halt::Conflict => self.conflict(problem, clock),
            _ => ending.error(&halt, &best, self.interior.is_trial_undefined()),
        };
        best.stats = self.stats(best.stats.residuals, clock);
        Err(error.with_best(best))
    }

    /// Ends a large solve that is short of time or memory before it begins.
    fn check_means(&self, clock: Clock) -> Result<(), Halt> {
        let structure = &self.storage.structure;
        if clock.forbids_pass(structure.size()) {
            return Err(Halt::TimeLimit);
        }
        Ok(memory::require(self.unclaimed(), "to be solved")?)
    }

    /// The bytes of a workspace that is larger than any so far, or else zero.
    fn unclaimed(&self) -> f64 {
        let structure = &self.storage.structure;
        let bytes = (structure.size() > MOST_KEPT).then(|| structure.workspace());
        bytes.filter(|&bytes| bytes > self.granted).unwrap_or(0.0)
    }

    /// Presolves, builds the standard form, and sizes every part for it.
    fn set_up(&mut self, problem: &mut dyn Problem, is_warm: bool) -> Result<(), Halt> {
        let (bytes, clock) = (self.unclaimed(), self.parts.newton.system.clock);
        let Storage {
            structure,
            form,
            sizes,
            ..
        } = &mut self.storage;
        structure.complete_start(problem, is_warm.then_some(&self.solution.hidden.point));
        let check_time = || match clock.forbids_pass(structure.size()) {
            true => Err(Halt::TimeLimit),
            false => Ok(()),
        };
        check_time()?;
        form.build(structure);
        check_time()?;
        form.note_noise(|row| self.parts.presolve.rays.noise.of(row));
        if !structure.has_hessian
            || matches!(self.options.curvature, Curvature::Bfgs | Curvature::Sr1)
        {
            form.use_dense_hessian()?;
        }
        let system = &mut self.parts.newton.system;
        system.prepare(&form.matrices, self.options.back_end)?;
        if form.is_solved_once {
            system.forget_pattern();
        }
        check_time()?;
        // The factor may have taken what was there.
        memory::require(STILL_TO_COME * bytes, "beside its factor")?;
        self.granted = self.granted.max(bytes);
        system.prefer_fixed_order(&form.matrices, |j| form.is_bounded(j));
        sizes.prepare(form);
        self.parts.prepare(form, self.options.tolerance);
        self.interior.prepare(form);
        Ok(())
    }

    fn stats(&self, residuals: Residuals, clock: Clock) -> Stats {
        let (evaluator, system) = (&self.storage.evaluator, &self.parts.newton.system);
        Stats {
            iterations: self.iterations,
            objective_evaluations: evaluator.value_calls,
            gradient_evaluations: evaluator.gradient_calls,
            hessian_evaluations: evaluator.hessian_calls,
            factorisations: system.factorisations,
            residuals,
            time: clock.elapsed(),
            evaluation_time: evaluator.stopwatch.total,
            factorisation_time: system.stopwatch.total,
            ..Stats::default()
        }
    }

    fn conflict(&mut self, problem: &dyn Problem, clock: Clock) -> Error {
        // The presolve closed the bounds that it fixed, and the message is about the open ones.
        let structure = &mut self.storage.structure;
        let read = structure.read(problem);
        read.err().unwrap_or_else(|| {
            explain_conflict(problem, structure, &self.parts.presolve.rays, clock)
        })
    }

    /// The error when the solve ended before it had a first point. It holds the start.
    fn fail_without_iterate(
        &mut self,
        problem: &mut dyn Problem,
        halt: Halt,
        clock: Clock,
    ) -> Error {
        if let Halt::Refused(error) = halt {
            return error;
        }
        let mut best = report::at_start(problem, &self.storage.structure);
        let error = match halt {
            Halt::Conflict => self.conflict(problem, clock),
            _ => report::out_of_time(&best),
        };
        best.stats = self.stats(best.stats.residuals, clock);
        error.with_best(best)
    }
}

fn check_start(problem: &dyn Problem, point: &[f64], variables: usize) -> Result<(), Error> {
    if point.len() != variables {
        let given = point.len();
        return Err(Error::invalid_model(format!(
            "the start has {given} values, but there are {variables} variables"
        )));
    }
    match point.iter().position(|value| !value.is_finite()) {
        Some(j) => Err(Error::invalid_data(
            &problem.variable_name(j),
            &[],
            "has a start that is not finite",
        )),
        None => Ok(()),
    }
}

/// The error of a solve whose time ran out before the problem was ready. It holds the start.
#[doc(hidden)]
pub fn give_up(problem: &mut dyn Problem, clock: Clock) -> Error {
    let mut workspace = Box::<Workspace>::default();
    match workspace.read(problem, Start::Declared) {
        Ok(_) => workspace.fail_without_iterate(problem, Halt::TimeLimit, clock),
        Err(error) => error,
    }
}

/// Solves `problem` once, from its declared start.
pub fn solve(problem: &mut dyn Problem, options: &Options) -> Result<Solution, Error> {
    thread_local! {
        /// The workspace of the last small solve. Making one takes as long as several iterations.
        static SPARE: Cell<Option<Box<Workspace>>> = const { Cell::new(None) };
    }

    let mut solver = SPARE
        .try_with(Cell::take)
        .ok()
        .flatten()
        .unwrap_or_default();
    (solver.options, solver.earlier) = (options.clone(), None);
    solver.storage.form.is_solved_once = true;
    solver.run(problem, Start::Declared, None)?;
    let solution = std::mem::take(&mut solver.solution);
    if solver.storage.structure.size() <= MOST_KEPT && solver.parts.newton.system.is_small() {
        // A thread that is ending has no use for it.
        let _ = SPARE.try_with(|spare| spare.set(Some(solver)));
    }
    Ok(solution)
}
