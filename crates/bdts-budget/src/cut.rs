//! Where a text is cut for a given number of kept bytes. Nothing here knows about costs.

use std::borrow::Cow;
use std::ops::Range;

use unicode_segmentation::GraphemeCursor;

/// A cluster up to this size is kept whole or not at all, however little room there is.
const ORDINARY_CLUSTER: usize = 256;

/// The pieces of a marker, around its count and its optional reference.
const OPEN: &str = "[... ";
const OMITTED: &str = " characters omitted";
const REFERENCE: &str = ", ref ";
const CLOSE: &str = " ...]";
const LONGEST_REFERENCE: usize = 64;

/// A text, with what every cut of it needs worked out once.
pub(crate) struct Source<'t> {
    text: &'t str,
    chars: usize,
    least_head: usize,
    reference: Option<&'t str>,
    /// The markers of earlier cuts, each with the number of characters that it stands for.
    markers: Vec<(Range<usize>, usize)>,
}

/// Whether a cut may give up a little text to end on a line end.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Lines {
    Prefer,
    Ignore,
}

impl<'t> Source<'t> {
    pub(crate) fn new(text: &'t str, start_chars: usize, reference: Option<&'t str>) -> Self {
        let start = text.char_indices().nth(start_chars).map_or(text.len(), |(at, _)| at);
        Self {
            text,
            chars: text.chars().count(),
            least_head: cluster_end(text, start, 0),
            reference,
            markers: markers(text),
        }
    }

    /// The text with about `kept` bytes left, half at each end, and how many characters went.
    pub(crate) fn cut(&self, kept: usize, lines: Lines) -> (Cow<'t, str>, usize) {
        let text = self.text;
        if kept >= text.len() {
            return (Cow::Borrowed(text), 0);
        }
        let mut head_end = cluster_start(text, kept.div_ceil(2), kept);
        let mut tail_start = cluster_end(text, text.len() - kept / 2, kept);
        if lines == Lines::Prefer {
            // About 1% of what is kept, for each end.
            let reach = (kept / 96).max(24).min(kept / 4);
            head_end = line_start_before(text, head_end, reach);
            tail_start = line_end_after(text, tail_start, reach);
        }
        head_end = head_end.max(self.least_head);
        if head_end >= tail_start {
            return (Cow::Borrowed(text), 0);
        }

        // An earlier marker goes whole or not at all, and the new one takes over its count.
        let (mut marked, mut stood_for) = (0, 0usize);
        for (marker, chars) in &self.markers {
            if marker.end > head_end && marker.start < tail_start {
                (head_end, tail_start) = (head_end.min(marker.start), tail_start.max(marker.end));
                (marked, stood_for) = (marked + marker.len(), stood_for.saturating_add(*chars));
            }
        }
        let (head, tail) = (&text[..head_end], &text[tail_start..]);
        let omitted = stood_for
            .saturating_add(self.chars - head.chars().count() - tail.chars().count() - marked);
        (Cow::Owned([head, &self.marker(omitted), tail].concat()), omitted)
    }

    /// The text with a marker for each stretch that lies between the `kept` ranges, which are sorted.
    pub(crate) fn keep_only(&self, kept: &[Range<usize>]) -> String {
        let (text, mut result) = (self.text, String::new());
        let (mut copied, mut gap_start) = (0, self.least_head);
        for range in kept.iter().cloned().chain(Some(text.len()..text.len())) {
            let mut gap = cluster_end(text, gap_start, 0)..cluster_start(text, range.start, 0);
            gap_start = gap_start.max(range.end);
            if gap.is_empty() {
                continue;
            }
            // An earlier marker goes whole or not at all, and the new one takes over its count.
            let (mut marked, mut stood_for) = (0, 0usize);
            let first =
                self.markers.partition_point(|(marker, _)| marker.end <= gap.start.max(copied));
            for (marker, chars) in
                self.markers[first..].iter().take_while(|it| it.0.start < range.start)
            {
                gap = gap.start.min(marker.start)..gap.end.max(marker.end);
                (marked, stood_for) = (marked + marker.len(), stood_for.saturating_add(*chars));
            }
            let Some(gone) = text.get(gap.start.max(copied)..gap.end) else { continue };
            let marker =
                self.marker(stood_for.saturating_add(gone.chars().count().saturating_sub(marked)));
            if marker.len() < gone.len() {
                result.extend([&text[copied..gap.end - gone.len()], &marker]);
                copied = gap.end;
            }
        }
        result + &text[copied..]
    }

    fn marker(&self, omitted: usize) -> String {
        let (label, name) = self.reference.map_or(("", ""), |name| (REFERENCE, name));
        format!("{OPEN}{omitted}{OMITTED}{label}{name}{CLOSE}")
    }

    pub(crate) fn text(&self) -> &'t str {
        self.text
    }
}

fn markers(text: &str) -> Vec<(Range<usize>, usize)> {
    // `contains` is the faster search, and nearly every text has no marker.
    let ends = text.contains(OMITTED).then(|| text.match_indices(OMITTED));
    let parse = |(at, _): (usize, &str)| {
        let before = text[..at].trim_end_matches(|c: char| c.is_ascii_digit());
        let after = &text[at + OMITTED.len()..];
        let after = match after.strip_prefix(REFERENCE) {
            Some(name) => {
                &name[name.bytes().take(LONGEST_REFERENCE).position(|it| it == b' ')?..]
            }
            None => after,
        };
        let span = before.strip_suffix(OPEN)?.len()..text.len() - after.strip_prefix(CLOSE)?.len();
        Some((span, text[before.len()..at].parse().ok()?))
    };
    ends.into_iter().flatten().filter_map(parse).collect()
}

/// The grapheme cluster around `at` (empty at a boundary), unless it alone exceeds `room`.
fn cluster_around(text: &str, at: usize, room: usize) -> Option<(usize, usize)> {
    let mut cursor = GraphemeCursor::new(at, text.len(), true);
    if cursor.is_boundary(text, 0).ok()? {
        return Some((at, at));
    }
    let start = cursor.prev_boundary(text, 0).ok()??;
    let end = GraphemeCursor::new(start, text.len(), true).next_boundary(text, 0).ok()??;
    (end - start <= room.max(ORDINARY_CLUSTER)).then_some((start, end))
}

fn cluster_start(text: &str, at: usize, room: usize) -> usize {
    let at = text.floor_char_boundary(at);
    cluster_around(text, at, room).map_or(at, |(start, _)| start)
}

fn cluster_end(text: &str, at: usize, room: usize) -> usize {
    let at = text.ceil_char_boundary(at);
    cluster_around(text, at, room).map_or(at, |(_, end)| end)
}

fn line_start_before(text: &str, at: usize, reach: usize) -> usize {
    let from = at.saturating_sub(reach);
    text.as_bytes()[from..at].iter().rposition(|&byte| byte == b'\n').map_or(at, |i| from + i + 1)
}

/// A tail that starts with a line end leaves the marker on a line of its own.
fn line_end_after(text: &str, at: usize, reach: usize) -> usize {
    // The final newline doesn't count: starting there would leave no tail.
    let window = text.as_bytes().get(at..(at + reach).min(text.len() - 1)).unwrap_or_default();
    let Some(newline) = window.iter().position(|&byte| byte == b'\n') else { return at };
    at + newline - usize::from(window[..newline].ends_with(b"\r"))
}
