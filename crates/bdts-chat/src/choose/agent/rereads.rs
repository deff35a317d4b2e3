//! A *reread* is a result that only says "this file has not changed since you read it". It must not
//! outlive the read that it points to, or the agent is left with no way to see the file.

use std::ops::Range;

use super::Agent;
use super::opening::Opening;
use super::steps::REACH;
use crate::Category;
use crate::halt::Halt;
use crate::understand::{Action, Touch, actions_in};

impl Agent<'_> {
    /// If the `tail` has a reread whose read `opening` doesn't show, the mark just after that reread.
    /// The opening of that mark brings the read back.
    pub(super) fn mark_after_dangling_reread(
        &self,
        opening: &Opening,
        tail: Range<usize>,
    ) -> Result<Option<usize>, Halt> {
        let (request, effects) = (self.base.baseline.request, self.base.writer.overview.effects);
        let may_be_reread = |part: usize| {
            request.layout.parts[part].category == Category::ToolResults
                && request.node(part).is_some_and(|node| Action::may_say_unchanged(node.raw()))
        };
        for group in tail.clone() {
            if !request.parts_in(group)?.any(may_be_reread) {
                continue;
            }
            for reread in
                actions_in(request, group, effects)?.iter().filter(|it| it.points_to_earlier_read())
            {
                let Some((source, parts)) = self.read_before(group, &reread.touches)? else {
                    continue;
                };
                let mut older = opening.kept.iter().chain(&self.start.lasting);
                let kept = older.find(|kept| kept.group == source);
                let is_shown = kept
                    .is_some_and(|kept| parts.iter().all(|&part| kept.treatment(part).is_none()));
                if !tail.contains(&source) && !is_shown {
                    return Ok(Some(group + 1));
                }
            }
        }
        Ok(None)
    }

    /// The latest real read of a file before `group`: its group, and the parts of its output.
    fn read_before(
        &self,
        group: usize,
        file: &[Touch],
    ) -> Result<Option<(usize, Vec<usize>)>, Halt> {
        let (request, effects) = (self.base.baseline.request, self.base.writer.overview.effects);
        for earlier in (self.base.outline.task_end..group).rev().take(REACH) {
            let is_read = |it: &Action<'_>| {
                it.touches == file && it.failure.is_none() && !it.points_to_earlier_read()
            };
            if let Some(read) = actions_in(request, earlier, effects)?.into_iter().rfind(is_read) {
                return Ok(Some((earlier, read.call.output)));
            }
        }
        Ok(None)
    }
}
