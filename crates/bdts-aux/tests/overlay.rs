//! The overlay against two whole maps.
#![cfg(test)]

use std::collections::BTreeMap;

use bdts_aux::DeltaOverlay;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

/// Each value carries the key that it had in the baseline.
type Map = BTreeMap<u8, (u8, Option<u8>)>;

fn histories() -> impl Strategy<Value = (Map, Map, DeltaOverlay<u8, u8>)> {
    let baseline = prop::collection::btree_map(0..6u8, 0..3u8, 0..6);
    (baseline, prop::collection::vec((0..4u8, 0..6u8, 0..6u8, 0..3u8), 0..20)).prop_map(
        |(baseline, operations)| {
            let baseline: Map =
                baseline.into_iter().map(|(key, value)| (key, (value, Some(key)))).collect();
            let (mut map, mut overlay) = (baseline.clone(), DeltaOverlay::new());
            for (kind, key, to, new) in operations {
                match (kind, map.remove(&key)) {
                    (_, None) => {
                        overlay.add(key, new);
                        map.insert(key, (new, None));
                    }
                    (0, Some((old, _))) => overlay.delete(key, old),
                    (1, Some((old, origin))) => {
                        overlay.update(key, old, new);
                        map.insert(key, (new, origin));
                    }
                    (_, Some((old, origin))) => {
                        if let Some((replaced, _)) = map.insert(to, (new, origin)) {
                            overlay.delete(to, replaced);
                        }
                        overlay.move_update(key, to, old, new);
                    }
                }
            }
            (baseline, map, overlay)
        },
    )
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(6), failure_persistence: None, ..Config::default() })]

    #[test]
    fn overlay_exactness((baseline, map, overlay) in histories()) {
        let values = (0..6).map(|key| (key, baseline.get(&key).map(|it| &it.0), map.get(&key).map(|it| &it.0)));
        let changes = overlay.changes().unwrap().map(|it| (*it.key(), it.before(), it.after()));
        prop_assert!(changes.eq(values.filter(|it| it.1 != it.2)));
    }

    #[test]
    fn renames_follow_values_whose_key_is_gone((_, map, overlay) in histories()) {
        let moved = map.iter().filter_map(|(to, (_, origin))| Some((origin.as_ref()?, to)));
        prop_assert!(overlay.renames().unwrap().eq(moved.filter(|(from, _)| !map.contains_key(from))));
    }

    #[test]
    #[cfg(feature = "serde")]
    fn it_round_trips((_, _, overlay) in histories()) {
        prop_assert_eq!(&serde_json::from_str::<DeltaOverlay<u8, u8>>(&serde_json::to_string(&overlay).unwrap()).unwrap(), &overlay);
    }
}

#[test]
fn chains_swaps_and_moves_back() {
    let header = |moves: &[(&str, &str, u8)]| {
        let mut overlay = DeltaOverlay::new();
        moves.iter().for_each(|&(from, to, value)| overlay.move_update(from, to, value, value));
        overlay.header(9)
    };
    assert_eq!(header(&[("a", "b", 1), ("b", "c", 1)]), "renamed a -> c");
    assert_eq!(header(&[("a", "t", 1), ("b", "a", 2), ("t", "b", 1)]), "changed a, b");
    assert_eq!(header(&[("a", "b", 1), ("b", "a", 1)]), "");
}

#[test]
fn the_header_is_short_and_on_one_line() {
    let mut overlay = DeltaOverlay::new();
    overlay.add("new\nline", 1);
    ["x", "y", "z"].into_iter().for_each(|key| overlay.delete(key, 1));
    assert_eq!(overlay.header(2), r"added new\nline; deleted x; and 2 more");
    assert_eq!(overlay.header(0), "changes: 4");
}

#[test]
fn nothing_is_reported_once_invalidated() {
    let mut overlay = DeltaOverlay::new();
    overlay.invalidate();
    overlay.add("a", 1);
    assert!(!overlay.is_exact() && overlay.changed_keys().is_none() && overlay.renames().is_none());
    assert_eq!(overlay.header(9), "changes unknown");
}

#[test]
#[cfg(feature = "serde")]
fn stored_overlays_are_checked() {
    let good = r#"{"v1":{"exact":true,"keys":[1,2],"baseline":[[1,null]],"current":[[2,5]],"origins":[[2,1]]}}"#;
    let read = |json: &str| serde_json::from_str::<DeltaOverlay<u8, Option<u8>>>(json);
    assert_eq!(read(good).unwrap().header(9), "renamed 1 -> 2");
    for (from, to) in
        [("true", "false"), ("[2,1]", "[1,2]"), ("[2,5]", "[2,5],[2,6]"), ("[1,2]", "[1]")]
    {
        assert!(read(&good.replace(from, to)).is_err(), "{to}");
    }
}
