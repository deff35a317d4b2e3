//! Gives a branch's messages back: a page at a time, or all as one request.

use std::io::Write;
use std::ops::Range;

use bdts_history::{Cursor, CursorError};

use super::Branch;
use crate::error::Result;

/// How many messages are held at once while all are read.
pub(super) const STRIDE: usize = 256;

/// Consecutive messages of a branch.
#[derive(Clone, Debug)]
pub struct Page {
    start: usize,
    messages: Vec<String>,
    end: Cursor,
    is_last: bool,
}

impl Branch {
    /// The JSON of those messages of `run` that the branch has, as they were appended.
    pub fn messages(&self, run: Range<usize>) -> Result<Vec<String>> {
        self.store.pool.read(|db| {
            let (row, lineage) = self.row_and_lineage(db)?;
            let end = run.end.min(row.len());
            lineage.read(db, run.start.min(end)..end)
        })
    }

    /// Up to `size` messages from `cursor` on, or from the start.
    ///
    /// # Errors
    ///
    /// If the cursor is of another branch, or an import has since replaced its message.
    pub fn page(&self, cursor: Option<Cursor>, size: usize) -> Result<Page> {
        let start = cursor.map_or(0, |it| it.position().try_into().unwrap_or(usize::MAX));
        let (row, mut messages) = self.store.pool.read(|db| {
            let (row, lineage) = self.row_and_lineage(db)?;
            Ok((row, lineage.read(db, start..start.saturating_add(size).saturating_add(1))?))
        })?;
        let (identity, first) = (row.identity as u64, messages.first().map(String::as_str));
        if cursor.is_some_and(|it| start > row.len() || !it.is_of(identity, first)) {
            return Err(CursorError::Foreign.into());
        }
        let next = (messages.len() > size).then(|| messages.pop()).flatten();
        let end = Cursor::at(identity, (start + messages.len()) as u64, next.as_deref());
        Ok(Page { start, messages, end, is_last: next.is_none() })
    }

    /// Writes the request with all of its messages, however many there are, in bounded memory.
    pub fn export(&self, mut out: impl Write) -> Result<()> {
        let (before, after) = self.request()?.envelope();
        out.write_all(before.as_bytes())?;
        let mut page = Some(self.page(None, STRIDE)?);
        while let Some(this) = page {
            for (at, message) in (this.start..).zip(this.messages()) {
                write!(out, "{}{message}", if at > 0 { "," } else { "" })?;
            }
            page = this.next().map(|next| self.page(Some(next), STRIDE)).transpose()?;
        }
        Ok(out.write_all(after.as_bytes())?)
    }
}

impl Page {
    /// The index of its first message.
    pub fn start(&self) -> usize {
        self.start
    }

    /// The JSON of each message, as it was appended.
    pub fn messages(&self) -> impl ExactSizeIterator<Item = &str> + DoubleEndedIterator {
        self.messages.iter().map(String::as_str)
    }

    /// The cursor of the next page, or `None` if this is the last.
    pub fn next(&self) -> Option<Cursor> {
        (!self.is_last).then_some(self.end)
    }

    /// The place after this page, even after the last: later messages will be found there.
    pub fn end(&self) -> Cursor {
        self.end
    }
}
