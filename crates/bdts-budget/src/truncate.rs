//! Middle truncation: keep both ends of a text, and say how much went between them.

use std::borrow::Cow;
use std::ops::Range;

use crate::cost::{CostError, CostFn};
use crate::cut::{Lines, Source};
use crate::search::largest_fit;

/// Cuts the middle out of `text` so that the result, marker included, costs at most `limit`.
///
/// A text that fits comes back whole. `None` means that not even the marker fits. On ordinary text
/// the result is within 2% or 8 of the limit. A cut prefers a nearby line end, and splits a
/// grapheme cluster only if that cluster alone exceeds the room.
///
/// If the marker of an earlier cut goes, its count is added to the new one.
///
/// `cost` is given a few times as much text as is kept, however long `text` is. Counting the
/// omitted characters takes one more pass over `text`, which doesn't involve `cost`.
pub fn truncate_middle<'t>(
    text: &'t str,
    limit: usize,
    cost: &dyn CostFn,
) -> Result<Option<Truncated<'t>>, CostError> {
    Truncation::new().fit(text, limit, cost)
}

/// [`truncate_middle`] with options, and for texts that are embedded in a larger one.
#[derive(Clone, Debug, Default)]
pub struct Truncation {
    start_chars: usize,
    reference: Option<String>,
}

impl Truncation {
    /// The truncation that [`truncate_middle`] uses.
    pub fn new() -> Self {
        Self::default()
    }

    /// Never cuts into the first `chars` characters: a limit too small for them gives `None`.
    #[must_use]
    pub fn keep_start(mut self, chars: usize) -> Self {
        self.start_chars = chars;
        self
    }

    /// Has the marker say where the whole text is kept: `[... 90 characters omitted, ref NAME ...]`.
    /// `name` should be short, and have no spaces.
    #[must_use]
    pub fn reference(mut self, name: impl Into<String>) -> Self {
        self.reference = Some(name.into());
        self
    }

    /// As [`truncate_middle`].
    pub fn fit<'t>(
        &self,
        text: &'t str,
        limit: usize,
        cost: &dyn CostFn,
    ) -> Result<Option<Truncated<'t>>, CostError> {
        if let Some(cost) = cost.cost_within(text, limit)? {
            return Ok(Some(Truncated { text: Cow::Borrowed(text), cost, omitted_chars: 0 }));
        }
        self.cut_within(&[text], limit, cost, |pieces| pieces.concat())
    }

    /// Cuts the longest of `texts`, all to one length, until the text that `assemble` builds from
    /// them costs at most `limit`. Call it when the whole is known not to fit: it always cuts.
    ///
    /// ```
    /// use bdts_budget::{Bytes, Truncation};
    ///
    /// let body = "x".repeat(500);
    /// let page = |pieces: &[&str]| format!("<h1>{}</h1><p>{}</p>", pieces[0], pieces[1]);
    /// let cut = Truncation::new().cut_within(&["Title", &body], 90, &Bytes, page)?.unwrap();
    /// assert!(cut.text().starts_with("<h1>Title</h1><p>xx") && cut.text().len() == 90);
    /// # Ok::<(), bdts_budget::CostError>(())
    /// ```
    pub fn cut_within(
        &self,
        texts: &[&str],
        limit: usize,
        cost: &dyn CostFn,
        assemble: impl Fn(&[&str]) -> String,
    ) -> Result<Option<Truncated<'static>>, CostError> {
        let sources = self.sources(texts);
        let longest = texts.iter().map(|text| text.len()).max().unwrap_or(0);
        let least = assembled(&sources, 0, Lines::Ignore, &assemble);
        let Some(least_cost) = cost.cost_within(&least.0, limit)? else { return Ok(None) };

        let search = |lines| {
            largest_fit((least.clone(), least_cost), longest, texts.len(), limit, |kept| {
                let candidate = assembled(&sources, kept, lines, &assemble);
                let cost = cost.cost(&candidate.0)?;
                Ok((candidate, cost))
            })
        };
        let mut best = search(Lines::Prefer)?;
        let tolerance = (limit / 50).max((limit / 25).min(8));
        if limit - best.1 > tolerance && best.0.0.contains('\n') {
            best = search(Lines::Ignore)?;
        }
        let ((text, omitted_chars), cost) = best;
        Ok(Some(Truncated { text: Cow::Owned(text), cost, omitted_chars }))
    }

    /// The shortest result that [`cut_within`](Self::cut_within) can give. Any limit that covers
    /// its cost is enough.
    pub fn shortest(&self, texts: &[&str], assemble: impl Fn(&[&str]) -> String) -> String {
        assembled(&self.sources(texts), 0, Lines::Ignore, &assemble).0
    }

    /// `text` with only the `kept` ranges of bytes, and a marker for each stretch between them. A
    /// stretch that is no longer than its marker stays. The ranges may overlap, and be in any order.
    /// O(length of the text), and nothing is counted.
    ///
    /// ```
    /// let log = format!("start\n{}error: no disk\n", "still waiting\n".repeat(50));
    /// let kept = [0..6, log.len() - 16..log.len()];
    /// let short = bdts_budget::Truncation::new().keep_only(&log, kept);
    /// assert_eq!(short, "start\n[... 699 characters omitted ...]\nerror: no disk\n");
    /// ```
    pub fn keep_only(&self, text: &str, kept: impl IntoIterator<Item = Range<usize>>) -> String {
        let mut kept: Vec<_> = kept.into_iter().filter(|range| !range.is_empty()).collect();
        kept.sort_by_key(|range| range.start);
        Source::new(text, self.start_chars, self.reference.as_deref()).keep_only(&kept)
    }

    fn sources<'t>(&'t self, texts: &[&'t str]) -> Vec<Source<'t>> {
        texts
            .iter()
            .map(|text| Source::new(text, self.start_chars, self.reference.as_deref()))
            .collect()
    }
}

fn assembled(
    sources: &[Source<'_>],
    kept: usize,
    lines: Lines,
    assemble: &impl Fn(&[&str]) -> String,
) -> (String, usize) {
    // The texts grow by turns, so that equal ones don't all become whole in one step.
    let share = |turn: usize| kept.saturating_add(turn) / sources.len();
    let cuts: Vec<_> =
        sources.iter().enumerate().map(|(turn, source)| source.cut(share(turn), lines)).collect();
    let (mut pieces, mut omitted) = (Vec::with_capacity(cuts.len()), 0usize);
    for ((cut, chars), source) in cuts.iter().zip(sources) {
        // Beside a longer text that can give way, a marker that saves nothing is pointless.
        if sources.len() > 1 && cut.len() >= source.text().len() {
            pieces.push(source.text());
        } else {
            pieces.push(cut);
            omitted = chars.saturating_add(omitted);
        }
    }
    (assemble(&pieces), omitted)
}

/// A text that fits a limit.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Truncated<'t> {
    text: Cow<'t, str>,
    cost: usize,
    omitted_chars: usize,
}

impl<'t> Truncated<'t> {
    /// The text, with its marker if it was cut.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The text, still borrowed if it wasn't cut.
    pub fn into_text(self) -> Cow<'t, str> {
        self.text
    }

    /// The cost of [`text`](Self::text), counted after the cut.
    pub fn cost(&self) -> usize {
        self.cost
    }

    /// How many characters (Unicode scalar values) were left out; 0 if the text is whole.
    pub fn omitted_chars(&self) -> usize {
        self.omitted_chars
    }
}
