//! Finds a string's escapes and quotes 64 bytes at a time.
//!
//! Code and JSON inside a string have an escape every few bytes, and a search that stops at each one is
//! slow. Here a block becomes a mask with one bit for each byte, by a few vector instructions.

use wide::u8x16;

const WIDTH: usize = 64;

/// Up to 64 bytes of a string. Bit `n` of a mask stands for the byte at `start + n`.
pub(crate) struct Block {
    pub(crate) start: usize,
    bytes: [u8; WIDTH],
    /// The backslashes that start an escape.
    pub(crate) escapes: u64,
    /// The bytes just after those.
    pub(crate) escaped: u64,
}

/// The blocks of `bytes`, which must not start inside an escape.
#[inline]
pub(crate) fn blocks(bytes: &[u8]) -> impl Iterator<Item = Block> {
    let (mut next, mut carry) = (0, 0);
    std::iter::from_fn(move || {
        let (start, rest) = (next, bytes.get(next..).filter(|rest| !rest.is_empty())?);
        let bytes = rest.first_chunk().copied().unwrap_or_else(|| padded(rest));
        let escapes = without_escaped(equal(&bytes, b'\\') & !carry);
        let escaped = escapes << 1 | carry;
        (next, carry) = (start + WIDTH, escapes >> (WIDTH - 1));
        Some(Block { start, bytes, escapes, escaped })
    })
}

/// The positions in a text of the bytes that a JSON string must escape, in order.
#[inline]
pub(crate) fn needing_escapes(text: &[u8]) -> impl Iterator<Item = usize> {
    let odd = |block: &Block| block.mask_of(b'"') | block.mask_of(b'\\') | block.controls();
    blocks(text)
        .flat_map(move |block| block.positions(odd(&block)))
        .take_while(|&at| at < text.len())
}

impl Block {
    /// The bytes that equal `wanted`.
    #[inline]
    pub(crate) fn mask_of(&self, wanted: u8) -> u64 {
        equal(&self.bytes, wanted)
    }

    /// The control characters, and the places beyond the end of the bytes.
    #[inline]
    pub(crate) fn controls(&self) -> u64 {
        mask(&self.bytes, |lane| lane.min(u8x16::splat(0x1f)).simd_eq(lane))
    }

    /// The positions in the string of the bytes of `mask`, in order.
    #[inline]
    pub(crate) fn positions(&self, mut mask: u64) -> impl Iterator<Item = usize> + use<> {
        let start = self.start;
        std::iter::from_fn(move || {
            let bit = (mask != 0).then(|| mask.trailing_zeros())?;
            mask &= mask - 1;
            Some(start + bit as usize)
        })
    }
}

/// Leaves out each backslash that the one before it escapes.
#[inline]
fn without_escaped(backslashes: u64) -> u64 {
    let (mut escapes, mut pairs) = (backslashes, backslashes & backslashes << 1);
    while pairs != 0 {
        escapes ^= pairs & pairs.wrapping_neg();
        pairs = escapes & escapes << 1;
    }
    escapes
}

#[inline]
fn equal(bytes: &[u8; WIDTH], wanted: u8) -> u64 {
    mask(bytes, |lane| lane.simd_eq(u8x16::splat(wanted)))
}

#[inline]
fn mask(bytes: &[u8; WIDTH], test: impl Fn(u8x16) -> u8x16) -> u64 {
    let bits = |lane: &[u8; 16]| test(u8x16::from(*lane)).to_bitmask();
    bytes.as_chunks().0.iter().rev().fold(0, |mask, lane| mask << 16 | u64::from(bits(lane)))
}

fn padded(bytes: &[u8]) -> [u8; WIDTH] {
    let mut padded = [0; WIDTH];
    padded[..bytes.len()].copy_from_slice(bytes);
    padded
}

#[cfg(test)]
mod tests {
    use super::blocks;

    #[test]
    fn every_other_backslash_of_a_run_starts_an_escape_wherever_the_run_lies() {
        for (before, run) in
            (0..70).flat_map(|before| [1, 2, 3, 4, 64, 131].map(|run| (before, run)))
        {
            let text = format!("{}{}n", "a".repeat(before), "\\".repeat(run));
            let found = blocks(text.as_bytes()).flat_map(|block| block.positions(block.escapes));
            assert!(found.eq((before..before + run).step_by(2)), "{before} and {run}");
        }
    }
}
