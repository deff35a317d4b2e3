//! The built-in summary's notes: facts by their worth, and the lines that they are written on.

use std::collections::BTreeSet;

use memchr::memmem;

use bdts_json::quote;

/// In the order that they are shown.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Line {
    /// An earlier summary that someone else wrote.
    Foreign,
    Tools,
    /// In place of `Tools`, if the count misses calls that are beyond the notes' reach.
    LatestTools,
    Changed,
    Read,
    Failed,
    User,
    Assistant,
    /// Identifiers that were passed to tools, that were said, and that came from a tool or a file.
    Used,
    Mentioned,
    Output(String),
}

const LABELS: [(Line, &str); 10] = [
    (Line::Foreign, "Earlier summary"),
    (Line::Tools, "Tools called"),
    (Line::LatestTools, "Tools called lately"),
    (Line::Changed, "Files changed"),
    (Line::Read, "Files read"),
    (Line::Failed, "Failed"),
    (Line::User, "User"),
    (Line::Assistant, "Assistant"),
    (Line::Used, "Used in calls"),
    (Line::Mentioned, "Mentioned"),
];
const OUTPUT: &str = "From ";
/// Ends a list of tools or files that isn't complete.
pub(super) const MORE: &str = "…";

impl Line {
    /// Whether its facts share one line.
    pub(super) fn is_list(&self) -> bool {
        !matches!(self, Self::Foreign | Self::Failed | Self::User | Self::Assistant)
    }

    /// Whether a reader would take its list to be complete.
    pub(super) fn is_tally(&self) -> bool {
        matches!(self, Self::Tools | Self::LatestTools | Self::Changed | Self::Read)
    }

    fn label(&self) -> String {
        match self {
            Self::Output(tool) => format!("{OUTPUT}{tool}"),
            _ => LABELS.iter().find(|(line, _)| line == self).map_or("", |(_, label)| label).into(),
        }
    }

    /// The facts on a line that [`Facts::render`] wrote.
    pub(super) fn parse(text: &str) -> Option<(Self, Vec<&str>)> {
        let (label, rest) = text.split_once(": ")?;
        let output = label.strip_prefix(OUTPUT).filter(|tool| *tool == plain_name(tool));
        let labelled = || LABELS.into_iter().find(|it| it.1 == label).map(|(line, _)| line);
        let line = output.map(|tool| Self::Output(tool.into())).or_else(labelled)?;
        let facts = if line.is_list() { rest.split(", ").collect() } else { vec![rest] };
        Some((line, facts))
    }
}

#[derive(Clone)]
pub(super) struct Fact {
    pub(super) line: Line,
    pub(super) text: String,
    /// Its place among those of its line.
    pub(super) order: i64,
}

/// From the most useful, so that any number of the first make good notes.
pub(super) struct Facts {
    /// Each with the rank of the first other fact that shows it, as a path shows a file's name.
    ranked: Vec<(Fact, Option<usize>)>,
    /// The lines that have more facts than these.
    cut: BTreeSet<Line>,
}

impl Facts {
    pub(super) fn new(ranked: Vec<Fact>, cut: BTreeSet<Line>) -> Self {
        let (mut all, mut starts) = (Vec::new(), Vec::new());
        for fact in &ranked {
            starts.push(all.len());
            all.extend(fact.text.bytes().chain([b'\n']));
        }
        let is_edge =
            |at: usize| !all.get(at).is_some_and(|it| it.is_ascii_alphanumeric() || *it == b'_');
        let shown_by = |rank: usize, text: &str| {
            let mut found = memmem::find_iter(&all, text).filter(|&at| at != starts[rank]);
            let at = found.find(|&at| is_edge(at.wrapping_sub(1)) && is_edge(at + text.len()))?;
            Some(starts.partition_point(|&start| start <= at) - 1)
        };
        let with_rank = |(rank, fact): (usize, Fact)| {
            let other = (fact.line >= Line::Used).then(|| shown_by(rank, &fact.text)).flatten();
            (fact, other)
        };
        Self { ranked: ranked.into_iter().enumerate().map(with_rank).collect(), cut }
    }

    pub(super) fn len(&self) -> usize {
        self.ranked.len()
    }

    /// The first `count`.
    pub(super) fn render(&self, count: usize) -> String {
        let shown =
            self.ranked[..count].iter().filter(|(_, other)| other.is_none_or(|it| it >= count));
        let mut facts: Vec<_> = shown.map(|(fact, _)| fact).collect();
        let cut = self.cut.iter().chain(self.ranked[count..].iter().map(|(fact, _)| &fact.line));
        let cut: BTreeSet<_> = cut.filter(|line| line.is_tally()).collect();
        let more = cut.into_iter().filter(|&line| facts.iter().any(|fact| fact.line == *line));
        let more: Vec<_> = more
            .map(|line| Fact { line: line.clone(), text: MORE.into(), order: i64::MAX })
            .collect();
        facts.extend(&more);
        // What was said reads in the order that it was said.
        let section = |fact: &'_ Fact| {
            if fact.line == Line::Assistant { &Line::User } else { &fact.line }.clone()
        };
        facts.sort_by_cached_key(|fact| (section(fact), fact.order));

        let (mut notes, mut open) = (String::new(), None);
        for fact in facts {
            if open == Some(&fact.line) {
                notes.push_str(", ");
            } else {
                notes.extend([if notes.is_empty() { "" } else { "\n" }, &fact.line.label(), ": "]);
            }
            notes.push_str(&fact.text);
            open = Some(&fact.line).filter(|line| line.is_list());
        }
        notes
    }
}

/// The start of `text` on one line, in quotes.
pub(super) fn excerpt(text: &str, chars: usize) -> String {
    let mut words = text.split_whitespace().flat_map(|word| word.chars().chain([' ']));
    let start: String = words.by_ref().take(chars).collect();
    quote(&format!("{}{}", start.trim_end(), if words.nth(1).is_some() { "…" } else { "" }))
}

/// A tool's name, with nothing that could break a line's form.
pub(super) fn plain_name(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric() || "_-.:".contains(*c)).take(64).collect()
}
