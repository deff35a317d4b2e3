//! Values that are found again by a name.

use std::sync::{Mutex, MutexGuard, PoisonError};

use super::sized::SizedEntries;

/// Keeps one value for each name, within a limit on their bytes.
///
/// It is for what must outlast an edit to a history, where a framework names its runs: a run's
/// [`Checkpoint`](crate::chat::Checkpoint), or the recording of its stored branch.
///
/// ```
/// let cache = bdts::remember::NamedCache::new(1 << 20);
/// cache.put("run 1", "its summary so far", 18);
/// assert_eq!(cache.take("run 1"), Some("its summary so far"));
/// assert_eq!(cache.take("run 1"), None);
/// ```
#[derive(Debug)]
pub struct NamedCache<T>(Mutex<SizedEntries<String, T>>);

impl<T> NamedCache<T> {
    /// An empty cache that holds up to `most_bytes`.
    pub fn new(most_bytes: usize) -> Self {
        Self(Mutex::new(SizedEntries::new(most_bytes)))
    }

    /// Removes and returns the value of `name`. O(1).
    pub fn take(&self, name: &str) -> Option<T> {
        self.entries().remove(name)
    }

    /// Keeps `value`, which holds about `bytes` of memory, in place of any other of that name.
    pub fn put(&self, name: &str, value: T, bytes: usize) {
        let evicted = self.entries().insert(name.into(), value, bytes.saturating_add(name.len()));
        drop(evicted);
    }

    fn entries(&self) -> MutexGuard<'_, SizedEntries<String, T>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
