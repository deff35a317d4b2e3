//! A branch's size, from running totals that are kept for each tokenizer and shared with forks.

use bdts_budget::CostFn;
use bdts_chat::{Request, count};

use super::Branch;
use super::read::STRIDE;
use crate::database::{Access, Transaction, json, params};
use crate::error::Result;
use crate::rows::{Lineage, TraceRow};

/// A number of messages from the start, and what they cost.
type Total = (usize, usize);

impl Branch {
    /// What its whole request costs, as [`count`] gives it. If `cost` has an identity, totals are
    /// stored, and the next call counts little more than the messages that have come since.
    pub fn tokens(&self, cost: &dyn CostFn) -> Result<usize> {
        self.tokens_following(None, cost)
    }

    /// As [`tokens`](Self::tokens), by the rules of `model`, whatever the branch's request names.
    pub fn tokens_for_model(&self, model: &str, cost: &dyn CostFn) -> Result<usize> {
        self.tokens_following(Some(model), cost)
    }

    fn tokens_following(&self, model: Option<&str>, cost: &dyn CostFn) -> Result<usize> {
        let with_model = |request| model.into_iter().fold(request, Request::with_model);
        let mut db = self.store.pool.begin(Access::Read)?;
        let (row, lineage) = self.row_and_lineage(&mut db)?;
        let (head, revision) =
            (with_model(row.head(&mut db)?), TraceRow::revision(&mut db, row.trace)?);
        let pricing = cost.id().map(|id| {
            // A request that names no known model is priced by the vendor that its shape points to.
            let framing = format!("{:?}", head.resolved_model().framing());
            json(&(id.as_str(), head.format(), head.model(), framing))
        });
        let pricing = pricing.transpose()?;
        let known = pricing.as_ref().map(|it| latest(&mut db, &lineage, it)).transpose()?;
        let ((counted, mut tokens), mut totals) = (known.unwrap_or_default(), Vec::new());

        let mut count = |run| {
            let messages = lineage.read(&mut db, run)?;
            let json = head.with_messages(messages.iter().map(String::as_str));
            Ok::<_, crate::Error>(count(
                &with_model(Request::parse_as(json, head.format())?),
                cost,
            )?)
        };
        for start in (counted..row.len()).step_by(STRIDE) {
            tokens += count(start..start + STRIDE)?.messages().iter().sum::<usize>();
            totals.extend((start + STRIDE <= row.len()).then_some((start + STRIDE, tokens)));
        }
        // How tools are shown depends on whether a system message comes first.
        let opening = count(0..1)?;
        drop(db);

        if let Some(pricing) = pricing.filter(|_| !totals.is_empty()) {
            // It only saves time, and the count is still of use on a store that can't be written.
            let _ = self.store.pool.write(|db| {
                self.rows(db)?;
                let is_current = TraceRow::revision(db, row.trace)? == revision;
                totals
                    .iter()
                    .filter(|_| is_current)
                    .try_for_each(|&it| save(db, &lineage, &pricing, it))
            });
        }
        Ok(tokens + opening.tokens() - opening.messages().iter().sum::<usize>())
    }
}

fn latest(db: &mut Transaction, lineage: &Lineage, pricing: &str) -> Result<Total> {
    let sql =
        "SELECT length, tokens FROM totals WHERE branch = $1 AND pricing = $2 AND length <= $3
        ORDER BY length DESC LIMIT 1";
    for (branch, run) in lineage.holders(0..lineage.len()).rev() {
        if let Some(mut row) = db.row(sql, params![branch, pricing, run.end])? {
            return Ok((row.take()?, row.take()?));
        }
    }
    Ok((0, 0))
}

/// It goes under the branch that holds its last message.
fn save(
    db: &mut Transaction,
    lineage: &Lineage,
    pricing: &str,
    (len, tokens): Total,
) -> Result<()> {
    let sql = "INSERT INTO totals (branch, pricing, length, tokens) VALUES ($1, $2, $3, $4)
        ON CONFLICT DO NOTHING";
    let mut holder = lineage.holders(len - 1..len);
    holder.try_for_each(|(branch, _)| db.execute(sql, params![branch, pricing, len, tokens]))
}
