//! What a request costs.

mod claude;
mod count;
mod media;
mod meter;
mod openai;
mod pricing;
mod scale;
mod typescript;

pub(crate) use claude::Claude;
pub use count::{Category, Count, Precision, count};
pub(crate) use meter::{Costs, Meter};
pub(crate) use scale::Scale;
