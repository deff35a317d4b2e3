//! The two forms in which the `agent` policy keeps a group. Each depends on that group alone.

use std::ops::Range;

use crate::halt::Halt;
use bdts_history::scan::{Entries, longest_suffix};

use super::sizes::Sizes;
use crate::Category;
use crate::choose::Settings;
use crate::choose::essentials::Essentials;
use crate::choose::shorten::Kept;
use crate::price::Scale;
use crate::read::message::Role;
use crate::understand::calls_in;

#[derive(Clone, Copy)]
pub(super) enum Form {
    /// Whole, unless no view could hold it.
    Recent,
    /// With each long text cut, by its class.
    Old,
    /// As `Old`, but with more of each output, since no cut sends it anew.
    First,
}

pub(super) struct Forms<'r> {
    pub(super) base: &'r Essentials<'r>,
    pub(super) options: &'r Settings,
    pub(super) sizes: Sizes,
    pub(super) scale: Scale,
    /// A group that costs more can't be whole even as the newest.
    pub(super) largest: usize,
}

impl Forms<'_> {
    /// The group in that form, if it then costs at most `limit`.
    pub(super) fn of(&self, group: usize, form: Form, limit: usize) -> Result<Option<Kept>, Halt> {
        let kept = match form {
            Form::Recent => self.recent(group)?,
            Form::Old => self.old(group, self.sizes.output, limit)?,
            Form::First => self.old(group, self.sizes.first_output, limit)?,
        };
        Ok(kept.filter(|kept| kept.tokens <= limit))
    }

    /// The newest of `groups` that fit `room`, in order. Those that `is_paid` accepts are passed over.
    pub(super) fn suffix(
        &self,
        groups: Range<usize>,
        form: Form,
        room: usize,
        is_paid: impl Fn(usize) -> bool,
    ) -> Result<(usize, Vec<Kept>), Halt> {
        let mut scan = Scan { forms: self, form, is_paid, kept: Vec::new() };
        let start = longest_suffix(&mut scan, groups, room)?.start();
        scan.kept.reverse();
        Ok((start, scan.kept))
    }

    fn recent(&self, group: usize) -> Result<Option<Kept>, Halt> {
        if let Some(tokens) = self.base.baseline.group_within(group, self.largest)? {
            return Ok(Some(Kept::whole(group, tokens)));
        }
        let minimum = self.base.shortener.min_tokens(group, self.largest)?;
        let extra = |minimum: usize| self.sizes.oversize_turn.saturating_sub(minimum);
        minimum.map(|minimum| self.base.fit(group, minimum, extra(minimum.tokens))).transpose()
    }

    fn old(&self, group: usize, output: usize, limit: usize) -> Result<Option<Kept>, Halt> {
        let (request, names) = (self.base.baseline.request, &self.options.exempt_tools);
        let calls = if names.is_empty() { Vec::new() } else { calls_in(request, group)? };
        let exempt = calls.into_iter().filter(|call| names.contains(&*call.name));
        let mut exempt: Vec<_> = exempt.flat_map(|call| call.output).collect();
        exempt.sort_unstable();

        let messages = request.messages_in(group)?;
        let role = |part| messages[messages.partition_point(|it| it.parts.end <= part)].role;
        self.base.shortener.trim(group, limit, |part| {
            self.scale.bytes(match request.layout.parts[part].category {
                Category::ToolResults if exempt.binary_search(&part).is_ok() => usize::MAX,
                Category::ToolResults => output,
                _ if matches!(role(part), Role::User | Role::System) => self.sizes.request,
                _ => self.sizes.step.max(output),
            })
        })
    }
}

struct Scan<'f, P> {
    forms: &'f Forms<'f>,
    form: Form,
    is_paid: P,
    kept: Vec<Kept>,
}

impl<P: Fn(usize) -> bool> Entries for Scan<'_, P> {
    type Error = Halt;

    fn keep(&mut self, group: usize, room: usize) -> Result<Option<usize>, Halt> {
        if (self.is_paid)(group) {
            return Ok(Some(0));
        }
        let kept = self.forms.of(group, self.form, room)?;
        let tokens = kept.as_ref().map(|kept| kept.tokens);
        self.kept.extend(kept);
        Ok(tokens)
    }

    /// A cut to fit would change with every turn.
    fn shorten(&mut self, _: usize, _: usize) -> Result<Option<usize>, Halt> {
        Ok(None)
    }
}
