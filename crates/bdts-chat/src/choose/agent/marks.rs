//! The places where the `agent` policy may cut. Whether a place is a *mark* depends only on the messages
//! before it, so a cut stays where it is from turn to turn, with no state.
//!
//! Ideally each mark lies where the view of the mark before it became full. To count that far back would
//! take too long, so the marks are placed by sizes that are guessed from bytes.

use std::ops::Range;

use super::Agent;
use crate::halt::Halt;

/// The chain of marks starts anew each time that the history has grown by this many times the room, so
/// that no view has to look further back. Each new start costs part of a cut.
const ROOMS_PER_CHAIN: usize = 4;

impl Agent<'_> {
    /// The marks from `groups.start` to `groups.end`, both included, in order. A mark is given as the
    /// number of groups before it.
    pub(super) fn marks(&self, groups: Range<usize>) -> Result<Vec<usize>, Halt> {
        let guessed = self.guessed_marks(groups.clone())?;
        let from = guessed.partition_point(|&mark| mark <= groups.start) - 1;
        let mut marks = Vec::new();
        for (at, &mark) in guessed.iter().enumerate().skip(from) {
            marks.push(mark);
            let next = guessed.get(at + 1).map_or(groups.end, |next| next - 1);
            self.add_where_full(mark..next, &mut marks)?;
        }
        marks.retain(|&mark| mark >= groups.start && mark > self.base.outline.body.start);
        Ok(marks)
    }

    /// The first of them is at `groups.start` or before it.
    fn guessed_marks(&self, groups: Range<usize>) -> Result<Vec<usize>, Halt> {
        let oldest = self.base.outline.body.start;
        let chain = |size: usize| size / self.shares.room.saturating_mul(ROOMS_PER_CHAIN).max(1);
        let (mut first, own_chain) = (groups.start, chain(self.size_before(groups.start)?));
        while first > oldest && chain(self.size_before(first - 1)?) == own_chain {
            first -= 1;
        }
        let (mut marks, mut size) = (vec![first], self.size_before(first)?);
        let last = if first > oldest { size - self.size_before(first - 1)? } else { 0 };
        // A guess may be low, so a mark comes an eighth early. It is not used until the view is full.
        let early = |growth: usize| growth - growth / 8;
        let mut due = size + early(self.growth_after(first, last)?);
        for mark in first + 1..=groups.end {
            let previous = std::mem::replace(&mut size, self.size_before(mark)?);
            if size > due || chain(size) > chain(previous) {
                marks.push(mark);
                due = size + early(self.growth_after(mark, size - previous)?);
            }
        }
        Ok(marks)
    }

    /// Where a guess was so low that the view of the mark at `groups.start` is full before the next,
    /// adds a mark at that point.
    fn add_where_full(&self, groups: Range<usize>, marks: &mut Vec<usize>) -> Result<(), Halt> {
        let outline = self.base.outline;
        let growth_after = |mark: usize| {
            let last = if mark > outline.body.start {
                self.cost_within(mark - 1, self.shares.room)?
            } else {
                Some(0)
            };
            self.growth_after(mark, last.unwrap_or(usize::MAX))
        };
        let mut left = growth_after(groups.start)?;
        for group in groups {
            left = match self.cost_within(group, left)? {
                Some(tokens) => left - tokens,
                None => {
                    marks.push(group + 1);
                    growth_after(group + 1)?
                }
            };
        }
        Ok(())
    }

    /// How much the view of a mark can grow, if the group before the mark costs `last` whole.
    fn growth_after(&self, mark: usize, last: usize) -> Result<usize, Halt> {
        let outline = self.base.outline;
        if mark == outline.body.start && outline.earlier.is_none() {
            // Until the first cut there is no opening, and the history has all the room.
            return Ok(self.shares.room);
        }
        let last = if last == 0 { 0 } else { self.for_last(mark - 1, last)? };
        Ok(self.shares.room - self.shares.opening_with(last))
    }

    /// The guessed size of the groups before `mark`.
    fn size_before(&self, mark: usize) -> Result<usize, Halt> {
        let baseline = self.base.baseline;
        let bulk = self.base.writer.overview.bulk_before(baseline.request.groups.start(mark))?;
        Ok(self.scale.tokens(bulk, !baseline.drops_thinking || baseline.spares_new_thinking))
    }
}
