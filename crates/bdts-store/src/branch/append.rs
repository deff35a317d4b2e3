//! Adds messages to a branch, all or none.

use std::ops::Range;

use serde::Serialize;

use super::Branch;
use crate::database::{Transaction, json, params};
use crate::error::{Error, Result, check_name};
use crate::rows::BranchRow;

/// Messages to append in one step.
#[derive(Clone, Debug, Default)]
pub struct Batch {
    messages: Vec<String>,
    key: Option<String>,
    head: Option<usize>,
}

impl Batch {
    /// The batch of anything that serialises to messages.
    pub fn new(messages: impl IntoIterator<Item = impl Serialize>) -> Result<Self> {
        let messages = messages.into_iter().map(|message| json(&message)).collect::<Result<_>>()?;
        Ok(Self { messages, ..Self::default() })
    }

    /// The batch of messages in JSON, which is stored as it is written.
    pub fn from_json(messages: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { messages: messages.into_iter().map(Into::into).collect(), ..Self::default() }
    }

    /// Makes a retry harmless. If the branch has taken a batch with this key, appending it again adds
    /// nothing and gives the first result.
    #[must_use]
    pub fn key(mut self, key: impl Into<String>) -> Self {
        self.key = Some(key.into());
        self
    }

    /// Has the append fail with [`Error::Conflict`] unless the branch has just this many messages.
    #[must_use]
    pub fn expect_head(mut self, messages: usize) -> Self {
        self.head = Some(messages);
        self
    }

    fn digest(&self) -> blake3::Hash {
        let mut hasher = blake3::Hasher::new();
        for message in &self.messages {
            hasher.update(message.trim_ascii().as_bytes()).update(&[0xff]);
        }
        hasher.finalize()
    }
}

impl Branch {
    /// Appends anything that serialises to one message, and returns its index.
    pub fn append(&self, message: &(impl Serialize + ?Sized)) -> Result<usize> {
        Ok(self.extend(&Batch::new([message])?)?.start)
    }

    /// Appends all of a batch or none of it, and returns the indices. They are on disk by then.
    ///
    /// # Errors
    ///
    /// [`Error::Chat`] if one isn't a message of this branch's format. After
    /// [`Error::CommitUnknown`], append it again with the same [`key`](Batch::key).
    pub fn extend(&self, batch: &Batch) -> Result<Range<usize>> {
        let key = batch.key.as_deref().map(|key| check_name(key).map(|()| (key, batch.digest())));
        let key = key.transpose()?;
        let start = self.change(|db, row| {
            if let Some(start) = key.map(|key| earlier_start(db, row, key)).transpose()?.flatten() {
                return Ok(start);
            }
            let start = row.len();
            if row.is_closed {
                return Err(Error::Closed { branch: row.name.clone() });
            } else if let Some(expected) = batch.head.filter(|&head| head != start) {
                return Err(Error::Conflict { expected, found: start });
            }
            row.add(db, &batch.messages, self.store.indexes_on_append)?;
            if let Some((key, digest)) = key {
                let sql =
                    "INSERT INTO appends (branch, key, start, digest) VALUES ($1, $2, $3, $4)";
                db.execute(sql, params![row.id, key, start, &digest.as_bytes()[..]])?;
            }
            Ok(start)
        })?;
        Ok(start..start + batch.messages.len())
    }
}

fn earlier_start(
    db: &mut Transaction,
    branch: &BranchRow,
    (key, digest): (&str, blake3::Hash),
) -> Result<Option<usize>> {
    let sql = "SELECT digest, start FROM appends WHERE branch = $1 AND key = $2";
    let Some(mut row) = db.row(sql, params![branch.id, key])? else { return Ok(None) };
    match row.take::<Vec<u8>>()? == digest.as_bytes() {
        true => row.take().map(Some),
        false => Err(Error::KeyReused { key: key.into() }),
    }
}
