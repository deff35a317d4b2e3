//! A byte-level BPE small enough to work out by hand: `ab` merges, and `Ġ` is a space.
#![allow(dead_code, reason = "each test program uses a part of it")]

use std::fs;

use serde_json::{Value, json};
use tempfile::TempDir;

pub(crate) const VOCAB: &str = r#"{"</s>": 0, "a": 1, "b": 2, "ab": 3, "Ġ": 4}"#;
pub(crate) const MERGES: &str = "#version: 0.2\na b\n";
pub(crate) const CONFIG: &str = r#"{"add_bos_token": true, "bos_token": {"content": "</s>"}}"#;

/// `VOCAB` with the other bytes, which a byte-level model must have.
pub(crate) fn vocab() -> String {
    let mut vocab: serde_json::Map<_, _> = serde_json::from_str(VOCAB).unwrap();
    for letter in ('!'..='~').chain('¡'..='¬').chain('®'..='\u{143}') {
        let id = vocab.len();
        vocab.entry(letter).or_insert(id.into());
    }
    serde_json::to_string(&vocab).unwrap()
}

pub(crate) fn folder(files: &[(&str, &str)]) -> TempDir {
    let folder = TempDir::new().unwrap();
    files.iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
    folder
}

/// The same tokenizer as a `tokenizer.json`, in which `</s>` is a special token.
pub(crate) fn definition() -> Value {
    json!({
        "added_tokens": [{"id": 0, "content": "</s>", "special": true, "single_word": false,
                          "lstrip": false, "rstrip": false, "normalized": false}],
        "pre_tokenizer": {"type": "ByteLevel", "add_prefix_space": false},
        "model": {"type": "BPE", "vocab": vocab().parse::<Value>().unwrap(), "merges": ["a b"]},
    })
}
