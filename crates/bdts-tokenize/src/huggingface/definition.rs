//! A tokenizer's files, read into the one JSON form that the backend takes.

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
pub(super) struct Definition(Value);

impl Definition {
    pub(super) fn from_json(file: &Path) -> Result<Self, LoadError> {
        read_json(file).map(Self)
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
        let prefix_space = config["add_prefix_space"] == true;
        Ok(Self(json!({
            "pre_tokenizer": {"type": "ByteLevel", "add_prefix_space": prefix_space},
            "post_processor": template,
            "model": {"type": "BPE", "vocab": vocab, "merges": read_merges(merges)?},
        })))
    }

    /// The JSON for the backend, and whether we must put a space before each text ourselves: the
    /// backend refuses `add_prefix_space`.
    pub(super) fn canonical(mut self) -> Result<(String, bool), String> {
        if let Some([only]) = self.0["pre_tokenizer"]["pretokenizers"].as_array().map(Vec::as_slice)
        {
            self.0["pre_tokenizer"] = only.clone();
        }
        // It is for training, and would make counts random.
        if let Some(dropout) = self.0.pointer_mut("/model/dropout") {
            *dropout = Value::Null;
        }
        let mut adds_prefix_space = false;
        if self.0["pre_tokenizer"]["type"] == "ByteLevel" {
            adds_prefix_space = self.0["pre_tokenizer"]["add_prefix_space"] == true;
            self.0["pre_tokenizer"]["add_prefix_space"] = json!(false);
        }
        if let Some(root) = self.0.as_object_mut() {
            root.retain(|key, _| !matches!(key.as_str(), "truncation" | "padding" | "decoder"));
        }
        tokenizers::canonicalize_value(&mut self.0).map_err(|error| error.to_string())?;
        // Another crate in the build may have made serde_json keep key order.
        self.0.sort_all_objects();
        Ok((self.0.to_string(), adds_prefix_space))
    }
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
        let token = token.as_str().or(token["content"].as_str()).unwrap_or(default);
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

fn read_json(file: &Path) -> Result<Value, LoadError> {
    serde_json::from_str(&read_text(file)?).map_err(|error| invalid(file, error.to_string()))
}

fn read_text(file: &Path) -> Result<String, LoadError> {
    let text = fs::read_to_string(file).map_err(LoadError::io(file))?;
    if text.starts_with("version https://git-lfs") {
        return Err(invalid(file, "it is a Git LFS pointer; run `git lfs pull`".to_owned()));
    }
    Ok(text.strip_prefix('\u{feff}').map(str::to_owned).unwrap_or(text))
}

fn invalid(file: &Path, reason: String) -> LoadError {
    LoadError::Invalid { place: file.display().to_string(), reason }
}
