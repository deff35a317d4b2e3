//! Decides whose text goes into the summary, and fits it into its allowance.

use std::cell::RefCell;
use std::ops::Range;

use crate::halt::Halt;

use super::digest::digest;
use super::page::{self, defuse, page};
use crate::Reference;
use crate::checkpoint::Notes;
use crate::choose::continuation::Continuation;
use crate::choose::outline::Outline;
use crate::choose::pieces::truncation;
use crate::choose::shorten::{Kept, total};
use crate::choose::{Baseline, Settings};
use crate::ranges::difference;
use crate::read::message::Frame;

const SHORTENED: &str = "Older steps are shortened";

/// What a caller's summariser has to read.
#[derive(Clone)]
pub(crate) struct Unsummarized {
    /// Its own last text, which stands for the messages that it has read before.
    pub(crate) earlier_summary: Option<String>,
    /// The runs of messages that it has not read.
    pub(crate) fresh: Vec<Range<usize>>,
    /// All the runs that its new text will stand for.
    pub(crate) dropped: Vec<Range<usize>>,
    pub(crate) allowance: usize,
}

/// What a summary is about.
pub(in crate::choose) struct Subject<'s> {
    /// Runs of messages.
    pub(in crate::choose) dropped: &'s [Range<usize>],
    /// What the view shows before its recent turns, in order.
    pub(in crate::choose) older: &'s [Kept],
    /// Notes are unsummarized on what was shortened, even if nothing is dropped.
    pub(in crate::choose) is_due: bool,
}

#[derive(Clone)]
pub(crate) struct Summary {
    pub(crate) text: String,
    /// With the framing of its message.
    pub(crate) tokens: usize,
    /// What the caller's summariser has to see before this is the summary that it should be.
    pub(crate) unsummarized: Option<Unsummarized>,
}

/// The summaries that were last asked for, oldest first. Just after a cut, each turn weighs the summary
/// of the cut before, too.
#[derive(Default)]
pub(crate) struct RecentSummaries(RefCell<Vec<(Key, Option<Summary>)>>);

impl RecentSummaries {
    const MOST: usize = 4;

    fn take(&self, key: &Key) -> Option<Option<Summary>> {
        let mut all = self.0.borrow_mut();
        let at = all.iter().position(|(own, _)| own == key)?;
        Some(all.remove(at).1)
    }

    fn put(&self, key: Key, summary: Option<Summary>) {
        let mut all = self.0.borrow_mut();
        if all.len() == Self::MOST {
            all.remove(0);
        }
        all.push((key, summary));
    }
}

#[derive(PartialEq)]
struct Key {
    dropped: Vec<Range<usize>>,
    /// How many groups, and their cost.
    older: (usize, usize),
    allowance: usize,
    has_thinking: bool,
    has_custom_summarizer: bool,
    notes: Option<Notes>,
}

pub(in crate::choose) struct Writer<'r> {
    baseline: Baseline<'r>,
    options: &'r Settings,
    continuation: &'r Continuation,
    recent: &'r RecentSummaries,
    earlier: Option<Earlier>,
}

/// A summary that is in the history.
struct Earlier {
    message: usize,
    count: usize,
    notes: String,
}

impl<'r> Writer<'r> {
    pub(in crate::choose) fn new(
        baseline: Baseline<'r>,
        outline: &Outline,
        options: &'r Settings,
        continuation: &'r Continuation,
        recent: &'r RecentSummaries,
    ) -> Result<Self, Halt> {
        let request = baseline.request;
        let mut earlier = None;
        if let Some(message) = outline.earlier_summary.map(|group| request.groups.start(group))
            && let Some(text) = page::text_of(request, request.layout.messages.get(message)?)
        {
            let (count, notes) = page::read(&text);
            earlier = Some(Earlier { message, count, notes: notes.into() });
        }
        Ok(Self { baseline, options, continuation, recent, earlier })
    }

    pub(crate) fn has_custom_summarizer(&self) -> bool {
        self.continuation.has_custom_summarizer
    }

    /// Whether even a view that drops no message has a summary.
    pub(crate) fn is_always_due(&self) -> bool {
        self.earlier.is_some() || self.drops_thinking()
    }

    /// The cost of a summary whose notes reach their limit.
    pub(crate) fn most(&self) -> Result<usize, Halt> {
        let headline = page::headline(&page::omitted(999), self.reference(&[998..999, 999..1000]));
        Ok(self.tokens(&page(&headline, Some("")))?.saturating_add(self.options.summary_limit))
    }

    /// The cost of the shortest summary of `dropped`: 0 if none is needed.
    pub(crate) fn least(&self, dropped: &[Range<usize>]) -> Result<usize, Halt> {
        let Some(statement) = self.statement(dropped) else { return Ok(0) };
        // No reference to a part of them is longer than this.
        let widest = dropped.last().map(|run| run.end..run.end + 2);
        self.tokens(&page(&page::headline(&statement, self.reference(widest.as_slice())), None))
    }

    /// The fullest summary within `allowance`, or else the shortest.
    pub(in crate::choose) fn write(
        &self,
        subject: &Subject<'_>,
        allowance: usize,
    ) -> Result<Option<Summary>, Halt> {
        let key = Key {
            dropped: subject.dropped.into(),
            older: (subject.older.len(), total(subject.older)),
            allowance,
            has_thinking: self.drops_thinking(),
            has_custom_summarizer: self.has_custom_summarizer(),
            notes: self.continuation.notes.clone(),
        };
        let known = self.recent.take(&key);
        let mut summary = known.map_or_else(|| self.write_anew(subject, allowance), Ok)?;
        self.recent.put(key, summary.clone());
        if let Some(summary) = &mut summary {
            summary.unsummarized = self.unsummarized(subject.dropped, allowance)?;
        }
        Ok(summary)
    }

    fn write_anew(&self, subject: &Subject<'_>, allowance: usize) -> Result<Option<Summary>, Halt> {
        let limit = allowance.saturating_sub(self.baseline.meter.frame(Frame::Message));
        let text = match (self.headline(subject.dropped), &self.options.summary) {
            (Some(headline), author) => {
                let fullest = match (author, self.covering_notes(subject.dropped)) {
                    (_, Some(text)) => self.given(&headline, text, subject, limit)?,
                    (Some(text), _) => self.given(&headline, text, subject, limit)?,
                    _ => self.built_in(&headline, subject, limit)?,
                };
                Some(fullest.unwrap_or_else(|| page(&headline, None)))
            }
            (None, Some(_)) => None,
            (None, _) if subject.is_due => {
                self.built_in(&page::headline(SHORTENED, self.reference(&[])), subject, limit)?
            }
            (None, _) => None,
        };
        text.map(|text| Ok(Summary { tokens: self.tokens(&text)?, text, unsummarized: None }))
            .transpose()
    }

    fn tokens(&self, text: &str) -> Result<usize, Halt> {
        Ok(self.baseline.meter.frame(Frame::Message) + self.baseline.meter.cost.cost(text)?)
    }

    fn drops_thinking(&self) -> bool {
        self.baseline.drops_thinking
    }

    fn omitted(&self, dropped: &[Range<usize>]) -> usize {
        let now = dropped.iter().map(Range::len).fold(0, usize::saturating_add);
        self.earlier
            .as_ref()
            .map_or(now, |earlier| earlier.count.saturating_add(now.saturating_sub(1)))
    }

    fn headline(&self, dropped: &[Range<usize>]) -> Option<String> {
        let headline = page::headline(&self.statement(dropped)?, self.reference(dropped));
        // Thinking also leaves the messages that stay.
        let thinking = self.reference(&[]).filter(|_| self.drops_thinking() && !dropped.is_empty());
        Some(
            thinking
                .into_iter()
                .fold(headline, |it, all| format!("{it} So is all thinking (ref {all}).")),
        )
    }

    fn statement(&self, dropped: &[Range<usize>]) -> Option<String> {
        match self.omitted(dropped) {
            0 if self.drops_thinking() => Some("Earlier thinking omitted".into()),
            0 => self.earlier.as_ref().map(|_| SHORTENED.into()),
            count => Some(page::omitted(count)),
        }
    }

    /// From the first dropped message to the last, or the whole history if none is.
    fn reference(&self, dropped: &[Range<usize>]) -> Option<Reference> {
        let ends = dropped.first().zip(dropped.last());
        let run = ends.map_or(0..usize::MAX, |(first, last)| first.start..last.end);
        self.baseline.meter.request.layout.has_references.then(|| Reference::of_messages(run))
    }

    /// The summariser's text, if it has ever written one.
    fn notes(&self) -> Option<&'r Notes> {
        self.continuation.notes.as_ref().filter(|notes| !notes.covers.is_empty())
    }

    fn covering_notes(&self, dropped: &[Range<usize>]) -> Option<&str> {
        self.earlier_text().filter(|_| {
            self.has_custom_summarizer() && self.fresh(&self.uncovered(dropped)).is_empty()
        })
    }

    /// The summariser's last text, or else the notes of the summary in the history.
    fn earlier_text(&self) -> Option<&str> {
        self.notes().map(|notes| &*notes.text).or(self.earlier.as_ref().map(|it| &*it.notes))
    }

    /// `runs` without the summary in the history.
    fn fresh(&self, runs: &[Range<usize>]) -> Vec<Range<usize>> {
        difference(runs, self.earlier.as_ref().map(|it| it.message..it.message + 1).as_slice())
    }

    /// The dropped messages that the summariser's text doesn't stand for.
    fn uncovered(&self, dropped: &[Range<usize>]) -> Vec<Range<usize>> {
        difference(dropped, self.notes().map_or(&[], |notes| &notes.covers))
    }

    fn unsummarized(
        &self,
        dropped: &[Range<usize>],
        allowance: usize,
    ) -> Result<Option<Unsummarized>, Halt> {
        let notes = self.continuation.notes.as_ref();
        let unasked = self.fresh(&difference(dropped, notes.map_or(&[], |notes| &notes.asked)));
        let headline =
            self.headline(dropped).filter(|_| self.has_custom_summarizer() && !unasked.is_empty());
        let Some(headline) = headline else { return Ok(None) };
        // The notes' line end is a token of its own only once there are notes.
        let allowance = allowance.saturating_sub(self.tokens(&page(&headline, Some("")))? + 1);
        if allowance == 0 {
            return Ok(None);
        }
        // One cramped view must not shrink the text that later ones build on.
        let allowance =
            allowance.max(notes.map_or(0, |notes| notes.allowance.min(self.options.summary_limit)));
        let earlier = self.notes().map(|notes| {
            let headline = page::headline(&page::omitted(self.omitted(&notes.covers)), None);
            page(&headline, Some(&defuse(notes.text.trim())))
        });
        let (fresh, dropped) = (self.uncovered(dropped), dropped.into());
        Ok(Some(Unsummarized { earlier_summary: earlier, fresh, dropped, allowance }))
    }

    fn given(
        &self,
        headline: &str,
        text: &str,
        subject: &Subject<'_>,
        limit: usize,
    ) -> Result<Option<String>, Halt> {
        let (text, cost) = (defuse(text.trim()), self.baseline.meter.cost);
        let whole = page(headline, Some(&text));
        if text.is_empty() || cost.cost_within(&whole, limit)?.is_some() {
            return Ok(Some(whole).filter(|_| !text.is_empty()));
        }
        let assemble = |cut: &[&str]| page(headline, Some(cut[0]));
        let cut = truncation(1, self.reference(subject.dropped)).cut_within(
            &[&text],
            limit,
            cost,
            assemble,
        )?;
        Ok(cut.map(|cut| cut.into_text().into_owned()))
    }

    fn built_in(
        &self,
        headline: &str,
        subject: &Subject<'_>,
        limit: usize,
    ) -> Result<Option<String>, Halt> {
        let (fresh, earlier) = (self.fresh(&self.uncovered(subject.dropped)), self.earlier_text());
        let subject = Subject { dropped: &fresh, ..*subject };
        let facts = digest(
            self.baseline.meter.request,
            &subject,
            earlier.unwrap_or_default(),
            &self.options.effects,
            limit,
        )?;

        // Facts cost about the same, so a few interpolated guesses come close enough.
        let empty = self.baseline.meter.cost.cost(&page(headline, Some("")))?;
        if empty >= limit {
            return Ok(None);
        }
        let (mut best, mut fits, mut over) = (None, (0, empty), facts.len() + 1);
        let mut count = facts.len() / 4;
        while fits.0 + 1 < over && limit - fits.1 > limit / 50 {
            count = count.clamp(fits.0 + 1, over - 1);
            let text = page(headline, Some(&defuse(&facts.render(count))));
            let cost = self.baseline.meter.cost.cost(&text)?;
            match cost <= limit {
                true => (best, fits) = (Some(text), (count, cost)),
                false => over = count,
            }
            count = count.saturating_mul(limit - empty) / cost.saturating_sub(empty).max(1);
        }
        Ok(best)
    }
}
