//! Tells conversations, trace items and logs apart. Broken JSON must not pass for a log.

use std::collections::HashMap;

use bdts::chat;
use bdts::chat::wire::{is_message, is_request};
use bdts::json::Node;
use bdts::logs::Log;
use serde_json::Deserializer;
use serde_json::value::RawValue;

use crate::args::{Format, Reading, Source};

/// Keys of requests in formats that aren't read. Such a request must be refused with advice, and not
/// cut as if it were a log.
const UNREAD_REQUEST_KEYS: [&str; 3] = ["contents", "conversations", "custom_id"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Shape {
    Conversation,
    /// A conversation with one message to a line.
    Messages,
    Trace,
    Lines,
    Text,
}

/// With `--format lines` even this is cut as any other log is.
pub(crate) fn agent_log<'t>(text: &'t [u8], name: &str, reading: &Reading) -> Option<Log<'t>> {
    // A long request on one line isn't parsed a second time just to rule this out.
    let is_torn = |text: &[u8]| {
        !text.starts_with(b"[")
            && text
                .split(|&it| it == b'\n')
                .next()
                .is_some_and(|it| it.trim_ascii_end().ends_with(b"}"))
    };
    let inside = Some(text.trim_ascii()).filter(|it| it.starts_with(b"{") || is_torn(it))?;
    let has_lines = inside.len() < 1 << 16 || inside.contains(&b'\n');
    (reading.format.is_none() && has_lines).then(|| Log::from_bytes(text, name))?
}

pub(crate) fn shape(text: &str, source: &Source, reading: &Reading) -> Shape {
    let name =
        source.file.as_ref().map(|it| it.to_string_lossy().to_lowercase()).unwrap_or_default();
    let is_named = |extension| name.trim_end_matches(".gz").ends_with(extension);
    // A log of JSON lines is fine, but not a conversation under a heading.
    let must_be_json = reading.dataset
        || is_named(".json")
        || is_named(".jsonl") && !text.trim_start().starts_with('{');
    match reading.format {
        Some(Format::Conversation(_)) => {
            let has_lines = !reading.dataset
                && text.trim_start().starts_with('{')
                && matches!(sniff(text), Shape::Messages | Shape::Lines);
            if has_lines { Shape::Messages } else { Shape::Conversation }
        }
        Some(Format::Trace) => Shape::Trace,
        Some(Format::Lines) => Shape::Lines,
        Some(Format::Text) => Shape::Text,
        // Nothing on standard input is more often a failure upstream than an empty log.
        None if text.trim().is_empty()
            && !must_be_json
            && source.file.as_ref().is_some_and(|it| it != "-") =>
        {
            Shape::Lines
        }
        None => Some(sniff(text))
            .filter(|&it| {
                (it != Shape::Lines || !must_be_json) && (it != Shape::Messages || !reading.dataset)
            })
            .unwrap_or(Shape::Conversation),
    }
}

fn sniff(text: &str) -> Shape {
    let text = text.trim();
    let inside = text.strip_prefix('[').map(str::trim_start);
    let first = inside.unwrap_or(text);
    if !first.starts_with('{') {
        let is_json = first.is_empty()
            || inside.is_some()
                && (first.starts_with('"')
                    || first.starts_with("[{")
                    || first.starts_with("('")
                    || serde_json::from_str::<&RawValue>(text).is_ok());
        return if is_json { Shape::Conversation } else { Shape::Lines };
    }
    let mut values = Deserializer::from_str(first).into_iter::<HashMap<String, &RawValue>>();
    let Some(Ok(fields)) = values.next() else { return Shape::Conversation };
    let field = |key| fields.get(key).map_or("", |value: &&RawValue| value.get());
    let has = |key: &str| fields.contains_key(key);
    let is_item = field("id").parse::<u64>().is_ok() || field("kind") == r#""summary""#;
    if is_item && field("payload").starts_with('"') {
        Shape::Trace
    } else if is_message(has) {
        if inside.is_some() { Shape::Conversation } else { Shape::Messages }
    } else if is_request(has) || UNREAD_REQUEST_KEYS.into_iter().any(has) {
        Shape::Conversation
    } else if inside.is_some() && fields.contains_key("payload") {
        Shape::Trace
    } else if inside.is_none()
        && values.byte_offset() < text.len()
        && !text[..values.byte_offset()].contains('\n')
    {
        // A conversation under a header is refused there.
        let next = values.next().and_then(Result::ok).unwrap_or_default();
        if is_plain_message(|key| next.contains_key(key)) { Shape::Messages } else { Shape::Lines }
    } else {
        Shape::Conversation
    }
}

/// Whether an object `has` every key of some format's user message. This asks for more than
/// [`is_message`] does, because a line of a log may well have a role.
fn is_plain_message(has: impl Fn(&str) -> bool) -> bool {
    chat::Format::all().any(|format| {
        let json = format.user_message("");
        let message = Node::try_parse(&json).and_then(Node::object);
        message.is_some_and(|message| message.fields().all(|(key, _)| has(key)))
    })
}

#[cfg(test)]
mod tests {
    use super::{Shape, sniff};

    #[test]
    fn only_what_is_clearly_not_a_conversation_is_a_log() {
        for text in [
            "",
            "[]",
            "[1]",
            "[[{}",
            r#"["user", "#,
            "[{'role': 'user'}]",
            r#"{"messages": ["#,
            r#"{"a": 1}"#,
            "{\"input\": 1}\n{}",
            "{\"custom_id\": 1}\n{}",
        ] {
            assert_eq!(sniff(text), Shape::Conversation, "{text}");
        }
        for text in [
            "make: done",
            "{\"id\": \"e\", \"payload\": {}}\n{}",
            "[INFO] up",
            "[2026-01-02] up",
            "[9 earlier lines omitted]",
            "{\"level\": 1}\n{}",
            "{\"level\": 1}\n{\"role\": \"admin\"}",
        ] {
            assert_eq!(sniff(text), Shape::Lines, "{text}");
        }
        for text in [
            r#"[{"id": 1, "role": "user", "payload": ""}]"#,
            r#"{"kind": "summary", "payload": ""}"#,
        ] {
            assert_eq!(sniff(text), Shape::Trace, "{text}");
        }
    }
}
