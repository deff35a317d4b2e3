//! Stored forms. Each is an enum of its versions, and is checked as it is read.

use std::borrow::Cow;

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{BudgetedHistory, CompactionWindow, Cursor, Epoch, Item, MemoryArchive};

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct ItemV1<'a> {
    position: u64,
    id: u64,
    payload: Cow<'a, str>,
    truncated: bool,
}

impl<'a> From<&'a Item> for ItemV1<'a> {
    fn from(item: &'a Item) -> Self {
        Self {
            position: item.position,
            id: item.id,
            payload: item.payload().into(),
            truncated: item.is_truncated,
        }
    }
}

impl From<ItemV1<'_>> for Item {
    fn from(item: ItemV1<'_>) -> Self {
        Self { is_truncated: item.truncated, ..Self::new(item.position, item.id, item.payload) }
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct EpochV1 {
    start: u64,
    kept: usize,
    discarded: usize,
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "BudgetedHistory", rename_all = "lowercase", deny_unknown_fields)]
enum StoredHistory<'a> {
    V1 {
        /// Hexadecimal, since not every reader of JSON keeps 64 bits of a number.
        identity: String,
        epochs: Vec<EpochV1>,
        prefill: Option<usize>,
        archive: Option<String>,
        summary: Option<String>,
        appended: u64,
        items: Vec<ItemV1<'a>>,
    },
}

impl Serialize for BudgetedHistory {
    fn serialize<Z: Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
        StoredHistory::V1 {
            identity: format!("{:x}", self.identity),
            epochs: self
                .epochs
                .iter()
                .map(|&Epoch { start, kept, discarded, .. }| EpochV1 { start, kept, discarded })
                .collect(),
            prefill: self.window.prefill,
            archive: self.archive.clone(),
            summary: self.summary.clone(),
            appended: self.appended,
            items: self.items.iter().map(ItemV1::from).collect(),
        }
        .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for BudgetedHistory {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let StoredHistory::V1 { identity, epochs, prefill, archive, summary, appended, items } =
            StoredHistory::deserialize(deserializer)?;
        let identity = u64::from_str_radix(&identity, 16)
            .map_err(|_| D::Error::custom("the identity is not hexadecimal"))?;
        let epochs: Vec<_> = (0..)
            .zip(epochs)
            .map(|(ordinal, EpochV1 { start, kept, discarded })| Epoch {
                ordinal,
                start,
                kept,
                discarded,
            })
            .collect();
        let window = CompactionWindow { ordinal: epochs.last().map_or(0, Epoch::ordinal), prefill };
        let items = items.into_iter().map(Item::from).collect();
        let history = Self {
            identity,
            summary,
            items,
            appended,
            window,
            epochs,
            archive,
            costs: Default::default(),
        };
        fault(&history).map_or(Ok(history), |fault| Err(D::Error::custom(fault)))
    }
}

fn fault(history: &BudgetedHistory) -> Option<&'static str> {
    let BudgetedHistory { epochs, items, appended, .. } = history;
    let adds_up = |[old, new]: &[Epoch; 2]| {
        let size = new
            .start
            .checked_sub(old.start)
            .map(|appended| u128::from(appended) + old.kept as u128);
        size == Some(new.kept as u128 + new.discarded as u128)
    };
    let (Some(last), true) = (
        epochs.last(),
        epochs.first() == Some(&Epoch::default()) && epochs.array_windows().all(adds_up),
    ) else {
        return Some("the epoch table doesn't add up");
    };
    let (kept, fresh) = items.split_at(items.partition_point(|item| item.position < last.start));
    if !items.is_sorted_by(|a, b| a.position < b.position) {
        Some("the items are out of order")
    } else if kept.len() != last.kept
        || !(last.start..1 << 63).contains(appended)
        || !fresh.iter().map(Item::position).eq(last.start..*appended)
    {
        Some("the items are not those that the epoch table lists")
    } else if fresh.iter().any(Item::is_truncated) {
        Some("an item is truncated though no compaction has seen it")
    } else if history.summary.is_some() != (last.ordinal > 0)
        || history.archive.is_some() && last.ordinal == 0
    {
        Some("a history has a summary, and may have an archive, from its first compaction on")
    } else {
        None
    }
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Item", rename_all = "lowercase")]
enum StoredItem<'a> {
    V1(ItemV1<'a>),
}

impl Serialize for Item {
    fn serialize<Z: Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
        StoredItem::V1(self.into()).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Item {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        StoredItem::deserialize(deserializer).map(|StoredItem::V1(item)| item.into())
    }
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "MemoryArchive", rename_all = "lowercase", deny_unknown_fields)]
enum StoredArchive<'a> {
    V1 { reference: String, items: Vec<ItemV1<'a>> },
}

impl Serialize for MemoryArchive {
    fn serialize<Z: Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
        let items = self.items.iter().map(ItemV1::from).collect();
        StoredArchive::V1 { reference: self.reference.clone(), items }.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for MemoryArchive {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let StoredArchive::V1 { reference, items } = StoredArchive::deserialize(deserializer)?;
        if let Some(item) = items.iter().find(|item| item.truncated) {
            return Err(D::Error::custom(format_args!(
                "the archive's item {} is truncated",
                item.position
            )));
        }
        Ok(Self { reference, items: items.into_iter().map(Item::from).collect() })
    }
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "CompactionWindow", rename_all = "lowercase", deny_unknown_fields)]
enum StoredWindow {
    V1 { ordinal: u64, prefill: Option<usize> },
}

impl Serialize for CompactionWindow {
    fn serialize<Z: Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
        StoredWindow::V1 { ordinal: self.ordinal, prefill: self.prefill }.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for CompactionWindow {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        StoredWindow::deserialize(deserializer)
            .map(|StoredWindow::V1 { ordinal, prefill }| Self { ordinal, prefill })
    }
}

impl Serialize for Cursor {
    fn serialize<Z: Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Cursor {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(D::Error::custom)
    }
}
