//! What every policy starts from: the fixed cost, and the floor of each essential.

use std::collections::BTreeMap;
use std::ops::Range;

use bdts_budget::CostError;

use super::checkpoint::Cut;
use super::outline::Outline;
use super::share::{Grant, share};
use super::shorten::{Kept, Shortener};
use super::summary::{Summary, Writer};
use crate::price::Meter;

/// The room set aside for each group that is kept, beyond the leading system messages.
pub(super) type Grants = BTreeMap<usize, Grant>;

/// What a policy decides.
pub(super) struct Selection {
    /// In order, without the leading system messages.
    pub(super) kept: Vec<Kept>,
    pub(super) summary: Option<Summary>,
    /// The summary goes before the first kept group from this one on.
    pub(super) summary_place: usize,
    pub(super) cut: Cut,
}

pub(super) struct Essentials<'r> {
    pub(super) meter: &'r Meter<'r>,
    pub(super) outline: &'r Outline,
    pub(super) shortener: Shortener<'r>,
    pub(super) writer: Writer<'r>,
    /// The cost of what is never cut: the head and the leading system messages.
    pub(super) fixed: usize,
    pub(super) least_summary: usize,
    pub(super) floors: Grants,
}

impl<'r> Essentials<'r> {
    pub(super) fn new(
        meter: &'r Meter<'r>,
        outline: &'r Outline,
        shortener: Shortener<'r>,
        writer: Writer<'r>,
    ) -> Result<Self, CostError> {
        let request = meter.request;
        let lead = outline.lead.clone().next_back().map_or(0, |last| request.groups[last].end);
        let fixed = meter.request_within(lead, usize::MAX)?.unwrap_or(usize::MAX);
        let mut floors = Grants::new();
        for group in outline.anchors.iter().copied().chain(outline.newest) {
            let floor = match outline.is_pinned(group) {
                true => meter
                    .parts_within(request.parts_in(group), usize::MAX)?
                    .map(|tokens| Grant { tokens, is_whole: true }),
                false => shortener.floor(group, usize::MAX)?,
            };
            floors.extend(floor.map(|floor| (group, floor)));
        }
        let mut this = Self { meter, outline, shortener, writer, fixed, least_summary: 0, floors };
        this.least_summary = this.writer.least(&this.dropped(this.floors.keys().copied()))?;
        Ok(this)
    }

    /// The smallest budget that a policy can work with.
    pub(super) fn needed(&self) -> usize {
        self.fixed + granted(&self.floors) + self.least_summary
    }

    /// The cost of a whole group, if that is at most `limit`.
    pub(super) fn whole_within(
        &self,
        group: usize,
        limit: usize,
    ) -> Result<Option<usize>, CostError> {
        self.meter.parts_within(self.meter.request.parts_in(group), limit)
    }

    /// Shares `spare` among `groups`, and returns what is left.
    pub(super) fn raise(
        &self,
        grants: &mut Grants,
        groups: &[usize],
        spare: usize,
    ) -> Result<usize, CostError> {
        let mut raised: Vec<_> = groups.iter().map(|group| grants[group]).collect();
        let left = share(&mut raised, spare, |at, limit| self.whole_within(groups[at], limit))?;
        grants.extend(groups.iter().copied().zip(raised));
        Ok(left)
    }

    /// Cuts a group to its grant, and `extra` more, unless it is whole.
    pub(super) fn fit(&self, group: usize, grant: Grant, extra: usize) -> Result<Kept, CostError> {
        match grant.is_whole {
            true => Ok(Kept::whole(group, grant.tokens)),
            false => self.shortener.fit(group, grant.tokens + extra),
        }
    }

    /// The runs of messages between the groups that are kept, which must come in order.
    pub(super) fn dropped(&self, kept: impl Iterator<Item = usize>) -> Vec<Range<usize>> {
        let groups = &self.meter.request.groups;
        let (mut dropped, mut next) = (Vec::new(), self.outline.lead.end);
        for group in kept {
            dropped.extend((next < group).then(|| groups[next].start..groups[group].start));
            next = group + 1;
        }
        dropped
    }
}

pub(super) fn granted(grants: &Grants) -> usize {
    grants.values().map(|grant| grant.tokens).sum()
}
