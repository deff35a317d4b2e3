//! A history's messages by position. Of a stored history, some runs may not have been read.

use std::ops::Range;

use super::message::{Message, Role};

/// A result depends on messages of a stored history that have not been read. Whoever holds the
/// store reads them and tries again, so code that meets this only has to pass it on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Unread {
    /// All of these messages are needed.
    Messages(Range<usize>),
    /// All of these runs are needed. Each is known to be made of whole groups.
    Groups(Vec<Range<usize>>),
    /// A saved ledger is needed that ends no later than this position.
    LedgerBefore(usize),
    /// Some of the messages in this gap are needed, and it is not known how many.
    PartOfGap(Range<usize>),
}

/// There is no indexing: every way to a message says so if that message has not been read.
#[derive(Clone, Debug, Default)]
pub(crate) struct Messages {
    read: Vec<Message>,
    len: usize,
    gaps: Vec<Gap>,
    /// The positions of the user's messages among those that were read.
    requests: Vec<usize>,
}

/// A run of messages that have not been read.
#[derive(Clone, Debug)]
pub(crate) struct Gap {
    pub(crate) unread: Range<usize>,
    /// How many messages that were read come before it.
    read_before: usize,
    pub(crate) known: KnownOfGap,
}

/// What is known of a gap although it has not been read.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct KnownOfGap {
    /// None of its messages is the user's.
    pub(crate) has_no_requests: bool,
    /// No group crosses its start.
    pub(crate) starts_group: bool,
    /// No group crosses its end.
    pub(crate) ends_group: bool,
}

impl Messages {
    pub(crate) fn with_capacity(capacity: usize) -> Self {
        Self { read: Vec::with_capacity(capacity), ..Self::default() }
    }

    /// How many messages the history has, read or not.
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.len == 0
    }

    pub(crate) fn push(&mut self, message: Message) {
        self.requests.extend((message.role == Role::User).then_some(self.len));
        self.read.push(message);
        self.len += 1;
    }

    /// Leaves a gap up to `position`.
    pub(crate) fn skip_to(&mut self, position: usize, known: KnownOfGap) {
        let (unread, read_before) = (self.len..position, self.read.len());
        self.gaps.push(Gap { unread, read_before, known });
        self.len = position;
    }

    /// Whether the next message to be added comes just after a gap.
    pub(crate) fn ends_in_gap(&self) -> bool {
        self.gaps.last().is_some_and(|gap| gap.unread.end == self.len)
    }

    /// Whether the next message to be added may be tied to one that has not been read.
    pub(crate) fn may_continue_gap(&self) -> bool {
        self.gaps.last().is_some_and(|gap| gap.unread.end == self.len && !gap.known.ends_group)
    }

    /// Asks for many runs of whole groups at once, which spares a store a round for each.
    pub(crate) fn require(&self, runs: impl Iterator<Item = Range<usize>>) -> Result<(), Unread> {
        let missing: Vec<_> = runs.filter(|run| self.indices(run.clone()).is_err()).collect();
        if missing.is_empty() { Ok(()) } else { Err(Unread::Groups(missing)) }
    }

    /// Only the messages that were read, in order. A request that a caller parsed has no others.
    pub(crate) fn those_read(&self) -> &[Message] {
        &self.read
    }

    /// The newest message, if it was read.
    pub(crate) fn last(&self) -> Option<&Message> {
        self.read.last().filter(|_| !self.ends_in_gap())
    }

    pub(crate) fn last_mut(&mut self) -> Option<&mut Message> {
        if self.ends_in_gap() { None } else { self.read.last_mut() }
    }

    pub(crate) fn get(&self, position: usize) -> Result<&Message, Unread> {
        Ok(&self.read[self.indices(position..position + 1)?.start])
    }

    pub(crate) fn run(&self, run: Range<usize>) -> Result<&[Message], Unread> {
        Ok(&self.read[self.indices(run)?])
    }

    /// Where a run of messages lies in [`those_read`](Self::those_read).
    pub(crate) fn indices(&self, run: Range<usize>) -> Result<Range<usize>, Unread> {
        if run.is_empty() {
            return Ok(0..0);
        }
        match self.last_gap_before(run.end) {
            None => Ok(run),
            Some(gap) if gap.unread.end > run.start => Err(Unread::Messages(run)),
            Some(gap) => {
                let start = gap.read_before + run.start - gap.unread.end;
                Ok(start..start + run.len())
            }
        }
    }

    /// The last gap that starts before `position`.
    pub(crate) fn last_gap_before(&self, position: usize) -> Option<&Gap> {
        self.gaps[..self.gaps.partition_point(|gap| gap.unread.start < position)].last()
    }

    /// The position of the user's latest message in `run`, if there is one.
    pub(crate) fn latest_request(&self, run: Range<usize>) -> Result<Option<usize>, Unread> {
        let before_end = &self.requests[..self.requests.partition_point(|&at| at < run.end)];
        let latest = before_end.last().copied().filter(|&at| at >= run.start);
        let searched = latest.unwrap_or(run.start)..run.end;
        let may_hide_it = |gap: &&Gap| {
            !gap.known.has_no_requests
                && gap.unread.start < searched.end
                && searched.start < gap.unread.end
        };
        match self.gaps.iter().rfind(may_hide_it) {
            Some(gap) => Err(Unread::PartOfGap(gap.unread.clone())),
            None => Ok(latest),
        }
    }

    /// The positions of the user's messages in `run`.
    pub(crate) fn requests_in(&self, run: Range<usize>) -> Result<&[usize], Unread> {
        self.indices(run.clone())?;
        let [start, end] =
            [run.start, run.end].map(|end| self.requests.partition_point(|&at| at < end));
        Ok(&self.requests[start..end.max(start)])
    }

    /// The message that has `part`, and its position.
    pub(crate) fn holder(&self, part: usize) -> (usize, &Message) {
        let index = self.read.partition_point(|message| message.parts.end <= part);
        let gap = self.gaps[..self.gaps.partition_point(|gap| gap.read_before <= index)].last();
        (gap.map_or(index, |gap| gap.unread.end + index - gap.read_before), &self.read[index])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Messages 0 to 1 and 5 to 6 are read. Each has one part, and message 1 is the user's.
    fn with_gap(may_hold_requests: bool) -> Messages {
        let mut messages = Messages::default();
        for (part, role) in
            [Role::System, Role::User, Role::Tool, Role::Assistant].into_iter().enumerate()
        {
            if part == 2 {
                messages.skip_to(
                    5,
                    KnownOfGap { has_no_requests: !may_hold_requests, ..KnownOfGap::default() },
                );
            }
            messages.push(Message { role, parts: part..part + 1, ..Message::default() });
        }
        messages
    }

    #[test]
    fn a_message_in_a_gap_is_asked_for_and_never_made_up() {
        let messages = with_gap(true);
        assert_eq!(messages.get(3).unwrap_err(), Unread::Messages(3..4));
        assert_eq!(messages.run(1..6).unwrap_err(), Unread::Messages(1..6));
        assert_eq!(messages.run(5..7).unwrap().len(), 2);
        assert_eq!(messages.get(5).unwrap().role, Role::Tool);
        assert_eq!([0, 1, 2, 3].map(|part| messages.holder(part).0), [0, 1, 5, 6]);
    }

    #[test]
    fn a_search_crosses_a_gap_only_if_the_gap_is_known_to_hold_no_match() {
        assert_eq!(with_gap(true).latest_request(0..7), Err(Unread::PartOfGap(2..5)));
        assert_eq!(with_gap(true).latest_request(5..7), Ok(None));
        assert_eq!(with_gap(false).latest_request(0..7), Ok(Some(1)));
    }
}
