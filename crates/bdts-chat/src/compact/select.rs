//! Hands out the budget: floors for the essentials, the newest turn, the anchors, then a suffix.

use std::collections::BTreeMap;
use std::ops::Range;

use bdts_budget::CostError;
use bdts_history::scan::{Entries, longest_suffix};

use super::outline::Outline;
use super::share::{Grant, share};
use super::shorten::{Shortener, inconsistent};
use super::summary::{Summary, Writer};
use super::{Compactor, Policy};
use crate::account::Meter;
use crate::json::Edit;

/// The agent policy cuts no older group below this for the sake of still older ones.
const LEAST_CAP: usize = 200;

/// The groups that are kept, beyond the leading system messages.
type Grants = BTreeMap<usize, Grant>;

pub(super) struct Selection {
    /// In order, the leading system messages included.
    pub(super) groups: Vec<usize>,
    pub(super) edits: Vec<Edit>,
    pub(super) summary: Option<Summary>,
    pub(super) tokens: usize,
}

/// The cost of the request as it is, if that is at most `limit`.
pub(super) fn size_within(meter: &Meter<'_>, limit: usize) -> Result<Option<usize>, CostError> {
    // The head's parts come last, so they are counted first, and then the newest messages.
    let overhead = meter.cost.sequence_overhead();
    let Some(room) = limit.checked_sub(overhead) else { return Ok(None) };
    Ok(meter.parts_within(0..meter.request.layout.parts.len(), room)?.map(|sum| sum + overhead))
}

pub(super) struct Selector<'r> {
    options: &'r Compactor,
    meter: &'r Meter<'r>,
    outline: &'r Outline,
    shortener: Shortener<'r>,
    writer: Writer<'r>,
    /// The cost of what is never cut: the head and the leading system messages.
    fixed: usize,
    least_summary: usize,
    floors: Grants,
}

impl<'r> Selector<'r> {
    pub(super) fn new(
        options: &'r Compactor,
        meter: &'r Meter<'r>,
        outline: &'r Outline,
    ) -> Result<Self, CostError> {
        let (shortener, writer) =
            (Shortener::new(meter), Writer::new(meter, outline, &options.author));
        let (fixed, floors) = (meter.cost.sequence_overhead(), Grants::new());
        let mut this =
            Self { options, meter, outline, shortener, writer, fixed, least_summary: 0, floors };

        let lead = outline.lead.clone().flat_map(|group| this.parts(group));
        let whole = meter.request.layout.head.clone().chain(lead).map(|part| meter.part(part));
        this.fixed += whole.sum::<Result<usize, _>>()?;
        for group in outline.anchors.iter().copied().chain(outline.newest) {
            let floor = this.shortener.floor(this.parts(group), usize::MAX)?;
            this.floors.extend(floor.map(|floor| (group, floor)));
        }
        this.least_summary = this.writer.least(&this.dropped(&this.floors))?;
        Ok(this)
    }

    /// The smallest budget that [`select`](Self::select) can work with.
    pub(super) fn needed(&self) -> usize {
        self.fixed + total(&self.floors) + self.least_summary
    }

    pub(super) fn select(self) -> Result<Selection, CostError> {
        let mut grants = self.floors.clone();
        let mut spare = self.options.budget - self.needed();
        let newest: Vec<_> = self.outline.newest.into_iter().collect();

        let mut whole_newest = grants.clone();
        let left = self.raise(&mut whole_newest, &newest, spare)?;
        let (grants, summary) = if newest.iter().all(|group| whole_newest[group].is_whole) {
            (grants, spare) = (whole_newest, left);
            spare -= spare / 2 - self.raise(&mut grants, &self.outline.anchors, spare / 2)?;
            self.scan(&grants, spare)?
        } else {
            // The newest turn is cut whatever we do, so it can spare a little for its context.
            self.raise(&mut grants, &self.outline.anchors, spare / 4)?;
            let summary = self.writer.write(&self.dropped(&grants), self.allowance(spare / 3))?;
            (grants, summary)
        };
        self.cut(grants, summary)
    }

    /// Shares `spare` among `groups`, and returns what is left.
    fn raise(
        &self,
        grants: &mut Grants,
        groups: &[usize],
        spare: usize,
    ) -> Result<usize, CostError> {
        let mut raised: Vec<_> = groups.iter().map(|group| grants[group]).collect();
        let left = share(&mut raised, spare, |at, limit| {
            self.meter.parts_within(self.parts(groups[at]), limit)
        })?;
        grants.extend(groups.iter().copied().zip(raised));
        Ok(left)
    }

    /// What the summary may cost, given the room that it shares with the history.
    fn allowance(&self, spare: usize) -> usize {
        self.least_summary + self.writer.extra(self.options.summary_limit, spare / 4)
    }

    /// Keeps the longest suffix that leaves room for the summary of the rest. The summary's size
    /// depends on the suffix, so the scan runs again until both fit; costs are remembered.
    fn scan(
        &self,
        essentials: &Grants,
        spare: usize,
    ) -> Result<(Grants, Option<Summary>), CostError> {
        let (room, allowance) = (spare + self.least_summary, self.allowance(spare));
        let cap = match self.options.policy {
            Policy::Agent => (spare / 4).max(LEAST_CAP),
            Policy::Suffix => usize::MAX,
        };
        // A caller's summariser is slow, so it gets its whole allowance and is asked once.
        let mut reserve = if self.writer.is_slow() { allowance } else { self.least_summary };
        loop {
            let mut scan = Scan { selector: self, grants: essentials.clone(), cap };
            let used = longest_suffix(&mut scan, self.outline.body.clone(), room - reserve)?.cost();
            let summary = self.writer.write(&self.dropped(&scan.grants), allowance)?;
            let tokens = summary.as_ref().map_or(0, |summary| summary.tokens);
            if used + tokens <= room || reserve == room {
                return Ok((scan.grants, summary));
            }
            reserve = tokens.min(room);
        }
    }

    /// Cuts each group that isn't whole, newest first. What one leaves unused goes to the next.
    fn cut(&self, grants: Grants, summary: Option<Summary>) -> Result<Selection, CostError> {
        let granted = self.fixed + total(&grants) + summary.as_ref().map_or(0, |it| it.tokens);

        let mut unused = self.options.budget.checked_sub(granted).ok_or_else(inconsistent)?;
        let mut edits = Vec::new();
        for (&group, grant) in grants.iter().rev().filter(|(_, grant)| !grant.is_whole) {
            let room = grant.tokens + unused;
            let tokens = self.shortener.fit(self.parts(group), room, &mut edits)?;
            unused = room.checked_sub(tokens).ok_or_else(inconsistent)?;
        }
        let groups = self.outline.lead.clone().chain(grants.into_keys()).collect();
        Ok(Selection { groups, edits, summary, tokens: self.options.budget - unused })
    }

    /// The runs of messages between the groups that are kept.
    fn dropped(&self, grants: &Grants) -> Vec<Range<usize>> {
        let groups = &self.meter.request.groups;
        let (mut dropped, mut next) = (Vec::new(), self.outline.lead.end);
        for &group in grants.keys() {
            dropped.extend((next < group).then(|| groups[next].start..groups[group].start));
            next = group + 1;
        }
        dropped
    }

    fn parts(&self, group: usize) -> Range<usize> {
        self.meter.request.parts_of(&self.meter.request.groups[group])
    }
}

fn total(grants: &Grants) -> usize {
    grants.values().map(|grant| grant.tokens).sum()
}

/// Groups as the entries of the backward scan. An anchor costs only what it needs beyond its grant.
struct Scan<'s, 'r> {
    selector: &'s Selector<'r>,
    grants: Grants,
    /// A group that costs more is cut to this, and the scan goes on.
    cap: usize,
}

impl Scan<'_, '_> {
    fn paid(&self, group: usize) -> usize {
        self.grants.get(&group).map_or(0, |grant| grant.tokens)
    }

    /// Raises a group's grant to `tokens`, or to its floor if that is more but still within `room`.
    fn grant(
        &mut self,
        group: usize,
        tokens: usize,
        room: usize,
    ) -> Result<Option<usize>, CostError> {
        let (paid, parts) = (self.paid(group), self.selector.parts(group));
        let Some(floor) = self.selector.shortener.floor(parts, paid + room)? else {
            return Ok(None);
        };
        let grant = if floor.is_whole {
            floor
        } else {
            Grant { tokens: tokens.max(floor.tokens), ..floor }
        };
        self.grants.insert(group, grant);
        Ok(Some(grant.tokens.saturating_sub(paid)))
    }
}

impl Entries for Scan<'_, '_> {
    type Error = CostError;

    fn keep(&mut self, group: usize, room: usize) -> Result<Option<usize>, CostError> {
        let (paid, parts) = (self.paid(group), self.selector.parts(group));
        let limit = (paid + room).min(self.cap.max(paid));
        if let Some(tokens) = self.selector.meter.parts_within(parts, limit)? {
            self.grants.insert(group, Grant { tokens, is_whole: true });
            return Ok(Some(tokens.saturating_sub(paid)));
        }
        if limit < paid + room { self.grant(group, limit, room) } else { Ok(None) }
    }

    fn shorten(&mut self, group: usize, room: usize) -> Result<Option<usize>, CostError> {
        self.grant(group, self.paid(group) + room, room)
    }
}
