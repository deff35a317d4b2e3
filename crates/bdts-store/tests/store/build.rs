//! Stores, and small histories to put in them.

use bdts_chat::Request;
use bdts_store::{Batch, Branch, Store};
use serde_json::{Value, json};

/// Where no store is yet.
pub(crate) struct Place {
    pub(crate) location: String,
    _folder: Option<tempfile::TempDir>,
}

impl Place {
    pub(crate) fn sqlite() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let location = folder.path().join("traces.db").display().to_string();
        Self { location, _folder: Some(folder) }
    }

    #[cfg(all(unix, feature = "postgres"))]
    pub(crate) fn postgres() -> Self {
        Self { location: bdts_test_postgres::Server::shared().fresh_url(), _folder: None }
    }

    /// The place of a store that someone else keeps alive.
    pub(crate) fn at(location: &str) -> Self {
        Self { location: location.into(), _folder: None }
    }

    pub(crate) fn is_postgres(&self) -> bool {
        self.location.starts_with("postgres")
    }

    /// A new place in the same kind of database.
    pub(crate) fn another(&self) -> Self {
        #[cfg(all(unix, feature = "postgres"))]
        if self.is_postgres() {
            return Self::postgres();
        }
        Self::sqlite()
    }

    /// Runs statements behind the store's back.
    pub(crate) fn execute(&self, sql: &str) {
        #[cfg(all(unix, feature = "postgres"))]
        if self.is_postgres() {
            crate::postgres::run_sql(&self.location, sql);
            return;
        }
        rusqlite::Connection::open(&self.location).unwrap().execute_batch(sql).unwrap();
    }

    /// The one number that a query gives.
    pub(crate) fn number(&self, sql: &str) -> usize {
        #[cfg(all(unix, feature = "postgres"))]
        if self.is_postgres() {
            return crate::postgres::run_sql(&self.location, sql).unwrap().parse().unwrap();
        }
        let connection = rusqlite::Connection::open(&self.location).unwrap();
        connection.query_row(sql, [], |row| row.get::<_, i64>(0)).unwrap().try_into().unwrap()
    }

    /// The version of the store's schema.
    pub(crate) fn version(&self) -> usize {
        self.number(match self.is_postgres() {
            true => "SELECT version FROM bdts_store",
            false => "PRAGMA user_version",
        })
    }

    pub(crate) fn set_version(&self, version: usize) {
        self.execute(&match self.is_postgres() {
            true => format!("UPDATE bdts_store SET version = {version}"),
            false => format!("PRAGMA user_version = {version}"),
        });
    }

    /// A location of the store through which nothing can be written. It must not be open.
    pub(crate) fn read_only(&self) -> String {
        if self.is_postgres() {
            return format!("{}&options=-c%20default_transaction_read_only%3Don", self.location);
        }
        // Permissions don't bind root. SQLite only reads a file whose byte 18, the version of the
        // format for writing, is above 2.
        let mut file = std::fs::read(&self.location).unwrap();
        file[18] = 3;
        std::fs::write(&self.location, file).unwrap();
        self.location.clone()
    }

    pub(crate) fn open(&self) -> Store {
        Store::open(&self.location).unwrap()
    }

    /// The trace `t`, with these messages.
    pub(crate) fn with(&self, messages: impl IntoIterator<Item = Value>) -> Branch {
        let branch = self.open().create("t", &head()).unwrap();
        append(&branch, messages);
        branch
    }
}

pub(crate) fn head() -> Request<'static> {
    Request::parse(r#"{"model": "gpt-4o", "messages": [], "top_p": 1.0}"#).unwrap()
}

pub(crate) fn append(branch: &Branch, messages: impl IntoIterator<Item = Value>) {
    branch.extend(&Batch::new(messages).unwrap()).unwrap();
}

pub(crate) fn say(text: impl ToString) -> Value {
    json!({"role": "user", "content": text.to_string()})
}

pub(crate) fn reading(step: usize) -> String {
    (0..60).map(|hive| format!("hive{step}x{hive} weighs {} g, süß\n", step * hive)).collect()
}

pub(crate) fn steps(numbers: std::ops::Range<usize>) -> impl Iterator<Item = Value> {
    numbers.flat_map(|n| {
        let function = json!({"name": "weigh", "arguments": format!("{{\"row\": {n}}}")});
        let call = json!({"id": format!("c{n}"), "type": "function", "function": function});
        [
            json!({"role": "assistant", "content": null, "tool_calls": [call]}),
            json!({"role": "tool", "tool_call_id": format!("c{n}"), "content": reading(n)}),
        ]
    })
}

/// A task, and then step `n` as messages `2n + 1` and `2n + 2`.
pub(crate) fn run(count: usize) -> impl Iterator<Item = Value> {
    [say("Weigh the hives.")].into_iter().chain(steps(0..count))
}

pub(crate) fn all(branch: &Branch) -> Vec<String> {
    branch.page(None, usize::MAX).unwrap().messages().map(String::from).collect()
}

/// The content of each message.
pub(crate) fn texts(branch: &Branch) -> Vec<String> {
    let text = |json: &String| {
        serde_json::from_str::<Value>(json).unwrap()["content"].as_str().unwrap().to_owned()
    };
    all(branch).iter().map(text).collect()
}

/// Seeded numbers, each below a given one.
pub(crate) fn random(mut seed: usize) -> impl FnMut(usize) -> usize {
    move |below| {
        seed = (seed as u64 * 48_271 % 2_147_483_647) as usize;
        seed % below
    }
}
