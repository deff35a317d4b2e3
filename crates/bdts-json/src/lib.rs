#![doc = include_str!("../README.md")]

mod blocks;
mod edit;
mod error;
mod limits;
mod literals;
mod node;
mod scan;
mod surrogates;
mod syntax;
mod valid;

pub use edit::{Edit, push_quoted, quote, quote_like, splice};
pub use error::{Error, position};
pub use literals::{canonical, string_values};
pub use node::{Node, Object};
pub use surrogates::repair_surrogates;

/// A range of bytes in a text.
pub type Span = std::ops::Range<usize>;
