//! The steps of one compaction, in order.

use std::fmt::Display;

use bdts_budget::CostFn;

use super::essentials::{Essentials, Selection};
use super::marks::Guesses;
use super::outline::Outline;
use super::shorten::{Cuts, Shortener};
use super::standing::Standing;
use super::summary::{Omitted, RecentSummaries, Writer};
use super::view::View;
use super::{Compactor, Policy, Thinking, agent, suffix};
use crate::price::{Costs, Meter, Scale};
use crate::read::request::Changed;
use crate::{Error, Request, Warning};

/// The first half of a compaction whose summary you write yourself.
#[derive(Debug)]
#[expect(
    clippy::large_enum_variant,
    reason = "it is matched at once, and nearly always the larger"
)]
pub enum Plan {
    /// No new summary is needed.
    Ready(View),
    /// The cut has moved. Summarise these messages, and pass both to `apply`.
    Summarize(Omitted),
}

/// Work that the next view of the same conversation would repeat. It never changes a result.
#[derive(Default)]
pub(crate) struct Memory {
    costs: Costs,
    scale: std::cell::Cell<Option<Scale>>,
    cuts: Cuts,
    guesses: Guesses,
    summary: RecentSummaries,
}

impl Memory {
    pub(crate) fn lasting() -> Self {
        Self { costs: Costs::counted_once(), ..Self::default() }
    }

    /// Forgets what a new message of `request` has made untrue.
    pub(crate) fn update(&mut self, changed: Changed, request: &Request<'_>) {
        match changed {
            Changed::Nothing => {}
            Changed::Head(old) => {
                self.costs.replace_head(old, request.layout.head.len());
                (self.cuts, self.summary) = Default::default();
            }
            Changed::Everything => *self = Self::lasting(),
        }
    }
}

pub(crate) struct Run<'r> {
    pub(crate) options: &'r Compactor,
    pub(crate) request: &'r Request<'r>,
    pub(crate) cost: &'r dyn CostFn,
    pub(crate) memory: &'r Memory,
}

impl Run<'_> {
    pub(crate) fn view(&self) -> Result<View, Error> {
        let Some(summarize) = self.options.callers_summarizer() else {
            return Ok(self.attempt(&self.standing(false)?)?.0);
        };
        match self.plan()? {
            Plan::Ready(view) => Ok(view),
            Plan::Summarize(omitted) => {
                let summary = summarize(&omitted);
                self.apply(omitted, summary)
            }
        }
    }

    pub(crate) fn plan(&self) -> Result<Plan, Error> {
        let (view, wanted) = self.attempt(&self.standing(true)?)?;
        Ok(wanted.map_or(Plan::Ready(view), Plan::Summarize))
    }

    pub(crate) fn apply(
        &self,
        omitted: Omitted,
        summary: Result<String, impl Display>,
    ) -> Result<View, Error> {
        let mut standing = self.standing(true)?;
        if omitted.is_of(self.request) {
            let summary = summary.map_err(|cause| cause.to_string());
            let summary = summary.and_then(|text| {
                if text.trim().is_empty() { Err("it wrote nothing".into()) } else { Ok(text) }
            });
            let failure = summary.as_ref().err().cloned();
            standing.warnings.extend(failure.map(|cause| Warning::SummarizerFailed { cause }));
            standing.notes = Some(omitted.into_notes(standing.notes.take(), summary.ok()));
        } else {
            let cause = "its text is for another history".into();
            standing.warnings.push(Warning::SummarizerFailed { cause });
        }
        Ok(self.attempt(&standing)?.0)
    }

    fn meter(&self) -> Meter<'_> {
        Meter::new(self.request, self.cost, &self.memory.costs)
    }

    fn standing(&self, has_author: bool) -> Result<Standing, Error> {
        Ok(Standing::new(&self.meter(), self.options.budget, has_author)?)
    }

    /// A view, and what an author would have to summarise for a better one.
    fn attempt(&self, standing: &Standing) -> Result<(View, Option<Omitted>), Error> {
        let (mut meter, budget) = (self.meter(), self.options.budget);
        let messages = self.request.layout.messages.len();
        let whole = standing.unchanged_budget().map(|limit| meter.request_within(messages, limit));
        if let Some(tokens) = whole.transpose()?.flatten() {
            return Ok((View::unchanged(&meter, standing, tokens), None));
        }
        meter.keeps_thinking = match self.options.thinking {
            Thinking::Auto => !self.request.resolved_model().binds_thinking(),
            Thinking::Keep => true,
            Thinking::Drop => false,
        };

        let mut needed = usize::MAX;
        for outline in Outline::candidates(&meter, budget) {
            let shortener = Shortener::new(&meter, &self.memory.cuts);
            let writer =
                Writer::new(&meter, &outline, self.options, standing, &self.memory.summary);
            let base = Essentials::new(&meter, &outline, shortener, writer)?;
            if base.needed() <= budget {
                let mut selection = self.select(&base, standing)?;
                let wanted = selection.summary.as_mut().and_then(|summary| summary.wanted.take());
                let view = View::new(&base, standing, selection);
                if self
                    .request
                    .checkpoint
                    .as_ref()
                    .is_some_and(|it| it.window() != view.checkpoint().window())
                {
                    self.memory.cuts.sweep();
                }
                return Ok((view, wanted));
            }
            needed = needed.min(base.needed());
        }
        // A short request can cost less as it is than with a summary.
        meter.keeps_thinking = true;
        match meter.request_within(messages, needed)? {
            // By the provider's reports it doesn't fit, but no view of it is smaller.
            Some(tokens) if tokens <= budget => Err(Error::BudgetTooSmall { budget, needed }),
            whole => Err(Error::BudgetTooSmall { budget, needed: whole.unwrap_or(needed) }),
        }
    }

    fn select(&self, base: &Essentials<'_>, standing: &Standing) -> Result<Selection, Error> {
        if self.options.policy == Policy::Agent {
            let scale = self.memory.scale.get().map_or_else(|| Scale::of(self.cost), Ok)?;
            self.memory.scale.set(Some(scale));
            if let Some(selection) =
                agent::select(base, self.options, standing, scale, &self.memory.guesses)?
            {
                return Ok(selection);
            }
        }
        Ok(suffix::select(base, standing.new_budget().max(base.needed()))?)
    }
}
