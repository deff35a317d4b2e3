//! A real writer process, killed at random points.
#![cfg(test)]

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use std::time::Duration;
use std::{env, thread};

use bdts_aux::{LogError, SoftCap, SoftCappedLog};

const TEST: &str = "a_killed_writer_loses_no_acknowledged_entry";
/// Set in the copy of this test that is the writer.
const WRITER: &str = "BDTS_KILL_TEST_LOG";

/// Small, so that about one append in five is a trim.
fn cap() -> SoftCap {
    SoftCap::new(8000, 0.6).unwrap()
}

fn entry(number: usize) -> String {
    format!("{number}\n{}", "x".repeat(number * 617 % 1500))
}

/// How many entries the log has ever had.
fn appended(log: &SoftCappedLog) -> usize {
    log.entries()
        .last()
        .map_or(0, |last| last.lines().next().unwrap().parse::<usize>().unwrap() + 1)
}

#[test]
fn a_killed_writer_loses_no_acknowledged_entry() {
    if let Some(path) = env::var_os(WRITER) {
        let mut log = SoftCappedLog::open(path, cap()).unwrap();
        for number in appended(&log)..usize::MAX {
            log.append(entry(number)).unwrap();
            println!("\nacknowledged {number}");
        }
    }

    let folder = tempfile::tempdir().unwrap();
    let (path, mut model, mut seed) =
        (folder.path().join("events"), SoftCappedLog::new(cap()), 1u64);
    for _ in 0..200 {
        let mut command = Command::new(env::current_exe().unwrap());
        command.args([TEST, "--exact", "--nocapture"]).env(WRITER, &path).stdout(Stdio::piped());
        let mut writer = command.spawn().unwrap();
        let lines = BufReader::new(writer.stdout.take().unwrap()).lines().map(Result::unwrap);
        let mut acknowledged =
            lines.filter_map(|line| line.strip_prefix("acknowledged ")?.parse::<usize>().ok());
        let first = acknowledged.next().unwrap();
        let (second_writer, reader) =
            (SoftCappedLog::open(&path, cap()), SoftCappedLog::read(&path));

        seed = seed * 48_271 % 2_147_483_647;
        thread::sleep(Duration::from_micros(seed % 4000));
        writer.kill().unwrap();
        writer.wait().unwrap();
        assert!(
            matches!(second_writer, Err(LogError::Locked { .. }))
                && appended(&reader.unwrap()) > first
        );

        // The append that was under way may or may not have happened.
        let (last, log) =
            (acknowledged.last().unwrap_or(first), SoftCappedLog::open(&path, cap()).unwrap());
        assert!((last + 1..=last + 2).contains(&appended(&log)));
        for number in appended(&model)..appended(&log) {
            model.append(entry(number)).unwrap();
        }
        assert_eq!(log, model);
    }
}
