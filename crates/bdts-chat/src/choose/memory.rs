//! Work that the next view of the same conversation would repeat.

use std::cell::Cell;

use bdts_budget::{CostError, CostFn};

use super::agent::Openings;
use super::fetch::Fetched;
use super::shorten::ShortenedTexts;
use crate::Request;
use crate::price::{Costs, Scale};
use crate::read::request::Changed;
use crate::understand::Folded;

/// It saves time, and never changes a result.
#[derive(Default)]
pub(crate) struct Memory {
    pub(crate) costs: Costs,
    scale: Cell<Option<Scale>>,
    pub(super) shortened: ShortenedTexts,
    pub(crate) folded: Folded,
    pub(super) openings: Openings,
    pub(crate) fetched: Fetched,
}

impl Memory {
    /// For a conversation that many views will be taken of.
    pub(crate) fn lasting() -> Self {
        Self { costs: Costs::counted_once(), ..Self::default() }
    }

    /// For one view of a history of which a store has kept some of the work.
    pub(crate) fn with(folded: Folded, fetched: Fetched) -> Self {
        Self { folded, fetched, ..Self::default() }
    }

    pub(super) fn scale(&self, cost: &dyn CostFn) -> Result<Scale, CostError> {
        let scale = self.scale.get().map_or_else(|| Scale::of(cost), Ok)?;
        self.scale.set(Some(scale));
        Ok(scale)
    }

    /// Forgets what a new message of `request` has made untrue.
    pub(crate) fn update(&mut self, changed: Changed, request: &Request<'_>) {
        match changed {
            Changed::Nothing => {}
            Changed::Head(old) => {
                self.costs.replace_head(old, request.layout.head.len());
                self.shortened = ShortenedTexts::default();
                self.openings = Openings::default();
            }
            Changed::Everything => *self = Self::lasting(),
        }
    }

    /// Forgets the shortened texts that no view has used since the last call.
    pub(crate) fn sweep(&self) {
        self.shortened.sweep();
    }
}
