//! Shortens a log so that it keeps its error lines, and gives no room to runs of like lines.

use std::ops::Range;

use bdts_budget::Truncation;

use super::MARKER_BYTES;
use crate::understand::failure::is_error_line;

/// No more of an error line is kept, nor compared with its neighbours.
const LINE_BYTES: usize = 400;
/// A shorter run of like lines is left as it is.
const SHORTEST_RUN: usize = 5;

pub(super) struct Log<'t> {
    text: &'t str,
    /// Each error line, but for repeats of the one before.
    errors: Vec<Range<usize>>,
    /// What is left between the runs of like lines, with the first and the last line of each run.
    varied: Vec<Range<usize>>,
}

impl<'t> Log<'t> {
    /// `None` if it has neither error lines nor runs, so that its middle is as good to lose as any part.
    pub(super) fn read(text: &'t str) -> Option<Self> {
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
        let has_lines = text.contains('\n');
        (has_lines && (!errors.is_empty() || varied.len() > 1)).then_some(Self {
            text,
            errors,
            varied,
        })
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
        truncation.keep_only(self.text, kept)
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

    /// Gives up the broken line at one end of `range`, unless that is most of it.
    fn whole_lines(&self, range: Range<usize>, at_start: bool) -> Range<usize> {
        let range = range.start.min(self.text.len())..range.end.min(self.text.len());
        let bytes = &self.text.as_bytes()[range.clone()];
        let whole = match at_start {
            true => memchr::memchr(b'\n', bytes).map(|at| range.start + at..range.end),
            false => memchr::memrchr(b'\n', bytes).map(|at| range.start..range.start + at + 1),
        };
        whole.filter(|it| 2 * it.len() >= range.len()).unwrap_or(range)
    }
}

/// Whether two lines differ only in their numbers.
fn is_alike(one: &str, other: &str) -> bool {
    let is_word = |byte: &u8| !byte.is_ascii_digit() && *byte != b' ';
    one.bytes().filter(is_word).eq(other.bytes().filter(is_word))
}
