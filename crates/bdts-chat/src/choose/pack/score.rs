//! How much a token of a candidate is worth.

use aho_corasick::AhoCorasick;

use super::Class;

/// A shorter word, such as "the", says little of what a query is about.
const SHORTEST_TERM: usize = 5;
const MOST_TERMS: usize = 64;

/// What is known of a candidate.
#[derive(Clone, Copy)]
pub(crate) struct Features<'t> {
    pub(crate) class: Class,
    /// A guess at its cost.
    pub(crate) tokens: usize,
    /// 1 for a plain statement, and more for each sign that it sets a rule, decides or explains.
    pub(crate) weight: u8,
    /// 0 for the newest, and 1 for what has lost half of its worth by age.
    pub(crate) age: f32,
    /// How lately its file was touched: from 1 for the last step, down to 0 for no file.
    pub(crate) heat: f32,
    /// What a query is matched against.
    pub(crate) text: &'t str,
}

impl Features<'_> {
    /// Those of a plain, new candidate.
    pub(crate) fn of(class: Class, tokens: usize) -> Self {
        Self { class, tokens, weight: 1, age: 0.0, heat: 0.0, text: "" }
    }
}

/// Some words that the chosen things should bear on.
pub(crate) struct Query(AhoCorasick);

impl Query {
    /// `None` if `text` has no telling words.
    pub(crate) fn new(text: &str) -> Option<Self> {
        let words = text.split(|it: char| !it.is_alphanumeric() && it != '_');
        let terms: Vec<_> = words.filter(|it| it.len() >= SHORTEST_TERM).take(MOST_TERMS).collect();
        let finder = AhoCorasick::builder().ascii_case_insensitive(true).build(&terms).ok();
        finder.filter(|_| !terms.is_empty()).map(Self)
    }

    /// From 0 for a text that has none of its words, towards 1 for one that has many.
    fn relevance(&self, text: &str) -> f32 {
        let found = self.0.find_iter(text).fold(0u64, |all, it| all | 1 << it.pattern().as_usize());
        found.count_ones() as f32 / (found.count_ones() + 1) as f32
    }
}

/// What the worth of the candidate's class is multiplied by.
pub(super) fn score(features: &Features<'_>, query: Option<&Query>) -> f32 {
    let Features { weight, age, heat, text, .. } = *features;
    let relevance = query.map_or(0.0, |it| it.relevance(text));
    (2.0 + f32::from(weight)) * (1.0 + 2.0 * heat) * (1.0 + relevance) / (1.0 + age)
}
