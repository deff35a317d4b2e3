//! The release of `tokenizers` that Python's package wraps, which runs every kind of file.

use bdts_budget::CostError;
use serde_json::{Value, json};
use tokenizers_classic::{AddedVocabulary, Model, PostProcessor, PreTokenizer, Tokenizer};

use super::definition::Definition;
use super::pipeline::Release;
use crate::chat::AddedToken;

pub(super) struct Classic {
    /// It takes the spelling of a special token as ordinary text.
    tokenizer: Tokenizer,
    /// A copy of its added tokens that recognises the special ones too.
    added_in_prompts: AddedVocabulary,
}

impl Classic {
    pub(super) fn new(mut definition: Definition) -> Result<Self, String> {
        definition.add_special_tokens();
        spell_out(&mut definition.json);
        let mut tokenizer: Tokenizer =
            serde_json::from_str(&definition.text()).map_err(|error| {
                // The place is one in our own copy of the file, and would mislead.
                let place = format!(" at line {} column {}", error.line(), error.column());
                error.to_string().replace(&place, "")
            })?;
        let added_in_prompts = tokenizer.get_added_vocabulary().clone();
        tokenizer.set_encode_special_tokens(true);
        Ok(Self { tokenizer, added_in_prompts })
    }

    /// Runs the steps of `encode`, without building the offsets and masks that a count doesn't need.
    fn count(&self, text: &str, added: &AddedVocabulary) -> tokenizers_classic::Result<usize> {
        let mut pieces = added.extract_and_normalize(self.tokenizer.get_normalizer(), text);
        if let Some(pre_tokenizer) = self.tokenizer.get_pre_tokenizer() {
            pre_tokenizer.pre_tokenize(&mut pieces)?;
        }
        let pieces = pieces.get_splits(
            tokenizers_classic::OffsetReferential::Normalized,
            tokenizers_classic::OffsetType::None,
        );
        pieces
            .into_iter()
            .map(|(piece, _, added_token)| match added_token {
                Some(tokens) => Ok(tokens.len()),
                None => Ok(self.tokenizer.get_model().tokenize(piece)?.len()),
            })
            .sum()
    }
}

/// A definition that was built from `vocab.json` is in the newer release's short form.
fn spell_out(json: &mut Value) {
    if json["pre_tokenizer"]["type"] == "ByteLevel" {
        json["pre_tokenizer"]["trim_offsets"] = json!(false);
    }
    let processor = &json["post_processor"];
    let Some(short) = processor["single"].as_array() else { return };
    if !processor["special_tokens"].is_null() {
        return;
    }
    let sequence = |id: &str| json!({"Sequence": {"id": id, "type_id": 0}});
    let mut special_tokens = json!({});
    let mut single = Vec::new();
    for piece in short {
        if piece["ids"].is_null() {
            single.push(sequence("A"));
        } else {
            let name = piece["ids"].to_string();
            single.push(json!({"SpecialToken": {"id": name, "type_id": 0}}));
            special_tokens[&name] = json!({"id": name, "ids": piece["ids"], "tokens": [name]});
        }
    }
    json["post_processor"] = json!({
        "type": "TemplateProcessing", "single": single, "pair": [sequence("A"), sequence("B")],
        "special_tokens": special_tokens,
    });
}

impl Release for Classic {
    fn encode(&self, text: &str) -> Result<Vec<u32>, CostError> {
        Ok(self.tokenizer.encode_fast(text, true).map_err(CostError::new)?.get_ids().to_vec())
    }

    fn count_text(&self, text: &str) -> Result<usize, CostError> {
        self.count(text, self.tokenizer.get_added_vocabulary()).map_err(CostError::new)
    }

    fn count_prompt(&self, text: &str) -> Result<usize, CostError> {
        self.count(text, &self.added_in_prompts).map_err(CostError::new)
    }

    fn sequence_overhead(&self) -> usize {
        self.tokenizer.get_post_processor().map_or(0, |processor| processor.added_tokens(false))
    }

    fn added_tokens(&self) -> Vec<AddedToken> {
        let added = self.added_in_prompts.get_added_tokens_decoder().values();
        added
            .map(|token| AddedToken {
                text: token.content.clone(),
                strips_left: token.lstrip,
                is_whole_word: token.single_word,
                is_found_later: token.normalized,
            })
            .collect()
    }
}
