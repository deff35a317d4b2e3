//! Shortens source code to its *outline*: the lines that define something, and those around later edits.

use std::ops::Range;

use bdts_budget::Truncation;
use hashbrown::HashSet;

/// The words with which most languages open a definition.
#[rustfmt::skip]
const DEFINING: &[&str] = &[
    "abstract", "async", "class", "def", "enum", "export", "fn", "fun", "func", "function", "impl", "interface", "mod",
    "module", "namespace", "package", "private", "protected", "pub", "public", "static", "struct", "trait", "type",
];
/// A text with fewer definitions is not taken for source code.
const LEAST_DEFINITIONS: usize = 3;
/// How many lines stay on each side of one that was edited.
const CONTEXT_LINES: usize = 3;
/// A shorter line, such as a closing brace, is too common to show where an edit was.
const SHORTEST_LINE: usize = 16;
/// A longer one is data, or minified code.
const LONGEST_LINE: usize = 240;

/// `None` if `text` is no source code. `edits` are the texts of the calls that later changed it.
pub(super) fn outline(text: &str, edits: &[String], truncation: &Truncation) -> Option<String> {
    let edited: HashSet<_> = edits
        .iter()
        .flat_map(|it| it.lines())
        .map(bare)
        .filter(|it| it.len() >= SHORTEST_LINE)
        .collect();
    let mut end = 0;
    let span = |line: &str| {
        end += line.len() + 1;
        end - line.len() - 1..end - 1
    };
    let lines: Vec<Range<usize>> = text.split('\n').map(span).collect();
    // Each run of lines keeps the line ends on both sides, so that a marker stands on a line of its own.
    let run = |first: usize, last: usize| {
        lines[first].start.saturating_sub(1)
            ..text.len().min(lines[last.min(lines.len() - 1)].end + 1)
    };
    let (mut kept, mut definitions) = (Vec::new(), 0);
    for (at, line) in lines.iter().enumerate().filter(|(_, it)| it.len() <= LONGEST_LINE) {
        let line = bare(&text[line.clone()]);
        if edited.contains(line) {
            kept.push(run(at.saturating_sub(CONTEXT_LINES), at + CONTEXT_LINES));
        }
        if line.split_once([' ', '(']).is_some_and(|(word, _)| DEFINING.contains(&word)) {
            kept.push(run(at, at));
            definitions += 1;
        }
    }
    (definitions >= LEAST_DEFINITIONS).then(|| truncation.keep_only(text, kept))
}

/// A line without its number, its indentation, or the sign that a patch gives it.
fn bare(line: &str) -> &str {
    line.trim_start_matches(|it: char| {
        it.is_ascii_digit() || it.is_whitespace() || "→|:+-".contains(it)
    })
    .trim_end()
}
