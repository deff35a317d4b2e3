//! The schema's versions, and the migration of an older store.
//!
//! Version 2 adds the `ledgers` table to version 1. That table only saves time, so a store that can't
//! be migrated, as when it is read-only or its disk is full, is used as it is.

use super::{Access, Connection, Transaction};
use crate::error::{Error, Result};

/// The version of the schema, and of all that `docs/store-schema.md` says.
pub(super) const VERSION: i64 = 2;
const OLDEST: i64 = 1;
const FIRST_WITH_LEDGERS: i64 = 2;

/// The tables that both databases have, with this one's names for the types.
pub(super) fn schema(serial: &str, integer: &str, bytes: &str) -> String {
    concat!(include_str!("schema.sql"), include_str!("ledgers.sql"))
        .replace("{serial}", serial)
        .replace("{integer}", integer)
        .replace("{bytes}", bytes)
}

/// Returns `found` if this release can use a store of that version.
pub(super) fn check(store: &str, found: i64) -> Result<i64> {
    match found {
        OLDEST..=VERSION => Ok(found),
        ..OLDEST => Err(Error::damaged(format_args!("{store} has version {found}"))),
        _ => Err(Error::Newer { store: store.into(), found, known: VERSION }),
    }
}

/// Brings a store that was `found` at some version up to date, in one transaction, if it can be
/// written. The caller must then close `connection`, which rolls a failed attempt back.
pub(super) fn migrate(store: &str, found: i64, connection: &mut dyn Connection) -> Result<()> {
    if found == VERSION {
        return Ok(());
    }
    match add_ledgers(store, connection) {
        Err(error @ (Error::Newer { .. } | Error::Damaged { .. })) => Err(error),
        _ => Ok(()),
    }
}

fn add_ledgers(store: &str, connection: &mut dyn Connection) -> Result<()> {
    connection.begin(Access::Write)?;
    // Another process may have migrated the store while this one waited for its turn.
    if check(store, connection.version(Access::Write)?)? < FIRST_WITH_LEDGERS {
        connection.run(include_str!("ledgers.sql"))?;
        connection.set_version(FIRST_WITH_LEDGERS)?;
    }
    connection.run("COMMIT")
}

impl Transaction {
    /// Whether the store has the `ledgers` table. It is asked each time, since another process may
    /// migrate a store that this one could not.
    pub(crate) fn has_ledgers(&mut self) -> Result<bool> {
        Ok(self.connection()?.version(Access::Read)? >= FIRST_WITH_LEDGERS)
    }
}
