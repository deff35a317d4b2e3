//! `TraceGraph` and its rivals.

use bdts::graph::{State, TraceGraph};
use bdts_bench::Workload;
use bdts_bench::rivals::CONTENDERS;
use criterion::{Criterion, criterion_group, criterion_main};

fn rivals(criterion: &mut Criterion) {
    let edges = Workload::paper()[0].edges();
    let answer = (CONTENDERS[0].build)(&edges).descendants(true);
    for contender in CONTENDERS {
        let (graph, name) = ((contender.build)(&edges), contender.name);
        assert_eq!(graph.descendants(true), answer);
        criterion.bench_function(&format!("graph/build/{name}"), |b| {
            b.iter_with_large_drop(|| (contender.build)(&edges))
        });
        criterion.bench_function(&format!("graph/active/{name}"), |b| {
            b.iter(|| graph.descendants(true))
        });
        criterion
            .bench_function(&format!("graph/all/{name}"), |b| b.iter(|| graph.descendants(false)));
    }
}

/// The time should grow with the logarithm of the degree.
fn moves(criterion: &mut Criterion) {
    for degree in [10, 1000, 1_000_000] {
        let (mut graph, mut step) = (TraceGraph::new(), 0u64);
        (2..degree + 2).for_each(|child| drop(graph.upsert(child % 2, child, State::Active)));
        criterion.bench_function(&format!("graph/move among {degree}"), |b| {
            b.iter(|| {
                step = step.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
                graph.upsert(step >> 63, 2 + (step >> 20) % degree, State::Closed)
            })
        });
    }
}

criterion_group!(benches, rivals, moves);
criterion_main!(benches);
