//! The radius of the trust region. It first cuts the step at hand, which costs no factorisation;
//! only when little of that is left does the subproblem give another.

use super::{Fit, Newton, Step, Subproblem};
use crate::halt::Halt;
use crate::linear_algebra::vector::{dot, larger, reset, smaller, weighted_dot};
use crate::nlp::{Goal, Nlp, StandardForm};
use crate::state::{NEARLY_FEASIBLE, State};

/// The least part that the radius may leave: of Newton's step, of a shifted step, and of a
/// Gauss-Newton step, whose direction is worth little once it is cut.
const LEAST_PART: f64 = 0.03;
const LEAST_SHIFTED_PART: f64 = 0.2;
const LEAST_GAUSS_NEWTON_PART: f64 = 0.5;

/// A fit begins with this share of the usual radius, so that no step takes a parameter to zero.
const FIT_SHARE: f64 = 0.3;

/// The most by which the radius grows to let a step through: one towards the rows before the first
/// rejection, and one on a quadratic program.
const GROWTH_TO_ROWS: f64 = 1e3;
const GROWTH_IF_EXACT: f64 = 1e12;

/// A step of so many first radii is far.
const FAR: f64 = 3.0;

/// The radius over the length of a first rejected step, and of a later one.
const SHRINK: [f64; 2] = [0.35, 0.25];

/// The paper's η₁ and η₂: ratios under which the radius shrinks, and over which it grows.
const POOR: f64 = 0.1;
const GOOD: f64 = 0.75;

/// A shifted step is blocked if the bounds leave less than this part of it.
const BLOCKED: f64 = 0.1;
/// Below this radius a step changes nothing.
const LEAST_RADIUS: f64 = 1e-17;

/// The range of the share of the way to a bound that a step may go.
const BOUNDARY_SHARES: [f64; 2] = [0.99, 1.0 - 1e-8];

/// The share of a gap that a step leaves at least, under curved rows and while μ stays as it is.
const CENTRAL_MARGIN: f64 = 3e-3;

/// Each closer fit would cost a factorisation, and the radius is only a guess.
const LOOSE: Fit = Fit {
    shortest: 0.1,
    longest: 1.3,
    loss: 0.3,
};

/// The part of the step at hand that the bounds allow, and the least part that will do.
#[derive(Clone, Copy, Debug)]
struct Cut {
    inside: f64,
    least: f64,
}

#[derive(Debug, Default)]
pub(crate) struct Region {
    pub step: Step,
    radius: f64,
    subproblem: Subproblem,
    clipped: Vec<f64>,
    cut: Option<Cut>,
    was_shrunk: bool,
    /// Whether no step has been rejected yet, so that the radius is a mere guess.
    is_fresh: bool,
}

/// Allows each variable a move of about its size.
fn first_radius(form: &StandardForm) -> f64 {
    (form.variable_count().max(1) as f64).sqrt()
}

impl Region {
    pub fn prepare(&mut self, form: &StandardForm) {
        let mut direction = std::mem::take(&mut self.step.direction);
        reset(&mut direction, form.step_length(), 0.0);
        self.step = Step {
            direction,
            ..Step::default()
        };
        self.subproblem.prepare(form);
        if form.rows.is_empty() {
            form.set_aside(&mut self.clipped, form.variable_count());
        }
        self.restart(form);
    }

    pub fn restart(&mut self, form: &StandardForm) {
        self.radius = first_radius(form);
        self.is_fresh = true;
        (self.step.radius, self.cut, self.was_shrunk) = (self.radius, None, false);
    }

    /// The same, at the beginning of a run.
    pub fn begin(&mut self, nlp: &Nlp<'_>) {
        self.restart(nlp.form);
        if nlp.is_gauss_newton() && nlp.goal == Goal::Objective {
            self.radius *= FIT_SHARE;
        }
    }

    pub fn expects_indefinite(&self) -> bool {
        self.subproblem.expects_indefinite()
    }

    /// The way to the rows is as long as it is, and only a rejection says that it is too long.
    fn is_open(&self, state: &State) -> bool {
        self.is_fresh && state.errors.feasibility > NEARLY_FEASIBLE
    }

    /// Whether the step was let through to where the sizes say nothing of the rows. A norm bends one
    /// way only, so no step lands on it by chance.
    pub fn is_far(&self, nlp: &Nlp<'_>, state: &State) -> bool {
        self.is_open(state)
            && !nlp.nonlinear_constraints().is_empty()
            && !nlp.is_anchored
            && self.step.fraction * self.step.length > FAR * first_radius(nlp.form)
    }

    /// Takes back what was let through.
    pub fn close(&mut self, form: &StandardForm) {
        self.radius = smaller(self.radius, first_radius(form));
    }

    pub fn radius(&self) -> f64 {
        self.radius
    }

    /// The share of the way to a bound that a step may go. It tends to one as μ falls.
    pub fn boundary_share(state: &State) -> f64 {
        (1.0 - state.barrier / state.scale.unit).clamp(BOUNDARY_SHARES[0], BOUNDARY_SHARES[1])
    }

    /// Says that the step at hand no longer belongs to the iterate or to the right-hand side.
    pub fn forget(&mut self) {
        self.cut = None;
    }

    /// Finds the step for the radius at hand, and says whether there is one.
    pub fn compute(
        &mut self,
        nlp: &Nlp<'_>,
        state: &State,
        newton: &mut Newton,
    ) -> Result<bool, Halt> {
        let least_part = |usual: f64| {
            if nlp.is_gauss_newton() {
                LEAST_GAUSS_NEWTON_PART
            } else {
                usual
            }
        };
        if self.cut.is_none()
            && newton.shift() == Some(0.0)
            && self.step.solve(nlp, state, newton)?
        {
            let inside = Self::part_inside(nlp, state, &self.step.direction);
            self.cut = Some(Cut {
                inside,
                least: least_part(LEAST_PART) * inside,
            });
            // An exact model can be trusted at any distance.
            if nlp.is_quadratic() && !self.was_shrunk {
                self.let_through(inside, GROWTH_IF_EXACT);
            }
        }
        let is_open = self.is_open(state);
        if let Some(cut) = self.cut.filter(|_| is_open) {
            self.let_through(cut.inside, GROWTH_TO_ROWS);
        }
        self.step.radius = self.radius;
        if self
            .cut
            .is_none_or(|cut| self.radius < cut.least * self.step.length)
        {
            self.step.is_solution &= self.cut.is_some() && !newton.is_corrected;
            if newton.is_corrected {
                newton.aim_at_barrier(nlp, state);
            }
            if !self
                .subproblem
                .solve(nlp, state, newton, LOOSE, &mut self.step)?
            {
                return Ok(false);
            }
            let inside = Self::part_inside(nlp, state, &self.step.direction);
            if is_open {
                self.let_through(inside, GROWTH_TO_ROWS);
            }
            let allowed = smaller(inside, self.radius / self.step.length);
            self.cut = Some(Cut {
                inside,
                least: least_part(LEAST_SHIFTED_PART) * allowed,
            });
        }
        let inside = self.cut.map_or(1.0, |cut| cut.inside);
        let reach = if self.step.shift > 0.0 && !self.was_shrunk {
            LOOSE.longest
        } else {
            1.0
        };
        self.step.fraction = smaller(inside, reach * self.radius / self.step.length);
        Ok(true)
    }

    /// The part of `step` that the bounds allow. A gap left far under its central value makes the
    /// next step's dual leap, and with it the curvature of the rows. So under curved rows the margin
    /// follows the fall of the products, as in Mehrotra (1992).
    pub fn part_inside(nlp: &Nlp<'_>, state: &State, step: &[f64]) -> f64 {
        let mut share = Self::boundary_share(state);
        if !nlp.nonlinear_constraints().is_empty() {
            let fall = smaller(1.0, state.barrier / state.errors.mean_product);
            share = smaller(share, 1.0 - CENTRAL_MARGIN * fall);
        }
        smaller(1.0, share * nlp.form.room_along(&state.now.x, step))
    }

    /// Widens the region to hold this part of the step, by a factor of `most` at most.
    fn let_through(&mut self, part: f64, most: f64) {
        self.radius = larger(
            self.radius,
            smaller(part * self.step.length, most * self.radius),
        );
    }

    /// Shrinks the region, and says whether it is still large enough to step in.
    pub fn reject(&mut self) -> bool {
        let taken = self.step.fraction * self.step.length;
        self.radius = SHRINK[usize::from(self.was_shrunk)] * taken;
        (self.was_shrunk, self.is_fresh) = (true, false);
        self.radius > LEAST_RADIUS
    }

    /// Without rows, each variable can stop short of its own bound and let the others go on. Does so
    /// if the model gains by it.
    pub fn clip(&mut self, nlp: &Nlp<'_>, state: &State, newton: &Newton) {
        let (step, clipped) = (&mut self.step, &mut self.clipped);
        let whole = smaller(1.0, self.radius / step.length);
        if step.fraction >= 0.9 * whole {
            return;
        }
        clipped.clear();
        clipped.extend(step.direction.iter().map(|step| whole * step));
        nlp.form
            .clip_step(&state.now.x, BOUNDARY_SHARES[0], clipped);
        let curvature =
            nlp.form.matrices.curvature(clipped) + weighted_dot(&state.sigma, clipped, clipped);
        let before = step.fraction
            * (dot(&newton.right, &step.direction) - 0.5 * step.fraction * step.curvature);
        if dot(&newton.right, clipped) - 0.5 * curvature > before {
            step.direction.copy_from_slice(clipped);
            step.is_solution = false;
            (step.length, step.curvature, step.fraction) = (
                weighted_dot(&state.metric, clipped, clipped).sqrt(),
                curvature,
                1.0,
            );
            self.cut = Some(Cut {
                inside: 1.0,
                least: LEAST_SHIFTED_PART,
            });
        }
    }

    pub fn set_radius(&mut self, radius: f64) {
        self.radius = radius;
    }

    /// Sets the next radius by the actual reduction over the predicted one.
    #[inline]
    pub fn accept(&mut self, nlp: &Nlp<'_>, ratio: f64) {
        let (radius, taken) = (self.radius, self.step.fraction * self.step.length);
        self.radius = match ratio {
            ..=POOR => 0.5 * larger(taken, 0.1 * radius),
            GOOD.. if (ratio - 1.0).abs() < 0.02 && !self.was_shrunk => {
                larger(radius, 10.0 * taken)
            }
            GOOD.. => larger(radius, 2.0 * taken),
            _ => radius,
        };
        self.subproblem.note_step(&self.step);
        if self.step.shift > 0.0 && !nlp.nonlinear_constraints().is_empty() {
            // Such a step is mostly cut by the bounds, which says nothing against the radius.
            if ratio >= GOOD && !self.was_shrunk {
                self.radius = larger(self.radius, 2.0 * smaller(radius, self.step.length));
            }
        } else if self.step.shift > 0.0 && self.cut.is_some_and(|cut| cut.inside < BLOCKED) {
            // In a smaller region, the scaling turns the next step away from the bounds.
            self.radius = smaller(self.radius, larger(5.0 * taken, 0.2 * self.radius));
        }
        (self.cut, self.was_shrunk) = (None, false);
    }
}
