//! Cuts the texts of a group: to a number of tokens, or each to the length that its age allows.

use std::cell::RefCell;
use std::sync::Arc;

use bdts_budget::{Bytes, CostError};
use hashbrown::HashMap;

use super::pieces::Pieces;
use super::share::{Grant, share};
use crate::price::Meter;
use crate::read::message::{Body, Shape, Text};
use bdts_json::{Edit, Node, quote};

/// A text is shortened for its age only if it is this many times as long as it would become.
const WORTH_CUTTING: (usize, usize) = (3, 2);

/// A group as it goes into a view.
#[derive(Clone)]
pub(super) struct Kept {
    pub(super) group: usize,
    pub(super) tokens: usize,
    pub(super) edits: Vec<Edit<'static>>,
}

impl Kept {
    pub(super) fn whole(group: usize, tokens: usize) -> Self {
        Self { group, tokens, edits: Vec::new() }
    }
}

pub(super) fn total(kept: &[Kept]) -> usize {
    kept.iter().map(|kept| kept.tokens).sum()
}

/// The cuts that have been made, by part. The next view of a conversation needs the same ones.
#[derive(Default)]
pub(super) struct Cuts {
    floors: RefCell<HashMap<usize, Grant>>,
    made: RefCell<HashMap<(usize, Limit), Made>>,
}

/// A cut, if one was possible, and whether it has been used since the last sweep.
type Made = (Option<Cut>, bool);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Limit {
    Tokens(usize),
    Bytes(usize),
}

#[derive(Clone)]
struct Cut {
    json: Arc<str>,
    tokens: usize,
}

impl Cuts {
    /// Forgets what hasn't been used since the last call.
    pub(super) fn sweep(&self) {
        self.made.borrow_mut().retain(|_, (_, is_used)| std::mem::take(is_used));
    }

    fn get_or_make(
        &self,
        key: (usize, Limit),
        make: impl FnOnce() -> Result<Option<Cut>, CostError>,
    ) -> Result<Option<Cut>, CostError> {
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
    meter: &'r Meter<'r>,
    cuts: &'r Cuts,
}

impl<'r> Shortener<'r> {
    pub(super) fn new(meter: &'r Meter<'r>, cuts: &'r Cuts) -> Self {
        Self { meter, cuts }
    }

    /// The least that a group can be cut to, if that is at most `limit`.
    pub(super) fn floor(&self, group: usize, limit: usize) -> Result<Option<Grant>, CostError> {
        let mut sum = Grant { tokens: 0, is_whole: true };
        for part in self.meter.request.parts_in(group) {
            let room = if limit == usize::MAX { limit } else { limit - sum.tokens };
            let Some(floor) = self.part_floor(part, room)? else { return Ok(None) };
            sum = Grant {
                tokens: sum.tokens + floor.tokens,
                is_whole: sum.is_whole && floor.is_whole,
            };
        }
        Ok(Some(sum))
    }

    /// Fits a group into `room`, which must cover its floor.
    pub(super) fn fit(&self, group: usize, room: usize) -> Result<Kept, CostError> {
        let mut parts: Vec<_> = self.meter.request.parts_in(group).collect();
        let length = |text: &Text| Node::at(&self.meter.request.text, &text.span).text_len();
        parts.sort_by_cached_key(|&part| self.cuttable(part).map(length));
        let floors = parts.iter().filter_map(|&part| self.part_floor(part, usize::MAX).transpose());
        let mut grants = floors.collect::<Result<Vec<_>, _>>()?;
        let spare = room.saturating_sub(grants.iter().map(|grant| grant.tokens).sum());
        let mut carry =
            share(&mut grants, spare, |at, limit| self.meter.part_within(parts[at], limit))?;

        let mut kept = Kept::whole(group, 0);
        for (part, grant) in parts.into_iter().zip(grants) {
            let limit = grant.tokens + carry;
            let tokens = match self.cuttable(part).filter(|_| !grant.is_whole) {
                Some(text) => self.cut(part, text, limit, &mut kept)?,
                None => grant.tokens,
            };
            (kept.tokens, carry) = (kept.tokens + tokens, limit.saturating_sub(tokens));
        }
        Ok(kept)
    }

    /// Cuts each text to the bytes that `bytes_for` gives its part, if the group then costs at most
    /// `limit`. No count steers these cuts, so each text is counted once, and only as it is kept.
    pub(super) fn trim(
        &self,
        group: usize,
        limit: usize,
        bytes_for: impl Fn(usize) -> usize,
    ) -> Result<Option<Kept>, CostError> {
        let mut kept = Kept::whole(group, 0);
        for part in self.meter.request.parts_in(group) {
            let long = self.cuttable(part).map(|text| (text, bytes_for(part)));
            let cut = match long.filter(|(text, bytes)| is_worth_cutting(text.span.len(), *bytes)) {
                Some((text, bytes)) => self
                    .cuts
                    .get_or_make((part, Limit::Bytes(bytes)), || {
                        self.cut_to_bytes(part, text, bytes)
                    })?
                    .map(|cut| (text, cut)),
                None => None,
            };
            let tokens = match cut {
                Some((text, cut)) => Some(cut.into_edit(text, &mut kept)),
                None => self.meter.part_within(part, limit - kept.tokens)?,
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
        if let Some(whole) = self.meter.part_within(part, limit)? {
            return Ok(whole);
        }
        let cut = self.cuts.get_or_make((part, Limit::Tokens(limit)), || {
            let source = Node::at(&self.meter.request.text, &text.span).text();
            let cut = self.pieces(&source, part, text).cut(limit, self.meter.cost)?;
            Ok(cut.map(|cut| Cut::new(text, cut.text(), cut.cost())))
        })?;
        Ok(cut.ok_or_else(inconsistent)?.into_edit(text, kept))
    }

    fn cut_to_bytes(
        &self,
        part: usize,
        text: &Text,
        bytes: usize,
    ) -> Result<Option<Cut>, CostError> {
        let source = Node::at(&self.meter.request.text, &text.span).text();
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
        Ok(Some(Cut::new(text, &cut, self.meter.cost.cost(&cut)?)))
    }

    fn pieces<'s>(&self, source: &'s str, part: usize, text: &Text) -> Pieces<'s> {
        Pieces::new(source, text, self.meter.request.reference(part))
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
        if let Some(floor) = self.cuts.floors.borrow().get(&part) {
            return Ok(Some(*floor).filter(|floor| floor.tokens <= limit));
        }
        let source = Node::at(&self.meter.request.text, &text.span).text();
        let shortest = self.pieces(&source, part, text).shortest();
        if shortest.len() >= source.len() {
            return whole(limit);
        }
        let Some(tokens) = self.meter.cost.cost_within(&shortest, limit)? else {
            return whole(limit);
        };
        let floor = whole(tokens)?.unwrap_or(Grant { tokens, is_whole: false });
        self.cuts.floors.borrow_mut().insert(part, floor);
        Ok(Some(floor))
    }
}

/// Something that was counted as fitting no longer does.
pub(super) fn inconsistent() -> CostError {
    CostError::new("the cost function gave one text two costs")
}

fn is_worth_cutting(whole: usize, cut: usize) -> bool {
    whole.saturating_mul(WORTH_CUTTING.1) > cut.saturating_mul(WORTH_CUTTING.0)
}

impl Cut {
    fn new(text: &Text, cut: &str, tokens: usize) -> Self {
        Self {
            json: if text.shape == Shape::Json { cut.into() } else { quote(cut).into() },
            tokens,
        }
    }

    /// Returns its cost.
    fn into_edit(self, text: &Text, kept: &mut Kept) -> usize {
        kept.edits.push(Edit::new(text.span.clone(), self.json.to_string()));
        self.tokens
    }
}
