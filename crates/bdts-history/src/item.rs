//! One entry of a history.

use std::sync::Arc;

/// A payload, and the id of the vertex that it belongs to. Cheap to clone.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Item {
    pub(crate) id: u64,
    pub(crate) payload: Arc<str>,
    pub(crate) is_truncated: bool,
}

impl Item {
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
