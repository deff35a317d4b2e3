//! The third stage: works out what the user said and what the agent did. Nothing here counts tokens,
//! or knows a budget or a format.
//!
//! An [`Action`] is one call with its result, understood by its shape and by the words in its tool's
//! name. A [`Speech`] is one message in the user's role. The [`Ledger`] is a fold over both: all that
//! someone who takes over the work would ask for.

mod action;
mod arguments;
mod calls;
pub(crate) mod failure;
pub(crate) mod ledger;
pub(crate) mod names;
mod overview;
pub(crate) mod page;
pub(crate) mod sentences;
mod shell;
mod speech;
mod task;
mod words;

pub use action::Effect;
pub(crate) use action::{Action, Effects, Touch, actions_in, holds_replaced_text, writes_files};
pub(crate) use calls::calls_in;
pub(crate) use ledger::Ledger;
pub(crate) use overview::{Folded, Overview, Snapshot};
pub(crate) use speech::Speech;
pub(crate) use task::Task;
