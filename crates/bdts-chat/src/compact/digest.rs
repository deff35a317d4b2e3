//! The built-in summary's notes: the tools that were called, and the latest things said.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use crate::Request;
use crate::account::Category;
use crate::json::quote;
use crate::message::{Body, Message, Role};

const TOOLS: &str = "Tools called: ";
const MOST_TOOLS: usize = 12;
/// Who is quoted, the label of their lines, and how many of their latest are candidates.
const SPEAKERS: [(Role, &str, usize); 2] =
    [(Role::User, "User: ", 12), (Role::Assistant, "Assistant: ", 6)];
/// The label of an earlier summary that someone else wrote.
const FOREIGN: &str = "Earlier summary: ";
const QUOTE_CHARS: usize = 200;

pub(super) struct Digest {
    /// Lines in the order that they are shown, each with its rank: lower ranks get room first.
    lines: Vec<(usize, String)>,
}

impl Digest {
    /// Folds the notes of an earlier summary together with newly dropped messages.
    pub(super) fn new(
        request: &Request<'_>,
        earlier: &str,
        dropped: impl DoubleEndedIterator<Item = usize> + Clone,
    ) -> Self {
        let messages = dropped.map(|at| &request.layout.messages[at]);
        let is_ours = |line: &str| {
            [TOOLS, FOREIGN, SPEAKERS[0].1, SPEAKERS[1].1].iter().any(|it| line.starts_with(it))
        };
        let foreign = (!earlier.lines().all(is_ours))
            .then(|| format!("{FOREIGN}{}", excerpt(earlier, 5 * QUOTE_CHARS)));
        let earlier = foreign.as_deref().unwrap_or(earlier);

        // Newest first, so that the latest of each speaker are found without reading the rest.
        let (mut lines, mut seen) = (Vec::new(), [0; SPEAKERS.len()]);
        let mut admit = |speaker: usize| {
            seen[speaker] += 1;
            (seen[speaker] <= SPEAKERS[speaker].2).then(|| seen[speaker] * (1 + 2 * speaker))
        };
        for message in messages.clone().rev() {
            let Some(speaker) = SPEAKERS.iter().position(|(role, ..)| *role == message.role) else {
                continue;
            };
            if let Some((said, rank)) =
                prose(request, message).and_then(|it| Some((it, admit(speaker)?)))
            {
                lines.push((
                    rank,
                    format!(
                        "{}{}",
                        SPEAKERS[speaker].1,
                        excerpt(&request.string(said), QUOTE_CHARS)
                    ),
                ));
            }
        }
        for line in earlier.lines().rev().filter(|line| !line.starts_with(TOOLS)) {
            let speaker = SPEAKERS.iter().position(|(_, label, _)| line.starts_with(label));
            lines.extend(speaker.map_or(Some(1), &mut admit).map(|rank| (rank, line.to_owned())));
        }
        lines.extend(tools(request, earlier, messages).map(|line| (0, line)));
        lines.reverse();
        Self { lines }
    }

    pub(super) fn len(&self) -> usize {
        self.lines.len()
    }

    /// The `count` lines of lowest rank.
    pub(super) fn render(&self, count: usize) -> String {
        let mut chosen: Vec<_> = (0..self.lines.len()).collect();
        chosen.sort_by_key(|&at| self.lines[at].0);
        chosen.truncate(count);
        chosen.sort_unstable();
        chosen.into_iter().map(|at| &*self.lines[at].1).collect::<Vec<_>>().join("\n")
    }
}

fn prose<'r>(request: &'r Request<'_>, message: &Message) -> Option<&'r crate::json::Span> {
    request.layout.parts[message.parts.clone()].iter().find_map(|part| match &part.body {
        Body::Text(text) if part.category == Category::Text && text.least_start.is_some() => {
            Some(&text.span)
                .filter(|span| span.len() > 2 && request.text[span.start..].starts_with('"'))
        }
        _ => None,
    })
}

/// The start of `text` on one line, in quotes.
fn excerpt(text: &str, chars: usize) -> String {
    let mut words = text.split_whitespace().flat_map(|word| word.chars().chain([' ']));
    let start: String = words.by_ref().take(chars).collect();
    quote(&format!("{}{}", start.trim_end(), if words.nth(1).is_some() { "…" } else { "" }))
}

fn tools<'r>(
    request: &Request<'_>,
    earlier: &str,
    messages: impl Iterator<Item = &'r Message>,
) -> Option<String> {
    let mut by_spelling = BTreeMap::<&str, usize>::new();
    for part in messages.flat_map(|message| &request.layout.parts[message.parts.clone()]) {
        if let Body::ToolName(name) = &part.body {
            *by_spelling.entry(&request.text[name.clone()]).or_default() += 1;
        }
    }
    let listed = earlier
        .lines()
        .filter_map(|line| line.strip_prefix(TOOLS))
        .flat_map(|line| line.split(", "));
    let listed = listed
        .filter_map(|entry| entry.split_once(" ×"))
        .filter_map(|(name, n)| Some((name, n.parse().ok()?)));

    let mut calls = BTreeMap::<String, usize>::new();
    for (name, count) in by_spelling.into_iter().chain(listed) {
        let plain = name.chars().filter(|c| c.is_alphanumeric() || "_-.:".contains(*c)).take(64);
        let total = calls.entry(plain.collect()).or_default();
        *total = total.saturating_add(count);
    }
    let mut calls: Vec<_> = calls.into_iter().collect();
    calls.sort_by_key(|&(_, count)| Reverse(count));
    let entries: Vec<_> =
        calls.iter().take(MOST_TOOLS).map(|(name, count)| format!("{name} ×{count}")).collect();
    (!entries.is_empty()).then(|| format!("{TOOLS}{}", entries.join(", ")))
}
