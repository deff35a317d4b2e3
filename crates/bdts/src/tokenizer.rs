//! Chooses the tokenizer for a request.

use bdts_chat::Request;
use bdts_tokenize::{LoadError, Tokenizer};

/// The tokenizer of the request's model, or an estimate if we don't have that.
///
/// With no model named it is `o200k_base`, or the estimate for Claude if the request is in
/// Anthropic's format.
pub fn tokenizer_for(request: &Request<'_>) -> Result<Tokenizer, LoadError> {
    Tokenizer::of(&request.resolved_model())
}
