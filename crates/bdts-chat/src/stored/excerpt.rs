//! Reads as much of a stored history as a view turns out to depend on.

use std::collections::BTreeMap;
use std::fmt::{self, Display};
use std::ops::Range;

use bdts_budget::CostFn;

use super::{Archive, Catalog};
use crate::compact::{Memory, RESTART, Run, SUMMARY_REACH};
use crate::read::MESSAGE_DEPTH;
use crate::read::format::{self, Runs};
use crate::read::open_calls::OpenCalls;
use crate::read::repair::Repairs;
use crate::{Compactor, Error, Omitted, Plan, Request, View};
use bdts_json::Node;

// These are first guesses, in messages, and change no result.
const OPENING: usize = 256;
const AROUND: usize = 8;
/// For the older steps, and for the dropped ones that the summary reads.
const BEFORE_RECENT: usize = 768;
const PAGE: usize = 256;
const STEP: usize = 64;
const BYTES_PER_TOKEN: usize = 4;

/// The part of an [`Archive`] that has been read for a view.
///
/// It reads the opening, the end, and what is pinned. If a compaction looks beyond that, the result
/// is thrown away and twice as much is read. So a view is the one that the whole history would give,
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
        let Some(summarize) = compactor.callers_summarizer() else {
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
        job: impl Fn(Run<'_>) -> Result<T, Error>,
    ) -> Result<T, A::Error> {
        self.read_likely(options.budget())?;
        loop {
            // Any other request that a view may keep is in the last run.
            let last_run = self.runs().last().map_or(0, |run| run.start);
            if last_run > 0
                && let Some(request) = self.archive.latest_request(last_run)?
            {
                self.read_around(request)?;
            }
            self.runs().into_iter().try_for_each(|run| self.finish_step(run))?;
            let (runs, memory) = (self.runs(), Memory::default());
            let request = self.request(&runs)?;
            let result = job(Run { options, request: &request, cost, memory: &memory });
            let wanted = wanted(&request, &runs);
            if wanted.is_empty() {
                return Ok(result?);
            }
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

    fn request(&self, runs: &[Range<usize>]) -> Result<Request<'static>, Error> {
        let json = self.head.with_messages(self.read.values().map(String::as_str));
        let mut request = Request::read_runs(
            json,
            Runs { runs, detected: self.catalog.detected(), waiting: &self.catalog.0.waiting },
        )?;
        request.layout.model.clone_from(&self.head.layout.model);
        request.layout.has_thinking = self.catalog.0.thinking.is_some();
        request.layout.has_hidden |= self.catalog.0.hidden.is_some();
        request.pins.clone_from(&self.catalog.0.pins);
        Ok(request.with_checkpoint(self.head.checkpoint.clone()))
    }
}

/// What to read next: on each side of a gap that was looked into, as much again as is there.
fn wanted(request: &Request<'_>, runs: &[Range<usize>]) -> Vec<Range<usize>> {
    let mut wanted = Vec::new();
    for (gap, around) in request.layout.messages.gaps().iter().zip(runs.windows(2)) {
        let Range { start, end } = gap.unread;
        if gap.need.is_noted() {
            wanted.push(start..end.min(start + around[0].len()));
            // So short an opening is reason enough, also for a look into the gaps after it.
            if around[0].start == 0 && request.groups.of(start) < SUMMARY_REACH + AROUND {
                break;
            }
            wanted.push(start.max(end.saturating_sub(around[1].len()))..end);
        }
    }
    wanted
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
