//! What stops an engine.

use bdts_budget::CostError;
use bdts_tokenize::LoadError;

/// An [`Engine`](super::Engine) could not do what it was asked to.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum EngineError {
    /// A request could not be read, counted or compacted, or the tokenizer failed on a text.
    #[error(transparent)]
    Chat(#[from] bdts_chat::Error),

    /// A tokenizer could not be loaded.
    #[error(transparent)]
    Tokenizer(#[from] LoadError),

    /// The store failed.
    #[cfg(feature = "store")]
    #[error(transparent)]
    Store(#[from] bdts_store::Error),

    /// The call needs a budget, and the options have none.
    #[error("there is no budget to fit this into: set the option `budget`")]
    NoBudget,

    /// A text can't be cut to the budget, since the marker of the cut alone costs more.
    #[error("a budget of {budget} is too small: this text needs at least {needed} tokens")]
    #[non_exhaustive]
    TextOverBudget {
        /// The budget that was given.
        budget: usize,
        /// The smallest budget that works.
        needed: usize,
    },
}

impl From<CostError> for EngineError {
    fn from(error: CostError) -> Self {
        Self::Chat(error.into())
    }
}
