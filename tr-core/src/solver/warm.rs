//! A warm start as plain lists, to be read from a solver and handed to another.

use super::{Earlier, Solver};

/// What a warm solve starts from. Each list goes on with what results leave out.
#[doc(hidden)]
#[derive(Debug, Default)]
pub struct WarmStart {
    /// The numbers of variables and of rows that results show.
    pub visible: (usize, usize),
    pub point: Vec<f64>,
    pub row_duals: Vec<f64>,
    pub bound_duals: Vec<f64>,
}

impl Solver {
    /// Fills the lists if there is a warm start of the size that `start` gives, or else empties them.
    #[doc(hidden)]
    pub fn copy_warm_start(&self, start: &mut WarmStart) -> bool {
        let (solution, fits) = (&self.0.solution, self.0.earlier_of(start.visible).is_some());
        let hidden = &solution.hidden;
        for (all, shown, rest) in [
            (&mut start.point, &solution.point, &hidden.point),
            (&mut start.row_duals, &solution.row_duals, &hidden.row_duals),
            (
                &mut start.bound_duals,
                &solution.bound_duals,
                &hidden.bound_duals,
            ),
        ] {
            all.clear();
            if fits {
                all.extend(shown.iter().chain(rest));
            }
        }
        fits
    }

    /// Replaces the warm start.
    #[doc(hidden)]
    pub fn set_warm_start(&mut self, start: &WarmStart) {
        let (workspace, (variables, rows)) = (&mut *self.0, start.visible);
        if workspace.earlier_of(start.visible).is_none() {
            workspace.earlier = Some(Earlier::Solved);
            workspace.storage.sizes.forget_earlier();
        }
        let solution = &mut workspace.solution;
        let hidden = &mut solution.hidden;
        for (all, count, shown, rest) in [
            (
                &start.point,
                variables,
                &mut solution.point,
                &mut hidden.point,
            ),
            (
                &start.row_duals,
                rows,
                &mut solution.row_duals,
                &mut hidden.row_duals,
            ),
            (
                &start.bound_duals,
                variables,
                &mut solution.bound_duals,
                &mut hidden.bound_duals,
            ),
        ] {
            all[..count].clone_into(shown);
            all[count..].clone_into(rest);
        }
    }
}
