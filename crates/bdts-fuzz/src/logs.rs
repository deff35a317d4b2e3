//! Agents' logs, and the file of a soft-capped log.

use bdts_aux::{SoftCap, SoftCappedLog};
use bdts_chat::{Request, Warning};
use bdts_logs::Log;

use crate::conversations::faults;

/// Whatever a log holds, its live branch is a request whose calls and results pair up.
pub fn agent_logs(data: &[u8]) {
    let Some(Ok((json, _))) = Log::from_bytes(data, "log").map(|log| log.live_request()) else {
        return;
    };
    let request = match Request::parse(json) {
        Err(bdts_chat::Error::OverLimit { .. }) => return,
        request => request.unwrap(),
    };
    let unpaired = faults(&request).into_iter().find(|it| !matches!(it, Warning::Invalid { .. }));
    assert_eq!(unpaired, None);
}

/// The bytes are tried as a file, and then as the entries of one that is damaged in one place.
pub fn log_file(data: &[u8]) {
    let folder = tempfile::tempdir().unwrap();
    let (path, cap) = (folder.path().join("log"), SoftCap::default());
    std::fs::write(&path, data).unwrap();
    if SoftCappedLog::read(&path).is_err() && !data.is_empty() {
        assert!(SoftCappedLog::open(&path, cap).is_err());
        assert_eq!(std::fs::read(&path).unwrap(), data, "a refused file was changed");
    }

    let Some((&[low, high, flip], text)) = data.split_first_chunk() else { return };
    let (text, path) = (String::from_utf8_lossy(text), folder.path().join("own"));
    let (entries, mut log): (Vec<_>, _) =
        (text.lines().take(8).collect(), SoftCappedLog::open(&path, cap).unwrap());
    entries.iter().for_each(|&entry| assert_eq!(log.append(entry).unwrap(), 0));
    drop(log);
    let mut bytes = std::fs::read(&path).unwrap();
    let at = usize::from(u16::from_le_bytes([low, high])) % bytes.len();
    if flip == 0 {
        bytes.truncate(at)
    } else {
        bytes[at] ^= flip
    }
    std::fs::write(&path, bytes).unwrap();
    if let Ok(log) = SoftCappedLog::read(&path) {
        let read: Vec<_> = log.entries().collect();
        assert!(entries.starts_with(&read), "an entry was misread");
        assert!(
            flip == 0 || log.torn_bytes() > 0 && read.len() + 1 == entries.len(),
            "damage went unnoticed"
        );
    }
}
