#![doc = include_str!("../README.md")]

mod archive;
mod class;
mod compaction;
mod costs;
mod epoch;
mod error;
mod history;
mod item;
mod page;
mod replacement;
pub mod scan;
mod select;
#[cfg(feature = "serde")]
mod stored;
mod summary;

pub use archive::{Archive, MemoryArchive};
#[doc(no_inline)]
pub use bdts_budget::{BudgetPolicy, CostFn};
pub use class::Class;
pub use compaction::{Compaction, Discard};
pub use epoch::{CompactionWindow, Epoch};
pub use error::{CursorError, HistoryError};
pub use history::BudgetedHistory;
pub use item::Item;
pub use page::{Cursor, Page};
pub use replacement::Replacement;
