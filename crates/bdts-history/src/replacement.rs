//! The result of a compaction.

use crate::Item;

/// A summary, and the items that are kept after it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Replacement {
    pub(crate) summary: String,
    pub(crate) items: Vec<Item>,
    pub(crate) discarded: usize,
    pub(crate) cost: usize,
    pub(crate) terminator: String,
}

impl Replacement {
    /// The summary, which comes first.
    pub fn summary(&self) -> &str {
        &self.summary
    }

    /// The items kept, oldest first.
    pub fn items(&self) -> &[Item] {
        &self.items
    }

    /// How many items are left out.
    pub fn discarded(&self) -> usize {
        self.discarded
    }

    /// The cost of the items, and of the summary if it is charged, before any weighting.
    pub fn cost(&self) -> usize {
        self.cost
    }

    /// The summary, unless it is empty, and the payloads, each followed by the compaction's
    /// [terminator](crate::Compaction::terminated_by).
    pub fn to_text(&self) -> String {
        join(&self.summary, &self.items, &self.terminator)
    }
}

pub(crate) fn join(summary: &str, items: &[Item], terminator: &str) -> String {
    let summary = Some(summary).filter(|summary| !summary.is_empty());
    summary
        .into_iter()
        .chain(items.iter().map(Item::payload))
        .flat_map(|text| [text, terminator])
        .collect()
}
