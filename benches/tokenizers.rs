//! Each tokenizer backend, through `CostFn`. The first run downloads GPT-2's tokenizer.

use bdts::{CostFn, Tokenizer};
use criterion::{Criterion, Throughput, criterion_group, criterion_main};

const TEXT: &str = include_str!("../examples/expiry-report.json");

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

criterion_group!(benches, backends);
criterion_main!(benches);
