//! What a search of a branch returns.

use bdts_chat::Reference;

/// A message that a search found.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Hit {
    index: usize,
    reference: Reference,
    excerpt: String,
}

impl Hit {
    /// The message's index in the branch.
    pub fn index(&self) -> usize {
        self.index
    }

    /// What [recalls](crate::Branch::recall) the text that matched, from the start of the excerpt.
    pub fn reference(&self) -> &Reference {
        &self.reference
    }

    /// Some text around the match, on one line. It may hold control characters and markup.
    pub fn excerpt(&self) -> &str {
        &self.excerpt
    }

    pub(super) fn new((reference, excerpt): (Reference, String)) -> Self {
        Self { index: reference.messages().start, reference, excerpt }
    }
}
