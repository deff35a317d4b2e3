//! Gives room to what the user said, and to what the agent concluded.

use std::cmp::Reverse;

use super::draft::{Draft, Form};
use crate::Reason;
use crate::choose::roles::searched_before;
use crate::halt::Halt;
use crate::understand::Ledger;
use crate::understand::ledger::Said;

/// The latest few messages are what the next ones refer to, so they come first whatever their weight.
const LATEST: usize = 4;
/// About the fewest bytes that are left of a long message, and what its frame is worth in bytes.
const GIST_BYTES: usize = 120;
const FRAME_BYTES: usize = 16;
/// An answer that was given through a tool comes with its question.
const ANSWER_BYTES: usize = 1200;
/// A request up to this long only points at what the agent had just said.
const SHORT_BYTES: usize = 48;
/// After this many in a row have not fitted, the rest are not tried.
pub(super) const MOST_MISSES: usize = 6;

impl Draft<'_> {
    /// The latest thing that the user asked for, however many notices have come since. If
    /// that is only a few words, then also what it answers.
    pub(super) fn offer_current_request(
        &mut self,
        ledger: &Ledger,
        limit: usize,
    ) -> Result<(), Halt> {
        let Some(said) = ledger.said.0.iter().rfind(|said| !said.is_answer) else { return Ok(()) };
        let request = self.agent.base.baseline.request;
        let referent = said.reply.clone().filter(|_| said.bytes <= SHORT_BYTES);
        request.layout.messages.require(referent.iter().chain([&said.messages]).cloned())?;
        self.offer_most(self.group_of(said), Reason::UserWords, limit)?;
        if let Some(reply) = referent {
            self.offer_most(request.groups.of(reply.start), Reason::Conclusion, limit)?;
        }
        Ok(())
    }

    /// First the gist of each message, the weightiest first. Then the start and end of each, the newest
    /// first. Then, within the words' share, the whole of each, the shortest first.
    pub(super) fn offer_words(&mut self, ledger: &Ledger, limit: usize) -> Result<(), Halt> {
        let whole_limit = limit.min(self.spent + self.agent.shares.long_words);
        let mut all = self.shortlist(ledger, limit)?;
        // Where there is plainly room for more than the gists, those need not be made.
        let bytes: usize = all.iter().map(|said| said.bytes.min(ANSWER_BYTES) + FRAME_BYTES).sum();
        let has_room =
            self.agent.scale.of_bytes(bytes + bytes / 2) <= limit.saturating_sub(self.spent);
        self.offer_each(&all, limit, has_room.then_some(0), true)?;
        all.sort_by_key(|said| Reverse(said.messages.start));
        self.offer_each(&all, limit, Some(0), false)?;
        all.sort_by_key(|said| said.bytes);
        self.offer_each(&all, whole_limit, Some(usize::MAX), false)
    }

    /// The agent's last words before each request that the draft has, the newest first. A short request,
    /// such as "do B", means nothing without them, so its turn comes first.
    pub(super) fn offer_conclusions(&mut self, ledger: &Ledger, limit: usize) -> Result<(), Halt> {
        let request = self.agent.base.baseline.request;
        let room = self.agent.scale.bytes(limit.saturating_sub(self.spent));
        let mut kept: Vec<_> =
            ledger.said.0.iter().rev().filter(|said| self.has(self.group_of(said))).collect();
        if let Some(older) = kept.get_mut(LATEST..) {
            older.sort_by_key(|said| said.bytes > SHORT_BYTES);
        }
        let replies: Vec<_> =
            kept.iter().filter_map(|said| said.reply.clone()).take(room / GIST_BYTES + 1).collect();
        request.layout.messages.require(replies.iter().cloned())?;
        for reply in replies {
            if !self.offer(
                request.groups.of(reply.start),
                Form::brief(),
                Reason::Conclusion,
                limit,
            )? {
                break;
            }
        }
        Ok(())
    }

    fn group_of(&self, said: &Said) -> usize {
        self.agent.base.baseline.request.groups.of(said.messages.start)
    }

    /// What the user said that may have room, the most needed first. Of a stored history, no more is read.
    pub(super) fn shortlist<'l>(
        &self,
        ledger: &'l Ledger,
        limit: usize,
    ) -> Result<Vec<&'l Said>, Halt> {
        let mut all: Vec<_> = ledger.said.0.iter().rev().collect();
        if let Some(older) = all.get_mut(LATEST..) {
            older.sort_by_key(|said| Reverse(said.weight));
        }
        let mut room = self.agent.scale.bytes(limit.saturating_mul(2));
        let has_room = |said: &&Said| {
            let had_room = room > 0;
            room = room.saturating_sub(said.bytes.min(GIST_BYTES) + FRAME_BYTES);
            had_room
        };
        let all: Vec<_> = all.into_iter().take_while(has_room).collect();
        let baseline = self.agent.base.baseline;
        let messages = &baseline.request.layout.messages;
        let replies =
            all.iter().filter_map(|said| said.reply.clone()).filter(|_| baseline.has_strict_roles);
        messages.require(all.iter().map(|said| said.messages.clone()).chain(replies))?;
        let unpartnered =
            all.iter().filter(|said| baseline.has_strict_roles && said.reply.is_none());
        messages.require_scattered(unpartnered.map(|said| searched_before(said.messages.start)))?;
        Ok(all)
    }

    /// Offers each with `user` as the size of the user's words. Only the first round adds messages, and
    /// later ones give more room to those that it added.
    fn offer_each(
        &mut self,
        all: &[&Said],
        limit: usize,
        user: Option<usize>,
        is_first_round: bool,
    ) -> Result<(), Halt> {
        let mut misses = 0;
        for said in all {
            let group = self.group_of(said);
            if !is_first_round && !self.has(group) {
                continue;
            }
            let rest = if said.is_answer { Form::of_bytes(ANSWER_BYTES) } else { Form::brief() };
            let form = Form { user, ..rest };
            misses =
                if self.offer(group, form, Reason::UserWords, limit)? { 0 } else { misses + 1 };
            if misses == MOST_MISSES {
                break;
            }
        }
        Ok(())
    }
}
