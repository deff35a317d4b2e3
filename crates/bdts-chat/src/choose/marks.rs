//! The places where the `agent` policy may cut. Whether a group is a mark depends only on it and
//! on older ones, so a cut stays where it is from turn to turn with no state.

use std::cell::RefCell;
use std::ops::{Range, RangeInclusive};

use super::Baseline;
use crate::price::Scale;
use crate::read::Unread;
use crate::read::message::Role;

/// The running total starts anew at each multiple of this many messages, so none reads further back.
pub(crate) const RESTART: usize = 1024;
/// A cut should hold for this many turns. Where turns are large, it has to go deep for that.
const TURNS: usize = 16;

/// The guessed cost of each message that has been asked for.
#[derive(Default)]
pub(super) struct Guesses(RefCell<Vec<Option<usize>>>);

/// In tokens, as guessed from bytes.
#[derive(Clone, Copy)]
pub(super) struct Spacing {
    /// Between marks that are `TURNS` or more apart.
    pub(super) near: usize,
    /// Between any marks.
    pub(super) far: usize,
    /// What the first mark lies beyond that.
    pub(super) offset: usize,
}

impl Spacing {
    pub(super) fn halved(self) -> Self {
        Self { near: self.near / 2, far: self.far / 2, ..self }
    }
}

pub(super) struct Mark {
    pub(super) group: usize,
    /// It is only where the running total starts anew.
    pub(super) is_restart: bool,
}

pub(super) struct Marks<'r> {
    baseline: Baseline<'r>,
    scale: Scale,
    guesses: &'r Guesses,
}

impl<'r> Marks<'r> {
    pub(super) fn new(baseline: Baseline<'r>, scale: Scale, guesses: &'r Guesses) -> Self {
        guesses.0.borrow_mut().resize(baseline.request.layout.messages.those_read().len(), None);
        Self { baseline, scale, guesses }
    }

    /// The marks among `groups`, where the totals run from `origin`, and perhaps some before them.
    /// `as_kept` turns a group's guessed cost into what it would take in a view.
    pub(super) fn around(
        &self,
        origin: usize,
        groups: RangeInclusive<usize>,
        spacing: Spacing,
        as_kept: impl Fn(usize, usize) -> usize,
    ) -> Result<Vec<Mark>, Unread> {
        let runs = &self.baseline.request.groups;
        let era = |group: usize| runs.start(group) / RESTART;
        let first_era = era(groups.start().saturating_sub(1));
        let before_era = (first_era * RESTART).checked_sub(1);
        let from = before_era.map_or(0, |message| runs.of(message) + 1).max(origin);
        if from > origin {
            // It has to be known that no earlier group is of this era.
            runs.members(from - 1)?;
        }
        let (mut marks, mut last, mut total, mut previous) = (Vec::<Mark>::new(), from, 0usize, 0);
        for group in from..=*groups.end() {
            let size = as_kept(group, self.guess(runs.members(group)?)?);
            let step = if group - last >= TURNS { spacing.near } else { spacing.far };
            let step = step.saturating_add(if last == origin { spacing.offset } else { 0 });
            if era(group) != era(last) {
                // Just after another mark, a cut here would save little.
                let is_close = total < spacing.near / 2
                    && marks.last().is_some_and(|it| it.group == last && !it.is_restart);
                marks.extend((!is_close).then_some(Mark { group, is_restart: true }));
                (last, total) = (group, 0);
            } else if group > last && total.saturating_add(size) > step {
                // A user's reply makes no sense without what it replies to.
                let is_reply = group > last + 1 && self.is_reply(group)?;
                (last, total) = if is_reply { (group - 1, previous) } else { (group, 0) };
                marks.push(Mark { group: last, is_restart: false });
            }
            (total, previous) = (total.saturating_add(size), size);
        }
        Ok(marks)
    }

    fn is_reply(&self, group: usize) -> Result<bool, Unread> {
        let request = self.baseline.request;
        let is_all = |group, role| Ok(request.messages_in(group)?.iter().all(|it| it.role == role));
        Ok(is_all(group, Role::User)? && is_all(group - 1, Role::Assistant)?)
    }

    fn guess(&self, messages: Range<usize>) -> Result<usize, Unread> {
        let mut guesses = self.guesses.0.borrow_mut();
        let all = &self.baseline.request.layout.messages;
        let parts = |slot: usize| all.those_read()[slot].parts.clone();
        let guess = |at| parts(at).map(|part| self.baseline.guess(part, self.scale)).sum();
        Ok(all.indices(messages)?.map(|at| *guesses[at].get_or_insert_with(|| guess(at))).sum())
    }
}
