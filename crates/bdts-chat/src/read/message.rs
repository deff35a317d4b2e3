//! What every format is read into. Formats say what things are; pricing says what they cost.

use std::ops::Range;

use crate::Category;
use crate::read::messages::Need;
use bdts_json::{Edit, Span};
use bdts_model::ImageDetail;

#[derive(Clone, Debug, Default)]
pub(crate) struct Message {
    pub(crate) span: Span,
    pub(crate) role: Role,
    /// Indices into the request's parts.
    pub(crate) parts: Range<usize>,
    pub(crate) links: Vec<Link>,
    pub(crate) joins_previous: bool,
    pub(crate) joins_previous_if_last: bool,
    pub(crate) joins_next: bool,
    /// It only names a message that the provider holds.
    pub(crate) is_reference: bool,
    pub(crate) retention: Retention,
    /// The edits that take its thinking blocks out. Empty if it has none.
    pub(crate) without_thinking: Vec<Edit<'static>>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Role {
    /// System or developer.
    System,
    /// A user message that isn't just tool results.
    User,
    /// Anything that the model produced.
    Assistant,
    /// Tool results, whatever role they are sent under.
    Tool,
    #[default]
    Other,
}

/// Whether the provider needs a message kept.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Retention {
    #[default]
    Never,
    /// If it is in the opening run, it counts as part of the task.
    InOpening,
    Always,
}

/// One end of a dependency between messages.
#[derive(Clone, Debug)]
pub(crate) struct Link {
    pub(crate) end: End,
    pub(crate) pairing: Pairing,
    /// The string that both ends share.
    pub(crate) id: Span,
    /// The first part of the call or result.
    pub(crate) part: usize,
    /// The result is flagged as a failure.
    pub(crate) is_error: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum End {
    Call,
    Answer,
}

/// When a call's answer has to come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pairing {
    /// Before anything but other answers.
    Next,
    Later,
    /// Any number of times, or never.
    Optional,
}

/// The unit of accounting. A request costs the sum of its parts.
#[derive(Clone, Debug)]
pub(crate) struct Part {
    pub(crate) category: Category,
    pub(crate) presence: Presence,
    pub(crate) body: Body,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Presence {
    #[default]
    Always,
    WithThinking,
    WithoutThinking,
}

#[derive(Clone, Debug)]
pub(crate) enum Body {
    Frame(Frame),
    Text(Text),
    /// Text that a view adds, and so isn't in the request.
    Literal(String),
    /// The name of a tool that is called.
    ToolName(Span),
    /// `data` is a string of base64 or a URL.
    Image {
        data: Option<Span>,
        detail: ImageDetail,
    },
    File {
        data: Span,
    },
    Audio {
        data: Span,
    },
    /// Encrypted text, with the readable summary of it if there is one.
    Sealed {
        bytes: usize,
        summary: Option<Span>,
    },
    Tools(Box<Toolset>),
    /// Content that the provider holds, and the request only names.
    Hidden,
    /// Messages of a stored history that haven't been read.
    Unread(Need),
}

#[derive(Clone, Debug)]
pub(crate) struct Text {
    pub(crate) span: Span,
    pub(crate) shape: Shape,
    /// How many characters a cut must leave at its start. `None` if it may not be cut.
    pub(crate) least_start: Option<u16>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shape {
    String,
    /// A string that should hold JSON.
    JsonInString,
    /// Any other JSON value.
    Json,
}

/// Tokens that the provider adds around content.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Frame {
    Reply,
    System,
    Message,
    /// Each block of a message after its first.
    Block,
    Name,
    Call,
    LegacyCall,
    /// Several calls in one message.
    Batch,
    Result,
    Schema,
    TaskBudget,
    Thinking,
    /// A block or item that has no rule of its own.
    Other,
}

#[derive(Clone, Debug)]
pub(crate) struct Toolset {
    pub(crate) tools: Vec<Tool>,
    pub(crate) choice: Choice,
    pub(crate) place: Place,
}

/// Where definitions are shown to the model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Place {
    /// At the start, with no system prompt to join.
    Alone,
    WithSystem,
    MidHistory,
}

#[derive(Clone, Debug)]
pub(crate) enum Tool {
    Function {
        name: String,
        description: String,
        schema: Option<Span>,
    },
    /// Any other kind of tool, by its `type`.
    Other {
        kind: String,
        definition: Span,
    },
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Choice {
    Auto,
    None,
    Required,
    Named(String),
}
