#![doc = include_str!("../README.md")]

mod cost;
mod cut;
mod known;
mod policy;
mod prompt;
mod search;
#[cfg(feature = "serde")]
mod stored;
mod truncate;

pub use cost::{ApproxTokens, Bytes, CostError, CostFn, CostId, try_cost_fn};
pub use known::KnownCost;
pub use policy::BudgetPolicy;
pub use prompt::PromptCounter;
pub use truncate::{Truncated, Truncation, truncate_middle};
