//! A tokenizer's files, read into the form of a `tokenizer.json`.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use serde_json::{Value, json};

use crate::LoadError;

/// The classes whose `vocab.json` and `merges.txt` mean GPT-2's byte-level BPE, and whether each
/// wraps a sequence in a start and an end token. Others, such as Qwen's and CLIP's, split text
/// differently and would be miscounted.
const BYTE_LEVEL_CLASSES: [(&str, bool); 5] = [
    ("GPT2Tokenizer", false),
    ("CodeGenTokenizer", false),
    ("RobertaTokenizer", true),
    ("BartTokenizer", true),
    ("LongformerTokenizer", true),
];

/// A `tokenizer.json`, as read or as built.
pub(super) struct Definition {
    /// It has no settings that are for training or decoding.
    pub(super) json: Value,
    /// Special tokens that are named outside `json`. They matter only in prompts, so they are no
    /// part of the tokenizer's identity.
    pub(super) special_tokens: Vec<Value>,
}

impl Definition {
    pub(super) fn from_json(file: &Path) -> Result<Self, LoadError> {
        let mut json = read_json(file)?;
        let Some(root) = json.as_object_mut() else {
            return Err(invalid(file, "it is not a JSON object".to_owned()));
        };
        root.retain(|key, _| !matches!(key.as_str(), "truncation" | "padding" | "decoder"));
        // It is for training, and would make counts random.
        if let Some(dropout) = json.pointer_mut("/model/dropout") {
            *dropout = Value::Null;
        }
        if let Some([only]) = json["pre_tokenizer"]["pretokenizers"].as_array().map(Vec::as_slice) {
            json["pre_tokenizer"] = only.clone();
        }
        check_merges(&json["model"]).map_err(|reason| invalid(file, reason))?;
        Ok(Self { json, special_tokens: Vec::new() })
    }

    pub(super) fn from_merges(
        vocabulary: &Path,
        merges: &Path,
        config_file: Option<&Path>,
    ) -> Result<Self, LoadError> {
        let vocab = read_json(vocabulary)?;
        let config = config_file.map(read_json).transpose()?.unwrap_or_default();
        let template = template(&config, &vocab)
            .map_err(|reason| invalid(config_file.unwrap_or(vocabulary), reason))?;
        let special_tokens = special_tokens(&config, &vocab);
        let prefix_space = config["add_prefix_space"] == true;
        let json = json!({
            "pre_tokenizer": {"type": "ByteLevel", "add_prefix_space": prefix_space},
            "post_processor": template,
            "model": {"type": "BPE", "vocab": vocab, "merges": read_merges(merges)?},
        });
        check_merges(&json["model"]).map_err(|reason| invalid(merges, reason))?;
        Ok(Self { json, special_tokens })
    }

    /// The JSON as text, with its keys in order.
    pub(super) fn text(&mut self) -> String {
        // Another crate in the build may have made serde_json keep key order.
        self.json.sort_all_objects();
        self.json.to_string()
    }

    /// Moves [`special_tokens`](Self::special_tokens) into the JSON, and says if there were any.
    pub(super) fn add_special_tokens(&mut self) -> bool {
        let has_any = !self.special_tokens.is_empty();
        if has_any {
            self.json["added_tokens"] = std::mem::take(&mut self.special_tokens).into();
        }
        has_any
    }
}

/// Both releases of `tokenizers` panic on a merge that is longer than any token, or whose right
/// side lacks the prefix that they cut from it.
fn check_merges(model: &Value) -> Result<(), String> {
    let longest = model["vocab"].as_object().into_iter().flatten().map(|it| it.0.len()).max();
    let prefix = model["continuing_subword_prefix"].as_str().unwrap_or_default();
    for merge in model["merges"].as_array().into_iter().flatten() {
        let pair = match merge.as_str() {
            Some(line) => line.split_once(' ').filter(|_| !line.starts_with("#version")),
            None => merge[0].as_str().zip(merge[1].as_str()),
        };
        let Some((left, right)) = pair else { continue };
        let length = right.get(prefix.len()..).map(|right| left.len() + right.len());
        if length.is_none() || length > longest {
            return Err(format!("the merge of `{left}` and `{right}` is not in the vocabulary"));
        }
    }
    Ok(())
}

/// The tokens that `tokenizer_config.json` adds or names, as entries of `added_tokens`.
fn special_tokens(config: &Value, vocab: &Value) -> Vec<Value> {
    let listed = config["added_tokens_decoder"].as_object().into_iter().flatten();
    let listed = listed.filter_map(|(id, token)| Some((id.parse::<u64>().ok()?, token)));
    let named = ["bos_token", "eos_token", "unk_token", "pad_token"].map(|name| &config[name]);
    let more = config["additional_special_tokens"].as_array().into_iter().flatten();
    let named = named.into_iter().chain(more);
    let named = named.filter_map(|token| Some((vocab[token_text(token)?].as_u64()?, token)));
    let by_id: BTreeMap<u64, &Value> = named.chain(listed).collect();
    let entry = |(id, token): (u64, &Value)| {
        Some(json!({
            "id": id, "content": token_text(token)?, "special": true, "normalized": false,
            "single_word": token["single_word"] == true,
            "lstrip": token["lstrip"] == true, "rstrip": token["rstrip"] == true,
        }))
    };
    by_id.into_iter().filter_map(entry).collect()
}

/// A config gives a token either as its text, or as an object with options.
pub(super) fn token_text(token: &Value) -> Option<&str> {
    token.as_str().or(token["content"].as_str())
}

/// The post-processor that adds the start and end tokens which `tokenizer_config.json` asks for.
fn template(config: &Value, vocab: &Value) -> Result<Value, String> {
    let class = config["tokenizer_class"].as_str().unwrap_or("GPT2Tokenizer");
    let (_, wraps) = BYTE_LEVEL_CLASSES
        .into_iter()
        .find(|(known, _)| class.trim_end_matches("Fast") == *known)
        .ok_or_else(|| format!("a {class} can only be read from its tokenizer.json"))?;
    let added = |side: &str, default: &str| {
        if !config[format!("add_{side}_token")].as_bool().unwrap_or(wraps) {
            return Ok(None);
        }
        let token = &config[format!("{side}_token")];
        let default = if wraps { default } else { "<|endoftext|>" };
        let token = token_text(token).unwrap_or(default);
        let id = vocab[token].as_u64().ok_or_else(|| format!("{token} is not in vocab.json"))?;
        Ok::<_, String>(Some(json!({"ids": [id]})))
    };
    let single = [added("bos", "<s>")?, Some(json!({"seq": "A"})), added("eos", "</s>")?];
    let single: Vec<_> = single.into_iter().flatten().collect();
    Ok(
        json!({"type": "TemplateProcessing", "single": single, "pair": [{"seq": "A"}, {"seq": "B"}]}),
    )
}

fn read_merges(file: &Path) -> Result<Vec<[String; 2]>, LoadError> {
    let text = read_text(file)?;
    let lines = text.lines().enumerate();
    lines
        .filter(|(at, line)| !(line.is_empty() || (*at == 0 && line.starts_with("#version"))))
        .map(|(at, line)| match line.split_once(' ') {
            Some((left, right)) => Ok([left.to_owned(), right.to_owned()]),
            None => Err(invalid(file, format!("line {} is not a pair of tokens", at + 1))),
        })
        .collect()
}

pub(super) fn read_json(file: &Path) -> Result<Value, LoadError> {
    serde_json::from_str(&read_text(file)?).map_err(|error| invalid(file, error.to_string()))
}

pub(super) fn read_text(file: &Path) -> Result<String, LoadError> {
    let text = fs::read_to_string(file).map_err(LoadError::io(file))?;
    if text.starts_with("version https://git-lfs") {
        return Err(invalid(file, "it is a Git LFS pointer; run `git lfs pull`".to_owned()));
    }
    Ok(text.strip_prefix('\u{feff}').map(str::to_owned).unwrap_or(text))
}

fn invalid(file: &Path, reason: String) -> LoadError {
    LoadError::Invalid { place: file.display().to_string(), reason }
}
