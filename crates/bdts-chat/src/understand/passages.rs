//! Splits a text into *passages*: pieces of a few sentences or lines, each of which makes sense alone or
//! with the few others that it names.

use std::ops::Range;

use super::sentences::{self, WEIGHTY};
use super::wrappers::Wrappers;

/// Sentences and lines are joined up to this length, and a longer sentence is split between words.
const PASSAGE_BYTES: usize = 320;
/// The longest line that is taken for a heading.
const HEADING_BYTES: usize = 100;
/// A longer message has most likely been pasted.
pub(crate) const LONGEST_TYPED: usize = 1500;

/// How a text is split, and what its passages are weighed by.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Style {
    /// A sentence that sets a rule is a passage of its own.
    User,
    /// Prose is weighed by its signs of decisions and findings.
    Agent,
    /// Each line is a passage, and one that lists ids outweighs the others.
    List,
}

#[derive(Debug)]
pub(crate) struct Passage {
    pub(crate) span: Range<usize>,
    /// 0 for pasted matter and narration, 1 for a plain statement, and more for each sign that it matters.
    pub(crate) weight: u8,
    /// It says nothing without the passages under it.
    pub(crate) is_heading: bool,
    /// The passages without which it would mislead: its heading, the start of its table, its wrapper, and
    /// what it leads in to.
    pub(crate) needs: Vec<usize>,
}

/// The passages of `text`, in order. They leave out only white space. O(length of the text).
pub(crate) fn passages(text: &str, style: Style) -> Vec<Passage> {
    let wrappers = Wrappers::of(text);
    let mut all = Vec::<Passage>::new();
    // The passages that hold the latest heading, and the start of the paragraph.
    let (mut heading, mut paragraph) = (None, 0);
    for (span, weight) in pieces(text, style, &wrappers) {
        let count = all.len();
        let space = &text[all.last().map_or(0, |it| it.span.end)..span.start];
        let line_ends = if count == 0 { 2 } else { space.matches('\n').count() };
        let line = line_at(text, span.start);
        let is_heading = line_ends > 0 && is_heading(line);
        // A line is split only if it is too long for a passage of its own.
        let end = if line_ends > 0 { span.end.max(span.start + line.len()) } else { span.end };
        if let Some(last) = all.last_mut()
            && line_ends < if style == Style::List { 1 } else { 2 }
            && !is_heading
            && (heading != Some(count - 1) || line_ends == 0)
            && end - last.span.start <= PASSAGE_BYTES
            && (style != Style::User || (last.weight >= WEIGHTY) == (weight >= WEIGHTY))
        {
            (last.span.end, last.weight) = (span.end, last.weight.max(weight));
            continue;
        }
        (heading, paragraph) =
            (heading.filter(|_| !is_heading), if line_ends > 1 { count } else { paragraph });
        let is_row = line_ends == 1 && line.starts_with('|');
        let needs = heading.into_iter().chain(is_row.then_some(paragraph)).collect();
        heading = if is_heading && style != Style::List { Some(count) } else { heading };
        let is_heading = heading == Some(count) && span.start + line.len() < text.len();
        all.push(Passage { span, weight, is_heading, needs });
    }
    // A lead-in, such as "The causes are:", says nothing without what follows it.
    for at in (1..all.len()).filter(|_| style == Style::Agent) {
        let is_lead_in =
            text[all[at - 1].span.clone()].trim_end_matches('*').ends_with([':', '：']);
        let end = at + usize::from(all[at].is_heading && at + 1 < all.len());
        all[at - 1].needs.extend((at..=end).filter(|_| is_lead_in));
    }
    tie_to_wrappers(&mut all, &wrappers, style == Style::User && text.len() > LONGEST_TYPED);
    all
}

/// The sentences of `text` with their weights, none of them longer than a passage.
fn pieces(text: &str, style: Style, wrappers: &Wrappers) -> Vec<(Range<usize>, u8)> {
    let mut pieces = Vec::new();
    for (mut span, is_pasted) in sentences::spans(text) {
        let weight = match style {
            Style::List if super::ids::lists_ids(&text[span.clone()]) => WEIGHTY,
            Style::List => 1,
            _ if is_pasted || wrappers.encloses(&span) => 0,
            Style::User => sentences::weight(&text[span.clone()]),
            Style::Agent => super::findings::weight(&text[span.clone()]),
        };
        while style != Style::List && span.len() > 2 * PASSAGE_BYTES {
            let most = text.floor_char_boundary(span.start + PASSAGE_BYTES);
            let words = text[span.start..most].rsplit_once(' ').map(|it| it.0.trim_end().len());
            let end = words.map_or(most, |length| span.start + length);
            pieces.push((span.start..end, weight));
            span.start = span.end - text[end..span.end].trim_start().len();
        }
        pieces.push((span, weight));
    }
    pieces
}

/// The rest of the line from `start`, as far as a passage could reach.
fn line_at(text: &str, start: usize) -> &str {
    let rest = &text[start..text.ceil_char_boundary(start + PASSAGE_BYTES + 1)];
    rest.split('\n').next().unwrap_or(rest).trim_end()
}

fn is_heading(line: &str) -> bool {
    let is_bold = line.starts_with("**") && line.trim_end_matches(':').ends_with("**");
    line.len() <= HEADING_BYTES && (is_bold || line.starts_with("##") || line.starts_with("# "))
}

/// Whoever pastes a text says first what it is, so with `is_pasted` every passage needs the first.
fn tie_to_wrappers(all: &mut [Passage], wrappers: &Wrappers, is_pasted: bool) {
    for at in 0..all.len() {
        let holders = |edge: Range<usize>| {
            all.partition_point(|it| it.span.end <= edge.start)
                ..all.partition_point(|it| it.span.start < edge.end)
        };
        let edges = wrappers.edges_for(&all[at].span).flat_map(holders);
        let needs: Vec<_> = edges.chain(is_pasted.then_some(0)).filter(|&it| it != at).collect();
        all[at].needs.extend(needs);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn split(text: &str, style: Style) -> Vec<(&str, Vec<usize>)> {
        passages(text, style).into_iter().map(|it| (&text[it.span], it.needs)).collect()
    }

    #[test]
    fn what_stands_under_a_heading_needs_it() {
        let text = "It works. Good.\n\n## Rejected\n- A cache\n- A queue\n\nBoth were slow.";
        let expected = [
            ("It works. Good.", vec![]),
            ("## Rejected", vec![]),
            ("- A cache\n- A queue", vec![1]),
            ("Both were slow.", vec![1]),
        ];
        assert_eq!(split(text, Style::Agent), expected);
    }

    #[test]
    fn a_lead_in_needs_more_than_a_heading() {
        let all = split("I measured:\n\n**Saved**\n\nTwo watts.", Style::Agent);
        assert_eq!(all[0], ("I measured:", vec![1, 2]));
    }

    #[test]
    fn a_users_rule_stands_apart_from_the_talk_around_it() {
        let all = split("Nice day. It rained. Never push to main. Thanks.", Style::User);
        let texts: Vec<_> = all.into_iter().map(|it| it.0).collect();
        assert_eq!(texts, ["Nice day. It rained.", "Never push to main.", "Thanks."]);
    }
}
