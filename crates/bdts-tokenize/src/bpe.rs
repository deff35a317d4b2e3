//! The `bpe-openai` backend.
//!
//! That crate encodes each piece. Splitting text into pieces is done here, since its own splitter
//! makes threads share one pool of scratch space, and so that repeated pieces are encoded once.

use std::cell::RefCell;
use std::fmt;
use std::sync::OnceLock;

use bdts_budget::{CostError, CostFn, CostId};
use regex_automata::meta::{Cache, Regex};
use regex_automata::{Anchored, Input};

/// How many short pieces each thread remembers for each encoding, as a power of two: 128 kB.
const MEMO_BITS: u32 = 13;

struct Encoding {
    name: &'static str,
    tables: fn() -> &'static bpe_openai::Tokenizer,
    /// The encoding's pattern, up to its rules for plain runs of spaces.
    pieces: &'static str,
    regex: OnceLock<Option<Regex>>,
}

static ENCODINGS: [Encoding; 2] = [
    Encoding {
        name: "o200k_base",
        tables: bpe_openai::o200k_base,
        pieces: concat!(
            r"[^\r\n\p{L}\p{N}]?[\p{Lu}\p{Lt}\p{Lm}\p{Lo}\p{M}]*[\p{Ll}\p{Lm}\p{Lo}\p{M}]+(?i:'s|'t|'re|'ve|'m|'ll|'d)?",
            r"|[^\r\n\p{L}\p{N}]?[\p{Lu}\p{Lt}\p{Lm}\p{Lo}\p{M}]+[\p{Ll}\p{Lm}\p{Lo}\p{M}]*(?i:'s|'t|'re|'ve|'m|'ll|'d)?",
            r"|\p{N}{1,3}| ?[^\s\p{L}\p{N}]+[\r\n/]*|\s*[\r\n]+",
        ),
        regex: OnceLock::new(),
    },
    Encoding {
        name: "cl100k_base",
        tables: bpe_openai::cl100k_base,
        pieces: concat!(
            r"(?i:'s|'t|'re|'ve|'m|'ll|'d)|[^\r\n\p{L}\p{N}]?\p{L}+",
            r"|\p{N}{1,3}| ?[^\s\p{L}\p{N}]+[\r\n]*|\s*[\r\n]+",
        ),
        regex: OnceLock::new(),
    },
];

struct Scratch {
    search: Cache,
    /// Up to 14 bytes of a piece, its length and its count. A piece has one slot, by its hash.
    memo: Vec<[u8; 16]>,
}

thread_local! {
    static SCRATCH: RefCell<[Option<Scratch>; 2]> = const { RefCell::new([None, None]) };
}

/// OpenAI's two current encodings, in time linear in the text. The tables are built in, and are
/// unpacked once a process, on first use.
#[derive(Clone)]
pub struct Bpe {
    id: CostId,
    encoding: usize,
}

impl Bpe {
    /// The encoding of GPT-4o and later.
    pub fn o200k_base() -> Self {
        Self::new(0)
    }

    /// The encoding of GPT-3.5 and GPT-4.
    pub fn cl100k_base() -> Self {
        Self::new(1)
    }

    fn new(encoding: usize) -> Self {
        Self { id: CostId::new(ENCODINGS[encoding].name), encoding }
    }
}

impl CostFn for Bpe {
    fn cost(&self, text: &str) -> Result<usize, CostError> {
        Ok(self.cost_within(text, usize::MAX)?.unwrap_or(usize::MAX))
    }

    fn cost_within(&self, text: &str, limit: usize) -> Result<Option<usize>, CostError> {
        let encoding = &ENCODINGS[self.encoding];
        let tables = (encoding.tables)();
        let regex = encoding.regex.get_or_init(|| Regex::new_many(&[encoding.pieces, r"\s+"]).ok());
        let own = regex.as_ref().and_then(|regex| {
            let count = |all: &RefCell<[Option<Scratch>; 2]>| {
                let fresh = || Scratch {
                    search: regex.create_cache(),
                    memo: vec![[0; 16]; 1 << MEMO_BITS],
                };
                all.borrow_mut()[self.encoding]
                    .get_or_insert_with(fresh)
                    .count(tables, regex, text, limit)
            };
            SCRATCH.try_with(count).ok()
        });
        // A thread that is ending has no scratch space left.
        Ok(own.unwrap_or_else(|| tables.count_till_limit(&tables.normalize(text), limit)))
    }

    fn id(&self) -> Option<CostId> {
        Some(self.id.clone())
    }
}

impl Scratch {
    fn count(
        &mut self,
        tables: &bpe_openai::Tokenizer,
        regex: &Regex,
        mut text: &str,
        limit: usize,
    ) -> Option<usize> {
        let mut left = limit;
        while let Some(found) =
            regex.search_half_with(&mut self.search, &Input::new(text).anchored(Anchored::Yes))
        {
            let mut end = found.offset();
            // A run of spaces leaves its last to the word that follows.
            if found.pattern().as_usize() == 1 && end < text.len() {
                end =
                    Some(text.floor_char_boundary(end - 1)).filter(|&last| last > 0).unwrap_or(end);
            }
            left = left.checked_sub(self.piece(tables, &text.as_bytes()[..end], left)?)?;
            text = &text[end..];
        }
        Some(limit - left)
    }

    fn piece(
        &mut self,
        tables: &bpe_openai::Tokenizer,
        piece: &[u8],
        limit: usize,
    ) -> Option<usize> {
        if piece.len() > 14 {
            return tables.bpe.count_till_limit(piece, limit);
        }
        let mut entry = [0; 16];
        entry[..piece.len()].copy_from_slice(piece);
        entry[14] = piece.len() as u8;
        let hash =
            u128::from_le_bytes(entry).wrapping_mul(0x9e37_79b9_7f4a_7c15_f39c_c060_5ced_c835);
        let slot = &mut self.memo[(hash >> (128 - MEMO_BITS)) as usize];
        if slot[..15] != entry[..15] {
            entry[15] = tables.bpe.count(piece) as u8;
            *slot = entry;
        }
        Some(slot[15].into())
    }
}

impl fmt::Debug for Bpe {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Bpe").field(&self.id).finish()
    }
}
