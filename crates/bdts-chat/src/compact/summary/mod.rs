//! The one message that stands for what was dropped.

mod digest;
mod effect;
mod facts;
mod failure;
mod omitted;
mod page;
mod words;
mod writer;

pub use effect::Effect;
pub use omitted::Omitted;
pub(super) use page::text_of;
pub(super) use writer::{Author, RecentSummaries, Subject, Summarize, Summary, Writer};
