//! Finds *cues*: words, such as "never" or "because", which show that a sentence matters.

use std::ops::Range;

use aho_corasick::{AhoCorasick, MatchKind};

/// Some lists of cues. Each list has a weight, which counts once however many of its words are found.
pub(super) struct Cues {
    finder: Option<AhoCorasick>,
    /// For each word, the list that it is in.
    lists: Vec<usize>,
    weights: Vec<u8>,
}

impl Cues {
    pub(super) fn new(lists: &[(&[&str], u8)]) -> Self {
        let finder = AhoCorasick::builder()
            .ascii_case_insensitive(true)
            .match_kind(MatchKind::LeftmostLongest)
            .build(lists.iter().flat_map(|(words, _)| words.iter()));
        let numbered = lists.iter().enumerate();
        Self {
            finder: finder.ok(),
            lists: numbered.flat_map(|(at, (words, _))| words.iter().map(move |_| at)).collect(),
            weights: lists.iter().map(|(_, weight)| *weight).collect(),
        }
    }

    /// Each cue that stands in `text` as a whole word, with the number of its list.
    pub(super) fn found(&self, text: &str) -> impl Iterator<Item = (Range<usize>, usize)> {
        // Scripts without spaces have no word boundaries to look for.
        let is_joined = |inner: Option<char>, outer: Option<char>| {
            inner.is_some_and(|it| it < '\u{600}') && outer.is_some_and(char::is_alphabetic)
        };
        let all = self.finder.iter().flat_map(move |finder| finder.find_iter(text));
        all.filter(move |cue| {
            let word = &text[cue.range()];
            !is_joined(word.chars().next(), text[..cue.start()].chars().next_back())
                && !is_joined(word.chars().next_back(), text[cue.end()..].chars().next())
        })
        .map(|cue| (cue.range(), self.lists[cue.pattern().as_usize()]))
    }

    /// The sum of the weights of the lists that have a word in `text`.
    pub(super) fn weight(&self, text: &str) -> u8 {
        self.weight_of(self.found(text).map(|(_, list)| list))
    }

    /// The sum of the weights of these lists, each counted once.
    pub(super) fn weight_of(&self, lists: impl Iterator<Item = usize>) -> u8 {
        let found = lists.fold(0u32, |found, list| found | 1 << list);
        self.weights.iter().enumerate().filter(|(at, _)| found >> at & 1 == 1).map(|it| it.1).sum()
    }
}
