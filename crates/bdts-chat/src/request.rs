//! A request, read and ready to be counted or compacted.

use std::borrow::Cow;
use std::ops::Range;

use serde::Serialize;

use crate::format::{self, Format};
use crate::group;
use crate::json::{Node, Span, repair_surrogates};
use crate::message::{Message, Part};
use crate::{Error, Warning};

/// A bare list of messages, or a whole request with its tools and system prompt.
///
/// It keeps the JSON as it was written, so that a view can copy what it doesn't change.
#[derive(Clone, Debug)]
pub struct Request<'t> {
    pub(crate) text: Cow<'t, str>,
    pub(crate) layout: Layout,
    /// Runs of messages that must stay together. They cover every message, in order.
    pub(crate) groups: Vec<Range<usize>>,
}

/// What a format finds in a request's text.
#[derive(Clone, Debug)]
pub(crate) struct Layout {
    pub(crate) format: Format,
    pub(crate) model: Option<String>,
    pub(crate) is_for_claude: bool,
    /// The value that holds the messages.
    pub(crate) list: Span,
    /// The parts that belong to no message.
    pub(crate) head: Range<usize>,
    pub(crate) messages: Vec<Message>,
    pub(crate) parts: Vec<Part>,
    pub(crate) warnings: Vec<Warning>,
}

impl<'t> Request<'t> {
    /// Reads JSON in any [`Format`], which is told from its content. O(length of the text).
    pub fn parse(json: impl Into<Cow<'t, str>>) -> Result<Self, Error> {
        Self::read(json.into(), None)
    }

    /// Reads JSON in the given format.
    pub fn parse_as(json: impl Into<Cow<'t, str>>, format: Format) -> Result<Self, Error> {
        Self::read(json.into(), Some(format))
    }

    /// Reads anything that serialises to a list of messages or a request.
    pub fn from_value(value: &(impl Serialize + ?Sized)) -> Result<Self, Error> {
        Self::parse(serde_json::to_string(value).map_err(Error::Json)?)
    }

    /// Counts and compacts for `model`, whatever the request names. The JSON doesn't change.
    #[must_use]
    pub fn with_model(mut self, model: impl Into<String>) -> Self {
        self.layout.model = Some(model.into());
        self
    }

    /// The format that it was read in.
    pub fn format(&self) -> Format {
        self.layout.format
    }

    /// The model that it is for.
    pub fn model(&self) -> Option<&str> {
        self.layout.model.as_deref()
    }

    /// Whether its shape suggests that it is for Claude, which matters when it names no model.
    pub fn is_shaped_for_claude(&self) -> bool {
        self.layout.is_for_claude
    }

    /// The JSON of each message.
    pub fn messages(&self) -> impl ExactSizeIterator<Item = &str> {
        self.layout.messages.iter().map(|message| &self.text[message.span.clone()])
    }

    /// The faults found in it.
    pub fn warnings(&self) -> &[Warning] {
        &self.layout.warnings
    }

    fn read(mut text: Cow<'t, str>, format: Option<Format>) -> Result<Self, Error> {
        let mut halves = None;
        if let (Cow::Owned(repaired), count) = repair_surrogates(&text) {
            (text, halves) = (Cow::Owned(repaired), Some(Warning::HalfSurrogate { count }));
        }
        let mut layout = format::read(&text, format)?;
        layout.warnings.extend(halves);
        let groups = group::groups(&text, &mut layout);
        Ok(Self { text, layout, groups })
    }

    /// The decoded string at `span`.
    pub(crate) fn string(&self, span: &Span) -> Cow<'_, str> {
        Node::at(&self.text, span).string().unwrap_or_default()
    }

    /// The indices of the parts of a run of messages.
    pub(crate) fn parts_of(&self, messages: &Range<usize>) -> Range<usize> {
        match &self.layout.messages[messages.clone()] {
            [] => 0..0,
            [only] => only.parts.clone(),
            [first, .., last] => first.parts.start..last.parts.end,
        }
    }
}
