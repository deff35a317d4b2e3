//! What a view holds before its recent turns, given where those start.

use std::ops::Range;

use crate::halt::Halt;

use super::Agent;
use super::forms::Form;
use crate::checkpoint::{Cut, Opening};
use crate::choose::shorten::{Kept, total};
use crate::choose::summary::{Subject, Summary};

pub(super) struct Draft {
    /// In order. Permanent groups among the recent turns are here too.
    pub(super) older: Vec<Kept>,
    pub(super) first_end: usize,
    /// Where the older steps start, and where the recent turns do.
    start: usize,
    pub(super) whole: usize,
    /// For the summary.
    allowance: usize,
}

impl Draft {
    fn new(mut older: Vec<Kept>, first_end: usize, steps: Range<usize>, allowance: usize) -> Self {
        older.sort_by_key(|kept| kept.group);
        Self { older, first_end, start: steps.start, whole: steps.end, allowance }
    }

    fn before_recent(&self) -> &[Kept] {
        &self.older[..self.older.partition_point(|kept| kept.group < self.whole)]
    }
}

impl Agent<'_> {
    /// Gives every part its full size, if that fits beside `recent` tokens of turns from `whole` on.
    pub(super) fn full_draft(&self, whole: usize, recent: usize) -> Result<Option<Draft>, Halt> {
        let (base, start, sizes) = (self.base, &self.start, self.forms.sizes);
        let taken = start.committed + total(&start.first_steps) + recent;
        let Some(left) = self.continuation.widest_budget().checked_sub(taken) else {
            return Ok(None);
        };
        let candidates = self.oldest_group(|cut| cut.start).min(whole)..whole;
        let room = sizes.older_steps.min(left);
        let (from, steps) =
            self.forms.suffix(candidates.clone(), Form::Old, room, |it| start.is_permanent(it))?;
        if from > candidates.start
            && self.forms.of(from - 1, Form::Old, sizes.older_steps - total(&steps))?.is_some()
        {
            // The steps ran out of budget before they had their share, so the rest needn't be counted.
            return Ok(None);
        }
        let Some(anchors) = self.anchors(start.first_end..from)? else { return Ok(None) };
        let request = self.answered_request(from..whole, &anchors)?;
        let older =
            [&start.permanent[..], &start.first_steps, &steps, &anchors, request.as_slice()];

        let is_uncut = whole == start.origin && !base.writer.is_always_due();
        let allowance = if is_uncut { 0 } else { sizes.summary };
        let mut draft = Draft::new(older.concat(), start.first_end, from..whole, allowance);
        draft.allowance = allowance.max(base.writer.least(&self.dropped(&draft))?);
        let (cut, taken) = (self.cut(&draft), base.fixed + total(&draft.older) + recent);
        let Some(left) = self.continuation.budget_for(&cut).checked_sub(taken) else {
            return Ok(None);
        };
        // A summary may leave some of its allowance, unless its text is yet to come from the caller.
        let is_known =
            !base.writer.has_custom_summarizer() || self.continuation.continues(Some(&cut));
        let fits = left >= draft.allowance
            || is_known && self.summary(&draft)?.map_or(0, |it| it.tokens) <= left;
        Ok(fits.then_some(draft))
    }

    /// The newest turn costs so much that the rest gives way: the older steps, most of the summary,
    /// the first steps from their end, and then the rest of the summary.
    pub(super) fn pressed_draft(&self, newest: usize) -> Result<Option<Draft>, Halt> {
        let (base, start, sizes) = (self.base, &self.start, self.forms.sizes);
        let Some(anchors) = self.anchors(base.outline.task_end..self.newest)? else {
            return Ok(None);
        };
        let taken = start.committed + total(&anchors) + newest;
        let Some(left) = self.continuation.new_budget().checked_sub(taken) else { return Ok(None) };
        let beside_first = left.saturating_sub(total(&start.first_steps));
        let allowance =
            beside_first.clamp(sizes.summary / 4, sizes.summary).max(base.least_summary).min(left);

        let is_paid = |group| base.outline.anchors.binary_search(&group).is_ok();
        let (mut older, mut left) = ([&start.permanent[..], &anchors].concat(), left - allowance);
        let mut first_end = start.first_end;
        for kept in start.first_steps.iter().filter(|kept| !is_paid(kept.group)) {
            let Some(rest) = left.checked_sub(kept.tokens) else {
                (first_end, left) = (kept.group, 0);
                break;
            };
            left = rest;
            older.push(kept.clone());
        }
        let candidates = self.oldest_group(|cut| cut.start)..self.newest;
        let (from, steps) =
            self.forms.suffix(candidates, Form::Old, left.min(sizes.older_steps), is_paid)?;
        older.extend(steps);
        let draft = Draft::new(older, first_end, from..self.newest, allowance);
        Ok((base.writer.least(&self.dropped(&draft))? <= allowance).then_some(draft))
    }

    pub(super) fn cut(&self, draft: &Draft) -> Cut {
        let message = |group: usize| self.base.baseline.request.groups.start(group);
        let opening = Opening { tokens: total(draft.before_recent()), allowance: draft.allowance };
        Cut { start: message(draft.start), whole: message(draft.whole), opening: Some(opening) }
    }

    pub(super) fn summary(&self, draft: &Draft) -> Result<Option<Summary>, Halt> {
        let (dropped, older) = (self.dropped(draft), draft.before_recent());
        let is_due =
            older.iter().any(|kept| kept.group >= self.start.origin && !kept.treated.is_empty());
        self.base.writer.write(&Subject { dropped: &dropped, older, is_due }, draft.allowance)
    }

    fn dropped(&self, draft: &Draft) -> Vec<Range<usize>> {
        self.base.dropped(draft.before_recent().iter().map(|kept| kept.group).chain([draft.whole]))
    }

    /// The anchors among `groups` that aren't permanent, if they can fit at all.
    fn anchors(&self, groups: Range<usize>) -> Result<Option<Vec<Kept>>, Halt> {
        let anchors = self.base.outline.anchors.iter();
        let passing = anchors.filter(|&it| groups.contains(it) && !self.start.is_permanent(*it));
        passing.map(|&group| self.forms.of(group, Form::Old, self.forms.largest)).collect()
    }

    /// The request that the older `steps` answer. It was an anchor until a newer one came, and
    /// stays so that the view's opening doesn't change then.
    fn answered_request(
        &self,
        steps: Range<usize>,
        anchors: &[Kept],
    ) -> Result<Option<Kept>, Halt> {
        let request = self.base.baseline.request;
        let searched = request.groups.start(self.start.origin)..request.groups.start(steps.end + 1);
        let latest = request.layout.messages.latest_request(searched)?;
        let is_dropped = |group: &usize| {
            (self.start.origin..steps.start).contains(group)
                && !self.start.is_permanent(*group)
                && anchors.iter().all(|anchor| anchor.group != *group)
        };
        let Some(group) = latest.map(|it| request.groups.of(it)).filter(is_dropped) else {
            return Ok(None);
        };
        self.forms.of(group, Form::Old, self.forms.sizes.request.saturating_mul(2))
    }
}
