//! A model's chat templates, compiled and ready to be shared between counters.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use super::abilities::Abilities;
use super::error::Error;
use super::jinja::Program;
use crate::LoadError;

/// The text of each special token, by the name of its variable, such as `bos_token`.
pub(crate) type SpecialTokens = BTreeMap<String, String>;

/// The Jinja of a model's templates. A few models have a second one for requests with tools.
pub(crate) struct Sources {
    pub(crate) default: Option<String>,
    pub(crate) tool_use: Option<String>,
}

pub(crate) struct ChatTemplate {
    sources: Sources,
    special_tokens: SpecialTokens,
    default: OnceLock<Result<Compiled, String>>,
    tool_use: OnceLock<Result<Compiled, String>>,
}

pub(super) struct Compiled {
    pub(super) program: Program,
    pub(super) abilities: Abilities,
}

impl ChatTemplate {
    /// A tokenizer's own templates. Each is compiled, and may fail, when it is first used.
    pub(crate) fn new(sources: Sources, special_tokens: SpecialTokens) -> Self {
        Self { sources, special_tokens, default: OnceLock::new(), tool_use: OnceLock::new() }
    }

    /// Stands for a template whose file could not be read, and reports that whenever it is used.
    pub(crate) fn unreadable(cause: &LoadError) -> Self {
        let reason = match cause {
            LoadError::Invalid { place, reason } => format!("{place}: {reason}"),
            other => other.to_string(),
        };
        let empty = Self::new(Sources { default: None, tool_use: None }, SpecialTokens::new());
        Self { default: OnceLock::from(Err(reason)), ..empty }
    }

    /// A template that the caller chose, whose faults are reported at once.
    pub(crate) fn given(source: &str, special_tokens: SpecialTokens) -> Result<Self, LoadError> {
        let sources = Sources { default: Some(source.to_owned()), tool_use: None };
        let template = Self::new(sources, special_tokens);
        match template.compiled(false) {
            Ok(_) => Ok(template),
            Err(reason) => Err(LoadError::ChatTemplate { reason: reason.clone() }),
        }
    }

    /// Whether a request with tools is rendered by a template of its own.
    pub(super) fn has_tool_use(&self) -> bool {
        self.sources.tool_use.is_some()
    }

    pub(super) fn select(&self, is_tool_use: bool) -> Result<&Compiled, Error> {
        self.compiled(is_tool_use).as_ref().map_err(|reason| Error::Unusable(reason.clone()))
    }

    fn compiled(&self, is_tool_use: bool) -> &Result<Compiled, String> {
        let (source, compiled) = if is_tool_use {
            (&self.sources.tool_use, &self.tool_use)
        } else {
            (&self.sources.default, &self.default)
        };
        compiled.get_or_init(|| {
            let source = source.as_deref().ok_or("none of the templates is named `default`")?;
            let program = Program::compile(source, &self.special_tokens)?;
            let abilities = Abilities::probe(&program, source)?;
            Ok(Compiled { program, abilities })
        })
    }
}
