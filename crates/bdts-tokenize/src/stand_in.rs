//! Estimates for models whose tokenizer we don't have.

use bdts_budget::{CostError, CostFn, CostId};

/// Another tokenizer's count, scaled up so that it leans high.
pub(crate) struct StandIn<C> {
    pub(crate) base: C,
    pub(crate) percent: usize,
}

impl<C: CostFn> CostFn for StandIn<C> {
    fn cost(&self, text: &str) -> Result<usize, CostError> {
        Ok((self.base.cost(text)? * self.percent).div_ceil(100))
    }

    fn cost_within(&self, text: &str, limit: usize) -> Result<Option<usize>, CostError> {
        let base = self.base.cost_within(text, limit.saturating_mul(100) / self.percent)?;
        Ok(base.map(|cost| (cost * self.percent).div_ceil(100)))
    }

    fn id(&self) -> Option<CostId> {
        Some(CostId::new(format!("{}*{}%", self.base.id()?, self.percent)))
    }

    fn is_estimate(&self) -> bool {
        true
    }
}
