//! A solution, by name.

use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use tr_core::{SensitivityError, Stats};

use super::derived::Source;
use super::{Covariance, Fields, Names, Outcome, Scaling, Sensitivity};
use crate::graph::Graph;

/// A local solution of a model of type `M`.
///
/// Each variable is a field, as in `s.x1`, `s.w[i]` or `s.v[(i, j)]`; see
/// [`Family`](crate::Family). It prints as a table.
pub struct Solution<M: Names> {
    variables: M::Variables,
    pub(crate) outcome: Arc<Outcome>,
    /// Takes turns with `outcome` while a copy of the last variables holds on to that.
    spare: Option<Arc<Outcome>>,
}

impl<M: Names> Solution<M> {
    pub(crate) fn new(outcome: Outcome) -> Self {
        let mut solution = Self {
            variables: Default::default(),
            outcome: Arc::new(outcome),
            spare: None,
        };
        solution.fill();
        solution
    }

    fn fill(&mut self) {
        let source = Source::Values(Arc::clone(&self.outcome));
        let reader = self.outcome.by_variable(self.outcome.raw.point());
        self.variables.fill(&mut reader.leading_to(&source));
    }

    pub(crate) fn assign(
        &mut self,
        graph: &Arc<Graph>,
        parameters: &[f64],
        raw: &tr_core::Solution,
    ) {
        if Arc::strong_count(&self.outcome) > 1 {
            // The variables let go of the outcome, so that its storage serves again.
            self.variables
                .fill(&mut self.outcome.by_variable(self.outcome.raw.point()));
        }
        if Arc::strong_count(&self.outcome) > 1 {
            let spare = self.spare.get_or_insert_with(|| Arc::clone(&self.outcome));
            std::mem::swap(spare, &mut self.outcome);
        }
        Arc::make_mut(&mut self.outcome).assign(graph, parameters, raw);
        self.fill();
    }

    /// The objective as written, not negated when it is maximised.
    #[must_use]
    pub fn objective(&self) -> f64 {
        self.outcome.raw.objective()
    }

    /// The variables in the order declared, last index fastest.
    #[must_use]
    pub fn point(&self) -> &[f64] {
        self.outcome.raw.point()
    }

    /// The work done and the accuracy reached.
    #[must_use]
    pub fn stats(&self) -> &Stats {
        self.outcome.raw.stats()
    }

    /// The variables, such as `b` or `w[2]`, along which the objective still improves as they run
    /// off. If there are any, the optimum is not attained, and their values mean only "far out".
    #[must_use]
    pub fn not_attained(&self) -> Vec<String> {
        self.outcome.not_attained()
    }

    /// A field for each named constraint: how much the optimal objective changes per unit added
    /// to its right-hand side, or to the active end of a range. A family has the keys that
    /// follow its name, and otherwise counts from zero, in the order generated.
    ///
    /// Like the three methods below, this computes all its fields on each call.
    #[must_use]
    pub fn duals(&self) -> M::Constraints {
        self.outcome.read_duals(|reader| reader.read())
    }

    /// A field for each variable: how much the optimal objective changes per unit added to its
    /// active bound. It is zero if neither bound is active.
    #[must_use]
    pub fn bound_duals(&self) -> M::Variables {
        self.outcome
            .by_variable(self.outcome.raw.bound_duals())
            .read()
    }

    /// A field for each named constraint: the room left to its nearer end, negative if violated.
    #[must_use]
    pub fn slacks(&self) -> M::Constraints {
        self.outcome.read_slacks(|reader| reader.read())
    }

    /// A field for each `let`, with its value.
    #[must_use]
    pub fn lets(&self) -> M::Lets {
        self.outcome.by_let(&self.outcome.lets()).read()
    }

    /// Prepares the derivatives of this solution with respect to the parameters.
    pub fn sensitivity(&self) -> Result<Sensitivity<M>, SensitivityError> {
        Sensitivity::new(&self.outcome)
    }

    /// The covariance of the variables as estimates, from the matrix that `scaling` names,
    /// along the directions that the active constraints leave free.
    pub fn covariance(&self, scaling: Scaling) -> Result<Covariance<M>, SensitivityError> {
        Covariance::new(&self.outcome, scaling)
    }

    /// The ends of the profile interval of the variable that `pick` names, as in `|v| v.slope`, at
    /// a confidence `level` such as 0.95.
    ///
    /// Within it, the best fit with that variable held is not significantly worse than this one.
    /// An end is a limit of the variable if that comes first, and infinite if nothing does.
    pub fn profile(
        &self,
        pick: impl Fn(&M::Variables) -> f64,
        level: f64,
        scaling: Scaling,
    ) -> Result<(f64, f64), SensitivityError> {
        let pick = |values: &[f64]| pick(&self.outcome.by_variable(values).read());
        super::profile::interval(&self.outcome, &pick, level, scaling)
    }

    /// The results by name as plain data, which can be stored and read back.
    #[cfg(feature = "serde")]
    #[must_use]
    pub fn record(&self) -> super::Record {
        super::Record::new(&self.outcome)
    }
}

impl<M: Names> Deref for Solution<M> {
    type Target = M::Variables;

    fn deref(&self) -> &M::Variables {
        &self.variables
    }
}

impl<M: Names> Clone for Solution<M> {
    fn clone(&self) -> Self {
        // Sharing the outcome would make the solver's next solve allocate.
        Self::new(Outcome::clone(&self.outcome))
    }
}

impl<M: Names> fmt::Debug for Solution<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Solution")
            .field("objective", &self.objective())
            .field("variables", &self.variables)
            .finish_non_exhaustive()
    }
}

/// The objective, the variables and the active constraints; a summary if there are many.
impl<M: Names> fmt::Display for Solution<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        super::table::write(&self.outcome, f)
    }
}

/// Writes the [`Record`](crate::Record).
#[cfg(feature = "serde")]
impl<M: Names> serde::Serialize for Solution<M> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.record().serialize(serializer)
    }
}
