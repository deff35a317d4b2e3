#![doc = include_str!("../README.md")]

mod account;
mod archive;
mod calls;
mod compact;
mod conversation;
mod error;
mod explain;
mod format;
mod group;
mod json;
mod layout;
mod message;
mod messages;
mod repair;
mod request;
mod warning;

pub use account::{Category, Count, Precision, count};
pub use archive::Reference;
pub use compact::{Checkpoint, Compactor, Effect, Fate, Omitted, Plan, Policy, Thinking, View};
pub use conversation::Conversation;
pub use error::Error;
pub use explain::{Explained, Explanation, explain};
pub use format::Format;
pub use request::Request;
pub use warning::Warning;

/// What this project's other crates share with this one. It is no API, and may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::archive::{Archive, Catalog, Excerpt};
    pub use crate::format::opens_messages;
    pub use crate::json::{diagnose, repair_surrogates};
    pub use crate::repair::Repairs;
}
