//! Statements on one connection to PostgreSQL.

use std::collections::HashMap;
use std::ops::Range;

use pollster::block_on;
use tokio_postgres::types::{ToSql, Type};
use tokio_postgres::{Client, Statement};

use super::Postgres;
use crate::database::value::Value;
use crate::database::{Access, Connection, NewMessage, Param, Row, Wanted, params};
use crate::error::Result;

/// The words in one row of the index. A tsvector of them stays under its limit of a megabyte.
const ROW_BYTES: usize = 256 << 10;
/// The text in one statement, unless one row has more. The server hangs up on a gigabyte.
const STATEMENT_BYTES: usize = 64 << 20;

pub(super) struct Open {
    client: Client,
    database: Postgres,
    prepared: HashMap<String, Statement>,
}

impl Open {
    pub(super) fn new(client: Client, database: Postgres) -> Self {
        Self { client, database, prepared: HashMap::new() }
    }

    fn typed(&mut self, sql: &str, params: &[&(dyn ToSql + Sync)]) -> Result<Vec<Row>> {
        let rows: std::result::Result<_, tokio_postgres::Error> = block_on(async {
            if !self.prepared.contains_key(sql) {
                self.prepared.insert(sql.into(), self.client.prepare(sql).await?);
            }
            self.client.query(&self.prepared[sql], params).await?.iter().map(row).collect()
        });
        rows.map_err(|error| self.database.error(error))
    }
}

impl Connection for Open {
    fn begin(&mut self, access: Access) -> Result<()> {
        self.run(match access {
            Access::Read => "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY",
            Access::Write => "BEGIN ISOLATION LEVEL READ COMMITTED",
        })
    }

    fn run(&mut self, sql: &str) -> Result<()> {
        block_on(self.client.batch_execute(sql)).map_err(|error| self.database.error(error))
    }

    fn query(&mut self, sql: &str, params: &[Param<'_>]) -> Result<Vec<Row>> {
        let params = params.iter().map(|param| -> &(dyn ToSql + Sync) {
            match param {
                Param::Integer(number) => number,
                Param::Integers(list) => list,
                Param::Text(text) => text,
                Param::Bytes(bytes) => bytes,
            }
        });
        self.typed(sql, &params.collect::<Vec<_>>())
    }

    fn version(&mut self, access: Access) -> Result<i64> {
        let locking = if access == Access::Write { " FOR UPDATE" } else { "" };
        let row = self.query(&format!("SELECT version FROM bdts_store{locking}"), &[])?.pop();
        row.map_or(Ok(0), |mut row| row.take())
    }

    fn set_version(&mut self, version: i64) -> Result<()> {
        self.query("UPDATE bdts_store SET version = $1", params![version]).map(drop)
    }

    fn add_messages(&mut self, messages: &[NewMessage<'_>]) -> Result<()> {
        let sql = "INSERT INTO messages (id, latest_request, json)
            SELECT * FROM unnest($1::bigint[], $2::bigint[], $3::text[])";
        in_statements(messages, |it| it.json.len()).try_for_each(|messages| {
            let (ids, requests, texts): (Vec<_>, Vec<_>, Vec<_>) =
                messages.iter().map(|it| (it.id, it.latest_request, it.json)).collect();
            self.typed(sql, &[&ids, &requests, &texts]).map(drop)
        })
    }

    fn add_words(&mut self, words: &[(i64, String)]) -> Result<()> {
        // The words are final, so no parser or dictionary gets to see them.
        let sql = "INSERT INTO words SELECT id, array_to_tsvector(string_to_array(words, ' '))
            FROM unnest($1::bigint[], $2::text[]) AS given (id, words)";
        in_statements(words, |(_, words)| words.len()).try_for_each(|words| {
            let (ids, rows): (Vec<_>, Vec<_>) =
                words.iter().flat_map(|(id, words)| in_rows(words).map(|row| (*id, row))).collect();
            self.typed(sql, &[&ids, &rows]).map(drop)
        })
    }

    fn remove_words(&mut self, ids: Range<i64>) -> Result<()> {
        self.query("DELETE FROM words WHERE id >= $1 AND id < $2", params![ids.start, ids.end])
            .map(drop)
    }

    fn search(&mut self, wanted: Wanted<'_>, ids: Range<i64>, limit: usize) -> Result<Vec<Row>> {
        // Whether the index or a scan from the newest is faster depends on the words.
        self.run("SET LOCAL plan_cache_mode = force_custom_plan")?;
        let sql = "SELECT DISTINCT id FROM words WHERE words @@ $1::text::tsquery AND id >= $2 AND id < $3
            ORDER BY id DESC LIMIT $4";
        let words = wanted.spelled('\'', ":*", [" & ", " | "]);
        self.query(sql, params![&words, ids.start, ids.end, limit])
    }
}

fn in_statements<T>(mut rows: &[T], bytes: impl Fn(&T) -> usize) -> impl Iterator<Item = &[T]> {
    std::iter::from_fn(move || {
        let mut total = 0;
        let fitting = rows.iter().take_while(|row| {
            total += bytes(row);
            total <= STATEMENT_BYTES
        });
        rows.split_off(..fitting.count().max(1))
    })
}

fn in_rows(mut words: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let space = words.bytes().skip(ROW_BYTES).position(|byte| byte == b' ');
        let row;
        (row, words) = words.split_at(space.map_or(words.len(), |at| ROW_BYTES + at));
        Some(row.trim_start()).filter(|row| !row.is_empty())
    })
}

fn row(row: &tokio_postgres::Row) -> std::result::Result<Row, tokio_postgres::Error> {
    let values = row.columns().iter().enumerate().map(|(at, column)| {
        let value = match *column.type_() {
            Type::INT8 => row.try_get::<_, Option<i64>>(at)?.map(Value::Integer),
            Type::BYTEA => row.try_get::<_, Option<Vec<u8>>>(at)?.map(Value::Bytes),
            _ => row.try_get::<_, Option<String>>(at)?.map(Value::Text),
        };
        Ok(value.unwrap_or(Value::Null))
    });
    values.collect::<std::result::Result<_, _>>().map(Row::new)
}

#[test]
fn a_statement_takes_the_rows_that_fit_or_else_one() {
    let megabytes = [1, 63, 1, 200, 30, 30, 30];
    let statements: Vec<_> = in_statements(&megabytes, |it| it << 20).collect();
    assert_eq!(statements, [&[1, 63][..], &[1], &[200], &[30, 30], &[30]]);
}
