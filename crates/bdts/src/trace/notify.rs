//! How changes reach observers.

use std::collections::BTreeSet;
use std::sync::Arc;

use bdts_graph::State;

use super::Trace;

/// What happened at a key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Event {
    /// A vertex, with all below it, was inserted or moved here.
    Arrived {
        /// The vertex.
        id: u64,
    },
    /// A vertex, with all below it, was moved away from here.
    Left {
        /// The vertex.
        id: u64,
    },
    /// The edge into a vertex has a new state.
    StateChanged {
        /// The vertex.
        id: u64,
        /// The new state.
        state: State,
    },
    /// A vertex has a new payload.
    Appended {
        /// The vertex.
        id: u64,
        /// The item's position in the history.
        position: u64,
    },
    /// The key's value was added, changed, moved or deleted.
    ValueChanged,
}

/// An event for one subscriber, for the caller to deliver.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Notification {
    subscriber: u64,
    key: Arc<str>,
    event: Event,
}

impl Notification {
    /// Whom it is for.
    pub fn subscriber(&self) -> u64 {
        self.subscriber
    }

    /// Where it happened.
    pub fn key(&self) -> &str {
        &self.key
    }

    /// What happened.
    pub fn event(&self) -> Event {
        self.event
    }
}

impl Trace {
    /// The key under which a vertex is observed: `root/1/4` for 4 under 1. A detached vertex has
    /// none, and its changes are told to nobody. O(depth).
    pub fn path_key(&self, id: u64) -> Option<String> {
        let below_root = self.graph.path_to_root(id)?.into_iter().rev().skip(1);
        Some(below_root.fold("root".to_owned(), |key, id| key + "/" + &id.to_string()))
    }

    pub(super) fn observed_key(&self, id: u64) -> Option<String> {
        if self.registry.is_empty() { None } else { self.path_key(id) }
    }

    pub(super) fn tell(&self, key: Option<String>, event: Event) -> Vec<Notification> {
        key.map_or_else(Vec::new, |key| address(self.registry.project(&key), &key, event))
    }

    /// The keys of all below `top` change with its own.
    pub(super) fn tell_subtree(
        &self,
        key: Option<String>,
        top: u64,
        event: Event,
    ) -> Vec<Notification> {
        let Some(key) = key else { return Vec::new() };
        let is_child =
            |segment: &str| segment.parse().is_ok_and(|id| self.graph.parent(id) == Some(top));
        let mut subscribers = BTreeSet::from_iter(self.registry.project(&key));
        subscribers.extend(self.registry.observers_below(&key, is_child));
        address(subscribers, &key, event)
    }
}

fn address<'r>(
    subscribers: impl IntoIterator<Item = &'r u64>,
    key: &str,
    event: Event,
) -> Vec<Notification> {
    let key = Arc::<str>::from(key);
    subscribers
        .into_iter()
        .map(|&subscriber| Notification { subscriber, key: Arc::clone(&key), event })
        .collect()
}
