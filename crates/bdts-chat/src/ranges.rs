//! Sets of messages, held as sorted lists of ranges.

use std::ops::Range;

/// The ranges that cover what either list does. Those that touch are joined.
pub(crate) fn union(some: &[Range<usize>], others: &[Range<usize>]) -> Vec<Range<usize>> {
    let mut runs = [some, others].concat();
    runs.sort_by_key(|run| run.start);
    runs.dedup_by(|next, run| {
        let touches = next.start <= run.end;
        run.end = if touches { run.end.max(next.end) } else { run.end };
        touches
    });
    runs
}

/// The parts of `runs` that `others` don't cover. Both are in order.
pub(crate) fn difference(runs: &[Range<usize>], others: &[Range<usize>]) -> Vec<Range<usize>> {
    let mut left = Vec::new();
    for run in runs {
        let mut start = run.start;
        for other in others.iter().filter(|it| it.start < run.end && !it.is_empty()) {
            left.extend((start < other.start).then_some(start..other.start));
            start = start.max(other.end);
        }
        left.extend((start < run.end).then_some(start..run.end));
    }
    left
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runs_behave_as_sets() {
        assert_eq!(union(&[2..4, 9..12], &[3..6, 6..7, 10..11]), [2..7, 9..12]);
        assert_eq!(difference(&[2..7, 9..12], &[0..3, 4..5, 6..10]), [3..4, 5..6, 10..12]);
    }
}
