//! Counts and renderings against those of Python's `tokenizers` and `transformers`.
//!
//! `BDTS_REFERENCE_PYTHON` names an interpreter that has them, and `trl` for its templates.
//! `.ci/open_models` makes one.
#![allow(clippy::unwrap_used, clippy::print_stdout)]

use std::collections::BTreeSet;
use std::path::Path;
use std::process::{Command, Stdio};
use std::{env, fs};

use bdts_budget::CostFn;
use bdts_tokenize::{HuggingFace, Tokenizer};
use serde_json::{Value, json};
use tempfile::TempDir;

/// What a script in `tests/python` prints.
fn python(script: &str, folder: &Path) -> Value {
    let output = Command::new(env::var_os("BDTS_REFERENCE_PYTHON").unwrap())
        .arg(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/python").join(script))
        .arg(folder)
        .envs([("HF_HUB_OFFLINE", "1"), ("HF_HUB_DISABLE_TELEMETRY", "1")])
        .envs([("TZ", "UTC"), ("PYTHONUTF8", "1"), ("TOKENIZERS_PARALLELISM", "false")])
        .stderr(Stdio::inherit())
        .output()
        .unwrap();
    assert!(output.status.success(), "{script} ended with {}", output.status);
    serde_json::from_slice(&output.stdout).unwrap()
}

fn strings(list: &Value) -> Vec<&str> {
    list.as_array().unwrap().iter().map(|text| text.as_str().unwrap()).collect()
}

fn stem(file: &str) -> &str {
    Path::new(file).file_stem().unwrap().to_str().unwrap()
}

#[test]
#[ignore = "needs BDTS_REFERENCE_PYTHON"]
fn every_kind_of_tokenizer_counts_as_in_python() {
    let folder = TempDir::new().unwrap();
    let reference = python("count_tokens.py", folder.path());
    let (texts, kinds) = (strings(&reference["texts"]), reference["kinds"].as_object().unwrap());
    let mut wrong = Vec::new();
    for (file, expected) in kinds {
        let tokenizer = HuggingFace::from_path(file).unwrap();
        let echo = Tokenizer::load(file).unwrap().with_chat_template("{{ messages[0].content }}");
        let mut counter = echo.unwrap().prompt_counter().unwrap();
        let differences = texts.iter().enumerate().filter_map(|(at, text)| {
            let ids: Vec<u32> = serde_json::from_value(expected["ids"][at].clone()).unwrap();
            let message = json!({"role": "user", "content": text}).to_string();
            let ours = (
                tokenizer.encode(text).ok(),
                tokenizer.cost(text).ok().map(|cost| cost + tokenizer.sequence_overhead()),
                counter.count("{}", &[&message]).ok().map(|count| count as u64),
            );
            let theirs = (Some(ids.clone()), Some(ids.len()), expected["prompts"][at].as_u64());
            (ours != theirs)
                .then(|| format!("{} on {text:?}: {ours:?}, not {theirs:?}", stem(file)))
        });
        wrong.extend(differences.min_by_key(String::len));
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
    assert!(kinds.len() >= 30 && texts.len() >= 100);
    println!("{} kinds agree on {} texts", kinds.len(), texts.len());
}

#[test]
#[ignore = "needs BDTS_REFERENCE_PYTHON"]
fn current_templates_render_as_in_python() {
    let dated = Tokenizer::load("bytes").unwrap().with_chat_template("{{ strftime_now('%F') }}");
    let dated = dated.unwrap();
    let today = || dated.render_prompt("{}", &[]).unwrap();
    let day = today();
    let mut wrong = compare_templates();
    // Some templates print the date, which may have changed between the two renderings.
    if today() != day {
        wrong = compare_templates();
    }
    assert!(wrong.is_empty(), "{} differ:\n{}", wrong.len(), wrong.join("\n"));
}

/// Describes each rendering that differs from Python's.
fn compare_templates() -> Vec<String> {
    let folder = TempDir::new().unwrap();
    let reference = python("render_templates.py", folder.path());
    let base = Tokenizer::load(folder.path().to_str().unwrap()).unwrap();
    let templates = reference["templates"].as_object().unwrap();
    let (mut wrong, mut rendered, mut with_tools_and_reasoning) = (Vec::new(), 0, BTreeSet::new());
    for (file, outcomes) in templates {
        let tokenizer = match base.clone().with_chat_template(&fs::read_to_string(file).unwrap()) {
            Ok(tokenizer) => tokenizer,
            Err(error) => {
                wrong.push(format!("{}: {error}", stem(file)));
                continue;
            }
        };
        for (name, expected) in outcomes.as_object().unwrap() {
            let request = &reference["requests"][name];
            let head = request["head"].as_str().unwrap();
            let ours = tokenizer.render_prompt(head, &strings(&request["messages"]));
            let ours = ours.map(Option::unwrap).map_err(|error| error.to_string());
            if let Some(difference) = difference(&ours, expected) {
                wrong.push(format!("{}, {name}: {difference}", stem(file)));
            }
            rendered += usize::from(ours.is_ok());
            let shows = |text| ours.as_ref().is_ok_and(|prompt| prompt.contains(text));
            if shows("Tells the time.") && shows("The notes may say.") {
                with_tools_and_reasoning.insert(stem(file).split('_').next().unwrap());
            }
        }
    }
    println!("{} templates gave {rendered} prompts", templates.len());
    assert!(with_tools_and_reasoning.len() >= 10, "{with_tools_and_reasoning:?}");
    wrong
}

fn difference(ours: &Result<String, String>, expected: &Value) -> Option<String> {
    match (ours, expected["prompt"].as_str()) {
        (Ok(ours), Some(theirs)) if ours == theirs => None,
        (Ok(ours), Some(theirs)) => {
            let same = ours.chars().zip(theirs.chars()).take_while(|(a, b)| a == b).count();
            let [ours, theirs] = [ours, theirs].map(|text| {
                text.chars().skip(same.saturating_sub(20)).take(80).collect::<String>()
            });
            Some(format!("{ours:?}, not {theirs:?}"))
        }
        (Err(error), Some(_)) => Some(error.clone()),
        (Ok(_), None) => Some(format!("it renders, and Python says {}", expected["error"])),
        (Err(error), None) => {
            let has_message = error.ends_with(expected["error"].as_str().unwrap());
            (expected["is_raised"] == true && !has_message)
                .then(|| format!("{error}, not {}", expected["error"]))
        }
    }
}
