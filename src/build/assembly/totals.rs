//! Finds the summands of a long sum that differ only in their numbers, and gathers them in a [`Total`].
//!
//! Each summand is built as usual. If enough of its form have come before, its numbers are kept and
//! its nodes and terms are taken back.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use tr_core::{Error, memory};

use super::marks::Mark;
use super::template::{Made, Template};
use crate::build::Builder;
use crate::formula::{Formula, Operation, Summand};
use crate::graph::{Call, Callee, Origin, Place, Total, Value};

/// So many summands of a sum, and then so many of a form, stay terms. Fewer would not repay the
/// work of differentiating a formula.
const ORDINARY: usize = 128;

/// The search ends once it has met so many forms that did not go on to repeat.
const MOST_FORMS: usize = 32;

/// The programs made so far, by formula and by the inputs that vary.
pub(crate) type Summands = FxHashMap<(Formula, u32), Arc<Summand>>;

/// A sum whose summands are being counted.
#[derive(Debug)]
pub(crate) struct Series {
    /// The summands until the next that is looked at.
    wait: usize,
    search: Option<Box<Search>>,
}

#[derive(Debug)]
struct Search {
    /// Where the present summand began.
    mark: Mark,
    /// Falls with each new form, and rises as one repeats.
    credit: usize,
    /// The present summand's.
    form: Vec<u32>,
    numbers: Vec<f64>,
    groups: Vec<Group>,
    known: FxHashMap<Vec<u32>, usize>,
    last: usize,
}

/// The summands of one form.
#[derive(Debug)]
struct Group {
    form: Vec<u32>,
    count: usize,
    rows: Option<Rows>,
}

#[derive(Debug)]
struct Rows {
    template: Template,
    origin: Origin,
    /// Each number of the template, and its column, which is empty until a row has another.
    numbers: Vec<(f64, Vec<f64>)>,
    places: Vec<Place>,
}

impl Rows {
    fn push(&mut self, numbers: &[f64], place: Place) -> Result<(), Error> {
        let count = self.places.len();
        let refusal = |_| {
            let bytes = memory::total([(2 * count, 8 * (1 + numbers.len()))]);
            memory::refusal(bytes, &format!("of memory for {count} summands"))
        };
        for ((first, column), &number) in self.numbers.iter_mut().zip(numbers) {
            if !column.is_empty() || number.to_bits() != first.to_bits() {
                column
                    .try_reserve(count + 1 - column.len())
                    .map_err(refusal)?;
                if column.len() < count {
                    column.resize(count, *first);
                }
                column.push(number);
            }
        }
        self.places.try_reserve(1).map_err(refusal)?;
        self.places.push(Place {
            run: place.run.wrapping_sub(self.origin.place.run),
            ..place
        });
        Ok(())
    }

    /// Numbers that never change go into the formula, and equal columns are stored once.
    fn into_call(self, summands: &mut Summands) -> Call {
        let (mut template, mut kept) = (self.template, Vec::new());
        let replace = |own: (f64, Vec<f64>)| match kept.iter().position(|other| *other == own) {
            _ if own.1.is_empty() => Operation::number(own.0),
            Some(k) => Operation::Datum(k as u32),
            None => {
                kept.push(own);
                Operation::Datum(kept.len() as u32 - 1)
            }
        };
        let replacements: Vec<_> = self.numbers.into_iter().map(replace).collect();
        for operation in &mut template.formula.operations {
            if let Operation::Datum(k) = *operation {
                *operation = replacements[k as usize];
            }
        }
        template.formula.data = kept.len();
        let summand = summands
            .entry((template.formula, template.varying))
            .or_insert_with_key(|key| Arc::new(Summand::new(key.0.clone(), key.1)));
        let keeps_sign = |&k: &u32| {
            let (first, column) = &kept[k as usize];
            column.iter().all(|&own| (own < 0.0) == (*first < 0.0))
        };
        let counted = |(id, site): (_, u32)| (id, site.wrapping_sub(self.origin.site));
        let total = Total {
            has_even_signs: summand.weights.iter().all(keeps_sign),
            summand: Arc::clone(summand),
            columns: kept.into_iter().map(|own| own.1).collect(),
            places: self.places,
            terms: template.terms.into_iter().map(counted).collect(),
        };
        let inputs: Vec<_> = template.inputs.into_iter().map(Value::node).collect();
        Call::new(
            Callee::Total(Arc::new(total)),
            "sum",
            &[&inputs],
            self.origin,
        )
    }
}

impl Search {
    /// The group of the present form, which is new only if the summand `can_be_gathered`.
    fn group(&mut self, can_be_gathered: impl FnOnce() -> bool) -> Option<usize> {
        let is_last = self
            .groups
            .get(self.last)
            .is_some_and(|last| last.form == self.form);
        let known = is_last.then_some(self.last);
        if let Some(known) = known.or_else(|| self.known.get(&self.form).copied()) {
            (self.last, self.credit) = (known, self.credit + 1);
            return Some(known);
        }
        self.credit = self.credit.saturating_sub(ORDINARY);
        can_be_gathered().then(|| {
            self.last = self.groups.len();
            self.known.insert(self.form.clone(), self.last);
            self.groups.push(Group {
                form: self.form.clone(),
                count: 0,
                rows: None,
            });
            self.last
        })
    }
}

impl Builder {
    #[inline]
    pub(crate) fn begin_series(&mut self) {
        self.series.push(Series {
            wait: ORDINARY,
            search: None,
        });
    }

    /// To be called when a summand has been added to the open sum.
    #[inline]
    pub(crate) fn end_summand(&mut self) -> Result<(), Error> {
        let Some(series) = self.series.last_mut() else {
            return Ok(());
        };
        series.wait -= 1;
        if series.wait > 0 {
            return Ok(());
        }
        let search = series.search.take();
        let search = self.look_at_summand(search)?;
        if let Some(series) = self.series.last_mut() {
            series.wait = if search.credit > 0 { 1 } else { usize::MAX };
            series.search = Some(search);
        }
        Ok(())
    }

    #[inline(never)]
    fn look_at_summand(&mut self, search: Option<Box<Search>>) -> Result<Box<Search>, Error> {
        let Some(mut search) = search else {
            return Ok(Box::new(Search {
                mark: self.mark(),
                credit: MOST_FORMS * ORDINARY,
                form: Vec::new(),
                numbers: Vec::new(),
                groups: Vec::new(),
                known: FxHashMap::default(),
                last: 0,
            }));
        };
        let made = Made::since(self, search.mark);
        if let Some(made) = made
            && made.describe(&mut search.form, &mut search.numbers)
            && let Some(index) = search.group(|| made.can_be_gathered())
        {
            let group = &mut search.groups[index];
            group.count += 1;
            if let Some(rows) = &mut group.rows {
                rows.push(&search.numbers, self.place)?;
                self.budget.gathered += made.size();
                self.take_back(search.mark);
                return Ok(search);
            } else if group.count == ORDINARY {
                group.rows = made.template().map(|template| Rows {
                    origin: Origin {
                        site: template.terms.last().map_or(0, |term| term.1),
                        place: self.place,
                    },
                    template,
                    numbers: search.numbers.iter().map(|&n| (n, Vec::new())).collect(),
                    places: Vec::new(),
                });
            }
        }
        search.mark = self.mark();
        Ok(search)
    }

    /// Whether the innermost sum takes its summands back.
    pub(crate) fn is_gathering(&self) -> bool {
        let search = self.series.last().and_then(|series| series.search.as_ref());
        search.is_some_and(|search| search.groups.iter().any(|group| group.rows.is_some()))
    }

    /// Adds what has been gathered to the open sum.
    pub(crate) fn end_series(&mut self) -> Result<(), Error> {
        let Some(search) = self.series.pop().and_then(|series| series.search) else {
            return Ok(());
        };
        let gathered = search.groups.into_iter().filter_map(|group| group.rows);
        for rows in gathered.filter(|rows| !rows.places.is_empty()) {
            let call = rows.into_call(&mut self.summands);
            let outputs = self.add_call(call, 1)?;
            self.open_entries.extend(outputs.map(|own| (own.node, 1.0)));
        }
        Ok(())
    }
}
