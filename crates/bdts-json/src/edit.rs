//! Changes JSON by putting other text in place of its spans.

use std::borrow::Cow;

use crate::Span;
use crate::blocks::needing_escapes;

/// Text to put in place of a span.
#[derive(Clone, Debug)]
pub struct Edit<'t> {
    span: Span,
    text: Cow<'t, str>,
}

impl<'t> Edit<'t> {
    /// Puts `text` in place of `span`.
    pub fn new(span: Span, text: impl Into<Cow<'t, str>>) -> Self {
        Self { span, text: text.into() }
    }

    /// The edits that take `items` out of their lists in `json`, each with one comma. The items must
    /// be in order.
    pub fn removing(json: &str, items: impl IntoIterator<Item = Span>) -> Vec<Self> {
        let mut runs = Vec::<Span>::new();
        for item in items {
            match runs.last_mut().filter(|run| json[run.end..item.start].trim_ascii() == ",") {
                Some(run) => run.end = item.end,
                None => runs.push(item),
            }
        }
        runs.into_iter().map(|run| Self::new(with_comma(json, run), "")).collect()
    }

    /// The span that it replaces.
    pub fn span(&self) -> Span {
        self.span.clone()
    }

    /// What it puts there.
    pub fn text(&self) -> &str {
        &self.text
    }
}

/// Widens a run of items up to the next item, or else back to the end of the one before.
fn with_comma(json: &str, run: Span) -> Span {
    if let Some(rest) = json[run.end..].trim_ascii_start().strip_prefix(',') {
        return run.start..json.len() - rest.trim_ascii_start().len();
    }
    match json[..run.start].trim_ascii_end().strip_suffix(',') {
        Some(before) => before.trim_ascii_end().len()..run.end,
        None => run,
    }
}

/// Appends `text[span]` to `out` with `edits` applied.
///
/// # Panics
///
/// If the edits are out of order, overlap, or reach outside `span`.
pub fn splice(out: &mut String, text: &str, span: Span, edits: &[Edit<'_>]) {
    let mut at = span.start;
    for edit in edits {
        out.push_str(&text[at..edit.span.start]);
        out.push_str(&edit.text);
        at = edit.span.end;
    }
    out.push_str(&text[at..span.end]);
}

/// `text` as a JSON string.
pub fn quote(text: &str) -> String {
    let mut json = String::with_capacity(text.len() + 2);
    push_quoted(&mut json, text);
    json
}

/// Appends what [`quote`] would give to `json`.
pub fn push_quoted(json: &mut String, text: &str) {
    json.push('"');
    let mut copied = 0;
    for at in needing_escapes(text.as_bytes()) {
        json.push_str(&text[copied..at]);
        match text.as_bytes()[at] {
            b'"' => json.push_str("\\\""),
            b'\\' => json.push_str("\\\\"),
            b'\n' => json.push_str("\\n"),
            b'\r' => json.push_str("\\r"),
            b'\t' => json.push_str("\\t"),
            0x08 => json.push_str("\\b"),
            0x0c => json.push_str("\\f"),
            control => json.push_str(&format!("\\u{control:04x}")),
        }
        copied = at + 1;
    }
    json.push_str(&text[copied..]);
    json.push('"');
}

/// As [`quote`], but all in ASCII if the `literal` that it replaces was.
pub fn quote_like(text: &str, literal: &str) -> String {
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Node;

    #[test]
    fn every_character_is_quoted_as_serde_json_quotes_it_wherever_it_lies() {
        for odd in ('\0'..='\u{80}').chain(['é', '\u{2028}', '😀']) {
            for before in [0, 1, 62, 63, 64, 127] {
                let text = format!("{}{odd}{odd}", "a".repeat(before));
                assert_eq!(quote(&text), serde_json::to_string(&text).unwrap());
            }
        }
        assert_eq!(quote(""), r#""""#);
    }

    #[test]
    fn any_items_can_be_removed_from_a_list() {
        let json = "[ 0 , 1,\n2 ,3 ]";
        let items = Node::parse(json).unwrap().list().unwrap();
        for chosen in 0..16 {
            let goes = |at: &usize| chosen >> at & 1 == 1;
            let edits = Edit::removing(json, (0..4).filter(goes).map(|at| items[at].span()));
            let mut left = String::new();
            splice(&mut left, json, 0..json.len(), &edits);
            let expected: Vec<usize> = (0..4).filter(|at| !goes(at)).collect();
            assert_eq!(serde_json::from_str::<Vec<usize>>(&left).unwrap(), expected, "{left}");
        }
    }
}
