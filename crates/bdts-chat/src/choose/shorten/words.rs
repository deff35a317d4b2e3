//! Shortens what a person wrote: pasted bulk goes first, and sentences that set rules or state facts last.

use std::cmp::Reverse;

use bdts_budget::Truncation;

use super::Trim;
use crate::understand::sentences::{Sentence, WEIGHTY, sentences};

/// People say what they want in their first lines, or in their last after something pasted.
const START_CHARS: usize = 320;
const END_BYTES: usize = 160;
/// The most that a gist has of weighty sentences, and of a message that has none.
const GIST_BYTES: usize = 600;
const PLAIN_GIST_BYTES: usize = 120;
/// A longer message has most likely been pasted.
const LONGEST_TYPED: usize = 1500;
/// No more of a text is searched for sentences.
const SEARCHED_BYTES: usize = 256 << 10;

pub(super) fn abridge(text: &str, trim: Trim, truncation: &Truncation) -> String {
    let mut all = sentences(&text[..text.floor_char_boundary(SEARCHED_BYTES)]);
    all.sort_by_key(|sentence| Reverse(sentence.weight));
    let heaviest = all.first().map_or(0, |it| it.weight);
    // In pasted matter, a mere number or a "should" is no sign of a rule.
    let least_weight =
        if text.len() > LONGEST_TYPED { WEIGHTY } else { heaviest.clamp(2, WEIGHTY) };
    let (mut kept, mut room) = (Vec::new(), GIST_BYTES);
    if let Trim::Words(bytes) = trim {
        let start = text.char_indices().nth(START_CHARS).map_or(text.len(), |(at, _)| at);
        kept.extend([
            0..word_end(text, start),
            word_end(text, text.len().saturating_sub(END_BYTES))..text.len(),
        ]);
        room += bytes;
    } else if heaviest < least_weight {
        kept.push(0..word_end(text, PLAIN_GIST_BYTES));
    }
    for Sentence { span, .. } in all.into_iter().take_while(|it| it.weight >= least_weight) {
        let Some(left) = room.checked_sub(span.len()) else { break };
        room = left;
        kept.push(span);
    }
    if let Trim::Words(bytes) = trim {
        kept.push(0..word_end(text, room.min(bytes)));
    }
    truncation.keep_only(text, kept)
}

/// The end of the word at `at`, if that is near.
fn word_end(text: &str, at: usize) -> usize {
    let at = text.ceil_char_boundary(at);
    at + text[at..].bytes().take(24).position(|it| it.is_ascii_whitespace()).unwrap_or(0)
}
