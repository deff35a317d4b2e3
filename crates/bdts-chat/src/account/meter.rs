//! Counts the parts of one request on demand, each no further than it has to.

use std::cell::RefCell;
use std::collections::HashMap;
use std::ops::Range;

use bdts_budget::{CostError, CostFn, KnownCost};

use super::pricing::{Pricing, charge, pricing};
use super::{Category, Precision};
use crate::Request;
use crate::message::{Body, Frame, Part, Presence, Shape};

pub(crate) struct Meter<'r> {
    pub(crate) request: &'r Request<'r>,
    pub(crate) cost: &'r dyn CostFn,
    pub(crate) keeps_thinking: bool,
    pricing: Box<dyn Pricing>,
    known: RefCell<HashMap<usize, KnownCost>>,
}

impl<'r> Meter<'r> {
    pub(crate) fn new(request: &'r Request<'r>, cost: &'r dyn CostFn) -> Self {
        let (pricing, known) = (pricing(request), RefCell::default());
        Self { request, cost, keeps_thinking: true, pricing, known }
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
        if let Some(known) = self.known.borrow().get(&part).filter(|it| it.settles(limit)) {
            return Ok(known.within(limit));
        }
        let known = self.measure(body, limit)?;
        self.known.borrow_mut().insert(part, known);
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

    fn measure(&self, body: &Body, limit: usize) -> Result<KnownCost, CostError> {
        let charge = charge(body, &self.request.text, &*self.pricing);
        let text = if charge.text.is_empty() {
            KnownCost::Exactly(0)
        } else {
            KnownCost::measure(self.cost, &charge.text, limit)?
        };
        Ok(match text {
            KnownCost::Exactly(text) => {
                KnownCost::Exactly(charge.fixed + (text * charge.times).max(charge.least))
            }
            over => over,
        })
    }

    /// How far the sum of these parts can be trusted.
    pub(crate) fn precision(&self, parts: impl Iterator<Item = usize>) -> Precision {
        let is_exact = self.pricing.is_exact() && !self.cost.is_estimate();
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
