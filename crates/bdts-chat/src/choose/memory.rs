//! Work that the next view of the same conversation would repeat.

use std::cell::Cell;

use super::agent::Openings;
use super::shorten::ShortenedTexts;
use crate::Request;
use crate::price::{Costs, Scale};
use crate::read::request::Changed;
use crate::understand::Folded;

/// It saves time, and never changes a result.
#[derive(Default)]
pub(crate) struct Memory {
    pub(crate) costs: Costs,
    pub(super) scale: Cell<Option<Scale>>,
    pub(super) shortened: ShortenedTexts,
    pub(crate) folded: Folded,
    pub(super) openings: Openings,
}

impl Memory {
    /// For a conversation that many views will be taken of.
    pub(crate) fn lasting() -> Self {
        Self { costs: Costs::counted_once(), ..Self::default() }
    }

    /// For one view of a history whose first messages have already been taken in.
    pub(crate) fn with(folded: Folded) -> Self {
        Self { folded, ..Self::default() }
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
