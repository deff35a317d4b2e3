//! The fifth stage: decides what a view keeps, and writes the text of its summaries.
//!
//! An [`Outline`] finds the groups that no view may lose, and [`Essentials`] prices them. A policy,
//! [`agent`] or [`suffix`], then spends the rest of the budget. Both have [`pack`] choose what the [`record`]
//! tells of the messages that they drop, and [`fetch`] brings back what is asked for. The result is a [`Blueprint`]: the messages to keep, and a [`Treatment`] for each part that changes. No JSON is assembled here.

mod agent;
mod baseline;
mod blueprint;
mod continuation;
mod essentials;
pub(crate) mod fetch;
mod gaps;
mod host_limits;
mod memory;
mod notes;
mod outline;
mod pack;
mod portions;
mod reason;
mod record;
mod settings;
mod share;
mod shorten;
mod suffix;
mod summary;
mod treatment;

use baseline::Baseline;
#[cfg(test)]
pub(crate) use blueprint::Insertion;
pub(crate) use blueprint::{Blueprint, Changes, Ours, json_bytes};
pub(crate) use continuation::Continuation;
use essentials::{Essentials, Selection};
pub(crate) use memory::Memory;
pub(crate) use notes::Unsummarized;
use outline::Outline;
pub(crate) use portions::portions;
pub use reason::Reason;
pub(crate) use settings::Settings;
pub use settings::{Policy, RoleOrder, Thinking};
pub(crate) use shorten::Kept;
use shorten::Shortener;
use summary::Writer;
pub(crate) use treatment::Treatment;

use crate::Error;
use crate::halt::Halt;
use crate::price::Meter;
use crate::understand::Overview;

/// What the view of the meter's request is to hold.
///
/// If an earlier choice has turned out to be over the budget as a whole, `ceiling` is the most that the
/// parts of this one may add up to. It only rules views out, and so doesn't change the opening of any.
pub(crate) fn choose(
    meter: &Meter<'_>,
    settings: &Settings,
    continuation: &Continuation,
    memory: &Memory,
    ceiling: Option<usize>,
) -> Result<Blueprint, Halt> {
    let mut baseline = Baseline::for_changed_view(meter, settings);
    baseline.spares_new_thinking &= continuation.knows_earlier_views();
    let shortener = Shortener::new(baseline, &settings.effects, &memory.shortened);
    let as_written = Baseline::as_written(meter);
    let mut blueprint = if let Some(limit) =
        continuation.unchanged_budget().filter(|_| ceiling.is_none())
        && let Some(tokens) =
            Baseline::size_within(meter, meter.request.layout.messages.len(), limit)?
        && let Some(added) = fetch::answer_all(as_written, settings, memory, (tokens, limit))?
    {
        Blueprint::whole(meter, tokens, &added)?
    } else {
        let overview = Overview::new(meter.request, &settings.effects, &memory.folded)?;
        let outline = Outline::new(baseline, &overview)?;
        let scale = memory.scale(meter.cost)?;
        let writer = Writer {
            baseline,
            overview: &overview,
            outline: &outline,
            settings,
            continuation,
            scale,
        };
        let base =
            Essentials::new(baseline, &outline, shortener, writer, ceiling.unwrap_or(usize::MAX))?;
        // Under a template, only the count of the smallest view can tell that it is too large.
        if base.needed() > settings.budget && !meter.has_template() {
            return Err(budget_too_small(meter, settings.budget, base.needed()));
        }
        Blueprint::of(&base, select(&base, memory)?)?
    };
    blueprint.warnings.extend(memory.fetched.warnings.borrow().iter().cloned());
    host_limits::enforce(blueprint, baseline, shortener)
}

/// The error for a request whose smallest view costs `needed`.
pub(crate) fn budget_too_small(meter: &Meter<'_>, budget: usize, needed: usize) -> Halt {
    // A short request can cost less as it is than any view with a summary. If it is within the
    // budget by our count, then it was the provider's reported usage that ruled it out.
    match Baseline::size_within(meter, meter.request.layout.messages.len(), needed) {
        Ok(whole) => {
            let needed = whole.filter(|&tokens| tokens > budget).unwrap_or(needed);
            Error::BudgetTooSmall { budget, needed }.into()
        }
        Err(halt) => halt,
    }
}

fn select(base: &Essentials<'_>, memory: &Memory) -> Result<Selection, Halt> {
    let Writer { settings, continuation, .. } = base.writer;
    let by_suffix = || {
        suffix::select(base, memory, continuation.new_budget().min(base.ceiling).max(base.needed()))
    };
    if settings.policy == Policy::Suffix || base.needed() > settings.budget.min(base.ceiling) {
        return by_suffix();
    }
    agent::select(base, memory)?.map_or_else(by_suffix, Ok)
}
