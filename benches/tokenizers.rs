//! Each tokenizer backend, through `CostFn`. The first run downloads three small tokenizers.
//!
//! `BDTS_CHAT_TEMPLATE` may name a file of Jinja, with which prompts are then rendered.

use std::error::Error;
use std::{env, fs};

use bdts::{CostFn, Tokenizer};
use criterion::{BatchSize, Criterion, Throughput, criterion_group, criterion_main};

const TEXT: &str = include_str!("../examples/expiry-report.json");
const PROSE: &str = include_str!("../docs/views.md");
const HEAD: &str = r#"{"tools": [{"type": "function", "function": {"name": "read",
    "description": "Reads a file.", "parameters": {"type": "object", "properties": {
        "path": {"type": "string"}, "offset": {"type": "integer"}}}}}]}"#;
const TEMPLATE: &str = "<s>{{ tools | tojson }}{% for message in messages %}\
    </s>{{ message.role }}\n{{ message.content }}{% for call in message.tool_calls %}\
    {{ call.function | tojson }}{% endfor %}{% endfor %}</s>assistant\n";

fn backends(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("count");
    group.throughput(Throughput::Bytes(TEXT.len() as u64));
    for name in ["o200k_base", "cl100k_base", "tiktoken:o200k_base", "gpt2"] {
        match Tokenizer::load(name) {
            Ok(tokenizer) => {
                group.bench_function(name, |b| b.iter(|| tokenizer.cost(TEXT).unwrap()));
            }
            Err(error) => eprintln!("{name} is skipped: {error}"),
        }
    }
}

/// A coding agent's step: a call, and its result of about 500 tokens. No two steps are alike.
fn step(number: usize) -> [String; 2] {
    let start = PROSE.floor_char_boundary(number * 613 % (PROSE.len() - 2_000));
    let output = &PROSE[start..PROSE.floor_char_boundary(start + 1_900)];
    let output = output.replace('\\', r"\\").replace('"', r#"\""#).replace('\n', r"\n");
    let output = output.replace(char::is_control, " ");
    [
        format!(
            r#"{{"role": "assistant", "content": "Step {number}.", "tool_calls": [{{
                "id": "call{number:05}", "type": "function", "function": {{"name": "read",
                "arguments": "{{\"path\": \"docs/views.md\", \"offset\": {number}}}"}}}}]}}"#
        ),
        format!(
            r#"{{"role": "tool", "tool_call_id": "call{number:05}", "content": "{number}: {output}"}}"#
        ),
    ]
}

type Loaded = Result<Tokenizer, Box<dyn Error>>;

/// The tokenizers to count prompts with: one on each release of `tokenizers`.
fn chat_tokenizers() -> Vec<(&'static str, Loaded)> {
    let given = env::var_os("BDTS_CHAT_TEMPLATE").map(|file| fs::read_to_string(file).unwrap());
    let load = |name, template: Option<&str>| {
        let tokenizer = Tokenizer::load(name)?;
        Ok(match given.as_deref().or(template) {
            Some(template) => tokenizer.with_chat_template(template)?,
            None => tokenizer,
        })
    };
    vec![
        ("smollm2", load("hf:HuggingFaceTB/SmolLM2-135M-Instruct", None)),
        ("roberta", load("hf:FacebookAI/roberta-base", Some(TEMPLATE))),
    ]
}

/// A request of 128k tokens, counted by a new counter, and by one that saw all but its last step.
fn prompts(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("prompt_128k");
    group.sample_size(20);
    for (name, tokenizer) in chat_tokenizers() {
        let Ok(tokenizer) = tokenizer.inspect_err(|error| eprintln!("{name} is skipped: {error}"))
        else {
            continue;
        };
        let new = || tokenizer.prompt_counter().unwrap();
        let mut used = new();
        let mut history = vec![r#"{"role": "user", "content": "Read the docs."}"#.to_owned()];
        while used.count(HEAD, &history.iter().map(String::as_str).collect::<Vec<_>>()).unwrap()
            < 128_000
        {
            history.extend(step(history.len()));
        }
        let history: Vec<&str> = history.iter().map(String::as_str).collect();

        group.bench_function(format!("{name}/anew"), |b| {
            b.iter_with_large_drop(|| {
                let mut counter = new();
                (counter.count(HEAD, &history).unwrap(), counter)
            });
        });
        let mut steps = (history.len()..).map(step);
        group.bench_function(format!("{name}/next_turn"), |b| {
            let count = |[call, result]: [String; 2]| {
                used.count(HEAD, &[&history[..], &[&call, &result]].concat()).unwrap()
            };
            b.iter_batched(|| steps.next().unwrap(), count, BatchSize::SmallInput);
        });
    }
}

criterion_group!(benches, backends, prompts);
criterion_main!(benches);
