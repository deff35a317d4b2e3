//! Who observes which keys.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::hash::Hash;

use crate::trie::{SEPARATOR, Trie, segments};

/// How much of the namespace a registration covers. The stronger mode compares greater.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "lowercase"))]
pub enum Mode {
    /// The key alone.
    Exact,
    /// The key and all keys below it.
    Recursive,
}

/// A key whose effective mode has changed, so that the source of events must be told.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ModeChange {
    key: String,
    before: Option<Mode>,
    after: Option<Mode>,
}

impl ModeChange {
    /// The key, without empty segments.
    pub fn key(&self) -> &str {
        &self.key
    }

    /// Its effective mode until now.
    pub fn before(&self) -> Option<Mode> {
        self.before
    }

    /// Its effective mode from now on.
    pub fn after(&self) -> Option<Mode> {
        self.after
    }
}

/// Subscribers of type `S`, and the keys that each observes.
///
/// Keys are paths with `/` between their segments, so `root/a` covers `root/a/b` and not `root/ab`.
/// Empty segments are ignored: `a/` is `a`, and the empty key lies above all others.
#[derive(Clone, Debug)]
pub struct ObservationRegistry<S = u64> {
    trie: Trie<Observers<S>>,
    by_subscriber: BTreeMap<S, BTreeSet<(String, Mode)>>,
}

/// Indexed by mode. Their sizes are the paper's reference counts.
type Observers<S> = [BTreeSet<S>; 2];

fn effective<S>(observers: &Observers<S>) -> Option<Mode> {
    [Mode::Recursive, Mode::Exact].into_iter().find(|&mode| !observers[mode as usize].is_empty())
}

impl<S: Ord + Hash + Clone> ObservationRegistry<S> {
    /// A registry with no subscribers.
    pub fn new() -> Self {
        Self { trie: Trie::new(), by_subscriber: BTreeMap::new() }
    }

    /// Whether nobody observes anything.
    pub fn is_empty(&self) -> bool {
        self.by_subscriber.is_empty()
    }

    /// Has `subscriber` observe `keys`. What it already observes is not counted again.
    ///
    /// Returns each key whose effective mode changed, once and in order. O(k log k) for k keys.
    pub fn register<K: AsRef<str>>(
        &mut self,
        subscriber: S,
        keys: impl IntoIterator<Item = (K, Mode)>,
    ) -> Vec<ModeChange> {
        self.set(&subscriber, keys, true)
    }

    /// Undoes [`register`](Self::register). Keys that `subscriber` doesn't observe are ignored.
    pub fn unregister<K: AsRef<str>>(
        &mut self,
        subscriber: &S,
        keys: impl IntoIterator<Item = (K, Mode)>,
    ) -> Vec<ModeChange> {
        self.set(subscriber, keys, false)
    }

    /// Unregisters all that `subscriber` observes.
    pub fn remove_subscriber(&mut self, subscriber: &S) -> Vec<ModeChange> {
        let keys = self.by_subscriber.remove(subscriber).unwrap_or_default();
        self.set(subscriber, keys, false)
    }

    /// How many subscribers observe `key` in `mode`. O(length of the key).
    pub fn count(&self, key: &str, mode: Mode) -> usize {
        self.trie.get(key).map_or(0, |observers| observers[mode as usize].len())
    }

    /// The strongest mode in which anyone has registered `key` itself. O(length of the key).
    pub fn effective_mode(&self, key: &str) -> Option<Mode> {
        self.trie.get(key).and_then(effective)
    }

    /// The subscribers that a change of `key` concerns, each once: those of shorter keys first, and
    /// else in order. O(length of the key + registrations that match).
    pub fn project(&self, key: &str) -> Vec<&S> {
        let (mut found, mut sets) = (Vec::new(), 0);
        for ([exact, recursive], is_key) in self.trie.along(key) {
            let before = found.len();
            if is_key {
                found.extend(exact.union(recursive));
            } else {
                found.extend(recursive);
            }
            sets += usize::from(found.len() > before);
        }
        if sets > 1 {
            let mut seen = HashSet::with_capacity(found.len());
            found.retain(|&subscriber| seen.insert(subscriber));
        }
        found
    }

    /// The subscribers of keys below `key` whose next segment `accepts` takes, each once and in
    /// order: those whom it concerns when these subtrees move. Linear in the keys that it visits.
    pub fn observers_below(&self, key: &str, accepts: impl FnMut(&str) -> bool) -> Vec<&S> {
        self.trie
            .below(key, accepts)
            .flatten()
            .flatten()
            .collect::<BTreeSet<_>>()
            .into_iter()
            .collect()
    }

    /// Every registration, by subscriber and then by key.
    pub fn registrations(&self) -> impl Iterator<Item = (&S, &str, Mode)> {
        self.by_subscriber
            .iter()
            .flat_map(|(who, keys)| keys.iter().map(move |(key, mode)| (who, &**key, *mode)))
    }

    fn set<K: AsRef<str>>(
        &mut self,
        subscriber: &S,
        keys: impl IntoIterator<Item = (K, Mode)>,
        is_on: bool,
    ) -> Vec<ModeChange> {
        let plain = |key: K| segments(key.as_ref()).collect::<Vec<_>>().join(SEPARATOR);
        let keys: BTreeSet<_> = keys.into_iter().map(|(key, mode)| (plain(key), mode)).collect();
        let own = self.by_subscriber.entry(subscriber.clone()).or_default();
        let mut changes: Vec<ModeChange> = Vec::new();
        for entry in keys {
            let (key, mode) = entry.clone();
            let (before, after) = self.trie.update(&key, |observers| {
                let before = effective(observers);
                if is_on {
                    observers[mode as usize].insert(subscriber.clone());
                    own.insert(entry);
                } else {
                    observers[mode as usize].remove(subscriber);
                    own.remove(&entry);
                }
                (before, effective(observers))
            });
            let before = changes.pop_if(|last| last.key == key).map_or(before, |last| last.before);
            changes.extend((before != after).then_some(ModeChange { key, before, after }));
        }
        if own.is_empty() {
            self.by_subscriber.remove(subscriber);
        }
        changes
    }
}

impl<S: Ord + Hash + Clone> Default for ObservationRegistry<S> {
    fn default() -> Self {
        Self::new()
    }
}

impl<S: PartialEq> PartialEq for ObservationRegistry<S> {
    fn eq(&self, other: &Self) -> bool {
        self.by_subscriber == other.by_subscriber
    }
}

impl<S: Eq> Eq for ObservationRegistry<S> {}

#[cfg(feature = "serde")]
mod stored {
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    use super::{Hash, Mode, ObservationRegistry};

    /// The counts follow from the registrations, so they can't be stored wrong.
    #[derive(Serialize, Deserialize)]
    #[serde(rename = "ObservationRegistry", rename_all = "lowercase", deny_unknown_fields)]
    enum Stored<S, K> {
        V1 { registrations: Vec<(S, K, Mode)> },
    }

    impl<S: Ord + Hash + Clone + Serialize> Serialize for ObservationRegistry<S> {
        fn serialize<Z: Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
            Stored::V1 { registrations: self.registrations().collect() }.serialize(serializer)
        }
    }

    impl<'de, S: Ord + Hash + Clone + Deserialize<'de>> Deserialize<'de> for ObservationRegistry<S> {
        fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
            let Stored::<S, String>::V1 { registrations } = Stored::deserialize(deserializer)?;
            let mut registry = Self::new();
            for (subscriber, key, mode) in registrations {
                let before = registry.count(&key, mode);
                registry.register(subscriber, [(&key, mode)]);
                if registry.count(&key, mode) == before {
                    return Err(D::Error::custom(format_args!(
                        "a registration of {key:?} is listed twice"
                    )));
                }
            }
            Ok(registry)
        }
    }
}
