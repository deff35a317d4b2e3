#![doc = include_str!("../README.md")]

mod cache;
mod log;
mod overlay;
mod registry;
mod trie;

pub use cache::{BoundedCostCache, CacheStats};
pub use log::{LogCursor, LogError, SoftCap, SoftCappedLog};
pub use overlay::{Change, DeltaOverlay};
pub use registry::{Mode, ModeChange, ObservationRegistry};
