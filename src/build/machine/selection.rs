//! Finds the members that indices pick: one, a row, a column or a part.

use std::collections::HashMap;
use std::fmt::{self, Debug};
use std::num::NonZero;
use std::ops::Range;

use tr_core::Error;

use crate::build::adapters::array::Array;
use crate::build::{Builder, Data, Whole};
use crate::graph::{Axis, Node, Value};
use crate::keys::{Choice, Indexing, Key, KeyTable, Selection, parts_of};
use crate::text::Role;

/// One index as written.
#[derive(Clone, Copy, Debug)]
pub enum Pick<'a> {
    /// An integer.
    At(Whole),
    /// A key of any type.
    Key(&'a dyn Debug),
    /// A half-open range, of which either end may be left out.
    Range(Option<Whole>, Option<Whole>),
}

impl Pick<'_> {
    pub(crate) const ALL: Self = Self::Range(None, None);

    /// A choice for each part that it stands for, or `None` if a number is no index.
    pub(crate) fn choices(&self) -> Option<Vec<Choice>> {
        let end = |end: Option<Whole>| end.map_or(Some(None), |end| end.index().map(Some));
        Some(match *self {
            Self::At(index) => vec![Choice::Only(Key::Integer(index.index()?))],
            Self::Key(key) => parts_of(&[key]).into_iter().map(Choice::Only).collect(),
            Self::Range(from, to) => vec![Choice::Within(end(from)?, end(to)?)],
        })
    }

    /// Each part of the indices as it prints, with `..` for those that are left out.
    pub(crate) fn texts(picks: &[Self], indexing: Indexing<'_>) -> Vec<String> {
        let parts = |pick: &Self| match pick {
            Pick::Key(key) => texts(&parts_of(&[key])),
            other => vec![other.to_string()],
        };
        let mut index: Vec<_> = picks.iter().flat_map(parts).collect();
        index.resize(index.len().max(indexing.width()), "..".to_owned());
        index
    }

    pub(crate) fn spread(picks: &[Self], indexing: Indexing<'_>) -> Option<Vec<Choice>> {
        indexing.spread(picks.iter().map(Self::choices).collect::<Option<_>>()?)
    }
}

impl fmt::Display for Pick<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let end = |end: &Option<Whole>| end.map(|end| end.to_string()).unwrap_or_default();
        match self {
            Self::At(index) => write!(f, "{index}"),
            Self::Key(key) => write!(f, "{}", Key::of(key)),
            Self::Range(from, to) => write!(f, "{}..{}", end(from), end(to)),
        }
    }
}

/// For a symbol, an axis and the parts that are fixed: the positions that have each value of those
/// parts. With these, `flow[v, ..]` takes time in proportion to its own length.
#[derive(Debug, Default)]
pub(crate) struct Groups(Vec<(Grouping, Positions)>);

type Grouping = (u32, usize, Vec<bool>);

type Positions = HashMap<Vec<Key>, Vec<usize>>;

impl Groups {
    fn matches(
        &mut self,
        symbol: u32,
        axis: usize,
        table: &KeyTable,
        choices: &[Choice],
    ) -> Vec<usize> {
        let is_fixed = choices.iter().map(|choice| choice.only().is_some());
        let name = (symbol, axis, is_fixed.collect::<Vec<_>>());
        let known = self.0.iter().position(|group| group.0 == name);
        let known = known.unwrap_or_else(|| {
            let (mut positions, mut key) = (Positions::new(), Vec::new());
            for position in 0..table.len() {
                let parts = table.key(position).iter().zip(&name.2);
                key.clear();
                key.extend(parts.filter(|part| *part.1).map(|part| part.0.clone()));
                match positions.get_mut(&key) {
                    Some(group) => group.push(position),
                    None => _ = positions.insert(key.clone(), vec![position]),
                }
            }
            self.0.push((name, positions));
            self.0.len() - 1
        });
        let key: Vec<_> = choices.iter().filter_map(Choice::only).cloned().collect();
        let group = self.0[known].1.get(&key).into_iter().flatten().copied();
        let fits = |&k: &usize| {
            choices
                .iter()
                .zip(table.key(k))
                .all(|(choice, part)| choice.admits(part))
        };
        group.filter(fits).collect()
    }
}

impl Builder {
    #[inline]
    pub(crate) fn member_at(&self, symbol: u32, offset: usize) -> Value {
        let position = self.graph.symbols[symbol as usize].position(offset);
        match self.graph.text.symbols[symbol as usize].1 {
            Role::Let | Role::Inner => self.graph.lets[position],
            _ => Value::node(position as Node),
        }
    }

    /// The member with these integers as its indices.
    #[cfg_attr(not(debug_assertions), inline)]
    pub fn member(&self, symbol: u32, indices: &[Whole], site: u32) -> Result<Value, Error> {
        let axes = &self.graph.axes[self.graph.symbols[symbol as usize].axes.range()];
        if axes.len() != indices.len() || self.graph.keys.symbols.get(symbol as usize).is_some() {
            return self.listed_member(symbol, indices, site);
        }
        let mut offset = 0;
        for (axis, index) in axes.iter().zip(indices) {
            match index.index().and_then(|index| axis.offset(index)) {
                Some(along) => offset = offset * axis.length + along,
                None => return self.listed_member(symbol, indices, site),
            }
        }
        self.defined_member(symbol, offset, site)
    }

    #[inline(never)]
    fn listed_member(&self, symbol: u32, indices: &[Whole], site: u32) -> Result<Value, Error> {
        if let [row, column] = indices
            && column.index() == Some(0)
            && self.target.columns.contains(&symbol)
        {
            return self.member(symbol, &[*row], site);
        }
        let key: Option<Vec<_>> = indices
            .iter()
            .map(|index| index.index().map(Key::Integer))
            .collect();
        match key.and_then(|key| self.graph.indexing(symbol as usize).offset(&key)) {
            Some(offset) => self.defined_member(symbol, offset, site),
            None => Err(self.missing_member(symbol, &texts(indices), site)),
        }
    }

    /// The member with this key.
    pub fn keyed_member(&self, symbol: u32, key: &[&dyn Debug], site: u32) -> Result<Value, Error> {
        self.defined_member(symbol, self.offset_of(symbol, key, site)?, site)
    }

    fn offset_of(&self, symbol: u32, key: &[&dyn Debug], site: u32) -> Result<usize, Error> {
        let key = parts_of(key);
        let offset = self.graph.indexing(symbol as usize).offset(&key);
        offset.ok_or_else(|| self.missing_member(symbol, &texts(&key), site))
    }

    /// A named expression that is data; NaN unless it is a single number.
    #[must_use]
    pub fn scalar(&self, symbol: u32) -> f64 {
        match self.graph.symbols[symbol as usize].members.len() {
            1 => self.member_at(symbol, 0).constant,
            _ => f64::NAN,
        }
    }

    /// The number that a member of a named expression that is data stands for.
    #[inline]
    #[must_use]
    pub fn datum(member: Value) -> f64 {
        member.constant
    }

    fn selection(
        &mut self,
        symbol: u32,
        picks: &[Pick<'_>],
        site: u32,
    ) -> Result<Selection, Error> {
        let indexing = self.graph.indexing(symbol as usize);
        // An axis without keys cannot tell how many parts they would have.
        let is_blank = |axis| indexing.table(axis).is_some_and(|table| table.len() == 0);
        if (0..indexing.axes.len()).any(is_blank) {
            let (lengths, offsets) = (vec![0], Vec::new());
            return Ok(Selection { lengths, offsets });
        }
        let selection = Pick::spread(picks, indexing).and_then(|choices| {
            indexing.select(&choices, |axis, table, own| {
                self.groups.matches(symbol, axis, table, own)
            })
        });
        selection.ok_or_else(|| self.missing_member(symbol, &Pick::texts(picks, indexing), site))
    }

    /// Pushes some members of a symbol as an array.
    pub fn select(&mut self, symbol: u32, picks: &[Pick<'_>], site: u32) -> Result<(), Error> {
        let array = match self.plain_row(symbol, picks) {
            Some(row) => Array::vector(self.members(symbol, row, site)?),
            None => {
                let Selection { lengths, offsets } = self.selection(symbol, picks, site)?;
                Array::new(lengths, self.members(symbol, offsets.into_iter(), site)?)
            }
        };
        self.arrays.push(array);
        Ok(())
    }

    /// The offsets of `x[k]` for a matrix without keys, which is most of what loops pick.
    fn plain_row(&self, symbol: u32, picks: &[Pick<'_>]) -> Option<Range<usize>> {
        let indexing = self.graph.indexing(symbol as usize);
        let ([Pick::At(index)], [rows, columns], [None, None]) = (
            picks,
            indexing.axes,
            [0, 1].map(|axis| indexing.table(axis)),
        ) else {
            return None;
        };
        let first = rows.offset(index.index()?)? * columns.length;
        Some(first..first + columns.length)
    }

    fn members(
        &self,
        symbol: u32,
        offsets: impl ExactSizeIterator<Item = usize>,
        site: u32,
    ) -> Result<Vec<Value>, Error> {
        let mut values = Vec::with_capacity(offsets.len());
        for offset in offsets {
            values.push(self.defined_member(symbol, offset, site)?);
        }
        Ok(values)
    }

    /// Replaces the last array by some of its members.
    pub fn select_from_last(&mut self, picks: &[Pick<'_>], site: u32) -> Result<(), Error> {
        let array = self.pop_array();
        let array = self.dense(array, site)?;
        let axes: Vec<_> = array
            .lengths
            .iter()
            .map(|&length| Axis { first: 0, length })
            .collect();
        let indexing = Indexing::of(&axes, None);
        let Some(selection) =
            Pick::spread(picks, indexing).and_then(|choices| indexing.search(&choices))
        else {
            let fault = format!(
                "has the index [{}], which {} lacks",
                texts(picks).join(", "),
                array.describe()
            );
            return Err(self.fault(site, &fault));
        };
        let values = selection.offsets.iter().map(|&k| array.values[k]);
        self.arrays
            .push(Array::new(selection.lengths, values.collect()));
        Ok(())
    }

    /// Pushes a part of Rust data as an array.
    pub fn select_data<T: Data + ?Sized>(
        &mut self,
        data: &T,
        picks: &[Pick<'_>],
        [name, site]: [u32; 2],
    ) -> Result<(), Error> {
        let mut array = Array::new(Vec::new(), Vec::new());
        match data.append_part(&mut array, 0, picks) {
            Ok(()) => self.push_data(array, site),
            Err(miss) => Err(self.missing_datum(&miss, name)),
        }
    }

    /// Makes the member with this key the next to be assigned.
    pub fn aim(&mut self, symbol: u32, key: &[&dyn Debug], site: u32) -> Result<(), Error> {
        // Once `assign_row` has added axes, the key leads to the start of a row.
        let (axes, size) = self
            .target
            .row
            .as_ref()
            .map_or((0, 1), |row| (row.lengths.len(), row.size()));
        let key: Vec<_> = key
            .iter()
            .copied()
            .chain(std::iter::repeat_n(&0 as &dyn Debug, axes))
            .collect();
        if let Some(size) = NonZero::new(size) {
            self.target.next = self.offset_of(symbol, &key, site)? / size;
        }
        Ok(())
    }

    /// Chooses the members for `Op::AssignPart`.
    pub fn aim_at_part(&mut self, symbol: u32, picks: &[Pick<'_>], site: u32) -> Result<(), Error> {
        self.target.part = self.selection(symbol, picks, site)?;
        Ok(())
    }
}

fn texts(index: &[impl ToString]) -> Vec<String> {
    index.iter().map(ToString::to_string).collect()
}
