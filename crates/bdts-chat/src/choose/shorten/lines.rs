//! Shortens a text of several lines. It keeps the error lines and the two ends, and gives no room to runs of
//! like lines. It cuts between lines, so that a part of one is never joined to a part of another.

use std::ops::Range;

use bdts_budget::Truncation;

use super::MARKER_BYTES;
use crate::understand::failure::is_error_line;

/// A longer line may be cut. No more of an error line is kept, nor compared with its neighbours.
const LINE_BYTES: usize = 400;
/// A first line up to this long is whole even in the shortest form.
const FIRST_LINE_BYTES: usize = 120;
/// A shorter run of like lines is left as it is.
const SHORTEST_RUN: usize = 5;

pub(super) struct Lines<'t> {
    text: &'t str,
    /// Each error line, but for repeats of the one before.
    errors: Vec<Range<usize>>,
    /// What is left between the runs of like lines, with the first and the last line of each run.
    varied: Vec<Range<usize>>,
}

impl<'t> Lines<'t> {
    /// `None` if it is one line.
    pub(super) fn read(text: &'t str) -> Option<Self> {
        text.trim_end().find('\n')?;
        let (mut errors, mut varied) = (Vec::new(), Vec::new());
        let (mut start, mut varied_start) = (0, 0);
        // The first line of the current run, how many it has, and where its last one starts.
        let (mut first, mut length, mut last_start) = (0..0, 0, 0);
        for line in text.split('\n').chain(["\0"]) {
            let span = start..start + line.floor_char_boundary(LINE_BYTES);
            if length > 0
                && span.end <= text.len()
                && is_alike(&text[first.clone()], &text[span.clone()])
            {
                length += 1;
            } else {
                if length >= SHORTEST_RUN {
                    varied.push(varied_start..first.end + 1);
                    varied_start = last_start - 1;
                }
                errors.extend(
                    is_error_line(line).then(|| span.start.saturating_sub(1)..span.end + 1),
                );
                (first, length) = (span, 1);
            }
            (last_start, start) = (start, start + line.len() + 1);
        }
        varied.push(varied_start..text.len());
        Some(Self { text, errors, varied })
    }

    /// Error lines get up to half of `bytes`, and the two ends share the rest.
    pub(super) fn of_about(&self, bytes: usize, truncation: &Truncation) -> String {
        let (mut kept, mut left) = (Vec::new(), bytes.saturating_sub(MARKER_BYTES));
        // The first error is often the cause, and the last the verdict, so they are taken from both ends.
        let mut errors = self.errors.iter();
        while let Some(error) = if kept.len() % 2 == 0 { errors.next() } else { errors.next_back() }
        {
            let size = error.len() + MARKER_BYTES;
            if size > left || !kept.is_empty() && left - size < bytes / 2 {
                break;
            }
            left -= size;
            kept.push(error.clone());
        }
        // With room to spare, the runs are not worth a marker each.
        let varied: usize = self.varied.iter().map(|it| it.len() + MARKER_BYTES).sum();
        if let Some(spare) = left.checked_sub(varied) {
            kept.extend(self.varied.iter().cloned());
            let first_gap = self.varied[0].end;
            kept.push(self.whole_lines(first_gap..first_gap.saturating_add(spare), false));
        } else {
            self.take(self.varied.iter(), left.div_ceil(2), false, &mut kept);
            self.take(self.varied.iter().rev(), left / 2, true, &mut kept);
        }
        kept.push(first_line(self.text));
        truncation.keep_only(self.text, self.with_line_ends(kept))
    }

    /// `kept`, with a line end after each line that is cut short and before each that is cut into.
    fn with_line_ends(&self, mut kept: Vec<Range<usize>>) -> Vec<Range<usize>> {
        let bytes = self.text.as_bytes();
        let ends =
            kept.iter().filter(|it| !it.is_empty() && it.start < bytes.len()).flat_map(|it| {
                let before = memchr::memrchr(b'\n', &bytes[..=it.start]);
                let last = it.end.min(bytes.len()) - 1;
                before.into_iter().chain(memchr::memchr(b'\n', &bytes[last..]).map(|at| last + at))
            });
        let ends: Vec<_> = ends.map(|at| at..at + 1).collect();
        kept.extend(ends);
        kept
    }

    /// Takes `bytes` from the start of some stretches, or from their end.
    fn take<'s>(
        &self,
        stretches: impl Iterator<Item = &'s Range<usize>>,
        mut bytes: usize,
        from_end: bool,
        kept: &mut Vec<Range<usize>>,
    ) {
        for stretch in stretches {
            let Some(left) = bytes.checked_sub(stretch.len()) else {
                let part = if from_end {
                    stretch.end - bytes..stretch.end
                } else {
                    stretch.start..stretch.start + bytes
                };
                return kept.push(self.whole_lines(part, from_end));
            };
            kept.push(stretch.clone());
            bytes = left.saturating_sub(MARKER_BYTES);
        }
    }

    /// Gives up the broken line at one end of `range`, unless that line is a long one.
    fn whole_lines(&self, range: Range<usize>, at_start: bool) -> Range<usize> {
        let bytes = self.text.as_bytes();
        let range = range.start.min(bytes.len())..range.end.min(bytes.len());
        let cut = if at_start { range.start } else { range.end };
        let line_start = memchr::memrchr(b'\n', &bytes[..cut]).map_or(0, |at| at + 1);
        let line_end = memchr::memchr(b'\n', &bytes[cut..]).map_or(bytes.len(), |at| cut + at);
        match at_start {
            _ if line_end - line_start > LINE_BYTES => range,
            true => line_end.min(range.end)..range.end,
            false => range.start..line_start.max(range.start),
        }
    }
}

/// The first line if it is short, and otherwise only its end, so that a marker stays on that line.
pub(super) fn first_line(text: &str) -> Range<usize> {
    let end = text.find('\n').map_or(0, |at| at + 1);
    if end <= FIRST_LINE_BYTES { 0..end } else { end - 1..end }
}

/// Whether two lines differ only in their numbers.
fn is_alike(one: &str, other: &str) -> bool {
    let is_word = |byte: &u8| !byte.is_ascii_digit() && *byte != b' ';
    one.bytes().filter(is_word).eq(other.bytes().filter(is_word))
}
