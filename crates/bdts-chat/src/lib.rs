#![doc = include_str!("../README.md")]

mod calls;
mod compact;
mod conversation;
mod error;
mod explain;
mod price;
mod read;
mod reference;
pub mod stored;
mod warning;

pub use compact::{Checkpoint, Compactor, Effect, Fate, Omitted, Plan, Policy, Thinking, View};
pub use conversation::Conversation;
pub use error::Error;
pub use explain::{Explained, Explanation, explain};
pub use price::{Count, Precision, count};
pub use read::Category;
pub use read::format::Format;
pub use read::request::Request;
pub use reference::Reference;
pub use warning::Warning;

/// For code that handles the JSON of messages before it becomes a [`Request`], such as a reader of
/// files.
pub mod wire {
    pub use crate::read::format::{is_message, is_request};
    pub use crate::read::repair::Repairs;
}
