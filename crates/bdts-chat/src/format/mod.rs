//! Wire formats. Each is one module behind [`Wire`], and nothing else looks at their fields.

mod anthropic;
mod detect;
mod openai;
mod openai_chat;
mod openai_responses;
mod other;
mod reader;
mod refusal;
mod strange;

use std::fmt;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::Error;
use crate::archive::Waiting;
use crate::json::{Node, Object};
use crate::layout::Layout;
use crate::messages::Messages;
pub(crate) use detect::{Detected, Sign};
use reader::Reader;
pub(crate) use reader::is_known_role;
use refusal::refusal;
pub use strange::opens_messages;

/// The shape of a provider's requests.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Format {
    /// OpenAI Chat Completions, and the many hosts that copy it.
    #[serde(rename = "openai-chat")]
    OpenAiChat,
    /// OpenAI Responses.
    #[serde(rename = "openai-responses")]
    OpenAiResponses,
    /// Anthropic Messages.
    #[serde(rename = "anthropic")]
    Anthropic,
}

impl Format {
    const ALL: [Self; 3] = [Self::OpenAiResponses, Self::OpenAiChat, Self::Anthropic];

    fn wire(self) -> &'static dyn Wire {
        match self {
            Self::OpenAiChat => &openai_chat::OpenAiChat,
            Self::OpenAiResponses => &openai_responses::OpenAiResponses,
            Self::Anthropic => &anthropic::Anthropic,
        }
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.wire().name())
    }
}

trait Wire {
    fn name(&self) -> &'static str;

    /// The field of a request that holds its messages.
    fn list_key(&self) -> &'static str;

    /// Whether only this format has a message like this.
    fn owns_message(&self, message: &Object<'_>) -> bool;

    /// Whether a content block is typical of this format, though other hosts borrow it.
    fn owns_block(&self, block: &Object<'_>) -> bool;

    /// Whether a request whose messages could be in any format is in this one.
    fn owns_request(&self, request: &Object<'_>) -> bool;

    /// Reads the parts that belong to no message. It comes before the messages.
    fn read_head<'t>(&self, request: &Object<'t>, reader: &mut Reader<'t>);

    fn read_message<'t>(&self, message: &Object<'t>, reader: &mut Reader<'t>) -> Result<(), Error>;

    /// Whether a string may stand for a list of one user message.
    fn takes_bare_text(&self) -> bool {
        false
    }
}

/// A message to insert as it is in a list of any format.
pub(crate) fn user_message(text: &str) -> String {
    format!(r#"{{"role":"user","content":{}}}"#, crate::json::quote(text))
}

/// Which messages of a stored history a text holds. They include its first and its last.
#[derive(Clone, Copy)]
pub(crate) struct Runs<'r> {
    pub(crate) runs: &'r [Range<usize>],
    pub(crate) detected: Detected,
    pub(crate) waiting: &'r Waiting,
}

pub(crate) fn read(
    text: &str,
    format: Option<Format>,
    of: Option<Runs<'_>>,
) -> Result<Layout, Error> {
    let root = Node::read(text)?;
    let request = root.object();
    let (key, list) = match &request {
        None => ("", root),
        Some(request) => find_list(request).ok_or_else(|| {
            let expected = r#"a list of messages, or a request with "messages" or "input""#;
            refusal(text, 0, root, "the input".into(), (expected, "an object without them"))
        })?,
    };
    if let Some((key, node, fault)) = request.as_ref().and_then(|it| strange::in_request(it, list))
    {
        return Err(refusal(text, 0, node, key, fault));
    }
    let items = list.list();
    let objects = || items.iter().flatten().filter_map(|item| item.object());
    let of_head = Detected::new(format, key, request.as_ref());
    let detected = of.map_or_else(|| of_head.with_messages(objects()), |of| of.detected);
    let wire = detected.format.wire();

    let mut layout = Layout::new(text, key, list.span(), items.as_deref(), detected);
    (layout.of_head, layout.has_references) = (of_head, of.is_some());
    layout.waiting = of.map(|it| it.waiting.clone()).unwrap_or_default();
    layout.model = request.as_ref().map(|it| it.string("model").into_owned());
    layout.model.take_if(|model| model.is_empty());
    let mut reader = Reader::new(text, 0, &mut layout);
    reader.head(request.as_ref(), objects().next(), wire);
    match items {
        Some(items) => {
            let mut positions = of.iter().flat_map(|of| of.runs).flat_map(Range::clone);
            for item in items {
                if let Some(next) = positions.next().filter(|&it| it > reader.layout.messages.len())
                {
                    reader.layout.skip_to(next);
                }
                reader.item(item, wire)?;
            }
        }
        None if list.is_string() && request.is_some() && wire.takes_bare_text() => {
            reader.bare_text(list);
        }
        None => {
            let place = if key.is_empty() { "the input" } else { key }.into();
            return Err(refusal(text, 0, list, place, ("a list of messages", list.kind())));
        }
    }
    Ok(layout)
}

/// Reads one more message, which lies at the end of `text`. On an error `layout` stays as it was.
pub(crate) fn read_next(text: &str, item: Node<'_>, layout: &mut Layout) -> Result<(), Error> {
    let (wire, last) = (layout.detected.format.wire(), layout.messages.slots().last().cloned());
    let (parts, warnings) = (layout.parts.len(), layout.warnings.len());
    Reader::new(text, item.span().start, layout).item(item, wire).inspect_err(|_| {
        layout.parts.truncate(parts);
        layout.warnings.truncate(warnings);
        if let Some((slot, last)) = layout.messages.slots_mut().last_mut().zip(last) {
            *slot = last;
        }
    })
}

/// Reads message `position` of a history, without those around it.
pub(crate) fn read_alone(
    text: &str,
    item: Node<'_>,
    position: usize,
    detected: Detected,
) -> Result<Layout, Error> {
    let mut layout = Layout::new(text, "", item.span(), None, detected);
    layout.messages = Messages::starting_at(position);
    Reader::new(text, 0, &mut layout).item(item, detected.format.wire())?;
    Ok(layout)
}

/// It doesn't depend on the format, so that a view is read as its input was.
fn find_list<'t>(request: &Object<'t>) -> Option<(&'static str, Node<'t>)> {
    let keys = [Format::OpenAiChat, Format::OpenAiResponses].map(|format| format.wire().list_key());
    let given = keys.into_iter().filter_map(|key| Some((key, request.get(key)?)));
    given.min_by_key(|(_, value)| !value.raw().starts_with('['))
}
