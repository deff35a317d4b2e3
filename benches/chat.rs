//! Reading, counting and compacting a request.

use bdts::{Compactor, Request};
use criterion::{Criterion, criterion_group, criterion_main};

const JSON: &str = include_str!("../examples/expiry-report.json");

fn request(criterion: &mut Criterion) {
    let request = Request::parse(JSON).unwrap();
    let (tokenizer, compactor) = (bdts::tokenizer_for(&request).unwrap(), Compactor::new(1500));
    criterion.bench_function("chat/parse", |b| b.iter(|| Request::parse(JSON)));
    criterion.bench_function("chat/count", |b| b.iter(|| bdts::count(&request, &tokenizer)));
    criterion
        .bench_function("chat/compact", |b| b.iter(|| compactor.compact(&request, &tokenizer)));
}

criterion_group!(benches, request);
criterion_main!(benches);
