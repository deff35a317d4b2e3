//! Views of a history that lies in storage, and is too long to read for each one.
//!
//! `bdts-store` keeps a [`Catalog`] up to date as messages are added, implements [`Archive`], and takes views through an
//! [`Excerpt`]. Each omission in such a view carries a [`Reference`](crate::Reference) to the original.

mod catalog;
mod excerpt;
mod ledgers;
mod search;
mod shelf;

use std::ops::Range;

pub use catalog::Catalog;
pub use excerpt::Excerpt;
pub use search::Search;

/// The messages of one history, counted from 0.
pub trait Archive {
    /// A failure of the storage, or of the compaction.
    type Error: From<crate::Error>;

    /// The JSON of each message in `run`, with no space around it.
    fn read(&mut self, run: Range<usize>) -> Result<Vec<String>, Self::Error>;

    /// What [`Catalog::latest_request`] gave when the history had `len` messages.
    fn latest_request(&mut self, len: usize) -> Result<Option<usize>, Self::Error>;

    /// As [`read`](Self::read) for each of many short runs, which are in order.
    fn read_each(&mut self, runs: &[Range<usize>]) -> Result<Vec<Vec<String>>, Self::Error> {
        runs.iter().map(|run| self.read(run.clone())).collect()
    }

    /// The saved ledger of this `kind` that covers the most messages, but no more than `len`.
    ///
    /// A *ledger* is JSON that stands for the first messages of a history, so that a view need not read
    /// them. It can always be worked out again, so an archive may forget any, and must forget those
    /// whose messages it replaces. With none, a view reads the whole history once.
    fn ledger(&mut self, kind: &str, len: usize) -> Result<Option<String>, Self::Error>;

    /// Saves the ledger of the first `len` messages.
    fn save_ledger(&mut self, kind: &str, len: usize, json: String) -> Result<(), Self::Error>;
}
