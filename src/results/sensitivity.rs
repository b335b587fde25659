//! Derivatives of a solution with respect to parameters, and the covariance of a fit.

use std::fmt;
use std::marker::PhantomData;
use std::ops::Deref;
use std::sync::Arc;

use nalgebra::DMatrix;
use tr_core::{Error, Response, SensitivityError};

use super::derived::Source;
use super::names::{Group, Reader};
use super::{Names, Outcome, Parameter};
use crate::ModelProblem;
use crate::evaluate::Squares;
use crate::limits::MOST_ENTRIES;
use crate::problem::{Bounds, Purpose};
use crate::text::Role;

/// The optimality conditions at a solution, factorised.
pub(super) struct Conditions {
    outcome: Arc<Outcome>,
    problem: ModelProblem,
    /// The solution with the variables of its epigraphs.
    whole: tr_core::Solution,
    pub core: tr_core::Sensitivity,
    pub free_directions: usize,
}

impl Conditions {
    pub fn new(outcome: &Outcome, is_linearised: bool) -> Result<Self, SensitivityError> {
        let (graph, whole) = (&outcome.graph, outcome.raw.with_hidden_shown());
        let mut problem = match whole.point().len() > graph.variables {
            true => ModelProblem::new(graph, &outcome.parameters, Purpose::Solve)?,
            false => ModelProblem::of_graph(graph, &outcome.parameters, Purpose::Solve)?,
        };
        if whole.point().len() != problem.evaluator.graph.variables {
            let fault = "the solution belongs to a model with other parameters";
            return Err(Error::invalid_model(fault).into());
        }
        problem.is_linearised = is_linearised;
        let hidden_directions = problem.show_hidden(&whole);
        let core = tr_core::Sensitivity::new(&mut problem, &whole)?;
        Ok(Self {
            free_directions: core.free_directions().saturating_sub(hidden_directions),
            core,
            whole,
            outcome: Arc::new(outcome.clone()),
            problem,
        })
    }

    fn respond(
        &mut self,
        bounds: &Bounds,
        Parameter(node): Parameter,
    ) -> Result<Response, SensitivityError> {
        let graph = &self.outcome.graph;
        if !(graph.variables..graph.leaves).contains(&node) {
            return Err(Error::invalid_model("that parameter belongs to another model").into());
        }
        let node = node + self.whole.point().len() - graph.variables;
        let change = self.problem.perturbation(bounds, &self.whole, node);
        let mut response = self.core.respond(&change)?;
        response.point.truncate(graph.variables);
        Ok(response)
    }
}

/// The derivatives of one solution with respect to the parameters, each for the price of one solve
/// with a factorisation that is kept.
///
/// ```
/// let m = tr_model::model! { param a = 3; min (x - a^2)^2 + a };
/// let change = m.solve()?.sensitivity()?.to(|p| p.a)?;
/// assert!((change.x - 6.0).abs() < 1e-6);
/// assert!((change.objective() - 1.0).abs() < 1e-6);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Sensitivity<M: Names> {
    conditions: Conditions,
    bounds: Bounds,
    parameters: M::Parameters,
}

impl<M: Names> Sensitivity<M> {
    pub(super) fn new(outcome: &Outcome) -> Result<Self, SensitivityError> {
        let mut conditions = Conditions::new(outcome, false)?;
        Ok(Self {
            bounds: Bounds::new(&mut conditions.problem.evaluator),
            conditions,
            parameters: Reader::new(&outcome.graph, Group::Symbols(Role::Parameter), &[]).read(),
        })
    }

    /// The derivative with respect to the parameter that `pick` names, as in `|p| p.gamma` or
    /// `|p| p.price[2]`.
    pub fn to(
        &mut self,
        pick: impl FnOnce(&M::Parameters) -> Parameter,
    ) -> Result<Derivative<M>, SensitivityError> {
        let (conditions, parameter) = (&mut self.conditions, pick(&self.parameters));
        let response = conditions.respond(&self.bounds, parameter)?;
        let change = Arc::new(Move {
            outcome: Arc::clone(&conditions.outcome),
            parameter,
            response,
        });
        let source = Source::Derivatives(Arc::clone(&change));
        let reader = change.outcome.by_variable(&change.response.point);
        Ok(Derivative {
            variables: reader.leading_to(&source).read(),
            change,
        })
    }
}

impl<M: Names> fmt::Debug for Sensitivity<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sensitivity").finish_non_exhaustive()
    }
}

/// The derivative of a solution with respect to one parameter, with a field for each variable.
pub struct Derivative<M: Names> {
    variables: M::Variables,
    change: Arc<Move>,
}

/// A [`Derivative`], whatever the model's type.
#[derive(Debug)]
pub(super) struct Move {
    outcome: Arc<Outcome>,
    parameter: Parameter,
    response: Response,
}

impl Move {
    pub fn lets(&self) -> Vec<f64> {
        let point = &self.response.point;
        self.outcome.evaluator().tangents_of_lets(|leaves| {
            leaves[..point.len()].copy_from_slice(point);
            leaves[self.parameter.0] = 1.0;
        })
    }
}

impl<M: Names> Derivative<M> {
    /// The derivative of the optimal objective.
    #[must_use]
    pub fn objective(&self) -> f64 {
        self.change.response.objective
    }

    /// The derivatives of the variables in the order declared.
    #[must_use]
    pub fn point(&self) -> &[f64] {
        &self.change.response.point
    }

    /// A field for each `let`, with its derivative through the variables and the parameter.
    #[must_use]
    pub fn lets(&self) -> M::Lets {
        self.change.outcome.by_let(&self.change.lets()).read()
    }

    /// A field for each named constraint, with the derivative of its dual. That is NaN where the
    /// dual is not unique, because the active constraints depend on each other.
    #[must_use]
    pub fn duals(&self) -> M::Constraints {
        let (outcome, response) = (&self.change.outcome, &self.change.response);
        let changes = outcome.by_row(&response.row_duals, &response.bound_duals);
        outcome.read_by_row(changes, |reader| reader.read())
    }
}

impl<M: Names> Deref for Derivative<M> {
    type Target = M::Variables;

    fn deref(&self) -> &M::Variables {
        &self.variables
    }
}

impl<M: Names> fmt::Debug for Derivative<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Derivative")
            .field("objective", &self.objective())
            .field("variables", &self.variables)
            .finish()
    }
}

/// What the objective of a fit is, which decides how its Hessian H gives a covariance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scaling {
    /// A sum S of squared residuals, or any positive multiple of it, whose variance is unknown.
    /// The covariance is 2σ²H⁻¹, where σ² = S/(observations − free directions).
    LeastSquares {
        /// The number of residuals.
        observations: usize,
    },
    /// A sum of squared residuals, each divided by its known variance: 2H⁻¹.
    ChiSquared,
    /// A log-likelihood that is maximised, or its negative minimised: H⁻¹ of the negative.
    Likelihood,
    /// A sum S of squared residuals, weighted or not, whose variance is unknown. The covariance is
    /// σ²(JᵀWJ)⁻¹, from the Jacobian J of the residuals alone, as in NIST's certified values.
    /// σ² = S/(observations − free directions), and each square whose weight is not zero is an
    /// observation. Under a loss such as `huber`, a square is also weighted by the loss's slope.
    Residuals,
}

/// The covariance of the variables of a fit.
///
/// ```
/// use tr_model::{Scaling, model};
///
/// let y = [1.0, 2.0, 6.0];
/// let s = model! { var mean; min sum((mean - y[i])^2 for i in 0..3) }.solve()?;
/// let covariance = s.covariance(Scaling::LeastSquares { observations: 3 })?;
/// assert!((covariance.standard_errors().mean - (7.0f64 / 3.0).sqrt()).abs() < 1e-8);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Covariance<M: Names> {
    fit: Arc<Fit>,
    names: PhantomData<fn() -> M>,
}

#[derive(Debug)]
pub(super) struct Fit {
    outcome: Outcome,
    matrix: DMatrix<f64>,
}

impl Fit {
    /// The root of gᵀCg for each `let` with the gradient g, a column of C at a time.
    pub fn errors_of_lets(&self) -> Vec<f64> {
        let mut evaluator = self.outcome.evaluator();
        let mut variances = vec![0.0; self.outcome.graph.lets.len()];
        for (j, column) in self.matrix.column_iter().enumerate() {
            if column[j] == 0.0 {
                continue;
            }
            let slopes = evaluator.tangents_of_lets(|leaves| leaves[j] = 1.0);
            let shared = evaluator.tangents_of_lets(|leaves| {
                leaves[..column.len()].copy_from_slice(column.as_slice());
            });
            for (variance, (slope, shared)) in variances.iter_mut().zip(slopes.iter().zip(shared)) {
                *variance += slope * shared;
            }
        }
        // Rounding may leave less than zero, and a `let` without a derivative stays NaN.
        let root = |variance: f64| if variance < 0.0 { 0.0 } else { variance.sqrt() };
        variances.into_iter().map(root).collect()
    }
}

impl<M: Names> Covariance<M> {
    pub(super) fn new(outcome: &Outcome, scaling: Scaling) -> Result<Self, SensitivityError> {
        let fit = Fit {
            matrix: covariance(outcome, scaling)?,
            outcome: outcome.clone(),
        };
        Ok(Self {
            fit: Arc::new(fit),
            names: PhantomData,
        })
    }

    /// The matrix, in the order of [`Solution::point`](crate::Solution::point).
    #[must_use]
    pub fn matrix(&self) -> &DMatrix<f64> {
        &self.fit.matrix
    }

    /// A field for each variable, with the root of its variance; zero if a bound holds it.
    ///
    /// If the model has `let`s, the result has a method `lets()`, with a field for the standard
    /// error of each by the delta method.
    #[must_use]
    pub fn standard_errors(&self) -> M::Variables {
        let errors = roots_of_diagonal(self.matrix());
        let source = Source::StandardErrors(Arc::clone(&self.fit));
        self.fit
            .outcome
            .by_variable(&errors)
            .leading_to(&source)
            .read()
    }
}

impl<M: Names> fmt::Debug for Covariance<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Covariance")
            .field("standard_errors", &self.standard_errors())
            .finish_non_exhaustive()
    }
}

fn roots_of_diagonal(matrix: &DMatrix<f64>) -> Vec<f64> {
    (0..matrix.nrows())
        .map(|j| matrix[(j, j)].max(0.0).sqrt())
        .collect()
}

/// The number of observations, and the weighted sum of their squared residuals.
fn residuals(outcome: &Outcome) -> Result<(usize, f64), Error> {
    Squares::find(&outcome.graph)
        .and_then(|squares| squares.residuals(&mut outcome.evaluator()))
        .ok_or_else(|| {
            Error::invalid_model(
                "`Scaling::Residuals` needs an objective that is a sum of squares with positive \
                 weights; write each as `r^2`, or choose another scaling",
            )
        })
}

/// The same, if the scaling takes the variance from them.
pub(super) fn squares(outcome: &Outcome, scaling: Scaling) -> Result<Option<(usize, f64)>, Error> {
    Ok(match scaling {
        Scaling::LeastSquares { observations } => {
            Some((observations, outcome.raw.objective().abs()))
        }
        Scaling::Residuals => Some(residuals(outcome)?),
        Scaling::ChiSquared | Scaling::Likelihood => None,
    })
}

fn covariance(outcome: &Outcome, scaling: Scaling) -> Result<DMatrix<f64>, SensitivityError> {
    let n = outcome.graph.variables;
    if n.saturating_mul(n) > MOST_ENTRIES {
        let message =
            format!("a covariance of {n}×{n} is past the limit of {MOST_ENTRIES} entries");
        return Err(Error::invalid_model(message).into());
    }
    let squares = squares(outcome, scaling)?;
    let Conditions {
        mut core,
        free_directions,
        ..
    } = Conditions::new(outcome, scaling == Scaling::Residuals)?;
    let scale = match (squares, free_directions) {
        (Some((observations, _)), free) if observations <= free => {
            return Err(SensitivityError::too_few_observations(observations, free));
        }
        (Some((observations, total)), free) => 2.0 * total / (observations - free) as f64,
        (None, _) if scaling == Scaling::ChiSquared => 2.0,
        (None, _) => 1.0,
    };
    let mut inverse = DMatrix::zeros(n, n);
    for j in 0..n {
        inverse
            .column_mut(j)
            .copy_from_slice(&core.inverse_hessian_column(j)?[..n]);
    }
    Ok((&inverse + inverse.transpose()) * (0.5 * scale))
}
