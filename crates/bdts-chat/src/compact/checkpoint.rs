//! What one view hands to the next.

use std::ops::Range;

use bdts_history::CompactionWindow;
use serde::{Deserialize, Serialize};

use crate::Request;

/// A fingerprint reads this many messages at each end, and this many characters of each text.
const ENDS: usize = 4;
const CHARACTERS: usize = 256;

/// What a view hands to the next one of its conversation: where it was cut, the text that your
/// summariser wrote, and the usage that the provider reported.
///
/// You need one only for those last two. Get it from [`View::checkpoint`](crate::View::checkpoint),
/// and pass it to [`Request::with_checkpoint`] with either the full history or the view plus what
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
pub struct Checkpoint(pub(super) State);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct State {
    pub(super) history: Fingerprint,
    pub(super) budget: usize,
    /// `None` if the view was its input.
    pub(super) cut: Option<Cut>,
    /// How many messages the view had, and our own count of it.
    pub(super) messages: usize,
    pub(super) counted: usize,
    /// The identity of the cost function that gave that count.
    pub(super) cost: Option<String>,
    /// What the provider reported for it, not yet checked.
    pub(super) reported: Option<usize>,
    /// Its prefill is the view's size as corrected by earlier reports.
    pub(super) window: CompactionWindow,
    /// A report has had a say in where the cut is.
    pub(super) is_corrected: bool,
    pub(super) notes: Option<Notes>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Checkpoint", rename_all = "lowercase")]
enum Stored {
    V1(State),
}

/// Where a history was cut, by message.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Cut {
    /// The first of the older steps, and the first of the recent turns.
    pub(super) start: usize,
    pub(super) whole: usize,
    /// `None` if what precedes the recent turns isn't meant to stay the same.
    pub(super) opening: Option<Opening>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Opening {
    pub(super) tokens: usize,
    pub(super) allowance: usize,
}

/// What a caller's summariser has written.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Notes {
    /// Empty if it has only ever failed.
    pub(super) text: String,
    pub(super) covers: Vec<Range<usize>>,
    /// As `covers`, with what it failed on, which isn't asked for again until more is dropped.
    pub(super) asked: Vec<Range<usize>>,
    pub(super) allowance: usize,
}

/// Tells one history from another by its length and its ends, however its JSON is spelled.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Fingerprint {
    pub(super) messages: usize,
    digest: String,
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

impl Fingerprint {
    pub(super) fn of(request: &Request<'_>) -> Self {
        Self::of_first(request, request.layout.messages.len())
    }

    /// Whether `request` starts with the history that this was taken of.
    pub(super) fn starts(&self, request: &Request<'_>) -> bool {
        self.messages <= request.layout.messages.len()
            && *self == Self::of_first(request, self.messages)
    }

    fn of_first(request: &Request<'_>, messages: usize) -> Self {
        let mut hasher = blake3::Hasher::new();
        for at in (0..messages.min(ENDS)).chain(messages.saturating_sub(ENDS)..messages) {
            for start in request.layout.messages[at]
                .parts
                .clone()
                .filter_map(|it| Some(request.node(it)?.start(CHARACTERS)))
            {
                hasher.update(start.as_bytes());
            }
            hasher.update(&[0xff]);
        }
        Self { messages, digest: hasher.finalize().to_hex()[..32].into() }
    }
}
