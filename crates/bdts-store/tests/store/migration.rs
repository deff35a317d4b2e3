//! Opening a store of version 1: at once, with a kill, and without the right to write.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::sync::Barrier;
use std::time::Duration;
use std::{env, fs, thread};

use bdts_budget::ApproxTokens;
use bdts_chat::Compactor;
use bdts_store::{Error, Store};

use crate::build::*;
use crate::versions::{VERSION_1, is_whole};

on_both!(
    many_may_open_it_at_once,
    an_opener_that_is_killed_at_any_time_leaves_it_whole,
    if_it_is_read_only_it_stays_as_it_is_and_gives_views,
    if_it_cannot_be_migrated_it_can_still_be_written,
);

fn is_migrated_and_whole(place: &Place) {
    let store = place.open();
    assert_eq!((place.version(), place.number("SELECT count(*) FROM ledgers")), (2, 0));
    is_whole(&store);
}

fn many_may_open_it_at_once(place: &Place) {
    VERSION_1.copy_to(place);
    let start = Barrier::new(8);
    thread::scope(|scope| {
        for _ in 0..8 {
            scope.spawn(|| {
                start.wait();
                assert_eq!(place.open().traces().unwrap().len(), 2);
            });
        }
    });
    assert_eq!(place.version(), 2);
    is_migrated_and_whole(place);
}

/// Returns when the process is about to open the store.
fn start_opener(place: &Place) -> Child {
    let mut command = Command::new(env::current_exe().unwrap());
    command.args(["migration::opener", "--exact", "--nocapture", "--ignored"]);
    let mut child =
        command.env("BDTS_OPENER", &place.location).stdout(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.as_mut().unwrap()).lines().map(Result::unwrap);
    assert!(lines.any(|line| line == "opening"));
    child
}

#[test]
#[ignore = "the other tests run it, as their child"]
fn opener() {
    let Ok(location) = env::var("BDTS_OPENER") else { return };
    println!("\nopening");
    Store::open(location).unwrap();
}

fn an_opener_that_is_killed_at_any_time_leaves_it_whole(like: &Place) {
    for round in 0..16 {
        let place = like.another();
        VERSION_1.copy_to(&place);
        let mut opener = start_opener(&place);
        thread::sleep(Duration::from_micros(round * round * 150));
        opener.kill().unwrap();
        opener.wait().unwrap();
        is_migrated_and_whole(&place);
    }
}

/// A process that is killed while it commits leaves just the start of SQLite's log.
#[test]
fn every_start_of_the_migration_s_log_leaves_a_whole_file() {
    let place = Place::sqlite();
    VERSION_1.copy_to(&place);
    // While another connection is open, the log isn't folded into the file.
    let other = rusqlite::Connection::open(&place.location).unwrap();
    other.execute_batch("PRAGMA journal_mode = WAL; PRAGMA schema_version").unwrap();
    place.open();
    let log = fs::read(place.location.clone() + "-wal").unwrap();
    assert!(log.len() > 8192);
    for len in (0..log.len()).step_by(2000).chain([log.len()]) {
        let killed = Place::sqlite();
        VERSION_1.copy_to(&killed);
        fs::write(killed.location.clone() + "-wal", &log[..len]).unwrap();
        assert_eq!(killed.version(), if len == log.len() { 2 } else { 1 });
        is_migrated_and_whole(&killed);
    }
}

#[test]
#[cfg(all(unix, feature = "postgres"))]
fn a_kill_between_the_new_table_and_the_new_version_leaves_a_whole_schema() {
    let place = Place::postgres();
    VERSION_1.copy_to(&place);
    place.execute(
        "CREATE FUNCTION linger() RETURNS trigger LANGUAGE plpgsql
            AS 'BEGIN PERFORM set_config(''application_name'', current_schema(), true), pg_sleep(2);
            RETURN NEW; END';
        CREATE TRIGGER linger BEFORE UPDATE ON bdts_store FOR EACH ROW EXECUTE FUNCTION linger()",
    );
    let mut opener = start_opener(&place);
    let lingering =
        "SELECT count(*) FROM pg_stat_activity WHERE application_name = current_schema()";
    while place.number(lingering) == 0 {
        assert!(opener.try_wait().unwrap().is_none(), "the opener never came to the version");
    }
    opener.kill().unwrap();
    opener.wait().unwrap();
    place.execute("DROP TRIGGER linger ON bdts_store");
    assert_eq!(place.version(), 1);
    is_migrated_and_whole(&place);
}

fn if_it_is_read_only_it_stays_as_it_is_and_gives_views(place: &Place) {
    VERSION_1.copy_to(place);
    place.with(run(1500));
    place.execute("DROP TABLE ledgers");
    place.set_version(1);

    let store = Store::open(place.read_only()).unwrap();
    for (trace, budget) in [("chat", 700), ("t", 4000)] {
        let branch = store.branch(trace, "main").unwrap();
        let view = branch.viewer(Compactor::new(budget), ApproxTokens).view().unwrap();
        assert!(view.tokens() <= budget && view.summary().is_some());
        assert!(matches!(
            branch.append(&say("More.")),
            Err(Error::Database { is_denied: true, .. })
        ));
    }
    assert_eq!(place.version(), 1);
}

fn if_it_cannot_be_migrated_it_can_still_be_written(place: &Place) {
    VERSION_1.copy_to(place);
    place.execute("CREATE TABLE ledgers (of_someone_else BIGINT); INSERT INTO ledgers VALUES (1)");
    let store = place.open();
    is_whole(&store);
    let branch = place.with(run(1500));
    assert!(branch.viewer(Compactor::new(4000), ApproxTokens).view().unwrap().tokens() <= 4000);
    store.delete("t").unwrap();
    assert_eq!((place.version(), place.number("SELECT count(*) FROM ledgers")), (1, 1));
}
