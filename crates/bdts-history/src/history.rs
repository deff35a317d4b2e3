//! The history itself.

use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;

use bdts_budget::{CostError, CostFn};

use crate::costs::Costs;
use crate::select::select;
use crate::{Compaction, CompactionWindow, Epoch, HistoryError, Item, Replacement, item};

/// A sequence of items, after the summary of its last compaction.
///
/// It remembers items' costs under the last four cost functions that have an [`id`](CostFn::id).
/// Costs under any other are counted each time, so none is ever stale.
#[derive(Clone, Debug)]
pub struct BudgetedHistory {
    /// Tells this history and its copies from others, for cursors.
    pub(crate) identity: u64,
    pub(crate) summary: Option<String>,
    pub(crate) items: Vec<Item>,
    pub(crate) appended: u64,
    pub(crate) window: CompactionWindow,
    pub(crate) epochs: Vec<Epoch>,
    pub(crate) archive: Option<String>,
    pub(crate) costs: Costs,
}

impl BudgetedHistory {
    /// An empty history, in epoch 0.
    pub fn new() -> Self {
        Self {
            identity: RandomState::new().hash_one(0),
            summary: None,
            items: Vec::new(),
            appended: 0,
            window: CompactionWindow::new(),
            epochs: vec![Epoch::default()],
            archive: None,
            costs: Costs::default(),
        }
    }

    /// Adds an item at the end, and returns its position. Amortised O(1); nothing is counted yet.
    pub fn append(&mut self, id: u64, payload: impl Into<Arc<str>>) -> u64 {
        self.items.push(Item::new(self.appended, id, payload));
        self.appended += 1;
        self.appended - 1
    }

    /// The summary that the last compaction left, which comes before the items.
    pub fn summary(&self) -> Option<&str> {
        self.summary.as_deref()
    }

    /// The items, oldest first.
    pub fn items(&self) -> &[Item] {
        &self.items
    }

    /// The current window.
    pub fn window(&self) -> CompactionWindow {
        self.window
    }

    /// Sets the current window's [prefill estimate](CompactionWindow::set_prefill).
    pub fn set_prefill(&mut self, cost: usize) {
        self.window.set_prefill(cost);
    }

    /// The epoch table: every epoch so far, by ordinal.
    pub fn epochs(&self) -> &[Epoch] {
        &self.epochs
    }

    /// The sum of the items' costs. O(n) once they are cached.
    pub fn cost(&self, cost: &dyn CostFn) -> Result<usize, CostError> {
        let mut meter = self.costs.meter(cost, "");
        self.items.iter().try_fold(0usize, |sum, item| {
            Ok(sum.saturating_add(meter.within(item, usize::MAX)?.unwrap_or(usize::MAX)))
        })
    }

    /// What [`compact`](Self::compact) would leave, with no change to the history.
    ///
    /// O(q + 1) for q items kept once their costs are cached, plus the cut of the boundary item.
    /// Items that a filter or a full class passes over add O(1) each, and are never counted.
    pub fn view(&self, compaction: &Compaction<'_>) -> Result<Replacement, HistoryError> {
        select(self, compaction, self.archive.as_deref())
    }

    /// Replaces the history with a summary and its longest suffix, and returns the new epoch.
    /// As [`view`](Self::view), plus freeing what is discarded.
    ///
    /// # Errors
    ///
    /// If the cost function fails, or the history is backed by an archive, which needs
    /// [`compact_into`](Self::compact_into). Nothing changes then.
    pub fn compact(&mut self, compaction: &Compaction<'_>) -> Result<Epoch, HistoryError> {
        self.check_archive(None)?;
        Ok(self.replace(self.view(compaction)?))
    }

    pub(crate) fn replace(&mut self, replacement: Replacement) -> Epoch {
        let Replacement { summary, items, discarded, .. } = replacement;
        let is_unchanged = |new: &&Item| {
            !new.is_truncated
                || item::find(&self.items, new.position).is_some_and(|at| self.items[at] == **new)
        };
        self.costs.retain(items.iter().filter(is_unchanged));
        self.window.advance();
        let epoch = Epoch {
            ordinal: self.window.ordinal,
            start: self.appended,
            kept: items.len(),
            discarded,
        };
        self.epochs.push(epoch);
        (self.summary, self.items) = (Some(summary), items);
        epoch
    }
}

impl Default for BudgetedHistory {
    fn default() -> Self {
        Self::new()
    }
}

impl<P: Into<Arc<str>>> Extend<(u64, P)> for BudgetedHistory {
    fn extend<I: IntoIterator<Item = (u64, P)>>(&mut self, items: I) {
        for (id, payload) in items {
            self.append(id, payload);
        }
    }
}

impl<P: Into<Arc<str>>> FromIterator<(u64, P)> for BudgetedHistory {
    fn from_iter<I: IntoIterator<Item = (u64, P)>>(items: I) -> Self {
        let mut history = Self::new();
        history.extend(items);
        history
    }
}

/// Cached costs, and which cursors a history accepts, are no part of its value.
impl PartialEq for BudgetedHistory {
    fn eq(&self, other: &Self) -> bool {
        (&self.summary, &self.items, self.appended)
            == (&other.summary, &other.items, other.appended)
            && (self.window, &self.epochs, &self.archive)
                == (other.window, &other.epochs, &other.archive)
    }
}

impl Eq for BudgetedHistory {}
