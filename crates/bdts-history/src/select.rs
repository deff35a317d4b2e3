//! The paper's compaction and its variants, on the one backward scan.

use bdts_budget::{CostError, Truncation};

use crate::class::Weight;
use crate::costs::Meter;
use crate::replacement::join;
use crate::scan::{Entries, longest_suffix};
use crate::{BudgetedHistory, Compaction, Discard, HistoryError, Item, Replacement};

/// Once a view fits, a fuller one is looked for at most this often.
const MOST_RETRIES: u8 = 16;

pub(crate) fn select(
    history: &BudgetedHistory,
    compaction: &Compaction<'_>,
    archive: Option<&str>,
) -> Result<Replacement, HistoryError> {
    let (limit, cost, terminator) =
        (compaction.policy.limit(), compaction.policy.cost_fn(), &compaction.terminator);
    let (all, mut meter) = (&history.items, history.costs.meter(cost, terminator));
    let write = |count| {
        let discard = Discard {
            epoch: history.window.ordinal + 1,
            count,
            earlier_summary: history.summary(),
        };
        summary(compaction, &discard, archive)
    };

    // The summary and the joins cost what they do only once the suffix is known, so a round may show
    // that the suffix had too much room or too little. With a fixed summary and no joins, one is enough.
    let reserve = if compaction.is_charged { write(all.len())?.reserve } else { 0 };
    let (mut room, mut retries) = (limit.checked_sub(reserve), MOST_RETRIES);
    let (mut best, mut too_much): (Option<(usize, Replacement)>, _) = (None, None);
    loop {
        let rooms = compaction.classes.iter().map(|class| Some(class.budget)).collect();
        let mut scan =
            Scan { all, compaction, meter: &mut meter, rooms, kept: Vec::new(), cost: 0 };
        let charge = room.map_or(Ok(0), |room| {
            longest_suffix(&mut scan, 0..all.len(), room).map(|it| it.cost())
        })?;
        let Scan { kept: mut items, cost: suffix, .. } = scan;
        items.reverse();
        let discarded = all.len() - items.len();
        let summary = write(discarded)?;

        let charged_summary = if compaction.is_charged { &*summary.text } else { "" };
        let real = match terminator.is_empty() {
            true => summary.cost.saturating_add(suffix),
            false => cost.cost(&join(charged_summary, &items, terminator))?,
        };
        let total = real.saturating_add(charge).saturating_sub(suffix);
        let is_final = summary.reserve == limit
            || room.is_none()
            || discarded == 0 && !items.iter().any(Item::is_truncated);
        if total <= limit || items.is_empty() {
            let view = Replacement {
                summary: summary.text,
                items,
                discarded,
                cost: real,
                terminator: terminator.clone(),
            };
            if is_final || total >= limit {
                return Ok(view);
            }
            best = Some((room.unwrap_or(0), view));
        } else {
            too_much = room;
        }
        let Some((enough, view)) = best.take() else {
            room = charge.checked_sub(total - limit);
            continue;
        };
        let next = match too_much {
            Some(too_much) => enough.midpoint(too_much),
            // What the items are charged buys this much of the joined text.
            None if !terminator.is_empty() => {
                let rate = charge as f64 / total.saturating_sub(summary.cost).max(1) as f64;
                charge.saturating_add(((limit - total) as f64 * rate) as usize)
            }
            None => charge + (limit - total),
        };
        if retries == 0 || next <= enough {
            return Ok(view);
        }
        (room, best, retries) = (Some(next), Some((enough, view)), retries - 1);
    }
}

struct Summary {
    text: String,
    /// 0 unless it is charged.
    cost: usize,
    /// What it takes from the suffix: the whole budget if it had to be cut.
    reserve: usize,
}

/// The archive's reference is the last line, and is never cut.
fn summary(
    compaction: &Compaction<'_>,
    discard: &Discard<'_>,
    archive: Option<&str>,
) -> Result<Summary, HistoryError> {
    let (limit, cost, end) =
        (compaction.policy.limit(), compaction.policy.cost_fn(), &*compaction.terminator);
    let lines: Vec<_> =
        compaction.lines.iter().map(|write| write(discard)).filter(|it| !it.is_empty()).collect();
    let (body, reference) =
        (lines.join("\n"), archive.map(|it| format!("[archived in {it}]")).unwrap_or_default());
    let page = |body: &str| {
        if body.is_empty() || reference.is_empty() {
            [body, &reference].concat()
        } else {
            [body, &reference].join("\n")
        }
    };
    let text = page(&body);
    if !compaction.is_charged || text.is_empty() {
        return Ok(Summary { text, cost: 0, reserve: 0 });
    } else if let Some(cost) = cost.cost_within(&[&text, end].concat(), limit)? {
        return Ok(Summary { text, cost, reserve: cost });
    }
    if let Some(cut) =
        Truncation::new().cut_within(&[&body], limit, cost, |cut| page(cut[0]) + end)?
    {
        return Ok(Summary {
            text: without(cut.text(), end).into(),
            cost: cut.cost(),
            reserve: limit,
        });
    }
    match if reference.is_empty() { 0 } else { cost.cost(&[&reference, end].concat())? } {
        needed if needed > limit => Err(HistoryError::NoRoomForReference { needed }),
        cost => Ok(Summary { text: reference, cost, reserve: limit }),
    }
}

fn without<'t>(text: &'t str, terminator: &str) -> &'t str {
    text.strip_suffix(terminator).unwrap_or(text)
}

struct Scan<'a, 'm> {
    all: &'a [Item],
    compaction: &'a Compaction<'a>,
    meter: &'a mut Meter<'m>,
    /// What is left of each class's budget, or `None` once it has met its boundary.
    rooms: Vec<Option<usize>>,
    kept: Vec<Item>,
    cost: usize,
}

impl Scan<'_, '_> {
    fn class(&self, item: &Item) -> Option<usize> {
        self.compaction.classes.iter().position(|class| (class.holds)(item))
    }

    fn weight(&self, class: Option<usize>) -> Weight {
        class.map_or(Weight::FULL, |class| self.compaction.classes[class].weight)
    }

    fn push(&mut self, item: Item, cost: usize) -> usize {
        self.kept.push(item);
        self.cost = self.cost.saturating_add(cost);
        cost
    }

    fn cut(&mut self, item: &Item, limit: usize) -> Result<Option<usize>, CostError> {
        let (cost, end) = (self.meter.cost, self.meter.terminator);
        let cut = Truncation::new()
            .cut_within(&[&item.payload], limit, cost, |cut| [cut[0], end].concat())?;
        Ok(cut.map(|cut| {
            self.push(
                Item { payload: without(cut.text(), end).into(), is_truncated: true, ..*item },
                cut.cost(),
            )
        }))
    }
}

impl Entries for Scan<'_, '_> {
    type Error = CostError;

    fn keep(&mut self, index: usize, room: usize) -> Result<Option<usize>, CostError> {
        let item = &self.all[index];
        if !self.compaction.filters.iter().all(|keeps| keeps(item)) {
            return Ok(Some(0));
        }
        let class = self.class(item);
        let Some(own_room) = class.map_or(Some(usize::MAX), |class| self.rooms[class]) else {
            return Ok(Some(0));
        };
        let (weight, affordable) = (self.weight(class), self.weight(class).affordable(room));
        let (cost, left) = match self.meter.within(item, own_room.min(affordable))? {
            Some(cost) => (self.push(item.clone(), cost), Some(own_room - cost)),
            None if own_room < affordable => (self.cut(item, own_room)?.unwrap_or(0), None),
            None => return Ok(None),
        };
        if let Some(class) = class {
            self.rooms[class] = left;
        }
        Ok(Some(weight.charge(cost)))
    }

    fn shorten(&mut self, index: usize, room: usize) -> Result<Option<usize>, CostError> {
        let item = &self.all[index];
        let weight = self.weight(self.class(item));
        Ok(self.cut(item, weight.affordable(room))?.map(|cost| weight.charge(cost)))
    }
}
