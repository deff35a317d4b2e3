//! Finds the words that a harness sends inside a tool's result or a notice, though no tool wrote them: what
//! the user typed in the middle of a turn, a folder's rules, or a sub-agent's report.
//!
//! Anything that a tool returns can imitate these, so the record always says where one was found.

use std::borrow::Cow;

use bdts_json::{Node, string_values};

/// The files in which people keep instructions for agents.
pub(super) const GUIDES: &[&str] =
    &["SKILL.md", "AGENTS.md", "CLAUDE.md", "GEMINI.md", "copilot-instructions.md", ".cursorrules"];
/// How harnesses introduce what the user typed.
const TYPED: [&str; 4] = ["user sent", "user has sent", "user typed", "User steering"];
/// How much of an aside is read to tell what it is.
const START_BYTES: usize = 200;
/// How much of a result's JSON is read to see whether it ends in an aside.
const END_BYTES: usize = 80;

/// What opens and closes each kind of block, and its topic if all such blocks have the same.
const BLOCKS: [(&str, &str, Option<Topic>); 6] = [
    ("<system-reminder>", "</system-reminder>", None),
    ("--- Newly Discovered Project Context ---", "--- End Project Context ---", Some(Topic::Rules)),
    ("<feedback>", "</feedback>", Some(Topic::Typed)),
    ("<answer>", "</answer>", Some(Topic::Typed)),
    ("<user_message>", "</user_message>", Some(Topic::Typed)),
    ("<task-notification>", "</task-notification>", Some(Topic::Report)),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Topic {
    Typed,
    Rules,
    Report,
}

pub(super) struct Aside<'t> {
    pub(super) topic: Topic,
    /// The tag or the line that it was wrapped in.
    pub(super) wrapper: &'t str,
    pub(super) text: &'t str,
}

impl Topic {
    /// `None` for a harness's routine reminders.
    pub(super) fn of(text: &str) -> Option<Self> {
        let start = &text[..text.floor_char_boundary(START_BYTES)];
        let has = |signs: &[&str]| signs.iter().any(|it| start.contains(it));
        let topics = [
            (has(&TYPED), Self::Typed),
            (has(&["notification>"]), Self::Report),
            (has(GUIDES) || has(&["claudeMd", "Instructions from:"]), Self::Rules),
        ];
        topics.into_iter().find_map(|(is_it, topic)| is_it.then_some(topic))
    }
}

/// A quick test that any result passes which ends in an aside.
pub(super) fn may_end_in_one(result: Node<'_>) -> bool {
    let json = result.raw();
    let end = &json[json.ceil_char_boundary(json.len().saturating_sub(END_BYTES))..];
    (end.contains('>') || end.contains("---") || end.contains("u003"))
        && BLOCKS.iter().any(|(_, close, _)| end.contains(close.trim_matches(['<', '/', '>'])))
}

/// The asides that `text` ends in, in order, and the text before them. A harness adds them after all that
/// the tool returned, so one in the middle of a result is part of a file or a page.
pub(super) fn at_end_of(mut text: &str) -> (&str, Vec<Aside<'_>>) {
    let mut asides = Vec::new();
    while let Some((before, wrapper, inside, topic)) =
        BLOCKS.iter().find_map(|(open, close, topic)| {
            let (before, inside) = text.trim_end().strip_suffix(close)?.rsplit_once(open)?;
            Some((before, *open, inside.trim(), *topic))
        })
    {
        let topic = topic.or_else(|| Topic::of(inside));
        asides.extend(topic.map(|topic| Aside { topic, wrapper, text: inside }));
        text = before;
    }
    asides.reverse();
    (text, asides)
}

/// A result's text. If that is JSON which mostly consists of one string, it is that string.
pub(super) fn unwrapped(text: Cow<'_, str>) -> Cow<'_, str> {
    if !text.starts_with(['{', '[']) || Node::try_parse(&text).is_none() {
        return text;
    }
    let longest = string_values(&text).max_by_key(|it| it.raw().len());
    let is_most = |it: &Node<'_>| {
        2 * it.raw().len() > text.len() || it.raw().contains("\\n") && text.len() < START_BYTES
    };
    longest.filter(is_most).map(|it| it.text().into_owned()).map_or(text, Cow::Owned)
}

/// What stands between `<tag>` and `</tag>`, or all that follows `<tag>` if it isn't closed.
pub(super) fn inside<'t>(text: &'t str, tag: &str) -> Option<&'t str> {
    let (_, rest) = text.split_once(&format!("<{tag}>"))?;
    Some(rest.rsplit_once(&format!("</{tag}>")).map_or(rest, |it| it.0).trim())
}
