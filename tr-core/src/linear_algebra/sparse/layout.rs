//! Where the entries of a factor lie, when it is stored in panels of a few columns.

use std::ops::Range;

use super::NONE;
use super::ordering::Pattern;
use super::tree::Tree;

const WIDEST_PANEL: usize = 4;

/// A column may gain this many zeros, and a quarter of its height more, by joining a panel.
const FREE_ZEROS: usize = 8;

/// Where a panel begins in each list. It ends where the next begins.
#[derive(Clone, Copy, Debug, Default)]
struct Starts {
    column: u32,
    row: u32,
    entry: u32,
    update: u32,
}

/// Neighbouring columns that share their rows. The entries are stored by rows: first a square with
/// D on its diagonal, then the `rows` below it.
pub(super) struct Panel<'a> {
    pub columns: Range<usize>,
    pub rows: &'a [u32],
    pub entries: Range<usize>,
}

/// An earlier panel that changes a later one, from one of its rows on.
#[derive(Clone, Copy, Debug)]
pub(super) struct Update {
    /// The source's first column, and where that row is among all entries and among all rows.
    pub column: u32,
    pub entry: u32,
    pub row: u32,
    /// The number of rows, above four bits for the target's columns among them and two for the
    /// source's width.
    shape: u32,
}

impl Update {
    #[inline(always)]
    pub fn height(self) -> usize {
        (self.shape >> 6) as usize
    }

    #[inline(always)]
    pub fn has_column(self, column: usize) -> bool {
        self.shape >> (2 + column) & 1 == 1
    }

    #[inline(always)]
    pub fn width(self) -> usize {
        (self.shape & 3) as usize + 1
    }
}

#[derive(Debug)]
pub(super) struct Layout {
    starts: Vec<Starts>,
    rows: Vec<u32>,
    updates: Vec<Update>,
}

/// Before the panels have their rows.
pub(super) struct Partition {
    /// The columns of the pattern in the order of elimination.
    sequence: Vec<u32>,
    /// For each panel: its first column, and the number of rows below it.
    panels: Vec<[u32; 2]>,
}

impl Partition {
    /// A column may join the panel that holds its parent. `position` is a postorder.
    pub fn new(tree: &Tree, position: &[u32]) -> Self {
        let mut sequence = vec![0; position.len()];
        for (column, &position) in (0..).zip(position) {
            sequence[position as usize] = column;
        }
        let (mut panels, mut end) = (Vec::new(), sequence.len());
        while let Some(last) = end.checked_sub(1) {
            let below = tree.counts[sequence[last] as usize] - 1;
            let joins = |&k: &usize| {
                let column = sequence[k] as usize;
                let (parent, height) = (tree.parents[column], below as usize + end - k);
                position
                    .get(parent as usize)
                    .is_some_and(|&at| at as usize <= last)
                    && height - tree.counts[column] as usize <= FREE_ZEROS + height / 4
            };
            let joined = (0..last).rev().take(WIDEST_PANEL - 1).take_while(joins);
            end = last - joined.count();
            panels.push([end as u32, below]);
        }
        panels.reverse();
        Self { sequence, panels }
    }

    /// The width of each panel, and the number of rows below it.
    fn shapes(&self) -> impl Iterator<Item = [u32; 2]> {
        let ends = self.panels.iter().skip(1).map(|panel| panel[0]);
        let ends = ends.chain([self.sequence.len() as u32]);
        (self.panels.iter().zip(ends)).map(|(&[first, below], end)| [end - first, below])
    }

    pub fn entries(&self) -> u64 {
        let of_panel = |[width, below]: [u32; 2]| u64::from(width) * u64::from(width + below);
        self.shapes().map(of_panel).sum()
    }
}

impl Layout {
    /// Returns, beside the layout, the place among its entries of each entry of the pattern.
    ///
    /// A row of the factor lies on the paths up the tree from the entries of that row of the
    /// matrix (Liu, 1986).
    pub fn new(
        pattern: &Pattern,
        tree: &Tree,
        position: &[u32],
        partition: &Partition,
    ) -> (Self, Vec<u32>) {
        let (sequence, count) = (&partition.sequence, partition.panels.len());
        let (mut starts, mut next) = (Vec::with_capacity(count + 1), Starts::default());
        let mut panel_of = vec![NONE; sequence.len() + 1];
        for (panel, [width, below]) in (0..).zip(partition.shapes()) {
            starts.push(next);
            for &column in &sequence[next.column as usize..][..width as usize] {
                panel_of[column as usize] = panel;
            }
            next.column += width;
            next.row += below;
            next.entry += width * (width + below);
        }
        starts.push(next);
        let parent = |next: &Starts| {
            let last = sequence[next.column as usize - 1];
            panel_of[tree.parents[last as usize] as usize]
        };
        let parents: Vec<u32> = starts[1..].iter().map(parent).collect();

        let (mut rows, mut updates) = (vec![0; next.row as usize], Vec::new());
        let mut places = vec![0; pattern.indices.len()];
        // For each panel, its latest row, how many it has, and its latest update.
        let mut filled = vec![[NONE, 0, 0]; count];
        for target in 0..count {
            let columns = starts[target].column..starts[target + 1].column;
            for row in columns.clone() {
                for entry in pattern.span(sequence[row as usize] as usize) {
                    let column = pattern.indices[entry] as usize;
                    let own = panel_of[column] as usize;
                    let mut source = own;
                    while source != target && filled[source][0] != row {
                        let ([latest, offset, mut update], begin) =
                            (filled[source], starts[source]);
                        if !columns.contains(&latest) {
                            let end = starts[source + 1];
                            let width = end.column - begin.column;
                            update = updates.len() as u32;
                            updates.push(Update {
                                column: begin.column,
                                entry: begin.entry + (width + offset) * width,
                                row: begin.row + offset,
                                shape: (end.row - begin.row - offset) << 6 | (width - 1),
                            });
                        }
                        updates[update as usize].shape |= 4 << (row - columns.start);
                        rows[(begin.row + offset) as usize] = row;
                        filled[source] = [row, offset + 1, update];
                        source = parents[source] as usize;
                    }
                    let (first, width) = (
                        starts[own].column,
                        starts[own + 1].column - starts[own].column,
                    );
                    let line = if own == target {
                        row - first
                    } else {
                        width + filled[own][1] - 1
                    };
                    places[entry] = starts[own].entry + line * width + position[column] - first;
                }
            }
            starts[target + 1].update = updates.len() as u32;
        }
        let layout = Self {
            starts,
            rows,
            updates,
        };
        (layout, places)
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline(always)]
    pub fn panel(&self, index: usize) -> Panel<'_> {
        let (end, begin) = (self.starts[index + 1], self.starts[index]);
        Panel {
            columns: begin.column as usize..end.column as usize,
            rows: &self.rows[begin.row as usize..end.row as usize],
            entries: begin.entry as usize..end.entry as usize,
        }
    }

    #[inline(always)]
    pub fn rows_of(&self, update: Update) -> &[u32] {
        &self.rows[update.row as usize..][..update.height()]
    }

    #[inline(always)]
    pub fn updates(&self, index: usize) -> &[Update] {
        &self.updates[self.starts[index].update as usize..self.starts[index + 1].update as usize]
    }
}
