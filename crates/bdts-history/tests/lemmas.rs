//! The paper's lemmas about compaction.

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
        let costs: Vec<_> = history.items().map(|item| cost.cost(item.payload()).unwrap()).collect();
        let start = (0..=costs.len()).find(|&j| costs[j..].iter().sum::<usize>() <= limit).unwrap();
        let whole = view.items().iter().filter(|item| !item.is_truncated());
        prop_assert!(whole.eq(history.items().skip(start)));
    }

    #[test]
    fn budget_monotonicity(history in histories(), low in 0..400usize, more in 0..99usize, cost in 0..3usize) {
        let kept = |limit| {
            let view = history.view(&Compaction::new(BudgetPolicy::tokens(limit, COSTS[cost])));
            view.unwrap().items().len()
        };
        prop_assert!(kept(low) <= kept(low + more));
    }

    #[test]
    fn replacement_validity(history in histories(), limit in 0..500usize, cost in 0..3usize) {
        let (cost, mut after) = (COSTS[cost], history.clone());
        after.compact(&Compaction::new(BudgetPolicy::tokens(limit, cost)).summary("gone")).unwrap();
        prop_assert_eq!(after.summary(), Some("gone"));
        prop_assert!(after.items().map(|item| cost.cost(item.payload()).unwrap()).sum::<usize>() <= limit);
        for (new, old) in after.items().rev().zip(history.items().rev()) {
            prop_assert_eq!(new.id(), old.id());
            prop_assert_eq!(new.is_truncated(), new.payload().contains("characters omitted"));
        }
        prop_assert!(after.items().skip(1).all(|item| !item.is_truncated()));
    }

    #[test]
    fn a_charged_summary_shares_the_budget(history in histories(), limit in 0..300usize, summary in "[a-z ]{0,200}") {
        let compaction = Compaction::new(BudgetPolicy::bytes(limit)).summary(&summary).charge_summary();
        let view = history.view(&compaction).unwrap();
        let used = view.summary().len() + view.items().iter().map(|item| item.payload().len()).sum::<usize>();
        prop_assert!(used == view.cost() && used <= limit);
        prop_assert_eq!(view.summary() == summary, summary.len() <= limit);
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
        (0..items).for_each(|id| history.append(id, "an early step"));
        history.append(0, "word ".repeat(boundary));
        history.append(0, "the last step");
        history.compact(&Compaction::new(BudgetPolicy::tokens(500, &cost))).unwrap();
        tally.into_inner()
    };
    assert_eq!(counted(1000, 30_000), counted(10_000, 30_000));
    assert!(counted(1000, 300_000) <= counted(1000, 30_000) * 11 / 10);
}
