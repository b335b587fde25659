//! Takes back what has been built since some moment.

use crate::build::Builder;

/// The lengths of the builder's lists.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Mark {
    pub sums: usize,
    pub entries: usize,
    pub terms: usize,
    pub inputs: usize,
    pub data: usize,
    pub open_entries: usize,
    pub open_terms: usize,
    open_edges: usize,
    lasting: usize,
}

impl Builder {
    /// Counts what may refer to nodes and is never taken back.
    #[inline]
    fn lasting(&self) -> usize {
        self.graph.calls.len() + self.shared.size()
    }

    #[inline]
    pub(crate) fn mark(&self) -> Mark {
        let graph = &self.graph;
        Mark {
            sums: graph.sums.len(),
            entries: graph.entry_nodes.len(),
            terms: self.drafts.len(),
            inputs: graph.inputs.len(),
            data: graph.data.len(),
            open_entries: self.open_entries.len(),
            open_terms: self.open_terms.len(),
            open_edges: self.open.edges,
            lasting: self.lasting(),
        }
    }

    /// Not while equal nodes are looked for, since a call is equal to none.
    #[inline]
    pub(crate) fn can_gather(&self, mark: Mark) -> bool {
        self.lasting() == mark.lasting && !self.shared.is_watching()
    }

    /// The sum that was open at the mark must be open again. It keeps its constant.
    pub(crate) fn take_back(&mut self, mark: Mark) {
        let graph = &mut self.graph;
        for draft in self.drafts.drain(mark.terms..) {
            graph.tables[draft.table as usize].count -= 1;
        }
        graph.sums.truncate(mark.sums);
        graph.entry_nodes.truncate(mark.entries);
        graph.coefficients.truncate(mark.entries);
        graph.inputs.truncate(mark.inputs);
        graph.data.truncate(mark.data);
        self.open_entries.truncate(mark.open_entries);
        self.open_terms.truncate(mark.open_terms);
        self.open.edges = mark.open_edges;
        let kept = self
            .norms
            .partition_point(|norm| (norm.0 as usize) < graph.nodes());
        self.norms.truncate(kept);
    }
}
