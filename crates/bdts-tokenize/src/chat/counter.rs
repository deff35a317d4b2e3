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

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering};

    use super::*;
    use crate::chat::{AddedToken, SpecialTokens};

    /// Counts bytes, and tallies all that it is given.
    struct Tally(AtomicUsize, Option<Boundaries>);

    impl PromptTokenizer for Tally {
        fn count_prompt(&self, text: &str) -> Result<usize, CostError> {
            self.0.fetch_add(text.len(), Ordering::Relaxed);
            Ok(text.len())
        }

        fn boundaries(&self) -> Option<&Boundaries> {
            self.1.as_ref()
        }
    }

    #[test]
    fn later_turns_tokenize_only_what_changed() {
        let start = AddedToken {
            text: "<s>".to_owned(),
            strips_left: false,
            is_whole_word: false,
            is_found_later: false,
        };
        let tally = Arc::new(Tally(AtomicUsize::new(0), Boundaries::new(&[start])));
        let source = "{% for message in messages %}<s>{{ message.content }}{% endfor %}";
        let template = ChatTemplate::given(source, SpecialTokens::new()).unwrap();
        let mut counter = Counter::new(Arc::new(template), tally.clone());
        let mut tokenized = |messages: &[&str]| {
            assert_eq!(counter.count("{}", messages).unwrap(), 1_000 * messages.len());
            tally.0.swap(0, Ordering::Relaxed)
        };
        let message = |number| format!(r#"{{"role": "user", "content": "{number:0>997}"}}"#);
        let history: Vec<String> = (0..4_000).map(message).collect();
        let history: Vec<&str> = history.iter().map(String::as_str).collect();

        assert_eq!(tokenized(&history[..500]), 500_000);
        assert_eq!(tokenized(&history[3_000..3_500]), 500_000);
        for turn in 1..=20 {
            assert_eq!(tokenized(&history[turn..500 + turn]), 1_000);
            // Small requests, and another view with nothing in common, don't push that one out.
            assert_eq!(tokenized(&history[2_000 + turn..][..1]), 1_000);
            assert_eq!(tokenized(&history[3_000..3_500]), 0);
        }
    }
}
