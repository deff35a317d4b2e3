#![doc = include_str!("../README.md")]

mod compaction;
mod history;
mod item;
pub mod scan;

pub use compaction::{Compaction, Replacement};
pub use history::BudgetedHistory;
pub use item::Item;
