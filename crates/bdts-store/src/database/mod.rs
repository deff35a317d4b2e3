//! The two databases behind one interface. All other SQL is written once, in what they share.

mod pool;
#[cfg(feature = "postgres")]
mod postgres;
mod sqlite;
mod value;
mod version;

use std::ffi::OsStr;
use std::ops::Range;

use crate::error::{Error, Result};
pub(crate) use pool::{Pool, Transaction};
pub(crate) use value::{Column, Param, Row, integer, json, params};

/// The location of a new store that lies in memory. It is SQLite's name for one.
pub(crate) const IN_MEMORY: &str = ":memory:";

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Access {
    /// One snapshot.
    Read,
    /// `SELECT ... FOR UPDATE` holds a row until the end.
    Write,
}

/// A row of `messages`.
pub(crate) struct NewMessage<'m> {
    pub(crate) id: i64,
    pub(crate) latest_request: Option<i64>,
    pub(crate) json: &'m str,
}

/// The words that a message must have for the index to find it. One that ends in `*` may go on.
#[derive(Clone, Copy)]
pub(crate) enum Wanted<'w> {
    All(&'w [String]),
    Any(&'w [String]),
}

impl Wanted<'_> {
    /// The query in a database's syntax. A word has only letters and digits, so `quote` makes it plain text.
    fn spelled(self, quote: char, any_ending: &str, [and, or]: [&str; 2]) -> String {
        let (Self::All(words) | Self::Any(words)) = self;
        let spell = |word: &String| match word.strip_suffix('*') {
            Some(start) => format!("{quote}{start}{quote}{any_ending}"),
            None => format!("{quote}{word}{quote}"),
        };
        let words: Vec<_> = words.iter().map(spell).collect();
        words.join(if matches!(self, Self::All(_)) { and } else { or })
    }
}

pub(crate) trait Database: Send + Sync {
    /// Where it is, for people. It has no password.
    fn name(&self) -> &str;

    fn connect(&self) -> Result<Box<dyn Connection>>;
}

pub(crate) trait Connection: Send {
    fn begin(&mut self, access: Access) -> Result<()>;

    /// Runs statements that have no parameters.
    fn run(&mut self, sql: &str) -> Result<()>;

    fn query(&mut self, sql: &str, params: &[Param<'_>]) -> Result<Vec<Row>>;

    /// The schema's version. With [`Access::Write`], no one else changes it until the transaction ends.
    fn version(&mut self, access: Access) -> Result<i64>;

    fn set_version(&mut self, version: i64) -> Result<()>;

    fn add_messages(&mut self, messages: &[NewMessage<'_>]) -> Result<()>;

    /// Each message's id, and its words with spaces between.
    fn add_words(&mut self, words: &[(i64, String)]) -> Result<()>;

    fn remove_words(&mut self, ids: Range<i64>) -> Result<()>;

    /// The highest of `ids` that have the `wanted` words, from the highest down.
    fn search(&mut self, wanted: Wanted<'_>, ids: Range<i64>, limit: usize) -> Result<Vec<Row>>;
}

pub(crate) fn open(location: &OsStr, may_create: bool) -> Result<Box<dyn Database>> {
    let text = location.to_string_lossy();
    let refuse = |cause: &str| Err(Error::location(cause));
    // What isn't understood may still hold a password, so it isn't repeated.
    match text.split_once("://") {
        #[cfg(feature = "postgres")]
        Some(("postgres" | "postgresql", _)) => Ok(Box::new(postgres::open(&text, may_create)?)),
        #[cfg(not(feature = "postgres"))]
        Some(("postgres" | "postgresql", _)) => refuse("this build lacks the `postgres` feature"),
        Some(_) => {
            refuse("a store is a path or a postgres:// URL, and this is another kind of URL")
        }
        None if text.contains("password=")
            || text.starts_with("postgres") && text.contains('@') =>
        {
            refuse("write a PostgreSQL store as postgres://USER:PASSWORD@HOST/DATABASE")
        }
        None if text.is_empty() => refuse("a store needs a file"),
        None if text == IN_MEMORY => Ok(Box::new(sqlite::in_memory(may_create)?)),
        None => Ok(Box::new(sqlite::open(location.as_ref(), may_create)?)),
    }
}
