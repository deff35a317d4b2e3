//! How a rendered prompt is counted.

use bdts_tokenize::{CostFn, Tokenizer};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::json;

use crate::{HELLO, load, tiny};

fn count(tokenizer: Tokenizer, template: &str) -> usize {
    let mut counter = tokenizer.with_chat_template(template).unwrap().prompt_counter().unwrap();
    counter.count("{}", &[HELLO]).unwrap()
}

#[test]
fn the_start_token_is_counted_once_and_is_still_text_in_a_text() {
    // The second vocabulary lacks bytes, and so runs on the other release of `tokenizers`.
    let with_gaps = r#"{"</s>": 0, "a": 1, "b": 2, "ab": 3, "<": 4, "/": 5, "s": 6, ">": 7}"#;
    for vocab in [&*tiny::vocab(), with_gaps] {
        let tokenizer = load(&[
            ("vocab.json", vocab),
            ("merges.txt", tiny::MERGES),
            ("tokenizer_config.json", tiny::CONFIG),
        ]);
        assert_eq!((tokenizer.sequence_overhead(), tokenizer.cost("</s>").unwrap()), (1, 4));
        assert_eq!(count(tokenizer, "{{ bos_token }}{{ messages[0].content }}"), 2);
    }
}

#[test]
fn other_tokenizers_count_the_special_tokens_that_they_have() {
    let template = "<|start|>user<|message|>";
    assert_eq!(count(Tokenizer::load("o200k_harmony").unwrap(), template), 3);
    assert_eq!(count(Tokenizer::custom("letters", |text: &str| text.len()), template), 24);
}

/// It renders only the last message's reasoning, so a new message changes an older one's text.
const TEMPLATE: &str = "{{ tools | tojson if tools }}{% for it in messages %}</s>{{ it.role }} \
    {{ it.reasoning_content if loop.last }}{{ it.content }}{% endfor %}";
const HEADS: [&str; 3] =
    ["{}", r#"{"tools": [{"function": {"name": "ab"}}]}"#, r#"{"continue_final_message": true}"#];

proptest! {
    #![proptest_config(ProptestConfig { cases: 256, rng_seed: RngSeed::Fixed(14), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_used_counter_equals_a_new_one_and_the_whole_text(
        texts in prop::collection::vec("(a|b| |\n|é|<|>|</s>|<x>|b<|<x>a){0,12}", 6),
        requests in prop::collection::vec((0..3usize, prop::collection::vec(0..6usize, 1..8)), 1..12),
        flags in prop::array::uniform3(any::<[bool; 4]>()),
        third in prop::sample::select(vec!["b<", "><", "<x> ", " <", "</s><x>", "\n", "x>a", "<x", "/s"]),
    ) {
        // No token is special, so `cost` finds them all, and counts the prompt in one piece.
        let mut definition = tiny::definition();
        let added = ["</s>", "<x>", third].into_iter().zip(flags).zip([0, 300, 301]);
        definition["added_tokens"] = added.map(|((text, [left, right, word, normalized]), id)| json!({
            "id": id, "content": text, "special": false, "normalized": normalized,
            "lstrip": left, "rstrip": right, "single_word": word,
        })).collect();
        let tokenizer =
            load(&[("tokenizer.json", &definition.to_string()), ("chat_template.jinja", TEMPLATE)]);
        let pool: Vec<_> = texts.iter()
            .map(|text| json!({"role": "user", "content": text, "reasoning": "a"}).to_string())
            .collect();

        let mut used = tokenizer.prompt_counter().unwrap();
        for (head, picks) in requests {
            let messages: Vec<_> = picks.into_iter().map(|at| pool[at].as_str()).collect();
            let prompt = tokenizer.render_prompt(HEADS[head], &messages).unwrap().unwrap();
            let whole = tokenizer.cost(&prompt).unwrap();
            prop_assert_eq!(used.count(HEADS[head], &messages).unwrap(), whole, "{:?}", prompt);
            let mut new = tokenizer.prompt_counter().unwrap();
            prop_assert_eq!(new.count(HEADS[head], &messages).unwrap(), whole);
        }
    }
}
