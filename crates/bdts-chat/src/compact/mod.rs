//! From a request to a view: outline, selection, summary, then bytes.

mod compactor;
mod digest;
mod outline;
mod select;
mod share;
mod shorten;
mod summary;
mod view;

pub use compactor::{Compactor, Policy, Thinking};
pub use summary::Omitted;
pub use view::{Fate, View};
