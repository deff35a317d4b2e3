//! One entry of the story, and how it is written in a record and read back from one.
//!
//! An entry is a *head*, which says what it is, and a *body*. Every line of a body is indented or quoted,
//! so that no text can start an entry of its own.
//!
//! ```text
//! user: Switch to the tariff branch.
//!   Then run the tests.
//! ran "pytest -q" -> FAILED
//! > AssertionError: 23 != 24
//! (left out: 6 calls)
//! you replied: The hour is lost because `clock.py` compares naive dates.
//! ```

use std::borrow::Cow;
use std::ops::Add;
use std::sync::OnceLock;

use serde::{Deserialize, Serialize};

use crate::understand::ledger::paths::{read_name, short_name, spelled};
use crate::understand::passages::{Passage, Style, passages};

/// Stands for the passages of a body that are left out.
pub(crate) const ELLIPSIS: &str = "[…]";
const INDENT: &str = "  ";
const QUOTE: &str = "> ";
const LEFT_OUT: &str = "(left out: ";
/// The mark of a gap that holds only minor remarks and notices.
const MINOR_GAP: &str = "(…)";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Kind {
    /// The user's own message.
    User,
    /// What the agent said between its calls.
    Remark,
    /// What the agent said at the end of a turn.
    Reply,
    Todo,
    /// A call that read, searched or fetched something, and succeeded.
    Look,
    /// A call that changed files, and succeeded.
    Change,
    /// Any other call that succeeded. Its body is a little of its result.
    Call,
    Failure,
    /// The user's refusal of a call, answer to one, or message in the middle of a turn, as a result gave it.
    Relayed,
    /// A folder's rules, as a result or a notice gave them.
    Rules,
    /// What another agent reported.
    Report,
    /// The user broke the turn off.
    Interruption,
    /// Anything else from a harness.
    Notice,
    /// Entries that are no longer known.
    Gap(LeftOut),
}

impl Kind {
    /// How the heads of each kind start, or else end. The first row that matches a line counts.
    const HEADS: [(&str, &str, Self); 19] = [
        ("user:", "", Self::User),
        ("you:", "", Self::Remark),
        ("you replied:", "", Self::Reply),
        ("your to-do list:", "", Self::Todo),
        ("read ", "", Self::Look),
        ("searched ", "", Self::Look),
        ("opened ", "", Self::Look),
        ("changed ", "", Self::Change),
        ("", "-> FAILED", Self::Failure),
        ("", "-> printed errors", Self::Failure),
        ("", "-> REFUSED", Self::Relayed),
        ("", "-> answered", Self::Relayed),
        ("", "-> reported", Self::Report),
        ("words in ", "", Self::Relayed),
        ("rules in ", "", Self::Rules),
        ("report in ", "", Self::Report),
        ("interrupted", "", Self::Interruption),
        ("ran ", "", Self::Call),
        ("called ", "", Self::Call),
    ];

    /// Whether its body came from a tool or a harness, and is written as a quotation.
    fn is_quoted(self) -> bool {
        !matches!(self, Self::User | Self::Remark | Self::Reply | Self::Todo)
    }

    /// Whether its head is a verb and a list, so that neighbours with the same verb can share a line.
    pub(crate) fn is_listed(self) -> bool {
        matches!(self, Self::Look | Self::Change)
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Entry {
    /// The position of the message that it was made from.
    pub(crate) at: usize,
    pub(crate) kind: Kind,
    pub(crate) head: String,
    pub(crate) body: String,
    #[serde(skip)]
    passages: OnceLock<Vec<Passage>>,
    #[serde(skip)]
    pub(super) rank: OnceLock<u8>,
}

impl Entry {
    /// Its kind follows from its head, so that it is the same when the record is read back.
    pub(super) fn new(at: usize, head: impl Into<String>, body: &str) -> Self {
        let head: String = head.into();
        let is_match = |(start, end, _): &&(&str, &str, Kind)| match start.is_empty() {
            true => head.ends_with(end),
            false => head.starts_with(start),
        };
        let kind = Kind::HEADS.iter().find(is_match).map_or(Kind::Notice, |it| it.2);
        let body = with_plain_line_ends(body.trim());
        Self { at, kind, head, body, passages: OnceLock::new(), rank: OnceLock::new() }
    }

    pub(super) fn gap(at: usize, left_out: LeftOut) -> Self {
        Self { kind: Kind::Gap(left_out), ..Self::new(at, "", "") }
    }

    pub(crate) fn bytes(&self) -> usize {
        self.head.len() + self.body.len()
    }

    pub(crate) fn is_command(&self) -> bool {
        self.head.starts_with("ran ")
    }

    /// The passages of its body. They are found when a record first needs them.
    pub(crate) fn passages(&self) -> &[Passage] {
        let style = match self.kind {
            Kind::User | Kind::Relayed | Kind::Rules => Style::User,
            Kind::Todo => Style::List,
            Kind::Call if !self.is_command() => Style::List,
            _ => Style::Agent,
        };
        self.passages.get_or_init(|| passages(&self.body, style))
    }

    /// What a mark has to say if it stands for this entry.
    pub(crate) fn left_out(&self) -> LeftOut {
        let none = LeftOut::default();
        match self.kind {
            Kind::Gap(left_out) => left_out,
            Kind::User => LeftOut { requests: 1, ..none },
            Kind::Reply => LeftOut { replies: 1, ..none },
            _ if self.kind.is_listed() || self.head.contains(" -> ") => {
                LeftOut { calls: self.calls(), ..none }
            }
            _ => none,
        }
    }

    /// How many calls its head tells of. One that was read back from a record may have several.
    fn calls(&self) -> usize {
        let (mut rest, mut calls) = (self.head.as_str(), 1usize);
        let is_folded = self.kind.is_listed() || self.head.contains(" times) -> ");
        while is_folded && let Some(at) = memchr::memchr3(b'"', b',', b'(', rest.as_bytes()) {
            let after = &rest[at + 1..];
            let more = match after.split_once(' ') {
                _ if rest[at..].starts_with(", ") => 1,
                Some((times, word)) if word.starts_with("times)") => {
                    times.parse().map_or(0, |it: usize| it.saturating_sub(1))
                }
                _ => 0,
            };
            calls = calls.saturating_add(more);
            let quoted = rest[at..].starts_with('"').then(|| read_name(&rest[at..])).flatten();
            rest = quoted.map_or(after, |it| it.1);
        }
        calls
    }

    /// Its head, without most of the path if that is the whole of what it lists.
    pub(crate) fn short_head(&self) -> Cow<'_, str> {
        let listed = self.head.split_once(' ').filter(|_| self.kind.is_listed());
        match listed.and_then(|(verb, object)| Some((verb, read_name(object)?))) {
            Some((verb @ ("read" | "changed"), (path, ""))) => {
                format!("{verb} {}", spelled(short_name(&path))).into()
            }
            _ => Cow::from(&self.head),
        }
    }

    /// The head of a line that stands for this call and `times - 1` more just like it.
    pub(crate) fn head_for(&self, times: usize) -> String {
        match self.head.rsplit_once(" -> ").filter(|_| times > 1) {
            Some((call, outcome)) => format!("{call} ({times} times) -> {outcome}"),
            None => self.head.clone(),
        }
    }

    /// Appends `body`, which is some or all of its own, to the head that `record` ends in.
    pub(crate) fn write_body(&self, body: &str, record: &mut String) {
        let prefix = if self.kind.is_quoted() { QUOTE } else { INDENT };
        for (number, line) in body.lines().enumerate() {
            match (number, self.kind) {
                (0, Kind::User | Kind::Remark | Kind::Reply) => record.push(' '),
                _ if line.trim().is_empty() => {
                    record.extend(["\n", prefix.trim_end()]);
                    continue;
                }
                _ => record.extend(["\n", prefix]),
            }
            record.push_str(line);
        }
    }

    /// The entry that a record has on these `lines`: its head, and then those for which
    /// [`continues`](Self::continues) holds.
    pub(super) fn read(at: usize, lines: &[&str]) -> Self {
        let first = without_reference(lines.first().copied().unwrap_or_default());
        if let Some(left_out) = LeftOut::read(first) {
            return Self::gap(at, left_out);
        }
        let spoken = Kind::HEADS[..3].iter().find_map(|it| Some((it.0, first.strip_prefix(it.0)?)));
        let (head, start) = spoken.unwrap_or((first, ""));
        let rest = lines.iter().skip(1).map(|line| line.get(QUOTE.len()..).unwrap_or_default());
        Self::new(at, head, &[start].into_iter().chain(rest).collect::<Vec<_>>().join("\n"))
    }

    /// Whether a line of a record belongs to the entry before it.
    pub(super) fn continues(line: &str) -> bool {
        line.is_empty() || line.starts_with(INDENT) || line.starts_with(QUOTE.trim_end())
    }
}

/// A line of a record without the reference that it starts with. That is a place in another history.
pub(in crate::understand::ledger) fn without_reference(line: &str) -> &str {
    line.strip_prefix("[ref m").and_then(|it| it.split_once("] ")).map_or(line, |it| it.1)
}

/// A model may take any of several characters for a line's end, and each has to be followed by an indent.
pub(crate) fn with_plain_line_ends(text: &str) -> String {
    const ENDS: [char; 6] = ['\r', '\x0b', '\x0c', '\u{85}', '\u{2028}', '\u{2029}'];
    let may_be_end = |byte: u8| matches!(byte, 0x0b..=0x0d | 0x85 | 0xa8 | 0xa9);
    match text.bytes().fold(false, |found, byte| found | may_be_end(byte)) {
        true => text.replace("\r\n", "\n").replace(ENDS, "\n"),
        false => text.into(),
    }
}

/// What a gap in the record holds, as far as a reader has to know.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct LeftOut {
    /// Those of which an earlier summary told nothing more.
    pub(super) messages: usize,
    requests: usize,
    calls: usize,
    replies: usize,
}

impl LeftOut {
    /// Each count, with the words that follow it if it is 1, and if it is more.
    fn counts(&mut self) -> [(&mut usize, [&'static str; 2]); 4] {
        [
            (&mut self.messages, ["message", "messages"]),
            (&mut self.requests, ["request", "requests"]),
            (&mut self.calls, ["call", "calls"]),
            (&mut self.replies, ["reply of yours", "replies of yours"]),
        ]
    }

    pub(super) fn of_messages(messages: usize) -> Self {
        Self { messages, ..Self::default() }
    }

    /// Whether a turn may have ended inside the gap.
    pub(crate) fn may_end_turn(self) -> bool {
        self.messages > 0 || self.requests > 0 || self.replies > 0
    }

    /// The line that marks the gap.
    pub(crate) fn mark(mut self) -> String {
        let counts = self.counts().into_iter().filter(|(count, _)| **count > 0);
        let counts: Vec<_> = counts
            .map(|(count, nouns)| format!("{count} {}", nouns[usize::from(*count > 1)]))
            .collect();
        if counts.is_empty() {
            MINOR_GAP.into()
        } else {
            format!("{LEFT_OUT}{})", counts.join(", "))
        }
    }

    fn read(mark: &str) -> Option<Self> {
        let mut this = Self::default();
        if mark != MINOR_GAP {
            for item in mark.strip_prefix(LEFT_OUT)?.strip_suffix(')')?.split(", ") {
                let (count, noun) = item.split_once(' ')?;
                *this.counts().into_iter().find(|it| it.1.contains(&noun))?.0 =
                    count.parse().ok()?;
            }
        }
        Some(this)
    }
}

impl Add for LeftOut {
    type Output = Self;

    fn add(mut self, mut other: Self) -> Self {
        for ((own, _), (more, _)) in self.counts().into_iter().zip(other.counts()) {
            *own = own.saturating_add(*more);
        }
        self
    }
}
