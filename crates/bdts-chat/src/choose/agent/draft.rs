//! An opening while it is being filled. Groups are offered to it, the most needed first, and each may
//! be offered again later in a fuller form.

use std::collections::{BTreeMap, BTreeSet};

use super::Agent;
use crate::choose::shorten::{Kept, Trim};
use crate::halt::Halt;
use crate::read::message::Role;
use crate::understand::{Speech, calls_in};
use crate::{Category, Reason};

/// In place of a result that says a file has not changed, once the read that it points to is gone.
const LOST_READ: &str =
    "[This result pointed to an earlier read of the file, which is no longer shown.]";

/// With less room than this, a text can't keep its weightiest sentences beside its two ends.
const LEAST_RULES_BYTES: usize = 600;

/// How much of a group is kept. The sizes are in bytes for each text.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Form {
    /// What is kept of the user's words beyond their start and end. `None` keeps only their gist.
    pub(super) user: Option<usize>,
    /// The agent's words, and those of the system.
    pub(super) prose: usize,
    pub(super) arguments: usize,
    pub(super) output: usize,
    /// The arguments and outputs that are kept whole, but for the text that an edit replaced.
    pub(super) parts: BTreeSet<usize>,
    /// It holds rules, so its long texts keep their weightiest sentences, and not just their ends.
    pub(super) has_rules: bool,
    /// Whether it keeps those of its pictures that are among the newest.
    pub(super) has_pictures: bool,
}

impl Form {
    /// Enough to tell what was done and how it went: a few sentences, a command, and a line or two.
    pub(super) fn brief() -> Self {
        Self { prose: 400, arguments: 400, output: 160, ..Self::default() }
    }

    /// Enough to hold a place between two other messages: a few words.
    pub(super) fn least() -> Self {
        Self { prose: 80, ..Self::brief() }
    }

    /// Brief, but with these parts whole.
    pub(super) fn with_parts(parts: &[usize]) -> Self {
        Self { parts: parts.iter().copied().collect(), ..Self::brief() }
    }

    pub(super) fn of_bytes(bytes: usize) -> Self {
        Self { user: Some(bytes), prose: bytes, arguments: bytes, output: bytes, ..Self::default() }
    }

    pub(super) fn whole() -> Self {
        Self { has_pictures: true, ..Self::of_bytes(usize::MAX) }
    }

    /// The form that has all that either of the two does.
    fn joined(mut self, other: &Self) -> Self {
        self.parts.extend(&other.parts);
        Self {
            user: self.user.max(other.user),
            prose: self.prose.max(other.prose),
            arguments: self.arguments.max(other.arguments),
            output: self.output.max(other.output),
            parts: self.parts,
            has_rules: self.has_rules || other.has_rules,
            has_pictures: self.has_pictures || other.has_pictures,
        }
    }
}

pub(super) struct Draft<'r> {
    pub(super) agent: &'r Agent<'r>,
    kept: BTreeMap<usize, (Form, Kept)>,
    /// What the groups cost, and what has been set aside for the summary and the last group.
    pub(super) spent: usize,
    /// The parts of the newest pictures.
    pub(super) pictures: BTreeSet<usize>,
    /// The results that point to a read which the opening doesn't show.
    pub(super) dangling: BTreeSet<usize>,
    /// No group from this one on may be offered.
    end: usize,
}

impl<'r> Draft<'r> {
    pub(super) fn new(agent: &'r Agent<'r>, end: usize) -> Self {
        Self {
            agent,
            kept: BTreeMap::new(),
            spent: 0,
            pictures: BTreeSet::new(),
            dangling: BTreeSet::new(),
            end,
        }
    }

    pub(super) fn has(&self, group: usize) -> bool {
        group >= self.end || self.kept.contains_key(&group) || self.agent.start.is_lasting(group)
    }

    /// Whether the draft has this part as it is.
    pub(super) fn shows(&self, group: usize, part: usize) -> bool {
        self.has(group)
            && self.kept.get(&group).is_none_or(|(_, kept)| kept.treatment(part).is_none())
    }

    pub(super) fn kept(&self) -> impl Iterator<Item = &Kept> {
        self.kept.values().map(|(_, kept)| kept)
    }

    pub(super) fn into_kept(self) -> Vec<Kept> {
        self.kept.into_values().map(|(_, kept)| kept).collect()
    }

    /// Keeps at least `form` of a group, unless that would take the draft over `limit`. Says which.
    pub(super) fn offer(
        &mut self,
        group: usize,
        form: Form,
        reason: Reason,
        limit: usize,
    ) -> Result<bool, Halt> {
        if !self.agent.base.outline.is_ordinary(group) {
            return Ok(false);
        } else if group >= self.end || self.agent.start.is_lasting(group) {
            return Ok(true);
        }
        let mut partners = self.partners(group)?;
        partners.retain(|(partner, ..)| !self.has(*partner));
        let (added, spent): (Vec<_>, _) = (partners.iter().map(|it| it.0).collect(), self.spent);
        for (group, form, reason) in partners.into_iter().chain([(group, form, reason)]) {
            if !self.put(group, form, reason, limit)? {
                // A partner must not stay without the group that it came for.
                added.iter().for_each(|partner| drop(self.kept.remove(partner)));
                self.spent = spent;
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Offers as much of a group as fits, in a few tries, and says whether any did.
    pub(super) fn offer_most(
        &mut self,
        group: usize,
        reason: Reason,
        limit: usize,
    ) -> Result<bool, Halt> {
        let paid = self.kept.get(&group).map_or(0, |(_, kept)| kept.tokens);
        let mut bytes = self.agent.scale.bytes(limit.saturating_sub(self.spent) + paid);
        let mut is_kept = self.offer(group, Form::of_bytes(usize::MAX), reason, limit)?;
        while !is_kept && bytes > Form::brief().output {
            let has_rules =
                matches!(reason, Reason::Instructions | Reason::Skill) && bytes > LEAST_RULES_BYTES;
            is_kept =
                self.offer(group, Form { has_rules, ..Form::of_bytes(bytes) }, reason, limit)?;
            bytes = bytes * 2 / 3;
        }
        Ok(is_kept)
    }

    /// The neighbours without which a group would mislead, or be refused, each in the form that it needs.
    fn partners(&self, group: usize) -> Result<Vec<(usize, Form, Reason)>, Halt> {
        let (baseline, outline) = (self.agent.base.baseline, self.agent.base.outline);
        let messages = baseline.request.messages_in(group)?;
        let neighbour = if messages[0].role == Role::System
            && baseline.request.format().spelling().merges_consecutive_replies
        {
            // Such a provider wants a user's turn before a system message.
            group.checked_sub(1)
        } else {
            // A reply that is followed by some other step would seem to lead to that.
            messages.last().filter(|it| it.role == Role::Assistant).map(|_| group + 1)
        };
        let neighbour = neighbour.filter(|&it| outline.is_ordinary(it));
        let of_roles =
            outline.partners(baseline, group)?.into_iter().filter(|&it| Some(it) != neighbour);
        let of_roles = of_roles.map(|it| (it, Form::least(), Reason::Required));
        Ok(neighbour
            .map(|it| (it, Form::brief(), Reason::Outline))
            .into_iter()
            .chain(of_roles)
            .collect())
    }

    fn put(
        &mut self,
        group: usize,
        form: Form,
        reason: Reason,
        limit: usize,
    ) -> Result<bool, Halt> {
        let (form, paid, reason) = match self.kept.get(&group) {
            Some((old, kept))
                if matches!(kept.reason, Reason::Outline | Reason::Required)
                    || reason == Reason::Plan =>
            {
                (form.joined(old), kept.tokens, reason)
            }
            Some((old, kept)) => (form.joined(old), kept.tokens, kept.reason),
            None => (form.joined(&self.exempt(group)?), 0, reason),
        };
        if let Some((_, kept)) = self.kept.get_mut(&group).filter(|(old, _)| *old == form) {
            kept.reason = reason;
            return Ok(true);
        }
        let Some(kept) = self.trimmed(group, &form, limit.saturating_sub(self.spent) + paid)?
        else {
            return Ok(false);
        };
        self.spent = self.spent - paid + kept.tokens;
        self.kept.insert(group, (form, Kept { reason, ..kept }));
        Ok(true)
    }

    /// The form that keeps the output of the tools which the caller has exempted from shortening.
    fn exempt(&self, group: usize) -> Result<Form, Halt> {
        let names = &self.agent.base.writer.settings.exempt_tools;
        let calls = if names.is_empty() {
            Vec::new()
        } else {
            calls_in(self.agent.base.baseline.request, group)?
        };
        let whole = calls
            .into_iter()
            .filter(|call| names.contains(&*call.name))
            .flat_map(|call| call.output);
        Ok(Form { parts: whole.collect(), ..Form::default() })
    }

    /// A group in this form, if it then costs at most `limit`.
    pub(super) fn trimmed(
        &self,
        group: usize,
        form: &Form,
        limit: usize,
    ) -> Result<Option<Kept>, Halt> {
        let request = self.agent.base.baseline.request;
        let messages = request.messages_in(group)?;
        let role = |part| messages[messages.partition_point(|it| it.parts.end <= part)].role;
        let is_own_words =
            |part| request.node(part).is_some_and(|text| Speech::of_text(text) == Speech::Request);
        self.agent.base.shortener.trim(group, limit, |part| {
            match request.layout.parts[part].category {
                _ if self.dangling.contains(&part) => Trim::Instead(LOST_READ),
                Category::Media if form.has_pictures && self.pictures.contains(&part) => {
                    Trim::WHOLE
                }
                Category::Media => Trim::Note,
                Category::ToolResults if form.parts.contains(&part) => Trim::WHOLE,
                Category::ToolResults | Category::Text
                    if form.has_rules && form.output < usize::MAX =>
                {
                    Trim::Words(form.output)
                }
                Category::ToolResults => Trim::Bytes(form.output),
                Category::ToolCalls
                    if form.arguments < usize::MAX && form.parts.contains(&part) =>
                {
                    Trim::WithoutReplaced
                }
                Category::ToolCalls => Trim::Bytes(form.arguments),
                Category::Text if role(part) == Role::User && is_own_words(part) => match form.user
                {
                    None => Trim::Gist,
                    Some(usize::MAX) => Trim::WHOLE,
                    Some(bytes) => Trim::Words(bytes),
                },
                _ => Trim::Bytes(form.prose),
            }
        })
    }
}
