//! The `bpe-openai` backend.

use std::fmt;

use bdts_budget::{CostError, CostFn, CostId};

/// OpenAI's two current encodings, in time linear in the text. The tables are built in, and are
/// unpacked once a process, on first use.
#[derive(Clone)]
pub struct Bpe {
    id: CostId,
    tables: fn() -> &'static bpe_openai::Tokenizer,
}

impl Bpe {
    /// The encoding of GPT-4o and later.
    pub fn o200k_base() -> Self {
        Self { id: CostId::new("o200k_base"), tables: bpe_openai::o200k_base }
    }

    /// The encoding of GPT-3.5 and GPT-4.
    pub fn cl100k_base() -> Self {
        Self { id: CostId::new("cl100k_base"), tables: bpe_openai::cl100k_base }
    }
}

impl CostFn for Bpe {
    fn cost(&self, text: &str) -> Result<usize, CostError> {
        Ok((self.tables)().count(text))
    }

    fn cost_within(&self, text: &str, limit: usize) -> Result<Option<usize>, CostError> {
        let tables = (self.tables)();
        Ok(tables.count_till_limit(&tables.normalize(text), limit))
    }

    fn id(&self) -> Option<CostId> {
        Some(self.id.clone())
    }
}

impl fmt::Debug for Bpe {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Bpe").field(&self.id).finish()
    }
}
