//! A history's messages by position, of which some runs may not have been read.

use std::ops::{Index, Range};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::read::message::Message;

/// Indexing into a gap gives a stand-in and notes the need, so that the caller can throw the result
/// away and read more. No other code has to know that there are gaps.
#[derive(Clone, Debug, Default)]
pub(crate) struct Messages {
    /// Those that were read, and one stand-in for each gap.
    slots: Vec<Message>,
    len: usize,
    gaps: Vec<Gap>,
}

#[derive(Clone, Debug)]
pub(crate) struct Gap {
    pub(crate) unread: Range<usize>,
    /// With the messages around it whose group may reach into it.
    unsure: Range<usize>,
    slot: usize,
    pub(crate) need: Need,
}

/// Whether anything has asked for what a gap hides.
#[derive(Clone, Debug, Default)]
pub(crate) struct Need(Arc<AtomicBool>);

impl Need {
    pub(crate) fn note(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    pub(crate) fn is_noted(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

impl Messages {
    pub(crate) fn with_capacity(capacity: usize) -> Self {
        Self { slots: Vec::with_capacity(capacity), ..Self::default() }
    }

    /// For reading message `position` alone. It can't be indexed.
    pub(crate) fn starting_at(position: usize) -> Self {
        Self { len: position, ..Self::default() }
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.len == 0
    }

    pub(crate) fn push(&mut self, message: Message) {
        self.slots.push(message);
        self.len += 1;
    }

    /// Passes over the messages before `position`.
    pub(crate) fn skip_to(&mut self, position: usize, stand_in: Message, need: Need) {
        let (unread, slot) = (self.len..position, self.slots.len());
        self.gaps.push(Gap { unread, unsure: 0..0, slot, need });
        self.slots.push(stand_in);
        self.len = position;
    }

    /// Widens each gap to the group that it is in.
    pub(crate) fn distrust(&mut self, group_of: impl Fn(usize) -> Range<usize>) {
        self.gaps.iter_mut().for_each(|gap| gap.unsure = group_of(gap.unread.start));
    }

    pub(crate) fn gaps(&self) -> &[Gap] {
        &self.gaps
    }

    pub(crate) fn is_sure(&self, position: usize) -> bool {
        self.gaps.iter().all(|gap| !gap.unsure.contains(&position))
    }

    /// Notes that a result depends on these messages.
    pub(crate) fn need(&self, run: &Range<usize>) {
        let overlaps = |gap: &&Gap| gap.unsure.start < run.end && run.start < gap.unsure.end;
        self.gaps.iter().filter(overlaps).for_each(|gap| gap.need.note());
    }

    /// Where a run lies in [`slots`](Self::slots).
    pub(crate) fn slots_of(&self, run: Range<usize>) -> Range<usize> {
        if self.gaps.is_empty() {
            return run;
        } else if run.is_empty() {
            return 0..0;
        }
        self.need(&run);
        self.slot(run.start)..self.slot(run.end - 1) + 1
    }

    pub(crate) fn slots(&self) -> &[Message] {
        &self.slots
    }

    pub(crate) fn slots_mut(&mut self) -> &mut [Message] {
        &mut self.slots
    }

    /// The position of the message that has `part`.
    pub(crate) fn holder(&self, part: usize) -> usize {
        let slot = self.slots.partition_point(|message| message.parts.end <= part);
        let before = self.gaps[..self.gaps.partition_point(|gap| gap.slot < slot)].last();
        before.map_or(slot, |gap| gap.unread.end + slot - gap.slot - 1)
    }

    fn slot(&self, position: usize) -> usize {
        let started = &self.gaps[..self.gaps.partition_point(|gap| gap.unread.start <= position)];
        started
            .last()
            .map_or(position, |gap| gap.slot + (position + 1).saturating_sub(gap.unread.end))
    }
}

impl Index<usize> for Messages {
    type Output = Message;

    fn index(&self, position: usize) -> &Message {
        &self.slots[self.slots_of(position..position + 1).start]
    }
}

impl Index<Range<usize>> for Messages {
    type Output = [Message];

    fn index(&self, run: Range<usize>) -> &[Message] {
        &self.slots[self.slots_of(run)]
    }
}
