//! The options of a compaction, and its steps in order.

use std::error::Error as StdError;
use std::sync::Arc;

use bdts_budget::CostFn;

use super::outline::Outline;
use super::select::{Selector, size_within};
use super::summary::{Author, Omitted};
use super::view::View;
use crate::account::{Claude, Meter};
use crate::{Error, Request};

/// What gets the room that the essentials leave.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Policy {
    /// Recent turns, with any one older turn cut to a quarter of the room, so that a single large
    /// result doesn't push out all that came before it.
    #[default]
    Agent,
    /// The longest run of recent turns that fits, with the oldest of them cut to fill the budget.
    Suffix,
}

/// What happens to Anthropic's thinking blocks when a view differs from its input.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Thinking {
    /// They are dropped for models that bind them to the history before them, and else kept.
    #[default]
    Auto,
    /// They stay with their messages.
    Keep,
    /// They are all dropped.
    Drop,
}

/// Fits requests into a budget. It holds only options, so one can serve many threads.
#[derive(Clone, Debug)]
pub struct Compactor {
    pub(super) budget: usize,
    pub(super) policy: Policy,
    pub(super) author: Author,
    pub(super) summary_limit: usize,
    thinking: Thinking,
}

impl Compactor {
    /// A compactor whose views cost at most `budget` tokens, everything in the request included.
    pub fn new(budget: usize) -> Self {
        let (policy, thinking) = Default::default();
        Self { budget, policy, thinking, author: Author::BuiltIn, summary_limit: 1000 }
    }

    /// Sets what gets the room that the essentials leave.
    #[must_use]
    pub fn policy(mut self, policy: Policy) -> Self {
        self.policy = policy;
        self
    }

    /// Overrides the choice that the request's model makes about thinking blocks.
    #[must_use]
    pub fn thinking(mut self, thinking: Thinking) -> Self {
        self.thinking = thinking;
        self
    }

    /// The most tokens that a summary's text may take: 1,000 by default. It also never takes more
    /// than a quarter of the room that is left for history.
    #[must_use]
    pub fn summary_limit(mut self, tokens: usize) -> Self {
        self.summary_limit = tokens;
        self
    }

    /// Uses `text` as the summary of whatever is dropped, cut to its allowance.
    #[must_use]
    pub fn summary_text(mut self, text: impl Into<String>) -> Self {
        self.author = Author::Text(text.into());
        self
    }

    /// Has `summarize` write the summary of the dropped messages. Its text is cut to the allowance.
    /// If it fails, the built-in summary stands in and the view carries a warning.
    ///
    /// ```
    /// let compactor = bdts_chat::Compactor::new(8000).summarizer(|omitted| {
    ///     Ok::<_, std::io::Error>(format!("{} steps went well.", omitted.messages().len()))
    /// });
    /// ```
    #[must_use]
    pub fn summarizer<E: Into<Box<dyn StdError + Send + Sync>>>(
        mut self,
        summarize: impl Fn(&Omitted<'_>) -> Result<String, E> + Send + Sync + 'static,
    ) -> Self {
        self.author =
            Author::Caller(Arc::new(move |omitted| summarize(omitted).map_err(Into::into)));
        self
    }

    /// A view of `request` within the budget, with `cost` as the tokenizer.
    ///
    /// `cost` sees what may be kept and a bounded slice at the boundary, however long the history
    /// or any message is.
    ///
    /// # Errors
    ///
    /// [`Error::BudgetTooSmall`] names a budget that works. [`Error::Cost`] is a failure of `cost`.
    pub fn compact(&self, request: &Request<'_>, cost: &dyn CostFn) -> Result<View, Error> {
        let mut meter = Meter::new(request, cost);
        if let Some(tokens) = size_within(&meter, self.budget)? {
            return Ok(View::unchanged(&meter, tokens));
        }
        meter.keeps_thinking = match self.thinking {
            Thinking::Auto => !Claude::of(request).is_some_and(|claude| claude.binds_thinking()),
            Thinking::Keep => true,
            Thinking::Drop => false,
        };

        let mut needed = usize::MAX;
        for outline in Outline::candidates(&meter, self.budget) {
            let selector = Selector::new(self, &meter, &outline)?;
            if selector.needed() <= self.budget {
                return Ok(View::new(&meter, &outline, selector.select()?));
            }
            needed = needed.min(selector.needed());
        }
        // A short request can cost less as it is than with a summary.
        meter.keeps_thinking = true;
        let needed = size_within(&meter, needed)?.unwrap_or(needed);
        Err(Error::BudgetTooSmall { budget: self.budget, needed })
    }
}
