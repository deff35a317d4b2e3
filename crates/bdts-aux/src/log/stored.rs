//! The serde forms of a log and its cursors. A log always comes back in memory.

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Header, LogCursor, SoftCappedLog};

#[derive(Serialize, Deserialize)]
#[serde(rename = "SoftCappedLog", rename_all = "lowercase", deny_unknown_fields)]
enum Stored<E> {
    /// `log` is hexadecimal, since not every reader of JSON keeps 64 bits of a number.
    V1 { log: String, first: u64, hard: u64, target: u64, entries: Vec<E> },
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "LogCursor", rename_all = "lowercase", deny_unknown_fields)]
enum StoredCursor {
    V1 { log: String, entry: u64 },
}

fn identity<E: Error>(text: &str) -> Result<u64, E> {
    u64::from_str_radix(text, 16)
        .map_err(|_| E::custom(format_args!("{text:?} is not a log's identity")))
}

impl Serialize for SoftCappedLog {
    fn serialize<Z: Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
        let [log, first, hard, target] = self.header.fields();
        let (log, entries) = (format!("{log:x}"), self.entries().collect());
        Stored::V1 { log, first, hard, target, entries }.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for SoftCappedLog {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Stored::<Box<str>>::V1 { log, first, hard, target, entries } =
            Stored::deserialize(deserializer)?;
        let header = Header::checked([identity(&log)?, first, hard, target]).ok_or_else(|| {
            D::Error::custom("the log's target is above its cap, or its numbering is out of range")
        })?;
        let log = Self::of(header, entries.into(), 0);
        if log.bytes > header.cap.hard().max(log.entries().last().map_or(0, str::len)) {
            return Err(D::Error::custom(format_args!(
                "the log holds {} bytes, over its cap of {hard}",
                log.bytes
            )));
        }
        Ok(log)
    }
}

impl Serialize for LogCursor {
    fn serialize<Z: Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
        StoredCursor::V1 { log: format!("{:x}", self.log), entry: self.entry }.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for LogCursor {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let StoredCursor::V1 { log, entry } = StoredCursor::deserialize(deserializer)?;
        Ok(Self { log: identity(&log)?, entry })
    }
}
