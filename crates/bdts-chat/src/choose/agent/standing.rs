//! Gives room to the messages that stay in force: instructions, plans, skills and chosen calls.

use std::cmp::Reverse;

use super::draft::Draft;
use crate::Reason;
use crate::halt::Halt;
use crate::price::Bulk;
use crate::understand::Ledger;
use crate::understand::ledger::Kind;

impl Draft<'_> {
    /// They share the room evenly, and what the short ones leave goes to the long ones.
    pub(super) fn offer_standing(&mut self, ledger: &Ledger, limit: usize) -> Result<(), Halt> {
        let (request, settings) =
            (self.agent.base.baseline.request, self.agent.base.writer.settings);
        let mut runs = Vec::new();
        for entry in ledger.standing.0.iter().rev() {
            let reason = match entry.kind {
                Kind::Instruction => Reason::Instructions,
                Kind::Plan => Reason::Plan,
                Kind::Skill => Reason::Skill,
                Kind::LatestCall if settings.kept_latest_calls.contains(&entry.key) => {
                    Reason::LatestCall
                }
                Kind::LatestCall => continue,
            };
            runs.push((entry.messages.clone(), reason));
        }
        request.layout.messages.require(runs.iter().map(|(run, _)| run.clone()))?;

        let mut groups = Vec::new();
        for (run, reason) in runs {
            for group in request.groups.spanning(&run) {
                groups.push((
                    self.agent.guess(Bulk::of_parts(request, request.parts_in(group)?)),
                    group,
                    reason,
                ));
            }
        }
        // If even shares would be too small to say anything, the oldest get none.
        groups.truncate(
            (limit.saturating_sub(self.spent) / self.agent.scale.of_bytes(LEAST_BYTES).max(1))
                .max(1),
        );
        groups.sort_by_key(|&(size, ..)| Reverse(size));
        while let Some((_, group, reason)) = groups.pop() {
            let share = limit.saturating_sub(self.spent) / (groups.len() + 1);
            self.offer_most(group, reason, self.spent + share)?;
        }
        Ok(())
    }
}

/// Less than this is no use of an instruction, a plan or a skill.
const LEAST_BYTES: usize = 300;
