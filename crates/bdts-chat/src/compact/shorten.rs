//! Cuts the texts of a group so that it fits a grant.

use std::borrow::Cow;
use std::cell::RefCell;
use std::collections::HashMap;
use std::ops::Range;

use bdts_budget::{CostError, Truncation};

use super::share::{Grant, share};
use crate::account::Meter;
use crate::json::{Edit, Node, Span, quote, quote_like, splice, string_values};
use crate::message::{Body, Shape, Text};

pub(super) struct Shortener<'r> {
    meter: &'r Meter<'r>,
    floors: RefCell<HashMap<usize, Grant>>,
}

impl<'r> Shortener<'r> {
    pub(super) fn new(meter: &'r Meter<'r>) -> Self {
        Self { meter, floors: RefCell::default() }
    }

    /// The least that these parts can be cut to, if that is at most `limit`.
    pub(super) fn floor(
        &self,
        parts: Range<usize>,
        limit: usize,
    ) -> Result<Option<Grant>, CostError> {
        let mut sum = Grant { tokens: 0, is_whole: true };
        for part in parts {
            let room = if limit == usize::MAX { limit } else { limit - sum.tokens };
            let Some(floor) = self.part_floor(part, room)? else { return Ok(None) };
            sum = Grant {
                tokens: sum.tokens + floor.tokens,
                is_whole: sum.is_whole && floor.is_whole,
            };
        }
        Ok(Some(sum))
    }

    /// Fits the parts into `room`, which must cover their floor, and returns what they then cost.
    pub(super) fn fit(
        &self,
        parts: Range<usize>,
        room: usize,
        edits: &mut Vec<Edit>,
    ) -> Result<usize, CostError> {
        let mut parts: Vec<_> = parts.collect();
        parts.sort_by_key(|&part| self.cuttable(part).map(|text| text.span.len()));
        let floors = parts.iter().filter_map(|&part| self.part_floor(part, usize::MAX).transpose());
        let mut grants = floors.collect::<Result<Vec<_>, _>>()?;
        let spare = room.saturating_sub(grants.iter().map(|grant| grant.tokens).sum());
        let mut carry =
            share(&mut grants, spare, |at, limit| self.meter.part_within(parts[at], limit))?;

        let mut total = 0;
        for (part, grant) in parts.into_iter().zip(grants) {
            let limit = grant.tokens + carry;
            let tokens = match self.cuttable(part).filter(|_| !grant.is_whole) {
                Some(text) => self.cut(part, text, limit, edits)?,
                None => grant.tokens,
            };
            (total, carry) = (total + tokens, limit.saturating_sub(tokens));
        }
        Ok(total)
    }

    fn cut(
        &self,
        part: usize,
        text: &Text,
        limit: usize,
        edits: &mut Vec<Edit>,
    ) -> Result<usize, CostError> {
        if let Some(whole) = self.meter.part_within(part, limit)? {
            return Ok(whole);
        }
        let source = Node::at(&self.meter.request.text, &text.span).text();
        let pieces = Pieces::new(&source, text);
        let assemble = |cuts: &[&str]| pieces.assemble(cuts);
        let cut = pieces
            .truncation
            .cut_within(&pieces.texts(), limit, self.meter.cost, assemble)?
            .ok_or_else(inconsistent)?;
        let json =
            if text.shape == Shape::Json { cut.text().to_owned() } else { quote(cut.text()) };
        edits.push(Edit { span: text.span.clone(), text: json });
        Ok(cut.cost())
    }

    fn cuttable(&self, part: usize) -> Option<&'r Text> {
        match &self.meter.request.layout.parts[part].body {
            Body::Text(text) if text.least_start.is_some() && self.meter.is_present(part) => {
                Some(text)
            }
            _ => None,
        }
    }

    fn part_floor(&self, part: usize, limit: usize) -> Result<Option<Grant>, CostError> {
        let whole = |limit| {
            let tokens = self.meter.part_within(part, limit)?;
            Ok::<_, CostError>(tokens.map(|tokens| Grant { tokens, is_whole: true }))
        };
        let Some(text) = self.cuttable(part) else { return whole(limit) };
        if let Some(floor) = self.floors.borrow().get(&part) {
            return Ok(Some(*floor).filter(|floor| floor.tokens <= limit));
        }
        let source = Node::at(&self.meter.request.text, &text.span).text();
        let pieces = Pieces::new(&source, text);
        let shortest = pieces.truncation.shortest(&pieces.texts(), |cuts| pieces.assemble(cuts));
        if shortest.len() >= source.len() {
            return whole(limit);
        }
        let Some(tokens) = self.meter.cost.cost_within(&shortest, limit)? else {
            return whole(limit);
        };
        let floor = whole(tokens)?.unwrap_or(Grant { tokens, is_whole: false });
        self.floors.borrow_mut().insert(part, floor);
        Ok(Some(floor))
    }
}

/// Something that was counted as fitting no longer does.
pub(super) fn inconsistent() -> CostError {
    CostError::new("the cost function gave one text two costs")
}

/// The pieces of a text that may be cut: its long string values if it is JSON, else all of it.
struct Pieces<'t> {
    source: &'t str,
    strings: Option<Vec<(Span, Cow<'t, str>)>>,
    truncation: Truncation,
}

impl<'t> Pieces<'t> {
    fn new(source: &'t str, text: &Text) -> Self {
        let start = usize::from(text.least_start.unwrap_or(0));
        let is_json = match text.shape {
            Shape::String => false,
            Shape::JsonInString => Node::parse(source).is_ok(),
            Shape::Json => true,
        };
        let strings = is_json.then(|| {
            let long = string_values(source).filter(|node| node.raw().len() > start);
            long.filter_map(|node| Some((node.span(), node.string()?))).collect()
        });
        Self { source, strings, truncation: Truncation::new().keep_start(start) }
    }

    fn texts(&self) -> Vec<&str> {
        match &self.strings {
            Some(strings) => strings.iter().map(|(_, text)| &**text).collect(),
            None => vec![self.source],
        }
    }

    fn assemble(&self, cuts: &[&str]) -> String {
        let Some(strings) = &self.strings else { return cuts.concat() };
        let changed = strings.iter().zip(cuts).filter(|((_, whole), cut)| whole != **cut);
        let edits: Vec<_> = changed
            .map(|((span, _), cut)| Edit {
                span: span.clone(),
                text: quote_like(cut, &self.source[span.clone()]),
            })
            .collect();
        let mut json = String::new();
        splice(&mut json, self.source, 0..self.source.len(), &edits);
        json
    }
}
