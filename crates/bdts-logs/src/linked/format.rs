//! The formats that the messages of a linked log are written in.

use bdts_chat::Format;

use crate::tree::Head;

/// Anthropic's API wants a limit, which no log records. Every model allows this one.
const MAX_TOKENS: &str = "4096";

/// It is not [`Format`], so that every `match` names its cases, and a format that the engine gains
/// is never written as if it were one of these.
#[derive(Clone, Copy)]
pub(crate) enum LinkedFormat {
    Anthropic,
    OpenAiChat,
}

impl LinkedFormat {
    /// The request that the messages go into.
    pub(super) fn head(self, model: Option<&str>) -> Head {
        match self {
            Self::Anthropic => {
                Head::new(Format::Anthropic, model, Some(("max_tokens", MAX_TOKENS)))
            }
            Self::OpenAiChat => Head::new(Format::OpenAiChat, model, None),
        }
    }
}
