//! What every policy starts from: the fixed cost, and the least that each essential
//! group can be shortened to.

use std::collections::BTreeMap;

use super::fetch::Additions;
use super::outline::Outline;
use super::share::{Reservation, share};
use super::shorten::{Kept, Shortener};
use super::summary::{Summary, Writer};
use super::{Baseline, Unsummarized};
use crate::checkpoint::Cut;
use crate::halt::Halt;

/// The room set aside for each group that is kept, beyond the leading system messages.
pub(super) type Reservations = BTreeMap<usize, Reservation>;

/// What a policy decides.
pub(super) struct Selection {
    /// In order, without the leading system messages.
    pub(super) kept: Vec<Kept>,
    pub(super) summaries: Vec<Summary>,
    pub(super) summary_tokens: usize,
    /// What the caller's summariser has to read before the notes are as they should be.
    pub(super) unsummarized: Option<Unsummarized>,
    pub(super) cut: Cut,
    pub(super) dropped: Dropped,
    /// The groups from this one on keep their thinking, even if the baseline takes it out.
    pub(super) thinking_from: usize,
    pub(super) added: Additions,
}

/// What is known of the messages that a view drops. It may also name some that the view keeps.
#[derive(Clone, Default)]
pub(super) struct Dropped {
    /// The positions of those that the record tells of, in order.
    pub(super) told: Vec<usize>,
    /// The groups that later ones supersede.
    pub(super) superseded: Vec<usize>,
}

pub(super) struct Essentials<'r> {
    pub(super) baseline: Baseline<'r>,
    pub(super) outline: &'r Outline,
    pub(super) shortener: Shortener<'r>,
    pub(super) writer: Writer<'r>,
    /// The cost of what is never cut: the head and the leading system messages.
    pub(super) fixed: usize,
    pub(super) least_summary: usize,
    pub(super) minimums: Reservations,
    /// No view may cost more by the sum of its parts, whatever the budget.
    pub(super) ceiling: usize,
}

impl<'r> Essentials<'r> {
    pub(super) fn new(
        baseline: Baseline<'r>,
        outline: &'r Outline,
        shortener: Shortener<'r>,
        writer: Writer<'r>,
        ceiling: usize,
    ) -> Result<Self, Halt> {
        let lead = baseline.request.groups.start(outline.lead.end);
        let fixed = baseline.request_within(lead, usize::MAX)?.unwrap_or(usize::MAX);
        let mut minimums = Reservations::new();
        for group in outline.anchors.iter().copied().chain(outline.newest) {
            let minimum = match outline.is_pinned(group) {
                true => baseline
                    .group_within(group, usize::MAX)?
                    .map(|tokens| Reservation { tokens, is_whole: true }),
                false => shortener.min_tokens(group, usize::MAX)?,
            };
            minimums.extend(minimum.map(|minimum| (group, minimum)));
        }
        let mut this = Self {
            baseline,
            outline,
            shortener,
            writer,
            fixed,
            least_summary: 0,
            minimums,
            ceiling,
        };
        let kept: Vec<_> = this.minimums.keys().copied().collect();
        this.least_summary = this.writer.write(&kept, outline.opener, None)?.1;
        Ok(this)
    }

    /// The smallest budget that a policy can work with.
    pub(super) fn needed(&self) -> usize {
        self.fixed + reserved(&self.minimums) + self.least_summary
    }

    /// Shares `spare` among `groups`, and returns what is left.
    pub(super) fn raise(
        &self,
        reservations: &mut Reservations,
        groups: &[usize],
        spare: usize,
    ) -> Result<usize, Halt> {
        let mut raised: Vec<_> = groups.iter().map(|group| reservations[group]).collect();
        let left =
            share(&mut raised, spare, |at, limit| self.baseline.group_within(groups[at], limit))?;
        reservations.extend(groups.iter().copied().zip(raised));
        Ok(left)
    }

    /// Shortens a group to its reservation, and `extra` more, unless it is whole.
    pub(super) fn fit(
        &self,
        group: usize,
        reservation: Reservation,
        extra: usize,
    ) -> Result<Kept, Halt> {
        match reservation.is_whole {
            true => Ok(Kept::whole(group, reservation.tokens)),
            false => self.shortener.fit(group, reservation.tokens + extra),
        }
    }
}

pub(super) fn reserved(reservations: &Reservations) -> usize {
    reservations.values().map(|reservation| reservation.tokens).sum()
}
