//! The `agent` policy. A view is the task, the first steps, a summary, older steps with their long
//! texts cut, and recent turns whole. All before the recent turns follows from where those start,
//! which is a [mark](super::marks), so it stays byte for byte until they outgrow the budget.

mod draft;
mod forms;
mod sizes;
mod start;

use crate::halt::Halt;

use super::Settings;
use super::continuation::Continuation;
use super::essentials::{Essentials, Selection};
use super::marks::{Guesses, Marks};
use super::shorten::{Kept, total};
use crate::checkpoint::Cut;
use crate::price::Scale;
use crate::read::message::Role;
use draft::Draft;
use forms::{Form, Forms};
use start::Start;

/// How often the marks' spacing is halved when no mark is in reach.
const REFINEMENTS: usize = 3;

struct Agent<'r> {
    base: &'r Essentials<'r>,
    continuation: &'r Continuation,
    forms: Forms<'r>,
    start: Start,
    newest: usize,
}

/// `None` if the newest turn needs room that this policy gives to the task or the summary.
pub(super) fn select(
    base: &Essentials<'_>,
    options: &Settings,
    continuation: &Continuation,
    scale: Scale,
    guesses: &Guesses,
) -> Result<Option<Selection>, Halt> {
    let Some(newest) = base.outline.newest else { return Ok(None) };
    let (start, forms) = Start::new(base, options, scale)?;
    Agent { base, continuation, forms, start, newest }.select(&Marks::new(
        base.baseline,
        scale,
        guesses,
    ))
}

impl Agent<'_> {
    fn select(&self, marks: &Marks<'_>) -> Result<Option<Selection>, Halt> {
        let room = self.continuation.widest_budget().saturating_sub(self.start.committed);
        let groups = self.oldest_group(|cut| cut.whole)..self.newest + 1;
        let (reach, mut recent) =
            self.forms.suffix(groups, Form::Recent, room, |it| self.start.is_permanent(it))?;
        let newest = recent.last().filter(|kept| kept.group == self.newest);
        // A request that can't be whole gets all the room that there is.
        let is_request = self
            .base
            .baseline
            .request
            .messages_in(self.newest)?
            .iter()
            .any(|it| it.role == Role::User);
        if reach > self.newest || is_request && newest.is_some_and(|kept| !kept.treated.is_empty())
        {
            return Ok(None);
        }
        let draft = match self.marked_draft(marks, reach, &recent)? {
            Some(draft) => Some(draft),
            None => self.pressed_draft(newest.map_or(0, |kept| kept.tokens))?,
        };
        let Some(draft) = draft else { return Ok(None) };

        let (cut, summary) = (self.cut(&draft), self.summary(&draft)?);
        let mut kept = draft.older;
        kept.extend(recent.drain(recent.partition_point(|kept| kept.group < draft.whole)..));
        kept.sort_by_key(|kept| kept.group);
        Ok(Some(Selection { kept, summary, summary_place: draft.first_end, cut }))
    }

    /// The oldest group that `field` of the next cut may name.
    fn oldest_group(&self, field: fn(&Cut) -> usize) -> usize {
        let earlier = self
            .continuation
            .previous_cut()
            .map(|cut| self.base.baseline.request.groups.of(field(cut)));
        earlier.unwrap_or(0).clamp(self.start.origin, self.newest)
    }

    /// The draft of the oldest mark whose view fits. No group before `reach` can be whole.
    fn marked_draft(
        &self,
        marks: &Marks<'_>,
        reach: usize,
        recent: &[Kept],
    ) -> Result<Option<Draft>, Halt> {
        let Forms { sizes, largest, .. } = self.forms;
        let as_kept = |group, size| match size {
            _ if self.start.is_permanent(group) => 0,
            size if size > largest => sizes.oversize_turn,
            size => size,
        };
        let mut spacing = sizes.spacing(total(&self.start.first_steps));
        for _ in 0..=REFINEMENTS {
            let found = marks.around(self.start.origin, reach..=self.newest, spacing, as_kept)?;
            // Once there is a mark, a cut short of it would save little and soon need another.
            let may_stay = self.continuation.previous_cut().is_some()
                || found.iter().all(|mark| mark.is_restart);
            let stay = may_stay.then(|| self.oldest_group(|cut| cut.whole));
            for whole in stay
                .into_iter()
                .chain(found.iter().map(|mark| mark.group))
                .filter(|&it| it >= reach)
            {
                let tokens = total(&recent[recent.partition_point(|kept| kept.group < whole)..]);
                if let Some(draft) = self.full_draft(whole, tokens)? {
                    return Ok(Some(draft));
                }
            }
            spacing = spacing.halved();
        }
        Ok(None)
    }
}
