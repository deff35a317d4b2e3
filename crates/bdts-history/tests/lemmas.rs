//! The paper's lemmas about compaction.
#![cfg(test)]

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use bdts_budget::{ApproxTokens, BudgetPolicy, Bytes, CostFn};
use bdts_history::{BudgetedHistory, Compaction};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

fn words(text: &str) -> usize {
    text.split_whitespace().count()
}

const COSTS: [&dyn CostFn; 3] = [&Bytes, &ApproxTokens, &words];

fn histories() -> impl Strategy<Value = BudgetedHistory> {
    prop::collection::vec("[a-c é語\n]{0,90}", 0..16).prop_map(|payloads| {
        let mut history = BudgetedHistory::new();
        for (id, payload) in (0..).zip(payloads) {
            history.append(id, payload);
        }
        history
    })
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..Config::default() })]

    #[test]
    fn suffix_maximality(history in histories(), limit in 0..500usize, cost in 0..3usize) {
        let cost = COSTS[cost];
        let view = history.view(&Compaction::new(BudgetPolicy::tokens(limit, cost))).unwrap();
        let costs: Vec<_> = history.items().iter().map(|item| cost.cost(item.payload()).unwrap()).collect();
        let start = (0..=costs.len()).find(|&j| costs[j..].iter().sum::<usize>() <= limit).unwrap();
        let whole = view.items().iter().filter(|item| !item.is_truncated());
        prop_assert!(whole.eq(history.items().iter().skip(start)));
    }

    #[test]
    fn budget_monotonicity(history in histories(), low in 0..400usize, more in 0..99usize, cost in 0..3usize) {
        let kept = |limit| {
            let view = history.view(&Compaction::new(BudgetPolicy::tokens(limit, COSTS[cost])));
            view.unwrap().items().to_vec()
        };
        let (small, large) = (kept(low), kept(low + more));
        prop_assert!(small.len() <= large.len());
        for (small, large) in small.iter().rev().zip(large.iter().rev()) {
            prop_assert!(small == large || small.is_truncated() && small.position() == large.position());
        }
    }

    #[test]
    fn replacement_validity(history in histories(), limit in 0..500usize, cost in 0..3usize) {
        let (cost, mut after) = (COSTS[cost], history.clone());
        after.compact(&Compaction::new(BudgetPolicy::tokens(limit, cost)).summary("gone")).unwrap();
        prop_assert_eq!(after.summary(), Some("gone"));
        prop_assert!(after.items().iter().map(|item| cost.cost(item.payload()).unwrap()).sum::<usize>() <= limit);
        for (new, old) in after.items().iter().rev().zip(history.items().iter().rev()) {
            prop_assert_eq!(new.id(), old.id());
            prop_assert_eq!(new.is_truncated(), new.payload().contains("characters omitted"));
        }
        prop_assert!(after.items().iter().skip(1).all(|item| !item.is_truncated()));
    }

    #[test]
    fn a_charged_summary_shares_the_budget(history in histories(), limit in 0..300usize, summary in "[a-z ]{0,200}") {
        let compaction = Compaction::new(BudgetPolicy::bytes(limit)).summary(&summary).charge_summary();
        let view = history.view(&compaction).unwrap();
        let used = view.summary().len() + view.items().iter().map(|item| item.payload().len()).sum::<usize>();
        prop_assert!(used == view.cost() && used <= limit);
        prop_assert_eq!(view.summary() == summary, summary.len() <= limit);
        prop_assert!(summary.len() <= limit || view.items().iter().all(|item| item.payload().is_empty()));
    }
}

#[test]
fn counting_does_not_grow_with_the_history_or_its_largest_item() {
    let counted = |items: u64, boundary: usize| {
        let tally = AtomicUsize::new(0);
        let cost = |text: &str| {
            tally.fetch_add(text.len(), Relaxed);
            text.len() / 4
        };
        let mut history = BudgetedHistory::new();
        history.extend((0..items).map(|id| (id, "an early step")));
        history.append(0, "word ".repeat(boundary));
        history.append(0, "the last step");
        history.compact(&Compaction::new(BudgetPolicy::tokens(500, &cost))).unwrap();
        tally.into_inner()
    };
    assert_eq!(counted(1000, 30_000), counted(10_000, 30_000));
    assert!(counted(1000, 300_000) <= counted(1000, 30_000) * 11 / 10);
}

/// Bytes, under an identity, with a tally of its calls.
struct Tally(&'static str, usize, AtomicUsize);

impl CostFn for Tally {
    fn cost(&self, text: &str) -> Result<usize, bdts_budget::CostError> {
        self.2.fetch_add(1, Relaxed);
        Ok(text.len() * self.1)
    }

    fn id(&self) -> Option<bdts_budget::CostId> {
        Some(bdts_budget::CostId::new(self.0))
    }
}

#[test]
fn compaction_bounds() {
    for length in [1000, 100_000] {
        let history = BudgetedHistory::from_iter((0..length).map(|id| (id, "ten bytes.")));
        let (cost, visits) = (Tally("bytes", 1, 0.into()), AtomicUsize::new(0));
        let visit = |_: &_| visits.fetch_add(1, Relaxed) < usize::MAX;
        let compaction = Compaction::new(BudgetPolicy::tokens(505, &cost)).only(visit);
        // Fifty items and the boundary, whose marker is tried. Once cached, only the marker.
        for counts in [52, 1] {
            assert_eq!(history.view(&compaction).unwrap().items().len(), 50);
            assert_eq!((visits.swap(0, Relaxed), cost.2.swap(0, Relaxed)), (51, counts));
        }
    }
}

#[test]
fn no_cost_is_stale_under_another_function_or_after_a_cut() {
    let mut history = BudgetedHistory::from_iter((0..9).map(|id| (id, "x".repeat(100))));
    let costs = [("a", 1), ("b", 2), ("c", 3), ("d", 4), ("e", 5)]
        .map(|(id, rate)| Tally(id, rate, 0.into()));
    for limit in [850, 250, 60] {
        let bytes: usize = history.items().iter().map(|item| item.payload().len()).sum();
        for cost in costs.iter().chain(costs.iter().rev()) {
            assert_eq!(history.cost(cost).unwrap(), bytes * cost.1);
            assert_eq!(history.cost(&|text: &str| text.len() * cost.1).unwrap(), bytes * cost.1);
        }
        history.compact(&Compaction::new(BudgetPolicy::tokens(limit, &costs[1]))).unwrap();
    }
    assert_eq!(history.cost(&costs[0]).unwrap(), 0);
}
