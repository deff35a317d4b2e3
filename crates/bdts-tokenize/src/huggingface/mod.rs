//! The `tokenizers` backend.

mod definition;

use std::borrow::Cow;
use std::fmt;
use std::path::{Path, PathBuf};

use bdts_budget::{CostError, CostFn, CostId};
use sha2::{Digest, Sha256};
use tokenizers::pipeline::{EncodeOptions, Override, PipelineToken, PipelineTokenizer};

use crate::LoadError;
use definition::Definition;

const AS_PLAIN_TEXT: EncodeOptions = EncodeOptions {
    add_special_tokens: false,
    encode_special_tokens: true,
    padding: Override::Off,
    truncation: Override::Off,
};

/// A Hugging Face tokenizer: BPE, WordPiece, Unigram or word-level. Its identity is a digest of its
/// definition, wherever that came from.
pub struct HuggingFace {
    pipeline: PipelineTokenizer,
    adds_prefix_space: bool,
    id: CostId,
}

impl HuggingFace {
    /// Reads a `tokenizer.json`, or a folder with one or with `vocab.json` and `merges.txt`.
    pub fn from_path(path: impl AsRef<Path>) -> Result<Self, LoadError> {
        let path = path.as_ref();
        let place = path.display().to_string();
        if path.is_dir() {
            Self::from_files(&place, |name| Ok(Some(path.join(name)).filter(|file| file.exists())))
        } else {
            Self::new(&place, Definition::from_json(path)?)
        }
    }

    /// Reads whichever files `find` has, asking for no more than it needs.
    pub(crate) fn from_files(
        place: &str,
        find: impl Fn(&str) -> Result<Option<PathBuf>, LoadError>,
    ) -> Result<Self, LoadError> {
        if let Some(file) = find("tokenizer.json")? {
            return Self::new(place, Definition::from_json(&file)?);
        }
        let Some((vocabulary, merges)) = find("vocab.json")?.zip(find("merges.txt")?) else {
            let reason = "it has neither tokenizer.json nor vocab.json with merges.txt".to_owned();
            return Err(LoadError::Invalid { place: place.to_owned(), reason });
        };
        let config = find("tokenizer_config.json")?;
        Self::new(place, Definition::from_merges(&vocabulary, &merges, config.as_deref())?)
    }

    fn new(place: &str, definition: Definition) -> Result<Self, LoadError> {
        let invalid = |reason| LoadError::Invalid { place: place.to_owned(), reason };
        let (json, adds_prefix_space) = definition.canonical().map_err(invalid)?;
        let pipeline = tokenizers::from_json(&json).map_err(|error| invalid(error.to_string()))?;
        let digest = Sha256::new_with_prefix(json).chain_update([u8::from(adds_prefix_space)]);
        let id = CostId::new(format!("hf:{:x}", digest.finalize()));
        Ok(Self { pipeline, adds_prefix_space, id })
    }

    /// The ids that the model is given for `text`, with those that it adds to each sequence.
    pub fn encode(&self, text: &str) -> Result<Vec<u32>, CostError> {
        let options = EncodeOptions { add_special_tokens: true, ..AS_PLAIN_TEXT };
        Ok(self.tokens(text, &options)?.into_iter().map(PipelineToken::id).collect())
    }

    fn tokens(&self, text: &str, options: &EncodeOptions) -> Result<Vec<PipelineToken>, CostError> {
        let mut text = Cow::Borrowed(text);
        if self.adds_prefix_space && !text.is_empty() && !text.starts_with(' ') {
            text = Cow::Owned(format!(" {text}"));
        }
        let mut tokens = Vec::with_capacity(text.len() / 3);
        self.pipeline.encode_into(&text, options, &mut tokens).map_err(CostError::new)?;
        Ok(tokens)
    }
}

impl CostFn for HuggingFace {
    fn cost(&self, text: &str) -> Result<usize, CostError> {
        Ok(self.tokens(text, &AS_PLAIN_TEXT)?.len())
    }

    fn id(&self) -> Option<CostId> {
        Some(self.id.clone())
    }

    fn sequence_overhead(&self) -> usize {
        self.pipeline.get_post_processor().single.n_special()
    }
}

impl fmt::Debug for HuggingFace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("HuggingFace").field(&self.id).finish()
    }
}
