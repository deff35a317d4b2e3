//! Where the user spoke, and how much it is likely to matter.

use std::ops::Range;

use bdts_json::Node;
use serde::{Deserialize, Serialize};

use crate::Request;
use crate::understand::sentences::{WEIGHTY, sentences};
use crate::understand::{Action, Speech};

/// More than a budget of 200,000 tokens has room for. Beyond it, the lighter of the older ones go.
const MOST: usize = 4096;
/// People put their own words before or after what they paste, so only the ends of a text are weighed.
const END_CHARS: usize = 600;
/// A tool with one of these words in its name puts a question to the user.
const ASKING: &[&str] =
    &["ask", "question", "questions", "clarify", "clarification", "elicit", "human"];

/// One thing that the user said.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Said {
    /// The group that it is in.
    pub(crate) messages: Range<usize>,
    pub(crate) bytes: usize,
    /// The weight of its weightiest sentence.
    pub(crate) weight: u8,
    /// It is the result of a tool that asked the user.
    pub(crate) is_answer: bool,
    /// The group with the agent's last words before it, which concluded the request before.
    pub(crate) reply: Option<Range<usize>>,
}

/// Oldest first.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Sayings(pub(crate) Vec<Said>);

impl Sayings {
    pub(super) fn take_request<'t>(
        &mut self,
        texts: impl Iterator<Item = Node<'t>>,
        group: &Range<usize>,
        reply: Option<Range<usize>>,
    ) {
        let (bytes, weight) =
            measure(texts.filter(|text| Speech::of_text(*text) == Speech::Request));
        self.push(Said { messages: group.clone(), bytes, weight, is_answer: false, reply });
    }

    pub(super) fn take_answer(
        &mut self,
        request: &Request<'_>,
        action: &Action<'_>,
        group: &Range<usize>,
    ) {
        let is_asked = action.is_named(ASKING)
            || action.is_named(&["user"]) && action.is_named(&["input", "prompt", "confirm"]);
        // A harness reports a call that the user refused as a failure, with the user's reason.
        let is_refusal = action.call.is_error && action.output.contains("user said");
        if is_asked && action.failure.is_none() || is_refusal {
            let (bytes, weight) =
                measure(action.call.output.iter().filter_map(|&part| request.node(part)));
            // The agent stopped to ask, so the answer is a decision, whatever its words.
            self.push(Said {
                messages: group.clone(),
                bytes,
                weight: weight.max(WEIGHTY),
                is_answer: true,
                reply: None,
            });
        }
    }

    fn push(&mut self, said: Said) {
        if self.0.len() == MOST {
            let mut older: Vec<_> =
                self.0[..MOST / 2].iter().map(|it| (it.weight, it.messages.start)).collect();
            let least_kept = *older.select_nth_unstable(MOST / 4).1;
            let newer = self.0[MOST / 2].messages.start;
            self.0.retain(|it| {
                it.messages.start >= newer || (it.weight, it.messages.start) >= least_kept
            });
        }
        match self.0.last_mut().filter(|last| last.messages == said.messages) {
            Some(last) => {
                (last.bytes, last.weight) = (last.bytes + said.bytes, last.weight.max(said.weight));
                last.is_answer |= said.is_answer;
            }
            None => self.0.push(said),
        }
    }
}

/// The length of some texts, and the weight of their weightiest sentence.
fn measure<'t>(texts: impl Iterator<Item = Node<'t>>) -> (usize, u8) {
    let (mut bytes, mut weight) = (0, 0);
    for text in texts {
        let length = text.text_len();
        let ends = match length <= 2 * END_CHARS {
            true => text.text(),
            false => format!("{}\n{}", text.start(END_CHARS), text.end(END_CHARS)).into(),
        };
        bytes += length;
        weight = sentences(&ends).iter().map(|it| it.weight).fold(weight, u8::max);
    }
    (bytes, weight)
}
