#![doc = include_str!("../README.md")]

mod command;
pub mod document;
mod tokenizer;
pub mod trace;

pub use bdts_aux as auxiliary;
pub use bdts_budget::{self as budget, CostFn};
pub use bdts_chat::{self as chat, Compactor, Conversation, Request, View, count};
pub use bdts_graph as graph;
pub use bdts_history as history;
pub use bdts_tokenize::{self as tokenize, Tokenizer};
pub use command::{CommandError, SummaryCommand};
pub use tokenizer::tokenizer_for;
#[doc(no_inline)]
pub use trace::Trace;

#[cfg(doctest)]
#[doc = include_str!("../../../README.md")]
struct ProjectReadme;
