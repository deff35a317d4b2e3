//! The places at which a prompt can be cut without changing its tokens.
//!
//! A Hugging Face tokenizer first finds its *added tokens*, such as `<|im_start|>`, in the raw text.
//! It then normalizes and tokenizes each stretch between them on its own. So a cut just before an
//! added token changes nothing, provided that the token is found there whatever comes before it.
//! The token stays at the start of its segment, so the text after it is never taken for the start
//! of the prompt.

use std::collections::BTreeSet;
use std::ops::Bound::{Included, Unbounded};

use aho_corasick::{AhoCorasick, MatchKind};

/// A token that the tokenizer looks for in the text as it was given, leftmost and longest first.
pub(crate) struct AddedToken {
    pub(crate) text: String,
    /// Whether it takes in the whitespace before it.
    pub(crate) strips_left: bool,
    /// Whether it is found only where no letter or digit touches it.
    pub(crate) is_whole_word: bool,
    /// Whether it is looked for in a second pass, in what the other tokens have left.
    pub(crate) is_found_later: bool,
}

pub(crate) struct Boundaries {
    tokens: AhoCorasick,
    any_strips_left: bool,
}

impl Boundaries {
    /// Gives `None` if no token is safe to cut at.
    pub(crate) fn new(added: &[AddedToken]) -> Option<Self> {
        // A token that starts earlier reaches over a cut if one of its tails can start there.
        let tails: BTreeSet<&str> = (added.iter())
            .flat_map(|token| token.text.char_indices().skip(1).map(|(at, _)| &token.text[at..]))
            .filter(|tail| starts_with_punctuation(tail))
            .collect();
        let whole_words: Vec<_> = added.iter().filter(|token| token.is_whole_word).collect();
        let found_first: BTreeSet<&str> =
            added.iter().filter(|it| !it.is_found_later).map(|it| it.text.as_str()).collect();
        let can_be_broken_up = |text: &str| {
            text.contains(char::is_whitespace)
                || text.char_indices().any(|(at, _)| can_coincide(&text[at..], &found_first))
        };
        let is_safe = |token: &&AddedToken| {
            let may_be_missed = can_coincide(&token.text, &tails)
                || whole_words.iter().any(|word| word.text.starts_with(&token.text))
                || (token.is_found_later && can_be_broken_up(&token.text));
            starts_with_punctuation(&token.text) && !may_be_missed
        };
        let safe: Vec<_> = added.iter().filter(is_safe).map(|token| &token.text).collect();
        if safe.is_empty() {
            return None;
        }
        let tokens =
            AhoCorasick::builder().match_kind(MatchKind::LeftmostLongest).build(safe).ok()?;
        Some(Self { tokens, any_strips_left: added.iter().any(|token| token.strips_left) })
    }

    /// The segments of `prompt`, in order. Their counts add up to the count of the whole.
    pub(crate) fn segments<'t>(&self, prompt: &'t str) -> impl Iterator<Item = &'t str> {
        let starts = self.tokens.find_iter(prompt).map(|found| found.start());
        let cuts = starts
            .filter(|&at| !(self.any_strips_left && prompt[..at].ends_with(char::is_whitespace)));
        let mut start = 0;
        cuts.chain([prompt.len()])
            .map(move |end| &prompt[std::mem::replace(&mut start, end)..end])
            .filter(|segment| !segment.is_empty())
    }
}

/// Such a token looks like the end of the text to the one before it, whether that one strips the
/// whitespace after it or must be a whole word.
fn starts_with_punctuation(text: &str) -> bool {
    text.starts_with(|first: char| first.is_ascii_punctuation() && first != '_')
}

/// Whether `text` and one of `others` can start at the same place, so that one begins with the other.
fn can_coincide(text: &str, others: &BTreeSet<&str>) -> bool {
    let mut from_text = others.range::<str, _>((Included(text), Unbounded));
    from_text.next().is_some_and(|other| other.starts_with(text))
        || text.char_indices().any(|(at, _)| others.contains(&text[..at]))
}
