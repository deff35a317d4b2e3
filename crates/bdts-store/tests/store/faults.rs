//! Real processes that are killed, that race, and that run out of disk.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::time::Duration;
use std::{env, thread};

use bdts_budget::ApproxTokens;
use bdts_chat::Compactor;
use bdts_store::{Batch, Branch, Store};

use crate::build::*;

on_both!(a_killed_writer_loses_nothing_acknowledged, eight_writers_and_a_reader_share_a_trace);

const BATCH: usize = 3;

fn batch(writer: &str, number: usize) -> Batch {
    let padding = "x".repeat(number * 617 % 3000);
    Batch::new((0..BATCH).map(|part| say(format!("{writer} {number} {part} {padding}")))).unwrap()
}

/// Each batch's writer and number. It fails unless all are whole.
fn batches(messages: &[String]) -> Vec<(String, usize)> {
    let told = |parts: &[String]| {
        let words: Vec<_> = parts[0].split(' ').collect();
        let is_part =
            |part: usize| parts[part].starts_with(&format!("{} {} {part} ", words[0], words[1]));
        assert!(parts.len() == BATCH && (0..BATCH).all(is_part));
        (words[0].rsplit('"').next().unwrap().to_owned(), words[1].parse().unwrap())
    };
    messages.chunks(BATCH).map(told).collect()
}

fn start_writer(place: &Place, name: &str, count: usize) -> Child {
    let mut command = Command::new(env::current_exe().unwrap());
    command.args(["faults::writer", "--exact", "--nocapture", "--ignored"]).stdout(Stdio::piped());
    command.env("BDTS_WRITER", format!("{name} {count} {}", place.location)).spawn().unwrap()
}

#[test]
#[ignore = "the other tests run it, as their child"]
fn writer() {
    let Ok(order) = env::var("BDTS_WRITER") else { return };
    let [name, count, location] = order.splitn(3, ' ').collect::<Vec<_>>()[..] else { panic!() };
    let branch = Store::open(location).unwrap().open_or_create("t", &head()).unwrap();
    for number in 0..count.parse().unwrap() {
        branch.extend(&batch(name, number)).unwrap();
        println!("\nacknowledged {number}");
    }
}

fn a_killed_writer_loses_nothing_acknowledged(place: &Place) {
    let (mut pick, mut counts) = (random(9), Vec::new());
    for round in 0..200 {
        let mut writer = start_writer(place, &round.to_string(), usize::MAX);
        let lines = BufReader::new(writer.stdout.take().unwrap()).lines().map(Result::unwrap);
        let mut acknowledged = lines.filter(|line| line.starts_with("acknowledged"));
        // Some are killed while they open the store, or make it.
        let first = (round % 8 > 0).then(|| acknowledged.next().unwrap());
        thread::sleep(Duration::from_micros(pick(12_000) as u64));
        writer.kill().unwrap();
        writer.wait().unwrap();
        counts.push(first.into_iter().chain(acknowledged).count());
        let head = place.open().open_or_create("t", &head()).unwrap().head().unwrap();
        assert!(head.is_multiple_of(BATCH) && head / BATCH >= counts.iter().sum());
    }
    let branch = place.open().live("t").unwrap();
    let stored = batches(&all(&branch));
    for (round, count) in counts.into_iter().enumerate() {
        let own: Vec<_> =
            stored.iter().filter(|it| it.0 == round.to_string()).map(|it| it.1).collect();
        // The append that was under way may have been made.
        assert!((count..=count + 1).contains(&own.len()) && own.iter().copied().eq(0..own.len()));
    }
    assert!(branch.search("2", usize::MAX).unwrap().len() >= stored.len());
}

fn eight_writers_and_a_reader_share_a_trace(place: &Place) {
    let names = ["a", "b", "c", "d", "e", "f", "g", "h"];
    let mut writers = names.map(|name| start_writer(place, name, 60));
    let branch = place.open().open_or_create("t", &head()).unwrap();
    let viewer = branch.viewer(Compactor::new(2000), ApproxTokens);
    let (mut seen, mut cursor, mut is_done) = (Vec::new(), None, false);
    while !is_done {
        is_done = writers.iter_mut().all(|it| it.try_wait().unwrap().is_some());
        let page = branch.page(cursor, usize::MAX).unwrap();
        assert!(page.messages().len().is_multiple_of(BATCH));
        seen.extend(page.messages().map(String::from));
        cursor = Some(page.end());
        assert!(viewer.view().unwrap().tokens() <= 2000);
    }
    assert!(writers.iter_mut().all(|it| it.wait().unwrap().success()));
    assert_eq!(seen, all(&branch));
    for name in names {
        assert!(batches(&seen).iter().filter(|it| it.0 == name).map(|it| it.1).eq(0..60));
    }
}

/// Appends with keys until that fails, has `mend` put it right, and goes on.
#[cfg_attr(not(unix), expect(dead_code))]
pub(crate) fn outlive(branch: &Branch, mend: impl FnOnce(bdts_store::Error)) {
    let keyed = |number: usize| batch("w", number).key(number.to_string());
    let (failed, error) = (0..).find_map(|n| Some((n, branch.extend(&keyed(n)).err()?))).unwrap();
    mend(error);
    assert!(failed > 0 && branch.head().unwrap() / BATCH >= failed);
    (failed..failed + 2)
        .for_each(|n| assert_eq!(branch.extend(&keyed(n)).unwrap().start, n * BATCH));
    assert!(batches(&all(branch)).iter().map(|it| it.1).eq(0..failed + 2));
}

#[cfg(target_os = "linux")]
mod on_a_full_disk {
    use std::fs;
    use std::path::{Path, PathBuf};

    use bdts_store::Error;

    use super::*;

    /// Has `test` run again where a small disk is mounted, and there returns that.
    fn small_disk(test: &str) -> Option<PathBuf> {
        if let Some(disk) = env::var_os("BDTS_SMALL_DISK") {
            return Some(disk.into());
        }
        let folder = tempfile::tempdir().unwrap();
        // PostgreSQL won't run as the root that mounting takes.
        let script = r#"mount -t tmpfs -o size=96m none "$BDTS_SMALL_DISK" &&
            exec unshare --user --map-user=1000 --map-group=1000 "$@""#;
        let mut command = Command::new("unshare");
        command.args(["-rm", "sh", "-c", script, "sh"]).arg(env::current_exe().unwrap());
        command.args([&format!("faults::on_a_full_disk::{test}"), "--exact", "--ignored"]);
        let done = command.env("BDTS_SMALL_DISK", folder.path()).output().unwrap();
        let said = String::from_utf8_lossy(&[done.stdout, done.stderr].concat()).into_owned();
        assert!(said.contains("1 passed"), "{said}");
        None
    }

    /// Leaves a megabyte, and returns the file that takes the rest.
    fn fill(disk: &Path) -> PathBuf {
        let path = disk.join("ballast");
        let mut file = fs::File::create(&path).unwrap();
        std::io::copy(&mut std::io::repeat(1), &mut file).unwrap_err();
        file.set_len(file.metadata().unwrap().len() - (1 << 20)).unwrap();
        path
    }

    #[test]
    #[ignore = "needs user namespaces"]
    fn sqlite() {
        let Some(disk) = small_disk("sqlite") else { return };
        let branch = Store::open(disk.join("traces.db")).unwrap().create("t", &head()).unwrap();
        let store = Store::open(disk.join("traces.db")).unwrap();
        let long = store.create("long", &head()).unwrap();
        append(&long, run(1500));
        let ballast = fill(&disk);
        outlive(&branch, |error| {
            // This view has a ledger to save.
            assert!(long.viewer(Compactor::new(2000), ApproxTokens).view().is_ok());
            assert!(matches!(error, Error::DiskFull { .. }), "{error}");
            assert!(branch.viewer(Compactor::new(2000), ApproxTokens).view().is_ok());
            fs::remove_file(ballast).unwrap();
        });
    }

    #[test]
    #[cfg(feature = "postgres")]
    #[ignore = "needs user namespaces"]
    fn postgres() {
        let Some(disk) = small_disk("postgres") else { return };
        let mut server = bdts_test_postgres::Server::new_in(&disk).unwrap();
        server.run(&[]).unwrap();
        let branch = Store::open(server.url()).unwrap().create("t", &head()).unwrap();
        let ballast = fill(&disk);
        outlive(&branch, |error| {
            assert!(error.to_string().contains("No space left"), "{error}");
            fs::remove_file(ballast).unwrap();
            // Without room for its log, the server stops.
            server.crash().unwrap();
            server.run(&[]).unwrap();
        });
    }
}
