//! Refuses shapes whose text would go uncounted, or whose calls would go unpaired.

use super::Format;
use super::reader::Reader;
use crate::Error;
use crate::account::Category;
use crate::json::{Node, Object};
use crate::message::Role;

/// Where other formats keep what a message says: in place of its content, or beside that.
const OTHER_BODIES: [&str; 5] = ["text", "value", "message", "payload", "body"];
const OTHER_PARTS: [&str; 3] = ["parts", "toolCalls", "toolInvocations"];
const OTHER_HEADS: [&str; 3] = ["toolConfig", "systemInstruction", "system_instruction"];

fn has_text(value: Node<'_>) -> bool {
    value.raw().starts_with(['"', '[', '{']) && value.raw().len() > 2
}

/// A field of a request that can't be read, what belongs there, and what is there.
pub(super) fn in_request<'t>(
    request: &Object<'t>,
    list: Node<'t>,
) -> Option<(String, Node<'t>, (&'static str, &'static str))> {
    request.fields().filter(|(_, value)| has_text(*value)).find_map(|(key, value)| {
        let is_second_list = || {
            value.span() != list.span()
                && value.list().is_some_and(|it| it.iter().any(|it| it.object().is_some()))
        };
        match key {
            "tools" | "functions" if !value.raw().starts_with('[') => {
                Some((key.into(), value, ("a list of tools", value.kind())))
            }
            "messages" | "input" if is_second_list() => {
                Some((key.into(), value, ("one list of messages", "two")))
            }
            _ if OTHER_HEADS.contains(&key) => Some((
                key.into(),
                request.node(),
                ("a request in a supported format", "a field of another"),
            )),
            _ => None,
        }
    })
}

impl<'t> Reader<'t> {
    /// For a message that has just been read.
    pub(super) fn check_shape(&self, message: &Object<'t>) -> Result<(), Error> {
        let is_chat = self.layout.detected.format == Format::OpenAiChat;
        let in_chat_shape =
            (!is_chat && Format::OpenAiChat.wire().owns_message(message)).then(|| message.node());
        if let Some(node) = self.foreign.or(in_chat_shape) {
            let expected = "a conversation in one supported format";
            return Err(self.refusal(node, expected, "a call or result of another"));
        }
        let has_any = |keys: &[&str]| keys.iter().any(|key| message.get(key).is_some_and(has_text));
        let says_something = |(key, value): (&str, Node<'_>)| {
            let is_bookkeeping =
                matches!(key, "role" | "name" | "type" | "id" | "status") || key.ends_with("_id");
            !is_bookkeeping && has_text(value)
        };
        let is_unread = || {
            // An empty reply may come with any metadata.
            let may_be_empty = message.has("content")
                || self.message.role != Role::User
                    && message.fields().any(|(key, _)| key == "content");
            !may_be_empty
                && self.layout.parts[self.message.parts.start..]
                    .iter()
                    .all(|it| it.category == Category::Framing)
                && message.fields().any(says_something)
        };
        let has_other_body = || !has_any(&["content"]) && (has_any(&OTHER_BODIES) || is_unread());
        if message.has("role") && (has_any(&OTHER_PARTS) || has_other_body()) {
            return Err(self.refusal(message.node(), r#""content""#, "other fields"));
        }
        Ok(())
    }
}

/// Whether a file whose first JSON object has these keys holds one message to a line.
pub fn opens_messages(has: impl Fn(&str) -> bool) -> bool {
    let is_item =
        has("type") && (has("call_id") || has("encrypted_content") || has("id") && has("summary"));
    // ShareGPT's turns are refused, and must not pass for a log.
    is_item || (has("role") || has("from") && has("value")) && !has("messages") && !has("input")
}
