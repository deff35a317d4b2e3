//! Converts between bytes and a cost function's unit, for choices that must not wait for a count.

use bdts_budget::{CostError, CostFn};

/// Prose, code and JSON, roughly as agents mix them. `o200k_base` takes four bytes a token of it.
const SAMPLE: &str = r#"The second attempt failed as well, so I will read the settings before I change anything else.
    def refresh(self, entries, limit=None):
        for entry in sorted(entries):
            if entry.is_stale():
                self.queue.append(entry)
{"status": "waiting", "path": "service/queue/worker.py", "attempts": 12}
"#;

#[derive(Clone, Copy)]
pub(crate) struct Scale {
    sample_cost: usize,
}

impl Scale {
    pub(crate) fn of(cost: &dyn CostFn) -> Result<Self, CostError> {
        Ok(Self { sample_cost: cost.cost(SAMPLE)?.max(1) })
    }

    pub(crate) fn tokens(self, bytes: usize) -> usize {
        bytes.saturating_mul(self.sample_cost) / SAMPLE.len()
    }

    pub(crate) fn bytes(self, tokens: usize) -> usize {
        tokens.saturating_mul(SAMPLE.len()) / self.sample_cost
    }
}
