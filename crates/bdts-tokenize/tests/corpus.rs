//! Counts against those of Python's `transformers` and `tiktoken`. These need `BDTS_TEST_DATA`.
#![allow(clippy::unwrap_used)]

use std::path::PathBuf;
use std::{env, fs};

use bdts_budget::{CostFn, truncate_middle};
use bdts_tokenize::{HuggingFace, Tokenizer};
use serde_json::Value;

fn corpus(path: &str) -> PathBuf {
    PathBuf::from(env::var_os("BDTS_TEST_DATA").unwrap()).join("corpus").join(path)
}

fn texts() -> Vec<(String, String, Value)> {
    let counts = fs::read_to_string(corpus("token-counts/text.json")).unwrap();
    let counts: serde_json::Map<String, Value> = serde_json::from_str(&counts).unwrap();
    let read = |file: &str| fs::read_to_string(corpus("text").join(file)).unwrap();
    counts.into_iter().map(|(file, counts)| (file.clone(), read(&file), counts)).collect()
}

#[test]
#[ignore = "needs BDTS_TEST_DATA"]
fn every_reference_count_is_matched() {
    let texts = texts();
    let mut wrong = Vec::new();
    for column in texts[0].2.as_object().unwrap().keys() {
        let names = match column.as_str() {
            "opt-tokenizer" => vec![corpus(column).display().to_string()],
            repository if repository.contains('/') => vec![format!("hf:{repository}")],
            encoding => vec![encoding.to_owned(), format!("tiktoken:{encoding}")],
        };
        for name in names {
            let tokenizer = Tokenizer::load(&name).unwrap();
            for (file, text, counts) in &texts {
                let count = tokenizer.cost(text).unwrap();
                if counts[column] != count {
                    wrong.push(format!("{name} on {file}: {count}, not {}", counts[column]));
                }
                assert_eq!(tokenizer.cost_within(text, count).unwrap(), Some(count));
                assert_eq!(tokenizer.cost_within(text, count - 1).unwrap(), None);
            }
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
#[ignore = "needs BDTS_TEST_DATA"]
fn opt_has_its_own_ids_and_a_start_token() {
    let opt = HuggingFace::from_path(corpus("opt-tokenizer")).unwrap();
    assert_eq!(opt.encode("A photo of a cat").unwrap(), [2, 250, 1345, 9, 10, 4758]);
    assert_eq!((opt.cost("A photo of a cat").unwrap(), opt.sequence_overhead()), (5, 1));
}

#[test]
#[ignore = "needs BDTS_TEST_DATA"]
fn truncation_comes_within_two_percent_or_eight_tokens_in_every_script() {
    for name in ["o200k_base", "gpt2"] {
        let tokenizer = Tokenizer::load(name).unwrap();
        for (file, text, _) in texts() {
            for limit in (20..2000).step_by(97) {
                let cut = truncate_middle(&text, limit, &tokenizer).unwrap().unwrap();
                let cost = tokenizer.cost(cut.text()).unwrap();
                assert!(
                    cost <= limit && limit - cost <= (limit / 50).max(8),
                    "{name} on {file}: {cost} of {limit}"
                );
            }
        }
    }
}
