//! The paper's compaction: a summary, then the longest suffix that fits.

use bdts_budget::{BudgetPolicy, CostError, CostFn, Truncation, truncate_middle};

use crate::Item;
use crate::scan::{Entries, longest_suffix};

/// How to compact a history.
#[derive(Clone, Debug)]
pub struct Compaction<'c> {
    policy: BudgetPolicy<'c>,
    summary: String,
    is_charged: bool,
}

impl<'c> Compaction<'c> {
    /// A compaction with an empty summary, which lies outside the budget.
    pub fn new(policy: BudgetPolicy<'c>) -> Self {
        Self { policy, summary: String::new(), is_charged: false }
    }

    /// The text that stands for what is dropped.
    #[must_use]
    pub fn summary(mut self, text: impl Into<String>) -> Self {
        self.summary = text.into();
        self
    }

    /// Pays for the summary out of the budget, and cuts it if it alone is too big.
    #[must_use]
    pub fn charge_summary(mut self) -> Self {
        self.is_charged = true;
        self
    }

    pub(crate) fn run(&self, items: &[Item]) -> Result<Replacement, CostError> {
        let (limit, cost) = (self.policy.limit(), self.policy.cost_fn());
        let (summary, charge) = if self.is_charged {
            truncate_middle(&self.summary, limit, cost)?
                .map_or((String::new(), 0), |cut| (cut.text().to_owned(), cut.cost()))
        } else {
            (self.summary.clone(), 0)
        };
        let mut scan = Scan { items, cost, kept: Vec::new() };
        let suffix = longest_suffix(&mut scan, 0..items.len(), limit - charge)?;
        scan.kept.reverse();
        Ok(Replacement { summary, items: scan.kept, cost: charge + suffix.cost() })
    }
}

struct Scan<'h> {
    items: &'h [Item],
    cost: &'h dyn CostFn,
    kept: Vec<Item>,
}

impl Entries for Scan<'_> {
    type Error = CostError;

    fn keep(&mut self, index: usize, room: usize) -> Result<Option<usize>, CostError> {
        let item = &self.items[index];
        Ok(self.cost.cost_within(&item.payload, room)?.inspect(|_| self.kept.push(item.clone())))
    }

    fn shorten(&mut self, index: usize, room: usize) -> Result<Option<usize>, CostError> {
        let item = &self.items[index];
        let cut =
            Truncation::new().cut_within(&[&item.payload], room, self.cost, |p| p.concat())?;
        Ok(cut.map(|cut| {
            self.kept.push(Item { id: item.id, payload: cut.text().into(), is_truncated: true });
            cut.cost()
        }))
    }
}

/// The result of a compaction.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Replacement {
    pub(crate) summary: String,
    pub(crate) items: Vec<Item>,
    cost: usize,
}

impl Replacement {
    /// The summary, which comes first.
    pub fn summary(&self) -> &str {
        &self.summary
    }

    /// The items kept, oldest first.
    pub fn items(&self) -> &[Item] {
        &self.items
    }

    /// How much of the budget is used.
    pub fn cost(&self) -> usize {
        self.cost
    }
}
