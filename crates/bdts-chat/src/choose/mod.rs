//! The fourth stage: decides what a view keeps, and writes the text of its summary.
//!
//! An [`Outline`] finds the groups that no view may lose, and [`Essentials`] prices them. A policy,
//! [`agent`] or [`suffix`], then spends the rest of the budget, guided by the ledger. The result is a [`Blueprint`]: the
//! messages to keep, and a [`Treatment`] for each part that changes. No JSON is assembled here.

mod agent;
mod baseline;
mod blueprint;
mod continuation;
mod essentials;
mod memory;
mod outline;
mod portions;
mod reason;
mod roles;
mod settings;
mod share;
mod shorten;
mod suffix;
mod summary;
mod treatment;

pub(crate) use agent::REACH;
use baseline::Baseline;
pub(crate) use blueprint::{Blueprint, Changes, PlacedSummary};
pub(crate) use continuation::Continuation;
use essentials::{Essentials, Selection};
pub(crate) use memory::Memory;
use outline::Outline;
pub(crate) use portions::portions;
pub use reason::Reason;
pub(crate) use settings::Settings;
pub use settings::{Policy, RoleOrder, Thinking};
pub(crate) use shorten::Kept;
use shorten::Shortener;
pub(crate) use summary::Unsummarized;
use summary::Writer;
pub(crate) use treatment::Treatment;

use crate::Error;
use crate::halt::Halt;
use crate::price::{Meter, Scale};
use crate::understand::Overview;

/// What the view of the meter's request is to hold.
pub(crate) fn choose(
    meter: &Meter<'_>,
    settings: &Settings,
    continuation: &Continuation,
    memory: &Memory,
) -> Result<Blueprint, Halt> {
    let (as_written, budget) = (Baseline::as_written(meter), settings.budget);
    let messages = meter.request.layout.messages.len();
    if let Some(limit) = continuation.unchanged_budget()
        && let Some(tokens) = as_written.request_within(messages, limit)?
    {
        return Ok(Blueprint::unchanged(meter, tokens));
    }

    let baseline = Baseline::for_changed_view(meter, settings);
    let overview = Overview::new(meter.request, &settings.effects, &memory.folded)?;
    let outline = Outline::new(baseline, &overview)?.with_partners(baseline)?;
    let shortener = Shortener::new(baseline, &settings.effects, &memory.shortened);
    let writer =
        Writer { baseline, overview: &overview, outline: &outline, settings, continuation };
    let base = Essentials::new(baseline, &outline, shortener, writer)?;
    let needed = base.needed();
    if needed <= budget {
        return Blueprint::of(&base, select(&base, settings, continuation, memory)?);
    }
    // A short request can cost less as it is than any view with a summary. If it is within the
    // budget by our count, then it was the provider's reported usage that ruled it out.
    let whole = as_written.request_within(messages, needed)?.filter(|&tokens| tokens > budget);
    Err(Error::BudgetTooSmall { budget, needed: whole.unwrap_or(needed) }.into())
}

fn select(
    base: &Essentials<'_>,
    settings: &Settings,
    continuation: &Continuation,
    memory: &Memory,
) -> Result<Selection, Halt> {
    let by_suffix = || suffix::select(base, continuation.new_budget().max(base.needed()));
    match settings.policy {
        Policy::Suffix => by_suffix(),
        Policy::Agent => {
            let scale =
                memory.scale.get().map_or_else(|| Scale::of(base.baseline.meter.cost), Ok)?;
            memory.scale.set(Some(scale));
            let selection = agent::select(base, scale, &memory.openings)?;
            selection.map_or_else(by_suffix, Ok)
        }
    }
}
