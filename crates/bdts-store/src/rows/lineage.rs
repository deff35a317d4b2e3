//! Where each message of a branch lies. A fork copies nothing, so its first ones are its ancestors'.

use std::collections::HashMap;
use std::ops::Range;

use super::{BranchRow, item_id, item_ids, position_of};
use crate::database::{Transaction, params};
use crate::error::{Error, Result};

/// Branches, from the oldest, each with the positions that it holds.
#[derive(Clone)]
pub(crate) struct Lineage(Vec<(i64, Range<usize>)>);

impl Lineage {
    pub(crate) fn of(db: &mut Transaction, branch: &BranchRow) -> Result<Self> {
        let mut runs = vec![(branch.id, branch.inherited..branch.len())];
        if let Some(parent) = branch.parent.filter(|_| branch.inherited > 0) {
            // A parent is older than its forks, which also ends a damaged store's cycle.
            let sql = "WITH RECURSIVE line (id, parent, inherited) AS (
                    SELECT id, parent, inherited FROM branches WHERE id = $1
                    UNION ALL
                    SELECT b.id, b.parent, b.inherited FROM branches b JOIN line ON b.id = line.parent
                    WHERE line.inherited > 0 AND b.id < line.id
                ) SELECT id, inherited FROM line ORDER BY id DESC";
            let mut end = branch.inherited;
            for mut row in db.query(sql, params![parent])? {
                let (id, start) = (row.take()?, row.take()?);
                runs.extend((start < end).then_some((id, start..end)));
                end = end.min(start);
            }
        }
        runs.reverse();
        Ok(Self(runs))
    }

    pub(crate) fn len(&self) -> usize {
        self.0.last().map_or(0, |(_, run)| run.end)
    }

    /// The branches that hold some of `run`, each with its part of it.
    pub(crate) fn holders(
        &self,
        run: Range<usize>,
    ) -> impl DoubleEndedIterator<Item = (i64, Range<usize>)> {
        let parts = self
            .0
            .iter()
            .map(move |(id, own)| (*id, own.start.max(run.start)..own.end.min(run.end)));
        parts.filter(|(_, part)| !part.is_empty())
    }

    /// The messages of `run` that exist.
    pub(crate) fn read(&self, db: &mut Transaction, run: Range<usize>) -> Result<Vec<String>> {
        let (sql, mut messages) =
            ("SELECT json FROM messages WHERE id >= $1 AND id < $2 ORDER BY id", Vec::new());
        for (branch, part) in self.holders(run.clone()) {
            let ids = item_ids(branch, part);
            messages.append(&mut db.values(sql, params![ids.start, ids.end])?);
        }
        match messages.len() == (run.start..run.end.min(self.len())).len() {
            true => Ok(messages),
            false => Err(Error::damaged(format_args!("some of the messages {run:?} are missing"))),
        }
    }

    /// The id of each message of `runs` that exists.
    pub(crate) fn ids(&self, runs: &[Range<usize>]) -> Vec<i64> {
        let parts = runs.iter().flat_map(|run| self.holders(run.clone()));
        parts.flat_map(|(branch, part)| item_ids(branch, part)).collect()
    }

    /// As [`read`](Self::read) for each of `runs`, which must not overlap, in one statement.
    pub(crate) fn read_each(
        &self,
        db: &mut Transaction,
        runs: &[Range<usize>],
    ) -> Result<Vec<Vec<String>>> {
        let sql = "SELECT id, json FROM messages WHERE id = ANY($1)";
        let mut found = HashMap::<usize, String>::new();
        for mut row in db.query(sql, params![&self.ids(runs)[..]])? {
            found.insert(position_of(row.take()?), row.take()?);
        }
        let mut take = |position: usize| {
            let missing = || Error::damaged(format_args!("message {position} is missing"));
            found.remove(&position).ok_or_else(missing)
        };
        runs.iter()
            .map(|run| (run.start..run.end.min(self.len())).map(&mut take).collect())
            .collect()
    }

    /// The latest request among the first `len` messages.
    pub(crate) fn latest_request(&self, db: &mut Transaction, len: usize) -> Result<Option<usize>> {
        let Some((branch, last)) = self.holders(len.saturating_sub(1)..len).next() else {
            return Ok(None);
        };
        let sql = "SELECT latest_request FROM messages WHERE id = $1";
        Ok(db.value::<Option<usize>>(sql, params![item_id(branch, last.start)])?.flatten())
    }
}
