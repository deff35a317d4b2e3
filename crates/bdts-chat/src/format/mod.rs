//! Wire formats. Each is one module behind [`Wire`], and nothing else looks at their fields.

mod anthropic;
mod detect;
mod openai;
mod openai_chat;
mod openai_responses;
mod other;
mod reader;

use std::fmt;

use crate::Error;
use crate::json::{Node, Object};
use crate::layout::Layout;
pub(crate) use detect::Detected;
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
    let objects = || items.iter().flatten().filter_map(|item| item.object());
    let detected = Detected::new(format, key, request.as_ref()).with_messages(objects());
    let wire = detected.format.wire();

    let mut layout = Layout::new(text, key, list.span(), items.as_deref(), detected);
    layout.model = request.as_ref().map(|it| it.string("model").into_owned());
    layout.model.take_if(|model| model.is_empty());
    let mut reader = Reader::new(text, 0, &mut layout);
    reader.head(request.as_ref(), objects().next(), wire);
    match items {
        Some(items) => items.into_iter().try_for_each(|item| reader.item(item, wire))?,
        None if list.is_string() && request.is_some() && wire.takes_bare_text() => {
            reader.bare_text(list);
        }
        None => {
            let place = if key.is_empty() { "the input" } else { key }.into();
            return Err(reader::shape_error(text, place, list, "a list of messages", list.kind()));
        }
    }
    Ok(layout)
}

/// Reads one more message, which lies at the end of `text`. On an error `layout` stays as it was.
pub(crate) fn read_next(text: &str, item: Node<'_>, layout: &mut Layout) -> Result<(), Error> {
    let (wire, last) = (layout.detected.format.wire(), layout.messages.last().cloned());
    let (parts, warnings) = (layout.parts.len(), layout.warnings.len());
    Reader::new(text, item.span().start, layout).item(item, wire).inspect_err(|_| {
        layout.parts.truncate(parts);
        layout.warnings.truncate(warnings);
        layout.messages.pop();
        layout.messages.extend(last);
    })
}

fn find_list<'t>(request: &Object<'t>, format: Option<Format>) -> Option<(&'static str, Node<'t>)> {
    let formats = format.into_iter().chain([Format::OpenAiChat]).chain(Format::ALL);
    formats.map(|format| format.wire().list_key()).find_map(|key| Some((key, request.get(key)?)))
}
