//! The text around a summary's notes, and how a real summary is told from an imitation.
//!
//! People store views and go on from them, so this is a stored format: `docs/stored-formats.md` gives
//! it, and every later release must read each version.

use std::borrow::Cow;

use bdts_json::Node;
use serde::{Deserialize, Serialize};

use super::Task;
use super::speech::own_texts;
use crate::Request;
use crate::read::Unread;
use crate::read::message::{Message, Role};

const OPEN: &str = "<history-summary v";
const CLOSE: &str = "\n</history-summary>";
/// Where the user and the assistant must take turns, the assistant says this just before the summary.
pub(crate) const SHORT_REPLY: &str = "Let me check my notes on the work so far.";
/// This much of the task is in every view, so the seal can depend on it.
const SEALED_CHARS: usize = 200;
/// Version 1 has no seal, but was always written within this many groups and messages of the task.
const VERSION_1_GROUPS: usize = 32;
const VERSION_1_MESSAGES: usize = 200;

/// A summary that an earlier compaction left in the history.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Earlier {
    pub(crate) position: usize,
    /// How many messages it stands for.
    pub(crate) omitted: usize,
    pub(crate) place: Place,
    /// The message before it is its [`SHORT_REPLY`].
    #[serde(default)]
    pub(crate) has_reply: bool,
}

impl Earlier {
    /// The position after the last message that its notes take into account.
    pub(crate) fn covers_end(&self) -> usize {
        (self.position + 1).saturating_add(self.place.covers_next)
    }
}

/// How a summary lies among the other messages of its view.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Place {
    /// How many messages the task has in the view. Later requests that the view keeps may
    /// follow the task directly, and must not be taken for a part of it. `None` in version 1.
    pub(crate) task_len: Option<usize>,
    /// How many of the messages after it are already taken into account by its notes.
    pub(crate) covers_next: usize,
}

/// Writes and checks the digits that bind a summary to its conversation. They come from the start of
/// the task, which the author of a web page or of a tool's output has not seen.
pub(crate) struct Seal {
    key: blake3::Hash,
    task_end: usize,
}

impl Seal {
    pub(crate) fn new(request: &Request<'_>, task: &Task) -> Result<Self, Unread> {
        let mut start = String::new();
        for group in task.opening.clone() {
            let users = request.messages_in(group)?.iter().filter(|it| it.role == Role::User);
            if let Some(text) = users.flat_map(|message| own_texts(request, message)).next() {
                start = text.start(SEALED_CHARS);
                break;
            }
        }
        Ok(Self { key: blake3::hash(start.as_bytes()), task_end: task.opening.end })
    }

    /// Whether it depends on some words of the user's. If not, a summary must come right after the
    /// task, lest a later request be taken for the task when the view is read again.
    pub(crate) fn has_key(&self) -> bool {
        self.key != blake3::hash(b"")
    }

    /// The whole text of a summary. The first line of `body` starts with the number of messages
    /// omitted, if any were.
    pub(crate) fn page(&self, place: Place, body: &str) -> String {
        let place = format!("{}.{}", place.task_len.unwrap_or(0), place.covers_next);
        format!("{OPEN}2 {place}.{}>\n{body}{CLOSE}", self.digits(&place, body))
    }

    /// What the message at `position` says, and its body, if it is a real summary.
    pub(super) fn open(
        &self,
        request: &Request<'_>,
        position: usize,
        is_first: bool,
    ) -> Result<Option<(Earlier, String)>, Unread> {
        let Some(text) =
            tagged_text(request, request.layout.messages.get(position)?).map(Node::text)
        else {
            return Ok(None);
        };
        let inside = text.strip_prefix(OPEN).and_then(|it| it.strip_suffix(CLOSE));
        let Some((tag, body)) = inside.and_then(|it| it.split_once(">\n")) else { return Ok(None) };
        let place = match tag {
            "1" if is_first && self.is_near_task(request, position)? => Some(Place::default()),
            _ => self.unseal(tag, body),
        };
        let omitted = body.split(' ').next().and_then(|count| count.parse().ok()).unwrap_or(0);
        let is_alone = request.groups.members(request.groups.of(position))?.len() == 1;
        let Some(place) = place.filter(|_| is_alone) else { return Ok(None) };
        let has_reply = follows_short_reply(request, position)?;
        Ok(Some((Earlier { position, omitted, place, has_reply }, body.to_owned())))
    }

    fn unseal(&self, tag: &str, body: &str) -> Option<Place> {
        let (place, digits) = tag.strip_prefix("2 ")?.rsplit_once('.')?;
        let (task_len, covers_next) =
            place.split_once('.').filter(|_| digits == self.digits(place, body))?;
        Some(Place {
            task_len: Some(task_len.parse().ok()?),
            covers_next: covers_next.parse().ok()?,
        })
    }

    fn is_near_task(&self, request: &Request<'_>, position: usize) -> Result<bool, Unread> {
        if position > request.groups.start(self.task_end) + VERSION_1_MESSAGES {
            return Ok(false);
        }
        request.layout.messages.run(0..position)?;
        Ok(request.groups.of(position) <= self.task_end + VERSION_1_GROUPS)
    }

    fn digits(&self, place: &str, body: &str) -> String {
        let digest =
            blake3::keyed_hash(self.key.as_bytes(), [place, "\n", body].concat().as_bytes());
        let number = digest.as_bytes().first_chunk().map_or(0, |it| u64::from_le_bytes(*it));
        format!("{:09}", number % 1_000_000_000)
    }
}

fn follows_short_reply(request: &Request<'_>, position: usize) -> Result<bool, Unread> {
    let Some(before) = position.checked_sub(1) else { return Ok(false) };
    let [message] = request.messages_in(request.groups.of(before))? else { return Ok(false) };
    let mut texts = own_texts(request, message).map(|text| text.start(SHORT_REPLY.len() + 1));
    Ok(message.role == Role::Assistant && texts.next().is_some_and(|text| text == SHORT_REPLY))
}

/// Whether a message has the shape of a summary, be it real or not.
pub(crate) fn looks_like_summary(request: &Request<'_>, message: &Message) -> bool {
    tagged_text(request, message).is_some()
}

fn tagged_text<'r>(request: &'r Request<'_>, message: &Message) -> Option<Node<'r>> {
    let is_one_text = message.role == Role::User && message.parts.len() == 2;
    let text = is_one_text.then(|| request.node(message.parts.end - 1))??;
    (text.start(OPEN.len()) == OPEN).then_some(text)
}

/// Keeps quoted text from closing the summary and speaking as the user.
pub(crate) fn defuse(text: &str) -> Cow<'_, str> {
    let lower = text.to_ascii_lowercase();
    let mut defused = Cow::Borrowed(text);
    for (at, _) in lower.match_indices("history-summary") {
        let hyphen = at + "history".len();
        defused.to_mut().replace_range(hyphen..=hyphen, " ");
    }
    defused
}
