//! The calls that keep no state. `options` is always the JSON of [`bdts::Options`].

use std::mem;

use bdts::binding::{self, Fault};
use bdts::chat::{self, Format};
use bdts::report::first_warnings;
use bdts::{CostFn, Engine};
use napi_derive::napi;
use serde_json::json;

use crate::batch::Batch;
use crate::job::{Answer, answer, json, now};

/// The tokens of a request, and its faults. It empties `batch`.
#[napi]
pub fn count(
    options: String,
    before: String,
    batch: &mut Batch,
    after: String,
    in_background: bool,
) -> napi::Result<Answer> {
    let batch = mem::take(batch);
    answer(in_background, move || {
        let engine = engine(&options)?;
        let request = engine.read(batch.between(&before, &after))?;
        let warnings = first_warnings(&request.warnings());
        json(&json!({"tokens": engine.count(&request)?.tokens(), "warnings": warnings}))
    })
}

/// The tokens of a text.
#[napi]
pub fn count_text(options: String, text: String, in_background: bool) -> napi::Result<Answer> {
    answer(in_background, move || {
        json(&engine(&options)?.text_tokenizer()?.cost(&text).map_err(chat::Error::from)?)
    })
}

/// A text within the budget.
#[napi]
pub fn truncate(options: String, text: String, in_background: bool) -> napi::Result<Answer> {
    answer(in_background, move || json(&engine(&options)?.truncate(&text)?.into_text()))
}

/// Fails if the engine would refuse `options`. It loads nothing.
#[napi]
pub fn check_options(options: String) -> napi::Result<()> {
    now(|| binding::options(&options).map(drop))
}

/// As [`chat::with_cache_marks`].
#[napi]
pub fn with_cache_marks(request: String) -> napi::Result<String> {
    now(|| Ok(chat::with_cache_marks(&request)?.into_owned()))
}

/// As [`chat::reported_usage`].
#[napi]
pub fn reported_usage(reply: String) -> napi::Result<Option<f64>> {
    now(|| Ok(chat::reported_usage(&reply).map(|tokens| tokens as f64)))
}

/// As [`chat::recall::tool_definitions`].
#[napi]
pub fn tool_definitions(format: String) -> napi::Result<String> {
    now(|| json(&chat::recall::tool_definitions(format.parse()?)))
}

/// As [`chat::recall::stub_for`].
#[napi]
pub fn stub_for(name: String) -> Option<&'static str> {
    chat::recall::stub_for(&name)
}

/// What the package has to know of each format, the plainest first, so that it spells none itself.
#[napi]
pub fn formats() -> napi::Result<String> {
    let describe = |format: Format| {
        let blank_message = format.takes_bare_text().then(|| format.user_message(""));
        json!({"name": format, "listKey": format.list_key(), "blankMessage": blank_message})
    };
    now(|| json(&Format::all().map(describe).collect::<Vec<_>>()))
}

pub(crate) fn engine(options: &str) -> Result<Engine, Fault> {
    binding::engine(binding::options(options)?)
}
