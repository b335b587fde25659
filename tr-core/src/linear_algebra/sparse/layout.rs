//! Where the entries of a factor lie, when it is stored in panels of a few columns.

use super::NONE;
use super::columns::{Columns, Run, bring_forward};
use super::ordering::Pattern;
use super::tree::Tree;

pub(super) const WIDEST_PANEL: usize = 4;

/// A column may gain this many zeros, and a quarter of its height more, by joining a panel.
const FREE_ZEROS: usize = 8;

/// Where a panel begins in each list. It ends where the next begins.
#[derive(Clone, Copy, Debug, Default)]
struct Starts {
    column: u32,
    row: u32,
    entry: u32,
    /// Only for a short column.
    target: u32,
}

/// Neighbouring columns that share their rows. The entries are stored by rows: first a square with
/// D on its diagonal, then the `height` rows below it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Panel {
    pub width: u32,
    pub height: u32,
    pub updates: u32,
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
    /// Of the panel between these starts, from its row at `offset` on.
    fn new([begin, end]: [Starts; 2], offset: u32) -> Self {
        let width = end.column - begin.column;
        Self {
            column: begin.column,
            entry: begin.entry + (width + offset) * width,
            row: begin.row + offset,
            shape: (end.row - begin.row - offset) << 6 | (width - 1),
        }
    }

    #[inline(always)]
    pub fn height(self) -> usize {
        (self.shape >> 6) as usize
    }

    /// For each column of the target, which of the rows it is, if any.
    #[inline(always)]
    pub fn lines(self) -> &'static [u32; WIDEST_PANEL] {
        const LINES: [[u32; WIDEST_PANEL]; 16] = {
            let (mut lines, mut k) = ([[NONE; WIDEST_PANEL]; 16], 0);
            while k < 16 * WIDEST_PANEL {
                let (bits, column) = (k / WIDEST_PANEL, k % WIDEST_PANEL);
                if bits >> column & 1 == 1 {
                    lines[bits][column] = (bits % (1 << column)).count_ones();
                }
                k += 1;
            }
            lines
        };
        &LINES[(self.shape >> 2 & 15) as usize]
    }

    #[inline(always)]
    pub fn width(self) -> usize {
        (self.shape & 3) as usize + 1
    }
}

#[derive(Debug)]
pub(super) struct Layout {
    /// The short columns come first in each list, and the panels begin at this column and this row.
    pub columns: Columns,
    pub first: [usize; 2],
    pub panels: Vec<Panel>,
    pub rows: Vec<u32>,
    pub updates: Vec<Update>,
}

/// Before the panels have their rows.
pub(super) struct Partition {
    /// The columns of the pattern in the order of elimination.
    sequence: Vec<u32>,
    /// For each panel: its first column, and the number of rows below it.
    panels: Vec<[u32; 2]>,
    /// So many of them are short columns, each alone.
    short: usize,
}

impl Partition {
    /// A column may join the panel that holds its parent. `position` is a postorder, and becomes
    /// the order of elimination.
    pub fn new(tree: &Tree, position: &mut [u32]) -> Self {
        let mut sequence = vec![0; position.len()];
        for (column, &position) in (0..).zip(&*position) {
            sequence[position as usize] = column;
        }
        let short = bring_forward(tree, &mut sequence);
        for (k, &column) in (0..).zip(&sequence) {
            position[column as usize] = k;
        }
        let (mut panels, mut end) = (Vec::with_capacity(sequence.len()), sequence.len());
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
            let joined = (short..last).rev().take(WIDEST_PANEL - 1).take_while(joins);
            end = last - joined.count();
            panels.push([end as u32, below]);
        }
        panels.reverse();
        Self {
            sequence,
            panels,
            short,
        }
    }

    /// The width of each panel, and the number of rows below it.
    fn shapes(&self) -> impl Iterator<Item = [u32; 2]> {
        let ends = self.panels.iter().skip(1).map(|panel| panel[0]);
        let ends = ends.chain([self.sequence.len() as u32]);
        (self.panels.iter().zip(ends)).map(|(&[first, below], end)| [end - first, below])
    }

    /// Where each panel begins, and then where the last ends.
    fn starts(&self) -> Vec<Starts> {
        let mut starts = Vec::with_capacity(self.panels.len() + 1);
        let mut next = Starts::default();
        for (panel, [width, below]) in self.shapes().enumerate() {
            starts.push(next);
            next.column += width;
            next.row += below;
            next.entry += width * (width + below);
            if panel < self.short {
                next.target += below * (below + 1) / 2;
            }
        }
        starts.push(next);
        starts
    }

    fn runs(&self) -> Vec<Run> {
        let runs = self.panels[..self.short].chunk_by(|a, b| a[1] == b[1]);
        let run = |run: &[[u32; 2]]| Run {
            height: run[0][1],
            count: run.len() as u32,
        };
        runs.map(run).collect()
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
        let (short, starts) = (partition.short, partition.starts());
        let mut panel_of = Vec::with_capacity(sequence.len());
        for (panel, [width, _]) in (0..).zip(partition.shapes()) {
            panel_of.extend(std::iter::repeat_n(panel, width as usize));
        }
        let parent = |next: &Starts| {
            let last = sequence[next.column as usize - 1];
            let parent = position.get(tree.parents[last as usize] as usize);
            parent.map_or(NONE, |&column| panel_of[column as usize])
        };
        let parents: Vec<u32> = starts[1..].iter().map(parent).collect();

        let (mut rows, mut updates) = (vec![0; starts[count].row as usize], Vec::new());
        let mut places = vec![0; pattern.indices.len()];
        let mut targets = vec![0; starts[count].target as usize];
        let mut panels = Vec::with_capacity(count - short);
        // The short columns that have the row at hand, each with that row's place among its own.
        let mut met = Vec::new();
        // For each panel, its latest row, how many it has, and its latest update.
        let mut filled = vec![[NONE, 0, 0]; count];
        for (target, [width, height]) in partition.shapes().enumerate() {
            let columns = starts[target].column..starts[target + 1].column;
            let earlier = updates.len();
            for row in columns.clone() {
                let span = pattern.span(sequence[row as usize] as usize);
                for &column in &pattern.indices[span.clone()] {
                    let mut source = panel_of[position[column as usize] as usize] as usize;
                    while source != target && filled[source][0] != row {
                        let ([latest, offset, mut update], begin) =
                            (filled[source], starts[source]);
                        if source < short {
                            met.push((begin, offset));
                        } else {
                            if !columns.contains(&latest) {
                                update = updates.len() as u32;
                                updates.push(Update::new([begin, starts[source + 1]], offset));
                            }
                            updates[update as usize].shape |= 4 << (row - columns.start);
                        }
                        rows[(begin.row + offset) as usize] = row;
                        filled[source] = [row, offset + 1, update];
                        source = parents[source] as usize;
                    }
                }
                let place = |column: u32| {
                    if (column as usize) < short {
                        // The pivot comes first, while no row lies below it yet.
                        return starts[column as usize].entry + filled[column as usize][1];
                    }
                    let own = panel_of[column as usize] as usize;
                    let (begin, width) = (starts[own], starts[own + 1].column - starts[own].column);
                    let line = match own == target {
                        true => row - begin.column,
                        false => width + filled[own][1] - 1,
                    };
                    begin.entry + line * width + column - begin.column
                };
                for (slot, &column) in places[span.clone()].iter_mut().zip(&pattern.indices[span]) {
                    *slot = place(position[column as usize]);
                }
                for (begin, offset) in met.drain(..) {
                    let slots = &mut targets[(begin.target + offset * (offset + 1) / 2) as usize..];
                    for (slot, &column) in slots
                        .iter_mut()
                        .zip(&rows[begin.row as usize..][..=offset as usize])
                    {
                        *slot = place(column);
                    }
                }
            }
            if target >= short {
                let updates = (updates.len() - earlier) as u32;
                panels.push(Panel {
                    width,
                    height,
                    updates,
                });
            }
        }
        let layout = Self {
            columns: Columns {
                runs: partition.runs(),
                targets,
            },
            first: [short, starts[short].row as usize],
            panels,
            rows,
            updates,
        };
        (layout, places)
    }

    /// Whether both come from panels of full width, with the same rows.
    #[inline(always)]
    pub fn share_rows(&self, a: Update, b: Update) -> bool {
        a.shape == b.shape && a.width() == WIDEST_PANEL && self.rows_of(a) == self.rows_of(b)
    }

    #[inline(always)]
    pub fn rows_of(&self, update: Update) -> &[u32] {
        &self.rows[update.row as usize..][..update.height()]
    }
}
