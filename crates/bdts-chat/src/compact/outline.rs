//! Finds the essentials of a conversation. Nothing here counts tokens.

use std::ops::Range;

use super::summary;
use crate::Request;
use crate::price::Meter;
use crate::read::message::{Message, Retention, Role};

/// If the starts of all the opening messages don't fit, the task is this many from each end.
const TASK_ENDS: usize = 8;
const MOST_GREETINGS: usize = 3;
/// The most groups that a view keeps between the task and the summary.
pub(super) const MOST_FIRST_STEPS: usize = 24;

/// They may fall into more groups when the view is read, as it need not show its format.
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
    pub(super) fn candidates(meter: &Meter<'_>, budget: usize) -> Vec<Self> {
        let (request, count) = (meter.request, meter.request.groups.len());
        let is_system = |group| request.messages_in(group).iter().all(|it| it.role == Role::System);
        let lead = 0..(0..count).take_while(|&group| is_system(group)).count();
        let newest = (lead.end..count).next_back();
        let older = lead.end..newest.unwrap_or(count);
        let mut task = lead.end..task_end(request, older.clone());
        // The summary starts a new turn, so it has to come before a tool loop's opening thought.
        task.end -= usize::from(task.clone().next_back().is_some_and(|it| opens_loop(meter, it)));
        let earlier_summary =
            (task.end..older.end).take(SUMMARY_REACH).find(|&it| is_summary(request, it));
        let is_ordinary = |group: &usize| *group >= lead.end && Some(*group) != earlier_summary;
        let groups = |messages: &mut dyn Iterator<Item = &usize>| {
            sorted(messages.map(|&at| request.groups.of(at)).filter(is_ordinary))
        };
        let pinned = groups(&mut request.pins.iter());
        let first = earlier_summary.map_or(task.end, |summary| summary + 1);
        let opener = Some(first).filter(|&it| it < older.end && opens_loop(meter, it));
        // Anthropic would join a pinned reply to the next one kept, and wants a user before a system message.
        let ends_in_reply =
            |group| request.messages_in(group).last().is_some_and(|it| it.role == Role::Assistant);
        let replies = pinned.iter().filter(|&&it| {
            request.format().spelling().merges_consecutive_replies && ends_in_reply(it)
        });
        let answers =
            replies.map(|reply| reply + 1).filter(|it| *it < older.end && is_ordinary(it));
        let held = sorted(
            groups(&mut request.layout.held_messages.iter())
                .into_iter()
                .chain(opener)
                .chain(answers),
        );

        let outline = |task: Vec<usize>, task_end: usize| {
            let body = earlier_summary.map_or(task_end, |summary| summary + 1)..older.end;
            let users = request.layout.user_messages.iter().rev().map(|&at| request.groups.of(at));
            let asked = users.take_while(|&it| it >= task_end).find(is_ordinary);
            let turn = asked.map_or(body.start, |asked| body.start.max(asked + 1))..count;
            let anchors = [&task, &pinned, &held].into_iter().flatten().copied();
            let anchors = anchors.chain(asked).chain(needed_thinking(meter, turn));
            let anchors = sorted(anchors.filter(|&it| it < older.end));
            let (lead, pinned, held) = (lead.clone(), pinned.clone(), held.clone());
            Self { lead, task, pinned, held, anchors, task_end, earlier_summary, body, newest }
        };
        let mut candidates = Vec::new();
        // Each message costs a token at the very least.
        if task.len() <= budget.max(2 * TASK_ENDS) {
            candidates.push(outline(task.clone().collect(), task.end));
        }
        if task.len() > 2 * TASK_ENDS {
            let first = task.start..task.start + TASK_ENDS;
            candidates.push(match task.end == older.end {
                true => outline(first.clone().collect(), first.end),
                false => outline(first.chain(task.end - TASK_ENDS..task.end).collect(), task.end),
            });
        }
        candidates
    }

    pub(super) fn is_pinned(&self, group: usize) -> bool {
        self.pinned.binary_search(&group).is_ok()
    }
}

fn sorted(groups: impl Iterator<Item = usize>) -> Vec<usize> {
    let mut groups: Vec<_> = groups.collect();
    groups.sort_unstable();
    groups.dedup();
    groups
}

/// Where the opening run ends. An assistant's greeting before the user's first words is part of it.
fn task_end(request: &Request<'_>, groups: Range<usize>) -> usize {
    let opens = |message: &Message| {
        matches!(message.role, Role::System | Role::User)
            || message.retention == Retention::InOpening
    };
    let starts_open = |group| opens(&request.messages_in(group)[0]) && !is_summary(request, group);
    let greets = |&group: &usize| {
        request.messages_in(group).iter().all(|it| it.role == Role::Assistant && !opens(it))
    };
    let greeted = groups.start + groups.clone().take(MOST_GREETINGS).take_while(greets).count();
    let start = if greeted < groups.end && starts_open(greeted) { greeted } else { groups.start };
    for group in start..groups.end {
        let messages = request.messages_in(group);
        if !starts_open(group) {
            return group;
        } else if messages[0].role == Role::System && !messages.iter().all(opens) {
            // The model's first turn, tied to the system message before it.
            return group + 1;
        }
    }
    groups.end
}

fn is_summary(request: &Request<'_>, group: usize) -> bool {
    matches!(request.messages_in(group), [only] if summary::text_of(request, only).is_some())
}

/// Whether a group has thinking blocks that stay in a view.
pub(super) fn thinks(meter: &Meter<'_>, group: usize) -> bool {
    let has_thinking = |message: &Message| !message.without_thinking.is_empty();
    meter.keeps_thinking && meter.request.messages_in(group).iter().any(has_thinking)
}

/// Whether a group belongs to the task and also starts a tool loop with its thinking.
fn opens_loop(meter: &Meter<'_>, group: usize) -> bool {
    let any = |test: fn(&Message) -> bool| meter.request.messages_in(group).iter().any(test);
    thinks(meter, group)
        && any(|it| it.role == Role::Tool)
        && any(|it| it.role == Role::System || it.retention == Retention::InOpening)
}

/// An unfinished tool loop must open with its thinking, even where later steps have none.
fn needed_thinking(meter: &Meter<'_>, turn: Range<usize>) -> Option<usize> {
    let opener = turn.clone().next().filter(|&it| thinks(meter, it))?;
    (turn.len() > THINKING_REACH || turn.rev().any(|it| !thinks(meter, it))).then_some(opener)
}
