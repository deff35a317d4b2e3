//! Classes of items, for predicate-indexed compaction.

use std::fmt;
use std::sync::Arc;

use crate::Item;

pub(crate) type Predicate<'c> = Arc<dyn Fn(&Item) -> bool + Send + Sync + 'c>;

/// Some of a history's items, with a weight and a budget of their own.
///
/// ```
/// use bdts_budget::BudgetPolicy;
/// use bdts_history::{BudgetedHistory, Class, Compaction};
///
/// let history = BudgetedHistory::from_iter([(1, "plan"), (2, "log: a"), (3, "log: b"), (4, "done")]);
/// let logs = Class::new(|item| item.payload().starts_with("log")).budget(6);
/// let view = history.view(&Compaction::new(BudgetPolicy::bytes(100)).class(logs))?;
/// assert!(view.items().iter().map(|item| item.id()).eq([1, 3, 4]));
/// # Ok::<(), bdts_history::HistoryError>(())
/// ```
#[derive(Clone)]
pub struct Class<'c> {
    pub(crate) holds: Predicate<'c>,
    pub(crate) weight: Weight,
    pub(crate) budget: usize,
}

impl<'c> Class<'c> {
    /// The items that `holds` accepts, at full weight and with no budget of their own.
    pub fn new(holds: impl Fn(&Item) -> bool + Send + Sync + 'c) -> Self {
        Self { holds: Arc::new(holds), weight: Weight::FULL, budget: usize::MAX }
    }

    /// Charges its items this share of their cost, rounded up: at 50 they are cheap to keep, and at
    /// 0 free. Below 100, what is kept can really cost more than the budget.
    #[must_use]
    pub fn weight_percent(mut self, percent: u32) -> Self {
        self.weight = Weight(percent);
        self
    }

    /// The most that its items may cost together, before weighting. The item that passes this is
    /// truncated, older ones are discarded, and the scan goes on for other classes.
    #[must_use]
    pub fn budget(mut self, limit: usize) -> Self {
        self.budget = limit;
        self
    }
}

impl fmt::Debug for Class<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Class")
            .field("weight", &self.weight)
            .field("budget", &self.budget)
            .finish_non_exhaustive()
    }
}

/// In percent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Weight(u32);

impl Weight {
    pub(crate) const FULL: Self = Self(100);

    pub(crate) fn charge(self, cost: usize) -> usize {
        if self == Self::FULL {
            return cost;
        }
        (cost as u128 * u128::from(self.0)).div_ceil(100).try_into().unwrap_or(usize::MAX)
    }

    /// The highest cost whose charge is at most `room`.
    pub(crate) fn affordable(self, room: usize) -> usize {
        if self == Self::FULL {
            return room;
        }
        (room as u128 * 100)
            .checked_div(self.0.into())
            .and_then(|it| it.try_into().ok())
            .unwrap_or(usize::MAX)
    }
}
