//! JSON as text with positions, so that what isn't changed can be copied and not rebuilt.

pub(crate) mod limits;
mod literals;
mod node;
mod scan;
mod surrogates;
mod syntax;

use std::ops::Range;
use std::sync::Arc;

pub(crate) use literals::{canonical, string_values};
pub(crate) use node::{Node, Object};
pub use surrogates::repair_surrogates;
pub use syntax::diagnose;
pub(crate) use syntax::position;

/// A range of bytes in a request's text.
pub(crate) type Span = Range<usize>;

/// Text to put in place of a span.
#[derive(Clone, Debug)]
pub(crate) struct Edit {
    pub(crate) span: Span,
    pub(crate) text: Arc<str>,
}

/// Appends `text[span]` to `out` with `edits` applied. They must be in order and inside `span`.
pub(crate) fn splice<'e>(
    out: &mut String,
    text: &str,
    span: Span,
    edits: impl IntoIterator<Item = &'e Edit>,
) {
    let mut at = span.start;
    for edit in edits {
        out.push_str(&text[at..edit.span.start]);
        out.push_str(&edit.text);
        at = edit.span.end;
    }
    out.push_str(&text[at..span.end]);
}

/// `text` as a JSON string.
pub(crate) fn quote(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

/// As [`quote`], but all in ASCII if the literal that it replaces was.
pub(crate) fn quote_like(text: &str, literal: &str) -> String {
    let quoted = quote(text);
    if !literal.is_ascii() || quoted.is_ascii() {
        return quoted;
    }
    let escape = |unit: u16| {
        u8::try_from(unit)
            .ok()
            .filter(u8::is_ascii)
            .map_or_else(|| format!("\\u{unit:04x}"), |byte| char::from(byte).into())
    };
    quoted.encode_utf16().map(escape).collect()
}
