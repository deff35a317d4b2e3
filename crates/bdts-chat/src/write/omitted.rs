//! What a caller's summariser is given, and which messages its text then stands for.

use std::ops::Range;

use bdts_json::{Span, splice};

use super::assemble::edits;
use crate::checkpoint::{Fingerprint, Notes};
use crate::choose::{Kept, Unsummarized};
use crate::ranges::union;
use crate::read::Unread;
use crate::understand::page::defuse;
use crate::{Format, Request};

/// The messages that a summariser is to write about.
#[derive(Clone, Debug)]
pub struct Omitted {
    json: String,
    messages: Vec<Span>,
    /// Which of `messages` each piece has. None has the summariser's earlier text.
    pieces: Vec<Range<usize>>,
    format: Format,
    allowance: usize,
    history: Fingerprint,
    /// The messages of the history that the summariser's text will stand for.
    covered: Vec<Range<usize>>,
}

impl Omitted {
    pub(crate) fn new(
        request: &Request<'_>,
        wanted: Unsummarized,
        pieces: Vec<Vec<Kept>>,
    ) -> Result<Self, Unread> {
        let Unsummarized { earlier_text, covered, allowance, .. } = wanted;
        let (format, history) = (request.format(), request.fingerprint()?);
        let empty = Self {
            json: String::new(),
            messages: Vec::new(),
            pieces: Vec::new(),
            format,
            allowance,
            history,
            covered,
        };
        let mut this = empty.starting_with(earlier_text.as_deref());
        for piece in pieces {
            let first = this.messages.len();
            for mut kept in piece {
                kept.treated.sort_by_key(|(part, _)| *part);
                for message in request.messages_in(kept.group)? {
                    let [start, end] = [message.parts.start, message.parts.end]
                        .map(|end| kept.treated.partition_point(|it| it.0 < end));
                    let edits = edits(request, message, &kept.treated[start..end], true);
                    this.push(|json| splice(json, &request.text, message.span.clone(), &edits));
                }
            }
            this.pieces.push(first..this.messages.len());
        }
        Ok(this)
    }

    /// One with the same allowance, and no message but the summariser's `earlier` text.
    fn starting_with(&self, earlier: Option<&str>) -> Self {
        let (history, covered) = (self.history.clone(), self.covered.clone());
        let mut this = Self {
            json: "[]".into(),
            messages: Vec::new(),
            pieces: Vec::new(),
            history,
            covered,
            ..*self
        };
        if let Some(text) = earlier {
            let text = format!("<history-summary>\n{}\n</history-summary>", defuse(text.trim()));
            this.push(|json| json.push_str(&self.format.user_message(&text)));
        }
        this
    }

    /// Adds the message that `write` appends.
    fn push(&mut self, write: impl FnOnce(&mut String)) {
        self.json.pop();
        self.json.push_str(if self.messages.is_empty() { "" } else { "," });
        let start = self.json.len();
        write(&mut self.json);
        self.messages.push(start..self.json.len());
        self.json.push(']');
    }

    /// One piece of these messages, no larger than [`summary_piece`](crate::Compactor::summary_piece),
    /// or `None` after the last. Summarise each in turn, and pass your text for one as `so_far` for
    /// the next, which then starts with it. The last text stands for them all.
    ///
    /// A [`summarizer`](crate::Compactor::summarizer) is called in this way, so only the callers of
    /// [`plan`](crate::Compactor::plan) need this.
    ///
    /// ```
    /// # async fn ask_model(_: &str, _: usize) -> std::io::Result<String> { Ok(String::new()) }
    /// async fn summarize(omitted: &bdts_chat::Omitted) -> std::io::Result<String> {
    ///     let (mut index, mut text) = (0, String::new());
    ///     while let Some(piece) = omitted.piece(index, &text) {
    ///         (index, text) = (index + 1, ask_model(piece.json(), piece.allowance()).await?);
    ///     }
    ///     Ok(text)
    /// }
    /// ```
    pub fn piece(&self, index: usize, so_far: &str) -> Option<Self> {
        let own = self.pieces.get(index)?;
        let mut piece = self.starting_with((index > 0).then_some(so_far));
        for span in &self.messages[if index == 0 { 0 } else { own.start }..own.end] {
            piece.push(|json| json.push_str(&self.json[span.clone()]));
        }
        piece.pieces.push(piece.messages.len() - own.len()..piece.messages.len());
        Some(piece)
    }

    /// Has `summarize` write about each piece in turn. It stops at a failure, or at an empty text.
    pub(crate) fn summarize_with<E>(
        &self,
        summarize: impl Fn(&Self) -> Result<String, E>,
    ) -> Result<String, E> {
        let (mut index, mut text) = (0, String::new());
        while let Some(piece) =
            self.piece(index, &text).filter(|_| index == 0 || !text.trim().is_empty())
        {
            (index, text) = (index + 1, summarize(&piece)?);
        }
        Ok(text)
    }

    /// The JSON of each message, oldest first. The summariser's earlier text comes first, in place of
    /// the messages that it stands for.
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
        let (asked, allowance) = (union(&earlier.asked, &self.covered), self.allowance);
        match text {
            Some(text) => {
                Notes { text, covers: union(&earlier.covers, &self.covered), asked, allowance }
            }
            None => Notes { asked, ..earlier },
        }
    }
}
