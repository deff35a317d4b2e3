//! The composed structure.
#![cfg(test)]

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use bdts::auxiliary::{BoundedCostCache, Mode, SoftCap, SoftCappedLog};
use bdts::budget::{ApproxTokens, BudgetPolicy, CostFn};
use bdts::graph::State::{Active, Closed};
use bdts::history::{BudgetedHistory, Compaction, Item, MemoryArchive};
use bdts::trace::{Event, Notification, Scope, Trace, TraceError};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

fn bytes(limit: usize) -> Compaction<'static> {
    Compaction::new(BudgetPolicy::bytes(limit))
}

fn told(notifications: Result<Vec<Notification>, TraceError>) -> Vec<(u64, String, Event)> {
    notifications
        .unwrap()
        .iter()
        .map(|it| (it.subscriber(), it.key().to_owned(), it.event()))
        .collect()
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(11), failure_persistence: None, ..Config::default() })]

    /// The model is the list of ids that were appended, filtered by walking parents.
    #[test]
    fn trace_reference_consistency(operations in prop::collection::vec((0..12u8, 0..9u64, 0..9u64), 0..60)) {
        let (mut trace, mut archive, mut model, mut appended) = (Trace::new(), MemoryArchive::new("a"), Vec::new(), 0);
        trace.registry_mut().register(1, [("root", Mode::Recursive)]);
        for (kind, a, b) in operations {
            let graph = trace.graph().clone();
            match kind {
                0..4 => {
                    let arrived = trace.upsert(a, b, if kind == 0 { Closed } else { Active }).unwrap_or_default();
                    let is_news = graph.edge(b) != trace.graph().edge(b) && trace.path_key(b).is_some();
                    prop_assert!(!is_news || arrived.last().map(Notification::key) == trace.path_key(b).as_deref());
                    prop_assert!(graph != *trace.graph() || arrived.is_empty());
                }
                4 => drop(trace.declare_external("outside", a..=b)),
                5 | 6 => {
                    let is_active = |id| graph.path_to_root(id).is_some_and(|path| path.iter().all(|&it| graph.edge(it).is_none_or(|edge| edge.state() == Active)));
                    let scope = if kind == 5 { Scope::Active } else { Scope::Lineage(a) };
                    prop_assert_eq!(trace.compact_into(scope, &bytes(b as usize), &mut archive).is_ok(), kind == 5 || graph.contains(a));
                    if kind == 5 || graph.contains(a) {
                        model.retain(|&id| if kind == 5 { is_active(id) || !graph.contains(id) } else { id == a || graph.ancestors(a).any(|it| it == id) });
                        model.drain(..model.len().saturating_sub(b as usize));
                    }
                }
                _ if trace.append(a, "x").is_ok() => (model, appended) = ([model, vec![a]].concat(), appended + 1),
                _ => prop_assert!(!graph.contains(a) && trace.namespace(a).is_none()),
            }
            prop_assert!(trace.history().items().iter().map(Item::id).eq(model.iter().copied()));
            prop_assert!(model.iter().all(|&id| trace.graph().contains(id) != trace.namespace(id).is_some()));
        }
        prop_assert_eq!((trace.history().replay(&archive).unwrap().len(), trace.log().entries().len()), (appended, appended));
        #[cfg(feature = "serde")]
        prop_assert_eq!(&serde_json::from_str::<Trace>(&serde_json::to_string(&trace).unwrap()).unwrap(), &trace);
    }

    #[test]
    fn cache_noninterference(payloads in prop::collection::vec("[ab ]{0,90}", 0..20), capacity in 0..30usize, limits in prop::collection::vec(0..200usize, 1..5)) {
        let (cache, warm) = (BoundedCostCache::new(ApproxTokens, capacity), BudgetedHistory::from_iter((0..).zip(payloads.clone())));
        for limit in limits {
            let view = |history: &BudgetedHistory, cost: &dyn CostFn| history.view(&Compaction::new(BudgetPolicy::tokens(limit, cost))).unwrap();
            let cold = || BudgetedHistory::from_iter((0..).zip(payloads.clone()));
            let uncached = view(&cold(), &|text: &str| text.len().div_ceil(4));
            prop_assert!(view(&cold(), &cache) == uncached && view(&warm, &cache) == uncached);
            if limit % 3 == 0 {
                cache.clear();
            }
        }
    }
}

#[test]
fn graph_changes_reach_observers_under_their_path_keys() {
    let mut trace = Trace::new();
    for (parent, child) in [(0, 1), (0, 2), (1, 4), (4, 5)] {
        trace.upsert(parent, child, Active).unwrap();
    }
    for (subscriber, key, mode) in [
        (1, "root/1", Mode::Recursive),
        (2, "root/2/4", Mode::Exact),
        (3, "root/1/4/5", Mode::Exact),
        (4, "root/1/4/9", Mode::Exact),
    ] {
        trace.registry_mut().register(subscriber, [(key, mode)]);
    }
    assert_eq!(
        told(trace.set_state(4, Closed)),
        [(1, "root/1/4".into(), Event::StateChanged { id: 4, state: Closed })]
    );
    assert_eq!(
        (told(trace.set_state(4, Closed)), told(trace.upsert(7, 8, Active))),
        (vec![], vec![])
    );
    let (left, arrived) = (Event::Left { id: 4 }, Event::Arrived { id: 4 });
    assert_eq!(
        told(trace.upsert(2, 4, Active)),
        [
            (1, "root/1/4".into(), left),
            (3, "root/1/4".into(), left),
            (2, "root/2/4".into(), arrived)
        ]
    );
    assert_eq!(
        told(trace.append(4, "x")),
        [(2, "root/2/4".into(), Event::Appended { id: 4, position: 0 })]
    );
    assert_eq!(
        told(Ok(trace.move_value("root/1/v", "w", "a", "b"))),
        [(1, "root/1/v".into(), Event::ValueChanged)]
    );
}

#[test]
fn a_compaction_starts_a_new_window_and_a_view_does_not() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("log");
    let mut trace = Trace::with_log(SoftCappedLog::open(&path, SoftCap::default()).unwrap());
    trace.append(0, "gone from the history").unwrap();
    trace.change_value("plan", None, Some("1"));
    trace.set_prefill(70);
    assert_eq!(
        trace.view(Scope::All, &bytes(1).summary("Mine.")).unwrap().summary(),
        "Mine.\nepoch 1: 1 discarded; added plan"
    );
    assert_eq!(trace.window().prefill(), Some(70));
    trace.compact(Scope::All, &bytes(1)).unwrap();
    assert_eq!(
        (trace.window().ordinal(), trace.window().prefill(), &*trace.overlay().header(9)),
        (1, None, "")
    );
    assert!(SoftCappedLog::read(&path).unwrap().entries().eq(["gone from the history"]));
}

#[test]
fn space_bound() {
    let (payload, cache) =
        (Arc::<str>::from("a step"), BoundedCostCache::new(|text: &str| text.len(), 8));
    let mut history = BudgetedHistory::new();
    for round in 0..50 {
        history.extend(
            (0..100).flat_map(|id| {
                [(id, Arc::clone(&payload)), (id, format!("{round}.{id:03}").into())]
            }),
        );
        history.compact(&Compaction::new(BudgetPolicy::tokens(120, &cache))).unwrap();
        // Nothing holds on to a discarded payload, and the cache stays at its capacity.
        assert_eq!(
            (Arc::strong_count(&payload), cache.stats().entries()),
            (1 + history.items().len() / 2, 8)
        );
    }
}

#[test]
fn composed_batch_cost() {
    let work = |size: u64| {
        let (mut trace, counts) = (Trace::new(), AtomicUsize::new(0));
        let mut notifications = 0;
        for id in 1..size {
            trace.upsert(id - 1, id, Active).unwrap();
            trace.append(id, "an old step").unwrap();
        }
        trace.registry_mut().register(1, [("root", Mode::Recursive)]);
        for id in size..size + 50 {
            notifications += [
                trace.upsert(0, id, Active),
                trace.set_state(id, Closed),
                trace.append(id, "a new step"),
            ]
            .map(told)
            .concat()
            .len();
        }
        let cost = |text: &str| {
            counts.fetch_add(1, Relaxed);
            text.len()
        };
        trace.compact(Scope::All, &Compaction::new(BudgetPolicy::tokens(305, &cost))).unwrap();
        (notifications, counts.into_inner())
    };
    assert_eq!([work(100), work(100_000)], [(150, 32); 2]);
}

#[test]
#[cfg(feature = "serde")]
fn an_inconsistent_stored_trace_is_refused() {
    let mut trace = Trace::new();
    trace.declare_external("tools", 70..=79).unwrap();
    trace.append(75, "x").unwrap();
    let json = serde_json::to_string(&trace).unwrap();
    for (to, says) in [("70,74", "75 is not a vertex"), ("0,79", "0 is already")] {
        assert!(
            serde_json::from_str::<Trace>(&json.replace("70,79", to))
                .unwrap_err()
                .to_string()
                .contains(says)
        );
    }
}
