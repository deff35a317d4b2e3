//! Pages, cursors and epochs against a plain vector.
#![cfg(test)]

use bdts_budget::BudgetPolicy;
use bdts_history::{BudgetedHistory, Compaction, Cursor, CursorError, Item};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(10), failure_persistence: None, ..Config::default() })]

    /// Each item costs 1, and has its position as its id.
    #[test]
    fn a_cursor_finds_its_own_item_or_says_why_not(operations in prop::collection::vec((0..8u8, 1..6usize), 0..50)) {
        let (mut history, mut model, mut appended, mut epoch) = (BudgetedHistory::new(), Vec::new(), 0, 0);
        let mut cursors: Vec<(Cursor, u64)> = Vec::new();
        for (kind, size) in operations {
            if kind < 2 {
                history.set_prefill(size);
                let keeps = move |id: u64| kind == 0 || !id.is_multiple_of(3);
                let made = history.compact(&Compaction::new(BudgetPolicy::bytes(size)).only(move |it| keeps(it.id()))).unwrap();
                let before = model.len();
                model.retain(|&id| keeps(id));
                model.drain(..model.len().saturating_sub(size));
                epoch += 1;
                prop_assert_eq!((made.ordinal(), made.start(), made.kept(), made.discarded()), (epoch, appended, model.len(), before - model.len()));
                prop_assert_eq!((history.epochs().last(), history.window().prefill()), (Some(&made), None));
            } else {
                prop_assert_eq!(history.append(appended, "x"), appended);
                model.push(appended);
                appended += 1;
            }

            let (mut page, mut read) = (history.page(None, size).unwrap(), Vec::new());
            prop_assert_eq!(page.summary().is_some(), epoch > 0);
            loop {
                read.extend(page.items().iter().map(Item::id));
                cursors.push((page.end().to_string().parse().unwrap(), model.get(read.len()).copied().unwrap_or(appended)));
                let Some(next) = page.next() else { break };
                prop_assert_eq!((page.items().len(), next.epoch()), (size, history.window().ordinal()));
                page = history.page(Some(next), size).unwrap();
            }
            prop_assert_eq!(&read, &model);
        }
        #[cfg(feature = "serde")]
        let (history, cursors): (BudgetedHistory, Vec<(Cursor, u64)>) = serde_json::from_str(&serde_json::to_string(&(history, cursors)).unwrap()).unwrap();
        for (cursor, id) in cursors {
            let found = history.page(Some(cursor), 1).map(|page| page.items().first().map(Item::id));
            match found {
                Ok(found) => prop_assert_eq!(found, (id < appended).then_some(id)),
                Err(error) => prop_assert!(!model.contains(&id) && error.to_string().contains("compacted away")),
            }
        }
    }
}

#[test]
fn a_cursor_of_another_history_or_a_later_state_is_refused() {
    let mut history = BudgetedHistory::from_iter([(1, "a")]);
    let earlier = history.clone();
    history.extend([(2, "b"), (3, "c")]);
    let cursor = history.page(None, 2).unwrap().next();
    let mut diverged = earlier.clone();
    diverged.extend([(2, "b"), (3, "not c")]);
    for other in [earlier, diverged, BudgetedHistory::from_iter([(1, "a"), (2, "b"), (3, "c")])] {
        assert_eq!(other.page(cursor, 1).unwrap_err(), CursorError::Foreign);
    }
    let token = cursor.unwrap().to_string();
    assert!((0..token.len()).all(|length| token[..length].parse::<Cursor>().is_err()));
}

#[test]
#[cfg(feature = "serde")]
fn stored_histories_are_checked() {
    let good = r#"{"v1": {"identity": "1f", "prefill": 7, "archive": null, "summary": "s", "appended": 4,
        "epochs": [{"start": 0, "kept": 0, "discarded": 0}, {"start": 3, "kept": 1, "discarded": 2}],
        "items": [{"position": 2, "id": 0, "payload": "a", "truncated": true},
                  {"position": 3, "id": 0, "payload": "b", "truncated": false}]}}"#;
    let history: BudgetedHistory = serde_json::from_str(good).unwrap();
    assert_eq!(
        serde_json::to_string(&history.window()).unwrap(),
        r#"{"v1":{"ordinal":1,"prefill":7}}"#
    );
    assert_eq!(
        serde_json::from_str(r#"{"v1":{"ordinal":1,"prefill":7}}"#).ok(),
        Some(history.window())
    );
    for (from, to) in [
        ("v1", "v2"),
        ("\"s\"", "null"),
        ("\"appended\": 4", "\"appended\": 5"),
        ("\"discarded\": 2", "\"discarded\": 1"),
        ("\"position\": 2", "\"position\": 3"),
        ("false", "true"),
    ] {
        assert!(serde_json::from_str::<BudgetedHistory>(&good.replace(from, to)).is_err(), "{to}");
    }
}
