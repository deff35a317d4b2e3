//! The bytes of a log's file. `docs/stored-formats.md` specifies them.

use std::collections::VecDeque;
use std::path::Path;

use super::{LogError, SoftCap, SoftCappedLog};

const MAGIC: &[u8; 8] = b"BDTSLOG\n";
const VERSION: u32 = 1;
const HEADER: usize = 48;
pub(super) const RECORD_HEAD: usize = 16;

#[derive(Clone, Copy, Debug)]
pub(super) struct Header {
    /// Tells this log from others, for cursors.
    pub(super) log: u64,
    /// The number of the oldest entry, counted from the log's creation.
    pub(super) first: u64,
    pub(super) cap: SoftCap,
}

impl Header {
    /// `None` unless the sizes are in order, and the entries' numbers can't overflow.
    pub(super) fn checked([log, first, hard, target]: [u64; 4]) -> Option<Self> {
        Some(Self {
            log,
            first,
            cap: SoftCap::from_sizes(hard, target).filter(|_| first < 1 << 63)?,
        })
    }

    pub(super) fn fields(self) -> [u64; 4] {
        [self.log, self.first, self.cap.hard() as u64, self.cap.target() as u64]
    }
}

pub(super) fn encode<'e>(header: Header, entries: impl Iterator<Item = &'e str>) -> Vec<u8> {
    let mut bytes = [&MAGIC[..], &VERSION.to_le_bytes()].concat();
    bytes.extend(header.fields().into_iter().flat_map(u64::to_le_bytes));
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    for (number, entry) in (header.first..).zip(entries) {
        bytes.extend(record(number, entry));
    }
    bytes
}

pub(super) fn record(number: u64, entry: &str) -> Vec<u8> {
    let (length, sum) =
        ((entry.len() as u64).to_le_bytes(), crc32fast::hash(entry.as_bytes()).to_le_bytes());
    [&length[..], &sum, &head_sum(number, &[&length[..], &sum].concat()), entry.as_bytes()].concat()
}

/// Covers the length, so that a damaged one can't pass for a torn end, and the entry's number, so
/// that a missing record is noticed.
fn head_sum(number: u64, length_and_sum: &[u8]) -> [u8; 4] {
    crc32fast::hash(&[&number.to_le_bytes(), length_and_sum].concat()).to_le_bytes()
}

pub(super) fn decode(bytes: &[u8], path: &Path) -> Result<SoftCappedLog, LogError> {
    let damaged = |offset| LogError::Damaged { path: path.to_owned(), offset };
    let Some(rest) = bytes.strip_prefix(MAGIC) else {
        return Err(LogError::NotALog { path: path.to_owned() });
    };
    let version = u32::from_le_bytes(*rest.first_chunk().ok_or_else(|| damaged(0))?);
    if version != VERSION {
        return Err(LogError::Version { path: path.to_owned(), version });
    }
    let header = decode_header(bytes).ok_or_else(|| damaged(0))?;

    let (mut entries, mut rest) = (VecDeque::new(), &bytes[HEADER..]);
    while !rest.is_empty() {
        match decode_record(rest, header.first + entries.len() as u64) {
            Record::Whole(entry) => {
                entries.push_back(entry.into());
                rest = &rest[RECORD_HEAD + entry.len()..];
            }
            Record::Torn => break,
            Record::Damaged => return Err(damaged(bytes.len() - rest.len())),
        }
    }
    Ok(SoftCappedLog::of(header, entries, rest.len()))
}

fn decode_header(bytes: &[u8]) -> Option<Header> {
    let (covered, sum) = bytes.first_chunk::<HEADER>()?.split_last_chunk()?;
    let fields: [[u8; 8]; 4] = covered[MAGIC.len() + 4..].as_chunks().0.try_into().ok()?;
    Header::checked(fields.map(u64::from_le_bytes))
        .filter(|_| crc32fast::hash(covered).to_le_bytes() == *sum)
}

enum Record<'b> {
    Whole(&'b str),
    Torn,
    Damaged,
}

fn decode_record(bytes: &[u8], number: u64) -> Record<'_> {
    let Some((head, body)) = bytes.split_first_chunk::<RECORD_HEAD>() else { return Record::Torn };
    if head[12..] != head_sum(number, &head[..12]) {
        // A head is on the disk before its entry is written, so nothing follows a torn one.
        return if body.is_empty() { Record::Torn } else { Record::Damaged };
    }
    let length =
        head.first_chunk().and_then(|length| usize::try_from(u64::from_le_bytes(*length)).ok());
    let Some((entry, after)) = length.and_then(|length| body.split_at_checked(length)) else {
        return Record::Torn;
    };
    match str::from_utf8(entry) {
        Ok(text) if head[8..12] == crc32fast::hash(entry).to_le_bytes() => Record::Whole(text),
        _ if after.is_empty() => Record::Torn,
        _ => Record::Damaged,
    }
}
