//! The string literals of valid JSON, found without recursion.

use crate::scan::string_end;
use crate::{Node, Span, quote};

fn literals(json: &str) -> impl Iterator<Item = Span> {
    let (bytes, mut at) = (json.as_bytes(), 0);
    std::iter::from_fn(move || {
        let start = at + memchr::memchr(b'"', &bytes[at..])?;
        at = string_end(bytes, start);
        Some(start..at)
    })
}

/// The strings of valid `json` that are values and not keys, at any depth.
pub fn string_values(json: &str) -> impl Iterator<Item = Node<'_>> {
    literals(json)
        .filter(|span| !json[span.end..].trim_ascii_start().starts_with(':'))
        .map(|span| Node::at(json, &span))
}

/// Valid `json` without optional spaces and escapes, so that its cost doesn't depend on who wrote it out.
/// Key order and the spelling of numbers stay.
pub fn canonical(json: &str) -> String {
    let (mut out, mut at) = (String::with_capacity(json.len()), 0);
    for span in literals(json) {
        out.extend(json[at..span.start].split_ascii_whitespace());
        let literal = Node::at(json, &span);
        if literal.raw().contains("\\u") || literal.raw().contains("\\/") {
            out.push_str(&quote(&literal.string().unwrap_or_default()));
        } else {
            out.push_str(literal.raw());
        }
        at = span.end;
    }
    out.extend(json[at..].split_ascii_whitespace());
    out
}

#[cfg(test)]
mod tests {
    use super::*;

    const JSON: &str = r#"{ "z \" :" : [1.50, "\u00e9 \\", {"k": "a\/b"}], "a": "" }"#;

    #[test]
    fn keys_are_not_values() {
        let values: Vec<_> = string_values(JSON).filter_map(Node::string).collect();
        assert_eq!(values, ["é \\", "a/b", ""]);
    }

    #[test]
    fn the_canonical_form_keeps_order_and_numbers() {
        assert_eq!(canonical(JSON), r#"{"z \" :":[1.50,"é \\",{"k":"a/b"}],"a":""}"#);
    }
}
