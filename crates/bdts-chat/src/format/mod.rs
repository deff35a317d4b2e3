//! Wire formats. Each is one module behind [`Wire`], and nothing else looks at their fields.

mod anthropic;
mod openai;
mod openai_chat;
mod openai_responses;
mod other;
mod reader;

use std::fmt;

use crate::Error;
use crate::json::{Node, Object};
use crate::request::Layout;
use reader::Reader;

/// The shape of a provider's requests.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// OpenAI Chat Completions, and the many hosts that copy it.
    OpenAiChat,
    /// OpenAI Responses.
    OpenAiResponses,
    /// Anthropic Messages.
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

    /// Reads the parts that belong to no message.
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

pub(crate) fn read(text: &str, format: Option<Format>) -> Result<Layout, Error> {
    let root = Node::parse(text).map_err(Error::Json)?;
    let request = root.object();
    let (key, list) = match &request {
        None => ("", root),
        Some(request) => find_list(request, format).ok_or_else(|| {
            let expected = r#"a list of messages, or a request with "messages" or "input""#;
            reader::shape_error(text, "the input".into(), root, expected, "an object without them")
        })?,
    };
    let items = list.list();
    let format = format.unwrap_or_else(|| detect(request.as_ref(), key, items.as_deref()));
    let (wire, mut reader) = (format.wire(), Reader::new(text, key, format, list));

    match items {
        Some(items) => {
            for item in items {
                reader.begin(item);
                let message = item.object().ok_or_else(|| reader.error("", item, "a message"))?;
                wire.read_message(&message, &mut reader)?;
                reader.check_shape(&message)?;
                reader.end();
            }
        }
        None if list.is_string() && request.is_some() && wire.takes_bare_text() => {
            reader.bare_text(list);
        }
        None => {
            let place = if key.is_empty() { "the input" } else { key }.into();
            return Err(reader::shape_error(text, place, list, "a list of messages", list.kind()));
        }
    }
    // A view may lose the messages that told its format, so the other fields have a say in the price.
    let is_for_claude = format == Format::Anthropic
        || request.as_ref().and_then(request_owner) == Some(Format::Anthropic);
    Ok(Layout { is_for_claude, ..reader.finish(request.as_ref(), wire) })
}

fn request_owner(request: &Object<'_>) -> Option<Format> {
    Format::ALL.into_iter().find(|format| format.wire().owns_request(request))
}

fn find_list<'t>(request: &Object<'t>, format: Option<Format>) -> Option<(&'static str, Node<'t>)> {
    let formats = format.into_iter().chain([Format::OpenAiChat]).chain(Format::ALL);
    formats.map(|format| format.wire().list_key()).find_map(|key| Some((key, request.get(key)?)))
}

/// The first message that only one format has decides, then the request's other fields, then blocks.
fn detect(request: Option<&Object<'_>>, key: &str, items: Option<&[Node<'_>]>) -> Format {
    let messages = || items.unwrap_or_default().iter().filter_map(|item| item.object());
    let owner =
        |owns: &dyn Fn(&dyn Wire) -> bool| Format::ALL.into_iter().find(|it| owns(it.wire()));
    let by_key = Format::ALL.into_iter().filter(|format| format.wire().list_key() == key);
    if let [only] = by_key.collect::<Vec<_>>()[..] {
        return only;
    }
    let mut blocks = messages().flat_map(|message| message.objects("content"));
    messages()
        .find_map(|message| owner(&|wire| wire.owns_message(&message)))
        .or_else(|| request.and_then(request_owner))
        .or_else(|| blocks.find_map(|block| owner(&|wire| wire.owns_block(&block))))
        .unwrap_or(Format::OpenAiChat)
}
