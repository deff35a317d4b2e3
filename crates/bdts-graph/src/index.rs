//! From ids to slots: an array while ids are dense, and a hash table for the rest.

use std::hash::BuildHasher;

use hashbrown::{DefaultHashBuilder, HashTable};

use crate::adjacency::{NONE, Slot};

/// An id up to this far past twice the number of vertices still counts as dense.
const DENSE_SLACK: usize = 64;

#[derive(Clone, Default)]
pub(crate) struct Index {
    dense: Vec<Slot>,
    /// Holds slots alone, since the ids are in the vertices. It keeps an id even after `dense` has
    /// grown past it.
    sparse: HashTable<Slot>,
    hasher: DefaultHashBuilder,
}

impl Index {
    #[inline]
    pub(crate) fn get(&self, id: u64, id_of: impl Fn(Slot) -> u64) -> Option<Slot> {
        match usize::try_from(id).ok().and_then(|at| self.dense.get(at)) {
            Some(&slot) if slot != NONE => Some(slot),
            _ if self.sparse.is_empty() => None,
            _ => self.sparse.find(self.hasher.hash_one(id), |&slot| id_of(slot) == id).copied(),
        }
    }

    /// Adds an id that isn't there. Slots are given out in order, so `slot` is also their number.
    #[inline]
    pub(crate) fn insert(&mut self, id: u64, slot: Slot, id_of: impl Fn(Slot) -> u64) {
        match usize::try_from(id).ok().and_then(|at| self.dense.get_mut(at)) {
            Some(entry) => *entry = slot,
            None => self.insert_beyond(id, slot, id_of),
        }
    }

    fn insert_beyond(&mut self, id: u64, slot: Slot, id_of: impl Fn(Slot) -> u64) {
        match usize::try_from(id) {
            Ok(at) if at / 2 < slot as usize + DENSE_SLACK / 2 => {
                self.dense.resize((at + 1).next_power_of_two(), NONE);
                self.dense[at] = slot;
            }
            _ => {
                let rehash = |&slot: &Slot| self.hasher.hash_one(id_of(slot));
                self.sparse.insert_unique(self.hasher.hash_one(id), slot, rehash);
            }
        }
    }
}
