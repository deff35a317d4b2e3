//! The history itself.

use std::sync::Arc;

use bdts_budget::CostError;

use crate::{Compaction, Item, Replacement};

/// A sequence of items, after the summary of its last compaction.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct BudgetedHistory {
    summary: Option<String>,
    items: Vec<Item>,
}

impl BudgetedHistory {
    /// An empty history.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds an item at the end, in amortised O(1).
    pub fn append(&mut self, id: u64, payload: impl Into<Arc<str>>) {
        self.items.push(Item { id, payload: payload.into(), is_truncated: false });
    }

    /// The summary that the last compaction left.
    pub fn summary(&self) -> Option<&str> {
        self.summary.as_deref()
    }

    /// The items, oldest first.
    pub fn items(&self) -> impl DoubleEndedIterator<Item = &Item> + ExactSizeIterator {
        self.items.iter()
    }

    /// What [`compact`](Self::compact) would leave, with no change to the history.
    pub fn view(&self, compaction: &Compaction<'_>) -> Result<Replacement, CostError> {
        compaction.run(&self.items)
    }

    /// Replaces the history with a summary and its longest suffix. On an error nothing changes.
    pub fn compact(&mut self, compaction: &Compaction<'_>) -> Result<(), CostError> {
        let replacement = self.view(compaction)?;
        *self = Self { summary: Some(replacement.summary), items: replacement.items };
        Ok(())
    }
}
