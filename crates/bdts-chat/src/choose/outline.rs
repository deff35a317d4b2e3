//! Finds the essentials of a conversation. Nothing here counts tokens.

use std::ops::Range;

use super::{Baseline, summary};
use crate::Request;
use crate::read::Unread;
use crate::read::message::{Message, Retention, Role};

/// If the starts of all the opening messages don't fit, the task is this many from each end.
const TASK_ENDS: usize = 8;
const MOST_GREETINGS: usize = 3;
/// The most groups that a view keeps between the task and the summary.
pub(super) const MOST_FIRST_STEPS: usize = 24;

/// How many groups after the task are searched for an earlier summary. It is more than a view keeps
/// there, because a view may lose what showed its format, and then be read into more groups.
pub(crate) const SUMMARY_REACH: usize = 4 * MOST_FIRST_STEPS;
/// A longer tool loop isn't searched for a step without thinking, and is taken to have one.
const THINKING_REACH: usize = 200;

/// Every index here is of a group, and every list is in order.
#[derive(Clone)]
pub(super) struct Outline {
    /// The leading system and developer messages.
    pub(super) lead: Range<usize>,
    pub(super) task: Vec<usize>,
    pub(super) pinned: Vec<usize>,
    /// What the provider needs for good.
    pub(super) held: Vec<usize>,
    /// Kept wherever they are, at least in part: all of the above but the lead, the newest request,
    /// and what the provider needs for now. The newest group isn't among them.
    pub(super) anchors: Vec<usize>,
    pub(super) task_end: usize,
    /// The summary that an earlier compaction left.
    pub(super) earlier_summary: Option<usize>,
    /// What follows the task and the earlier summary, up to the newest group.
    pub(super) body: Range<usize>,
    pub(super) newest: Option<usize>,
}

impl Outline {
    /// The outlines to try, best first.
    pub(super) fn candidates(baseline: Baseline<'_>, budget: usize) -> Result<Vec<Self>, Unread> {
        let (request, count) = (baseline.request, baseline.request.groups.len());
        let is_not_system = |group| has(request, group, |it| it.role != Role::System);
        let lead = 0..find(0..count, is_not_system)?.unwrap_or(count);
        let newest = (lead.end..count).next_back();
        let older = lead.end..newest.unwrap_or(count);
        let mut task = lead.end..task_end(request, older.clone())?;
        // The summary starts a new turn, so it has to come before a tool loop's opening thought.
        if !task.is_empty() && opens_loop(baseline, task.end - 1)? {
            task.end -= 1;
        }
        let in_reach = (task.end..older.end).take(SUMMARY_REACH);
        let earlier_summary = find(in_reach, |group| is_summary(request, group))?;
        let mut base = Self {
            lead,
            task: Vec::new(),
            pinned: Vec::new(),
            held: Vec::new(),
            anchors: Vec::new(),
            task_end: task.end,
            earlier_summary,
            body: earlier_summary.map_or(task.end, |summary| summary + 1)..older.end,
            newest,
        };
        base.pinned = base.groups_of(request, request.pins.iter());
        base.held = base.held_groups(baseline)?;

        let mut candidates = Vec::new();
        // Each message costs a token at the very least.
        if task.len() <= budget.max(2 * TASK_ENDS) {
            candidates.push(base.with_task(baseline, task.clone().collect(), task.end)?);
        }
        if task.len() > 2 * TASK_ENDS {
            let first = task.start..task.start + TASK_ENDS;
            candidates.push(if task.end == older.end {
                base.with_task(baseline, first.clone().collect(), first.end)?
            } else {
                let ends = first.chain(task.end - TASK_ENDS..task.end);
                base.with_task(baseline, ends.collect(), task.end)?
            });
        }
        Ok(candidates)
    }

    pub(super) fn is_pinned(&self, group: usize) -> bool {
        self.pinned.binary_search(&group).is_ok()
    }

    /// Whether a group is neither a leading system message nor the earlier summary.
    fn is_ordinary(&self, group: usize) -> bool {
        group >= self.lead.end && Some(group) != self.earlier_summary
    }

    /// The ordinary groups that these messages are in.
    fn groups_of<'m>(
        &self,
        request: &Request<'_>,
        messages: impl Iterator<Item = &'m usize>,
    ) -> Vec<usize> {
        sorted(messages.map(|&at| request.groups.of(at)).filter(|&it| self.is_ordinary(it)))
    }

    /// The groups without which the provider would refuse any view.
    fn held_groups(&self, baseline: Baseline<'_>) -> Result<Vec<usize>, Unread> {
        let request = baseline.request;
        let mut held = self.groups_of(request, request.layout.held_messages.iter());
        if !self.body.is_empty() && opens_loop(baseline, self.body.start)? {
            held.push(self.body.start);
        }
        // Such a provider would join a pinned reply to the next reply that is kept, so what answered
        // the pinned one stays between them.
        if request.format().spelling().merges_consecutive_replies {
            for &group in &self.pinned {
                let last = request.messages_in(group)?.last();
                let is_reply = last.is_some_and(|it| it.role == Role::Assistant);
                if is_reply && group + 1 < self.body.end && self.is_ordinary(group + 1) {
                    held.push(group + 1);
                }
            }
        }
        Ok(sorted(held.into_iter()))
    }

    fn with_task(
        &self,
        baseline: Baseline<'_>,
        task: Vec<usize>,
        task_end: usize,
    ) -> Result<Self, Unread> {
        let body = self.earlier_summary.map_or(task_end, |summary| summary + 1)..self.body.end;
        let asked = self.latest_request(baseline.request, task_end)?;
        let turn_start = asked.map_or(body.start, |asked| body.start.max(asked + 1));
        let thinking = needed_thinking(baseline, turn_start..baseline.request.groups.len())?;
        let lasting = [&task, &self.pinned, &self.held].into_iter().flatten().copied();
        let anchors = sorted(lasting.chain(asked).chain(thinking).filter(|&it| it < body.end));
        Ok(Self { task, anchors, task_end, body, ..self.clone() })
    }

    /// The newest ordinary group from `oldest_group` on that has a message of the user's.
    fn latest_request(
        &self,
        request: &Request<'_>,
        oldest_group: usize,
    ) -> Result<Option<usize>, Unread> {
        let messages = &request.layout.messages;
        let mut searched = request.groups.start(oldest_group)..messages.len();
        while let Some(at) = messages.latest_request(searched.clone())? {
            if self.is_ordinary(request.groups.of(at)) {
                return Ok(Some(request.groups.of(at)));
            }
            searched.end = at;
        }
        Ok(None)
    }
}

fn sorted(groups: impl Iterator<Item = usize>) -> Vec<usize> {
    let mut groups: Vec<_> = groups.collect();
    groups.sort_unstable();
    groups.dedup();
    groups
}

/// The first of `groups` that passes `test`.
fn find(
    groups: impl Iterator<Item = usize>,
    test: impl Fn(usize) -> Result<bool, Unread>,
) -> Result<Option<usize>, Unread> {
    for group in groups {
        if test(group)? {
            return Ok(Some(group));
        }
    }
    Ok(None)
}

/// Whether any message of a group passes `test`.
fn has(
    request: &Request<'_>,
    group: usize,
    test: impl Fn(&Message) -> bool,
) -> Result<bool, Unread> {
    Ok(request.messages_in(group)?.iter().any(test))
}

/// Where the task ends: at the model's first turn. A greeting from the assistant before the user's
/// first words is part of the task.
fn task_end(request: &Request<'_>, groups: Range<usize>) -> Result<usize, Unread> {
    let sets_task = |message: &Message| {
        matches!(message.role, Role::System | Role::User)
            || message.retention == Retention::InOpening
    };
    let is_of_task =
        |group| Ok(sets_task(&request.messages_in(group)?[0]) && !is_summary(request, group)?);
    let is_no_greeting =
        |group| has(request, group, |it| it.role != Role::Assistant || sets_task(it));
    let greeted = groups.end.min(groups.start + MOST_GREETINGS);
    let greeted = find(groups.start..greeted, is_no_greeting)?.unwrap_or(greeted);
    let start = if greeted < groups.end && is_of_task(greeted)? { greeted } else { groups.start };
    for group in start..groups.end {
        let messages = request.messages_in(group)?;
        if !is_of_task(group)? {
            return Ok(group);
        } else if messages[0].role == Role::System && !messages.iter().all(sets_task) {
            // This is the model's first turn, tied to the system message before it.
            return Ok(group + 1);
        }
    }
    Ok(groups.end)
}

fn is_summary(request: &Request<'_>, group: usize) -> Result<bool, Unread> {
    Ok(matches!(request.messages_in(group)?, [only] if summary::text_of(request, only).is_some()))
}

/// Whether a group belongs to the task and also starts a tool loop with its thinking.
fn opens_loop(baseline: Baseline<'_>, group: usize) -> Result<bool, Unread> {
    let is_of_task = |it: &Message| it.role == Role::System || it.retention == Retention::InOpening;
    Ok(baseline.keeps_thinking_of(group)?
        && has(baseline.request, group, |it| it.role == Role::Tool)?
        && has(baseline.request, group, is_of_task)?)
}

/// The first step of the current `turn`, if it has to stay. A provider wants an unfinished tool loop
/// to open with thinking, so that step is needed unless every later step thinks too.
fn needed_thinking(baseline: Baseline<'_>, turn: Range<usize>) -> Result<Option<usize>, Unread> {
    let opener = turn.start;
    if turn.is_empty() || !baseline.keeps_thinking_of(opener)? {
        return Ok(None);
    }
    let is_needed = turn.len() > THINKING_REACH
        || find(turn.rev(), |group| Ok(!baseline.keeps_thinking_of(group)?))?.is_some();
    Ok(is_needed.then_some(opener))
}
