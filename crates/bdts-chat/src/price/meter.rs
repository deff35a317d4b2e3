//! Counts the parts of one request on demand, each no further than it has to.

use std::cell::RefCell;
use std::ops::Range;

use bdts_budget::{CostError, CostFn, KnownCost};
use bdts_model::Vocabulary;

use super::pricing::{Pricing, charge, pricing};
use super::{Precision, Scale};
use crate::read::message::{Body, Frame, Part, Presence, Shape};
use crate::{Category, Request};

pub(crate) struct Meter<'r> {
    pub(crate) request: &'r Request<'r>,
    pub(crate) cost: &'r dyn CostFn,
    pub(crate) keeps_thinking: bool,
    pricing: Box<dyn Pricing>,
    known: &'r Costs,
}

/// What has been counted of each part. It stays true as messages are added.
#[derive(Default)]
pub(crate) struct Costs {
    parts: RefCell<Vec<Option<KnownCost>>>,
    /// A count that stops early may have to be repeated. This makes the first one final.
    counts_to_end: bool,
}

impl Costs {
    pub(crate) fn counted_once() -> Self {
        Self { counts_to_end: true, ..Self::default() }
    }

    /// The head had `old` parts, and now has `new` others.
    pub(crate) fn replace_head(&mut self, old: usize, new: usize) {
        let parts = self.parts.get_mut();
        parts.splice(..old.min(parts.len()), vec![None; new]);
    }
}

impl<'r> Meter<'r> {
    pub(crate) fn new(request: &'r Request<'r>, cost: &'r dyn CostFn, known: &'r Costs) -> Self {
        known.parts.borrow_mut().resize(request.layout.parts.len(), None);
        Self { request, cost, keeps_thinking: true, pricing: pricing(request), known }
    }

    pub(crate) fn frame(&self, frame: Frame) -> usize {
        self.pricing.frame(frame)
    }

    pub(crate) fn is_present(&self, part: usize) -> bool {
        match self.request.layout.parts[part].presence {
            Presence::Always => true,
            Presence::WithThinking => self.keeps_thinking,
            Presence::WithoutThinking => !self.keeps_thinking,
        }
    }

    pub(crate) fn part(&self, part: usize) -> Result<usize, CostError> {
        Ok(self.part_within(part, usize::MAX)?.unwrap_or(usize::MAX))
    }

    /// The cost of a whole part, if that is at most `limit`.
    pub(crate) fn part_within(
        &self,
        part: usize,
        limit: usize,
    ) -> Result<Option<usize>, CostError> {
        if !self.is_present(part) {
            return Ok(Some(0));
        }
        let body = &self.request.layout.parts[part].body;
        if let Body::Frame(frame) = body {
            return Ok(Some(self.frame(*frame)).filter(|&tokens| tokens <= limit));
        }
        if let Some(known) = self.known.parts.borrow()[part].filter(|it| it.settles(limit)) {
            return Ok(known.within(limit));
        }
        let known =
            self.measure(body, if self.known.counts_to_end { usize::MAX } else { limit })?;
        self.known.parts.borrow_mut()[part] = Some(known);
        Ok(known.within(limit))
    }

    /// The cost of a run of whole parts, if that is at most `limit`. The last is counted first.
    pub(crate) fn parts_within(
        &self,
        parts: Range<usize>,
        limit: usize,
    ) -> Result<Option<usize>, CostError> {
        let mut sum = 0;
        for part in parts.rev() {
            let Some(tokens) = self.part_within(part, limit - sum)? else { return Ok(None) };
            sum += tokens;
        }
        Ok(Some(sum))
    }

    /// The cost of the request up to the end of its first `messages`, if that is at most `limit`.
    pub(crate) fn request_within(
        &self,
        messages: usize,
        limit: usize,
    ) -> Result<Option<usize>, CostError> {
        let (layout, overhead) = (&self.request.layout, self.cost.sequence_overhead());
        let Some(room) = limit.checked_sub(overhead) else { return Ok(None) };
        let Some(head) = self.parts_within(layout.head.clone(), room)? else { return Ok(None) };
        let end =
            messages.checked_sub(1).map_or(layout.head.end, |it| layout.messages[it].parts.end);
        Ok(self.parts_within(layout.head.end..end, room - head)?.map(|sum| sum + head + overhead))
    }

    /// A guess at a part's cost that needs no tokenizer, and doesn't depend on how JSON is spelled.
    pub(crate) fn guess(&self, part: usize, scale: Scale) -> usize {
        let string =
            self.request.node(part).and_then(|node| Some((node.rough_bytes()?, node.text_len())));
        match (&self.request.layout.parts[part].body, string) {
            _ if !self.is_present(part) => 0,
            (Body::Frame(frame), _) => self.frame(*frame),
            (_, Some((bytes, length))) => scale.tokens(bytes, length),
            (body, None) => {
                let charge = charge(body, &self.request.text, &*self.pricing);
                charge.total(scale.tokens(charge.text.bytes(), charge.text.len()))
            }
        }
    }

    fn measure(&self, body: &Body, limit: usize) -> Result<KnownCost, CostError> {
        if let Body::Unread(need) = body {
            need.note();
            return Err(CostError::new("it hasn't been read"));
        }
        let charge = charge(body, &self.request.text, &*self.pricing);
        let text = if charge.text.is_empty() {
            KnownCost::Exactly(0)
        } else {
            KnownCost::measure(self.cost, &charge.text, limit)?
        };
        Ok(match text {
            KnownCost::Exactly(text) => KnownCost::Exactly(charge.total(text)),
            over => over,
        })
    }

    /// Whether the cost function is the tokenizer of the request's model, going by its id.
    fn has_models_own_tokenizer(&self) -> bool {
        let Vocabulary::Encoding(encoding) = self.request.resolved_model().vocabulary() else {
            return false;
        };
        // An id may name the library before the encoding, as in `tiktoken:o200k_base`.
        let is_own = |id: &str| id.rsplit(':').next() == Some(encoding);
        !self.cost.is_estimate() && self.cost.id().is_some_and(|id| is_own(id.as_str()))
    }

    /// How far the sum of these parts can be trusted.
    pub(crate) fn precision(&self, parts: impl Iterator<Item = usize>) -> Precision {
        let is_exact = self.pricing.is_exact() && self.has_models_own_tokenizer();
        let of = |Part { body, category, .. }: &Part| match body {
            Body::Hidden => Precision::LowerBound,
            Body::Frame(Frame::Reply | Frame::System | Frame::Message | Frame::Name) => {
                Precision::Exact
            }
            _ if !matches!(category, Category::Text | Category::Framing) => Precision::Estimate,
            Body::Text(text) if text.shape == Shape::String => Precision::Exact,
            _ => Precision::Estimate,
        };
        let base = if is_exact { Precision::Exact } else { Precision::Estimate };
        parts
            .filter(|&part| self.is_present(part))
            .map(|part| of(&self.request.layout.parts[part]))
            .fold(base, Precision::max)
    }
}
