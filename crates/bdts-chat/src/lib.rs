#![doc = include_str!("../README.md")]

mod account;
mod compact;
mod error;
mod format;
mod group;
mod json;
mod message;
mod request;
mod warning;

pub use account::{Category, Count, Precision, count};
pub use compact::{Compactor, Fate, Omitted, Policy, Thinking, View};
pub use error::Error;
pub use format::Format;
pub use request::Request;
pub use warning::Warning;
