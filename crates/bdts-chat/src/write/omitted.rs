//! What a caller's summariser is given, and which messages its text then stands for.

use std::ops::Range;

use crate::Request;
use crate::checkpoint::{Fingerprint, Notes};
use crate::choose::Unsummarized;
use crate::ranges::union;
use crate::read::Unread;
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
    pub(crate) fn new(request: &Request<'_>, wanted: Unsummarized) -> Result<Self, Unread> {
        let Unsummarized { earlier_summary, fresh, dropped, allowance } = wanted;
        let earlier = earlier_summary.map(|text| request.format().user_message(&text));
        let mut messages: Vec<&str> = earlier.as_deref().into_iter().collect();
        for run in fresh {
            let run = request.layout.messages.run(run)?;
            messages.extend(run.iter().map(|message| &request.text[message.span.clone()]));
        }
        let (mut json, mut spans) = (String::from("["), Vec::new());
        for message in messages {
            json.push_str(if spans.is_empty() { "" } else { "," });
            spans.push(json.len()..json.len() + message.len());
            json.push_str(message);
        }
        json.push(']');
        Ok(Self { json, messages: spans, allowance, history: request.fingerprint()?, dropped })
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

    pub(crate) fn is_of(&self, request: &Request<'_>) -> Result<bool, Unread> {
        request.continues(&self.history)
    }

    /// `text` is `None` if the summariser failed.
    pub(crate) fn into_notes(self, earlier: Option<Notes>, text: Option<String>) -> Notes {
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
