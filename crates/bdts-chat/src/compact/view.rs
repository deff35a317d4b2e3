//! The result of a compaction, spliced together from the input's own bytes.

use std::fmt;

use serde::Deserialize;

use super::checkpoint::Checkpoint;
use super::essentials::{Essentials, Selection};
use super::shorten::total;
use super::standing::Standing;
use crate::price::Meter;
use crate::{Error, Precision, Request, Warning};
use bdts_json::{Edit, Span, splice};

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

impl fmt::Display for Fate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Kept => "kept",
            Self::Shortened => "shortened",
            Self::Dropped => "dropped",
        })
    }
}

/// A request that fits its budget, in the shape of the input.
#[derive(Clone, Debug)]
pub struct View {
    json: String,
    list: Span,
    tokens: usize,
    precision: Precision,
    fates: Vec<Fate>,
    rewritten: Vec<Rewritten>,
    /// With its position among the view's messages.
    summary: Option<(usize, String)>,
    warnings: Vec<Warning>,
    checkpoint: Checkpoint,
}

/// A message's position in the view, and where its JSON lies.
type Rewritten = (usize, Span);

impl View {
    pub(super) fn unchanged(meter: &Meter<'_>, standing: &Standing, counted: usize) -> Self {
        let (request, layout) = (meter.request, &meter.request.layout);
        let (checkpoint, tokens) = standing.after(meter, None, layout.messages.len(), counted);
        let json = request.json_with(None);
        Self {
            list: layout.envelope.list_in(&json),
            json,
            tokens,
            precision: meter.precision(0..layout.parts.len()),
            fates: vec![Fate::Kept; layout.messages.len()],
            rewritten: Vec::new(),
            summary: None,
            warnings: warnings(request, standing),
            checkpoint,
        }
    }

    pub(super) fn new(base: &Essentials<'_>, standing: &Standing, selection: Selection) -> Self {
        let Selection { kept, summary, summary_place, cut } = selection;
        let (meter, request, layout) = (base.meter, base.meter.request, &base.meter.request.layout);
        let counted = base.fixed + total(&kept) + summary.as_ref().map_or(0, |it| it.tokens);
        let groups = base.outline.lead.clone().chain(kept.iter().map(|kept| kept.group));
        let messages: Vec<_> = groups.flat_map(|group| request.groups[group].clone()).collect();
        let mut edits: Vec<_> = kept.into_iter().flat_map(|kept| kept.edits).collect();
        if !meter.keeps_thinking {
            edits.extend(
                messages
                    .iter()
                    .flat_map(|&at| layout.messages[at].without_thinking.iter().cloned()),
            );
        }
        edits.sort_by_key(|edit| edit.span().start);

        let place = request.groups.get(summary_place).map_or(0, |group| group.start);
        let summary = summary.map(|it| (messages.partition_point(|&at| at < place), it.text));
        let (json, fates, rewritten) = assemble(request, &messages, &edits, summary.as_ref());
        let length = messages.len() + usize::from(summary.is_some());
        let (checkpoint, tokens) = standing.after(meter, Some(cut), length, counted);
        let parts = messages.iter().flat_map(|&at| layout.messages[at].parts.clone());
        Self {
            list: layout.envelope.list_in(&json),
            json,
            tokens,
            precision: meter.precision(layout.head.clone().chain(parts)),
            fates,
            rewritten,
            summary,
            warnings: warnings(request, standing),
            checkpoint,
        }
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

    /// What it costs, as corrected by any usage that was reported. Never more than the budget.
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

    /// For each message of the view, its index in the input. The summary has none.
    pub fn origins(&self) -> Vec<Option<usize>> {
        let kept = self.fates.iter().enumerate().filter(|(_, fate)| **fate != Fate::Dropped);
        let mut origins: Vec<_> = kept.map(|(at, _)| Some(at)).collect();
        self.summary.iter().for_each(|(position, _)| origins.insert(*position, None));
        origins
    }

    /// The position and JSON of each message that isn't in the input as it is: the shortened ones, and
    /// the summary. With [`origins`](Self::origins), this lets you keep your own objects for the rest.
    pub fn rewritten(&self) -> impl ExactSizeIterator<Item = (usize, &str)> {
        self.rewritten.iter().map(|(position, span)| (*position, &self.json[span.clone()]))
    }

    /// What to hand to the next call, if you have a summariser or the provider's usage.
    pub fn checkpoint(&self) -> &Checkpoint {
        &self.checkpoint
    }

    /// The text of the summary that this compaction wrote, if it wrote one.
    pub fn summary(&self) -> Option<&str> {
        self.summary.as_ref().map(|(_, text)| &**text)
    }

    /// The faults of the input, the summariser and the checkpoint.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }
}

fn warnings(request: &Request<'_>, standing: &Standing) -> Vec<Warning> {
    let mut warnings = standing.warnings.clone();
    warnings.append(&mut request.warnings());
    warnings
}

/// The JSON of `messages` with `edits` made, and the fate of every message of the input.
fn assemble(
    request: &Request<'_>,
    messages: &[usize],
    mut edits: &[Edit<'_>],
    summary: Option<&(usize, String)>,
) -> (String, Vec<Fate>, Vec<Rewritten>) {
    let (text, all, envelope) =
        (&*request.text, &request.layout.messages, &request.layout.envelope);
    let summary = summary.map(|(position, text)| (*position, request.format().user_message(text)));
    let whole: usize =
        messages.iter().map(|&at| all[at].span.len() + envelope.separator.len()).sum();
    let (removed, added) =
        edits.iter().fold((0, 0), |sum, it| (sum.0 + it.span().len(), sum.1 + it.text().len()));
    let around =
        envelope.before.len() + envelope.after.len() + summary.as_ref().map_or(0, |it| it.1.len());
    let (mut json, mut fates) =
        (String::with_capacity(whole + around + added - removed), vec![Fate::Dropped; all.len()]);

    let (mut rewritten, mut inserted) = (Vec::new(), 0);
    json.push_str(&text[envelope.before.clone()]);
    for (position, &at) in messages.iter().enumerate() {
        json.push_str(if position > 0 { &envelope.separator } else { "" });
        if let Some((_, summary)) = summary.as_ref().filter(|summary| summary.0 == position) {
            rewritten.push((position, json.len()..json.len() + summary.len()));
            json.extend([summary, &envelope.separator].map(String::as_str));
            inserted = 1;
        }
        let span = all[at].span.clone();
        let own;
        (own, edits) =
            edits.split_at(edits.iter().take_while(|edit| edit.span().start < span.end).count());
        fates[at] = if own.is_empty() { Fate::Kept } else { Fate::Shortened };
        let start = json.len();
        splice(&mut json, text, span, own);
        rewritten.extend((!own.is_empty()).then_some((position + inserted, start..json.len())));
    }
    json.push_str(&text[envelope.after.clone()]);
    (json, fates, rewritten)
}
