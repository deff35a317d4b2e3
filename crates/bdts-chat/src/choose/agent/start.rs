//! What every view of a conversation holds, wherever it is cut.

use crate::choose::essentials::{Essentials, Reservations, reserved};
use crate::choose::shorten::{Kept, total};
use crate::halt::Halt;

pub(super) struct Start {
    /// The task, the pins and what the provider needs for good, in order.
    pub(super) lasting: Vec<Kept>,
    /// What they cost together with the head and the leading system messages.
    pub(super) committed: usize,
}

impl Start {
    /// A long task is shortened to leave half of the budget that the essentials don't take.
    pub(super) fn new(base: &Essentials<'_>, budget: usize) -> Result<Self, Halt> {
        let mut shares: Reservations =
            base.outline.lasting().map(|group| (group, base.minimums[&group])).collect();
        let groups: Vec<_> = shares.keys().copied().collect();
        let spare = budget - base.fixed - reserved(&shares);
        base.raise(&mut shares, &groups, spare / 2)?;
        let lasting = shares.into_iter().map(|(group, share)| base.fit(group, share, 0));
        let lasting = lasting.collect::<Result<Vec<_>, _>>()?;
        Ok(Self { committed: base.fixed + total(&lasting), lasting })
    }

    pub(super) fn is_lasting(&self, group: usize) -> bool {
        self.lasting.binary_search_by_key(&group, |kept| kept.group).is_ok()
    }
}
