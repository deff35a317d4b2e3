//! The store's rows of messages, inserted with nothing else: one durable transaction for each batch.

use anyhow::Result;
use tokio::runtime::{Builder, Runtime};
use tokio_postgres::{Client, NoTls, Statement};

pub(super) struct Bare {
    database: Database,
    rows: i64,
}

enum Database {
    Sqlite(rusqlite::Connection),
    Postgres(Runtime, Client, Statement),
}

impl Bare {
    pub(super) fn sqlite(path: &str) -> Result<Self> {
        let connection = rusqlite::Connection::open(path)?;
        connection.execute_batch(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON;
            CREATE TABLE bare (id INTEGER PRIMARY KEY, latest_request BIGINT, json TEXT NOT NULL)",
        )?;
        Ok(Self { database: Database::Sqlite(connection), rows: 0 })
    }

    pub(super) fn postgres(url: &str) -> Result<Self> {
        let runtime = Builder::new_current_thread().enable_all().build()?;
        let (client, socket) = runtime.block_on(tokio_postgres::connect(url, NoTls))?;
        runtime.spawn(socket);
        let table =
            "CREATE TABLE bare (id BIGINT PRIMARY KEY, latest_request BIGINT, json TEXT NOT NULL)";
        runtime.block_on(client.batch_execute(table))?;
        let sql = "INSERT INTO bare SELECT * FROM unnest($1::bigint[], $1::bigint[], $2::text[])";
        let insert = runtime.block_on(client.prepare(sql))?;
        Ok(Self { database: Database::Postgres(runtime, client, insert), rows: 0 })
    }

    pub(super) fn insert(&mut self, messages: &[String]) -> Result<()> {
        let ids: Vec<_> = (self.rows..).take(messages.len()).collect();
        self.rows += messages.len() as i64;
        match &mut self.database {
            Database::Sqlite(connection) => {
                let transaction = connection.transaction()?;
                let mut insert =
                    transaction.prepare_cached("INSERT INTO bare VALUES (?1, ?1, ?2)")?;
                ids.iter().zip(messages).try_for_each(|row| insert.execute(row).map(drop))?;
                drop(insert);
                Ok(transaction.commit()?)
            }
            Database::Postgres(runtime, client, insert) => {
                Ok(runtime.block_on(client.execute(&*insert, &[&ids, &messages])).map(drop)?)
            }
        }
    }
}
