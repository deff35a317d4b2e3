//! The cache, the log, the registry and the overlay.

use bdts::auxiliary::{BoundedCostCache, DeltaOverlay, SoftCappedLog};
use bdts::{CostFn, Tokenizer};
use bdts_bench::Workload;
use criterion::{Criterion, criterion_group, criterion_main};

const ENTRY: &str = "2026-03-29 02:00:04 INFO expiry: mailed 7 expired batches to the stock room";

fn cache(criterion: &mut Criterion) {
    for (name, capacity) in [("hit", 100), ("miss", 0)] {
        let cache = BoundedCostCache::new(Tokenizer::load("o200k_base").unwrap(), capacity);
        criterion.bench_function(&format!("cache/{name}"), |b| b.iter(|| cache.cost(ENTRY)));
    }
}

fn log(criterion: &mut Criterion) {
    let (folder, cap) = (tempfile::tempdir().unwrap(), Workload::paper()[0].cap().unwrap());
    let on_file = SoftCappedLog::open(folder.path().join("log"), cap).unwrap();
    for (name, mut log) in [("memory", SoftCappedLog::new(cap)), ("file", on_file)] {
        criterion.bench_function(&format!("log/append/{name}"), |b| {
            b.iter(|| log.append(ENTRY).unwrap())
        });
    }
}

fn registry(criterion: &mut Criterion) {
    let [workload, ..] = Workload::paper();
    let (registry, key) = (workload.registry(), workload.changed_key());
    criterion.bench_function("registry/register 1,000", |b| {
        b.iter_with_large_drop(|| workload.registry())
    });
    criterion.bench_function("registry/project", |b| b.iter(|| registry.project(&key)));
}

fn overlay(criterion: &mut Criterion) {
    criterion.bench_function("overlay/1,000 moves and a header", |b| {
        b.iter(|| {
            let mut overlay = DeltaOverlay::new();
            (0..1000).for_each(|key| overlay.move_update(key, key + 100, key, key + 1));
            overlay.header(10)
        })
    });
}

criterion_group!(benches, cache, log, registry, overlay);
criterion_main!(benches);
