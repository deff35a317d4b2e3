//! The `suffix` policy: the newest turn, the anchors, then as many recent turns as fit.

use bdts_budget::CostError;
use bdts_history::scan::{Entries, longest_suffix};

use super::checkpoint::Cut;
use super::essentials::{Essentials, Grants, Selection, granted};
use super::share::Grant;
use super::shorten::inconsistent;
use super::summary::{Subject, Summary};

/// `budget` must cover what the essentials need.
pub(super) fn select(base: &Essentials<'_>, budget: usize) -> Result<Selection, CostError> {
    let (outline, spare) = (base.outline, budget - base.needed());
    let newest: Vec<_> = outline.newest.into_iter().collect();

    let mut grants = base.floors.clone();
    let left = base.raise(&mut grants, &newest, spare)?;
    let (grants, summary) = if newest.iter().all(|group| grants[group].is_whole) {
        let unused = base.raise(&mut grants, &outline.anchors, left / 2)?;
        scan(base, &grants, left - left / 2 + unused)?
    } else {
        // The newest turn is cut whatever we do, so it can spare a little for its context.
        let mut grants = base.floors.clone();
        base.raise(&mut grants, &outline.anchors, spare / 4)?;
        let summary = summarize(base, &grants, allowance(base, spare / 3)?)?;
        (grants, summary)
    };
    cut(base, budget, grants, summary)
}

/// What the summary may cost, given the room that it shares with the history.
fn allowance(base: &Essentials<'_>, spare: usize) -> Result<usize, CostError> {
    Ok(base.writer.most()?.clamp(base.least_summary, base.least_summary + spare / 4))
}

fn summarize(
    base: &Essentials<'_>,
    grants: &Grants,
    allowance: usize,
) -> Result<Option<Summary>, CostError> {
    let dropped = base.dropped(grants.keys().copied());
    base.writer.write(&Subject { dropped: &dropped, older: &[], is_due: false }, allowance)
}

/// Keeps the longest suffix that leaves room for the summary of the rest. The summary's size
/// depends on the suffix, so the scan runs again until both fit; costs are remembered.
fn scan(
    base: &Essentials<'_>,
    essentials: &Grants,
    spare: usize,
) -> Result<(Grants, Option<Summary>), CostError> {
    let (room, allowance) = (spare + base.least_summary, allowance(base, spare)?);
    // A caller's summariser is slow, so it gets its whole allowance and is asked once.
    let mut reserve = if base.writer.is_slow() { allowance } else { base.least_summary };
    loop {
        let mut scan = Scan { base, grants: essentials.clone() };
        let used = longest_suffix(&mut scan, base.outline.body.clone(), room - reserve)?.cost();
        let summary = summarize(base, &scan.grants, allowance)?;
        let tokens = summary.as_ref().map_or(0, |summary| summary.tokens);
        if used + tokens <= room || reserve == room {
            return Ok((scan.grants, summary));
        }
        reserve = tokens.min(room);
    }
}

/// Cuts each group that isn't whole, newest first. What one leaves unused goes to the next.
fn cut(
    base: &Essentials<'_>,
    budget: usize,
    grants: Grants,
    summary: Option<Summary>,
) -> Result<Selection, CostError> {
    let taken = base.fixed + granted(&grants) + summary.as_ref().map_or(0, |it| it.tokens);
    let mut unused = budget.checked_sub(taken).ok_or_else(inconsistent)?;
    let mut kept = Vec::with_capacity(grants.len());
    for (&group, &grant) in grants.iter().rev() {
        let fitted = base.fit(group, grant, unused)?;
        unused = (grant.tokens + unused).checked_sub(fitted.tokens).ok_or_else(inconsistent)?;
        kept.push(fitted);
    }
    kept.reverse();
    let start = base.dropped(grants.into_keys()).last().map_or(0, |run| run.end);
    let cut = Cut { start, whole: start, opening: None };
    Ok(Selection { kept, summary, summary_place: base.outline.task_end, cut })
}

/// Groups as the entries of the backward scan. An anchor costs only what it needs beyond its grant.
struct Scan<'s, 'r> {
    base: &'s Essentials<'r>,
    grants: Grants,
}

impl Scan<'_, '_> {
    fn paid(&self, group: usize) -> usize {
        self.grants.get(&group).map_or(0, |grant| grant.tokens)
    }

    fn grant(&mut self, group: usize, grant: Grant) -> usize {
        let before = self.grants.insert(group, grant);
        grant.tokens.saturating_sub(before.map_or(0, |before| before.tokens))
    }
}

impl Entries for Scan<'_, '_> {
    type Error = CostError;

    fn keep(&mut self, group: usize, room: usize) -> Result<Option<usize>, CostError> {
        let tokens = self.base.whole_within(group, self.paid(group) + room)?;
        Ok(tokens.map(|tokens| self.grant(group, Grant { tokens, is_whole: true })))
    }

    fn shorten(&mut self, group: usize, room: usize) -> Result<Option<usize>, CostError> {
        let tokens = self.paid(group) + room;
        let floor = self.base.shortener.floor(group, tokens)?;
        Ok(floor.map(|floor| {
            self.grant(group, if floor.is_whole { floor } else { Grant { tokens, ..floor } })
        }))
    }
}
