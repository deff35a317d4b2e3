//! The kinds of content that a request holds.

use std::fmt;

/// What tokens are spent on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Category {
    /// What the provider adds around content: roles, separators, the start of the reply.
    Framing,
    /// The text of system, user and assistant messages.
    Text,
    /// The names and arguments of calls.
    ToolCalls,
    /// What tools returned.
    ToolResults,
    /// Thinking and reasoning, readable or encrypted.
    Reasoning,
    /// Images, audio and files.
    Media,
    /// Tool definitions.
    Tools,
    /// The response schema.
    Schema,
}

impl Category {
    pub(crate) const ALL: [(Self, &'static str); 8] = [
        (Self::Framing, "framing"),
        (Self::Text, "text"),
        (Self::ToolCalls, "tool_calls"),
        (Self::ToolResults, "tool_results"),
        (Self::Reasoning, "reasoning"),
        (Self::Media, "media"),
        (Self::Tools, "tools"),
        (Self::Schema, "schema"),
    ];
}

impl fmt::Display for Category {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(Self::ALL[*self as usize].1)
    }
}
