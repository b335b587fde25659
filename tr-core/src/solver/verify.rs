//! A second look at the linear rows, once a solve has ended.

use crate::halt::Halt;
use crate::monitor::Best;
use crate::nlp::Nlp;
use crate::parts::Parts;

/// Looks for a conflict again, in the rows as written, where the outcome leaves one in doubt.
pub(super) fn verify(
    nlp: &Nlp<'_>,
    parts: &mut Parts,
    best: &Best,
    outcome: Result<(), Halt>,
) -> Result<(), Halt> {
    let rests_on_pins = outcome == Err(Halt::Conflict) && parts.presolve.has_pinned;
    if !rests_on_pins && !is_in_doubt(nlp, parts, best, &outcome) {
        return outcome;
    }
    parts.look_for_conflict(nlp)?;
    if rests_on_pins {
        Err(Halt::Stalled)
    } else {
        outcome
    }
}

/// Whether the linear rows may conflict after all: the solve failed without meeting them, or only
/// the size of their terms excuses what is left.
fn is_in_doubt(nlp: &Nlp<'_>, parts: &Parts, best: &Best, outcome: &Result<(), Halt>) -> bool {
    let now = &parts.state.now;
    let is_excused = |index: usize| {
        let (row, rounding) = (
            &nlp.form.rows[index],
            f64::EPSILON * nlp.sizes.row_terms[index],
        );
        now.residuals[index].abs() + rounding
            > 1e-7 * nlp.form.nearest_limit(index, &now.x).abs().max(row.scale)
    };
    match outcome {
        Err(Halt::Conflict | Halt::Refused(_) | Halt::TimeLimit | Halt::Interrupted) => false,
        Err(_) if !best.is_on_linear_rows() => nlp.form.linear_rows > 0,
        _ => (0..nlp.form.linear_rows).any(is_excused),
    }
}
