//! The log against the paper's loop on a vector, and its file against damage.
#![cfg(test)]

use std::fs;
use std::path::PathBuf;

use bdts_aux::{LogError, SoftCap, SoftCappedLog};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use tempfile::TempDir;

fn cap(hard: usize, ratio: f64) -> SoftCap {
    SoftCap::new(hard, ratio).unwrap()
}

fn entries() -> impl Strategy<Value = Vec<String>> {
    prop::collection::vec("[a\né\\x00]{0,12}", 0..40)
}

/// A closed log of three entries, with the file's length after each.
fn written() -> (TempDir, PathBuf, [usize; 3]) {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("events");
    let mut log = SoftCappedLog::open(&path, cap(99, 0.5)).unwrap();
    let ends = ["one", "two\nlines", "three"].map(|entry| {
        log.append(entry).unwrap();
        fs::read(&path).unwrap().len()
    });
    (folder, path, ends)
}

proptest! {
    #![proptest_config(Config { cases: 64, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() })]

    #[test]
    fn it_agrees_with_the_model_in_memory_and_on_file(entries in entries(), hard in 0..60usize, tenths in 1..=10usize) {
        let (folder, cap) = (TempDir::new().unwrap(), cap(hard, tenths as f64 / 10.0));
        let path = folder.path().join("events");
        let (mut logs, mut model) = ([SoftCappedLog::new(cap), SoftCappedLog::open(&path, cap).unwrap()], Vec::new());
        for (count, entry) in entries.iter().enumerate() {
            model.push(&**entry);
            if model.concat().len() > hard {
                while model.concat().len() > (hard * tenths / 10).max(entry.len()) && model.len() > 1 {
                    model.remove(0);
                }
            }
            for log in &mut logs {
                log.append(&**entry).unwrap();
                prop_assert!(log.entries().eq(model.iter().copied()) && log.bytes() == model.concat().len());
            }
            prop_assert_eq!(&SoftCappedLog::read(&path).unwrap(), &logs[0]);
            if count % 7 == 0 {
                logs[1] = SoftCappedLog::new(cap);
                logs[1] = SoftCappedLog::open(&path, cap).unwrap();
            }
        }
        #[cfg(feature = "serde")]
        {
            let json = serde_json::to_string(&(&logs[1], logs[1].start())).unwrap();
            let (back, cursor): (SoftCappedLog, _) = serde_json::from_str(&json).unwrap();
            prop_assert!(back == logs[1] && back.since(cursor).unwrap().eq(model));
        }
    }

    #[test]
    fn newest_entry_preservation(entries in entries(), hard in 0..20usize) {
        let mut log = SoftCappedLog::new(cap(hard, 0.1));
        for entry in entries {
            log.append(&*entry).unwrap();
            prop_assert_eq!(log.entries().last(), Some(&*entry));
        }
    }

    #[test]
    fn amortized_trimming(sizes in prop::collection::vec(1..=10usize, 0..400), hard in 50..200usize, tenths in 2..10usize) {
        let mut log = SoftCappedLog::new(cap(hard, tenths as f64 / 10.0));
        let trims: Vec<_> = (0..sizes.len()).filter(|&at| log.append("x".repeat(sizes[at])).unwrap() > 0).collect();
        prop_assert!(trims.windows(2).all(|pair| pair[1] - pair[0] > (10 - tenths) * hard / 10 / 10));
    }

    #[test]
    fn a_cursor_survives_a_trim_or_is_refused(entries in entries(), hard in 0..90usize) {
        let (mut log, mut cursors) = (SoftCappedLog::new(cap(hard, 0.8)), Vec::new());
        for entry in &entries {
            cursors.push(log.end());
            log.append(&**entry).unwrap();
        }
        let first = entries.len() - log.entries().len();
        for (at, cursor) in cursors.into_iter().enumerate() {
            match log.since(cursor) {
                Ok(rest) => prop_assert!(rest.eq(&entries[at..])),
                Err(error) => prop_assert!(matches!(error, LogError::Trimmed { missed, .. } if missed as usize + at == first), "{}", error),
            }
            prop_assert!(matches!(SoftCappedLog::new(log.cap()).since(cursor), Err(LogError::ForeignCursor)));
        }
    }
}

#[test]
fn a_ratio_must_be_in_range() {
    assert!([0.0, -0.5, 1.01, f64::NAN].into_iter().all(|ratio| SoftCap::new(9, ratio).is_err()));
    assert_eq!((cap(100, 0.29).target(), cap(usize::MAX, 1.0).target()), (29, usize::MAX));
}

#[test]
fn a_torn_last_record_is_repaired_and_swallows_nothing() {
    let (_folder, path, ends) = written();
    let whole = fs::read(&path).unwrap();
    // A power cut may leave zeros in place of the rest of the head, or of the entry.
    let unwritten =
        |length| if length < ends[1] + 16 { ends[1] + 16 - length } else { ends[2] - length };
    for (length, padding) in
        (ends[1] + 1..ends[2]).flat_map(|length| [(length, 0), (length, unwritten(length))])
    {
        fs::write(&path, [&whole[..length], &vec![0; padding]].concat()).unwrap();
        let mut log = SoftCappedLog::open(&path, cap(99, 0.5)).unwrap();
        assert_eq!(log.torn_bytes(), length + padding - ends[1]);
        log.append("next").unwrap();
        assert!(SoftCappedLog::read(&path).unwrap().entries().eq(["one", "two\nlines", "next"]));
    }
}

#[test]
fn damage_elsewhere_is_an_error_and_changes_nothing() {
    let (_folder, path, ends) = written();
    let whole = fs::read(&path).unwrap();
    let flipped = (0..ends[1] * 8).map(|bit| {
        let mut bytes = whole.clone();
        bytes[bit / 8] ^= 1 << (bit % 8);
        bytes
    });
    let zeroed = [&whole[..ends[0]], &vec![0; ends[2] - ends[0]]].concat();
    for bytes in flipped
        .chain([zeroed])
        .chain([[&whole[..ends[0]], &whole[ends[1]..]].concat(), b"my notes".to_vec()])
    {
        fs::write(&path, &bytes).unwrap();
        let error = SoftCappedLog::open(&path, cap(99, 0.5)).unwrap_err().to_string();
        assert!(error.contains("events") && fs::read(&path).unwrap() == bytes, "{error}");
    }
}

#[test]
fn a_failed_trim_loses_nothing() {
    let (folder, path, _) = written();
    let (mut log, blocked) =
        (SoftCappedLog::open(&path, cap(99, 0.5)).unwrap(), folder.path().join("events.trim"));
    fs::create_dir(&blocked).unwrap();
    assert!(log.append("x".repeat(90)).unwrap_err().to_string().contains("events.trim"));
    assert!(log.entries().len() == 3 && SoftCappedLog::read(&path).unwrap() == log);
    fs::remove_dir(&blocked).unwrap();
    log.append("four").unwrap();
    assert!(log.entries().len() == 4 && SoftCappedLog::read(&path).unwrap() == log);
}

#[test]
fn a_smaller_cap_trims_on_opening() {
    let (_folder, path, _) = written();
    let log = SoftCappedLog::open(&path, cap(10, 0.5)).unwrap();
    assert!(log.entries().eq(["three"]) && SoftCappedLog::read(&path).unwrap() == log);
}

#[test]
fn a_version_1_file_opens() {
    let header =
        [&b"BDTSLOG\n\x01\0\0\0"[..], &[7u64, 40, 99, 50].map(u64::to_le_bytes).concat()].concat();
    let head = [&2u64.to_le_bytes()[..], &crc32fast::hash(b"hi").to_le_bytes()].concat();
    let sums =
        [crc32fast::hash(&header), crc32fast::hash(&[&40u64.to_le_bytes()[..], &head].concat())]
            .map(u32::to_le_bytes);
    let (_folder, path, _) = written();
    fs::write(&path, [&header[..], &sums[0], &head, &sums[1], b"hi"].concat()).unwrap();
    let log = SoftCappedLog::read(&path).unwrap();
    assert!(log.entries().eq(["hi"]) && (log.cap().hard(), log.cap().target()) == (99, 50));
}

#[test]
#[cfg(feature = "serde")]
fn stored_logs_are_checked() {
    let good = r#"{"v1":{"log":"1f","first":3,"hard":5,"target":4,"entries":["ab","cd"]}}"#;
    assert_eq!(serde_json::from_str::<SoftCappedLog>(good).unwrap().bytes(), 4);
    for (from, to) in
        [("ab", "abcd"), (":4", ":6"), ("1f", "?"), (":3", ":18446744073709551615"), ("v1", "v2")]
    {
        assert!(serde_json::from_str::<SoftCappedLog>(&good.replace(from, to)).is_err(), "{to}");
    }
}
