//! The cache against a list in order of use.
#![cfg(test)]

use bdts_aux::BoundedCostCache;
use bdts_budget::{ApproxTokens, Bytes, CostFn, try_cost_fn};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(4), failure_persistence: None, ..Config::default() })]

    #[test]
    fn it_agrees_with_the_model(capacity in 0..6usize, texts in prop::collection::vec((0..2usize, "[ab]{0,2}"), 0..80)) {
        let bytes = BoundedCostCache::new(Bytes, capacity);
        let approx = bytes.share_with(ApproxTokens);
        let (mut recent, mut hits) = (Vec::new(), 0);
        for used in &texts {
            let (cached, plain) = [(&bytes as &dyn CostFn, &Bytes as &dyn CostFn), (&approx, &ApproxTokens)][used.0];
            prop_assert_eq!(cached.cost(&used.1).unwrap(), plain.cost(&used.1).unwrap());
            hits += u64::from(recent.contains(&used));
            recent.retain(|it| *it != used);
            recent.insert(0, used);
            recent.truncate(capacity);
            prop_assert_eq!((bytes.stats().hits(), bytes.stats().entries()), (hits, recent.len()));
        }
        prop_assert_eq!(bytes.stats().misses(), texts.len() as u64 - hits);
    }

    #[test]
    fn a_count_that_stopped_early_is_never_taken_for_the_whole(asked in prop::collection::vec(("a{0,5}", 0..7usize), 0..40)) {
        let cache = BoundedCostCache::new(Bytes, 9);
        for (text, limit) in asked {
            prop_assert_eq!(cache.cost_within(&text, limit).unwrap(), Some(text.len()).filter(|&it| it <= limit));
            prop_assert!(limit % 3 > 0 || cache.cost(&text).unwrap() == text.len());
        }
    }
}

#[test]
fn only_functions_with_one_identity_share_costs() {
    let one = BoundedCostCache::new(|_: &str| 1, 9);
    assert_eq!((one.cost("x").unwrap(), one.share_with(|_: &str| 2).cost("x").unwrap()), (1, 2));
    for _ in 0..2 {
        one.share_with(Bytes).cost("x").unwrap();
    }
    assert_eq!((one.stats().hits(), one.id(), one.share_with(Bytes).id()), (1, None, Bytes.id()));
}

#[test]
fn a_failure_is_not_remembered() {
    let cache = BoundedCostCache::new(try_cost_fn(|_| Err::<usize, _>("down")), usize::MAX);
    assert!(cache.cost("x").is_err() && cache.cost("x").is_err());
    assert_eq!((cache.stats().misses(), cache.stats().entries()), (2, 0));
}

#[test]
fn threads_share_one_cache() {
    let cache = BoundedCostCache::new(Bytes, 50);
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| {
                (0..1000).for_each(|n| assert_eq!(cache.cost(&"x".repeat(n % 40)).unwrap(), n % 40))
            });
        }
    });
    assert!(cache.stats().hits() + cache.stats().misses() == 4000 && cache.stats().misses() <= 160);
}
