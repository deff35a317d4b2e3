#![doc = include_str!("../README.md")]

mod command;
pub mod document;
#[cfg(feature = "store")]
mod import;
mod tokenizer;
pub mod trace;

pub use bdts_aux as auxiliary;
pub use bdts_budget::{self as budget, CostFn};
pub use bdts_chat::{self as chat, Compactor, Conversation, Request, View, count};
pub use bdts_graph as graph;
pub use bdts_history as history;
pub use bdts_input as input;
pub use bdts_json as json;
pub use bdts_logs as logs;
pub use bdts_model as model;
#[cfg(feature = "store")]
pub use bdts_store::{self as store, Store};
pub use bdts_tokenize::{self as tokenize, Tokenizer};
pub use command::{CommandError, SummaryCommand};
#[cfg(feature = "store")]
pub use import::{ImportError, ImportReport, import};
pub use tokenizer::tokenizer_for;
#[doc(no_inline)]
pub use trace::Trace;

#[cfg(doctest)]
#[doc = include_str!("../../../README.md")]
struct ProjectReadme;
