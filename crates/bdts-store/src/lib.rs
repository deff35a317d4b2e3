#![doc = include_str!("../README.md")]

mod branch;
mod database;
#[cfg(test)]
mod depth_tests;
mod error;
mod files;
mod import;
mod rows;
mod store;
mod tree;
mod view;

pub use bdts_chat::Reference;
pub use branch::{Batch, Branch, Hit, Page, Recalled};
pub use error::Error;
pub use files::StoredFile;
pub use import::{Import, Imported, Origin};
pub use store::{OpenOptions, Store, TraceInfo};
pub use tree::{BranchInfo, Tree};
pub use view::{Viewer, tool_definitions};
