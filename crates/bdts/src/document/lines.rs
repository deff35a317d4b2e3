//! A log: one entry to a line.

use bdts_budget::{CostError, CostFn};
use bdts_history::{BudgetedHistory, Replacement};

use super::{DocumentError, MOST_ENTRIES, Shape, read_summary};

#[derive(Debug)]
pub(super) struct Lines<'t>(pub(super) &'t str);

impl Shape for Lines<'_> {
    fn noun(&self) -> &'static str {
        "line"
    }

    fn terminator(&self) -> &'static str {
        "\n"
    }

    fn cost_within(&self, cost: &dyn CostFn, limit: usize) -> Result<Option<usize>, CostError> {
        cost.cost_within(self.0, limit)
    }

    /// A carriage return stays in its line, so line ends come out as they went in.
    fn read(&self) -> Result<(Option<&str>, BudgetedHistory), DocumentError> {
        if self.0.split_terminator('\n').nth(MOST_ENTRIES).is_some() {
            return Err(DocumentError::TooManyEntries);
        }
        let mut lines = self.0.split_terminator('\n').peekable();
        let summary = lines.next_if(|line| read_summary(line, self.noun()).is_some());
        Ok((summary, (1..).zip(lines).collect()))
    }

    fn write(&self, view: &Replacement) -> String {
        view.to_text()
    }
}
