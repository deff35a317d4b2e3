//! Tells who is speaking in a message that has the user's role. A *harness*, the program that runs
//! the agent, sends its own notices, screenshots and tool output in that role too.

use bdts_json::Node;

use super::page::{is_reminder, is_spacer};
use super::words::{ends_in_word, has_word, is_among};
use super::wrappers::opening_tag;
use crate::read::Unread;
use crate::read::message::{Message, Role};
use crate::{Category, Request};

/// Harnesses wrap the user's own words in tags that end in one of these words.
const REQUEST_TAGS: &[&str] = &[
    "task",
    "query",
    "request",
    "feedback",
    "answer",
    "instructions",
    "prompt",
    "question",
    "input",
];
/// Agents without tool calls pass output on under one of these labels.
const OUTPUT_LABELS: &[&str] = &[
    "observation",
    "output",
    "stdout",
    "tool result",
    "tool output",
    "execution result",
    "exitcode",
    "exit code",
];
/// A text up to this long may be no more than the caption of a tool's image.
const LONGEST_CAPTION: usize = 120;
const END_CHARS: usize = 64;
/// Cline heads a result with its call, as in `[read_file for 'a.py'] Result:`.
const HEADER_CHARS: usize = 400;
/// A request up to this many bytes, such as "yes, the second one", leans on what was said before it.
pub(crate) const SHORT_REQUEST: usize = 48;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Speech {
    /// The user wrote at least some of it.
    Request,
    /// It is the text of a skill or of a project's guide, which a harness has loaded.
    Skill,
    /// It is what a tool returned, for an agent that writes its calls as plain text.
    Output,
    /// Anything else from a harness.
    Notice,
}

impl Speech {
    /// `previous` is the role of the message before it.
    pub(crate) fn of(request: &Request<'_>, message: &Message, previous: Option<Role>) -> Self {
        let parts = &request.layout.parts[message.parts.clone()];
        let is_tools_image =
            previous == Some(Role::Tool) && parts.iter().any(|it| it.category == Category::Media);
        let mut speech = Self::Notice;
        for text in own_texts(request, message) {
            match Self::of_text(text) {
                Self::Request if is_tools_image && text.text_len() <= LONGEST_CAPTION => {}
                Self::Request => return Self::Request,
                Self::Skill => speech = Self::Skill,
                // The texts after it are the output itself, whatever they look like.
                Self::Output => return Self::Output,
                Self::Notice => {}
            }
        }
        speech
    }

    pub(crate) fn of_text(text: Node<'_>) -> Self {
        let start = text.start(END_CHARS);
        let start = start.trim_start();
        let ends_with = |letter| text.end(END_CHARS).trim_end().ends_with(letter);
        let ends_in_closing_tag = || {
            let end = text.end(END_CHARS);
            let tag = end.trim_end().rsplit('<').next().unwrap_or_default();
            tag.ends_with("/>") || tag.starts_with('/') && tag.ends_with('>')
        };
        let label = start.trim_start_matches('[').split_once(':').map(|it| it.0);
        let is_output = label.is_some_and(|it| is_among(it, OUTPUT_LABELS))
            || start.starts_with('[') && text.start(HEADER_CHARS).contains("] Result:");
        match opening_tag(start) {
            Some(tag) if has_word(tag, &["skill"]) => Self::Skill,
            Some(tag) if has_word(tag, &["notification"]) => Self::Notice,
            Some(tag) if !ends_in_word(tag, REQUEST_TAGS) && ends_in_closing_tag() => Self::Notice,
            None if start.starts_with("# AGENTS.md instructions") => Self::Skill,
            None if is_output => Self::Output,
            None if start.is_empty() => Self::Notice,
            None if start.starts_with('[')
                && !start.starts_with("[... ")
                && text.text_len() <= LONGEST_CAPTION
                && ends_with(']') =>
            {
                Self::Notice
            }
            _ => Self::Request,
        }
    }
}

/// What the user wrote in the message at `position`, if that is a request which has no reminder yet.
pub(crate) fn request_text(
    request: &Request<'_>,
    position: usize,
) -> Result<Option<String>, Unread> {
    let messages = &request.layout.messages;
    let (message, earlier) =
        (messages.get(position)?, messages.run(position.saturating_sub(2)..position)?);
    let has_reminder = match earlier {
        [.., last] if is_reminder(request, last) => true,
        [first, _] => is_reminder(request, first) && is_spacer(request, &earlier[1..]),
        _ => false,
    };
    if has_reminder
        || Speech::of(request, message, earlier.last().map(|it| it.role)) != Speech::Request
    {
        return Ok(None);
    }
    let own = own_texts(request, message).filter(|it| Speech::of_text(*it) == Speech::Request);
    Ok(Some(own.map(Node::text).collect::<Vec<_>>().join("\n")))
}

/// The texts that a message says itself, as opposed to the calls and results in it.
pub(super) fn own_texts<'r>(
    request: &'r Request<'_>,
    message: &Message,
) -> impl Iterator<Item = Node<'r>> {
    let own =
        message.parts.clone().filter(|&part| request.layout.parts[part].category == Category::Text);
    own.filter_map(|part| request.node(part))
}
