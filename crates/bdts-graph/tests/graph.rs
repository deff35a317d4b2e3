//! The graph against a naive model, and at the sizes where shortcuts show.
#![cfg(test)]

use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet};

use bdts_graph::{GraphError, State, TraceGraph};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

const MILLION: u64 = 1_000_000;

/// A map from child to parent and state, searched in full for everything.
#[derive(Default)]
struct Model {
    edges: BTreeMap<u64, (u64, u8)>,
    vertices: BTreeSet<u64>,
}

impl Model {
    fn ancestors(&self, id: u64) -> Vec<u64> {
        std::iter::successors(Some(id), |id| Some(self.edges.get(id)?.0)).skip(1).collect()
    }

    fn children(&self, id: u64, mask: u8) -> Vec<u64> {
        let accepted = self
            .edges
            .iter()
            .filter(|(_, (parent, state))| *parent == id && mask >> state & 1 == 1);
        accepted.map(|(child, _)| *child).collect()
    }

    fn breadth_first(&self, id: u64, mask: u8) -> Vec<u64> {
        let next =
            |level: &Vec<u64>| Some(level.iter().flat_map(|&id| self.children(id, mask)).collect());
        std::iter::successors(Some(vec![id]), next)
            .skip(1)
            .take_while(|level| !level.is_empty())
            .flatten()
            .collect()
    }

    fn depth_first(&self, id: u64, mask: u8) -> Vec<u64> {
        self.children(id, mask)
            .into_iter()
            .flat_map(|id| [vec![id], self.depth_first(id, mask)].concat())
            .collect()
    }
}

/// Dense ids, ids that are sparse at first, and the largest.
fn id() -> impl Strategy<Value = u64> {
    prop_oneof![6 => 0..70u64, 2 => 100..130u64, 1 => u64::MAX - 9..=u64::MAX]
}

/// Upserts and changes of state. A few parents get enough children to outgrow a ring.
fn operations() -> impl Strategy<Value = Vec<(Option<u64>, u64, u8)>> {
    let parent = prop::option::weighted(0.85, prop_oneof![3 => 0..2u64, 2 => id()]);
    prop::collection::vec((parent, id(), 0..3u8), 0..400)
}

fn build(operations: &[(Option<u64>, u64, u8)]) -> (TraceGraph<u8>, Model) {
    let (mut graph, mut model) =
        (TraceGraph::new(), Model { vertices: [0].into(), ..Model::default() });
    for &(parent, child, state) in operations {
        let old = model.edges.get(&child).copied();
        let Some(parent) = parent else {
            assert_eq!(graph.set_state(child, state).ok(), old.map(|old| old.1));
            model.edges.entry(child).and_modify(|edge| edge.1 = state);
            continue;
        };
        let is_refused = child == 0 || child == parent || model.ancestors(parent).contains(&child);
        let result = graph
            .upsert(parent, child, state)
            .map(|old| old.map(|old| (old.parent(), old.state())));
        assert_eq!(result.ok(), (!is_refused).then_some(old));
        if !is_refused {
            model.edges.insert(child, (parent, state));
            model.vertices.extend([parent, child]);
        }
    }
    (graph, model)
}

/// A permutation of 1..=MILLION.
fn shuffled(multiplier: u64) -> impl Iterator<Item = u64> {
    (1..1_000_003).map(move |n| n * multiplier % 1_000_003).filter(|&n| n <= MILLION)
}

proptest! {
    #![proptest_config(Config { cases: 96, rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..Config::default() })]

    #[test]
    fn it_agrees_with_the_model(operations in operations(), mask in 0..8u8) {
        let (graph, model) = build(&operations);
        let accepts = |state: u8| mask >> state & 1 == 1;
        prop_assert_eq!(&graph.vertices().collect::<BTreeSet<_>>(), &model.vertices);
        prop_assert_eq!((graph.vertex_count(), graph.edge_count()), (model.vertices.len(), model.edges.len()));
        for id in model.vertices.iter().copied().chain([99]) {
            prop_assert_eq!(graph.parent(id), model.edges.get(&id).map(|edge| edge.0));
            prop_assert_eq!(graph.children(id, accepts).collect::<Vec<_>>(), model.children(id, mask));
            prop_assert_eq!(graph.descendants(id, accepts).collect::<Vec<_>>(), model.breadth_first(id, mask));
            prop_assert_eq!(graph.depth_first(id, accepts).collect::<Vec<_>>(), model.depth_first(id, mask));
            let path = [vec![id], model.ancestors(id)].concat();
            prop_assert_eq!(graph.path_to_root(id), path.ends_with(&[0]).then_some(path));
        }
    }

    #[test]
    fn deterministic_breadth_first_order(operations in operations()) {
        let ((graph, model), mut other) = (build(&operations), TraceGraph::new());
        for (&child, &(parent, state)) in model.edges.iter().rev() {
            other.upsert(parent, child, state).unwrap();
        }
        prop_assert!(graph.descendants(0, |_| true).eq(other.descendants(0, |_| true)));
    }

    #[test]
    #[cfg(feature = "serde")]
    fn it_round_trips(operations in operations()) {
        let (graph, _) = build(&operations);
        let back: TraceGraph<u8> = serde_json::from_str(&serde_json::to_string(&graph).unwrap()).unwrap();
        prop_assert!(back == graph && back.vertices().eq(graph.vertices()) && back.edge_count() == graph.edge_count());
    }
}

#[test]
fn refusals_say_why() {
    let mut graph = TraceGraph::with_root(7);
    graph.upsert(1, 2, State::Active).unwrap();
    assert!(matches!(
        graph.upsert(2, 1, State::Active),
        Err(GraphError::Cycle { parent: 2, child: 1, .. })
    ));
    assert!(matches!(
        graph.upsert(2, 7, State::Active),
        Err(GraphError::RootAsChild { root: 7, .. })
    ));
    assert!(matches!(graph.set_state(1, State::Closed), Err(GraphError::NoEdge { child: 1, .. })));
}

thread_local!(static COMPARISONS: Cell<u64> = const { Cell::new(0) });

/// A state that counts how often it is looked at.
#[derive(Clone, Copy, Debug, Eq)]
struct Watched(bool);

impl PartialEq for Watched {
    fn eq(&self, other: &Self) -> bool {
        COMPARISONS.set(COMPARISONS.get() + 1);
        self.0 == other.0
    }
}

#[test]
fn graph_operation_bounds() {
    let mut graph = TraceGraph::new();
    shuffled(48_271).for_each(|id| assert_eq!(graph.upsert(0, id, Watched(true)), Ok(None)));
    for id in shuffled(69_621).filter(|id| id % 2 == 0) {
        graph.upsert(1, id, Watched(true)).unwrap();
    }
    for id in shuffled(16_807).filter(|id| id % 250_000 > 1) {
        graph.set_state(id, Watched(false)).unwrap();
    }
    assert!(COMPARISONS.take() < 10 * MILLION);

    // A million closed children are passed over without a look.
    let open: Vec<_> = graph.descendants(0, |state| state == Watched(true)).collect();
    assert_eq!(open, [1, 250_001, 500_001, 750_001, 250_000, 500_000, 750_000, MILLION]);
    assert!(COMPARISONS.take() <= 4);
    assert!(graph.children(1, |_| true).eq((2..=MILLION).step_by(2)));
}

#[test]
fn a_chain_a_million_deep_builds_in_any_order() {
    let orders: [Box<dyn Iterator<Item = u64>>; 3] =
        [Box::new(1..=MILLION), Box::new((1..=MILLION).rev()), Box::new(shuffled(48_271))];
    for order in orders {
        let mut graph = TraceGraph::new();
        order.for_each(|id| assert_eq!(graph.upsert(id - 1, id, State::Active), Ok(None)));
        assert!(graph.depth_first(0, State::is_active).eq(1..=MILLION));
        assert!(graph.upsert(MILLION, 1, State::Active).is_err());
    }
}

#[test]
#[cfg(feature = "serde")]
fn a_deep_chain_is_stored_without_recursion() {
    let mut graph = TraceGraph::new();
    (1..200_000).for_each(|id| assert_eq!(graph.upsert(id - 1, id, State::Closed), Ok(None)));
    assert!(graph == serde_json::from_str(&serde_json::to_string(&graph).unwrap()).unwrap());
}

#[test]
#[cfg(feature = "serde")]
fn stored_graphs_are_checked() {
    let read = |vertices: &str| {
        serde_json::from_str::<TraceGraph>(&format!(r#"{{"v1":{{"vertices":[{vertices}]}}}}"#))
    };
    assert_eq!(
        read(r#"[5,null],[1,[5,"closed"]]"#).unwrap().edge(1).unwrap().state(),
        State::Closed
    );
    for (vertices, says) in [
        ("", "no root"),
        (r#"[0,[1,"active"]],[1,null]"#, "is the root"),
        (r#"[0,null],[1,[0,"active"]],[1,null]"#, "twice"),
        (r#"[0,null],[1,[2,"active"]],[2,[1,"active"]]"#, "cycle"),
        (r#"[0,null],[1,[9,"active"]]"#, "not listed"),
    ] {
        assert!(read(vertices).unwrap_err().to_string().contains(says), "{vertices}");
    }
    assert!(
        serde_json::from_str::<TraceGraph>(r#"{"v2":{}}"#)
            .unwrap_err()
            .to_string()
            .contains("expected `v1`")
    );
}
