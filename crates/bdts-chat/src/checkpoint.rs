//! What one view hands to the next.

use std::ops::Range;

use bdts_history::CompactionWindow;
use serde::{Deserialize, Serialize};

/// What a view hands to the next one of its conversation: where it was cut, the text that your
/// summariser wrote, and the usage that the provider reported.
///
/// You need one only for those last two. Get it from [`View::checkpoint`](crate::View::checkpoint),
/// and pass it to [`Request::with_checkpoint`](crate::Request::with_checkpoint) with either the full history or the view plus what
/// came after. It serialises to a few hundred bytes beside the summariser's text.
///
/// ```
/// use bdts_budget::ApproxTokens;
/// use bdts_chat::{Compactor, Request};
///
/// let (compactor, history) = (Compactor::new(8000), r#"[{"role": "user", "content": "Hello!"}]"#);
/// let view = compactor.compact(&Request::parse(history)?, &ApproxTokens)?;
/// let checkpoint = view.checkpoint().clone().with_usage(12);
///
/// let request = Request::parse(history)?.with_checkpoint(checkpoint);
/// assert_eq!(compactor.compact(&request, &ApproxTokens)?.tokens(), 12);
/// # Ok::<(), bdts_chat::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(from = "Stored", into = "Stored")]
pub struct Checkpoint(pub(crate) State);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct State {
    pub(crate) history: Fingerprint,
    pub(crate) budget: usize,
    /// `None` if the view was its input.
    pub(crate) cut: Option<Cut>,
    /// How many messages the view had, and our own count of it.
    pub(crate) messages: usize,
    pub(crate) counted: usize,
    /// The identity of the cost function that gave that count.
    pub(crate) cost: Option<String>,
    /// What the provider reported for it, not yet checked.
    pub(crate) reported: Option<usize>,
    /// Its prefill is the view's size as corrected by earlier reports.
    pub(crate) window: CompactionWindow,
    /// A report has had a say in where the cut is.
    pub(crate) is_corrected: bool,
    pub(crate) notes: Option<Notes>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Checkpoint", rename_all = "lowercase")]
enum Stored {
    V1(State),
}

/// Where a history was cut, by message.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Cut {
    /// The first of the older steps, and the first of the recent turns.
    pub(crate) start: usize,
    pub(crate) whole: usize,
    /// `None` if what precedes the recent turns isn't meant to stay the same.
    pub(crate) opening: Option<Opening>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Opening {
    pub(crate) tokens: usize,
    pub(crate) allowance: usize,
}

/// What a caller's summariser has written.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Notes {
    /// Empty if it has only ever failed.
    pub(crate) text: String,
    pub(crate) covers: Vec<Range<usize>>,
    /// As `covers`, with what it failed on, which isn't asked for again until more is dropped.
    pub(crate) asked: Vec<Range<usize>>,
    pub(crate) allowance: usize,
}

/// Tells one history from another by its length and its ends, however its JSON is spelled.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Fingerprint {
    pub(crate) messages: usize,
    pub(crate) digest: String,
}

impl Checkpoint {
    /// Adds the input tokens that the provider reported for the view, cached ones included. They
    /// correct our count for as long as later views start as this one does.
    #[must_use]
    pub fn with_usage(mut self, input_tokens: usize) -> Self {
        self.0.reported = Some(input_tokens);
        self
    }

    /// A number that goes up whenever the cut moves. Views that share it share their opening.
    pub fn window(&self) -> u64 {
        self.0.window.ordinal()
    }

    /// How many messages the history had.
    pub(crate) fn history_len(&self) -> usize {
        self.0.history.messages
    }
}

impl From<Stored> for Checkpoint {
    fn from(Stored::V1(state): Stored) -> Self {
        Self(state)
    }
}

impl From<Checkpoint> for Stored {
    fn from(checkpoint: Checkpoint) -> Self {
        Self::V1(checkpoint.0)
    }
}
