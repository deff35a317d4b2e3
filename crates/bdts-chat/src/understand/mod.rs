//! The third stage: works out what the agent did. It pairs each call with its result, and tells
//! which files the call touched and whether it failed. Nothing here counts tokens or knows a format.

mod calls;
mod effect;
pub(crate) mod failure;

pub(crate) use calls::{Call, calls_in};
pub(crate) use effect::Arguments;
pub use effect::Effect;
