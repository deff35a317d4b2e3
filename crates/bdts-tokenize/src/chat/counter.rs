//! Counts a request's prompt, and tokenizes only the segments that it has not seen lately.

use std::sync::Arc;

use bdts_budget::{CostError, CostFn, PromptCounter};

use super::recent::Recent;
use super::{Boundaries, ChatTemplate, Renderer};

/// A tokenizer as a server uses it on a rendered prompt.
pub(crate) trait PromptTokenizer: Send + Sync {
    /// The tokens of `text`, in which each special token is one token. No start token is added,
    /// since the template writes its own.
    fn count_prompt(&self, text: &str) -> Result<usize, CostError>;

    /// Where a prompt can be cut, if that is known.
    fn boundaries(&self) -> Option<&Boundaries> {
        None
    }
}

/// A cost function knows no special tokens, so to it a prompt is ordinary text.
impl PromptTokenizer for Arc<dyn CostFn> {
    fn count_prompt(&self, text: &str) -> Result<usize, CostError> {
        self.cost(text)
    }
}

pub(crate) struct Counter {
    renderer: Renderer,
    tokenizer: Arc<dyn PromptTokenizer>,
    segments: Recent<usize>,
}

impl Counter {
    pub(crate) fn new(template: Arc<ChatTemplate>, tokenizer: Arc<dyn PromptTokenizer>) -> Self {
        Self { renderer: Renderer::new(template), tokenizer, segments: Recent::new() }
    }
}

impl PromptCounter for Counter {
    fn count(&mut self, head: &str, messages: &[&str]) -> Result<usize, CostError> {
        // A new message can change how older ones are rendered, so the template always runs on all.
        let prompt = self.renderer.render(head, messages)?;
        self.segments.start_request();
        let mut count = |text| self.segments.get_or(text, |text| self.tokenizer.count_prompt(text));
        match self.tokenizer.boundaries() {
            Some(boundaries) => boundaries.segments(&prompt).map(count).sum(),
            None => count(&prompt),
        }
    }
}
