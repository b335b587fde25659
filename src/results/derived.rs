//! Leads from a struct of variables to the `let`s of the same model or part.
//!
//! Values, derivatives and standard errors all come as that one struct, so it carries which it is.

use std::sync::Arc;

use super::names::{Field, Group, Reader};
use super::sensitivity::{Fit, Move};
use super::{Fields, Outcome};
use crate::graph::Graph;
use crate::text::Role;

/// What the numbers in a struct of variables are.
#[derive(Clone, Debug)]
pub(super) enum Source {
    Values(Arc<Outcome>),
    Derivatives(Arc<Move>),
    StandardErrors(Arc<Fit>),
}

impl Source {
    /// The same for all `let`s, those of parts included.
    fn lets(&self) -> Vec<f64> {
        match self {
            Self::Values(outcome) => outcome.lets(),
            Self::Derivatives(change) => change.lets(),
            Self::StandardErrors(fit) => fit.errors_of_lets(),
        }
    }
}

/// A hidden field of the struct of variables.
#[derive(Clone, Debug, Default)]
pub struct Derived {
    /// Of the model or the part. Absent until the struct is filled.
    graph: Option<Arc<Graph>>,
    /// With the place of its first `let` there. Absent for guesses and duals, which have none.
    source: Option<(Source, usize)>,
}

impl Derived {
    /// A field for each `let`.
    #[must_use]
    pub fn lets<F: Fields>(&self) -> F {
        let Some(graph) = &self.graph else {
            return F::default();
        };
        let (values, first) = match &self.source {
            Some((source, first)) => (source.lets(), *first),
            None => (vec![f64::NAN; graph.lets.len()], 0),
        };
        Reader::new(graph, Group::Symbols(Role::Let), &values[first..]).read()
    }
}

impl Field for Derived {
    fn fill(&mut self, reader: &mut Reader<'_>) {
        self.graph = Some(Arc::clone(reader.graph));
        self.source = reader.source.map(|(source, first)| (source.clone(), first));
    }
}
