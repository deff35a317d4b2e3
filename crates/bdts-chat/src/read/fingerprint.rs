//! Tells whether a history is the one that a checkpoint was made for.

use super::Unread;
use crate::Request;
use crate::checkpoint::Fingerprint;

/// A fingerprint reads this many messages at each end, and this many characters of each text.
const ENDS: usize = 4;
const CHARACTERS: usize = 256;

impl Request<'_> {
    pub(crate) fn fingerprint(&self) -> Result<Fingerprint, Unread> {
        self.fingerprint_of_first(self.layout.messages.len())
    }

    /// Whether this history starts with the one that `earlier` was taken of.
    pub(crate) fn continues(&self, earlier: &Fingerprint) -> Result<bool, Unread> {
        Ok(earlier.messages <= self.layout.messages.len()
            && *earlier == self.fingerprint_of_first(earlier.messages)?)
    }

    fn fingerprint_of_first(&self, messages: usize) -> Result<Fingerprint, Unread> {
        let mut hasher = blake3::Hasher::new();
        for run in [0..messages.min(ENDS), messages.saturating_sub(ENDS)..messages] {
            for message in self.layout.messages.run(run)? {
                for text in message.parts.clone().filter_map(|part| self.node(part)) {
                    hasher.update(text.start(CHARACTERS).as_bytes());
                }
                hasher.update(&[0xff]);
            }
        }
        Ok(Fingerprint { messages, digest: hasher.finalize().to_hex()[..32].into() })
    }
}
