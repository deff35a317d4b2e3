//! `BudgetedHistory`, truncation and `Trace`.

use bdts::budget::{BudgetPolicy, truncate_middle};
use bdts::graph::State;
use bdts::{Tokenizer, Trace};
use bdts_bench::Workload;
use bdts_bench::trace_bench::compaction;
use criterion::{Criterion, criterion_group, criterion_main};

fn history(criterion: &mut Criterion) {
    let [workload, ..] = Workload::paper();
    let (history, exact) = (workload.history(), Tokenizer::load("o200k_base").unwrap());
    criterion
        .bench_function("history/append 10,000", |b| b.iter_with_large_drop(|| workload.history()));
    let middle = history.page(None, 5000).unwrap().next();
    criterion.bench_function("history/page", |b| b.iter(|| history.page(middle, 100)));
    for (name, policy) in [
        ("bytes/4", BudgetPolicy::approx_tokens(1024)),
        ("o200k", BudgetPolicy::tokens(1024, &exact)),
    ] {
        let compaction = compaction(policy);
        criterion.bench_function(&format!("history/view/{name}"), |b| {
            b.iter(|| history.view(&compaction))
        });
    }
    let log = "test cart::adds_up ... ok\n".repeat(40_000);
    criterion.bench_function("truncate/1 MB to 1,000 tokens", |b| {
        b.iter(|| truncate_middle(&log, 1000, &exact))
    });
}

fn trace(criterion: &mut Criterion) {
    criterion.bench_function("trace/1,000 upserts and appends", |b| {
        b.iter_with_large_drop(|| {
            let mut trace = Trace::new();
            for id in 1..=1000 {
                trace
                    .upsert(id / 2, id, State::Active)
                    .and_then(|_| trace.append(id, "a step"))
                    .unwrap();
            }
            trace
        })
    });
}

criterion_group!(benches, history, trace);
criterion_main!(benches);
