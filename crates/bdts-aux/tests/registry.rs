//! The registry against a flat set of registrations.
#![cfg(test)]

use std::cell::Cell;
use std::collections::BTreeSet;
use std::hash::{Hash, Hasher};

use bdts_aux::{Mode, ObservationRegistry};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

type Model = BTreeSet<(u8, String, Mode)>;

const KEYS: [&str; 6] = ["a", "a/b", "a/b/a", "a/bb", "ab", "b"];

fn effective(model: &Model, key: &str) -> Option<Mode> {
    model.iter().filter(|it| it.1 == key).map(|it| it.2).max()
}

/// Its kind, its subscriber and its keys.
type Operation = (u8, u8, Vec<(&'static str, Mode)>);

fn operations() -> impl Strategy<Value = Vec<Operation>> {
    let key = (
        prop::sample::select(&KEYS[..]),
        prop::sample::select(&[Mode::Exact, Mode::Recursive][..]),
    );
    prop::collection::vec((0..6u8, 0..4u8, prop::collection::vec(key, 0..5)), 0..40)
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(5), failure_persistence: None, ..Config::default() })]

    #[test]
    fn it_agrees_with_the_model(operations in operations()) {
        let (mut registry, mut model) = (ObservationRegistry::new(), Model::new());
        for (kind, who, keys) in operations {
            let before = model.clone();
            let changes = match kind {
                0 => registry.remove_subscriber(&who),
                1 | 2 => registry.unregister(&who, keys.clone()),
                _ => registry.register(who, keys.clone()),
            };
            model.retain(|it| it.0 != who || kind > 0 && !keys.contains(&(&it.1, it.2)));
            model.extend(keys.iter().filter(|_| kind > 2).map(|&(key, mode)| (who, key.to_owned(), mode)));

            let modes = KEYS.map(|key| (key, effective(&before, key), effective(&model, key)));
            prop_assert!(changes.iter().map(|it| (it.key(), it.before(), it.after())).eq(modes.into_iter().filter(|it| it.1 != it.2)));
            prop_assert_eq!(registry.is_empty(), model.is_empty());
            for key in KEYS.into_iter().chain(["a/b/c/d", "c"]) {
                let is_under = |low: &str, high: &str| low.starts_with(&format!("{high}/"));
                let matching = |test: &dyn Fn(&str, Mode) -> bool| {
                    Vec::from_iter(model.iter().filter(|it| test(&it.1, it.2)).map(|it| &it.0).collect::<BTreeSet<_>>())
                };
                let mut projected = registry.project(key);
                projected.sort();
                prop_assert_eq!(projected, matching(&|it, mode| it == key || mode == Mode::Recursive && is_under(key, it)));
                prop_assert_eq!(registry.observers_below(key, |_| true), matching(&|it, _| is_under(it, key)));
                prop_assert_eq!(registry.count(key, Mode::Exact), matching(&|it, mode| it == key && mode == Mode::Exact).len());
                prop_assert_eq!(registry.effective_mode(key), effective(&model, key));
            }
        }
        #[cfg(feature = "serde")]
        prop_assert_eq!(&serde_json::from_str::<ObservationRegistry<u8>>(&serde_json::to_string(&registry).unwrap()).unwrap(), &registry);
    }
}

#[test]
fn empty_segments_are_ignored() {
    let mut registry = ObservationRegistry::new();
    assert_eq!(registry.register(1, [("/src//bin/", Mode::Recursive)])[0].key(), "src/bin");
    registry.register(2, [("", Mode::Recursive)]);
    assert_eq!(registry.project("src/bin/main.rs"), [&2, &1]);
}

#[test]
fn a_deep_key_overflows_no_stack() {
    let (mut registry, key) = (ObservationRegistry::new(), "a/".repeat(200_000));
    registry.register(1, [(&key, Mode::Exact)]);
    assert_eq!(
        (registry.clone().project(&key), registry.observers_below("a", |next| next == "a")),
        (vec![&1], vec![&1])
    );
}

#[test]
fn projection_does_not_touch_unrelated_subscribers() {
    thread_local!(static TOUCHES: Cell<u32> = const { Cell::new(0) });
    #[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
    struct Watched(u32);
    impl Hash for Watched {
        fn hash<H: Hasher>(&self, state: &mut H) {
            TOUCHES.set(TOUCHES.get() + 1);
            self.0.hash(state);
        }
    }
    let mut registry = ObservationRegistry::new();
    for n in 0..20_000 {
        registry.register(
            Watched(n),
            [("root".to_owned(), Mode::Exact), (format!("root/{n}"), Mode::Recursive)],
        );
    }
    registry.register(Watched(1), [("root", Mode::Recursive)]);
    TOUCHES.take();
    assert_eq!((registry.project("root/7/x").len(), TOUCHES.take()), (2, 2));
}

#[test]
#[cfg(feature = "serde")]
fn stored_registries_are_checked() {
    let read = |rest| {
        serde_json::from_str::<ObservationRegistry>(&format!(
            r#"{{"v1":{{"registrations":[[1,"a","exact"]{rest}]}}}}"#
        ))
    };
    assert_eq!(read("").unwrap().project("a"), [&1]);
    assert!(read(r#",[1,"a/","exact"]"#).unwrap_err().to_string().contains("twice"));
}
