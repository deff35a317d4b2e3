//! The result of a compaction, spliced together from the input's own bytes.

use serde::Deserialize;

use super::outline::Outline;
use super::select::Selection;
use crate::account::Meter;
use crate::format::user_message;
use crate::json::{Edit, Span, splice};
use crate::{Error, Precision, Warning};

/// What became of a message of the input.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Fate {
    /// It is in the view, byte for byte.
    Kept,
    /// It is in the view, with text cut or thinking taken out.
    Shortened,
    /// The summary stands for it.
    Dropped,
}

/// A request that fits its budget, in the shape of the input.
#[derive(Clone, Debug)]
pub struct View {
    json: String,
    list: Span,
    tokens: usize,
    precision: Precision,
    fates: Vec<Fate>,
    summary: Option<String>,
    warnings: Vec<Warning>,
}

impl View {
    pub(super) fn unchanged(meter: &Meter<'_>, tokens: usize) -> Self {
        let layout = &meter.request.layout;
        Self {
            json: meter.request.text.to_string(),
            list: layout.list.clone(),
            tokens,
            precision: meter.precision(0..layout.parts.len()),
            fates: vec![Fate::Kept; layout.messages.len()],
            summary: None,
            warnings: layout.warnings.clone(),
        }
    }

    pub(super) fn new(meter: &Meter<'_>, outline: &Outline, selection: Selection) -> Self {
        let Selection { groups, mut edits, summary, tokens } = selection;
        let (request, layout) = (meter.request, &meter.request.layout);
        let (text, messages) = (&*request.text, &layout.messages);
        let kept = || groups.iter().flat_map(|&group| request.groups[group].clone());
        if !meter.keeps_thinking {
            edits.extend(kept().flat_map(|at| messages[at].without_thinking.iter().cloned()));
        }
        edits.sort_by_key(|edit| edit.span.start);

        let separator = match &messages[..] {
            [first, second, ..] => &text[first.span.end..second.span.start],
            _ => ",",
        };
        let start = messages.first().map_or(0, |first| first.span.start);
        let end = messages.last().map_or(0, |last| last.span.end);
        let after_summary = request.groups.get(outline.body.start).map_or(0, |group| group.start);
        let mut pending = summary.as_ref().map(|summary| user_message(&summary.text));
        let (mut json, mut fates) = (text[..start].to_owned(), vec![Fate::Dropped; messages.len()]);
        let mut rest: &[Edit] = &edits;
        for (written, at) in kept().enumerate() {
            json.push_str(if written > 0 { separator } else { "" });
            if let Some(summary) = pending.take_if(|_| at >= after_summary) {
                json.extend([&summary, separator]);
            }
            let span = messages[at].span.clone();
            let own;
            (own, rest) = rest.split_at(rest.partition_point(|edit| edit.span.start < span.end));
            fates[at] = if own.is_empty() { Fate::Kept } else { Fate::Shortened };
            splice(&mut json, text, span, own);
        }
        let list = layout.list.start..json.len() + (layout.list.end - end);
        json.push_str(&text[end..]);

        let parts = layout.head.clone().chain(kept().flat_map(|at| messages[at].parts.clone()));
        let (summary, warning) = summary.map_or((None, None), |it| (Some(it.text), it.warning));
        let warnings = layout.warnings.iter().cloned().chain(warning).collect();
        Self { json, list, tokens, precision: meter.precision(parts), fates, summary, warnings }
    }

    /// The JSON to send. If the input fit, this is the input, byte for byte.
    pub fn json(&self) -> &str {
        &self.json
    }

    /// As [`json`](Self::json), without a copy.
    pub fn into_json(self) -> String {
        self.json
    }

    /// Just the messages, as any type that they deserialise to, such as `Vec<serde_json::Value>`.
    pub fn messages<'v, T: Deserialize<'v>>(&'v self) -> Result<T, Error> {
        serde_json::from_str(&self.json[self.list.clone()]).map_err(Error::Json)
    }

    /// What it costs. Never more than the budget.
    pub fn tokens(&self) -> usize {
        self.tokens
    }

    /// How far [`tokens`](Self::tokens) can be trusted.
    pub fn precision(&self) -> Precision {
        self.precision
    }

    /// What became of each message of the input.
    pub fn fates(&self) -> &[Fate] {
        &self.fates
    }

    /// The text of the summary that this compaction wrote, if it wrote one.
    pub fn summary(&self) -> Option<&str> {
        self.summary.as_deref()
    }

    /// The faults of the input, and of the summariser.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }
}
