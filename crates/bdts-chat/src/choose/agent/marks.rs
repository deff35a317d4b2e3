//! The places where the `agent` policy may cut. Whether a place is a mark depends only on the messages
//! before it, so a cut stays where it is from turn to turn, with no state.

use std::ops::Range;

use super::Agent;
use crate::halt::Halt;

impl Agent<'_> {
    /// The marks from `groups.start` to `groups.end`, both included, in order. A mark is the number of
    /// groups that come before it.
    ///
    /// A mark lies wherever the history's size, guessed from its bytes, has passed another multiple of
    /// the spacing. Where the guess is so low that a view would be full before the next such place,
    /// there is one more mark at the point where it is.
    pub(super) fn marks(&self, groups: Range<usize>) -> Result<Vec<usize>, Halt> {
        let oldest = self.base.outline.body.start;
        let mut first = groups.start;
        while first > oldest && self.lap(first - 1)? == self.lap(first)? {
            first -= 1;
        }
        let (mut marks, mut lap) = (vec![first], self.lap(first)?);
        let growth = self.shares.room - self.shares.opening;
        // Before the first cut, the view has no opening to make room for.
        let mut left = if first == oldest && self.base.outline.earlier.is_none() {
            self.shares.room
        } else {
            growth
        };
        for group in first..groups.end {
            let next_lap = self.lap(group + 1)?;
            let tokens = match self.start.is_lasting(group) {
                _ if next_lap > lap => None,
                true => Some(0),
                false => self.base.baseline.group_within(group, left)?,
            };
            left = tokens.map_or(growth, |tokens| left - tokens);
            marks.extend(tokens.is_none().then_some(group + 1));
            lap = next_lap;
        }
        marks.retain(|&mark| mark >= groups.start && mark > oldest);
        Ok(marks)
    }

    /// How many times the spacing fits into the guessed size of the groups before `mark`.
    fn lap(&self, mark: usize) -> Result<usize, Halt> {
        let bulk =
            self.base.writer.overview.bulk_before(self.base.baseline.request.groups.start(mark))?;
        Ok(self.guess(bulk) / self.shares.spacing)
    }
}
