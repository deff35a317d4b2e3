//! Views of a history that lies in storage, and is too long to read for each one.
//!
//! `bdts-store` keeps a [`Catalog`] up to date as messages are added, implements [`Archive`], and takes views through an
//! [`Excerpt`]. Each omission in such a view carries a [`Reference`](crate::Reference) to the original.

mod catalog;
mod excerpt;

use std::ops::Range;

pub use catalog::Catalog;
pub use excerpt::Excerpt;

/// The messages of one history, counted from 0.
pub trait Archive {
    /// A failure of the storage, or of the compaction.
    type Error: From<crate::Error>;

    /// The JSON of each message in `run`, with no space around it.
    fn read(&mut self, run: Range<usize>) -> Result<Vec<String>, Self::Error>;

    /// What [`Catalog::latest_request`] gave when the history had `len` messages.
    fn latest_request(&mut self, len: usize) -> Result<Option<usize>, Self::Error>;
}
