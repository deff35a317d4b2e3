//! A branch's size, from a running total that is kept for each tokenizer.

use bdts_budget::CostFn;
use bdts_chat::{Request, count};

use super::Branch;
use super::read::STRIDE;
use crate::database::{Transaction, json, params};
use crate::error::Result;

impl Branch {
    /// What its whole request costs, as [`count`] gives it. If `cost` has an identity the total is
    /// stored, and the next call counts only the messages that have come since.
    pub fn tokens(&self, cost: &dyn CostFn) -> Result<usize> {
        let (row, lineage, head) = self.store.pool.read(|db| {
            let (row, lineage) = self.row_and_lineage(db)?;
            row.head(db).map(|head| (row, lineage, head))
        })?;
        let pricing = cost.id().map(|id| {
            json(&(id.as_str(), head.format(), head.model(), head.is_shaped_for_claude()))
        });
        let pricing = pricing.transpose()?;
        let known =
            pricing.as_ref().map(|it| self.store.pool.read(|db| total(db, row.id, it, row.len())));
        let (counted, mut tokens) = known.transpose()?.flatten().unwrap_or((0, 0));

        let with = |messages: &[String]| {
            let json = head.with_messages(messages.iter().map(String::as_str));
            count(&Request::parse_as(json, head.format())?, cost)
        };
        for start in (counted..row.len()).step_by(STRIDE) {
            let messages = self.store.pool.read(|db| lineage.read(db, start..start + STRIDE))?;
            tokens += with(&messages)?.messages().iter().sum::<usize>();
        }
        if let Some(pricing) = pricing.filter(|_| counted < row.len()) {
            let sql = "INSERT INTO totals (branch, pricing, length, tokens) VALUES ($1, $2, $3, $4)
                ON CONFLICT (branch, pricing) DO UPDATE SET length = $3, tokens = $4";
            // It only saves time, and the count is still of use on a store that can't be written.
            let _ =
                self.change(|db, _| db.execute(sql, params![row.id, &pricing, row.len(), tokens]));
        }
        // How tools are shown depends on whether a system message comes first.
        let opening = with(&self.store.pool.read(|db| lineage.read(db, 0..1))?)?;
        Ok(tokens + opening.tokens() - opening.messages().iter().sum::<usize>())
    }
}

/// How many of the first `len` messages have been counted, and what they cost.
fn total(
    db: &mut Transaction,
    branch: i64,
    pricing: &str,
    len: usize,
) -> Result<Option<(usize, usize)>> {
    let sql =
        "SELECT length, tokens FROM totals WHERE branch = $1 AND pricing = $2 AND length <= $3";
    db.row(sql, params![branch, pricing, len])?
        .map(|mut row| Ok((row.take()?, row.take()?)))
        .transpose()
}
