//! What the package has to know of formats and models, so that it spells neither itself.

use bdts::chat::Format;
use bdts::model::{Model, Vendor};
use pyo3::prelude::*;

use crate::failure::bad_input;

/// For each format, the plainest first: its name, the key of its messages, and whether a bare text
/// may stand in their place.
#[pyfunction]
pub(crate) fn formats() -> Vec<(String, &'static str, bool)> {
    Format::all().map(|it| (it.to_string(), it.list_key(), it.takes_bare_text())).collect()
}

/// The JSON of a user message that says `text`.
#[pyfunction]
pub(crate) fn user_message(format: &str, text: &str) -> PyResult<String> {
    Ok(format_named(format)?.user_message(text))
}

#[pyfunction]
pub(crate) fn is_anthropic_model(name: &str) -> bool {
    Model::named(name).vendor() == Some(Vendor::Anthropic)
}

pub(crate) fn format_named(name: &str) -> PyResult<Format> {
    name.parse().map_err(bad_input)
}
