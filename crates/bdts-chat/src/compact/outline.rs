//! Finds the essentials of a conversation. Nothing here counts tokens.

use std::ops::Range;

use super::summary;
use crate::Request;
use crate::account::Meter;
use crate::message::{Hold, Message, Role};

/// If the starts of all the opening messages don't fit, the task is this many from each end.
const TASK_ENDS: usize = 8;
const MOST_GREETINGS: usize = 3;

/// Every index here is of a group.
#[derive(Clone)]
pub(super) struct Outline {
    /// The leading system and developer messages.
    pub(super) lead: Range<usize>,
    /// Kept wherever they are, at least in part: the task, the newest request, and what the
    /// provider needs.
    pub(super) anchors: Vec<usize>,
    /// The summary that an earlier compaction left.
    pub(super) earlier_summary: Option<usize>,
    /// What the scan may keep. The summary goes before it.
    pub(super) body: Range<usize>,
    pub(super) newest: Option<usize>,
}

impl Outline {
    /// The outlines to try, best first.
    pub(super) fn candidates(meter: &Meter<'_>, budget: usize) -> Vec<Self> {
        let request = meter.request;
        let count = request.groups.len();
        let is_system = |group| messages(request, group).iter().all(|it| it.role == Role::System);
        let lead = 0..(0..count).take_while(|&group| is_system(group)).count();
        let newest = (lead.end..count).last();
        let older = lead.end..newest.unwrap_or(count);
        let task = lead.end..task_end(request, older.clone());
        let earlier_summary =
            Some(task.end).filter(|&it| it < older.end && is_summary(request, it));
        let body = earlier_summary.map_or(task.end, |summary| summary + 1)..older.end;

        let outline = |task: Vec<usize>, body: Range<usize>| {
            let held = held(request, body.start..count, meter.keeps_thinking);
            let mut anchors: Vec<_> =
                task.into_iter().chain(held).filter(|&it| it < older.end).collect();
            anchors.sort_unstable();
            anchors.dedup();
            Self { lead: lead.clone(), anchors, earlier_summary, body, newest }
        };
        let mut candidates = Vec::new();
        // Each message costs a token at the very least.
        if task.len() <= budget.max(2 * TASK_ENDS) {
            candidates.push(outline(task.clone().collect(), body.clone()));
        }
        if task.len() > 2 * TASK_ENDS {
            let first = task.start..task.start + TASK_ENDS;
            candidates.push(match task.end == older.end {
                true => outline(first.clone().collect(), first.end..older.end),
                false => outline(first.chain(task.end - TASK_ENDS..task.end).collect(), body),
            });
        }
        candidates
    }
}

fn messages<'r>(request: &'r Request<'_>, group: usize) -> &'r [Message] {
    &request.layout.messages[request.groups[group].clone()]
}

/// Where the opening run ends. An assistant's greeting before the user's first words is part of it.
fn task_end(request: &Request<'_>, groups: Range<usize>) -> usize {
    let opens = |message: &Message| {
        matches!(message.role, Role::System | Role::User) || message.hold == Hold::InOpening
    };
    let starts_open = |group| opens(&messages(request, group)[0]) && !is_summary(request, group);
    let greets = |&group: &usize| {
        messages(request, group).iter().all(|it| it.role == Role::Assistant && !opens(it))
    };
    let greeted = groups.start + groups.clone().take(MOST_GREETINGS).take_while(greets).count();
    let start = if greeted < groups.end && starts_open(greeted) { greeted } else { groups.start };
    for group in start..groups.end {
        if !starts_open(group) {
            return group;
        } else if messages(request, group)[0].role == Role::System
            && !messages(request, group).iter().all(opens)
        {
            // The model's first turn, tied to the system message before it.
            return group + 1;
        }
    }
    groups.end
}

fn is_summary(request: &Request<'_>, group: usize) -> bool {
    matches!(messages(request, group), [only] if summary::text_of(request, only).is_some())
}

/// The groups after the task that can't be dropped.
fn held(request: &Request<'_>, groups: Range<usize>, keeps_thinking: bool) -> Vec<usize> {
    let any =
        |group: usize, test: &dyn Fn(&Message) -> bool| messages(request, group).iter().any(test);
    let mut held: Vec<_> =
        groups.clone().filter(|&it| any(it, &|m| m.hold == Hold::Always)).collect();
    let asked = groups.clone().rfind(|&it| any(it, &|message| message.role == Role::User));
    held.extend(asked);

    // An unfinished tool loop must open with its thinking, even where later steps have none.
    let turn = asked.map_or(groups.start, |asked| asked + 1)..groups.end;
    let thinks = |group| any(group, &|message| !message.without_thinking.is_empty());
    if keeps_thinking && !turn.is_empty() && thinks(turn.start) && !turn.clone().all(thinks) {
        held.push(turn.start);
    }
    held
}
