//! Connections to a real server: restarts, TLS, passwords and schemas.

use std::fs;
use std::process::Command;
use std::time::Duration;

use bdts_store::{Error, Store};
use bdts_test_postgres::{PASSWORD, Server};

use crate::build::*;
use crate::faults::outlive;

#[test]
fn a_restart_loses_nothing_acknowledged() {
    let mut server = Server::start().unwrap();
    let branch = Store::open(server.url()).unwrap().create("t", &head()).unwrap();
    std::thread::scope(|scope| {
        let crashed = scope.spawn(|| {
            while branch.head().unwrap() < 30 {
                std::thread::sleep(Duration::from_millis(5));
            }
            server.crash().unwrap();
            &mut server
        });
        outlive(&branch, |error| {
            let is_clear = matches!(error, Error::Unavailable { .. } | Error::CommitUnknown { .. });
            assert!(is_clear, "{error}");
            crashed.join().unwrap().run(&[]).unwrap();
        });
    });
    // Between two calls, it goes unnoticed.
    server.crash().unwrap();
    server.run(&[]).unwrap();
    assert!(branch.append(&say("later")).unwrap() > 30);
}

#[test]
fn the_password_is_never_shown() {
    let url = Server::shared().fresh_url();
    let store = Store::open(&url).unwrap();
    assert!(!format!("{store} {:?}", store.create("t", &head())).contains(PASSWORD));
    let closed = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    for wrong in [
        url.replace(PASSWORD, &format!("{PASSWORD}2")),
        url.replace(PASSWORD, &format!("a@{PASSWORD}")),
        url.replace("/postgres?", "/missing?"),
        format!("{url}?password={PASSWORD}"),
        format!("{url}&password=a&{PASSWORD}=b"),
        format!("postgres://u@{closed}/d&password={PASSWORD}"),
        format!("{url}&sslmode={PASSWORD}"),
        format!("{url}&connect_timeout={PASSWORD}"),
        format!("postgres://u@{closed}/d?password={PASSWORD}"),
        format!("postgres://u:{PASSWORD}@127.0.0.1:port/d"),
    ] {
        let error = Store::open(&wrong).unwrap_err();
        assert!(!format!("{error} {error:?}").contains(PASSWORD), "{error}");
    }
}

#[test]
fn tls_is_as_strict_as_the_url_asks() {
    let folder = tempfile::tempdir().unwrap();
    let openssl = |arguments: &str| {
        let made = Command::new("openssl")
            .args(arguments.split_whitespace())
            .current_dir(&folder)
            .output()
            .unwrap();
        assert!(made.status.success(), "{made:?}");
    };
    let certificate = |name: &str, more: &str| {
        openssl(&format!(
            "req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN={name} -keyout {name}.key -out {name}.pem {more}"
        ));
        folder.path().join(format!("{name}.pem"))
    };
    let (root, stranger) = (certificate("root", ""), certificate("stranger", ""));
    let own = certificate(
        "server",
        "-CA root.pem -CAkey root.key -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE",
    );
    let mut server = Server::start().unwrap();
    assert!(Store::open(server.url() + "?sslmode=require").is_err());
    server.crash().unwrap();
    for (name, file) in
        [("data/server.crt", own.clone()), ("data/server.key", own.with_extension("key"))]
    {
        server.add_file(name, &fs::read(file).unwrap()).unwrap();
    }
    server.add_file("data/pg_hba.conf", b"hostssl all all 127.0.0.1/32 scram-sha-256").unwrap();
    server.run(&["ssl=on"]).unwrap();

    let (root, stranger) = (root.display(), stranger.display());
    for (host, query, is_accepted) in [
        ("127.0.0.1", String::new(), true),
        ("127.0.0.1", "sslmode=disable".into(), false),
        ("127.0.0.1", "sslmode=require".into(), true),
        ("127.0.0.1", format!("sslmode=require&sslrootcert={stranger}"), false),
        ("localhost", format!("sslmode=verify-ca&sslrootcert={root}"), true),
        ("127.0.0.1", format!("sslmode=verify-full&sslrootcert={root}"), true),
        ("localhost", format!("sslmode=verify-full&sslrootcert={root}"), false),
        ("127.0.0.1", format!("sslmode=verify-full&sslrootcert={stranger}"), false),
        ("127.0.0.1", "sslmode=verify-full".into(), false),
    ] {
        let opened = Store::open(format!("{}?{query}", server.url().replace("127.0.0.1", host)));
        assert_eq!(opened.is_ok(), is_accepted, "{host} {query}: {opened:?}");
    }
    let by_address = server.url().replace("@127.0.0.1", "@") + "?hostaddr=127.0.0.1";
    Store::open(by_address).unwrap();

    // With no extensions, OpenSSL before 3.2 makes a version 1 certificate.
    openssl("req -new -key server.key -subj /CN=old -out old.csr");
    openssl("x509 -req -in old.csr -days 2 -CA root.pem -CAkey root.key -out old.pem");
    server.crash().unwrap();
    server.add_file("data/server.crt", &fs::read(folder.path().join("old.pem")).unwrap()).unwrap();
    server.run(&[]).unwrap();
    Store::open(server.url() + "?sslmode=require").unwrap();
}

/// Runs `sql` in the schema that `url` names, and returns the first value.
pub(crate) fn run_sql(url: &str, sql: &str) -> Option<String> {
    let (server, schema) = url.split_once("?schema=").unwrap();
    runtime().block_on(async {
        let (client, socket) =
            tokio_postgres::connect(server, tokio_postgres::NoTls).await.unwrap();
        tokio::spawn(socket);
        let sql =
            format!("CREATE SCHEMA IF NOT EXISTS {schema}; SET search_path = {schema}; {sql}");
        client.simple_query(&sql).await.unwrap().iter().find_map(|answer| match answer {
            tokio_postgres::SimpleQueryMessage::Row(row) => row.get(0).map(String::from),
            _ => None,
        })
    })
}

fn runtime() -> tokio::runtime::Runtime {
    tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap()
}

#[test]
fn a_foreign_or_newer_schema_is_left_untouched() {
    let (foreign, newer) = (Place::postgres(), Place::postgres());
    run_sql(&foreign.location, "CREATE TABLE orders (id INT)");
    assert!(matches!(Store::open(&foreign.location), Err(Error::Foreign { .. })));
    let tables = "SELECT count(*) FROM pg_tables WHERE schemaname = current_schema()";
    assert_eq!(run_sql(&foreign.location, tables).unwrap(), "1");

    newer.open();
    run_sql(&newer.location, "UPDATE bdts_store SET version = 2");
    assert!(matches!(Store::open(&newer.location), Err(Error::Newer { found: 2, .. })));
    assert_eq!(run_sql(&newer.location, "SELECT version FROM bdts_store").unwrap(), "2");
}

#[test]
fn it_works_inside_the_caller_s_runtime() {
    let place = Place::postgres();
    // More calls than a task may make before its runtime has it give way.
    let last = runtime().block_on(async {
        let branch = place.with([]);
        (0..200).map(|n| branch.append(&say(n)).unwrap()).max()
    });
    assert_eq!(last, Some(199));
}
