//! What a caller's summariser is given, and which messages its text then stands for.

use std::ops::Range;

use crate::Request;
use crate::compact::checkpoint::{Fingerprint, Notes};
use bdts_json::Span;

/// The messages that a summariser is to write about.
#[derive(Clone, Debug)]
pub struct Omitted {
    json: String,
    messages: Vec<Span>,
    allowance: usize,
    history: Fingerprint,
    dropped: Vec<Range<usize>>,
}

impl Omitted {
    pub(super) fn new<'m>(
        request: &Request<'_>,
        messages: impl Iterator<Item = &'m str>,
        dropped: &[Range<usize>],
        allowance: usize,
    ) -> Self {
        let (mut json, mut spans) = (String::from("["), Vec::new());
        for message in messages {
            json.push_str(if spans.is_empty() { "" } else { "," });
            spans.push(json.len()..json.len() + message.len());
            json.push_str(message);
        }
        json.push(']');
        Self {
            json,
            messages: spans,
            allowance,
            history: Fingerprint::of(request),
            dropped: dropped.into(),
        }
    }

    /// The JSON of each message, oldest first. An earlier summary is among them, in place of those
    /// that it stands for.
    pub fn messages(&self) -> impl ExactSizeIterator<Item = &str> + DoubleEndedIterator {
        self.messages.iter().map(|span| &self.json[span.clone()])
    }

    /// The messages as one JSON list.
    pub fn json(&self) -> &str {
        &self.json
    }

    /// The tokens that the summary may take. A longer one is cut in the middle.
    pub fn allowance(&self) -> usize {
        self.allowance
    }

    pub(crate) fn is_of(&self, request: &Request<'_>) -> bool {
        self.history.starts(request)
    }

    /// `text` is `None` if the summariser failed.
    pub(in crate::compact) fn into_notes(
        self,
        earlier: Option<Notes>,
        text: Option<String>,
    ) -> Notes {
        let earlier = earlier.unwrap_or_default();
        let (asked, allowance) = (union(&earlier.asked, &self.dropped), self.allowance);
        match text {
            Some(text) => {
                Notes { text, covers: union(&earlier.covers, &self.dropped), asked, allowance }
            }
            None => Notes { asked, ..earlier },
        }
    }
}

fn union(some: &[Range<usize>], others: &[Range<usize>]) -> Vec<Range<usize>> {
    let mut runs = [some, others].concat();
    runs.sort_by_key(|run| run.start);
    runs.dedup_by(|next, run| {
        let touches = next.start <= run.end;
        run.end = if touches { run.end.max(next.end) } else { run.end };
        touches
    });
    runs
}

/// The parts of `runs` that `others` don't cover. Both are in order.
pub(super) fn difference(runs: &[Range<usize>], others: &[Range<usize>]) -> Vec<Range<usize>> {
    let mut left = Vec::new();
    for run in runs {
        let mut start = run.start;
        for other in others.iter().filter(|it| it.start < run.end && !it.is_empty()) {
            left.extend((start < other.start).then_some(start..other.start));
            start = start.max(other.end);
        }
        left.extend((start < run.end).then_some(start..run.end));
    }
    left
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runs_behave_as_sets() {
        assert_eq!(union(&[2..4, 9..12], &[3..6, 6..7, 10..11]), [2..7, 9..12]);
        assert_eq!(difference(&[2..7, 9..12], &[0..3, 4..5, 6..10]), [3..4, 5..6, 10..12]);
    }
}
