//! What every view of a conversation starts with, wherever it is cut.

use crate::halt::Halt;

use super::forms::{Form, Forms};
use super::sizes::Sizes;
use crate::choose::Settings;
use crate::choose::essentials::{Essentials, Reservations, reserved};
use crate::choose::outline::MOST_FIRST_STEPS;
use crate::choose::shorten::{Kept, total};
use crate::price::Scale;

pub(super) struct Start {
    /// The task, the pins and what the provider needs for good, in order.
    pub(super) permanent: Vec<Kept>,
    /// What they and the fixed part cost.
    pub(super) committed: usize,
    /// How the run began. It is the one part of the history that no cut sends anew.
    pub(super) first_steps: Vec<Kept>,
    pub(super) first_end: usize,
    /// The oldest group that can be an older step or a recent turn.
    pub(super) origin: usize,
}

impl Start {
    /// Also gives the forms for the room that this leaves.
    pub(super) fn new<'r>(
        base: &'r Essentials<'r>,
        options: &'r Settings,
        scale: Scale,
    ) -> Result<(Self, Forms<'r>), Halt> {
        let outline = base.outline;
        let lasting = [&outline.task, &outline.pinned, &outline.held].into_iter().flatten();
        let mut reservations: Reservations =
            lasting.map(|group| (*group, base.minimums[group])).collect();
        let largest = options.budget - base.fixed - reserved(&reservations);
        let groups: Vec<_> = reservations.keys().copied().collect();
        base.raise(&mut reservations, &groups, largest / 2)?;
        let permanent =
            reservations.into_iter().map(|(group, reservation)| base.fit(group, reservation, 0));
        let permanent = permanent.collect::<Result<Vec<_>, _>>()?;

        let committed = base.fixed + total(&permanent);
        let sizes = Sizes::new(options.budget.saturating_sub(committed), base.writer.most()?);
        let forms = Forms { base, options, sizes, scale, largest };
        let (first_end, origin) = (outline.task_end, outline.body.start);
        let mut this = Self { permanent, committed, first_steps: Vec::new(), first_end, origin };
        this.take_first_steps(&forms)?;
        Ok((this, forms))
    }

    pub(super) fn is_permanent(&self, group: usize) -> bool {
        self.permanent.binary_search_by_key(&group, |kept| kept.group).is_ok()
    }

    fn take_first_steps(&mut self, forms: &Forms<'_>) -> Result<(), Halt> {
        let (outline, mut room) = (forms.base.outline, forms.sizes.first_steps);
        let groups = outline.task_end..outline.earlier_summary.unwrap_or(outline.body.end);
        // The summary starts a new turn, which would leave a tool loop's opening thought behind.
        for group in groups.take(MOST_FIRST_STEPS) {
            if forms.base.baseline.keeps_thinking_of(group)? {
                break;
            }
            if !self.is_permanent(group) {
                let Some(kept) = forms.of(group, Form::First, room)? else { break };
                room -= kept.tokens;
                self.first_steps.push(kept);
            }
            self.first_end = group + 1;
        }
        self.origin = self.origin.max(self.first_end);
        Ok(())
    }
}
