//! The `agent` policy, for a view on every turn.
//!
//! A view is an *opening* and a *tail*, which meet at a [mark](marks). The [opening](opening) is a
//! selection from the history before the mark, and depends on nothing after it. The tail is every
//! later message, whole. So the view only grows, and a provider's cache keeps serving it, until the
//! tail no longer fits. Then the cut moves to a newer mark.

mod draft;
mod marks;
mod opening;
mod rereads;
mod shares;
mod standing;
mod start;
mod steps;
mod thinking;
mod values;
mod words;
mod working_set;

use std::cell::RefCell;
use std::sync::Arc;

use bdts_history::scan::{Entries, longest_suffix};

use super::Baseline;
use super::essentials::{Essentials, Selection};
use super::shorten::{Kept, total};
use crate::checkpoint::Notes;
use crate::halt::Halt;
use crate::price::{Bulk, Scale};
use crate::read::message::Role;
use opening::{Opening, Plan};
use shares::Shares;
use start::Start;
pub(crate) use steps::REACH;

/// An opening leaves at most about this many tokens of its share unused.
const MOST_UNFILLED: usize = 1000;
/// Just after a cut, each turn weighs the openings of the cut before too.
const MOST_OPENINGS: usize = 6;

/// The openings that were last built, oldest first. The next view most likely has one of them.
#[derive(Default)]
pub(super) struct Openings(RefCell<Vec<(Key, Option<Arc<Opening>>)>>);

/// All that an opening depends on and that can change while a conversation grows.
#[derive(PartialEq)]
struct Key {
    plan: Plan,
    messages: usize,
    lasting: Vec<(usize, usize)>,
    drops_thinking: bool,
    has_custom_summarizer: bool,
    notes: Option<Notes>,
}

struct Agent<'r> {
    base: &'r Essentials<'r>,
    start: Start,
    shares: Shares,
    scale: Scale,
    openings: &'r Openings,
}

/// `None` if the newest turn needs room that this policy gives to the task.
pub(super) fn select(
    base: &Essentials<'_>,
    scale: Scale,
    openings: &Openings,
) -> Result<Option<Selection>, Halt> {
    let continuation = base.writer.continuation;
    let planned_for = |budget: usize| {
        let budget = budget.max(base.needed());
        let start = Start::new(base, budget)?;
        let shares = Shares::of(budget - start.committed);
        Agent { base, start, shares, scale, openings }.select()
    };
    // What is learnt of the provider changes the plan only at a cut, so the last opening lasts until then.
    if let Some(budget) = continuation.outdated_planning_budget()
        && let Some(selection) = planned_for(budget)?
        && continuation.continues(Some(&selection.cut))
    {
        return Ok(Some(selection));
    }
    planned_for(continuation.planning_budget())
}

impl Agent<'_> {
    /// The view of the oldest mark that fits.
    fn select(&self) -> Result<Option<Selection>, Halt> {
        let (continuation, groups) =
            (self.base.writer.continuation, &self.base.baseline.request.groups);
        let (end, first) = (groups.len(), self.base.outline.body.start + 1);
        if first > end {
            return Ok(None);
        }
        let previous =
            continuation.previous_cut().map(|cut| groups.of(cut.whole).clamp(first, end));
        let tail = self.longest_tail(previous.unwrap_or(first))?;
        let reach = tail.first().map_or(end, |kept| kept.group);
        // A checkpoint knows the last cut, so the next can be made just when the view is full.
        let mut marks = match continuation.steers_cuts() {
            true => previous.into_iter().chain([end]).filter(|&mark| mark >= reach).collect(),
            false => self.marks(reach..end)?,
        };
        if self.base.baseline.spares_new_thinking && !continuation.steers_cuts() {
            marks.drain(..marks.len().saturating_sub(1));
        }

        let mut at = 0;
        while let Some(&mark) = marks.get(at) {
            at += 1;
            let Some(opening) = self.opening(Plan { mark, room: self.shares.room })? else {
                continue;
            };
            if let Some(next) = self.mark_after_dangling_reread(&opening, mark..end)? {
                marks.insert(marks.partition_point(|&it| it < next), next);
            } else if let Some(selection) = self.join(&opening, mark, &tail[mark - reach..])? {
                return Ok(Some(selection));
            }
        }
        // Reported usage, or a template, can leave less room than the marks were placed for.
        let room =
            continuation.new_budget().min(self.base.ceiling).saturating_sub(self.start.committed);
        let opening = self.opening(Plan { mark: end, room })?;
        opening.map_or(Ok(None), |opening| self.join(&opening, end, &[]))
    }

    /// The latest groups from `oldest_group` on that could fit after an opening, whole and in order.
    /// The lasting ones are paid for already, and cost nothing here.
    fn longest_tail(&self, oldest_group: usize) -> Result<Vec<Kept>, Halt> {
        // An opening is filled to nearly its share. Allowing for less would only build more of them in vain.
        let least_opening = self.shares.opening - (self.shares.opening / 5).min(MOST_UNFILLED);
        let widest = self.base.writer.continuation.widest_budget();
        let mut scan = Tail { agent: self, kept: Vec::new() };
        let groups = oldest_group..self.base.baseline.request.groups.len();
        longest_suffix(
            &mut scan,
            groups,
            widest.saturating_sub(self.start.committed + least_opening),
        )?;
        scan.kept.reverse();
        Ok(scan.kept)
    }

    /// The view that these two make, if it fits and has every essential.
    fn join(
        &self,
        opening: &Opening,
        mark: usize,
        tail: &[Kept],
    ) -> Result<Option<Selection>, Halt> {
        let thinking_from = self.thinking_from(mark)?;
        let tail = self.without_older_thinking(tail, thinking_from)?;
        let tokens = self.start.committed + opening.tokens + total(&tail);
        if tokens > self.base.writer.continuation.budget_for(&opening.cut).min(self.base.ceiling) {
            return Ok(None);
        }
        let tail = tail.iter().filter(|kept| !self.start.is_lasting(kept.group));
        let mut kept: Vec<_> =
            self.start.lasting.iter().chain(&opening.kept).chain(tail).cloned().collect();
        kept.sort_by_key(|kept| kept.group);
        let is_kept = |group: &usize| kept.binary_search_by_key(group, |kept| kept.group).is_ok();
        Ok(self.base.outline.anchors.iter().all(is_kept).then(|| Selection {
            kept,
            summary: opening.summary.clone(),
            summary_place: opening.summary_place,
            cut: opening.cut,
            superseded: opening.superseded.clone(),
            thinking_from,
        }))
    }

    /// `None` if the essentials don't fit the plan's room.
    fn opening(&self, plan: Plan) -> Result<Option<Arc<Opening>>, Halt> {
        let (baseline, continuation) = (self.base.baseline, self.base.writer.continuation);
        let key = Key {
            plan,
            messages: baseline.request.groups.start(plan.mark),
            lasting: self.start.lasting.iter().map(|kept| (kept.group, kept.tokens)).collect(),
            drops_thinking: baseline.drops_thinking,
            has_custom_summarizer: continuation.has_custom_summarizer,
            notes: continuation.notes.clone(),
        };
        let mut known = self.openings.0.borrow_mut();
        let opening = match known.iter().position(|(own, _)| *own == key) {
            Some(at) => known.remove(at).1,
            None => Opening::build(self, plan)?.map(Arc::new),
        };
        if known.len() == MOST_OPENINGS {
            known.remove(0);
        }
        known.push((key, opening.clone()));
        Ok(opening)
    }

    /// What a group adds to a view when it is whole, if that is at most `limit`.
    fn cost_within(&self, group: usize, limit: usize) -> Result<Option<usize>, Halt> {
        if self.start.is_lasting(group) {
            Ok(Some(0))
        } else if self.base.baseline.spares_new_thinking {
            Baseline::as_written(self.base.baseline.meter).group_within(group, limit)
        } else {
            self.base.baseline.group_within(group, limit)
        }
    }

    /// What a group of this cost gets as the last one before a mark.
    fn for_last(&self, group: usize, tokens: usize) -> Result<usize, Halt> {
        let is_request =
            self.base.baseline.request.messages_in(group)?.iter().any(|it| it.role == Role::User);
        Ok(self.shares.for_last(tokens, is_request))
    }

    fn guess(&self, bulk: Bulk) -> usize {
        self.scale.tokens(bulk, !self.base.baseline.drops_thinking)
    }
}

/// Groups as the entries of the backward scan.
struct Tail<'a> {
    agent: &'a Agent<'a>,
    kept: Vec<Kept>,
}

impl Entries for Tail<'_> {
    type Error = Halt;

    fn keep(&mut self, group: usize, room: usize) -> Result<Option<usize>, Halt> {
        let tokens = self.agent.cost_within(group, room)?;
        self.kept.extend(tokens.map(|tokens| Kept::whole(group, tokens)));
        Ok(tokens)
    }

    /// A group that is shortened to fit would change with every turn.
    fn shorten(&mut self, _: usize, _: usize) -> Result<Option<usize>, Halt> {
        Ok(None)
    }
}
