//! The keys along one axis.

use std::hash::{BuildHasher, RandomState};

use std::sync::Arc;

use super::{Key, Layout};

/// Distinct keys with the same number of parts, in the order given.
#[derive(Clone, Debug)]
pub(crate) struct KeyTable {
    pub width: usize,
    /// If the keys are the lower triangle of a symmetric matrix, all of that matrix.
    pub square: Option<Arc<Layout>>,
    parts: Vec<Key>,
    /// Open addressing, so that a key is stored once and needs no allocation of its own.
    slots: Vec<u32>,
    hasher: RandomState,
}

const EMPTY: u32 = u32::MAX;

impl KeyTable {
    /// Fails with the first key that is repeated.
    pub fn new(parts: Vec<Key>, width: usize) -> Result<Self, Vec<Key>> {
        let count = parts.len() / width;
        let mut table = Self {
            width,
            square: None,
            parts,
            slots: vec![EMPTY; (2 * count).next_power_of_two()],
            hasher: RandomState::new(),
        };
        for position in 0..count {
            let slot = table.slot(table.key(position));
            if table.slots[slot] != EMPTY {
                return Err(table.key(position).to_vec());
            }
            table.slots[slot] = position as u32;
        }
        Ok(table)
    }

    pub fn len(&self) -> usize {
        self.parts.len() / self.width
    }

    pub fn key(&self, position: usize) -> &[Key] {
        &self.parts[position * self.width..][..self.width]
    }

    pub fn position(&self, key: &[Key]) -> Option<usize> {
        if let Some(square) = &self.square {
            return Some(in_triangle(
                square.indexing().offset(key)?,
                square.axes[0].length,
            ));
        }
        let position = self.slots[self.slot(key)];
        (position != EMPTY).then_some(position as usize)
    }

    /// The slot that holds `key`, or that would.
    fn slot(&self, key: &[Key]) -> usize {
        let mask = self.slots.len() - 1;
        let mut slot = self.hasher.hash_one(key) as usize & mask;
        while self.slots[slot] != EMPTY && self.key(self.slots[slot] as usize) != key {
            slot = (slot + 1) & mask;
        }
        slot
    }
}

/// Where the lower triangle, by rows, has an entry of a symmetric matrix.
#[inline]
pub(crate) fn in_triangle(offset: usize, side: usize) -> usize {
    let (i, j) = (offset / side, offset % side);
    i.max(j) * (i.max(j) + 1) / 2 + i.min(j)
}

impl PartialEq for KeyTable {
    fn eq(&self, other: &Self) -> bool {
        self.parts == other.parts
    }
}
