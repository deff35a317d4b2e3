//! Why a request could not be rendered.

use bdts_budget::CostError;

const ADVICE: &str = "give another chat template, or switch it off (--chat-template none)";

#[derive(Clone, Debug, thiserror::Error)]
pub(super) enum Error {
    /// The template called `raise_exception`.
    #[error("the chat template refuses this request: {0}")]
    Refused(String),

    #[error("the chat template failed on this request: {0}; {ADVICE}")]
    Failed(String),

    #[error("the chat template was stopped, because {0}; {ADVICE}")]
    Stopped(&'static str),

    #[error("the tokenizer's chat template is not usable: {0}; {ADVICE}")]
    Unusable(String),

    #[error("{place} can't be given to the chat template: {reason}")]
    Input { place: String, reason: String },
}

impl From<Error> for CostError {
    fn from(error: Error) -> Self {
        Self::new(error)
    }
}
