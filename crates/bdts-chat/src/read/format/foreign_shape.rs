//! Refuses JSON in the shape of a format that is not read, or of another than the request's.
//!
//! To read it anyway would leave some of its text uncounted, or part its calls from their results.

use super::reader::Reader;
use super::{Format, Spelling};
use crate::Category;
use crate::Error;
use crate::read::message::Role;
use bdts_json::{Node, Object};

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
            _ if Format::list_keys().any(|it| it == key) && is_second_list() => {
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
    /// Refuses a message that only `other` has. This format would leave its calls unpaired.
    pub(super) fn refuse_if_owned_by(
        &mut self,
        other: Format,
        message: &Object<'t>,
    ) -> Result<(), Error> {
        if self.foreign.is_none() && other.wire().owns_message(message) {
            self.foreign = Some(message.node());
        }
        self.refuse_foreign()
    }

    fn refuse_foreign(&self) -> Result<(), Error> {
        let Some(node) = self.foreign else { return Ok(()) };
        let expected = "a conversation in one supported format";
        Err(self.refusal(node, expected, "a call or result of another"))
    }

    /// Refuses a message that has just been read, if it says something that the format passed over.
    pub(super) fn check_shape(&self, message: &Object<'t>) -> Result<(), Error> {
        self.refuse_foreign()?;
        let Spelling { role_key, blocks_key, .. } = *self.spelling();
        let has_any = |keys: &[&str]| {
            keys.iter().any(|key| *key != blocks_key && message.get(key).is_some_and(has_text))
        };
        let says_something = |(key, value): (&str, Node<'_>)| {
            let is_bookkeeping = key == role_key
                || matches!(key, "name" | "type" | "id" | "status")
                || key.ends_with("_id");
            !is_bookkeeping && has_text(value)
        };
        let is_unread = || {
            // An empty reply may come with any metadata.
            let may_be_empty = message.has(blocks_key)
                || self.message.role != Role::User
                    && message.fields().any(|(key, _)| key == blocks_key);
            !may_be_empty
                && self.layout.parts[self.message.parts.start..]
                    .iter()
                    .all(|it| it.category == Category::Framing)
                && message.fields().any(says_something)
        };
        let has_other_body = || {
            !message.get(blocks_key).is_some_and(has_text)
                && (has_any(&OTHER_BODIES) || is_unread())
        };
        if message.has(role_key) && (has_any(&OTHER_PARTS) || has_other_body()) {
            return Err(self.refusal(message.node(), r#""content""#, "other fields"));
        }
        Ok(())
    }
}

/// Whether a content block is a call or a result of a format that is not read: Bedrock's Converse.
pub(super) fn is_foreign_block(block: &Object<'_>) -> bool {
    !block.has("type") && (block.has("toolUse") || block.has("toolResult"))
}

/// Whether an object, going by the keys that it `has`, is a message of a format that is not read:
/// ShareGPT. It must reach the reader, which refuses it with advice, and not pass for a line of a log.
pub(super) fn is_foreign_message(has: &dyn Fn(&str) -> bool) -> bool {
    has("from") && has("value")
}
