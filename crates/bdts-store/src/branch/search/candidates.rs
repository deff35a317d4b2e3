//! Picks the messages that are likeliest to match a query, for the engine to rank.
//!
//! The index says only which messages have a word. That and their sizes pick a shortlist, whose texts
//! are then read. Neither database's own ranking is used, so both give the same order.

use std::collections::HashMap;

use bdts_chat::stored::Search;

use super::Scope;
use crate::database::Wanted;
use crate::error::Result;
use crate::rows::position_of;

/// For each term, only this many of the newest messages that have it become candidates.
const MOST_MATCHES: usize = 2048;
/// How many more candidates than hits have their sizes looked up, and how many more are read.
const SPARE_MEASURED: usize = 1024;
const SPARE_READ: usize = 64;
/// The size from which a message's length starts to count against it.
const USUAL_BYTES: f64 = 1000.0;

/// Adds enough candidates to `search` that its `limit` best messages are most likely among them.
pub(super) fn supply(scope: &mut Scope<'_>, search: &mut Search, limit: usize) -> Result<()> {
    let mut scores = HashMap::<usize, f64>::new();
    for (term, spellings) in search.terms().iter().enumerate() {
        let positions = scope.newest(Wanted::Any(spellings), MOST_MATCHES.max(limit))?;
        let weight = f64::from(search.weigh(term, positions.len(), searched(scope, &positions)));
        for position in positions {
            *scores.entry(position).or_default() += weight;
        }
    }

    let measured = highest(scores.clone(), limit.saturating_add(SPARE_MEASURED));
    let sizes = sizes(scope, &measured)?.into_iter();
    let by_size = sizes.filter_map(|(at, bytes)| Some((at, scores.get(&at)? * brevity(bytes))));
    let mut shortlist = highest(by_size, limit.saturating_add(SPARE_READ));
    // A long message with the most terms may have them all in one passage.
    shortlist.extend(measured.iter().take(SPARE_READ / 4));
    shortlist.sort_unstable_by(|a, b| b.cmp(a));
    shortlist.dedup();
    scope.read(&shortlist, search)
}

/// How many messages were searched to find the newest `positions` that have a term.
fn searched(scope: &Scope<'_>, positions: &[usize]) -> usize {
    // If there are more than were fetched, the stretch that these cover stands for the whole.
    let from = positions.last().filter(|_| positions.len() >= MOST_MATCHES).map_or(0, |&at| at);
    scope.runs.iter().map(|run| (run.start.max(from)..run.end).len()).sum()
}

/// A factor of up to 1. A long message has many words by chance.
fn brevity(bytes: usize) -> f64 {
    1.0 / (1.0 + (bytes as f64 / USUAL_BYTES).ln_1p() / 2.0)
}

/// The positions with the highest scores, from the highest down.
fn highest(scores: impl IntoIterator<Item = (usize, f64)>, most: usize) -> Vec<usize> {
    let mut scores = Vec::from_iter(scores);
    scores.sort_unstable_by(|a, b| b.1.total_cmp(&a.1).then(b.0.cmp(&a.0)));
    scores.into_iter().take(most).map(|(position, _)| position).collect()
}

/// Each of `positions` with the bytes of its message, which neither database has to read for this.
fn sizes(scope: &mut Scope<'_>, positions: &[usize]) -> Result<Vec<(usize, usize)>> {
    let select = "SELECT id, CAST(octet_length(json) AS BIGINT) FROM messages WHERE";
    let runs: Vec<_> = positions.iter().map(|&at| at..at + 1).collect();
    let rows = scope.lineage.select(scope.db, select, &[], "id", &runs)?;
    rows.into_iter().map(|mut row| Ok((position_of(row.take()?), row.take()?))).collect()
}
