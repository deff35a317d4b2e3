//! The `bpe-openai` backend.
//!
//! That crate encodes each piece. Splitting text into pieces is done here, since its own splitter
//! makes threads share one pool of scratch space, and so that repeated pieces are encoded once.

mod ascii;
mod memo;
#[cfg(test)]
mod tests;

use std::cell::RefCell;
use std::fmt;
use std::sync::{Mutex, OnceLock};

use bdts_budget::{CostError, CostFn, CostId};
use regex_automata::meta::{Cache, Regex};
use regex_automata::{Anchored, Input};

use memo::Memo;

struct Encoding {
    name: &'static str,
    tables: fn() -> &'static bpe_openai::Tokenizer,
    /// The encoding's pattern, up to its rules for plain runs of spaces.
    pieces: &'static str,
    regex: OnceLock<Option<Regex>>,
    /// A quicker way to the length of a text's first piece, which doesn't always have an answer.
    ascii_piece: fn(&[u8]) -> Option<usize>,
}

static ENCODINGS: [Encoding; 2] = [
    Encoding {
        name: "o200k_base",
        tables: bpe_openai::o200k_base,
        ascii_piece: ascii::o200k,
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
        ascii_piece: ascii::cl100k,
        pieces: concat!(
            r"(?i:'s|'t|'re|'ve|'m|'ll|'d)|[^\r\n\p{L}\p{N}]?\p{L}+",
            r"|\p{N}{1,3}| ?[^\s\p{L}\p{N}]+[\r\n]*|\s*[\r\n]+",
        ),
        regex: OnceLock::new(),
    },
];

struct Scratch {
    search: Cache,
    memo: Memo,
}

/// A thread's scratch space for each encoding. It is handed on when the thread ends, so that a program
/// which starts a thread for each job doesn't begin each one with nothing remembered.
#[derive(Default)]
struct ThreadScratch([Option<Scratch>; 2]);

/// What the last thread to end left. Nothing waits for this lock, which a forked child may find held.
static SPARE: Mutex<[Option<Scratch>; 2]> = Mutex::new([None, None]);

thread_local! {
    static SCRATCH: RefCell<ThreadScratch> = RefCell::default();
}

impl ThreadScratch {
    fn of(&mut self, encoding: usize, regex: &Regex) -> &mut Scratch {
        self.0[encoding].get_or_insert_with(|| {
            let spare = SPARE.try_lock().ok().and_then(|mut spare| spare[encoding].take());
            spare.unwrap_or_else(|| Scratch { search: regex.create_cache(), memo: Memo::new() })
        })
    }
}

impl Drop for ThreadScratch {
    fn drop(&mut self) {
        let Ok(mut spare) = SPARE.try_lock() else { return };
        for (spare, own) in spare.iter_mut().zip(&mut self.0) {
            *spare = own.take().or(spare.take());
        }
    }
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
            let count = |own: &RefCell<ThreadScratch>| {
                own.borrow_mut().of(self.encoding, regex).count(encoding, regex, text, limit)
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
        encoding: &Encoding,
        regex: &Regex,
        text: &str,
        limit: usize,
    ) -> Option<usize> {
        let (bpe, mut left, mut at) = (&(encoding.tables)().bpe, limit, 0);
        while at < text.len() {
            let rest = &text.as_bytes()[at..];
            let length =
                (encoding.ascii_piece)(rest).unwrap_or_else(|| self.piece(regex, &text[at..]));
            let tokens = self
                .memo
                .count(rest, length, |piece| bpe.count(piece))
                .or_else(|| bpe.count_till_limit(&rest[..length], left))?;
            (left, at) = (left.checked_sub(tokens)?, at + length);
        }
        Some(limit - left)
    }

    /// The length of the first piece of `text`, by the encoding's pattern.
    fn piece(&mut self, regex: &Regex, text: &str) -> usize {
        let input = Input::new(text).anchored(Anchored::Yes);
        // Every character starts a match of one of the patterns.
        let Some(found) = regex.search_half_with(&mut self.search, &input) else {
            return text.len();
        };
        let (end, last) = (found.offset(), text.floor_char_boundary(found.offset() - 1));
        // A run of spaces leaves its last to the word that follows.
        let is_spaces = found.pattern().as_usize() == 1;
        if is_spaces && end < text.len() && last > 0 { last } else { end }
    }
}

impl fmt::Debug for Bpe {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Bpe").field(&self.id).finish()
    }
}
