//! What is known of a whole history: its task, its size up to any point, and its ledger there.

use std::cell::RefCell;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::page::{Earlier, Seal};
use super::{Effects, Ledger, Task};
use crate::Request;
use crate::price::Bulk;
use crate::read::Unread;

/// A view weighs a few cuts, and the next view will weigh the same ones.
const MOST_LEDGERS: usize = 4;

/// All that has to be known of the first messages of a history, so that they need not be read.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Snapshot {
    pub(crate) ledger: Ledger,
    bulk: Bulk,
}

/// The work that has been done on a history, for its next view to go on from.
#[derive(Default)]
pub(crate) struct Folded {
    /// Where the work starts: at the first message, unless a store has saved a later point.
    origin: Snapshot,
    /// The ledgers that were last asked for, oldest first.
    ledgers: RefCell<Vec<Arc<Ledger>>>,
    /// The size of the history up to the end of each message after the origin.
    totals: RefCell<Vec<Bulk>>,
    /// How far summaries have been searched for, and the last that was found.
    searched: RefCell<(usize, Option<Earlier>)>,
}

impl Folded {
    pub(crate) fn starting_from(origin: Snapshot) -> Self {
        let searched = RefCell::new((origin.ledger.end, origin.ledger.earlier.clone()));
        Self { origin, searched, ..Self::default() }
    }
}

pub(crate) struct Overview<'r> {
    pub(crate) request: &'r Request<'r>,
    pub(crate) effects: &'r Effects,
    pub(crate) task: Task,
    pub(crate) seal: Seal,
    folded: &'r Folded,
}

impl<'r> Overview<'r> {
    pub(crate) fn new(
        request: &'r Request<'r>,
        effects: &'r Effects,
        folded: &'r Folded,
    ) -> Result<Self, Unread> {
        let task = Task::find(request)?;
        Ok(Self { request, effects, seal: Seal::new(request, &task)?, task, folded })
    }

    /// The last real summary before the newest message.
    pub(crate) fn earlier_summary(&self) -> Result<Option<Earlier>, Unread> {
        let (messages, mut searched) =
            (&self.request.layout.messages, self.folded.searched.borrow_mut());
        let end = messages.len().saturating_sub(1).max(searched.0);
        for &position in messages.requests_in(searched.0..end)? {
            if let Some((earlier, _)) =
                self.seal.open(self.request, position, searched.1.is_none())?
            {
                searched.1 = Some(earlier);
            }
        }
        searched.0 = end;
        Ok(searched.1.clone())
    }

    /// The size of the messages before `position`.
    pub(crate) fn bulk_before(&self, position: usize) -> Result<Bulk, Unread> {
        let (origin, mut totals) = (&self.folded.origin, self.folded.totals.borrow_mut());
        let Some(count) = position.checked_sub(origin.ledger.end) else {
            return Err(Unread::LedgerBefore(position));
        };
        for message in
            self.request.layout.messages.run(origin.ledger.end + totals.len()..position)?
        {
            let before = totals.last().copied().unwrap_or(origin.bulk);
            totals.push(before + Bulk::of_parts(self.request, message.parts.clone()));
        }
        Ok(count.checked_sub(1).map_or(origin.bulk, |last| totals[last]))
    }

    /// The ledger of the groups before `group`.
    pub(crate) fn ledger_before(&self, group: usize) -> Result<Arc<Ledger>, Unread> {
        let (groups, mut known) = (&self.request.groups, self.folded.ledgers.borrow_mut());
        let end = groups.start(group);
        // A late result can join groups across the end of a ledger, which is then of no use.
        let is_usable = |ledger: &Ledger| ledger.end <= end && groups.is_boundary(ledger.end);
        let nearest = known.iter().filter(|it| is_usable(it)).max_by_key(|it| it.end);
        let origin = &self.folded.origin.ledger;
        let mut ledger = match nearest {
            Some(ledger) if ledger.end == end => return Ok(Arc::clone(ledger)),
            Some(ledger) => Ledger::clone(ledger),
            None if is_usable(origin) => origin.clone(),
            None => {
                let crossing = groups.members(groups.of(origin.end.min(end)))?;
                return Err(Unread::LedgerBefore(crossing.start));
            }
        };
        self.request.layout.messages.run(ledger.end..end)?;
        for next in groups.of(ledger.end)..group {
            ledger.take_in(self, next)?;
        }
        if known.len() == MOST_LEDGERS {
            known.remove(0);
        }
        let ledger = Arc::new(ledger);
        known.push(Arc::clone(&ledger));
        Ok(ledger)
    }

    /// What a store saves of the groups before `group`.
    pub(crate) fn snapshot_before(&self, group: usize) -> Result<Snapshot, Unread> {
        let ledger = Ledger::clone(&*self.ledger_before(group)?);
        Ok(Snapshot { bulk: self.bulk_before(ledger.end)?, ledger })
    }
}
