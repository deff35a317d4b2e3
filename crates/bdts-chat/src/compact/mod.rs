//! From a request to a view: outline, selection, summary, then bytes.

mod agent;
mod checkpoint;
mod compactor;
mod essentials;
mod marks;
mod outline;
mod pieces;
mod run;
mod share;
mod shorten;
mod standing;
mod suffix;
mod summary;
mod view;

pub use checkpoint::Checkpoint;
pub use compactor::{Compactor, Policy, Thinking};
pub(crate) use marks::RESTART;
pub(crate) use outline::SUMMARY_REACH;
pub use run::Plan;
pub(crate) use run::{Memory, Run};
pub use summary::{Effect, Omitted};
pub use view::{Fate, View};
