//! The backward scan behind every compaction, over entries of any kind.

use std::ops::Range;

/// A sequence that [`longest_suffix`] can scan. Each entry is offered at most once, newest first.
pub trait Entries {
    /// What stops the scan early.
    type Error;

    /// Keeps entry `index` if that costs at most `room`, and returns what it costs.
    fn keep(&mut self, index: usize, room: usize) -> Result<Option<usize>, Self::Error>;

    /// Keeps a part of the entry that [`keep`](Self::keep) refused, if any part costs at most
    /// `room`, and returns what it costs.
    fn shorten(&mut self, index: usize, room: usize) -> Result<Option<usize>, Self::Error>;
}

/// What a scan kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Suffix {
    start: usize,
    is_shortened: bool,
    cost: usize,
}

impl Suffix {
    /// The oldest entry kept, or the end of the range if none was.
    pub fn start(&self) -> usize {
        self.start
    }

    /// Whether the oldest entry kept was shortened.
    pub fn is_shortened(&self) -> bool {
        self.is_shortened
    }

    /// The cost of all that was kept.
    pub fn cost(&self) -> usize {
        self.cost
    }
}

/// Keeps entries from the end of `range` while they fit `budget`, and shortens the first that
/// doesn't. For q entries kept it makes at most q + 2 calls, and never looks past the boundary.
pub fn longest_suffix<E: Entries>(
    entries: &mut E,
    range: Range<usize>,
    budget: usize,
) -> Result<Suffix, E::Error> {
    let mut suffix = Suffix { start: range.end, is_shortened: false, cost: 0 };
    for index in range.rev() {
        let room = budget.saturating_sub(suffix.cost);
        if let Some(cost) = entries.keep(index, room)? {
            suffix = Suffix { start: index, is_shortened: false, cost: suffix.cost + cost };
            continue;
        }
        if let Some(cost) = entries.shorten(index, room)? {
            suffix = Suffix { start: index, is_shortened: true, cost: suffix.cost + cost };
        }
        break;
    }
    Ok(suffix)
}
