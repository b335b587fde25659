//! Makes sums, terms, calls and rows, and sorts them into a graph.

pub(super) mod calls;
pub(super) mod complements;
pub(super) mod epigraphs;
pub(super) mod kinks;
pub(super) mod lowering;
pub(super) mod marks;
pub(super) mod parts;
pub(super) mod rows;
pub(super) mod sums;
pub(super) mod tables;
mod template;
pub(super) mod totals;
