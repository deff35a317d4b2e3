//! What a count that may have stopped early has shown.

use crate::{CostError, CostFn};

/// What is known of one text's cost: the entry of any cache of costs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KnownCost {
    /// The whole text was counted.
    Exactly(usize),
    /// The count stopped when it had passed this limit.
    Over(usize),
}

impl KnownCost {
    /// Counts `text` as far as `limit` needs. With `usize::MAX` the result is exact.
    pub fn measure(cost: &dyn CostFn, text: &str, limit: usize) -> Result<Self, CostError> {
        let within = if limit == usize::MAX {
            Some(cost.cost(text)?)
        } else {
            cost.cost_within(text, limit)?
        };
        Ok(within.map_or(Self::Over(limit), Self::Exactly))
    }

    /// Whether it tells if the cost is within `limit`.
    pub fn settles(self, limit: usize) -> bool {
        !matches!(self, Self::Over(over) if over < limit)
    }

    /// The cost, if it is known to be at most `limit`.
    pub fn within(self, limit: usize) -> Option<usize> {
        match self {
            Self::Exactly(cost) if cost <= limit => Some(cost),
            _ => None,
        }
    }
}
