//! The files beside a tokenizer: the model's chat template, its special tokens and its window.
//!
//! Text can be counted without them, so nothing that is wrong with them fails a load.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use serde_json::Value;

use super::definition::{read_json, read_text, token_text};
use crate::LoadError;
use crate::chat::{ChatTemplate, Sources, SpecialTokens};

/// The names that `config.json` gives the window, in the order in which they are believed.
const WINDOW_KEYS: [&str; 8] = [
    "max_position_embeddings",
    "n_positions",
    "max_seq_len",
    "seq_length",
    "max_sequence_length",
    "max_seq_length",
    "model_max_length",
    "n_ctx",
];

/// Where a model that also takes images or sound keeps the settings of its language model.
const TEXT_MODEL_KEYS: [&str; 4] =
    ["/text_config", "/llm_config", "/language_config", "/thinker_config/text_config"];

type Find = dyn Fn(&str) -> Option<PathBuf> + Send + Sync;

pub(crate) struct ModelFiles {
    find: Box<Find>,
    special_tokens: OnceLock<SpecialTokens>,
    chat_template: OnceLock<Option<Arc<ChatTemplate>>>,
    context_window: OnceLock<Option<usize>>,
}

impl ModelFiles {
    /// Files that `find` gives by name. It is asked for one only when that one is needed.
    pub(crate) fn new(find: impl Fn(&str) -> Option<PathBuf> + Send + Sync + 'static) -> Self {
        Self {
            find: Box::new(find),
            special_tokens: OnceLock::new(),
            chat_template: OnceLock::new(),
            context_window: OnceLock::new(),
        }
    }

    /// Reads the files of a folder at once, since it may be gone by the time that they are needed.
    pub(super) fn read(folder: &Path) -> Self {
        let folder = folder.to_owned();
        let files = Self::new(move |name| Some(folder.join(name)).filter(|file| file.is_file()));
        files.special_tokens();
        files.chat_template();
        files.context_window();
        files
    }

    /// The variables such as `bos_token` that a template is given.
    pub(crate) fn special_tokens(&self) -> SpecialTokens {
        let read = || {
            let config = self.json("tokenizer_config.json").unwrap_or_default();
            // As in `transformers`, the older file counts only beside a config of the older kind.
            let is_older = config["added_tokens_decoder"].is_null();
            let older = is_older.then(|| self.json("special_tokens_map.json").ok()).flatten();
            let older = older.unwrap_or_default();
            let tables = [&config, &config["extra_special_tokens"], &older];
            let entries = tables.into_iter().filter_map(Value::as_object).flatten();
            entries
                .filter(|(name, _)| name.ends_with("_token"))
                .filter_map(|(name, token)| Some((name.clone(), token_text(token)?.to_owned())))
                .collect()
        };
        self.special_tokens.get_or_init(read).clone()
    }

    pub(crate) fn chat_template(&self) -> Option<Arc<ChatTemplate>> {
        let read = || {
            let sources = self.template_sources().transpose()?;
            Some(Arc::new(match sources {
                Ok(sources) => ChatTemplate::new(sources, self.special_tokens()),
                Err(error) => ChatTemplate::unreadable(&error),
            }))
        };
        self.chat_template.get_or_init(read).clone()
    }

    pub(crate) fn context_window(&self) -> Option<usize> {
        *self.context_window.get_or_init(|| {
            let config = self.json("config.json").ok()?;
            let text_models = TEXT_MODEL_KEYS.into_iter().filter_map(|key| config.pointer(key));
            text_models.chain([&config]).find_map(|settings| {
                let stated = WINDOW_KEYS.into_iter().filter_map(|key| settings[key].as_u64());
                // A model with no limit states zero, or a number that no window comes near.
                let mut windows = stated.filter(|window| (1..1 << 32).contains(window));
                windows.next()?.try_into().ok()
            })
        })
    }

    /// As in `transformers`, files of Jinja win over `tokenizer_config.json`. The last resort is
    /// `chat_template.json`, where models that take images used to keep their template.
    fn template_sources(&self) -> Result<Option<Sources>, LoadError> {
        let text = |name| (self.find)(name).map(|file| read_text(&file)).transpose();
        if let Some(default) = text("chat_template.jinja")? {
            let tool_use = text("additional_chat_templates/tool_use.jinja")?;
            return Ok(Some(Sources { default: Some(default), tool_use }));
        }
        for name in ["tokenizer_config.json", "chat_template.json"] {
            match &self.json(name)?["chat_template"] {
                Value::Null => {}
                Value::String(source) if source.trim().is_empty() => {}
                templates => {
                    let [default, tool_use] =
                        ["default", "tool_use"].map(|it| named(templates, it));
                    return Ok(Some(Sources { default, tool_use }));
                }
            }
        }
        Ok(None)
    }

    /// A file's JSON, which is null if there is no such file.
    fn json(&self, name: &str) -> Result<Value, LoadError> {
        (self.find)(name).map_or(Ok(Value::Null), |file| read_json(&file))
    }
}

/// A config's `chat_template` is the default template, or a list or an object of named ones.
fn named(templates: &Value, name: &str) -> Option<String> {
    let source = match templates {
        Value::String(_) if name == "default" => templates,
        Value::Array(list) => &list.iter().find(|entry| entry["name"] == name)?["template"],
        _ => &templates[name],
    };
    source.as_str().map(str::to_owned)
}
