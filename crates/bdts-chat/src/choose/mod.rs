//! The fourth stage: decides what a view keeps, and writes the text of its summary.
//!
//! An [`Outline`] finds the groups that no view may lose, and [`Essentials`] prices them. A policy,
//! [`agent`] or [`suffix`], then spends the rest of the budget. The result is a [`Blueprint`]: the
//! messages to keep, and a [`Treatment`] for each part that changes. No JSON is assembled here.

mod agent;
mod baseline;
mod blueprint;
mod continuation;
mod essentials;
mod marks;
mod memory;
mod outline;
mod pieces;
mod settings;
mod share;
mod shorten;
mod suffix;
mod summary;
mod treatment;

use baseline::Baseline;
pub(crate) use blueprint::{Blueprint, Changes};
pub(crate) use continuation::Continuation;
use essentials::{Essentials, Selection};
pub(crate) use marks::RESTART;
pub(crate) use memory::Memory;
use outline::Outline;
pub(crate) use outline::SUMMARY_REACH;
pub(crate) use settings::Settings;
pub use settings::{Policy, Thinking};
use shorten::Shortener;
pub(crate) use summary::Unsummarized;
use summary::Writer;
pub(crate) use treatment::Treatment;

use crate::Error;
use crate::halt::Halt;
use crate::price::{Meter, Scale};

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

    let baseline = Baseline::for_changed_view(meter, settings.thinking);
    let mut needed = usize::MAX;
    for outline in Outline::candidates(baseline, budget)? {
        let shortener = Shortener::new(baseline, &memory.shortened);
        let writer = Writer::new(baseline, &outline, settings, continuation, &memory.summaries)?;
        let base = Essentials::new(baseline, &outline, shortener, writer)?;
        if base.needed() <= budget {
            return Blueprint::of(&base, select(&base, settings, continuation, memory)?);
        }
        needed = needed.min(base.needed());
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
            let selection = agent::select(base, settings, continuation, scale, &memory.guesses)?;
            selection.map_or_else(by_suffix, Ok)
        }
    }
}
