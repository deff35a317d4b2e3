//! The one message that stands for what was dropped.

mod digest;
mod facts;
mod page;
mod words;
mod writer;

pub(super) use page::text_of;
pub(crate) use writer::Unsummarized;
pub(super) use writer::{RecentSummaries, Subject, Summary, Writer};
