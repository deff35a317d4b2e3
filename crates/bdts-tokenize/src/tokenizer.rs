//! Any backend, chosen by a string.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use bdts_budget::{ApproxTokens, Bytes, CostError, CostFn, CostId, PromptCounter};
use bdts_model::{Model, Vocabulary};

use crate::LoadError;
use crate::stand_in::StandIn;

const ENCODINGS: [&str; 6] =
    ["o200k_base", "o200k_harmony", "cl100k_base", "p50k_base", "p50k_edit", "r50k_base"];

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
        let (path, model) = (Path::new(name), Model::named(name));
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
        } else if model.is_known() {
            return Self::of(&model);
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
        Self::of(&Model::named(model))
    }

    /// As [`for_model`](Self::for_model), for a model that has already been looked up.
    pub fn of(model: &Model) -> Result<Self, LoadError> {
        let (name, backend) = match model.vocabulary() {
            Vocabulary::Encoding(name) => (name.to_owned(), encoding(name)?),
            Vocabulary::Hub(repository) => {
                let (_, name) = repository.split_once('/').unwrap_or(("", repository));
                (name.to_owned(), hub(repository)?)
            }
            Vocabulary::Estimate { encoding: name, percent, .. } => {
                let backend: Arc<dyn CostFn> = Arc::new(StandIn { base: encoding(name)?, percent });
                (format!("{name} + {}%", percent.saturating_sub(100)), backend)
            }
            _ => return Err(LoadError::Unknown { name: model.name().unwrap_or_default().into() }),
        };
        Ok(Self { name, model: model.name().map(Into::into), backend })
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

fn tiktoken(encoding: &str) -> Loaded {
    cfg_select! {
        feature = "tiktoken" => Ok(Arc::new(crate::Tiktoken::new(encoding)?)),
        _ => Err(LoadError::Disabled { name: encoding.to_owned(), feature: "tiktoken" }),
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

    fn prompt_counter(&self) -> Option<Box<dyn PromptCounter>> {
        self.backend.prompt_counter()
    }
}

impl fmt::Debug for Tokenizer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Tokenizer").field(&self.name).finish()
    }
}
