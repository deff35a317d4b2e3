//! Items' costs, remembered for the last few cost functions.

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use bdts_budget::{CostError, CostFn, CostId, KnownCost};

use crate::Item;

const MOST_FUNCTIONS: usize = 4;

/// A cost holds for one function, and for one text after each payload.
type Key = (CostId, Box<str>);
type ByPosition = HashMap<u64, KnownCost>;

/// The function that was used last comes last.
#[derive(Debug, Default)]
pub(crate) struct Costs(Mutex<Vec<(Key, ByPosition)>>);

impl Costs {
    /// Takes a function's costs out for one piece of work, so that no lock is held while it counts.
    pub(crate) fn meter<'a>(&'a self, cost: &'a dyn CostFn, terminator: &'a str) -> Meter<'a> {
        let (key, mut all) = (cost.id().map(|id| (id, terminator.into())), self.lock());
        let at = all.iter().position(|(it, _)| Some(it) == key.as_ref());
        let known = at.map(|at| all.remove(at).1).unwrap_or_default();
        Meter { home: self, key, known, cost, terminator }
    }

    /// Forgets all but the costs of `unchanged` items.
    pub(crate) fn retain<'i>(&mut self, unchanged: impl Iterator<Item = &'i Item> + Clone) {
        for (_, known) in self.lock().iter_mut() {
            *known = unchanged
                .clone()
                .filter_map(|item| Some((item.position, *known.get(&item.position)?)))
                .collect();
        }
    }

    fn lock(&self) -> MutexGuard<'_, Vec<(Key, ByPosition)>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Clone for Costs {
    fn clone(&self) -> Self {
        Self(Mutex::new(self.lock().clone()))
    }
}

pub(crate) struct Meter<'a> {
    home: &'a Costs,
    key: Option<Key>,
    known: ByPosition,
    pub(crate) cost: &'a dyn CostFn,
    pub(crate) terminator: &'a str,
}

impl Meter<'_> {
    /// The cost of a whole item with its terminator, if that is at most `limit`.
    pub(crate) fn within(&mut self, item: &Item, limit: usize) -> Result<Option<usize>, CostError> {
        if let Some(known) = self.known.get(&item.position).filter(|known| known.settles(limit)) {
            return Ok(known.within(limit));
        }
        let known = match self.terminator {
            "" => KnownCost::measure(self.cost, &item.payload, limit)?,
            end => KnownCost::measure(self.cost, &[&item.payload, end].concat(), limit)?,
        };
        self.known.insert(item.position, known);
        Ok(known.within(limit))
    }
}

impl Drop for Meter<'_> {
    fn drop(&mut self) {
        let Some(key) = self.key.take() else { return };
        let mut all = self.home.lock();
        all.retain(|(other, _)| *other != key);
        if all.len() == MOST_FUNCTIONS {
            all.remove(0);
        }
        all.push((key, std::mem::take(&mut self.known)));
    }
}
