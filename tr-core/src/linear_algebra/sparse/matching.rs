//! Gives each row a pivot in a factorisation that cannot pivot.
//!
//! A row's diagonal is zero until variables have been eliminated that move it independently of the
//! rows before it. So each row is matched with a variable of its own, and waits for that variable.

use super::Matrices;
use super::NONE;

/// The entries that a search for an alternating path looks at, beyond those of the row itself.
const MOST_VISITS: usize = 1000;

/// The rows that it looks at for an earlier partner, once it has one.
const MOST_CHOICES: usize = 8;

/// A row reached by a search: through which variable of which earlier visit, and the latest rank on
/// the way.
#[derive(Clone, Copy)]
struct Visit {
    row: u32,
    variable: u32,
    previous: u32,
    latest: u32,
}

struct Matching<'a> {
    matrices: &'a Matrices,
    /// The place of each variable and row in the order of least fill.
    rank: &'a [u32],
    /// The row of each variable, and the rank that each row waits for.
    partners: Vec<u32>,
    waits: Vec<u32>,
    /// For each row, the last search that reached it.
    seen: Vec<u32>,
    visits: Vec<Visit>,
    /// How many rows each variable is in. One that is in a single row acts as a slack does.
    counts: Vec<u32>,
}

/// The position of each unknown once the rows of `sequence`, whose inverse is `rank`, have waited.
pub(super) fn delay_rows(matrices: &Matrices, sequence: &[u32], rank: &[u32]) -> Vec<u32> {
    let primary = matrices.primary;
    let mut matching = Matching {
        matrices,
        rank,
        partners: vec![NONE; primary],
        waits: rank[primary..].to_vec(),
        seen: vec![NONE; matrices.rows()],
        visits: Vec::new(),
        counts: vec![0; matrices.variables()],
    };
    for &j in &matrices.jacobian.columns {
        matching.counts[j as usize] += 1;
    }
    let mut has_slack = vec![false; matrices.rows()];
    matrices
        .slack_rows
        .iter()
        .for_each(|&row| has_slack[row as usize] = true);
    let rows = || {
        sequence
            .iter()
            .filter_map(|&index| (index as usize).checked_sub(primary))
    };
    let has_leaf: Vec<bool> = (0..matrices.rows())
        .map(|row| {
            matrices
                .primary_row(row)
                .any(|(j, _)| matching.counts[j] == 1)
        })
        .collect();
    for with_leaf in [false, true] {
        let equalities = rows().filter(|&row| !has_slack[row] && has_leaf[row] == with_leaf);
        equalities.for_each(|row| matching.find_partner(row, MOST_VISITS));
    }
    // A slack gives its row a pivot, if a tiny one while the row is active.
    rows()
        .filter(|&row| has_slack[row])
        .for_each(|row| matching.find_partner(row, 0));

    // A counting sort. Each unknown that others wait for comes before them in `sequence`'s ranks.
    let key = |index: usize| {
        index
            .checked_sub(primary)
            .map_or(rank[index], |row| matching.waits[row]) as usize
    };
    let mut next = vec![0u32; rank.len() + 1];
    (0..rank.len()).for_each(|index| next[key(index) + 1] += 1);
    (0..rank.len()).for_each(|k| next[k + 1] += next[k]);
    let mut position = vec![0; rank.len()];
    let is_on_time = |index: &usize| key(*index) == rank[*index] as usize;
    let unknowns = || sequence.iter().map(|&index| index as usize);
    for index in unknowns()
        .filter(is_on_time)
        .chain(unknowns().filter(|index| !is_on_time(index)))
    {
        position[index] = next[key(index)];
        next[key(index)] += 1;
    }
    position
}

impl Matching<'_> {
    /// Searches breadth first for the free variable that `row` need wait least for. The rows on the
    /// way to it each take the next one's variable.
    fn find_partner(&mut self, row: usize, mut budget: usize) {
        let (own, mut best) = (self.waits[row], None::<(u32, u32, usize)>);
        self.visits.clear();
        self.visits.push(Visit {
            row: row as u32,
            variable: NONE,
            previous: NONE,
            latest: 0,
        });
        self.seen[row] = row as u32;
        let mut next = 0;
        while next < self.visits.len() && best.is_none_or(|(latest, ..)| latest > own) {
            let visit = self.visits[next];
            if best.is_some() && next >= MOST_CHOICES {
                break;
            }
            for (j, _) in self.matrices.primary_row(visit.row as usize) {
                let (latest, partner) = (visit.latest.max(self.rank[j]), self.partners[j]);
                if best.is_some_and(|(least, ..)| latest >= least) || self.counts[j] == 1 {
                    continue;
                }
                if partner == NONE {
                    best = Some((latest, next as u32, j));
                } else if let Some(left) =
                    budget.checked_sub(self.matrices.jacobian.span(partner as usize).len())
                    && std::mem::replace(&mut self.seen[partner as usize], row as u32) != row as u32
                {
                    budget = left;
                    let latest = latest.max(self.waits[partner as usize]);
                    self.visits.push(Visit {
                        row: partner,
                        variable: j as u32,
                        previous: next as u32,
                        latest,
                    });
                }
            }
            next += 1;
        }
        let Some((latest, mut place, mut variable)) = best else {
            return;
        };
        self.waits[row] = own.max(latest);
        while let Some(visit) = self.visits.get(place as usize) {
            self.partners[variable] = visit.row;
            (place, variable) = (visit.previous, visit.variable as usize);
        }
    }
}
