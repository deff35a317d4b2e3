//! Reads as much of a stored history as a view turns out to depend on.

use std::collections::BTreeMap;
use std::fmt::{self, Display};
use std::ops::Range;

use bdts_budget::CostFn;

use super::{Archive, Catalog};
use crate::choose::{Memory, RESTART, SUMMARY_REACH};
use crate::halt::Halt;
use crate::read::MESSAGE_DEPTH;
use crate::read::Unread;
use crate::read::format::{self, Runs};
use crate::read::open_calls::OpenCalls;
use crate::read::repair::Repairs;
use crate::run::Run;
use crate::{Compactor, Error, Omitted, Plan, Request, View};
use bdts_json::Node;

// How many messages are read at first. These sizes affect speed only, and never the view.
const OPENING: usize = 256;
const AROUND: usize = 8;
/// For the older steps, and for the dropped ones that the summary reads.
const BEFORE_RECENT: usize = 768;
const PAGE: usize = 256;
const STEP: usize = 64;
const BYTES_PER_TOKEN: usize = 4;

/// The part of an [`Archive`] that has been read for a view.
///
/// It reads the opening, the end, and what is pinned. If a compaction needs a message beyond that,
/// it stops and says so, more is read, and it starts again. So a view is the one that the whole history would give,
/// and its cost follows the budget and not the length of the history.
pub struct Excerpt<'a, A> {
    head: &'a Request<'a>,
    catalog: &'a Catalog,
    archive: A,
    read: BTreeMap<usize, String>,
}

impl<'a, A: Archive> Excerpt<'a, A> {
    /// `head` gives all but the messages: the request's other fields, its model and its checkpoint.
    pub fn new(head: &'a Request<'a>, catalog: &'a Catalog, archive: A) -> Self {
        Self { head, catalog, archive, read: BTreeMap::new() }
    }

    /// Reads every message, so that a view's warnings cover them all.
    pub fn read_all(&mut self) -> Result<(), A::Error> {
        self.read(0..usize::MAX)
    }

    /// As [`Compactor::compact`]. The view's warnings cover only the messages that were read.
    pub fn view(&mut self, compactor: &Compactor, cost: &dyn CostFn) -> Result<View, A::Error> {
        let Some(summarize) = &compactor.summarizer else {
            return self.settled(compactor, cost, |run| run.view());
        };
        match self.plan(compactor, cost)? {
            Plan::Ready(view) => Ok(view),
            Plan::Summarize(omitted) => {
                let summary = summarize(&omitted);
                self.apply(compactor, cost, omitted, summary)
            }
        }
    }

    /// As [`Compactor::plan`].
    pub fn plan(&mut self, compactor: &Compactor, cost: &dyn CostFn) -> Result<Plan, A::Error> {
        self.settled(compactor, cost, |run| run.plan())
    }

    /// As [`Compactor::apply`].
    pub fn apply(
        &mut self,
        compactor: &Compactor,
        cost: &dyn CostFn,
        omitted: Omitted,
        summary: Result<String, impl Display>,
    ) -> Result<View, A::Error> {
        self.settled(compactor, cost, |run| run.apply(omitted.clone(), summary.as_ref().cloned()))
    }

    /// The result of `job` on enough of the history that the rest makes no difference.
    fn settled<T>(
        &mut self,
        options: &Compactor,
        cost: &dyn CostFn,
        job: impl Fn(Run<'_>) -> Result<T, Halt>,
    ) -> Result<T, A::Error> {
        self.read_likely(options.budget())?;
        loop {
            // The archive knows the user's latest message before the last run, so the gaps after that
            // message need not be searched for another.
            let last_run = self.runs().last().map_or(0, |run| run.start);
            let latest = if last_run > 0 { self.archive.latest_request(last_run)? } else { None };
            latest.into_iter().try_for_each(|request| self.read_around(request))?;
            self.runs().into_iter().try_for_each(|run| self.finish_step(run))?;

            let (runs, memory) = (self.runs(), Memory::default());
            let request = self.request(&runs, latest.unwrap_or(0))?;
            let wanted = match job(Run { options, request: &request, cost, memory: &memory }) {
                Ok(result) => return Ok(result),
                Err(Halt::Failed(error)) => return Err((*error).into()),
                Err(Halt::Unread(Unread::Messages(run))) => vec![run],
                Err(Halt::Unread(Unread::PartOfGap(gap))) => ends_of(gap, &request, &runs),
            };
            wanted.into_iter().try_for_each(|run| self.read(run))?;
        }
    }

    fn read_likely(&mut self, budget: usize) -> Result<(), A::Error> {
        let catalog = &self.catalog.0;
        let (mut start, mut bytes) = (catalog.len, 0);
        while start > 0 && bytes / BYTES_PER_TOKEN <= budget {
            let page = start.saturating_sub(PAGE)..start;
            self.read(page.clone())?;
            bytes += self.read.range(page.clone()).map(|(_, json)| json.len()).sum::<usize>();
            start = page.start;
        }
        let restart = start - start % RESTART;
        self.read(restart.saturating_sub(AROUND).min(start.saturating_sub(BEFORE_RECENT))..start)?;
        self.read(0..OPENING)?;
        let last_end = self.head.checkpoint.as_ref().map(|it| it.history_len());
        let landmarks = catalog.held.iter().chain(&catalog.pins).copied().chain(last_end);
        landmarks.into_iter().try_for_each(|at| self.read_around(at))
    }

    /// Reads on to where no call is open, since one that is would tie every later run to this one.
    fn finish_step(&mut self, run: Range<usize>) -> Result<(), A::Error> {
        let (catalog, mut open, mut ahead) = (self.catalog, OpenCalls::default(), None);
        let end = catalog.len().min(run.end + STEP);
        for at in (run.start.max(run.end.saturating_sub(STEP))..end).filter(|_| run.end < end) {
            if at >= run.end {
                if open.0.iter().all(|(at, id)| catalog.0.waiting.has(*at, id)) {
                    break;
                } else if ahead.is_none() {
                    ahead = Some(self.archive.read(at..end)?.into_iter());
                }
                self.read.extend(ahead.as_mut().and_then(Iterator::next).map(|json| (at, json)));
            }
            let Some(json) = self.read.get(&at) else { break };
            let json = &*Repairs::default().mend(json);
            let item = Node::parse_bounded(json, 0, MESSAGE_DEPTH).map_err(Error::from)?;
            open.take_in(json, at, &format::read_alone(json, item, at, catalog.detected())?);
        }
        Ok(())
    }

    fn read_around(&mut self, at: usize) -> Result<(), A::Error> {
        self.read(at.saturating_sub(AROUND)..at.saturating_add(AROUND))
    }

    /// Reads those of `run` that exist and haven't been read.
    fn read(&mut self, run: Range<usize>) -> Result<(), A::Error> {
        let end = run.end.min(self.catalog.len());
        let mut start = run.start;
        while let Some(first) = (start..end).find(|at| !self.read.contains_key(at)) {
            start = self.read.range(first..end).next().map_or(end, |(at, _)| *at);
            let messages = self.archive.read(first..start)?;
            if messages.len() != start - first {
                let (index, messages) = (first + messages.len(), self.catalog.len());
                return Err(Error::MissingMessage { index, messages }.into());
            }
            self.read.extend((first..).zip(messages));
        }
        Ok(())
    }

    fn runs(&self) -> Vec<Range<usize>> {
        let mut runs = Vec::<Range<usize>>::new();
        for &at in self.read.keys() {
            match runs.last_mut().filter(|run| run.end == at) {
                Some(run) => run.end += 1,
                None => runs.push(at..at + 1),
            }
        }
        runs
    }

    fn request(
        &self,
        runs: &[Range<usize>],
        requests_known_from: usize,
    ) -> Result<Request<'static>, Error> {
        let json = self.head.with_messages(self.read.values().map(String::as_str));
        let (detected, open_calls) = (self.catalog.detected(), &self.catalog.0.waiting);
        let runs = Runs { runs, detected, open_calls, requests_known_from };
        let mut request = Request::read_runs(json, runs)?;
        request.layout.model.clone_from(&self.head.layout.model);
        request.layout.has_thinking = self.catalog.0.thinking.is_some();
        request.layout.has_hidden |= self.catalog.0.hidden.is_some();
        request.pins.clone_from(&self.catalog.0.pins);
        Ok(request.with_checkpoint(self.head.checkpoint.clone()))
    }
}

/// What to read of a gap that was looked into: on each side, as much again as has been read there.
fn ends_of(gap: Range<usize>, request: &Request<'_>, runs: &[Range<usize>]) -> Vec<Range<usize>> {
    let before = runs.iter().find(|run| run.end == gap.start).cloned().unwrap_or(0..1);
    let after = runs.iter().find(|run| run.start == gap.end).map_or(1, Range::len);
    let mut ends = Vec::from_iter(Some(gap.start..gap.end.min(gap.start + before.len())));
    // The search for an earlier summary runs into a gap this near the start, and needs only its start.
    if before.start > 0 || request.groups.of(gap.start) >= SUMMARY_REACH + AROUND {
        ends.push(gap.start.max(gap.end.saturating_sub(after))..gap.end);
    }
    ends
}

impl<A> fmt::Debug for Excerpt<'_, A> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut excerpt = f.debug_struct("Excerpt");
        excerpt
            .field("read", &self.read.len())
            .field("of", &self.catalog.len())
            .finish_non_exhaustive()
    }
}
