//! The *working set*: the pieces of older steps that the next ones are most likely to need.
//!
//! An agent mostly goes back to what it wrote itself, to what is recent, and to files that it has touched
//! lately. Each piece gets a worth for each token from those three, and the room goes to the worthiest.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::hash::BuildHasher;

use bdts_json::{Node, string_values};
use foldhash::quality::FixedState;
use hashbrown::HashSet;

use super::draft::{Draft, Form};
use super::steps::{Piece, Step, Steps};
use super::words::MOST_MISSES;
use crate::halt::Halt;
use crate::{Category, Reason, Request};

// The worth of a token, beside one of a cold file's text. In long coding runs, these are about the
// ratios of how often the next calls copy from each.
/// The arguments that the agent wrote: commands, and the new text of edits.
const WRITTEN: f32 = 5.0;
/// Its words to the user.
const PROSE: f32 = 2.0;
/// What is added for a file that the very last step touched.
const HOT: f32 = 4.0;
/// Next to nothing, so that it is kept only where there is room to spare.
const SUPERSEDED: f32 = 0.01;
/// A piece is worth half as much once this many tokens have come after it.
const HALF_WORTH_TOKENS: f32 = 1200.0;

/// What the frames of a call and its result cost, with the marker in a brief result.
const CALL_TOKENS: usize = 30;
/// A shorter line, such as a closing brace, is no sign that a text repeats another.
const SHORTEST_LINE: usize = 16;

/// A fuller form of one step.
pub(super) struct Offer<'s> {
    group: usize,
    form: Form,
    reason: Reason,
    /// A guess at what it adds.
    tokens: usize,
    /// For each token.
    worth: f32,
    /// The calls and results that it would show whole.
    texts: Vec<&'s Piece>,
    /// Its worth has been lowered by how much of those the draft has already.
    is_checked: bool,
}

impl Draft<'_> {
    /// Offers the pieces of `steps`, the worthiest first. Returns the groups of those that were too large.
    pub(super) fn offer_working_set(
        &mut self,
        steps: &Steps,
        limit: usize,
    ) -> Result<Vec<usize>, Halt> {
        let request = self.agent.base.baseline.request;
        let mut shown = HashSet::new();
        for step in &steps.all {
            let pieces = step.calls.iter().flat_map(|call| [&call.arguments, &call.output]);
            let parts =
                pieces.flat_map(|piece| &piece.parts).filter(|&&part| self.shows(step.group, part));
            parts.for_each(|&part| shown.extend(lines(request, part)));
        }
        let (mut offers, mut too_large, mut misses) = (self.offers(steps), Vec::new(), 0);
        while let Some(mut offer) = offers.pop().filter(|_| misses < 2 * MOST_MISSES) {
            // A guess that is far over what is left spares the tokenizer a text that can't fit.
            if offer.tokens - offer.tokens / 4 > limit.saturating_sub(self.spent) {
                too_large.extend((offer.tokens > limit / 10).then_some(offer.group));
                continue;
            }
            let parts = offer.texts.iter().flat_map(|piece| &piece.parts);
            let own: HashSet<_> = parts
                .filter(|&&part| !self.shows(offer.group, part))
                .flat_map(|&part| lines(request, part))
                .collect();
            // What repeats lines that the view already has is worth only its share of new ones.
            let novelty = (own.difference(&shown).count() as f32 + 0.1) / (own.len() as f32 + 0.1);
            let is_rechecked = std::mem::replace(&mut offer.is_checked, true);
            offer.worth *= novelty;
            if !is_rechecked && offers.peek().is_some_and(|next| *next > offer) {
                offers.push(offer);
            } else if self.offer(offer.group, offer.form, offer.reason, limit)? {
                shown.extend(own);
                misses = 0;
            } else {
                too_large.extend((offer.tokens > limit / 10).then_some(offer.group));
                misses += 1;
            }
        }
        Ok(too_large)
    }

    /// Gives what room is left to the first of these groups, each shortened to fit.
    pub(super) fn fill(&mut self, groups: &[usize], limit: usize) -> Result<(), Halt> {
        for &group in groups.iter().take(MOST_MISSES) {
            if self.spent < limit - limit / 10 {
                self.offer_most(group, Reason::WorkingSet, limit)?;
            }
        }
        Ok(())
    }

    fn offers<'s>(&self, steps: &'s Steps) -> BinaryHeap<Offer<'s>> {
        let (mut offers, mut age) = (Vec::new(), 0);
        for step in &steps.all {
            // The ledger knows which instructions still hold, and the others would mislead.
            if !step.is_instruction {
                self.offers_of(
                    steps,
                    step,
                    1.0 / (1.0 + age as f32 / HALF_WORTH_TOKENS),
                    &mut offers,
                );
            }
            age += step.tokens();
        }
        offers.into()
    }

    fn offers_of<'s>(
        &self,
        steps: &Steps,
        step: &'s Step,
        recency: f32,
        offers: &mut Vec<Offer<'s>>,
    ) {
        let (brief, scale) = (Form::brief(), self.agent.scale);
        let mut offer = |form, reason, tokens, worth: f32, texts| {
            offers.push(Offer {
                group: step.group,
                form,
                reason,
                tokens,
                worth: worth * recency,
                texts,
                is_checked: false,
            });
        };
        // A long text is a little less dense in what is needed than a short one.
        let density = |tokens: usize| (1.0 + tokens as f32 / 200.0).powf(-0.15);

        let prose = step.prose.tokens.min(scale.of_bytes(brief.prose));
        let (mut tokens, mut worth, mut shown) = (prose, PROSE * prose as f32, Vec::new());
        if step.prose.tokens > prose {
            let form = Form { user: Some(usize::MAX), prose: usize::MAX, ..Form::brief() };
            let weight = if step.is_reply || !step.calls.is_empty() { PROSE } else { 1.0 };
            offer(
                form,
                Reason::Outline,
                step.prose.tokens - prose,
                weight * density(step.prose.tokens),
                Vec::new(),
            );
        }
        for call in &step.calls {
            let heat = 1.0 + HOT * steps.heat(call);
            let fresh = if call.is_superseded { SUPERSEDED } else { 1.0 };
            let arguments = call.arguments.tokens.min(scale.of_bytes(brief.arguments));
            let output = call.output.tokens.min(scale.of_bytes(brief.output));
            (tokens, worth) = (
                tokens + arguments + output + CALL_TOKENS,
                worth + heat * (WRITTEN * arguments as f32 + fresh * output as f32),
            );
            if call.arguments.tokens > arguments {
                // About a third of an edit is the text that it replaced, which is left out.
                let form = Form::with_parts(&call.arguments.parts);
                let worth =
                    WRITTEN * heat * density(call.arguments.tokens) * fresh.max(1.0 / WRITTEN);
                offer(
                    form,
                    Reason::WorkingSet,
                    call.arguments.tokens * 2 / 3,
                    worth,
                    vec![&call.arguments],
                );
            } else {
                shown.push(&call.arguments);
            }
            if call.output.tokens > output {
                let form = Form::with_parts(&call.output.parts);
                offer(
                    form,
                    Reason::WorkingSet,
                    call.output.tokens,
                    fresh * heat * density(call.output.tokens),
                    vec![&call.output],
                );
            }
        }
        offer(brief.clone(), Reason::Outline, tokens, worth / tokens.max(1) as f32, shown);
    }
}

/// A digest of each line of a part, without the line number and the indentation that it starts with.
fn lines(request: &Request<'_>, part: usize) -> Vec<u64> {
    let text = request.node(part).map(Node::text).unwrap_or_default();
    let is_json = request.layout.parts[part].category == Category::ToolCalls
        && Node::try_parse(&text).is_some();
    let texts: Vec<_> = if is_json {
        string_values(&text).map(Node::text).collect()
    } else {
        vec![text.as_ref().into()]
    };
    let digest = |line: &str| FixedState::default().hash_one(line);
    let bare = texts
        .iter()
        .flat_map(|text| text.lines())
        .map(|line| line.trim_start_matches(|it: char| !it.is_alphabetic()));
    bare.filter(|line| line.len() >= SHORTEST_LINE).map(digest).collect()
}

impl Ord for Offer<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.worth.total_cmp(&other.worth).then(self.group.cmp(&other.group))
    }
}

impl PartialOrd for Offer<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Offer<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Offer<'_> {}
