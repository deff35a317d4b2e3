//! The `agent` policy, for a view on every turn.
//!
//! A view is an *opening* and a *tail*, which meet at a [mark](marks). The [opening](opening) is a
//! selection from the history before the mark, and depends on nothing after it. The tail is every
//! later message, whole, with a reminder before some requests. So the view only grows, and a provider's cache keeps serving it, until the
//! next mark.

mod draft;
mod marks;
mod opening;
mod rereads;
mod room;
mod standing;
mod thinking;
mod working_set;

use std::cell::RefCell;
use std::sync::Arc;

use super::essentials::{Essentials, Selection};
use super::fetch::{Additions, Fetcher, Shown, Sizes};
use super::shorten::{Kept, total};
use super::{Baseline, Memory};
use crate::checkpoint::Notes;
use crate::halt::Halt;
use opening::{Opening, Plan};
use room::Room;

/// A turn may weigh the openings of several marks.
const MOST_OPENINGS: usize = 10;

/// The openings that were last built, oldest first. The next view most likely has one of them.
#[derive(Default)]
pub(super) struct Openings(RefCell<Vec<(Key, Option<Arc<Opening>>)>>);

/// All that an opening depends on and that can change while a conversation grows.
#[derive(PartialEq)]
struct Key {
    plan: Plan,
    messages: usize,
    task: Vec<usize>,
    lasting: Vec<(usize, usize)>,
    drops_thinking: bool,
    has_custom_summarizer: bool,
    notes: Option<Notes>,
}

struct Agent<'r> {
    base: &'r Essentials<'r>,
    room: Room,
    memory: &'r Memory,
    sizes: Sizes,
}

/// What follows an opening.
enum Tail {
    /// Every later group but the lasting ones, whole, and the reminders and answers.
    Fits((Vec<Kept>, Additions)),
    /// The view has to be cut again, at this mark.
    CutAt(usize),
}

/// `None` if the newest turn needs room that this policy gives to the task.
pub(super) fn select(base: &Essentials<'_>, memory: &Memory) -> Result<Option<Selection>, Halt> {
    let continuation = base.writer.continuation;
    let planned_for = |budget: usize| {
        let room = Room::new(base, budget.max(base.needed()))?;
        Agent { base, sizes: Sizes::new(base.writer.settings, room.tokens), room, memory }.select()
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
    fn select(&self) -> Result<Option<Selection>, Halt> {
        let (continuation, groups) =
            (self.base.writer.continuation, &self.base.baseline.request.groups);
        let (end, first) = (groups.len(), self.base.outline.body.start + 1);
        if first > end {
            return Ok(None);
        }
        // A checkpoint knows the last cut, so the next can be made just when the view is full.
        let mut mark = match continuation.steers_cuts() {
            true => continuation.previous_cut().map_or(end, |cut| groups.of(cut.whole)),
            false => self.latest_mark()?,
        };
        loop {
            mark = mark.clamp(first, end);
            let opening =
                self.opening(Plan { mark, room: self.room.tokens, slack: self.room.slack })?;
            match opening
                .as_deref()
                .map(|it| Ok::<_, Halt>((it, self.tail(it, mark)?)))
                .transpose()?
            {
                Some((opening, Tail::Fits(tail))) => return self.join(opening, mark, tail),
                _ if mark == end => break,
                Some((_, Tail::CutAt(next))) if !continuation.steers_cuts() => mark = next,
                _ => mark = end,
            }
        }
        // Reported usage, or a template, can leave less room than the marks were placed for.
        let room =
            continuation.new_budget().min(self.base.ceiling).saturating_sub(self.room.committed);
        let Some(opening) = self.opening(Plan { mark: end, room, slack: 0 })? else {
            return Ok(None);
        };
        match self.tail(&opening, end)? {
            Tail::Fits(tail) => self.join(&opening, end, tail),
            Tail::CutAt(_) => Ok(None),
        }
    }

    fn tail(&self, opening: &Opening, mark: usize) -> Result<Tail, Halt> {
        let (baseline, end) = (self.base.baseline, self.base.baseline.request.groups.len());
        let budget = self.base.writer.continuation.budget_for(&opening.cut).min(self.base.ceiling);
        let Some(mut left) = budget.checked_sub(self.room.committed + opening.tokens) else {
            return Ok(Tail::CutAt(end));
        };
        let (lead, kept) = (self.base.outline.lead.end, [&opening.kept[..], &self.room.lasting]);
        let shown = Shown::new(lead, mark, kept, &opening.summaries);
        let mut fetcher =
            Fetcher::new(baseline, self.base.writer.settings, self.memory, self.sizes, shown);
        match left.checked_sub(fetcher.add_at_cut(opening.spare)?) {
            Some(rest) => left = rest,
            None => return Ok(Tail::CutAt(end)),
        }
        let (thinking_from, mut tail) = (self.thinking_from(mark)?, Vec::new());
        for group in mark..end {
            if self.rereads(group)?.iter().any(|it| it.group < mark && !opening.shows(self, it)) {
                // The next opening brings the read back.
                return Ok(Tail::CutAt(group + 1));
            }
            match left.checked_sub(fetcher.add(group, usize::MAX)?) {
                Some(rest) => left = rest,
                None => return Ok(Tail::CutAt(group + 1)),
            }
            if self.room.is_lasting(group) {
                continue;
            }
            let baseline =
                if group < thinking_from { baseline } else { Baseline::as_written(baseline.meter) };
            let Some(tokens) = baseline.group_within(group, left)? else {
                return Ok(Tail::CutAt(group + 1));
            };
            tail.push(Kept::whole(group, tokens));
            left -= tokens;
        }
        Ok(Tail::Fits((tail, fetcher.into_additions())))
    }

    /// The view that these two make, if it has every essential.
    fn join(
        &self,
        opening: &Opening,
        mark: usize,
        (tail, added): (Vec<Kept>, Additions),
    ) -> Result<Option<Selection>, Halt> {
        let mut kept: Vec<_> =
            self.room.lasting.iter().chain(&opening.kept).cloned().chain(tail).collect();
        kept.sort_by_key(|kept| kept.group);
        let is_kept = |group: &usize| kept.binary_search_by_key(group, |kept| kept.group).is_ok();
        let thinking_from = self.thinking_from(mark)?;
        Ok(self.base.outline.anchors.iter().all(is_kept).then(|| Selection {
            kept,
            summaries: opening.summaries.clone(),
            summary_tokens: opening.tokens - total(&opening.kept),
            unsummarized: opening.unsummarized.clone(),
            cut: opening.cut,
            dropped: opening.dropped.clone(),
            thinking_from,
            added,
        }))
    }

    /// `None` if the essentials don't fit the plan's room.
    fn opening(&self, plan: Plan) -> Result<Option<Arc<Opening>>, Halt> {
        let (baseline, continuation) = (self.base.baseline, self.base.writer.continuation);
        let key = Key {
            plan,
            messages: baseline.request.groups.start(plan.mark),
            task: self.room.task_before(plan.mark).collect(),
            lasting: self.room.lasting.iter().map(|kept| (kept.group, kept.tokens)).collect(),
            drops_thinking: baseline.drops_thinking,
            has_custom_summarizer: continuation.has_custom_summarizer,
            notes: continuation.notes.clone(),
        };
        let mut known = self.memory.openings.0.borrow_mut();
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
}
