//! Any backend, chosen by a string.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use bdts_budget::{ApproxTokens, Bytes, CostError, CostFn, CostId};

use crate::LoadError;
use crate::stand_in::{StandIn, UNKNOWN_MODEL, claude_percent};

const ENCODINGS: [&str; 6] =
    ["o200k_base", "o200k_harmony", "cl100k_base", "p50k_base", "p50k_edit", "r50k_base"];
const PAPER_MODELS: [(&str, &str); 3] = [
    ("distilgpt2", "distilbert/distilgpt2"),
    ("gpt2", "openai-community/gpt2"),
    ("opt-125m", "facebook/opt-125m"),
];

/// A tokenizer of any backend. Cheap to clone.
#[derive(Clone)]
pub struct Tokenizer {
    name: String,
    model: Option<String>,
    backend: Arc<dyn CostFn>,
}

impl Tokenizer {
    /// Loads the tokenizer that `name` stands for.
    ///
    /// | name | meaning |
    /// |---|---|
    /// | `o200k_base`, `cl100k_base`, ... | an encoding, on the fastest backend that has it |
    /// | `tiktoken:ENCODING` | an encoding, on `tiktoken-rs` |
    /// | `gpt-4o`, `o3`, ... | the encoding of one of OpenAI's models |
    /// | `claude-...` | an estimate: `o200k_base`, scaled up |
    /// | `distilgpt2`, `gpt2`, `opt-125m` | that model, from the hub |
    /// | `hf:OWNER/NAME[@REVISION]` | any repository on the hub |
    /// | a path | a `tokenizer.json`, or a folder with one or with `vocab.json` and `merges.txt` |
    /// | `bytes`, `approx` | UTF-8 bytes, and a quarter of them |
    ///
    /// A name wins over a file of the same name: write `./gpt2` for a folder.
    pub fn load(name: &str) -> Result<Self, LoadError> {
        let path = Path::new(name);
        let is_spelled_as_path = name.starts_with(['.', '/']) || name.ends_with(".json");
        let backend: Arc<dyn CostFn> = if name == "bytes" {
            Arc::new(Bytes)
        } else if name == "approx" {
            Arc::new(ApproxTokens)
        } else if ENCODINGS.contains(&name) {
            encoding(name)?
        } else if let Some(encoding) = name.strip_prefix("tiktoken:") {
            tiktoken(encoding)?
        } else if let Some(repository) = name.strip_prefix("hf:") {
            hub(repository)?
        } else if is_spelled_as_path || (name.contains(['/', '\\']) && path.exists()) {
            files(path)?
        } else if let Some(known) = Self::of_known_model(name)? {
            return Ok(known);
        } else if path.exists() {
            files(path)?
        } else {
            return Err(LoadError::Unknown { name: name.to_owned() });
        };
        Ok(Self { name: name.to_owned(), model: None, backend })
    }

    /// The tokenizer for the `model` of a request.
    ///
    /// A model that we don't know gets an estimate, which [`CostFn::is_estimate`] reports. Since a
    /// request may come from anywhere, its model is never read as a path or an `hf:` name.
    pub fn for_model(model: &str) -> Result<Self, LoadError> {
        Self::of_known_model(model)?.map_or_else(|| Self::stand_in(model, UNKNOWN_MODEL), Ok)
    }

    /// Your own way of counting, under a name for reports.
    pub fn custom(name: impl Into<String>, cost: impl CostFn + 'static) -> Self {
        Self { name: name.into(), model: None, backend: Arc::new(cost) }
    }

    /// What does the counting, for reports: `o200k_base` for `gpt-4o`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The model that it was chosen for, if it was chosen by a model's name.
    pub fn model(&self) -> Option<&str> {
        self.model.as_deref()
    }

    fn of_known_model(model: &str) -> Result<Option<Self>, LoadError> {
        let lower = model.to_ascii_lowercase();
        // Gateways write `openai/gpt-4o` and `openai.gpt-4o`.
        let bare = lower.rsplit('/').next().unwrap_or_default();
        let bare = bare.rsplit("openai.").next().unwrap_or_default();
        let paper = PAPER_MODELS.iter().find(|(short, full)| lower == *short || lower == *full);
        let (name, backend) = if let Some((short, repository)) = paper {
            (*short, hub(repository)?)
        } else if let Some(percent) = claude_percent(bare) {
            return Self::stand_in(model, percent).map(Some);
        } else if let Some(name) = encoding_of(bare) {
            (name, encoding(name)?)
        } else {
            return Ok(None);
        };
        Ok(Some(Self { name: name.to_owned(), model: Some(model.to_owned()), backend }))
    }

    fn stand_in(model: &str, percent: usize) -> Result<Self, LoadError> {
        Ok(Self {
            name: format!("o200k_base + {}%", percent - 100),
            model: Some(model.to_owned()),
            backend: Arc::new(StandIn { base: encoding("o200k_base")?, percent }),
        })
    }
}

type Loaded = Result<Arc<dyn CostFn>, LoadError>;

fn encoding(name: &str) -> Loaded {
    match name {
        #[cfg(feature = "bpe")]
        "o200k_base" => Ok(Arc::new(crate::Bpe::o200k_base())),
        #[cfg(feature = "bpe")]
        "cl100k_base" => Ok(Arc::new(crate::Bpe::cl100k_base())),
        _ => tiktoken(name),
    }
}

cfg_select! {
    feature = "tiktoken" => {
        use crate::tiktoken::encoding_of;

        fn tiktoken(encoding: &str) -> Loaded {
            Ok(Arc::new(crate::Tiktoken::new(encoding)?))
        }
    }
    _ => {
        fn encoding_of(_: &str) -> Option<&'static str> {
            None
        }

        fn tiktoken(encoding: &str) -> Loaded {
            Err(LoadError::Disabled { name: encoding.to_owned(), feature: "tiktoken" })
        }
    }
}

fn files(path: &Path) -> Loaded {
    cfg_select! {
        feature = "huggingface" => Ok(Arc::new(crate::HuggingFace::from_path(path)?)),
        _ => Err(LoadError::Disabled { name: path.display().to_string(), feature: "huggingface" }),
    }
}

fn hub(repository: &str) -> Loaded {
    cfg_select! {
        feature = "hub" => Ok(Arc::new(crate::Hub::from_env().tokenizer(repository)?)),
        _ => Err(LoadError::Disabled { name: repository.to_owned(), feature: "hub" }),
    }
}

impl CostFn for Tokenizer {
    fn cost(&self, text: &str) -> Result<usize, CostError> {
        self.backend.cost(text)
    }

    fn cost_within(&self, text: &str, limit: usize) -> Result<Option<usize>, CostError> {
        self.backend.cost_within(text, limit)
    }

    fn id(&self) -> Option<CostId> {
        self.backend.id()
    }

    fn sequence_overhead(&self) -> usize {
        self.backend.sequence_overhead()
    }

    fn is_estimate(&self) -> bool {
        self.backend.is_estimate()
    }
}

impl fmt::Debug for Tokenizer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Tokenizer").field(&self.name).finish()
    }
}
