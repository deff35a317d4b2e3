//! What a view holds of the history before its mark. The order here is the order of need.

use super::Agent;
use super::draft::{Draft, Form};
use super::steps::Steps;
use crate::Reason;
use crate::checkpoint::{self, Cut};
use crate::choose::outline::Turn;
use crate::choose::shorten::{Kept, total};
use crate::choose::summary::{Subject, Summary};
use crate::halt::Halt;
use crate::understand::Ledger;

/// What a summary's first lines may grow by as the opening is filled.
const SUMMARY_SLACK: usize = 12;

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Plan {
    /// How many groups come before the mark.
    pub(super) mark: usize,
    /// The most that the opening may cost.
    pub(super) room: usize,
}

pub(super) struct Opening {
    /// In order, without the lasting groups.
    pub(super) kept: Vec<Kept>,
    pub(super) summary: Option<Summary>,
    pub(super) summary_place: usize,
    pub(super) superseded: Vec<usize>,
    /// What the groups and the summary cost.
    pub(super) tokens: usize,
    pub(super) cut: Cut,
}

/// The last group before the mark. It was the newest turn when the cut was due, so it is kept as one.
#[derive(Clone, Copy)]
struct Last {
    /// What it is to get.
    tokens: usize,
    /// The least that it can be shortened to.
    min_tokens: usize,
}

/// The limits of one opening, in tokens.
struct Limits {
    /// For all of it.
    whole: usize,
    /// For all but its last group.
    older: usize,
    /// For what no view should lose. It can be more than `older`, and then the last group gives way.
    vital: usize,
    /// For all but the least of its last group.
    utmost: usize,
}

impl Limits {
    fn of(agent: &Agent<'_>, room: usize, last: Option<Last>) -> Self {
        let Last { tokens, min_tokens } = last.unwrap_or(Last { tokens: 0, min_tokens: 0 });
        let (whole, utmost) = (agent.shares.opening_with(tokens).min(room), room - min_tokens);
        // What the user said and the state of the work are not given up for one large result.
        Self {
            whole,
            older: whole - tokens,
            vital: (whole - tokens).max(room / 5).min(utmost),
            utmost,
        }
    }
}

impl Opening {
    /// `None` if the essentials don't fit the plan's room.
    pub(super) fn build(
        agent: &Agent<'_>,
        Plan { mark, room }: Plan,
    ) -> Result<Option<Self>, Halt> {
        let base = agent.base;
        let is_last_paid = agent.start.is_lasting(mark - 1);
        let last = if is_last_paid { None } else { Last::of(agent, mark - 1, room)? };
        if last.is_none() && !is_last_paid {
            return Ok(None);
        }
        let (limits, steps) = (Limits::of(agent, room, last), Steps::before(agent, mark)?);
        let mut draft = Draft::new(agent, mark - 1);
        steps.prepare(&mut draft);
        let turn = base.outline.turn_before(base.baseline, mark)?;
        if !offer_turn(&mut draft, &turn, mark, limits.utmost)? {
            return Ok(None);
        }

        let recent = offer_recent(&mut draft, &steps, mark, last, limits.older)?;
        let place = match turn.opener {
            _ if !base.writer.overview.seal.has_key() => base.outline.task_end,
            opener => {
                base.outline.summary_place(base.baseline, opener.unwrap_or(recent).min(recent))?
            }
        };
        let allowance = base.writer.allowance(room)?.min(limits.vital.saturating_sub(draft.spent));
        let summarize = |draft: &Draft<'_>, appendix: &str| {
            let lasting = agent.start.lasting.iter().map(|kept| kept.group);
            let mut older: Vec<_> =
                lasting.chain(draft.kept().map(|it| it.group)).filter(|&it| it < recent).collect();
            older.sort_unstable();
            base.writer.write(
                &Subject { older: &older, recent, place, has_excerpts: true, appendix },
                allowance,
            )
        };
        // The summary is written once to learn its size, and again when it is known what was dropped.
        let (first_text, first_tokens) = summarize(&draft, "")?
            .map(|it| (it.text, it.tokens + SUMMARY_SLACK))
            .unwrap_or_default();
        draft.spent += first_tokens;

        let ledger = base.writer.overview.ledger_before(recent)?;
        // A stored history starts the work anew each time that it has to read more, so ask for most at once.
        draft.shortlist(&ledger, limits.whole)?;
        offer_vital(&mut draft, &ledger, &steps, limits.vital)?;
        let last = last.map(|last| last.keep(&mut draft, mark - 1, room)).transpose()?;
        draft.spent += total(last.as_slice());

        let has_values = base.writer.settings.summary.is_none()
            && !base.writer.continuation.has_custom_summarizer;
        let values_room = if has_values {
            agent.shares.values.min(allowance.saturating_sub(first_tokens))
        } else {
            0
        };
        let values_room =
            values_room.min(limits.whole.saturating_sub(draft.spent)).min(steps.tool_tokens());
        offer_rest(&mut draft, &ledger, &steps, limits.whole - values_room)?;
        let (values, values_tokens) =
            draft.values_section(&steps, last.as_ref(), &first_text, values_room)?;
        if values_room - values_tokens > limits.whole / 20 {
            offer_rest(&mut draft, &ledger, &steps, limits.whole - values_tokens)?;
        }

        let summary = summarize(&draft, &values)?;
        let superseded = steps.superseded().filter(|&group| !draft.has(group)).collect();
        let kept: Vec<_> = draft.into_kept().into_iter().chain(last).collect();
        let (groups, tokens) = (&base.baseline.request.groups, total(&kept));
        let opening = Some(checkpoint::Opening { tokens, allowance });
        Ok(Some(Self {
            tokens: tokens + summary.as_ref().map_or(0, |summary| summary.tokens),
            cut: Cut { start: groups.start(recent), whole: groups.start(mark), opening },
            summary_place: place,
            kept,
            summary,
            superseded,
        }))
    }
}

impl Last {
    fn of(agent: &Agent<'_>, group: usize, room: usize) -> Result<Option<Self>, Halt> {
        let Some(least) = agent.base.shortener.min_tokens(group, room)? else { return Ok(None) };
        let whole = agent.base.baseline.group_within(group, room)?;
        Ok(Some(Self {
            tokens: agent.for_last(group, whole.unwrap_or(usize::MAX))?.min(room).max(least.tokens),
            min_tokens: least.tokens,
        }))
    }

    fn keep(self, draft: &mut Draft<'_>, group: usize, room: usize) -> Result<Kept, Halt> {
        let (base, left) = (draft.agent.base, room.saturating_sub(draft.spent));
        draft.pictures.extend(base.baseline.request.parts_in(group)?);
        match draft.trimmed(group, &Form::whole(), left)? {
            Some(kept) => Ok(kept),
            None => base.shortener.fit(group, self.tokens.min(left).max(self.min_tokens)),
        }
    }
}

/// Offers what the turn under way can't do without, and says whether it fits.
fn offer_turn(draft: &mut Draft<'_>, turn: &Turn, mark: usize, limit: usize) -> Result<bool, Halt> {
    let base = draft.agent.base;
    // The last group stays whatever else does, and so does its partner.
    let reply = base
        .outline
        .reply_before(base.baseline, mark)?
        .map(|group| (group, Form::least(), Reason::Required));
    let request = turn
        .request
        .map(|group| (group, Form { user: Some(0), ..Form::brief() }, Reason::UserWords));
    let opener = turn.opener.map(|group| (group, Form::brief(), Reason::Required));
    for (group, form, reason) in request.into_iter().chain(opener).chain(reply) {
        if !draft.offer(group, form, reason, limit)? {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Offers the latest groups whole, and returns the first of them.
fn offer_recent(
    draft: &mut Draft<'_>,
    steps: &Steps,
    mark: usize,
    last: Option<Last>,
    limit: usize,
) -> Result<usize, Halt> {
    let agent = draft.agent;
    let share = agent.shares.recent.saturating_sub(last.map_or(0, |it| it.tokens));
    let mut recent_limit = limit.min(draft.spent + share);
    let mut recent = mark;
    while recent > agent.base.outline.body.start {
        let (group, before) = (recent - 1, draft.spent);
        // A reread is of no use without its read, which therefore takes nothing from the recent turns.
        steps.offer_reads_for(draft, group, limit)?;
        recent_limit = limit.min(recent_limit + draft.spent - before);
        // A user's answer makes no sense without what it answers.
        let is_answered = recent + 1 == mark && steps.is_reply(group);
        if !draft.offer(
            group,
            Form::whole(),
            Reason::Recent,
            if is_answered { limit } else { recent_limit },
        )? {
            break;
        }
        recent = group;
    }
    Ok(recent)
}

/// Offers what a view must not lose: the user's words, and the messages that stay in force.
fn offer_vital(
    draft: &mut Draft<'_>,
    ledger: &Ledger,
    steps: &Steps,
    limit: usize,
) -> Result<(), Halt> {
    let part_of_rest =
        |draft: &Draft<'_>, part: usize| draft.spent + limit.saturating_sub(draft.spent) / part;
    draft.offer_current_request(ledger, part_of_rest(draft, 4))?;
    draft.offer_standing(ledger, part_of_rest(draft, 3))?;
    // The words may have half of what is left, and whatever the steps are too few to use.
    let words_limit = part_of_rest(draft, 2)
        .max(limit.saturating_sub(steps.tool_tokens() + draft.agent.shares.conclusions));
    draft.offer_words(ledger, words_limit.min(limit))
}

/// Fills the rest of the opening.
fn offer_rest(
    draft: &mut Draft<'_>,
    ledger: &Ledger,
    steps: &Steps,
    limit: usize,
) -> Result<(), Halt> {
    let shares = draft.agent.shares;
    draft.offer_conclusions(ledger, limit.min(draft.spent + shares.conclusions))?;
    steps.offer_pictures(draft, limit)?;
    let left_over = draft.offer_working_set(steps, limit)?;
    draft.offer_words(ledger, limit)?;
    draft.fill(&left_over, limit)
}
