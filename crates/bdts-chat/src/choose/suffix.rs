//! The `suffix` policy: the newest turn, the anchors, then as many recent turns as fit.

use bdts_history::scan::{Entries, longest_suffix};

use super::essentials::{Essentials, Reservations, Selection, reserved};
use super::share::Reservation;
use super::shorten::inconsistent;
use super::summary::{Subject, Summary};
use crate::Reason;
use crate::checkpoint::Cut;
use crate::halt::Halt;
use crate::read::message::Role;

/// `budget` must cover what the essentials need.
pub(super) fn select(base: &Essentials<'_>, budget: usize) -> Result<Selection, Halt> {
    let (outline, spare) = (base.outline, budget - base.needed());
    let newest: Vec<_> = outline.newest.into_iter().collect();

    let mut reservations = base.minimums.clone();
    let left = base.raise(&mut reservations, &newest, spare)?;
    let (reservations, summary) = if newest.iter().all(|group| reservations[group].is_whole) {
        let unused = base.raise(&mut reservations, &outline.anchors, left / 2)?;
        scan(base, &reservations, left - left / 2 + unused)?
    } else {
        // The newest turn is cut whatever we do, so it can spare a little for its context.
        let mut reservations = base.minimums.clone();
        base.raise(&mut reservations, &outline.anchors, spare / 4)?;
        let summary = summarize(base, &reservations, allowance(base, spare / 3)?)?;
        (reservations, summary)
    };
    cut(base, budget, reservations, summary)
}

/// What the summary may cost, given the room that it shares with the history.
fn allowance(base: &Essentials<'_>, spare: usize) -> Result<usize, Halt> {
    Ok(base
        .writer
        .allowance(spare + base.least_summary)?
        .clamp(base.least_summary, base.least_summary + spare / 4))
}

fn summarize(
    base: &Essentials<'_>,
    reservations: &Reservations,
    allowance: usize,
) -> Result<Option<Summary>, Halt> {
    let kept: Vec<_> = reservations.keys().copied().collect();
    let recent = recent_start(base, &kept);
    let older = &kept[..kept.partition_point(|&group| group < recent)];
    base.writer.write(
        &Subject { older, recent, place: base.outline.task_end, has_excerpts: false, appendix: "" },
        allowance,
    )
}

/// The first group of the unbroken run that `kept` ends in.
fn recent_start(base: &Essentials<'_>, kept: &[usize]) -> usize {
    let count = base.baseline.request.groups.len();
    let unbroken =
        kept.iter().rev().zip((0..count).rev()).take_while(|(group, expected)| *group == expected);
    count - unbroken.count()
}

/// Keeps the longest suffix that leaves room for the summary of the rest. The summary's size
/// depends on the suffix, so the scan runs again until both fit; costs are remembered.
fn scan(
    base: &Essentials<'_>,
    essentials: &Reservations,
    spare: usize,
) -> Result<(Reservations, Option<Summary>), Halt> {
    let (room, allowance) = (spare + base.least_summary, allowance(base, spare)?);
    // A caller's summariser is slow, so it gets its whole allowance and is asked once.
    let mut reserve =
        if base.writer.continuation.has_custom_summarizer { allowance } else { base.least_summary };
    loop {
        let mut scan = Scan { base, reservations: essentials.clone() };
        let used = longest_suffix(&mut scan, base.outline.body.clone(), room - reserve)?.cost();
        let summary = summarize(base, &scan.reservations, allowance)?;
        let tokens = summary.as_ref().map_or(0, |summary| summary.tokens);
        if used + tokens <= room || reserve == room {
            return Ok((scan.reservations, summary));
        }
        reserve = tokens.min(room);
    }
}

/// Shortens each group that isn't whole, newest first. What one leaves unused goes to the next.
fn cut(
    base: &Essentials<'_>,
    budget: usize,
    reservations: Reservations,
    summary: Option<Summary>,
) -> Result<Selection, Halt> {
    let taken = base.fixed + reserved(&reservations) + summary.as_ref().map_or(0, |it| it.tokens);
    let mut unused = budget.checked_sub(taken).ok_or_else(inconsistent)?;
    let mut kept = Vec::with_capacity(reservations.len());
    for (&group, &reservation) in reservations.iter().rev() {
        let fitted = base.fit(group, reservation, unused)?;
        unused =
            (reservation.tokens + unused).checked_sub(fitted.tokens).ok_or_else(inconsistent)?;
        kept.push(fitted);
    }
    kept.reverse();
    let recent = recent_start(base, &reservations.keys().copied().collect::<Vec<_>>());
    for anchor in kept.iter_mut().take_while(|kept| kept.group < recent) {
        let is_users =
            base.baseline.request.messages_in(anchor.group)?.iter().any(|it| it.role == Role::User);
        anchor.reason = if is_users { Reason::UserWords } else { Reason::Required };
    }
    let start = base.writer.dropped(reservations.into_keys()).last().map_or(0, |run| run.end);
    let cut = Cut { start, whole: start, opening: None };
    Ok(Selection {
        kept,
        summary,
        summary_place: base.outline.task_end,
        cut,
        superseded: Vec::new(),
        thinking_from: usize::MAX,
    })
}

/// Groups as the entries of the backward scan. An anchor costs only what it needs beyond its reservation.
struct Scan<'s, 'r> {
    base: &'s Essentials<'r>,
    reservations: Reservations,
}

impl Scan<'_, '_> {
    fn paid(&self, group: usize) -> usize {
        self.reservations.get(&group).map_or(0, |reservation| reservation.tokens)
    }

    /// Returns what that adds to the view.
    fn reserve(&mut self, group: usize, reservation: Reservation) -> usize {
        let before = self.reservations.insert(group, reservation);
        reservation.tokens.saturating_sub(before.map_or(0, |before| before.tokens))
    }

    /// Reserves what `measure` asks for, given the most that `group` may cost, and the least for its
    /// partners. Returns what that adds to the view, or `None` if it is more than `room`.
    fn reserve_with_partners(
        &mut self,
        group: usize,
        room: usize,
        measure: impl FnOnce(usize) -> Result<Option<Reservation>, Halt>,
    ) -> Result<Option<usize>, Halt> {
        let (mut all, mut left) = (Vec::new(), room);
        for partner in self.base.outline.partners(self.base.baseline, group)? {
            if !self.reservations.contains_key(&partner) {
                let Some(least) = self.base.shortener.min_tokens(partner, left)? else {
                    return Ok(None);
                };
                left -= least.tokens;
                all.push((partner, least));
            }
        }
        let Some(own) = measure(self.paid(group) + left)? else { return Ok(None) };
        all.push((group, own));
        Ok(Some(all.into_iter().map(|(group, reservation)| self.reserve(group, reservation)).sum()))
    }
}

impl Entries for Scan<'_, '_> {
    type Error = Halt;

    fn keep(&mut self, group: usize, room: usize) -> Result<Option<usize>, Halt> {
        let baseline = self.base.baseline;
        self.reserve_with_partners(group, room, |limit| {
            Ok(baseline
                .group_within(group, limit)?
                .map(|tokens| Reservation { tokens, is_whole: true }))
        })
    }

    fn shorten(&mut self, group: usize, room: usize) -> Result<Option<usize>, Halt> {
        let shortener = self.base.shortener;
        self.reserve_with_partners(group, room, |tokens| {
            let minimum = shortener.min_tokens(group, tokens)?;
            Ok(minimum.map(|it| if it.is_whole { it } else { Reservation { tokens, ..it } }))
        })
    }
}
