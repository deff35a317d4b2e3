//! The chat template that the options ask for, in place of a tokenizer's own.

use std::sync::Arc;

use bdts_model::Model;
use bdts_tokenize::{LoadError, Tokenizer};

use super::EngineError;
use super::tokenizers::Loaded;

/// The value of the option `chat_template` that switches templates off.
const NONE: &str = "none";

#[derive(Debug)]
pub(super) struct Template {
    /// `None` if templates are switched off.
    source: Option<Arc<str>>,
    /// The tokenizers that have it already, so that it is compiled once for each.
    applied: Loaded,
}

impl Template {
    /// `option` is a file's path, or `none`.
    pub(super) fn read(option: &str) -> Result<Arc<Self>, EngineError> {
        let source = (option != NONE).then(|| std::fs::read_to_string(option)).transpose();
        let source =
            source.map_err(|cause| EngineError::TemplateFile { path: option.into(), cause })?;
        Ok(Arc::new(Self { source: source.map(Into::into), applied: Loaded::default() }))
    }

    /// The same template, for an engine that counts with another tokenizer.
    pub(super) fn renewed(&self) -> Arc<Self> {
        Arc::new(Self { source: self.source.clone(), applied: Loaded::default() })
    }

    /// The tokenizer that `load` gives for `model`, with this template.
    pub(super) fn applied_to(
        &self,
        model: Model,
        load: impl FnOnce(&Model) -> Result<Tokenizer, LoadError>,
    ) -> Result<Tokenizer, LoadError> {
        self.applied.of(model, |model| match &self.source {
            Some(source) => load(model)?.with_chat_template(source),
            None => Ok(load(model)?.without_chat_template()),
        })
    }
}
