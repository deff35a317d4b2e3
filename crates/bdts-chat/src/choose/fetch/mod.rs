//! Brings back what a view has left out. A *reminder* is a message of ours that stands before a request, and
//! quotes the passages that bear on it. An *answer* takes the place of a history tool's stub.
//!
//! Both are *additions* to a group. An addition depends only on the messages up to its group, and on what
//! the view shows of them. So it stays the same from turn to turn, until the cut moves.

mod answer;
mod files;
mod known;
mod pages;
mod quotes;
mod ranking;
mod reminder;
mod shown;
mod sizes;

use std::cell::OnceCell;
use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Baseline, Memory, Settings};
use crate::halt::Halt;
use crate::read::Unread;
use crate::read::message::Role;
use crate::read::stubs::{HistoryCall, HistoryTool};
use crate::search::{Index, Query, Source, Voice};
use crate::understand::{describe_source, request_text};
pub(crate) use answer::{LEFT_OUT, answer, search_answer};
pub(crate) use known::Fetched;
pub(crate) use pages::{Pager, text_at};
pub(crate) use quotes::{Place, Quoter};
pub(crate) use ranking::Ranking;
pub(super) use shown::Shown;
pub(super) use sizes::Sizes;

/// At a cut, the stubs of this many of the latest groups keep their answers, and the last request
/// among them has a reminder. An agent often searches, recalls, and only then uses what it has found.
pub(super) const FRESH_GROUPS: usize = 3;
/// A reminder looks back this many messages, which bounds what a stored view has to read for one.
const REMINDER_REACH: usize = 10_000;

/// What a view adds to one group.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct Addition {
    pub(crate) reminder: Option<String>,
    /// The JSON that replaces each stub, with the stub's part, counted from the group's first.
    pub(crate) answers: Vec<(usize, Arc<str>)>,
    /// What it costs, and what the notes cost that its answers replace.
    pub(super) tokens: usize,
    pub(super) saved: usize,
    /// The passages that it quotes, which later additions need not repeat.
    quoted: Vec<Place>,
}

/// Some groups, in order, each with its addition.
pub(super) type Additions = Vec<(usize, Arc<Addition>)>;

/// Makes the additions of one view, group by group.
pub(super) struct Fetcher<'r> {
    baseline: Baseline<'r>,
    settings: &'r Settings,
    memory: &'r Memory,
    sizes: Sizes,
    shown: Shown<'r>,
    index: OnceCell<Index<'r>>,
    added: Additions,
}

impl<'r> Fetcher<'r> {
    pub(super) fn new(
        baseline: Baseline<'r>,
        settings: &'r Settings,
        memory: &'r Memory,
        sizes: Sizes,
        shown: Shown<'r>,
    ) -> Self {
        Self { baseline, settings, memory, sizes, shown, index: OnceCell::new(), added: Vec::new() }
    }

    /// For a history that still fits, and so is shown whole.
    pub(super) fn while_whole(
        baseline: Baseline<'r>,
        settings: &'r Settings,
        memory: &'r Memory,
    ) -> Self {
        let sizes = Sizes::new(settings, usize::MAX).without_reminders();
        Self::new(baseline, settings, memory, sizes, Shown::all())
    }

    /// Adds to the latest groups before the view's mark, within `room`. Returns what that costs.
    pub(super) fn add_at_cut(&mut self, room: usize) -> Result<usize, Halt> {
        let (request, mark, mut left) = (self.baseline.request, self.shown.mark, room);
        let fresh = mark.saturating_sub(FRESH_GROUPS)..mark;
        let mut asked = None;
        for group in fresh.clone().filter(|&it| self.shown.has(it)) {
            asked = self.may_remind(group)?.then_some(group).or(asked);
        }
        for group in fresh.filter(|&it| self.shown.has(it)).collect::<Vec<_>>() {
            // The newest answer is the one that the model is waiting for, so it is served first.
            let later = self.sizes.of_answers(request, group + 1..mark)?;
            if Some(group) == asked || self.stubs_in(group)?.next().is_some() {
                left -= self.add(group, left.saturating_sub(later))?;
            }
        }
        Ok(room - left)
    }

    /// Adds at most `most` tokens to a group, which comes after all that were added to. Returns how many.
    pub(super) fn add(&mut self, group: usize, most: usize) -> Result<usize, Halt> {
        if !self.may_remind(group)? && self.stubs_in(group)?.next().is_none() {
            return Ok(0);
        }
        let end = self.baseline.request.groups.start(group + 1);
        let key = self.shown.key(self.baseline.request, self.sizes, self.baseline.meter.cost);
        let addition =
            self.memory.fetched.get_or_make(key, (end, most), || self.make(group, most))?;
        let tokens = addition.tokens.saturating_sub(addition.saved);
        self.added.push((group, addition));
        Ok(tokens)
    }

    pub(super) fn into_additions(self) -> Additions {
        self.added
    }

    fn make(&self, group: usize, most: usize) -> Result<Addition, Halt> {
        let mut addition = Addition::default();
        if let Some(query) = self.query_of(group)? {
            self.remind(group, &query, most.min(self.sizes.reminder), &mut addition)?;
        }
        self.answer_stubs(group, most - addition.tokens, &mut addition)?;
        Ok(addition)
    }

    fn stubs_in(
        &self,
        group: usize,
    ) -> Result<impl Iterator<Item = (usize, &'r HistoryCall)> + use<'r>, Unread> {
        let request = self.baseline.request;
        let parts = if request.stubs.is_empty() { 0..0 } else { request.parts_in(group)? };
        Ok(request.stubs.range(parts).map(|(part, call)| (*part, call)))
    }

    fn may_remind(&self, group: usize) -> Result<bool, Unread> {
        // Nothing may come between a call and a message that has its result.
        let request = self.baseline.request;
        let first = request.layout.messages.get(request.groups.start(group))?;
        Ok(self.sizes.reminder > 0 && first.role == Role::User && first.links.is_empty())
    }

    /// What the group's request is about, if it has one that may get a reminder.
    fn query_of(&self, group: usize) -> Result<Option<Query>, Unread> {
        let request = self.baseline.request;
        let text = match self.may_remind(group)? {
            true => request_text(request, request.groups.start(group))?,
            false => None,
        };
        Ok(text.map(|it| Query::of_request(&it)).filter(|it| !it.terms.is_empty()))
    }

    /// An index that serves `group` and all later ones, so that the history is searched only once.
    fn index(&self, group: usize) -> Result<&Index<'r>, Unread> {
        if let Some(index) = self.index.get() {
            return Ok(index);
        }
        let (request, groups) = (self.baseline.request, &self.baseline.request.groups);
        let (mut queries, mut start, mut end) = (Vec::new(), usize::MAX, 0);
        for group in group..groups.len() {
            let searches = self.stubs_in(group)?.filter(|it| it.1.tool == HistoryTool::Search);
            let searches = searches.filter_map(|it| it.1.argument.as_deref());
            let searches = searches.map(|it| (Query::of_search(it), 0..groups.start(group)));
            let reminder = self.query_of(group)?.map(|it| (it, reach(groups.start(group))));
            for (query, scope) in searches.chain(reminder) {
                queries.push(query);
                (start, end) = (start.min(scope.start), scope.end);
            }
        }
        let messages = request.layout.messages.run(start..end)?.iter().zip(start..end);
        let sources = messages
            .flat_map(|(it, at)| Source::all_in(&request.text, &request.layout.parts, it, at))
            .filter(|it| {
                it.voice != Voice::Aside && !it.is_echo && !request.stubs.contains_key(&it.part)
            });
        let index = Index::new(sources.collect(), queries.iter().flat_map(|it| &it.terms));
        Ok(self.index.get_or_init(|| index))
    }

    /// Calls `job` with a quoter for the additions to `group`. `own` is the one that is being made.
    fn quoting<T>(
        &self,
        group: usize,
        own: &Addition,
        has_references: bool,
        job: impl FnOnce(&Quoter<'_>) -> Result<T, Halt>,
    ) -> Result<T, Halt> {
        let (request, cost) = (self.baseline.request, self.baseline.meter.cost);
        let earlier = self.added.iter().map(|it| &*it.1).chain([own]);
        let quoted: hashbrown::HashSet<_> = earlier.flat_map(|it| &it.quoted).collect();
        let is_shown = |source: &Source<'_>, place: Place, text: &str| {
            quoted.contains(&place) || self.shown.shows(request, source, text)
        };
        let describe = |source: &Source<'_>| {
            Ok(describe_source(request, source.part, &self.settings.effects)?)
        };
        let quoter = Quoter::new(self.index(group)?, cost, self.memory.scale(cost)?)
            .knowing(&is_shown, &describe, has_references)
            .ranking(self.settings.ranking.as_ref(), &self.memory.fetched.warnings);
        job(&quoter)
    }
}

/// The additions to a history that is shown whole, if it then costs at most `limit`. It costs `tokens` without them.
pub(super) fn answer_all(
    baseline: Baseline<'_>,
    settings: &Settings,
    memory: &Memory,
    (mut tokens, limit): (usize, usize),
) -> Result<Option<Additions>, Halt> {
    let mut fetcher = Fetcher::while_whole(baseline, settings, memory);
    let request = baseline.request;
    let mut groups: Vec<_> = request
        .stubs
        .keys()
        .map(|&it| request.groups.of(request.layout.messages.holder(it).0))
        .collect();
    groups.dedup();
    for group in groups {
        tokens += fetcher.add(group, usize::MAX)?;
        if tokens > limit {
            return Ok(None);
        }
    }
    Ok(Some(fetcher.added))
}

/// The messages that a reminder for the request at `position` may quote.
fn reach(position: usize) -> Range<usize> {
    position.saturating_sub(REMINDER_REACH)..position
}
