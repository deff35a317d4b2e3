//! The paper's items as JSON. A summary is `{"kind": "summary", "id": null, "payload": ...}`.

use std::borrow::Cow;
use std::ops::Range;

use bdts_budget::{CostError, CostFn};
use bdts_chat::internal::diagnose;
use bdts_history::{BudgetedHistory, Replacement};
use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::value::RawValue;
use serde_json::{Deserializer, Value};

use super::{DocumentError, MOST_ENTRIES, Shape};

#[derive(Debug)]
pub(super) struct Items<'t> {
    json: &'t str,
    summary: Option<Entry<'t>>,
    entries: Vec<Entry<'t>>,
    /// From the start of the first entry to the end of the last.
    body: Range<usize>,
    separator: &'t str,
}

#[derive(Debug)]
struct Entry<'t> {
    /// `None` for a summary.
    id: Option<u64>,
    payload: Cow<'t, str>,
    span: Range<usize>,
    payload_span: Range<usize>,
}

#[derive(Deserialize)]
struct Fields<'t> {
    id: Option<u64>,
    kind: Option<Value>,
    #[serde(borrow)]
    payload: &'t RawValue,
}

impl<'t> Items<'t> {
    pub(super) fn parse(json: &'t str) -> Result<Self, DocumentError> {
        let is_list = json.trim_start().starts_with('[');
        let broken = |error| DocumentError::Json(diagnose(json, &error));
        // These take no memory, so that the limit is checked before any is spent.
        let count = if is_list {
            serde_json::from_str::<Vec<IgnoredAny>>(json).map_err(broken)?.len()
        } else {
            0
        };
        let values: Result<Vec<&RawValue>, _> = match is_list {
            true if count > MOST_ENTRIES => return Err(DocumentError::TooManyEntries),
            true => serde_json::from_str(json),
            false => Deserializer::from_str(json).into_iter().take(MOST_ENTRIES + 1).collect(),
        };
        let (values, mut entries) = (values.map_err(broken)?, Vec::new());
        if values.len() > MOST_ENTRIES {
            return Err(DocumentError::TooManyEntries);
        }
        for (index, value) in values.into_iter().enumerate() {
            let fault = || DocumentError::Item {
                index,
                line: 1 + json[..span(json, value).start].matches('\n').count(),
            };
            entries.push(
                entry(json, value).filter(|it| it.id.is_some() || index == 0).ok_or_else(fault)?,
            );
        }
        let body = entries
            .first()
            .zip(entries.last())
            .map_or(0..0, |(first, last)| first.span.start..last.span.end);
        let separator = match &entries[..] {
            [first, second, ..] => &json[first.span.end..second.span.start],
            _ if is_list => ",",
            _ => "\n",
        };
        let summary =
            entries.first().is_some_and(|first| first.id.is_none()).then(|| entries.remove(0));
        Ok(Self { json, summary, entries, body, separator })
    }
}

fn span(json: &str, value: &RawValue) -> Range<usize> {
    let start = value.get().as_ptr().addr() - json.as_ptr().addr();
    start..start + value.get().len()
}

fn entry<'t>(json: &'t str, value: &'t RawValue) -> Option<Entry<'t>> {
    let Fields { id, kind, payload } = serde_json::from_str(value.get()).ok()?;
    let is_known = value.get().starts_with('{')
        && (id.is_some() || kind.is_some_and(|kind| kind == "summary"));
    let text = serde_json::from_str(payload.get())
        .map(Cow::Borrowed)
        .or_else(|_| serde_json::from_str(payload.get()).map(Cow::Owned));
    is_known.then_some(Entry {
        id,
        payload: text.ok()?,
        span: span(json, value),
        payload_span: span(json, payload),
    })
}

impl Shape for Items<'_> {
    fn noun(&self) -> &'static str {
        "item"
    }

    fn terminator(&self) -> &'static str {
        ""
    }

    fn cost_within(&self, cost: &dyn CostFn, limit: usize) -> Result<Option<usize>, CostError> {
        let mut sum = 0;
        for entry in self.entries.iter().rev().chain(&self.summary) {
            let Some(tokens) = cost.cost_within(&entry.payload, limit - sum)? else {
                return Ok(None);
            };
            sum += tokens;
        }
        Ok(Some(sum))
    }

    fn read(&self) -> Result<(Option<&str>, BudgetedHistory), DocumentError> {
        let history = self
            .entries
            .iter()
            .map(|entry| (entry.id.unwrap_or_default(), &*entry.payload))
            .collect();
        Ok((self.summary.as_ref().map(|summary| &*summary.payload), history))
    }

    fn write(&self, view: &Replacement) -> String {
        let (json, summary) =
            (self.json, Some(view.summary()).filter(|summary| !summary.is_empty()));
        let summary = summary.map(|text| {
            format!(r#"{{"kind":"summary","id":null,"payload":{}}}"#, Value::from(text))
        });
        let items = view.items().iter().map(|item| {
            let Entry { span, payload_span: old, .. } = &self.entries[item.position() as usize];
            match item.is_truncated() {
                true => format!(
                    "{}{}{}",
                    &json[span.start..old.start],
                    Value::from(item.payload()),
                    &json[old.end..span.end]
                ),
                false => json[span.clone()].to_owned(),
            }
        });
        let body = summary.into_iter().chain(items).collect::<Vec<_>>().join(self.separator);
        [&json[..self.body.start], &body, &json[self.body.end..]].concat()
    }
}
