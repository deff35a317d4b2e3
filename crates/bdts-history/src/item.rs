//! One entry of a history.

use std::sync::Arc;

/// A payload, and the id of the vertex that it belongs to. Cheap to clone.
///
/// A summary is never an `Item`, so it can't be confused with an item of the root.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Item {
    pub(crate) position: u64,
    pub(crate) id: u64,
    pub(crate) payload: Arc<str>,
    pub(crate) is_truncated: bool,
}

impl Item {
    /// A whole item, as an [`Archive`](crate::Archive) gives it back.
    pub fn new(position: u64, id: u64, payload: impl Into<Arc<str>>) -> Self {
        Self { position, id, payload: payload.into(), is_truncated: false }
    }

    /// How many items were appended before it. Compaction doesn't change this.
    pub fn position(&self) -> u64 {
        self.position
    }

    /// The vertex that it belongs to. Many items may share one.
    pub fn id(&self) -> u64 {
        self.id
    }

    /// Its text.
    pub fn payload(&self) -> &str {
        &self.payload
    }

    /// Whether a compaction cut the middle out of its text.
    pub fn is_truncated(&self) -> bool {
        self.is_truncated
    }
}

/// Where the item at `position` is among `items`, which are in order. O(log n).
pub(crate) fn find(items: &[Item], position: u64) -> Option<usize> {
    items.binary_search_by_key(&position, Item::position).ok()
}
