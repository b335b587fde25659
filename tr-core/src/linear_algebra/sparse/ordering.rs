//! The order of elimination for the sparse back end, and the pattern in that order.

use super::Matrices;
use super::NONE;
use super::matching::delay_rows;
use super::too_large;
use super::tree::Tree;
use crate::clock::Clock;
use crate::halt::Halt;

/// Ordering this many entries can take long enough to overrun a time limit.
const SLOW_FROM: usize = 200_000;

/// The mean width of a row up to which the order given is kept.
const NARROW: f64 = 3.0;
/// From this many multiplications per column, holding rows back may raise them by this factor only.
const WEIGHTY: f64 = 200.0;
const DEAREST_DELAY: f64 = 2.2;

/// A triangle of a symmetric pattern, by columns, sorted and without repeats.
#[derive(Debug)]
pub(super) struct Pattern {
    pub starts: Vec<u32>,
    pub indices: Vec<u32>,
}

impl Pattern {
    /// Compresses `places` to the upper triangle, and returns the slot of each beside the pattern.
    pub fn compress(order: usize, places: &[[u32; 2]]) -> (Self, Vec<u32>) {
        Self::compress_by(order, places, |[i, j]| [i.min(j), i.max(j)])
    }

    /// The same, with the row and the column that `orient` gives each place.
    pub fn compress_by(
        order: usize,
        places: &[[u32; 2]],
        orient: impl Fn([u32; 2]) -> [u32; 2],
    ) -> (Self, Vec<u32>) {
        let mut ends = vec![0u32; order + 1];
        for &place in places {
            ends[orient(place)[1] as usize + 1] += 1;
        }
        for column in 0..order {
            ends[column + 1] += ends[column];
        }
        let mut by_column = vec![[0u32; 2]; places.len()];
        for (entry, &place) in places.iter().enumerate() {
            let [row, column] = orient(place);
            let end = &mut ends[column as usize];
            by_column[*end as usize] = [row, entry as u32];
            *end += 1;
        }
        let mut slots = vec![0; places.len()];
        let mut starts = Vec::with_capacity(order + 1);
        let mut indices = Vec::with_capacity(places.len());
        let mut begin = 0;
        for &end in &ends[..order] {
            starts.push(indices.len() as u32);
            let column = &mut by_column[begin..end as usize];
            column.sort_unstable_by_key(|&[row, _]| row);
            let mut previous = NONE;
            for &[row, entry] in &*column {
                if row != previous {
                    indices.push(row);
                    previous = row;
                }
                slots[entry as usize] = indices.len() as u32 - 1;
            }
            begin = end as usize;
        }
        starts.push(indices.len() as u32);
        (Self { starts, indices }, slots)
    }

    /// The same, with each unknown moved to its `position`.
    pub fn compress_moved(places: &[[u32; 2]], position: &[u32]) -> (Self, Vec<u32>) {
        Self::compress_by(position.len(), places, |[i, j]| {
            let (i, j) = (position[i as usize], position[j as usize]);
            [i.min(j), i.max(j)]
        })
    }

    pub fn order(&self) -> usize {
        self.starts.len() - 1
    }

    /// Where in `indices` a column lies.
    pub fn span(&self, column: usize) -> std::ops::Range<usize> {
        self.starts[column] as usize..self.starts[column + 1] as usize
    }

    #[cfg(feature = "faer")]
    pub fn view(&self) -> faer::sparse::SymbolicSparseColMatRef<'_, u32> {
        let (order, starts) = (self.order(), &self.starts);
        faer::sparse::SymbolicSparseColMatRef::new_checked(
            order,
            order,
            starts,
            None,
            &self.indices,
        )
    }
}

#[derive(Debug, Default)]
pub(super) struct Ordering {
    /// When each variable, then each row, is eliminated.
    pub position: Vec<u32>,
    /// Whether rows may come before all their variables, with only regularisation as their pivot.
    pub has_bare_rows: bool,
    /// Estimates of the entries in the factor, and of the multiplications that make it.
    pub factor_entries: f64,
    pub operations: f64,
}

impl Ordering {
    /// The order given, if it is as narrow as a chain's, which leaves nothing to gain.
    fn natural(order: usize, places: &[[u32; 2]]) -> Option<Self> {
        let mut widths = vec![0; order];
        for &[i, j] in places {
            let width = &mut widths[i.max(j) as usize];
            *width = i.abs_diff(j).max(*width);
        }
        let envelope: f64 = widths.iter().map(|&width| f64::from(width)).sum();
        (envelope <= NARROW * order as f64).then(|| Self {
            position: (0..order as u32).collect(),
            has_bare_rows: false,
            factor_entries: envelope,
            operations: NARROW * envelope,
        })
    }

    /// Approximate minimum degree, with each row held back until a variable of its own has been
    /// eliminated. That gives the row a pivot, since the factorisation itself cannot pivot. On meshes
    /// that can triple the work, and the rows are then left where they are.
    pub fn new(matrices: &Matrices, places: &[[u32; 2]], clock: Clock) -> Result<Self, Halt> {
        let (variables, order) = (matrices.primary, matrices.primary + matrices.rows());
        if order == variables
            && let Some(ordering) = Self::natural(order, places)
        {
            return Ok(ordering);
        }
        let (pattern, _) = Pattern::compress(order, places);
        let found = within_time(clock, places.len(), move || minimum_degree(&pattern))?;
        let (sequence, rank, [factor_entries, least]) =
            found.ok_or_else(|| too_large(places.len() as f64))?;
        let delayed = delay_rows(matrices, &sequence, &rank);
        let is_weighty = order > variables && least > WEIGHTY * order as f64;
        let with_delays = || Tree::new(&Pattern::compress_moved(places, &delayed).0).operations();
        let has_delays = !is_weighty || with_delays() <= DEAREST_DELAY * least;
        Ok(Self {
            position: if has_delays { delayed } else { rank },
            has_bare_rows: !has_delays,
            factor_entries,
            operations: least,
        })
    }
}

/// The unknowns in the order of elimination, the rank of each, and the entries and the
/// multiplications of the factor that follows.
type Degrees = (Vec<u32>, Vec<u32>, [f64; 2]);

#[cfg(feature = "faer")]
fn minimum_degree(pattern: &Pattern) -> Option<Degrees> {
    use faer::dyn_stack::{MemBuffer, MemStack};
    use faer::sparse::linalg::amd;

    let order = pattern.order();
    let (mut sequence, mut rank) = (vec![0u32; order], vec![0u32; order]);
    let scratch = amd::order_scratch::<u32>(order, pattern.indices.len());
    let mut memory = MemBuffer::try_new(scratch).ok()?;
    let (control, stack) = (amd::Control::default(), MemStack::new(&mut memory));
    let work = amd::order(&mut sequence, &mut rank, pattern.view(), control, stack).ok()?;
    Some((sequence, rank, [work.n_div, work.n_mult_subs_ldl]))
}

/// The same algorithm, with wider indices.
#[cfg(not(feature = "faer"))]
fn minimum_degree(pattern: &Pattern) -> Option<Degrees> {
    let (order, control) = (pattern.order() as u32, amd::Control::default());
    let (sequence, rank, work) =
        amd::order(order, &pattern.starts, &pattern.indices, &control).ok()?;
    Some((
        sequence,
        rank,
        [work.n_div, work.n_mult_subs_ldl].map(|count| count as f64),
    ))
}

/// An ordering cannot be interrupted, so under a time limit a large one runs on a thread of its
/// own, and is left to finish there if the time runs out.
fn within_time<T: Send + 'static>(
    clock: Clock,
    entries: usize,
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, Halt> {
    let Some(left) = clock.left().filter(|_| entries >= SLOW_FROM) else {
        return Ok(work());
    };
    if left.is_zero() {
        return Err(Halt::TimeLimit);
    }
    let (sender, receiver) = std::sync::mpsc::channel();
    let thread = std::thread::Builder::new().spawn(move || sender.send(work()).is_ok());
    thread.map_err(|_| too_large(entries as f64))?;
    receiver.recv_timeout(left).map_err(|_| Halt::TimeLimit)
}
