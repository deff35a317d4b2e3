//! What a provider's own compaction has made *dead*.
//!
//! A provider that compacts a history on its server returns a block or an item that stands for all
//! that came before. Clients send the whole history back, and the provider passes over what precedes
//! the latest such block. That part is dead: it costs nothing, and the model never sees it.

use crate::Request;
use crate::read::message::{Body, Frame, Retention};

/// Where the latest compaction block of a history lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Compaction {
    pub(crate) message: usize,
    /// The first part of the block. Other blocks of its message may come before it.
    pub(crate) part: usize,
}

impl Request<'_> {
    /// Whether the provider passes over this part. O(1) for a part after the compaction block.
    ///
    /// Changes to the tools may outlast a compaction, so they are taken to be read. So is a pinned
    /// message, because a view may move it up into the opening that the provider retains.
    pub(crate) fn is_dead(&self, part: usize) -> bool {
        let layout = &self.layout;
        let is_before = |it: &Compaction| (layout.head.end..it.part).contains(&part);
        let Some(compaction) = layout.compaction.filter(is_before) else { return false };
        let (at, message) = layout.messages.holder(part);
        if at == compaction.message {
            return !matches!(layout.parts[part].body, Body::Frame(Frame::Message));
        }
        at >= layout.retained && message.retention != Retention::Always && !self.pins.contains(&at)
    }
}
