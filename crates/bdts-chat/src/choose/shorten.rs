//! ShortenedTexts the texts of a group: to a number of tokens, or each to the length that its age allows.

use std::cell::RefCell;
use std::sync::Arc;

use bdts_budget::{Bytes, CostError};
use hashbrown::HashMap;

use super::pieces::Pieces;
use super::share::{Reservation, share};
use super::treatment::Treated;
use super::{Baseline, Treatment};
use crate::halt::Halt;
use crate::read::message::{Body, Shape, Text};
use bdts_json::{Node, quote};

/// A text is shortened for its age only if it is this many times as long as it would become.
const WORTH_CUTTING: (usize, usize) = (3, 2);

/// A group as it goes into a view.
#[derive(Clone)]
pub(super) struct Kept {
    pub(super) group: usize,
    pub(super) tokens: usize,
    /// The parts that a policy has changed.
    pub(super) treated: Vec<Treated>,
}

impl Kept {
    pub(super) fn whole(group: usize, tokens: usize) -> Self {
        Self { group, tokens, treated: Vec::new() }
    }
}

pub(super) fn total(kept: &[Kept]) -> usize {
    kept.iter().map(|kept| kept.tokens).sum()
}

/// The shortened texts that have been made, by part. The next view of a conversation needs the same ones.
#[derive(Default)]
pub(super) struct ShortenedTexts {
    minimums: RefCell<HashMap<usize, Reservation>>,
    made: RefCell<HashMap<(usize, Limit), Made>>,
}

/// A shortened text, if one was possible, and whether it has been used since the last sweep.
type Made = (Option<Shortened>, bool);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Limit {
    Tokens(usize),
    Bytes(usize),
}

#[derive(Clone)]
struct Shortened {
    json: Arc<str>,
    tokens: usize,
}

impl ShortenedTexts {
    /// Forgets what hasn't been used since the last call.
    pub(super) fn sweep(&self) {
        self.made.borrow_mut().retain(|_, (_, is_used)| std::mem::take(is_used));
    }

    fn get_or_make(
        &self,
        key: (usize, Limit),
        make: impl FnOnce() -> Result<Option<Shortened>, CostError>,
    ) -> Result<Option<Shortened>, CostError> {
        if let Some((cut, is_used)) = self.made.borrow_mut().get_mut(&key) {
            *is_used = true;
            return Ok(cut.clone());
        }
        let cut = make()?;
        self.made.borrow_mut().insert(key, (cut.clone(), true));
        Ok(cut)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Shortener<'r> {
    baseline: Baseline<'r>,
    known: &'r ShortenedTexts,
}

impl<'r> Shortener<'r> {
    pub(super) fn new(baseline: Baseline<'r>, known: &'r ShortenedTexts) -> Self {
        Self { baseline, known }
    }

    /// The least that a group can be cut to, if that is at most `limit`.
    pub(super) fn min_tokens(
        &self,
        group: usize,
        limit: usize,
    ) -> Result<Option<Reservation>, Halt> {
        let mut sum = Reservation { tokens: 0, is_whole: true };
        for part in self.baseline.request.parts_in(group)? {
            let room = if limit == usize::MAX { limit } else { limit - sum.tokens };
            let Some(minimum) = self.part_min_tokens(part, room)? else { return Ok(None) };
            sum = Reservation {
                tokens: sum.tokens + minimum.tokens,
                is_whole: sum.is_whole && minimum.is_whole,
            };
        }
        Ok(Some(sum))
    }

    /// Fits a group into `room`, which must cover its minimum.
    pub(super) fn fit(&self, group: usize, room: usize) -> Result<Kept, Halt> {
        let mut parts: Vec<_> = self.baseline.request.parts_in(group)?.collect();
        let length = |text: &Text| Node::at(&self.baseline.request.text, &text.span).text_len();
        parts.sort_by_cached_key(|&part| self.cuttable(part).map(length));
        let minimums =
            parts.iter().filter_map(|&part| self.part_min_tokens(part, usize::MAX).transpose());
        let mut reservations = minimums.collect::<Result<Vec<_>, _>>()?;
        let spare =
            room.saturating_sub(reservations.iter().map(|reservation| reservation.tokens).sum());
        let mut carry = share(&mut reservations, spare, |at, limit| {
            Ok(self.baseline.part_within(parts[at], limit)?)
        })?;

        let mut kept = Kept::whole(group, 0);
        for (part, reservation) in parts.into_iter().zip(reservations) {
            let limit = reservation.tokens + carry;
            let tokens = match self.cuttable(part).filter(|_| !reservation.is_whole) {
                Some(text) => self.cut(part, text, limit, &mut kept)?,
                None => reservation.tokens,
            };
            (kept.tokens, carry) = (kept.tokens + tokens, limit.saturating_sub(tokens));
        }
        Ok(kept)
    }

    /// ShortenedTexts each text to the bytes that `bytes_for` gives its part, if the group then costs at most
    /// `limit`. No count steers these known, so each text is counted once, and only as it is kept.
    pub(super) fn trim(
        &self,
        group: usize,
        limit: usize,
        bytes_for: impl Fn(usize) -> usize,
    ) -> Result<Option<Kept>, Halt> {
        let mut kept = Kept::whole(group, 0);
        for part in self.baseline.request.parts_in(group)? {
            let long = self.cuttable(part).map(|text| (text, bytes_for(part)));
            let cut = match long.filter(|(text, bytes)| is_worth_cutting(text.span.len(), *bytes)) {
                Some((text, bytes)) => {
                    self.known.get_or_make((part, Limit::Bytes(bytes)), || {
                        self.cut_to_bytes(part, text, bytes)
                    })?
                }
                None => None,
            };
            let tokens = match cut {
                Some(cut) => Some(cut.apply(part, &mut kept)),
                None => self.baseline.part_within(part, limit - kept.tokens)?,
            };
            let Some(tokens) = tokens.filter(|&it| it <= limit - kept.tokens) else {
                return Ok(None);
            };
            kept.tokens += tokens;
        }
        Ok(Some(kept))
    }

    fn cut(
        &self,
        part: usize,
        text: &Text,
        limit: usize,
        kept: &mut Kept,
    ) -> Result<usize, CostError> {
        if let Some(whole) = self.baseline.part_within(part, limit)? {
            return Ok(whole);
        }
        let cut = self.known.get_or_make((part, Limit::Tokens(limit)), || {
            let source = Node::at(&self.baseline.request.text, &text.span).text();
            let cut = self.pieces(&source, part, text).cut(limit, self.baseline.meter.cost)?;
            Ok(cut.map(|cut| Shortened::new(text, cut.text(), cut.cost())))
        })?;
        Ok(cut.ok_or_else(inconsistent)?.apply(part, kept))
    }

    fn cut_to_bytes(
        &self,
        part: usize,
        text: &Text,
        bytes: usize,
    ) -> Result<Option<Shortened>, CostError> {
        let source = Node::at(&self.baseline.request.text, &text.span).text();
        if !is_worth_cutting(source.len(), bytes) {
            return Ok(None);
        }
        let pieces = self.pieces(&source, part, text);
        let cut = pieces
            .cut(bytes, &Bytes)?
            .map_or_else(|| pieces.shortest(), |cut| cut.into_text().into());
        if !is_worth_cutting(source.len(), cut.len()) {
            return Ok(None);
        }
        Ok(Some(Shortened::new(text, &cut, self.baseline.meter.cost.cost(&cut)?)))
    }

    fn pieces<'s>(&self, source: &'s str, part: usize, text: &Text) -> Pieces<'s> {
        Pieces::new(source, text, self.baseline.request.reference(part))
    }

    fn cuttable(&self, part: usize) -> Option<&'r Text> {
        match &self.baseline.request.layout.parts[part].body {
            Body::Text(text) if text.least_start.is_some() => Some(text),
            _ => None,
        }
    }

    fn part_min_tokens(&self, part: usize, limit: usize) -> Result<Option<Reservation>, CostError> {
        let whole = |limit| {
            let tokens = self.baseline.part_within(part, limit)?;
            Ok::<_, CostError>(tokens.map(|tokens| Reservation { tokens, is_whole: true }))
        };
        let Some(text) = self.cuttable(part) else { return whole(limit) };
        if let Some(minimum) = self.known.minimums.borrow().get(&part) {
            return Ok(Some(*minimum).filter(|minimum| minimum.tokens <= limit));
        }
        let source = Node::at(&self.baseline.request.text, &text.span).text();
        let shortest = self.pieces(&source, part, text).shortest();
        if shortest.len() >= source.len() {
            return whole(limit);
        }
        let Some(tokens) = self.baseline.meter.cost.cost_within(&shortest, limit)? else {
            return whole(limit);
        };
        let minimum = whole(tokens)?.unwrap_or(Reservation { tokens, is_whole: false });
        self.known.minimums.borrow_mut().insert(part, minimum);
        Ok(Some(minimum))
    }
}

/// The error for a text that was counted as fitting, and then as not fitting.
pub(super) fn inconsistent() -> CostError {
    CostError::new("the cost function gave one text two costs")
}

fn is_worth_cutting(whole: usize, cut: usize) -> bool {
    whole.saturating_mul(WORTH_CUTTING.1) > cut.saturating_mul(WORTH_CUTTING.0)
}

impl Shortened {
    fn new(text: &Text, cut: &str, tokens: usize) -> Self {
        Self {
            json: if text.shape == Shape::Json { cut.into() } else { quote(cut).into() },
            tokens,
        }
    }

    /// Puts it in place of `part`, and returns its cost.
    fn apply(self, part: usize, kept: &mut Kept) -> usize {
        kept.treated.push((part, Treatment::Shorten(self.json)));
        self.tokens
    }
}
