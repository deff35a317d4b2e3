//! Tells the agent's decisions and findings from its narration.
//!
//! The cues are English, with a few from other languages. Without any, a sentence still counts as a plain
//! statement, and gains by the names and numbers in it.

use std::sync::LazyLock;

use super::cues::Cues;
use super::sentences::literal_weight;

/// Words that give a cause or a reason.
#[rustfmt::skip]
const CAUSES: &[&str] = &[
    "because", "cause", "caused", "causes", "due to", "since", "so that", "which means", "that means", "this means",
    "why", "reason", "otherwise", "the issue", "the problem", "the bug", "weil", "ursache", "parce que", "porque",
    "потому", "причина", "因为", "原因", "때문",
];
/// Words that choose one way over another.
#[rustfmt::skip]
const CHOICES: &[&str] = &[
    "decided", "decision", "chose", "instead", "rather than", "recommend", "going with", "agreed", "deliberately",
    "intentionally", "on purpose", "trade-off", "tradeoff", "skip", "skipped", "skipping", "won't", "must", "never",
    "statt", "plutôt", "en lugar de", "вместо", "决定", "決定", "결정",
];
/// Words that correct what was believed, or report what was found.
#[rustfmt::skip]
const FINDINGS: &[&str] = &[
    "actually", "turns out", "turned out", "wrong", "mistake", "you're right", "however", "but", "found", "confirmed",
    "confirms", "already", "doesn't", "does not", "isn't", "can't", "cannot", "missing", "fails", "failed",
    "pre-existing", "tatsächlich", "en fait", "оказалось", "发现", "其实", "実は",
];
/// Words that say what is left to do.
const OPEN_ENDS: &[&str] =
    &["still", "remaining", "remains", "not yet", "pending", "follow-up", "deferred", "blocked"];
/// A sentence that opens with one of these, after a word such as "now", only announces the next step.
#[rustfmt::skip]
const ANNOUNCEMENTS: &[&str] = &[
    "let me", "let's", "i'll", "i’ll", "i will", "i need to", "i'm going to", "i’m going to", "i also need to",
    "now", "next", "good", "great", "perfect", "excellent", "okay", "ok",
];
/// An opening such as "Now" or "Good" announces nothing if a longer sentence follows it.
const LONGEST_ANNOUNCEMENT: usize = 140;

static CUES: LazyLock<Cues> =
    LazyLock::new(|| Cues::new(&[(CAUSES, 3), (CHOICES, 3), (FINDINGS, 1), (OPEN_ENDS, 1)]));

/// 0 for narration, 1 for a plain statement, and more for each kind of sign that it decides or explains.
/// A cause or a choice makes it [`WEIGHTY`](super::sentences::WEIGHTY).
pub(super) fn weight(sentence: &str) -> u8 {
    match CUES.weight(sentence) {
        0..=2 if is_narration(sentence) => 0,
        cues => 1 + cues + literal_weight(sentence).min(1),
    }
}

/// Whether any sentence of `text` has a sign of a decision or a finding.
pub(super) fn has_any(text: &str) -> bool {
    CUES.found(text).next().is_some()
}

fn is_narration(sentence: &str) -> bool {
    let opens_with = |words: &&str| {
        sentence.split_at_checked(words.len()).is_some_and(|(start, rest)| {
            start.eq_ignore_ascii_case(words) && !rest.starts_with(char::is_alphabetic)
        })
    };
    sentence.len() <= LONGEST_ANNOUNCEMENT && ANNOUNCEMENTS.iter().any(opens_with)
        || sentence.len() <= LONGEST_ANNOUNCEMENT / 2 && sentence.ends_with([':', '：'])
}

#[cfg(test)]
mod tests {
    use super::weight;

    #[test]
    fn a_reason_outweighs_a_statement_and_that_outweighs_narration() {
        let sentences = [
            "Now let me read the file:",
            "Tiedosto on nyt valmis.",
            "Tiedosto `kello.py` on valmis.",
            "I'll keep the old relay, because the new one hums.",
        ];
        assert_eq!(sentences.map(weight), [0, 1, 2, 4]);
    }
}
