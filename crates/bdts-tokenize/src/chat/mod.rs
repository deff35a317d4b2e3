//! Chat templates: from a request in OpenAI's Chat format to the model's prompt, and its count.
//!
//! A [`Renderer`] prepares the request as a server would, and runs the [`ChatTemplate`] on it. A
//! [`Counter`] cuts the resulting text into segments at [`Boundaries`], and tokenizes those that it
//! has not seen lately.

mod abilities;
mod boundaries;
mod counter;
mod error;
mod head;
mod jinja;
mod message;
mod methods;
mod nesting;
mod recent;
mod renderer;
mod rewrite;
mod template;
mod tojson;
mod values;

pub(crate) use boundaries::{AddedToken, Boundaries};
pub(crate) use counter::{Counter, PromptTokenizer};
pub(crate) use renderer::Renderer;
pub(crate) use template::{ChatTemplate, Sources, SpecialTokens};
