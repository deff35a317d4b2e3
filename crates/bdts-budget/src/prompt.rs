//! The cost of a whole chat request, for models whose way of laying one out is known.

use crate::CostError;

/// Counts a chat request as the one sequence of tokens that the model is given, its *prompt*.
///
/// A counter serves one conversation. It may remember what it has counted, so that a request which
/// shares most of its messages with an earlier one is counted quickly.
pub trait PromptCounter: Send {
    /// The tokens of the prompt, with all that the model adds to a sequence and to start its reply.
    ///
    /// `head` is the JSON of an OpenAI Chat request, whose own `messages` are ignored. It gives the
    /// tools and any options of the template. Each of `messages` is the JSON of one message.
    fn count(&mut self, head: &str, messages: &[&str]) -> Result<usize, CostError>;
}
