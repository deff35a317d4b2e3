//! Shortens what a person wrote: pasted bulk goes first, and sentences that set rules or state facts last.

use std::cmp::Reverse;

use bdts_budget::Truncation;

use crate::understand::Wrappers;
use crate::understand::sentences::{WEIGHTY, weighed};

/// People say what they want in their first lines, or in their last after something pasted.
const START_CHARS: usize = 320;
const END_BYTES: usize = 160;
/// About what those two take.
pub(super) const ABRIDGED_BYTES: usize = START_CHARS + END_BYTES;
/// No more of a text is searched for sentences.
const SEARCHED_BYTES: usize = 256 << 10;

/// The start and the end of `text`, and about `bytes` more: first its weightiest sentences, and then what
/// follows its start.
pub(super) fn abridge(text: &str, bytes: usize, truncation: &Truncation) -> String {
    let searched = &text[..text.floor_char_boundary(SEARCHED_BYTES)];
    let mut weighty: Vec<_> = weighed(searched).filter(|(_, weight)| *weight >= WEIGHTY).collect();
    weighty.sort_by_key(|(_, weight)| Reverse(*weight));
    let (mut kept, mut room) = (Vec::new(), bytes);
    for (span, _) in weighty {
        let Some(left) = room.checked_sub(span.len()) else { break };
        room = left;
        kept.push(span);
    }
    let start = text.char_indices().nth(START_CHARS).map_or(text.len(), |(at, _)| at);
    let end = word_end(text, text.len().saturating_sub(END_BYTES));
    kept.extend([0..word_end(text, start + room), end..text.len()]);
    truncation.keep_only(text, Wrappers::of(text).with_edges(kept))
}

/// The end of the word at `at`, if that is near.
fn word_end(text: &str, at: usize) -> usize {
    let at = text.ceil_char_boundary(at);
    at + text[at..].bytes().take(24).position(|it| it.is_ascii_whitespace()).unwrap_or(0)
}
