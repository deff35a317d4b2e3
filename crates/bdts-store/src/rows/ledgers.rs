//! The `ledgers` table. A ledger stands for a branch's first messages, so that a view need not read
//! them. It can always be worked out again, and so any row may be removed.

use super::Lineage;
use crate::database::{Transaction, params};
use crate::error::Result;

/// How many ledgers a branch keeps, in all and of each kind: those that were saved last. A viewer needs
/// only its latest, and the others serve other budgets and forks from the recent past. One kind may be
/// saved on every turn, and must not push the others out.
const MOST_PER_BRANCH: i64 = 16;
const MOST_PER_KIND: i64 = 6;

/// The ledger of this `kind` that covers the most messages of `lineage`, but no more than `len`.
pub(crate) fn latest(
    db: &mut Transaction,
    lineage: &Lineage,
    kind: &str,
    len: usize,
) -> Result<Option<String>> {
    if !db.has_ledgers()? {
        return Ok(None);
    }
    let found = lineage.latest_row(db, "ledgers", Some(("kind", kind)), 0..len)?;
    let Some((branch, length)) = found else { return Ok(None) };
    let sql = "SELECT json FROM ledgers WHERE branch = $1 AND kind = $2 AND length = $3";
    db.value(sql, params![branch, kind, length])
}

/// Saves the ledger of the first `len` messages under the branch that holds the last of them, where
/// every fork that has those messages finds it. The caller holds the trace's row.
pub(crate) fn save(
    db: &mut Transaction,
    lineage: &Lineage,
    kind: &str,
    len: usize,
    json: &str,
) -> Result<()> {
    let Some((branch, _)) = lineage.holders(len.saturating_sub(1)..len).next() else {
        return Ok(());
    };
    if !db.has_ledgers()? {
        return Ok(());
    }
    let sql = "SELECT coalesce(max(ordinal), 0) + 1 FROM ledgers WHERE branch = $1";
    let ordinal: i64 = db.value(sql, params![branch])?.unwrap_or(1);
    let sql = "DELETE FROM ledgers WHERE branch = $1 AND kind = $2 AND ordinal NOT IN
        (SELECT ordinal FROM ledgers WHERE branch = $1 AND kind = $2 ORDER BY ordinal DESC LIMIT $3)";
    db.execute(sql, params![branch, kind, MOST_PER_KIND - 1])?;
    let sql = "DELETE FROM ledgers WHERE branch = $1 AND ordinal NOT IN
        (SELECT ordinal FROM ledgers WHERE branch = $1 ORDER BY ordinal DESC LIMIT $2)";
    db.execute(sql, params![branch, MOST_PER_BRANCH - 1])?;
    let sql =
        "INSERT INTO ledgers (branch, kind, length, ordinal, json) VALUES ($1, $2, $3, $4, $5)
        ON CONFLICT (branch, kind, length) DO UPDATE SET ordinal = $4, json = excluded.json";
    db.execute(sql, params![branch, kind, len, ordinal, json])
}

/// Removes the ledgers that cover a message of `branch` at `position` or later.
pub(super) fn remove_from(db: &mut Transaction, branch: i64, position: usize) -> Result<()> {
    if !db.has_ledgers()? {
        return Ok(());
    }
    db.execute("DELETE FROM ledgers WHERE branch = $1 AND length > $2", params![branch, position])
}
