//! Reading a history in pieces.

use std::fmt;
use std::str::FromStr;

use crate::{BudgetedHistory, CursorError, Item, item};

/// A place in one history, just before one item. It prints as a URL-safe token, and parses from it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Cursor {
    history: u64,
    epoch: u64,
    position: u64,
    /// Of its item, if that was there and whole. Copies of a history may go separate ways.
    checksum: u32,
}

const UNKNOWN: u32 = 0;

fn checksum(item: &Item) -> u32 {
    if item.is_truncated { UNKNOWN } else { checksum_of(item.id, &item.payload) }
}

fn checksum_of(id: u64, payload: &str) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(&id.to_le_bytes());
    hasher.update(payload.as_bytes());
    hasher.finalize().max(1)
}

impl Cursor {
    /// A place in a history that is kept elsewhere and never compacted, such as a database's.
    /// `history` is its random identity, and `payload` is that of the item there, if there is one yet.
    pub fn at(history: u64, position: u64, payload: Option<&str>) -> Self {
        let checksum = payload.map_or(UNKNOWN, |payload| checksum_of(position, payload));
        Self { history, epoch: 0, position, checksum }
    }

    /// Whether [`at`](Self::at) made it for this history, where `payload` is now at its position.
    pub fn is_of(&self, history: u64, payload: Option<&str>) -> bool {
        [payload, None].into_iter().any(|it| *self == Self::at(history, self.position, it))
    }

    /// How many items had been appended before its own.
    pub fn position(&self) -> u64 {
        self.position
    }
    /// The epoch in which it was made.
    pub fn epoch(&self) -> u64 {
        self.epoch
    }
}

impl fmt::Display for Cursor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // The closing letter shows that no digit has been lost.
        write!(f, "v1-{:x}-{:x}-{:x}-{:x}z", self.history, self.epoch, self.position, self.checksum)
    }
}

impl FromStr for Cursor {
    type Err = CursorError;

    fn from_str(text: &str) -> Result<Self, CursorError> {
        let body =
            text.strip_prefix("v1-").and_then(|rest| rest.strip_suffix('z')).unwrap_or_default();
        match body.split('-').map(|field| u64::from_str_radix(field, 16)).collect::<Vec<_>>()[..] {
            [Ok(history), Ok(epoch), Ok(position), Ok(sum @ ..=0xffff_ffff)] => {
                Ok(Self { history, epoch, position, checksum: sum as u32 })
            }
            _ => Err(CursorError::Malformed(text.to_owned())),
        }
    }
}

/// Consecutive items of a history.
#[derive(Clone, Copy, Debug)]
pub struct Page<'h> {
    summary: Option<&'h str>,
    items: &'h [Item],
    end: Cursor,
    is_last: bool,
}

impl<'h> Page<'h> {
    /// The history's summary, on the page that was asked for with no cursor.
    pub fn summary(&self) -> Option<&'h str> {
        self.summary
    }

    /// The items, oldest first.
    pub fn items(&self) -> &'h [Item] {
        self.items
    }

    /// The cursor of the next page, or `None` if this is the last.
    pub fn next(&self) -> Option<Cursor> {
        (!self.is_last).then_some(self.end)
    }

    /// The place after this page, even after the last: later items will be found there.
    pub fn end(&self) -> Cursor {
        self.end
    }
}

impl BudgetedHistory {
    /// Up to `size` items from `cursor` on, or from the start. O(log n), plus a checksum of the
    /// item at each end. Nothing is copied.
    ///
    /// A cursor of an earlier epoch leads to the same item if that was kept, truncated or not.
    ///
    /// ```
    /// let mut history = bdts_history::BudgetedHistory::new();
    /// history.extend([(1, "a"), (2, "b"), (3, "c")]);
    /// let first = history.page(None, 2)?;
    /// let second = history.page(first.next(), 2)?;
    /// assert_eq!((second.items()[0].payload(), second.next()), ("c", None));
    /// # Ok::<(), bdts_history::CursorError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the cursor's item was discarded, or the cursor is not of this history.
    pub fn page(&self, cursor: Option<Cursor>, size: usize) -> Result<Page<'_>, CursorError> {
        let rest = &self.items[cursor.map_or(Ok(0), |cursor| self.resolve(cursor))?..];
        let (items, after) = rest.split_at(size.min(rest.len()));
        let position = after.first().map_or(self.appended, Item::position);
        let checksum = after.first().map_or(UNKNOWN, checksum);
        let end = Cursor { history: self.identity, epoch: self.window.ordinal, position, checksum };
        Ok(Page {
            summary: self.summary().filter(|_| cursor.is_none()),
            items,
            end,
            is_last: after.is_empty(),
        })
    }

    fn resolve(
        &self,
        Cursor { history, epoch, position, checksum: sum }: Cursor,
    ) -> Result<usize, CursorError> {
        if history != self.identity || epoch > self.window.ordinal {
            return Err(CursorError::Foreign);
        }
        let epoch_end =
            self.epochs.get(epoch as usize + 1).map_or(self.appended, |next| next.start);
        if position > epoch_end {
            Err(CursorError::Foreign)
        } else if position == self.appended {
            Ok(self.items.len())
        } else {
            let at = item::find(&self.items, position)
                .ok_or(CursorError::Discarded { epoch, position })?;
            let is_same = sum == UNKNOWN || [UNKNOWN, sum].contains(&checksum(&self.items[at]));
            is_same.then_some(at).ok_or(CursorError::Foreign)
        }
    }
}
