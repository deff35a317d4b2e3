//! A memory of what was worked out from recently seen texts, bounded by their bytes.

use lru::LruCache;

/// It holds this many times the bytes of the largest request, so that a few views of one
/// conversation can be counted in turn, with small requests between them.
const REQUESTS_HELD: usize = 4;
const LEAST_CAPACITY: usize = 1 << 18;
/// What an entry is taken to weigh besides its text.
const ENTRY_BYTES: usize = 64;

pub(super) struct Recent<T> {
    entries: LruCache<Box<str>, T>,
    bytes: usize,
    capacity: usize,
    request_bytes: usize,
}

impl<T: Clone> Recent<T> {
    pub(super) fn new() -> Self {
        Self {
            entries: LruCache::unbounded(),
            bytes: 0,
            capacity: LEAST_CAPACITY,
            request_bytes: 0,
        }
    }

    /// Ends the last request, and forgets the least recently used texts that are over the capacity.
    pub(super) fn start_request(&mut self) {
        let request_bytes = std::mem::take(&mut self.request_bytes);
        self.capacity = self.capacity.max(request_bytes.saturating_mul(REQUESTS_HELD));
        while self.bytes > self.capacity
            && let Some((text, _)) = self.entries.pop_lru()
        {
            self.bytes -= text.len() + ENTRY_BYTES;
        }
    }

    /// What `work` gives for `text`. It is called only if that isn't remembered.
    pub(super) fn get_or<E>(
        &mut self,
        text: &str,
        work: impl FnOnce(&str) -> Result<T, E>,
    ) -> Result<T, E> {
        self.request_bytes += text.len() + ENTRY_BYTES;
        if let Some(known) = self.entries.get(text) {
            return Ok(known.clone());
        }
        let result = work(text)?;
        self.entries.put(text.into(), result.clone());
        self.bytes += text.len() + ENTRY_BYTES;
        Ok(result)
    }
}

#[test]
fn memory_follows_the_largest_request_and_not_the_length_of_the_conversation() {
    let mut recent = Recent::new();
    for request in 0..200 {
        recent.start_request();
        recent.get_or("in every request", |_| if request == 0 { Ok(()) } else { Err(()) }).unwrap();
        recent.get_or(&format!("{request:0>50000}").repeat(2), |_| Ok::<_, ()>(())).unwrap();
        let held: usize = recent.entries.iter().map(|(text, ())| text.len()).sum();
        assert!(held <= (REQUESTS_HELD + 1) * 101_000, "{held} bytes at request {request}");
    }
}
