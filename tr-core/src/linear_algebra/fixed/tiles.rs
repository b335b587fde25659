//! Right-looking LDLᵀ in tiles of four by four, of which only those with entries are stored.

use pulp::{Arch, Simd, WithSimd};

use super::lanes::Lanes;
use super::square::{Signs, Triangle, backward, eliminate, forward};
use super::{LARGEST_ORDER, Verdict};
use crate::linear_algebra::vector::reset;

/// [`Tiles::prepare`] takes each place as its row plus this many times its column.
pub(super) const STRIDE: usize = 256;

const SIDE: usize = 4;
const MOST_TILES: usize = LARGEST_ORDER.div_ceil(SIDE);
const _: () = assert!(MOST_TILES < u32::BITS as usize);

/// By columns.
type Tile = Triangle<SIDE>;

/// Which tiles are stored. Each column lists its diagonal tile first.
#[derive(Debug, Default)]
struct Pattern {
    /// Where each column of tiles ends, and the row of each tile.
    ends: Vec<u16>,
    rows: Vec<u8>,
    /// The tile that each product of two tiles is subtracted from.
    targets: Vec<u16>,
}

impl Pattern {
    /// `columns` has a bit for each tile of the matrix. Notes the index of each tile of the factor
    /// by its column and row.
    fn fill(&mut self, columns: &mut [u32], indices: &mut [[u16; MOST_TILES]]) {
        self.ends.clear();
        self.rows.clear();
        self.targets.clear();
        for j in 0..columns.len() {
            let mut rows = columns[j] | 1 << j;
            let below = rows ^ 1 << j;
            if let Some(parent) = columns.get_mut(below.trailing_zeros() as usize) {
                *parent |= below;
            }
            while rows != 0 {
                indices[j][rows.trailing_zeros() as usize] = self.rows.len() as u16;
                self.rows.push(rows.trailing_zeros() as u8);
                rows &= rows - 1;
            }
            self.ends.push(self.rows.len() as u16);
        }
        let mut begin = 0;
        for &end in &self.ends {
            let below = &self.rows[begin + 1..end.into()];
            for (k, &i) in below.iter().enumerate() {
                let index = |&j: &u8| indices[usize::from(j)][usize::from(i)];
                self.targets.extend(below[..=k].iter().map(index));
            }
            begin = end.into();
        }
    }
}

#[derive(Debug, Default)]
pub(super) struct Tiles {
    pattern: Pattern,
    diagonal_slots: Vec<u32>,
    storage: Vec<f64>,
    /// For each unknown in the order of elimination: the terms of its pivot, or its part of a solution.
    work: Vec<[f64; SIDE]>,
    /// The column of L at hand, times its pivots.
    undivided: Vec<Tile>,
    arch: Arch,
}

impl Tiles {
    /// Takes the position of each unknown, and replaces each place by the slot of its entry.
    pub fn prepare(&mut self, positions: &[u8], places: &mut [u32]) {
        let mut columns = [0; MOST_TILES];
        let columns = &mut columns[..positions.len().div_ceil(SIDE)];
        for &place in &*places {
            columns[place as usize / STRIDE / SIDE] |= 1 << (place as usize % STRIDE / SIDE);
        }
        let mut indices = [[0; MOST_TILES]; MOST_TILES];
        self.pattern.fill(columns, &mut indices);
        let slot = |i: usize, j: usize| {
            let tile = usize::from(indices[j / SIDE][i / SIDE]);
            ((tile * SIDE + j % SIDE) * SIDE + i % SIDE) as u32
        };
        for place in places {
            *place = slot(*place as usize % STRIDE, *place as usize / STRIDE);
        }
        self.diagonal_slots.clear();
        self.diagonal_slots
            .extend(positions.iter().map(|&k| slot(k.into(), k.into())));
        self.storage
            .resize((self.pattern.rows.len() * SIDE + 1) * SIDE, 0.0);
        self.undivided.resize(columns.len(), Tile::default());
        reset(&mut self.work, columns.len(), [0.0; SIDE]);
    }

    pub fn cleared_entries(&mut self) -> &mut [f64] {
        let entries = aligned(&mut self.storage)
            .as_flattened_mut()
            .as_flattened_mut();
        entries.fill(0.0);
        entries
    }

    pub fn factorise(&mut self, diagonal: &[f64], rows: usize) -> Verdict {
        let tiles = aligned(&mut self.storage);
        let entries = tiles.as_flattened_mut().as_flattened_mut();
        for (&slot, value) in self.diagonal_slots.iter().zip(diagonal) {
            entries[slot as usize] += value;
        }
        if let (Some(last), used @ 1..) = (tiles.last_mut(), self.diagonal_slots.len() % SIDE) {
            (used..SIDE).for_each(|k| last[k][k] = 1.0);
        }
        self.arch.dispatch(Factorisation {
            pattern: &self.pattern,
            tiles,
            undivided: &mut self.undivided,
            terms: &mut self.work,
            rows,
        })
    }

    pub fn solve(&mut self, sequence: &[u8], x: &mut [f64]) {
        if let Some(last) = self.work.last_mut() {
            *last = [0.0; SIDE];
        }
        let (whole, rest) = sequence.as_chunks::<SIDE>();
        for (own, unknowns) in self.work.iter_mut().zip(whole) {
            for k in 0..SIDE {
                own[k] = x[usize::from(unknowns[k])];
            }
        }
        for (own, &unknown) in self.work[whole.len()..]
            .as_flattened_mut()
            .iter_mut()
            .zip(rest)
        {
            *own = x[usize::from(unknown)];
        }
        self.arch.dispatch(Substitution {
            pattern: &self.pattern,
            tiles: aligned(&mut self.storage),
            x: &mut self.work,
        });
        for (own, unknowns) in self.work.iter().zip(whole) {
            for k in 0..SIDE {
                x[usize::from(unknowns[k])] = own[k];
            }
        }
        for (own, &unknown) in self.work[whole.len()..].as_flattened().iter().zip(rest) {
            x[usize::from(unknown)] = *own;
        }
    }
}

/// The storage without its spare entries, so that no vector straddles two lines of the cache.
#[inline]
fn aligned(storage: &mut [f64]) -> &mut [Tile] {
    let skipped = (storage.as_ptr().addr() / size_of::<f64>()).wrapping_neg() % SIDE;
    storage[skipped..].as_chunks_mut().0.as_chunks_mut().0
}

/// All that it calls is inlined, to be compiled for each set of instructions.
struct Factorisation<'a> {
    pattern: &'a Pattern,
    tiles: &'a mut [Tile],
    undivided: &'a mut [Tile],
    terms: &'a mut [[f64; SIDE]],
    rows: usize,
}

impl WithSimd for Factorisation<'_> {
    type Output = Verdict;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        match self.rows {
            0 => self.run::<S, false>(simd),
            _ => self.run::<S, true>(simd),
        }
    }
}

impl Factorisation<'_> {
    #[inline(always)]
    fn run<S: Simd, const CHECKED: bool>(self, simd: S) -> Verdict {
        let Self {
            pattern,
            mut tiles,
            undivided,
            terms,
            rows,
        } = self;
        if CHECKED {
            terms.fill([0.0; SIDE]);
        }
        let (mut begin, mut signs, mut targets) = (0, Signs::<CHECKED>::NONE, &pattern.targets[..]);
        for (j, end) in pattern.ends.iter().map(|&end| usize::from(end)).enumerate() {
            let column;
            (column, tiles) = tiles.split_at_mut(end - begin);
            let [square, below @ ..] = column else {
                unreachable!("each column has its diagonal tile");
            };
            let mut own = terms[j];
            let pivots = eliminate(square, &mut own, &mut signs);
            if signs.are_hopeless(rows) {
                break;
            }
            let rows = &pattern.rows[begin + 1..end];
            for (index, (tile, &row)) in below.iter_mut().zip(rows).enumerate() {
                let left = divide(simd, *tile, square, &mut undivided[index]);
                *tile = left;
                if CHECKED {
                    hand_on(simd, &mut terms[usize::from(row)], &left, pivots, own);
                }
                let own;
                (own, targets) = targets.split_at(index + 1);
                for (right, &target) in undivided.iter().zip(own) {
                    subtract(simd, &mut tiles[usize::from(target) - end], &left, right);
                }
            }
            begin = end;
        }
        signs.verdict(rows)
    }
}

/// The part of L that a tile under the factorised `square` becomes.
#[inline(always)]
fn divide<S: Simd>(simd: S, mut tile: Tile, square: &Tile, undivided: &mut Tile) -> Tile {
    for k in 0..SIDE {
        undivided[k] = tile[k];
        for j in k + 1..SIDE {
            tile[j] = (Lanes(simd, tile[j]) - Lanes(simd, tile[k]) * square[k][j]).1;
        }
        tile[k] = (Lanes(simd, tile[k]) * square[k][k]).1;
    }
    tile
}

/// Raises the terms of a tile's rows, as [`eliminate`] does within a square.
#[inline(always)]
fn hand_on<S: Simd>(
    simd: S,
    terms: &mut [f64; SIDE],
    tile: &Tile,
    pivots: [f64; SIDE],
    own: [f64; SIDE],
) {
    let mut most = Lanes(simd, *terms);
    for k in 0..SIDE {
        let squares = Lanes(simd, tile[k]) * Lanes(simd, tile[k]);
        let inherited = squares.min(Lanes(simd, [1.0; SIDE])) * own[k];
        most = most.max((squares * pivots[k].abs()).max(inherited));
    }
    *terms = most.1;
}

/// target −= left · rightᵀ
#[inline(always)]
fn subtract<S: Simd>(simd: S, target: &mut Tile, left: &Tile, right: &Tile) {
    for j in 0..SIDE {
        let mut column = Lanes(simd, target[j]);
        for k in 0..SIDE {
            column = column - Lanes(simd, left[k]) * right[k][j];
        }
        target[j] = column.1;
    }
}

struct Substitution<'a> {
    pattern: &'a Pattern,
    tiles: &'a [Tile],
    x: &'a mut [[f64; SIDE]],
}

impl WithSimd for Substitution<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { pattern, tiles, x } = self;
        let (rows, mut begin) = (&pattern.rows[..tiles.len()], 0);
        for (j, end) in pattern.ends.iter().map(|&end| usize::from(end)).enumerate() {
            let (square, mut y) = (&tiles[begin], x[j]);
            forward(square, &mut y);
            for index in begin + 1..end {
                let (tile, own) = (&tiles[index], &mut x[usize::from(rows[index])]);
                let mut rest = Lanes(simd, *own);
                for k in 0..SIDE {
                    rest = rest - Lanes(simd, tile[k]) * y[k];
                }
                *own = rest.1;
            }
            for k in 0..SIDE {
                x[j][k] = y[k] * square[k][k];
            }
            begin = end;
        }
        // Backwards, the tiles under a diagonal one come before it, and their rows are known.
        let (mut known, zeros) = (x.len(), [Lanes(simd, [0.0; SIDE]); SIDE]);
        let mut sums = zeros;
        for (tile, &row) in tiles.iter().zip(rows).rev() {
            let own = &mut x[usize::from(row)];
            if usize::from(row) >= known {
                for k in 0..SIDE {
                    sums[k] = sums[k] + Lanes(simd, tile[k]) * Lanes(simd, *own);
                }
                continue;
            }
            let mut y = *own;
            for k in 0..SIDE {
                let [a, b, c, d] = sums[k].1;
                y[k] -= (a + c) + (b + d);
            }
            backward(tile, &mut y);
            (*own, sums, known) = (y, zeros, known - 1);
        }
    }
}
