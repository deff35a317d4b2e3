//! A limit together with the way that it is measured.

use std::fmt;

use crate::cost::{ApproxTokens, BYTES_PER_TOKEN, Bytes, CostFn};

/// The paper's budget policy: a measurement and a limit.
///
/// ```
/// use bdts_budget::BudgetPolicy;
///
/// assert_eq!(BudgetPolicy::approx_tokens(512).byte_budget(), 2048);
/// assert_eq!(BudgetPolicy::bytes(2050).token_budget(), 512);
/// ```
#[derive(Clone, Copy)]
pub struct BudgetPolicy<'c> {
    pub(crate) unit: Unit,
    limit: usize,
    cost: &'c dyn CostFn,
}

#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "lowercase"))]
pub(crate) enum Unit {
    Bytes,
    Tokens,
}

impl<'c> BudgetPolicy<'c> {
    /// At most `limit` UTF-8 bytes.
    pub fn bytes(limit: usize) -> Self {
        Self { unit: Unit::Bytes, limit, cost: &Bytes }
    }

    /// At most `limit` tokens, estimated as a quarter of the bytes.
    pub fn approx_tokens(limit: usize) -> Self {
        Self::tokens(limit, &ApproxTokens)
    }

    /// At most `limit` tokens, as `cost` counts them.
    pub fn tokens(limit: usize, cost: &'c dyn CostFn) -> Self {
        Self { unit: Unit::Tokens, limit, cost }
    }

    /// The limit, in the unit of [`cost_fn`](Self::cost_fn).
    pub fn limit(&self) -> usize {
        self.limit
    }

    /// What measures texts against the limit.
    pub fn cost_fn(&self) -> &'c dyn CostFn {
        self.cost
    }

    /// The limit in bytes. A limit in tokens converts at four bytes a token.
    pub fn byte_budget(&self) -> usize {
        match self.unit {
            Unit::Bytes => self.limit,
            Unit::Tokens => self.limit.saturating_mul(BYTES_PER_TOKEN),
        }
    }

    /// The limit in tokens. A limit in bytes converts at four bytes a token, rounded down so that
    /// the conversion never widens it.
    pub fn token_budget(&self) -> usize {
        match self.unit {
            Unit::Bytes => self.limit / BYTES_PER_TOKEN,
            Unit::Tokens => self.limit,
        }
    }
}

impl fmt::Debug for BudgetPolicy<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BudgetPolicy")
            .field("unit", &self.unit)
            .field("limit", &self.limit)
            .field("cost", &self.cost.id())
            .finish()
    }
}
