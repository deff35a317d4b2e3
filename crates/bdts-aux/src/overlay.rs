//! The net effect of changes to a key-value state.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;

/// Collects changes to a map that lives elsewhere, and reports their net effect.
///
/// The overlay learns a key's baseline from the first operation that names it, and ignores the old
/// values given later. Each operation is O(log r) for r keys named so far.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DeltaOverlay<K = String, V = String> {
    /// `None` once invalidated.
    records: Option<BTreeMap<K, Record<K, V>>>,
}

/// One key's entries in the paper's three maps.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Record<K, V> {
    baseline: Option<V>,
    current: Option<V>,
    /// The key that the current value had in the baseline, if it was there.
    origin: Option<K>,
}

/// A key whose value differs from its baseline.
#[derive(Debug, PartialEq, Eq)]
pub struct Change<'o, K, V> {
    key: &'o K,
    record: &'o Record<K, V>,
}

impl<'o, K, V> Change<'o, K, V> {
    /// The key.
    pub fn key(&self) -> &'o K {
        self.key
    }

    /// Its baseline value, or `None` if it was added.
    pub fn before(&self) -> Option<&'o V> {
        self.record.baseline.as_ref()
    }

    /// Its current value, or `None` if it was deleted or moved away.
    pub fn after(&self) -> Option<&'o V> {
        self.record.current.as_ref()
    }
}

impl<K: Ord + Clone, V: PartialEq> DeltaOverlay<K, V> {
    /// An overlay with no changes.
    pub fn new() -> Self {
        Self { records: Some(BTreeMap::new()) }
    }

    /// `key` didn't exist, and now has `value`.
    pub fn add(&mut self, key: K, value: V) {
        self.put(key, value, None);
    }

    /// `key` changed from `old` to `new`.
    pub fn update(&mut self, key: K, old: V, new: V) {
        self.move_update(key.clone(), key, old, new);
    }

    /// `key` had the value `old`, and is gone.
    pub fn delete(&mut self, key: K, old: V) {
        self.take(key, old);
    }

    /// `from` had the value `old`, and is now `to` with the value `new`. If that replaces an
    /// existing `to`, [`delete`](Self::delete) it first, so that its baseline is known.
    pub fn move_update(&mut self, from: K, to: K, old: V, new: V) {
        let origin = self.take(from, old);
        self.put(to, new, origin);
    }

    /// Something changed that can't be told exactly. From now on nothing is reported.
    pub fn invalidate(&mut self) {
        self.records = None;
    }

    /// Whether it has not been invalidated.
    pub fn is_exact(&self) -> bool {
        self.records.is_some()
    }

    /// What differs from the baseline, in order of key. `None` once invalidated. O(r).
    pub fn changes(&self) -> Option<impl Iterator<Item = Change<'_, K, V>>> {
        let changed =
            self.records.as_ref()?.iter().filter(|(_, record)| record.baseline != record.current);
        Some(changed.map(|(key, record)| Change { key, record }))
    }

    /// The keys of [`changes`](Self::changes).
    pub fn changed_keys(&self) -> Option<impl Iterator<Item = &K>> {
        Some(self.changes()?.map(|change| change.key))
    }

    /// The pairs (from, to) where a baseline key is gone and its value lives on under another, in
    /// order of `to`. A chain of moves is one pair. A swap or a move back is none, since both keys
    /// still exist. `None` once invalidated. O(r log r).
    pub fn renames(&self) -> Option<impl Iterator<Item = (&K, &K)>> {
        let records = self.records.as_ref()?;
        let moved = records.iter().filter_map(|(to, record)| Some((record.origin.as_ref()?, to)));
        Some(
            moved.filter(|(from, _)| {
                records.get(from).is_some_and(|record| record.current.is_none())
            }),
        )
    }

    /// One line for a summary that names at most `most` changes, such as
    /// `renamed a -> b; added c, d; and 3 more`. It is empty if nothing has changed.
    pub fn header(&self, most: usize) -> String
    where
        K: Display,
    {
        let (Some(changes), Some(renames)) = (self.changes(), self.renames()) else {
            return "changes unknown".into();
        };
        let renames: Vec<_> = renames.collect();
        let renamed: BTreeSet<_> = renames.iter().flat_map(|&(from, to)| [from, to]).collect();
        let shown = |key: &K| key.to_string().escape_debug().to_string();
        let mut kinds = ["renamed", "added", "changed", "deleted"].map(|verb| (verb, Vec::new()));
        kinds[0]
            .1
            .extend(renames.iter().map(|(from, to)| format!("{} -> {}", shown(from), shown(to))));
        for change in changes.filter(|change| !renamed.contains(change.key)) {
            let kind = match (change.before(), change.after()) {
                (None, _) => 1,
                (_, Some(_)) => 2,
                (_, None) => 3,
            };
            kinds[kind].1.push(shown(change.key));
        }

        let (mut clauses, mut room, mut unnamed) = (Vec::new(), most, 0);
        for (verb, keys) in kinds {
            let (named, rest) = keys.split_at(keys.len().min(room));
            clauses.extend((!named.is_empty()).then(|| format!("{verb} {}", named.join(", "))));
            (room, unnamed) = (room - named.len(), unnamed + rest.len());
        }
        match unnamed {
            0 => {}
            _ if clauses.is_empty() => clauses.push(format!("changes: {unnamed}")),
            _ => clauses.push(format!("and {unnamed} more")),
        }
        clauses.join("; ")
    }

    /// Removes a key's current value, and returns where that came from.
    fn take(&mut self, key: K, old: V) -> Option<K> {
        let unseen = Record { baseline: Some(old), current: None, origin: Some(key.clone()) };
        let record = self.records.as_mut()?.entry(key).or_insert(unseen);
        record.current = None;
        record.origin.take()
    }

    fn put(&mut self, key: K, value: V, origin: Option<K>) {
        let Some(records) = &mut self.records else { return };
        let record =
            records.entry(key).or_insert(Record { baseline: None, current: None, origin: None });
        (record.current, record.origin) = (Some(value), origin);
    }
}

impl<K: Ord + Clone, V: PartialEq> Default for DeltaOverlay<K, V> {
    fn default() -> Self {
        Self::new()
    }
}

#[cfg(feature = "serde")]
mod stored {
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    use super::{BTreeMap, BTreeSet, DeltaOverlay, Record};

    /// Lists, since an absent value and a null one must not be confused.
    #[derive(Serialize, Deserialize)]
    #[serde(rename = "DeltaOverlay", rename_all = "lowercase", deny_unknown_fields)]
    enum Stored<K, V> {
        V1 {
            exact: bool,
            keys: Vec<K>,
            baseline: Vec<(K, V)>,
            current: Vec<(K, V)>,
            origins: Vec<(K, K)>,
        },
    }

    impl<K: Serialize, V: Serialize> Serialize for DeltaOverlay<K, V> {
        fn serialize<Z: Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
            let records = || self.records.iter().flatten();
            Stored::V1 {
                exact: self.records.is_some(),
                keys: records().map(|(key, _)| key).collect(),
                baseline: records()
                    .filter_map(|(key, it)| Some((key, it.baseline.as_ref()?)))
                    .collect(),
                current: records()
                    .filter_map(|(key, it)| Some((key, it.current.as_ref()?)))
                    .collect(),
                origins: records()
                    .filter_map(|(key, it)| Some((key, it.origin.as_ref()?)))
                    .collect(),
            }
            .serialize(serializer)
        }
    }

    impl<'de, K: Ord + Deserialize<'de>, V: Deserialize<'de>> Deserialize<'de> for DeltaOverlay<K, V> {
        fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
            let Stored::V1 { exact, keys, baseline, current, origins } =
                Stored::deserialize(deserializer)?;
            let blank = |key| (key, Record { baseline: None, current: None, origin: None });
            let mut records: BTreeMap<K, _> = keys.into_iter().map(blank).collect();
            fill(&mut records, baseline, |record| &mut record.baseline)
                .map_err(D::Error::custom)?;
            fill(&mut records, current, |record| &mut record.current).map_err(D::Error::custom)?;
            fill(&mut records, origins, |record| &mut record.origin).map_err(D::Error::custom)?;

            let mut seen = BTreeSet::new();
            for (origin, record) in
                records.values().filter_map(|it| Some((it.origin.as_ref()?, it)))
            {
                let was_there = records.get(origin).is_some_and(|source| source.baseline.is_some());
                if !was_there || record.current.is_none() || !seen.insert(origin) {
                    return Err(D::Error::custom(
                        "an origin must join one baseline key to one current key",
                    ));
                }
            }
            if !exact && !records.is_empty() {
                return Err(D::Error::custom("an invalidated overlay has no keys"));
            }
            Ok(Self { records: exact.then_some(records) })
        }
    }

    fn fill<K: Ord, V, T>(
        records: &mut BTreeMap<K, Record<K, V>>,
        entries: Vec<(K, T)>,
        field: impl Fn(&mut Record<K, V>) -> &mut Option<T>,
    ) -> Result<(), &'static str> {
        entries.into_iter().try_for_each(|(key, value)| {
            let record =
                records.get_mut(&key).ok_or("an entry's key is not among the overlay's keys")?;
            field(record).replace(value).map_or(Ok(()), |_| Err("a key has two entries in one map"))
        })
    }
}
