//! Remembers the counts of recent pieces. Most pieces of a text have been seen before.

/// How many short pieces and how many longer ones are remembered, as powers of two: 640 kB in all.
const SHORT_BITS: u32 = 15;
const LONG_BITS: u32 = 11;
const SHORT_BYTES: usize = 14;
const LONG_BYTES: usize = 62;
const MIXER: u64 = 0x9e37_79b9_7f4a_7c15;

/// A piece has one slot, by its hash. A slot holds the piece, padded with zeros, and then one byte each
/// for its length and its count.
pub(super) struct Memo {
    short: Vec<u128>,
    long: Vec<[u8; LONG_BYTES + 2]>,
}

impl Memo {
    pub(super) fn new() -> Self {
        Self { short: vec![0; 1 << SHORT_BITS], long: vec![[0; LONG_BYTES + 2]; 1 << LONG_BITS] }
    }

    /// The count of the first `length` bytes of `text`, which `count` gives if they are new. `None`
    /// if they are too long to be remembered.
    #[inline]
    pub(super) fn count(
        &mut self,
        text: &[u8],
        length: usize,
        count: impl FnOnce(&[u8]) -> usize,
    ) -> Option<usize> {
        if length > SHORT_BYTES {
            return (length <= LONG_BYTES).then(|| self.count_long(&text[..length], count));
        }
        // To read a fixed number of bytes and mask the rest is much faster than to copy just the piece.
        let start = text.first_chunk().copied().unwrap_or_else(|| padded(text));
        let key = u128::from_le_bytes(start) & ((1 << (8 * length)) - 1)
            | (length as u128) << (8 * SHORT_BYTES);
        let hash = mixed(mixed(0, key as u64), (key >> 64) as u64);
        let slot = &mut self.short[(hash >> (64 - SHORT_BITS)) as usize];
        if *slot << 8 != key << 8 {
            *slot = key | (count(&text[..length]) as u128) << 120;
        }
        Some((*slot >> 120) as usize)
    }

    fn count_long(&mut self, piece: &[u8], count: impl FnOnce(&[u8]) -> usize) -> usize {
        let mut entry = padded::<{ LONG_BYTES + 2 }>(piece);
        entry[LONG_BYTES] = piece.len() as u8;
        let hash = entry.as_chunks().0.iter().map(|it| u64::from_le_bytes(*it)).fold(0, mixed);
        let slot = &mut self.long[(hash >> (64 - LONG_BITS)) as usize];
        if slot[..=LONG_BYTES] != entry[..=LONG_BYTES] {
            entry[LONG_BYTES + 1] = count(piece) as u8;
            *slot = entry;
        }
        slot[LONG_BYTES + 1].into()
    }
}

fn padded<const N: usize>(bytes: &[u8]) -> [u8; N] {
    let mut padded = [0; N];
    padded[..bytes.len()].copy_from_slice(bytes);
    padded
}

fn mixed(hash: u64, word: u64) -> u64 {
    (hash.rotate_left(26) ^ word).wrapping_mul(MIXER)
}
