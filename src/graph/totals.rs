//! Summands that differ only in their data, as those of a fit do. They are stored as one formula
//! with columns of data, and are one call in the graph, which has no node or term for a row.

use std::sync::Arc;

use super::{Origin, Place};
use crate::formula::{Id, Summand};

#[derive(Debug)]
pub(crate) struct Total {
    pub summand: Arc<Summand>,
    /// One for each datum of the formula.
    pub columns: Vec<Vec<f64>>,
    /// Where each row was written. Its run counts from that of the call, which a holder renumbers.
    pub places: Vec<Place>,
    /// The operation of each term as written, inner ones first, and its site, counted likewise.
    pub terms: Vec<(Id, u32)>,
    /// Whether all rows weight their squares with the same signs. Some rows of the same form are
    /// ordinary terms of the same sum, so what holds of those then holds of all.
    pub has_even_signs: bool,
}

impl Total {
    pub fn rows(&self) -> usize {
        self.places.len()
    }

    /// Replaces `data` by those of a row.
    pub fn read_row(&self, row: usize, data: &mut Vec<f64>) {
        data.clear();
        data.extend(self.columns.iter().map(|column| column[row]));
    }

    /// Where one term of a row was written, given the origin of the call.
    pub fn origin(&self, call: Origin, row: usize, term: usize) -> Origin {
        let place = self.places[row];
        Origin {
            site: call.site.wrapping_add(self.terms[term].1),
            place: Place {
                run: call.place.run.wrapping_add(place.run),
                ..place
            },
        }
    }
}
