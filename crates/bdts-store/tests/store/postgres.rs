//! Connections to a real server: restarts, hosts, passwords and schemas.

use std::net::TcpListener;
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
    let closed = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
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
fn a_silent_host_gives_way_to_the_next() {
    let url = Server::shared().fresh_url();
    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    let both = url.replace('@', &format!("@{},", silent.local_addr().unwrap()));
    Store::open(both + "&connect_timeout=2").unwrap();
}

#[test]
fn a_refused_password_is_not_tried_on_the_next_host() {
    let url = Server::shared().fresh_url().replace(PASSWORD, "wrong");
    let next = TcpListener::bind("127.0.0.1:0").unwrap();
    let both = url.replace("/postgres?", &format!(",{}/postgres?", next.local_addr().unwrap()));
    let error = Store::open(both + "&connect_timeout=2").unwrap_err();
    assert!(error.to_string().contains("password authentication failed"), "{error}");
}

#[test]
fn a_socket_needs_no_tls() {
    let mut server = Server::new_in(&std::env::temp_dir()).unwrap();
    let folder = server.add_file("marker", b"").unwrap().with_file_name("data");
    server.run(&[&format!("unix_socket_directories={}", folder.display())]).unwrap();
    Store::open(format!("{}?host={}&sslmode=require", server.url(), folder.display())).unwrap();
}

#[test]
fn a_schema_that_the_server_would_rename_is_refused() {
    let url = |schema: &str| format!("{}?schema={schema}", Server::shared().url());
    Store::open(url(&"a".repeat(63))).unwrap();
    for schema in ["a".repeat(64), "é".repeat(32), "$user".into()] {
        assert!(matches!(Store::open(url(&schema)), Err(Error::Location { .. })), "{schema}");
    }
}

#[test]
fn a_store_is_made_only_where_any_text_can_be_kept() {
    let server = Server::shared().url();
    let in_database = |name: &str, encoding: &str| {
        let sql = format!("CREATE DATABASE {name} TEMPLATE template0 ENCODING '{encoding}'");
        run_on(&server, &sql);
        Store::open(format!("{server}?dbname={name}"))
    };
    let error = in_database("western", "LATIN1").unwrap_err().to_string();
    assert!(error.contains("LATIN1") && error.contains("UTF8"), "{error}");

    let branch = in_database("raw", "SQL_ASCII").unwrap().create("t", &head()).unwrap();
    branch.append(&say("voilà 温室")).unwrap();
    assert_eq!(texts(&branch), ["voilà 温室"]);
    assert_eq!(branch.search("温室 VOILÀ", 9).unwrap().len(), 1);
}

#[test]
fn a_transaction_that_the_server_gave_up_may_be_tried_again() {
    let place = Place::postgres();
    let branch = place.with([]);
    for (code, may_work_later) in [("40P01", true), ("25P03", true), ("42501", false)] {
        let sql = format!(
            "CREATE OR REPLACE FUNCTION fail() RETURNS trigger LANGUAGE plpgsql
                AS 'BEGIN RAISE SQLSTATE ''{code}''; END';
            DROP TRIGGER IF EXISTS fail ON messages;
            CREATE TRIGGER fail BEFORE INSERT ON messages EXECUTE FUNCTION fail()"
        );
        run_sql(&place.location, &sql);
        let error = branch.append(&say("a")).unwrap_err();
        assert_eq!(matches!(error, Error::Unavailable { .. }), may_work_later, "{code}");
    }
}

/// Runs `sql` in the schema that `url` names, and returns the first value.
pub(crate) fn run_sql(url: &str, sql: &str) -> Option<String> {
    let (server, schema) = url.split_once("?schema=").unwrap();
    run_on(
        server,
        &format!("CREATE SCHEMA IF NOT EXISTS {schema}; SET search_path = {schema}; {sql}"),
    )
}

fn run_on(server: &str, sql: &str) -> Option<String> {
    runtime().block_on(async {
        let (client, socket) =
            tokio_postgres::connect(server, tokio_postgres::NoTls).await.unwrap();
        tokio::spawn(socket);
        client.simple_query(sql).await.unwrap().iter().find_map(|answer| match answer {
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
    run_sql(&newer.location, "UPDATE bdts_store SET version = 3");
    assert!(matches!(Store::open(&newer.location), Err(Error::Newer { found: 3, .. })));
    assert_eq!(run_sql(&newer.location, "SELECT version FROM bdts_store").unwrap(), "3");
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
