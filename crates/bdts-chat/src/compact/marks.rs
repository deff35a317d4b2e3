//! The places where the `agent` policy may cut. Whether a group is a mark depends only on it and
//! on older ones, so a cut stays where it is from turn to turn with no state.

use std::cell::RefCell;
use std::ops::{Range, RangeInclusive};

use crate::account::{Meter, Scale};
use crate::message::Role;

/// The running total starts anew at each multiple of this many messages, so none reads further back.
const RESTART: usize = 1024;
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

pub(super) struct Marks<'r> {
    meter: &'r Meter<'r>,
    scale: Scale,
    guesses: &'r Guesses,
}

impl<'r> Marks<'r> {
    pub(super) fn new(meter: &'r Meter<'r>, scale: Scale, guesses: &'r Guesses) -> Self {
        guesses.0.borrow_mut().resize(meter.request.layout.messages.len(), None);
        Self { meter, scale, guesses }
    }

    /// The marks among `groups`, where the totals run from `origin`, and perhaps some before them.
    /// `as_kept` turns a group's guessed cost into what it would take in a view.
    pub(super) fn around(
        &self,
        origin: usize,
        groups: RangeInclusive<usize>,
        spacing: Spacing,
        as_kept: impl Fn(usize, usize) -> usize,
    ) -> Vec<usize> {
        let runs = &self.meter.request.groups;
        let era = |group: usize| runs[group].start / RESTART;
        let restart = runs.partition_point(|run| run.start / RESTART < era(*groups.start()));
        let (mut last, mut total, mut previous) = (restart.max(origin), 0usize, 0);
        let mut marks = Vec::from_iter(Some(last).filter(|&it| it > origin));
        for group in last..=*groups.end() {
            let size = as_kept(group, self.guess(runs[group].clone()));
            total = total.saturating_add(size);
            let step = if group - last >= TURNS { spacing.near } else { spacing.far };
            let step = step + if last == origin { spacing.offset } else { 0 };
            if group > last && (total > step || era(group) != era(last)) {
                // A user's reply makes no sense without what it replies to.
                let is_reply = group > last + 1 && era(group) == era(last) && self.is_reply(group);
                last = group - usize::from(is_reply);
                total = size.saturating_add(if is_reply { previous } else { 0 });
                marks.push(last);
            }
            previous = size;
        }
        marks
    }

    fn is_reply(&self, group: usize) -> bool {
        let request = self.meter.request;
        let is_all = |group, role| request.messages_in(group).iter().all(|it| it.role == role);
        is_all(group, Role::User) && is_all(group - 1, Role::Assistant)
    }

    fn guess(&self, messages: Range<usize>) -> usize {
        let mut guesses = self.guesses.0.borrow_mut();
        let parts = |at: usize| self.meter.request.layout.messages[at].parts.clone();
        let guess = |at| parts(at).map(|part| self.meter.guess(part, self.scale)).sum();
        messages.map(|at| *guesses[at].get_or_insert_with(|| guess(at))).sum()
    }
}
