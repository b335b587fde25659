//! What every model can do.

use std::fmt;
use std::marker::PhantomData;

use nalgebra::{DMatrix, DVector};
use nalgebra_sparse::CsrMatrix;
use tr_core::{Error, Multistart, Options};

use crate::build::Builder;
use crate::export::export;
use crate::graph::{Graph, Node};
use crate::instance::Instance;
use crate::limits::MOST_ENTRIES;
use crate::penalty;
use crate::problem::Purpose;
use crate::results::{Names, Outcome};
use crate::text::Text;
use crate::{ModelProblem, NlFiles, Solution, Solver};

/// The methods of the type `M` that [`model!`](crate::model!) defines, which dereferences to this.
///
/// Building a model cannot fail: a fault in its data comes back from these methods, as
/// [`Status::InvalidModel`](crate::Status::InvalidModel). A point `x` lists the variables in the
/// order declared, last index fastest. A function that is not finite there gives
/// [`Status::EvaluationFailed`](crate::Status::EvaluationFailed), which names the term.
pub struct Model<M> {
    pub(crate) instance: Instance,
    names: PhantomData<fn() -> M>,
}

/// Runs `fill` on a new builder.
#[inline]
pub fn build<N>(
    text: &'static Text,
    fill: impl FnOnce(&mut Builder) -> Result<(), Error>,
) -> Model<N> {
    let mut builder = Builder::new(text);
    let outcome = fill(&mut builder);
    Model::from_instance(builder.finish(outcome))
}

/// Replaces the values of a parameter.
pub fn set_parameter<M>(model: &mut Model<M>, symbol: usize, values: &[f64]) {
    model.instance.set_parameter(symbol, values);
}

impl<M: Names> Model<M> {
    /// Finds a local solution with the default options.
    pub fn solve(&self) -> Result<Solution<M>, Error> {
        self.solve_with(&Options::default())
    }

    /// Finds a local solution.
    pub fn solve_with(&self, options: &Options) -> Result<Solution<M>, Error> {
        crate::solver::solve_once(&self.instance, options).map(Solution::new)
    }

    /// A solver that keeps its workspace, for solving again after a parameter has changed.
    #[must_use]
    pub fn solver(&self) -> Solver<M> {
        self.solver_with(&Options::default())
    }

    /// Like [`solver`](Self::solver), with options.
    #[must_use]
    pub fn solver_with(&self, options: &Options) -> Solver<M> {
        Solver::new(options)
    }

    /// Solves from many seeded starts, and returns the distinct local solutions, best first.
    pub fn multistart(&self, settings: &Multistart) -> Result<Vec<Solution<M>>, Error> {
        let outcomes = crate::solver::multistart(&self.instance, settings)?;
        Ok(outcomes.into_iter().map(Solution::new).collect())
    }

    /// The best point that a failed solve of this model reached, by name. It is not a solution.
    #[must_use]
    pub fn best(&self, error: &Error) -> Option<Solution<M>> {
        let (graph, raw) = (self.instance.graph().ok()?, error.best()?);
        let sizes = (raw.point().len(), raw.row_duals().len());
        let fits = sizes == (graph.variables, graph.general_rows().count());
        let mut outcome = Outcome::new(graph, &self.instance.parameters, raw.clone());
        if fits && raw.with_hidden_shown().point().len() > graph.variables {
            outcome.evaluator().restate(&mut outcome.raw);
        }
        fits.then(|| Solution::new(outcome))
    }
}

impl<M> Model<M> {
    pub(crate) fn from_instance(instance: Instance) -> Self {
        Self {
            instance,
            names: PhantomData,
        }
    }

    /// The objective as written; zero if there is none.
    pub fn value(&self, x: &[f64]) -> Result<f64, Error> {
        self.instance.value(x)
    }

    /// The gradient of the objective.
    pub fn gradient(&self, x: &[f64]) -> Result<DVector<f64>, Error> {
        self.instance.gradient(x)
    }

    /// The Hessian of the objective.
    pub fn hessian(&self, x: &[f64]) -> Result<DMatrix<f64>, Error> {
        self.instance.hessian(x)
    }

    /// The Hessian of the objective, with both triangles stored.
    pub fn sparse_hessian(&self, x: &[f64]) -> Result<CsrMatrix<f64>, Error> {
        self.instance.sparse_hessian(x)
    }

    /// The value of each constraint that is not a bound, in the order written.
    ///
    /// That is the side with the variables, or the left less the right if both have some.
    pub fn constraints(&self, x: &[f64]) -> Result<DVector<f64>, Error> {
        self.instance.constraints(x)
    }

    /// The gradients of the [`constraints`](Self::constraints), one to a row.
    pub fn jacobian(&self, x: &[f64]) -> Result<CsrMatrix<f64>, Error> {
        let mut evaluator = self.instance.at(x)?;
        evaluator.jacobian(&bodies(&evaluator.graph))
    }

    /// The model as a [`Problem`](tr_core::Problem), with exactly the variables declared. So a
    /// function of a long sum has a dense Hessian here, which [`solve`](Self::solve) avoids.
    pub fn problem(&self) -> Result<ModelProblem, Error> {
        penalty::refuse(self.instance.graph()?)?;
        ModelProblem::new(
            self.instance.graph()?,
            &self.instance.parameters,
            Purpose::AsWritten,
        )
    }

    /// The model in AMPL's `.nl` format, for another solver. Parameters become numbers, and the
    /// kinks that the model pushes against get the variables that [`solve`](Self::solve) adds.
    ///
    /// What the format cannot hold, such as a black box, gives
    /// [`Status::InvalidModel`](crate::Status::InvalidModel), which names it.
    pub fn to_nl(&self) -> Result<NlFiles, Error> {
        let (graph, parameters) = (self.instance.graph()?, &self.instance.parameters);
        penalty::refuse(graph)?;
        export(ModelProblem::new(graph, parameters, Purpose::Export)?)
    }

    /// Like [`to_nl`](Self::to_nl), with exactly the variables declared and the kinks as written.
    pub fn to_nl_with_kinks(&self) -> Result<NlFiles, Error> {
        let (graph, parameters) = (self.instance.graph()?, &self.instance.parameters);
        penalty::refuse(graph)?;
        export(ModelProblem::of_graph(graph, parameters, Purpose::Export)?)
    }

    /// The model as a LaTeX `aligned` environment, which needs `amsmath`.
    #[must_use]
    pub fn latex(&self) -> &'static str {
        self.instance.text.latex
    }
}

fn bodies(graph: &Graph) -> Vec<Node> {
    graph.general_rows().map(|(_, row)| row.body).collect()
}

/// These are not generic, so they are compiled once and not in each user's crate.
impl Instance {
    fn value(&self, x: &[f64]) -> Result<f64, Error> {
        let mut evaluator = self.at(x)?;
        let objective = evaluator.graph.objective;
        evaluator.require_finite(&[objective.node], 0, &[])?;
        Ok(evaluator.read(objective))
    }

    fn gradient(&self, x: &[f64]) -> Result<DVector<f64>, Error> {
        let (mut evaluator, mut gradient) = (self.at(x)?, vec![0.0; x.len()]);
        evaluator.gradient(&mut gradient);
        evaluator.require_finite(&[evaluator.graph.objective.node], 1, &gradient)?;
        Ok(gradient.into())
    }

    fn hessian(&self, x: &[f64]) -> Result<DMatrix<f64>, Error> {
        let (mut evaluator, n) = (self.at(x)?, x.len());
        if n.saturating_mul(n) > MOST_ENTRIES {
            return Err(Error::invalid_model(format!(
                "a dense Hessian of {n}×{n} is past the limit of {MOST_ENTRIES} entries; \
                 use `sparse_hessian`"
            )));
        }
        Ok(DMatrix::from(&evaluator.objective_hessian()?))
    }

    fn sparse_hessian(&self, x: &[f64]) -> Result<CsrMatrix<f64>, Error> {
        Ok(CsrMatrix::from(&self.at(x)?.objective_hessian()?))
    }

    fn constraints(&self, x: &[f64]) -> Result<DVector<f64>, Error> {
        let mut evaluator = self.at(x)?;
        let bodies = bodies(&evaluator.graph);
        evaluator.require_finite(&bodies, 0, &[])?;
        let values = bodies.iter().map(|&body| evaluator.values[body as usize]);
        Ok(values.collect::<Vec<_>>().into())
    }
}

impl<M> Clone for Model<M> {
    fn clone(&self) -> Self {
        Self::from_instance(self.instance.clone())
    }
}

/// The statements, one to a line.
impl<M> fmt::Display for Model<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.instance.text.plain)
    }
}

impl<M> fmt::Debug for Model<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Model");
        match self.instance.graph() {
            Ok(graph) => fields
                .field("variables", &graph.variables)
                .field("rows", &graph.general_rows().count())
                .field("terms", &graph.terms()),
            Err(fault) => fields.field("fault", &fault),
        };
        fields.finish_non_exhaustive()
    }
}
