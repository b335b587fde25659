//! Refuses a model that is past a limit, if possible before it has taken the memory.

use tr_core::{Error, memory};

use super::{Builder, Loop};
use crate::graph::Value;
use crate::limits::{MOST_MEMBERS, MOST_TERMS};

/// The size at which the lists are first checked, and the growth between two checks.
const STRIDE: usize = 1 << 18;

/// The growth of a loop at which its total is first forecast. It may be refused from twice that. A filter
/// may pass only the early items, so a loop that has one must give more evidence.
const FIRST_FORECAST: usize = 1 << 20;
const FIRST_FILTERED_FORECAST: usize = 1 << 23;

/// The growth of a loop from which the lists are given room for all of it.
const FIRST_ROOM: usize = 1 << 10;

/// How far two forecasts may differ and still be believed.
const AGREEMENT: f64 = 0.1;

/// What a model has of each limited thing.
type Sizes = [usize; 3];

const LIMITS: [(usize, &str); 3] = [
    (MOST_TERMS, "terms"),
    (MOST_MEMBERS, "rows"),
    (MOST_MEMBERS, "members"),
];

#[derive(Debug, Default)]
pub(super) struct Budget {
    pub passes: u64,
    /// The terms that have been gathered in totals.
    pub gathered: usize,
    /// The size up to which the lists have room, less the first `STRIDE`.
    checked: usize,
    /// The open loops of known length, outermost first.
    watches: Vec<Watch>,
}

#[derive(Debug)]
struct Watch {
    run: u32,
    site: u32,
    length: usize,
    /// The passes and the sizes when the loop began.
    start: (u64, Sizes),
    /// The size at which to forecast next.
    due: usize,
    /// Whether the lists have been given room for the loop, or are to have none.
    has_room: bool,
    /// At the last forecast: the loop's own passes, all passes within it, and the totals foreseen.
    last: Option<(f64, f64, [f64; 3])>,
}

impl Budget {
    #[inline]
    pub fn leave(&mut self, run: u32) {
        if self.watches.last().is_some_and(|watch| watch.run == run) {
            self.watches.pop();
        }
    }
}

impl Watch {
    /// The totals at the loop's end if two forecasts agree on them, and otherwise zeros.
    ///
    /// The passes of inner loops are fitted by a parabola, which is exact for rectangles and
    /// triangles. Each pass is taken to add as much as the passes so far.
    fn forecast(&mut self, done: f64, passes: u64, sizes: Sizes) -> [f64; 3] {
        let passes = (passes - self.start.0) as f64;
        let (rate, earlier) = (passes / done, self.last);
        let bend = earlier.map_or(0.0, |(own, all, _)| (rate - all / own) / (done - own));
        let slope = rate - bend * done;
        let mut end = self.length as f64;
        if bend < 0.0 {
            end = end.min(-slope / (2.0 * bend));
        }
        let ratio = (end * (slope + bend * end) / passes).max(1.0);
        let total = |k: usize| {
            let start = self.start.1[k];
            start as f64 + sizes[k].saturating_sub(start) as f64 * ratio
        };
        let totals = [0, 1, 2].map(total);
        self.last = Some((done, passes, totals));
        let before = earlier.map_or([0.0; 3], |last| last.2);
        [0, 1, 2].map(
            |k| match (totals[k] - before[k]).abs() <= AGREEMENT * totals[k] {
                true => totals[k].min(before[k]),
                false => 0.0,
            },
        )
    }
}

impl Builder {
    #[inline]
    fn terms(&self) -> usize {
        let entries = self.graph.entry_nodes.len() + self.open_entries.len();
        let size = entries.max(self.drafts.len()).max(self.graph.sums.len());
        size.max(self.stack.len()) + self.budget.gathered
    }

    #[inline]
    fn sizes(&self) -> Sizes {
        [self.terms(), self.graph.rows.len(), self.pending.len()]
    }

    /// Starts to follow the growth of the loop just entered. A short one is not worth it.
    #[inline]
    pub(super) fn watch(&mut self, length: usize, own: Loop) {
        const SHORTEST: usize = 16;

        if length < SHORTEST {
            return;
        }
        let sizes = self.sizes();
        let growth = if own.is_filtered {
            FIRST_FILTERED_FORECAST
        } else {
            FIRST_ROOM
        };
        self.budget.watches.push(Watch {
            run: self.place.run,
            site: own.clause,
            length,
            start: (self.budget.passes + 1, sizes),
            due: sizes.iter().sum::<usize>() + growth,
            has_room: own.is_filtered,
            last: None,
        });
    }

    /// To be called as a pass begins.
    #[inline]
    pub(super) fn check_forecast(&mut self) -> Result<(), Error> {
        match self.budget.watches.last() {
            Some(watch)
                if watch.run == self.place.run
                    && self.sizes().iter().sum::<usize>() >= watch.due =>
            {
                self.forecast()
            }
            _ => Ok(()),
        }
    }

    #[cold]
    fn forecast(&mut self) -> Result<(), Error> {
        let (sizes, passes) = (self.sizes(), self.budget.passes);
        let Some(watch) = self.budget.watches.last_mut() else {
            return Ok(());
        };
        let [size, start] = [sizes, watch.start.1].map(|sizes| sizes.iter().sum::<usize>());
        if !std::mem::replace(&mut watch.has_room, true) {
            watch.due = start + FIRST_FORECAST;
            let done = (self.place.position as usize).max(1);
            let ahead = (size - start).saturating_mul(watch.length.saturating_sub(done)) / done;
            let ahead = ahead.min(FIRST_FORECAST);
            // Only to spare the copies of growing by doubling, so a refusal does no harm.
            if !self.is_gathering() {
                self.reserve(size, ahead, size + ahead > STRIDE);
            }
            return Ok(());
        }
        watch.due = size + (size - start);
        let (site, totals) = (
            watch.site,
            watch.forecast(self.place.position.into(), passes, sizes),
        );
        for (total, (limit, what)) in totals.into_iter().zip(LIMITS) {
            // A model that ends close to a limit is left to the exact count.
            if total > 1.01 * limit as f64 {
                self.leave();
                let fault =
                    format!("would give the model about {total:.1e} {what}; the limit is {limit}");
                return Err(self.fault(site, &fault));
            }
        }
        Ok(())
    }

    #[inline]
    pub(super) fn check_size(&mut self) -> Result<(), Error> {
        if self.terms() + self.pending.len() > self.budget.checked + STRIDE {
            return self.make_room();
        }
        Ok(())
    }

    /// Grows the long lists ahead of need, where a lack of memory is an error and no abort.
    #[cold]
    fn make_room(&mut self) -> Result<(), Error> {
        if self.terms() > MOST_TERMS {
            return Err(Error::invalid_model(format!(
                "the model has more than {MOST_TERMS} terms, which is the limit"
            )));
        }
        let size = self.terms() + self.pending.len();
        // The last step stops at the limit, so that the limit is exact.
        self.budget.checked = size.min(MOST_TERMS - STRIDE + self.pending.len());
        if !self.reserve(size, 0, true) {
            return Err(self.lack_of_memory());
        }
        self.check_finish()
    }

    /// Gives each long list its share of the growth `ahead` of the model's `size`, and on request
    /// what it can need until the next check. Says whether the system allowed it.
    fn reserve(&mut self, size: usize, ahead: usize, with_margin: bool) -> bool {
        let (margin, graph) = (2 * STRIDE * usize::from(with_margin), &mut self.graph);
        let share = |length: usize| (length as u64 * ahead as u64 / size as u64) as usize;
        macro_rules! grow {
            ($($list:expr),*) => {
                [$($list.try_reserve(share($list.len()) + margin * $list.len().div_ceil(size))),*]
            };
        }
        let entries = self.open_entries.len() + margin + share(graph.entry_nodes.len());
        let outcomes = grow![
            self.drafts,
            self.open_entries,
            self.open_terms,
            self.stack,
            self.pending.parts,
            graph.sums,
            graph.rows,
            graph.runs,
            graph.inputs,
            graph.data
        ];
        outcomes.iter().all(Result::is_ok)
            && graph.entry_nodes.try_reserve(entries).is_ok()
            && graph.coefficients.try_reserve(entries).is_ok()
            && graph.calls.try_reserve(share(graph.calls.len())).is_ok()
    }

    pub(super) fn check_finish(&self) -> Result<(), Error> {
        match memory::is_available(self.bytes_to_finish()) {
            true => Ok(()),
            false => Err(self.lack_of_memory()),
        }
    }

    /// What it takes to sort the terms into tables, and to make an array of the stack.
    fn bytes_to_finish(&self) -> f64 {
        memory::total([
            (self.drafts.len(), 24),
            (self.graph.inputs.len() + self.graph.data.len(), 8),
            (self.graph.sums.len(), 8),
            (self.stack.len(), size_of::<Value>()),
        ])
    }

    /// Says what the model takes so far, or what it would at the end of the loop that is forecast.
    #[cold]
    fn lack_of_memory(&self) -> Error {
        let own = memory::total([(self.drafts.len(), 32), (self.open_entries.len(), 28)]);
        // A list that grows by doubling has half as much again in reserve, on average.
        let bytes = 1.5 * (self.graph.bytes() + own) + self.bytes_to_finish();
        let size = self.sizes().iter().sum::<usize>() as f64;
        let ahead = memory::total([(2 * STRIDE, 100)]);
        let mut forecasts = self.budget.watches.iter().filter_map(|watch| watch.last);
        match forecasts.next().map(|last| last.2.iter().sum::<f64>()) {
            Some(total) => {
                memory::refusal(bytes * (total / size).max(1.0), "of memory to be built")
            }
            None => memory::refusal(
                bytes + ahead,
                &format!("of memory for its first {size} terms alone"),
            ),
        }
    }

    /// To be called before a list of so many values is made at once.
    #[inline]
    pub(super) fn check_room(count: usize) -> Result<(), Error> {
        memory::require(
            memory::total([(count, size_of::<[f64; 3]>())]),
            "to be built",
        )
    }
}
