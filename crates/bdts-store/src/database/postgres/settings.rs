//! What a connection's parameters mean: which servers to try, how to trust them, and the schema.

use std::path::PathBuf;

use tokio_postgres::Config;
use tokio_postgres::config::{Host, SslMode};

use super::parameters::Parameters;
use super::tls::{Tls, Verify};
use crate::error::{Error, Result};

/// The server cuts a longer name short, so two stores could end up as one.
const NAME_BYTES: usize = 63;

pub(super) struct Settings {
    /// One for each host, in the order given.
    pub(super) servers: Vec<Config>,
    pub(super) tls: Tls,
    pub(super) schema: Option<String>,
    /// The first server's URL, with no password, and no other parameter than the schema.
    pub(super) name: String,
}

impl Settings {
    pub(super) fn from_url(url: &str) -> Result<Self> {
        let folder = match cfg!(windows) {
            true => std::env::var_os("APPDATA").map(|it| PathBuf::from(it).join("postgresql")),
            false => std::env::home_dir().map(|it| it.join(".postgresql")),
        };
        let mut parameters = Parameters::from_url(url)?;
        parameters.fill(|name| std::env::var(name).ok(), folder.as_deref());
        Self::new(parameters)
    }

    fn new(mut parameters: Parameters) -> Result<Self> {
        let schema = parameters.take("schema");
        schema.as_deref().map(check_schema).transpose()?;
        let (mode, tls) = security(&mut parameters).map_err(|cause| parameters.refusal(cause))?;
        let application = parameters.take("fallback_application_name");
        parameters.default_to("application_name", application.as_deref().unwrap_or("bdts"));
        // A server that has vanished is then noticed within minutes, and not hours.
        parameters.default_to("connect_timeout", "15");
        parameters.default_to("keepalives_idle", "60");
        // Our text is always UTF-8, and the server is told so.
        parameters.take("client_encoding");

        let servers = servers(&mut parameters, mode)?;
        let name = servers.first().map(|it| name(it, schema.as_deref())).unwrap_or_default();
        Ok(Self { servers, tls, schema, name })
    }
}

fn check_schema(schema: &str) -> Result<()> {
    crate::error::check_name(schema)?;
    // In a search path, even a quoted $user stands for another name.
    match schema.len() > NAME_BYTES || schema == "$user" {
        true => Err(Error::location(format!(
            "a schema's name has at most {NAME_BYTES} bytes, and isn't $user"
        ))),
        false => Ok(()),
    }
}

fn security(parameters: &mut Parameters) -> std::result::Result<(SslMode, Tls), &'static str> {
    let mut file = |key| parameters.take(key).map(PathBuf::from);
    let (mut roots, certificate, key) = (file("sslrootcert"), file("sslcert"), file("sslkey"));
    let has_revocations = file("sslcrl").or(file("sslcrldir")).is_some();
    if parameters.take("gssencmode").is_some_and(|it| it == "require") {
        return Err("gssencmode=require is not supported: use sslmode");
    } else if parameters.take("ssl_min_protocol_version").is_some_and(|it| *it > *"TLSv1.2") {
        return Err("ssl_min_protocol_version can be TLSv1.2 at most");
    } else if parameters.take("sslpassword").is_some() {
        return Err("sslpassword is not supported: give an sslkey that isn't encrypted");
    } else if parameters.take("requiressl").is_some_and(|it| it == "1") {
        // This is PGREQUIRESSL, which gives way to any sslmode. In the URL, it has become one.
        parameters.default_to("sslmode", "require");
    }

    let is_system = roots.take_if(|it| it == "system").is_some();
    let given = if roots.is_some() { Verify::Issuer } else { Verify::Nothing };
    let mode = parameters.take("sslmode");
    let (mode, verify) = match mode.as_deref() {
        Some("verify-full") => (SslMode::Require, Verify::Name),
        None if is_system => (SslMode::Require, Verify::Name),
        _ if is_system => return Err("sslrootcert=system needs sslmode=verify-full"),
        Some("verify-ca") if roots.is_none() => return Err("sslmode=verify-ca needs sslrootcert"),
        Some("verify-ca" | "require") => (SslMode::Require, given),
        Some("prefer" | "allow") | None => (SslMode::Prefer, given),
        Some("disable") => return Ok((SslMode::Disable, Tls::default())),
        _ => {
            return Err(
                "sslmode must be disable, allow, prefer, require, verify-ca or verify-full",
            );
        }
    };
    match has_revocations && verify > Verify::Nothing {
        true => Err("revocation lists (sslcrl) are not supported"),
        false => Ok((mode, Tls { verify, roots, certificate, key })),
    }
}

fn servers(parameters: &mut Parameters, mode: SslMode) -> Result<Vec<Config>> {
    let lists = ["host", "hostaddr", "port"].map(|key| parameters.take(key));
    let [hosts, addresses, ports] =
        lists.each_ref().map(|list| list.iter().flat_map(|it| it.split(',')).collect::<Vec<_>>());
    let count = hosts.len().max(addresses.len()).max(1);
    if [hosts.len(), addresses.len()].iter().any(|it| ![0, count].contains(it))
        || ![0, 1, count].contains(&ports.len())
    {
        return Err(parameters.refusal("host, hostaddr and port must list as many servers"));
    }
    let server = |at: usize| {
        let [host, address] =
            [&hosts, &addresses].map(|list| list.get(at).copied().filter(|it| !it.is_empty()));
        // TLS needs a name, even if it is only the address.
        let host = host.or(address).unwrap_or("localhost");
        let port = ports.get(at).or(ports.first()).copied().unwrap_or_default();
        let mut place = vec![("host", host), ("port", port)];
        place.extend(address.map(|it| ("hostaddr", it)));
        let mut config = parameters.config(&place)?;
        let is_socket = host.starts_with('/') && address.is_none();
        config.ssl_mode(if is_socket { SslMode::Disable } else { mode });
        Ok(config)
    };
    (0..count).map(server).collect()
}

fn name(config: &Config, schema: Option<&str>) -> String {
    let host = match config.get_hosts().first() {
        Some(Host::Tcp(host)) if host.contains(':') => format!("[{host}]"),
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

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::*;

    /// `environment` is as a shell would have it, such as `PGHOST=db PGPORT=1`.
    fn read(url: &str, environment: &str, folder: Option<&Path>) -> Result<Settings> {
        let variable = |name: &str| {
            let mut pairs = environment.split(' ').filter_map(|it| it.split_once('='));
            pairs.find(|(key, _)| *key == name).map(|(_, value)| value.into())
        };
        let mut parameters = Parameters::from_url(url)?;
        parameters.fill(variable, folder);
        Settings::new(parameters)
    }

    #[test]
    fn servers_are_read_as_libpq_reads_them() {
        let all = "PGHOST=far PGPORT=7 PGUSER=v PGDATABASE=e";
        for (url, environment, expected) in [
            ("", "", "localhost:5432/"),
            ("u@db/d?port=6000&gssencmode=disable&keepalives_count=3", "", "u@db:6000/d"),
            ("db:6000/d?host=other&client_encoding=utf8", "", "other:6000/d"),
            ("[::1]/d", "", "[::1]:5432/d"),
            ("u:p@[::1]:7,b/d", "", "u@[::1]:7/d u@b:5432/d"),
            ("/d?host=a,,c&port=7", "", "a:7/d localhost:7/d c:7/d"),
            ("/d?hostaddr=127.0.0.1", "", "127.0.0.1:5432/d"),
            ("%2Frun/a%26b", "", "/run:5432/a&b"),
            ("", all, "v@far:7/e"),
            (":p@/d", all, "v@far:7/d"),
            ("u@db:6000/d", all, "u@db:6000/d"),
            ("?host=", all, "v@localhost:7/e"),
        ] {
            let servers = read(&format!("postgres://{url}"), environment, None).unwrap().servers;
            let names: Vec<_> = servers.iter().map(|it| name(it, None)).collect();
            assert_eq!(names.join(" ").replace("postgres://", ""), expected, "{url}");
        }
    }

    #[test]
    fn a_variable_s_value_is_taken_as_it_is() {
        let settings = read("postgres://u@db", "PGPASSWORD=a%41&@? PGREQUIRESSL=1", None).unwrap();
        assert_eq!(settings.servers[0].get_password(), Some(&b"a%41&@?"[..]));
        assert_eq!(settings.servers[0].get_ssl_mode(), SslMode::Require);
    }

    #[test]
    fn what_can_t_be_honoured_is_refused_and_its_source_named() {
        for (query, environment, cause) in [
            ("", "PGSERVICE=live", "PGSERVICE"),
            ("", "PGPORT=many", "PGPORT"),
            ("", "PGGSSENCMODE=require", "PGGSSENCMODE"),
            ("sslmode=verify-full", "PGSSLCRL=old.crl", "PGSSLCRL"),
            ("ssl_min_protocol_version=TLSv1.3", "", "TLSv1.2 at most"),
            ("sslpassword=a", "", "isn't encrypted"),
            ("sslmode=", "", "sslmode must be"),
            ("sslmode", "", "has no ="),
            ("host=a,b,c&port=1,2", "", "as many servers"),
        ] {
            let error = read(&format!("postgres://db?{query}"), environment, None).err().unwrap();
            assert!(error.to_string().contains(cause), "{error}");
        }
    }

    #[test]
    fn the_user_s_own_roots_are_checked_against() {
        let folder = tempfile::tempdir().unwrap();
        let tls =
            |query| read(&format!("postgres://db?{query}"), "", Some(folder.path())).unwrap().tls;
        assert_eq!(tls("sslmode=require").verify, Verify::Nothing);
        let roots = folder.path().join("root.crt");
        std::fs::write(&roots, "").unwrap();
        assert_eq!(tls("sslmode=require").verify, Verify::Issuer);
        assert_eq!(tls("sslmode=verify-full").roots, Some(roots));
        assert_eq!(tls("sslrootcert=system").roots, None);
    }
}
