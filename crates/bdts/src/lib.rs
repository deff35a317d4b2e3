#![doc = include_str!("../README.md")]

mod command;
mod tokenizer;

pub use bdts_budget::{self as budget, CostFn};
pub use bdts_chat::{self as chat, Compactor, Request, View, count};
pub use bdts_history as history;
pub use bdts_tokenize::{self as tokenize, Tokenizer};
pub use command::{CommandError, SummaryCommand};
pub use tokenizer::tokenizer_for;

#[cfg(doctest)]
#[doc = include_str!("../../../README.md")]
struct ProjectReadme;
