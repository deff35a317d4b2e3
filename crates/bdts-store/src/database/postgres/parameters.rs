//! Gathers a connection's parameters as libpq does: from the URL, the environment, and the user's files.
//! No error repeats a value, since a mistyped URL can put its password anywhere.

use std::collections::BTreeMap;
use std::path::Path;

use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use tokio_postgres::Config;

use crate::error::{Error, Result};

/// Those that choose the server or guard the connection. One that we can't honour is listed too, so
/// that it is refused and not passed over.
const VARIABLES: [(&str, &str); 25] = [
    ("application_name", "PGAPPNAME"),
    ("channel_binding", "PGCHANNELBINDING"),
    ("connect_timeout", "PGCONNECT_TIMEOUT"),
    ("dbname", "PGDATABASE"),
    ("gssencmode", "PGGSSENCMODE"),
    ("host", "PGHOST"),
    ("hostaddr", "PGHOSTADDR"),
    ("load_balance_hosts", "PGLOADBALANCEHOSTS"),
    ("options", "PGOPTIONS"),
    ("password", "PGPASSWORD"),
    ("port", "PGPORT"),
    ("require_auth", "PGREQUIREAUTH"),
    ("requirepeer", "PGREQUIREPEER"),
    ("requiressl", "PGREQUIRESSL"),
    ("service", "PGSERVICE"),
    ("ssl_min_protocol_version", "PGSSLMINPROTOCOLVERSION"),
    ("sslcert", "PGSSLCERT"),
    ("sslcrl", "PGSSLCRL"),
    ("sslcrldir", "PGSSLCRLDIR"),
    ("sslkey", "PGSSLKEY"),
    ("sslmode", "PGSSLMODE"),
    ("sslnegotiation", "PGSSLNEGOTIATION"),
    ("sslrootcert", "PGSSLROOTCERT"),
    ("target_session_attrs", "PGTARGETSESSIONATTRS"),
    ("user", "PGUSER"),
];
const FILES: [(&str, &str); 4] = [
    ("sslcert", "postgresql.crt"),
    ("sslcrl", "root.crl"),
    ("sslkey", "postgresql.key"),
    ("sslrootcert", "root.crt"),
];
/// For these, an empty value asks for the default. For the others it is a mistake.
const MAY_BE_EMPTY: [&str; 10] = [
    "dbname",
    "host",
    "hostaddr",
    "password",
    "port",
    "sslcert",
    "sslcrl",
    "sslkey",
    "sslrootcert",
    "user",
];

#[derive(Default)]
pub(super) struct Parameters {
    values: BTreeMap<String, String>,
    /// The variables and files that have filled some in.
    sources: Vec<String>,
    /// Then not even a parameter's name is shown: a bare & in the password would make one of its rest.
    has_password_in_query: bool,
}

impl Parameters {
    pub(super) fn from_url(url: &str) -> Result<Self> {
        let rest = url.split_once("://").map_or(url, |(_, rest)| rest);
        let (user, rest) = rest.split_once('@').unwrap_or(("", rest));
        // The rest of such a password would be taken for the host, and shown in errors.
        if rest.contains('@') || user.contains('?') && user.contains('=') {
            return Err(Error::location(
                "in the URL, write @ as %40 and ? as %3F, except for the @ before the host",
            ));
        }
        let (place, query) = rest.split_once('?').unwrap_or((rest, ""));
        // Or for a name, or another parameter.
        let stray = |text: &str| text.contains("password=");
        let hides = |pair: &str| pair.trim_start_matches("ssl").get(1..).is_some_and(stray);
        if stray(user) || stray(place) || query.split('&').any(hides) {
            return Err(Error::location(
                "in the URL, write ? before the first parameter and & before the others",
            ));
        }

        let mut this = Self { has_password_in_query: stray(query), ..Self::default() };
        let (user, password) = user.split_once(':').unwrap_or((user, ""));
        let (servers, database) = place.split_once('/').unwrap_or((place, ""));
        let (hosts, ports): (Vec<_>, Vec<_>) = servers.split(',').map(host_and_port).unzip();
        let (hosts, ports) = (hosts.join(","), ports.join(","));
        let keys = ["user", "password", "host", "port", "dbname"];
        for (key, raw) in keys.into_iter().zip([user, password, &hosts, &ports, database]) {
            if !raw.is_empty() {
                this.add(key, raw)?;
            }
        }
        for pair in query.split('&').filter(|pair| !pair.is_empty()) {
            let (key, raw) = pair.split_once('=').ok_or_else(|| {
                Error::location("a parameter of the URL has no =: inside a value, write & as %26")
            })?;
            this.add(key, raw)?;
        }
        Ok(this)
    }

    /// A later value replaces an earlier one.
    fn add(&mut self, key: &str, raw: &str) -> Result<()> {
        let value = percent_decode_str(raw).decode_utf8();
        let value = value.map_err(|_| Error::location("a % escape in the URL is not UTF-8"))?;
        let (key, value) = match (key, &*value) {
            ("ssl", "true") | ("requiressl", "1") => ("sslmode", "require"),
            ("keepalives_count", count) => ("keepalives_retries", count),
            other => other,
        };
        self.values.insert(key.into(), value.into());
        Ok(())
    }

    /// Fills in what the URL left out. `folder` is `~/.postgresql`.
    pub(super) fn fill(
        &mut self,
        variable: impl Fn(&str) -> Option<String>,
        folder: Option<&Path>,
    ) {
        for (key, name) in VARIABLES {
            if let Some(value) = variable(name).filter(|it| !it.is_empty()) {
                self.fill_from(name, key, &value);
            }
        }
        self.values.retain(|key, value| !value.is_empty() || !MAY_BE_EMPTY.contains(&&**key));
        for (key, name) in FILES {
            if let Some(file) = folder.map(|it| it.join(name)).filter(|it| it.exists()) {
                let file = file.display().to_string();
                self.fill_from(&file, key, &file);
            }
        }
    }

    fn fill_from(&mut self, source: &str, key: &str, value: &str) {
        if !self.values.contains_key(key) {
            self.sources.push(source.into());
            self.values.insert(key.into(), value.into());
        }
    }

    pub(super) fn default_to(&mut self, key: &str, value: &str) {
        self.values.entry(key.into()).or_insert_with(|| value.into());
    }

    pub(super) fn take(&mut self, key: &str) -> Option<String> {
        self.values.remove(key)
    }

    /// Has the client read those that weren't taken, and `more`. It refuses any that it doesn't know.
    pub(super) fn config(&self, more: &[(&str, &str)]) -> Result<Config> {
        let escaped = |text| utf8_percent_encode(text, NON_ALPHANUMERIC);
        let pairs = self.values.iter().map(|(key, value)| (&**key, &**value));
        let pairs = pairs.chain(more.iter().copied());
        let query: Vec<_> =
            pairs.map(|(key, value)| format!("{}={}", escaped(key), escaped(value))).collect();
        format!("postgres://?{}", query.join("&")).parse().map_err(|error| {
            self.refusal(match self.has_password_in_query {
                true => "a parameter of the URL is wrong: in a password, write & as %26".into(),
                false => super::cause(&error),
            })
        })
    }

    /// It also names what was read besides the URL, where the cause may lie.
    pub(super) fn refusal(&self, cause: impl std::fmt::Display) -> Error {
        match self.sources.join(", ") {
            sources if sources.is_empty() => Error::location(cause),
            sources => Error::location(format!("{cause} (read with the URL: {sources})")),
        }
    }
}

fn host_and_port(server: &str) -> (&str, &str) {
    let split = server.rsplit_once(':').filter(|_| !server.ends_with(']'));
    let (host, port) = split.unwrap_or((server, ""));
    (host.trim_matches(['[', ']']), port)
}
