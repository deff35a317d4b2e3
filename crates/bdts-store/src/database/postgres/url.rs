//! Reads a `postgres://` URL as libpq would, without ever repeating it.

use std::path::PathBuf;
use std::time::Duration;

use percent_encoding::percent_decode_str;
use tokio_postgres::Config;
use tokio_postgres::config::{Host, SslMode};

use super::tls::{Tls, Verify};
use crate::error::{Error, Result};

pub(super) struct Url {
    pub(super) config: Config,
    pub(super) tls: Tls,
    pub(super) schema: Option<String>,
    /// With no password, and no other parameter than the schema.
    pub(super) name: String,
}

fn refusal(cause: impl Into<String>) -> Error {
    Error::Location { cause: cause.into() }
}

impl Url {
    pub(super) fn parse(url: &str) -> Result<Self> {
        // The rest of such a password would be taken for the host, and shown in errors.
        let (user, rest) = url.split_at(url.find('@').map_or(0, |at| at + 1));
        if rest.contains('@') || user.contains('?') && user.contains('=') {
            return Err(refusal(
                "in the URL, write @ as %40 and ? as %3F, except for the @ before the host",
            ));
        }
        let (place, query) = rest.split_once('?').unwrap_or((rest, ""));
        // Or for a name, or another parameter.
        let stray = |text: &str| text.contains("password=");
        if stray(user) || stray(place) || query.split('&').any(|it| it.get(1..).is_some_and(stray))
        {
            return Err(refusal(
                "in the URL, write ? before the first parameter and & before the others",
            ));
        }
        let (mut tls, mut mode, mut schema, mut others) = (Tls::default(), None, None, Vec::new());
        let (mut host, mut port) = (None, None);
        for pair in query.split('&').filter(|pair| !pair.is_empty()) {
            let (key, raw) = pair.split_once('=').unwrap_or((pair, ""));
            let value = percent_decode_str(raw).decode_utf8_lossy().into_owned();
            match key {
                "sslmode" => mode = Some(value),
                "sslrootcert" => tls.roots = Some(value.into()),
                "sslcert" => tls.certificate = Some(value.into()),
                "sslkey" => tls.key = Some(value.into()),
                "schema" => schema = Some(value),
                "host" => host = Some(raw),
                "port" => port = Some(raw),
                "gssencmode" if value != "require" => {}
                "keepalives_count" => others.push(format!("keepalives_retries={raw}")),
                _ => others.push(pair.into()),
            }
        }
        let (start, place) = place.split_at(if user.is_empty() {
            place.find("//").map_or(0, |at| at + 2)
        } else {
            0
        });
        let (servers, database) = place.split_at(place.find('/').unwrap_or(place.len()));
        others.extend(server_parameters(servers, host, port));
        let mut config: Config =
            format!("{user}{start}{database}?{}", others.join("&")).parse().map_err(
                // These errors name a parameter and never its value, but a bare & in that makes a name.
                |error: tokio_postgres::Error| match stray(query) {
                    true => {
                        refusal("a parameter of the URL is wrong: in a password, write & as %26")
                    }
                    false => refusal(super::cause(&error)),
                },
            )?;
        let variable = |name| std::env::var(name).ok().filter(|it| !it.is_empty());
        tls.roots = tls.roots.or_else(|| variable("PGSSLROOTCERT").map(PathBuf::from));
        config.ssl_mode(secure(&mut tls, mode.or_else(|| variable("PGSSLMODE")).as_deref())?);
        if let (None, Some(password)) = (config.get_password(), variable("PGPASSWORD")) {
            config.password(password);
        }
        if config.get_connect_timeout().is_none() {
            config.connect_timeout(Duration::from_secs(15));
        }
        if config.get_application_name().is_none() {
            config.application_name("bdts");
        }
        if config.get_hosts().is_empty() {
            // TLS needs a name, even if it is only the address.
            let names: Vec<_> = config.get_hostaddrs().iter().map(ToString::to_string).collect();
            for name in if names.is_empty() { vec!["localhost".into()] } else { names } {
                config.host(name);
            }
        }
        // A server that has vanished is then noticed within minutes, and not hours.
        config.keepalives_idle(config.get_keepalives_idle().min(Duration::from_secs(60)));
        schema.as_deref().map(crate::error::check_name).transpose()?;
        Ok(Self { name: name(&config, schema.as_deref()), config, tls, schema })
    }
}

/// The parameters `host` and `port` replace what `servers` says. The client would add them to it.
fn server_parameters(servers: &str, host: Option<&str>, port: Option<&str>) -> Vec<String> {
    let (hosts, ports): (Vec<_>, Vec<_>) = servers
        .split(',')
        .map(|it| it.rsplit_once(':').filter(|_| !it.ends_with(']')).unwrap_or((it, "")))
        .unzip();
    let hosts = host.map_or(hosts, |given| given.split(',').collect());
    let hosts = hosts
        .iter()
        .filter(|it| !it.is_empty())
        .map(|it| format!("host={}", it.trim_matches(['[', ']'])));
    hosts.chain([format!("port={}", port.unwrap_or(&ports.join(",")))]).collect()
}

fn secure(tls: &mut Tls, mode: Option<&str>) -> Result<SslMode> {
    let is_system = tls.roots.take_if(|it| it == "system").is_some();
    let given = if tls.roots.is_some() { Verify::Issuer } else { Verify::Nothing };
    let ssl;
    (ssl, tls.verify) = match mode.unwrap_or(if is_system { "verify-full" } else { "prefer" }) {
        "verify-full" => (SslMode::Require, Verify::Name),
        _ if is_system => return Err(refusal("sslrootcert=system needs sslmode=verify-full")),
        "verify-ca" if tls.roots.is_none() => {
            return Err(refusal("sslmode=verify-ca needs sslrootcert"));
        }
        "verify-ca" | "require" => (SslMode::Require, given),
        "prefer" | "allow" => (SslMode::Prefer, given),
        "disable" => (SslMode::Disable, Verify::Nothing),
        _ => {
            return Err(refusal(
                "sslmode must be disable, allow, prefer, require, verify-ca or verify-full",
            ));
        }
    };
    Ok(ssl)
}

fn name(config: &Config, schema: Option<&str>) -> String {
    let host = match config.get_hosts().first() {
        Some(Host::Tcp(host)) => host.clone(),
        #[cfg(unix)]
        Some(Host::Unix(folder)) => folder.display().to_string(),
        None => String::new(),
    };
    format!(
        "postgres://{}{host}:{}/{}{}",
        config.get_user().map(|user| format!("{user}@")).unwrap_or_default(),
        config.get_ports().first().unwrap_or(&5432),
        config.get_dbname().unwrap_or_default(),
        schema.map(|schema| format!("?schema={schema}")).unwrap_or_default(),
    )
}

#[test]
fn servers_are_read_as_libpq_reads_them() {
    for (url, expected) in [
        ("postgres://", "postgres://localhost:5432/"),
        (
            "postgres://u@db/d?port=6000&gssencmode=disable&keepalives_count=3",
            "postgres://u@db:6000/d",
        ),
        ("postgresql://db:6000/d?host=other", "postgres://other:6000/d"),
        ("postgres://[::1]/d", "postgres://::1:5432/d"),
        ("postgres://u:p@[::1]:7,b/d", "postgres://u@::1:7/d"),
        ("postgres:///d?hostaddr=127.0.0.1", "postgres://127.0.0.1:5432/d"),
    ] {
        assert_eq!(Url::parse(url).unwrap().name, expected);
    }
}
