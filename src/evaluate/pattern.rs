//! The pattern of a Hessian, and the place in it of each product of two gradient entries.

use rustc_hash::FxHashMap;
use tr_core::{Error, memory};

use super::Gradients;
use super::congruence::Congruence;
use super::dense::Block;
use super::slots::{Cursor, LEAST_SHARED, triangle};
use crate::graph::{Graph, NONE, Node, Table};
use crate::limits::MOST_ENTRIES;

/// A column with more entries than this is too slow to search.
const LONGEST_LIST: usize = 24;

/// Fewer products are not worth a search for squares on the same columns.
const SHARED_FROM: u64 = 2000;

/// The pattern, and a position in it for each product.
type Places = (Vec<[u32; 2]>, Vec<u32>);

pub(super) struct Products<'a> {
    graph: &'a Graph,
    gradients: &'a Gradients,
    /// The tables that are done as matrix products, in order.
    pub blocks: Vec<Block>,
    /// Likewise the calls.
    pub congruences: Vec<Congruence>,
    /// See [`Cursor`].
    pub starts: Vec<u32>,
    width: usize,
    count: usize,
}

pub(super) fn curved_tables(graph: &Graph) -> impl Iterator<Item = (usize, &Table)> {
    graph
        .tables
        .iter()
        .enumerate()
        .filter(|(_, table)| !table.is_linear)
}

/// The products of two inputs' gradients. `usize` may be too narrow for it.
#[inline]
fn product_count(gradients: &Gradients, inputs: &[Node], [a, b]: [usize; 2]) -> u64 {
    let [left, right] = [a, b].map(|k| gradients.of(&inputs[k]).0.len() as u64);
    if a == b {
        left * (left + 1) / 2
    } else {
        left * right
    }
}

/// Some products of gradient entries, by their columns.
#[derive(Clone, Copy)]
enum Outer<'a> {
    Entry(u32, u32),
    Square(&'a [u32]),
    Rectangle(&'a [u32], &'a [u32]),
}

impl<'a> Outer<'a> {
    #[inline(always)]
    fn of(gradients: &'a Gradients, inputs: &'a [Node], [a, b]: [usize; 2]) -> Self {
        let left = gradients.of(&inputs[a]).0;
        match a == b {
            true => Self::Square(left),
            false => Self::Rectangle(left, gradients.of(&inputs[b]).0),
        }
    }
}

impl<'a> Products<'a> {
    pub fn new(graph: &'a Graph, gradients: &'a Gradients) -> Result<Self, Error> {
        let (mut blocks, mut count) = (Vec::new(), 0u64);
        for (index, table) in curved_tables(graph) {
            if table.is_direct {
                count = count.saturating_add(table.count as u64 * table.shape.pairs.len() as u64);
                continue;
            }
            let mut own = 0u64;
            for inputs in graph.inputs_by_term(table) {
                for &[a, b] in table.shape.pairs.iter() {
                    own =
                        own.saturating_add(product_count(gradients, inputs, [a.into(), b.into()]));
                }
            }
            if let Some(block) = Block::new(
                graph,
                gradients,
                index,
                own.try_into().unwrap_or(usize::MAX),
            ) {
                own = block.entries() as u64;
                blocks.push(block);
            }
            count = count.saturating_add(own);
        }
        let mut congruences = Vec::new();
        for (index, call) in graph.calls.iter().enumerate() {
            if call.is_direct {
                count = count.saturating_add(call.seconds().len() as u64);
                continue;
            }
            let own = call
                .pairs()
                .map(|pair| product_count(gradients, &call.inputs, pair));
            let mut own = own.fold(0, u64::saturating_add);
            if let Some(congruence) = Congruence::new(index, call, gradients, own) {
                own = congruence.entries() as u64;
                congruences.push(congruence);
            }
            count = count.saturating_add(own);
        }
        if count > MOST_ENTRIES as u64 {
            return Err(Error::invalid_model(format!(
                "the Hessian takes {count} products to form; the limit is {MOST_ENTRIES}"
            )));
        }
        let mut products = Self {
            graph,
            gradients,
            blocks,
            congruences,
            starts: Vec::new(),
            width: gradients.width(),
            count: count as usize,
        };
        if count >= SHARED_FROM {
            (products.starts, products.count) = products.share()?;
        }
        let (width, count) = (products.width, products.count);
        let distinct = count.min(width.saturating_mul(width + 1) / 2);
        let bytes = memory::total([(count, 14), (distinct, 12), (width, 8)]);
        memory::require(bytes, "for its Hessian")?;
        Ok(products)
    }

    /// The first slot of each long square, and the number of slots.
    fn share(&self) -> Result<(Vec<u32>, usize), Error> {
        let (mut known, mut starts, mut used) = (FxHashMap::default(), Vec::new(), 0);
        let mut has_room = true;
        self.each_outer(|outer| match outer {
            Outer::Entry(..) => used += 1,
            Outer::Rectangle(left, right) => used += left.len() * right.len(),
            Outer::Square(columns) if columns.len() < LEAST_SHARED => {
                used += triangle(columns.len())
            }
            Outer::Square(columns) => {
                has_room =
                    has_room && known.try_reserve(1).is_ok() && starts.try_reserve(1).is_ok();
                if has_room {
                    starts.push(*known.entry(columns).or_insert_with(|| {
                        used += triangle(columns.len());
                        (used - triangle(columns.len())) as u32
                    }));
                }
            }
        });
        match has_room {
            true => Ok((starts, used)),
            false => Err(memory::refusal(
                memory::total([(self.count, 14)]),
                "for its Hessian",
            )),
        }
    }

    pub fn place(&self) -> Places {
        match self.count {
            0 => Places::default(),
            _ if self.width.saturating_mul(self.width) <= 4096 + 4 * self.count => {
                self.place_by_lookup()
            }
            _ => self
                .place_by_lists()
                .unwrap_or_else(|| self.place_by_sorting()),
        }
    }

    /// Shows the products in the order in which they are added.
    #[inline(always)]
    fn each_outer<'s>(&'s self, mut see: impl FnMut(Outer<'s>)) {
        let (graph, gradients) = (self.graph, self.gradients);
        let mut blocks = self.blocks.iter().peekable();
        for (index, table) in curved_tables(graph) {
            if let Some(block) = blocks.next_if(|block| block.table == index) {
                see(Outer::Square(&block.columns));
                continue;
            }
            let (terms, pairs) = (graph.inputs_by_term(table), &table.shape.pairs[..]);
            if table.is_direct {
                for inputs in terms {
                    for &[a, b] in pairs {
                        see(Outer::Entry(inputs[usize::from(a)], inputs[usize::from(b)]));
                    }
                }
                continue;
            }
            for inputs in terms {
                for pair in pairs {
                    see(Outer::of(gradients, inputs, pair.map(usize::from)));
                }
            }
        }
        let mut congruences = self.congruences.iter().peekable();
        for (index, call) in graph.calls.iter().enumerate() {
            match congruences.next_if(|own| own.call == index) {
                Some(own) => see(Outer::Square(&own.columns)),
                None if call.is_direct => see(Outer::Square(graph.inputs_of(call))),
                None => call
                    .pairs()
                    .for_each(|pair| see(Outer::of(gradients, &call.inputs, pair))),
            }
        }
    }

    /// Shows the row and the column of each product that has a slot of its own.
    #[inline(always)]
    fn each(&self, mut see: impl FnMut(usize, usize)) {
        let mut cursor = Cursor::new(&self.starts);
        self.each_outer(
            #[inline(always)]
            |outer| {
                let (left, right) = match outer {
                    Outer::Entry(i, j) => {
                        cursor.advance(1);
                        return see(i.max(j) as usize, i.min(j) as usize);
                    }
                    Outer::Square(columns) if cursor.square(columns.len()).1 => (columns, None),
                    Outer::Square(_) => return,
                    Outer::Rectangle(left, right) => {
                        cursor.advance(left.len() * right.len());
                        (left, Some(right))
                    }
                };
                for (k, &i) in left.iter().enumerate() {
                    for &j in right.unwrap_or(&left[..=k]) {
                        see(i.max(j) as usize, i.min(j) as usize);
                    }
                }
            },
        );
    }

    /// One pass that searches a linked list for each column; `None` if one grows too long.
    fn place_by_lists(&self) -> Option<Places> {
        let (mut newest, mut older) = (vec![NONE; self.width], Vec::with_capacity(self.count / 2));
        let mut pattern: Vec<[u32; 2]> = Vec::with_capacity(self.count / 2);
        let (mut slots, mut is_slow) = (Vec::with_capacity(self.count), false);
        self.each(
            #[inline(always)]
            |i, j| {
                if is_slow {
                    return;
                }
                let (mut slot, mut steps) = (newest[j], 0);
                while pattern
                    .get(slot as usize)
                    .is_some_and(|entry| entry[0] != i as u32)
                {
                    (slot, steps) = (older[slot as usize], steps + 1);
                }
                if slot == NONE {
                    (slot, is_slow) = (pattern.len() as u32, steps > LONGEST_LIST);
                    pattern.push([i as u32, j as u32]);
                    older.push(std::mem::replace(&mut newest[j], slot));
                }
                slots.push(slot);
            },
        );
        (!is_slow).then_some((pattern, slots))
    }

    fn place_by_lookup(&self) -> Places {
        let mut known = vec![NONE; self.width * (self.width + 1) / 2];
        let mut pattern = Vec::with_capacity(self.count.min(known.len()));
        let mut slots = Vec::with_capacity(self.count);
        self.each(|i, j| {
            let slot = &mut known[i * (i + 1) / 2 + j];
            if *slot == NONE {
                *slot = pattern.len() as u32;
                pattern.push([i as u32, j as u32]);
            }
            slots.push(*slot);
        });
        (pattern, slots)
    }

    fn place_by_sorting(&self) -> Places {
        let mut next = vec![0u32; self.width + 1];
        self.each(|i, _| next[i + 1] += 1);
        for i in 1..next.len() {
            next[i] += next[i - 1];
        }
        // Until its row is reached, a product's slot holds its column.
        let (mut by_row, mut slots) = (vec![0u32; self.count], Vec::with_capacity(self.count));
        self.each(|i, j| {
            by_row[next[i] as usize] = slots.len() as u32;
            next[i] += 1;
            slots.push(j as u32);
        });
        let (mut pattern, mut latest) =
            (Vec::with_capacity(self.count / 2), vec![NONE; self.width]);
        let mut first = 0;
        for (i, &end) in next[..self.width].iter().enumerate() {
            let row_start = pattern.len() as u32;
            for &product in &by_row[first..end as usize] {
                let slot = &mut slots[product as usize];
                let known = &mut latest[*slot as usize];
                if *known == NONE || *known < row_start {
                    *known = pattern.len() as u32;
                    pattern.push([i as u32, *slot]);
                }
                *slot = *known;
            }
            first = end as usize;
        }
        (pattern, slots)
    }
}
