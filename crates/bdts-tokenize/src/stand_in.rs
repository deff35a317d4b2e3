//! Estimates for models whose tokenizer we don't have.

use bdts_budget::{CostError, CostFn, CostId};

/// Claude's reported counts run from 1.05 times `o200k_base` on prose to about 1.25 on code.
const CLAUDE: usize = 125;
/// From Claude 4.7 on, the same text takes about 30% more tokens.
const NEWER_CLAUDE: usize = 160;
/// A margin, not a measurement: other vocabularies are mostly smaller than `o200k_base`.
pub(crate) const UNKNOWN_MODEL: usize = 125;

/// The share of `o200k_base`'s count, in percent, to assume for a model if it is a Claude.
pub(crate) fn claude_percent(model: &str) -> Option<usize> {
    let (_, name) = model.split_once("claude")?;
    // Dates are not versions.
    let mut numbers =
        name.split(|c: char| !c.is_ascii_digit()).filter(|n| matches!(n.len(), 1 | 2));
    let mut next = || numbers.next().and_then(|number| number.parse::<u8>().ok());
    let is_older = next().is_some_and(|major| (major, next().unwrap_or(0)) < (4, 7));
    Some(if is_older { CLAUDE } else { NEWER_CLAUDE })
}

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
