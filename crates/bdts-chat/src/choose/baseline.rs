//! What a view does to each part before any policy has a say, and what the parts then cost.
//!
//! A view that differs from its input may have to lose its thinking, since some models accept a
//! thinking block only after the very history that it was written for. Policies price parts through
//! a [`Baseline`], so they need not know of that. And no view shows a stub: it has a note in its place, unless
//! it is given an answer.

use std::ops::Range;

use bdts_budget::CostError;

use super::fetch::LEFT_OUT;
use super::{Settings, Thinking, Treatment};
use crate::halt::Halt;
use crate::price::Meter;
use crate::read::Unread;
use crate::read::message::{Body, Frame};
use crate::{Reference, Request};

#[derive(Clone, Copy)]
pub(super) struct Baseline<'r> {
    pub(super) meter: &'r Meter<'r>,
    pub(super) request: &'r Request<'r>,
    /// The history has thinking blocks, and the view takes them out.
    pub(super) drops_thinking: bool,
    /// But for the thinking that was written on this very view, where a policy can tell which that is.
    pub(super) spares_new_thinking: bool,
    /// The view keeps [a strict order of roles](super::roles).
    pub(super) has_strict_roles: bool,
}

impl<'r> Baseline<'r> {
    /// Keeps every part but the stubs.
    pub(super) fn as_written(meter: &'r Meter<'r>) -> Self {
        Self {
            meter,
            request: meter.request,
            drops_thinking: false,
            spares_new_thinking: false,
            has_strict_roles: false,
        }
    }

    pub(super) fn for_changed_view(meter: &'r Meter<'r>, settings: &Settings) -> Self {
        let request = meter.request;
        let is_unwanted = match settings.thinking {
            Thinking::Auto => request.resolved_model().binds_thinking(),
            Thinking::Keep => false,
            Thinking::Drop => true,
        };
        let drops_thinking = is_unwanted && request.layout.has_thinking;
        Self {
            meter,
            request,
            drops_thinking,
            spares_new_thinking: drops_thinking && settings.thinking == Thinking::Auto,
            has_strict_roles: settings.role_order.is_strict_for(meter),
        }
    }

    pub(super) fn treatment(self, part: usize) -> Treatment {
        let layout = &self.request.layout;
        if self.request.stubs.contains_key(&part) {
            return Treatment::Shorten(self.request.answered(part, LEFT_OUT).1.into());
        } else if !self.drops_thinking || !layout.parts[part].is_thinking {
            return Treatment::Keep;
        }
        // A message can't be empty, so one that holds only thinking gets a note for its first block.
        let (_, message) = layout.messages.holder(part);
        let is_frame = |it: &usize| matches!(layout.parts[*it].body, Body::Frame(Frame::Message));
        let mut content = message.parts.clone().skip_while(is_frame);
        if content.next() != Some(part) || !content.all(|it| layout.parts[it].is_thinking) {
            Treatment::Drop
        } else {
            Treatment::Replace(self.omission("thinking", part).into())
        }
    }

    /// The note that stands for a part's block. If the view gives references, it names the part's message.
    pub(super) fn omission(self, noun: &str, part: usize) -> String {
        let (layout, (at, _)) = (&self.request.layout, self.request.layout.messages.holder(part));
        match layout.has_references {
            true => format!("[{noun} omitted, ref {}]", Reference::of_messages(at..at + 1)),
            false => format!("[{noun} omitted]"),
        }
    }

    /// Whether a group has thinking blocks that stay in the view.
    pub(super) fn keeps_thinking_of(self, group: usize) -> Result<bool, Unread> {
        Ok(!self.drops_thinking
            && self.request.messages_in(group)?.iter().any(|it| it.has_thinking))
    }

    /// The cost of a part, if that is at most `limit`.
    pub(super) fn part_within(self, part: usize, limit: usize) -> Result<Option<usize>, CostError> {
        match self.treatment(part) {
            Treatment::Drop => Ok(Some(0)),
            Treatment::Replace(note) => {
                Ok(Some(self.meter.note(part, &note)?).filter(|&it| it <= limit))
            }
            Treatment::Shorten(_) if self.request.is_dead(part) => Ok(Some(0)),
            Treatment::Shorten(_) => {
                let (text, _) = self.request.answered(part, LEFT_OUT);
                Ok(Some(self.meter.note(part, &text)?).filter(|&it| it <= limit))
            }
            Treatment::Keep => self.meter.part_within(part, limit),
        }
    }

    /// The cost of a run of parts, if that is at most `limit`. The last is counted first.
    pub(super) fn parts_within(
        self,
        parts: Range<usize>,
        limit: usize,
    ) -> Result<Option<usize>, CostError> {
        let mut sum = 0;
        for part in parts.rev() {
            let Some(tokens) = self.part_within(part, limit - sum)? else { return Ok(None) };
            sum += tokens;
        }
        Ok(Some(sum))
    }

    /// The cost of a group, if that is at most `limit`.
    pub(super) fn group_within(self, group: usize, limit: usize) -> Result<Option<usize>, Halt> {
        Ok(self.parts_within(self.request.parts_in(group)?, limit)?)
    }

    /// The size of the request's first `messages` as the provider would count them, if that is at most
    /// `limit`. It is the sum of their parts, unless there is a chat template to count by.
    pub(super) fn size_within(
        meter: &Meter<'_>,
        messages: usize,
        limit: usize,
    ) -> Result<Option<usize>, Halt> {
        match meter.has_template() {
            true => meter.rendered_within(messages, limit),
            false => Baseline::as_written(meter).request_within(messages, limit),
        }
    }

    /// The cost of the request up to the end of its first `messages`, if that is at most `limit`.
    pub(super) fn request_within(
        self,
        messages: usize,
        limit: usize,
    ) -> Result<Option<usize>, Halt> {
        let (layout, overhead) = (&self.request.layout, self.meter.cost.sequence_overhead());
        let Some(room) = limit.checked_sub(overhead) else { return Ok(None) };
        let Some(head) = self.parts_within(layout.head.clone(), room)? else { return Ok(None) };

        // What lies in a gap matters only if the messages after it leave room.
        let gap = layout.messages.last_gap_before(messages).map(|gap| gap.unread.clone());
        let last_run = layout.messages.run(gap.as_ref().map_or(0, |gap| gap.end)..messages)?;
        let ends = last_run.first().zip(last_run.last());
        let parts = ends.map_or(0..0, |(first, last)| first.parts.start..last.parts.end);
        match (self.parts_within(parts, room - head)?, gap) {
            (Some(_), Some(gap)) => Err(Unread::PartOfGap(gap).into()),
            (tokens, _) => Ok(tokens.map(|tokens| tokens + head + overhead)),
        }
    }
}
