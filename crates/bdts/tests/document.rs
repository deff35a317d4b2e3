//! Logs and lists of trace items.
#![cfg(test)]

use bdts::budget::Bytes;
use bdts::document::{Document, DocumentError};
use bdts::{CostFn, Tokenizer};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use serde_json::{Value, json};

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(12), failure_persistence: None, ..Config::default() })]

    #[test]
    fn a_document_fits_and_accounts_for_every_entry(entries in prop::collection::vec("[a.é \r]{0,80}", 1..40), budget in 0..300usize, shape in 0..3) {
        let cost = Tokenizer::load("o200k_base").unwrap();
        let items: Vec<_> = entries.iter().enumerate().map(|(id, payload)| json!({"id": id, "payload": payload})).collect();
        let mut text = match shape {
            0 => entries.join("\n") + "\n",
            1 => Value::from(items).to_string(),
            _ => items.iter().map(|item| format!("{item}\n")).collect(),
        };
        let mut dropped = 0;
        for budget in [budget, budget / 2] {
            let read = |text| if shape == 0 { Document::lines(text) } else { Document::trace(text).unwrap() };
            let budget = match read(&text).compact(budget, None, &cost) {
                Err(DocumentError::BudgetTooSmall { needed, .. }) => needed,
                _ => budget,
            };
            let view = read(&text).compact(budget, None, &cost).unwrap();
            prop_assert!(view.tokens() <= budget && view.tokens() == read(view.text()).count(&cost).unwrap());
            let again = read(view.text()).compact(budget, None, &cost).unwrap();
            prop_assert_eq!(again.text(), view.text());
            dropped += view.dropped();
            let headline = format!("[{dropped} earlier ");
            prop_assert_eq!(view.text().matches(&headline).count(), usize::from(dropped > 0));
            text = view.text().to_owned();
        }
    }
}

#[test]
fn lines_keep_their_ends_and_pay_for_them() {
    let log = format!("{}{}\r\nlast\r\n", "old\r\n".repeat(9), "0123456789".repeat(20));
    let view = Document::lines(&log).compact(80, None, &Bytes).unwrap();
    assert_eq!(
        view.text(),
        "[9 earlier lines omitted]\n01234567[... 186 characters omitted ...]456789\r\nlast\r\n"
    );
    assert_eq!((Bytes.cost(view.text()).unwrap(), view.dropped(), view.shortened()), (80, 9, 1));
}

#[test]
fn notes_follow_the_count_and_outlive_the_next_compaction() {
    let log = "step\n".repeat(99);
    let first = Document::lines(&log).compact(200, Some("All\ngreen."), &Bytes).unwrap();
    let second = Document::lines(first.text()).compact(100, None, &Bytes).unwrap();
    assert!(
        second.text().starts_with("[87 earlier lines omitted] All green.\nstep\n"),
        "{}",
        second.text()
    );
}

#[test]
fn items_keep_their_other_fields_and_a_summary_is_no_item_of_the_root() {
    let json = format!(
        r#"[ {{"id": 0, "payload": "start"}}, {{"at": 1.50, "payload": "{}", "id": 0}} ]"#,
        "x".repeat(200)
    );
    let view = Document::trace(&json).unwrap().compact(60, None, &Bytes).unwrap();
    let summary = r#"{"kind":"summary","id":null,"payload":"[1 earlier item omitted]"}"#;
    assert_eq!(
        view.text(),
        format!(
            r#"[ {summary}, {{"at": 1.50, "payload": "xx[... 196 characters omitted ...]xx", "id": 0}} ]"#
        )
    );
}

#[test]
fn a_bad_item_is_named() {
    for bad in [
        r#"{"id": -1, "payload": ""}"#,
        r#"{"id": 1, "payload": 2}"#,
        r#"{"payload": ""}"#,
        r#"[1, null, ""]"#,
    ] {
        let error = Document::trace(&format!("{{\"id\": 1, \"payload\": \"\"}}\n{bad}"))
            .unwrap_err()
            .to_string();
        assert!(error.starts_with("item 1 (line 2): "), "{error}");
    }
}

#[test]
fn lines_that_cost_less_together_still_fill_the_budget() {
    let log = format!("{}ERROR: boom{}", "a line of output\n".repeat(1500), "\n".repeat(1000));
    for (name, budget) in [("o200k_base", 200), ("approx", 2000)] {
        let view =
            Document::lines(&log).compact(budget, None, &Tokenizer::load(name).unwrap()).unwrap();
        assert!(
            view.text().contains("boom") && view.tokens() * 100 >= budget * 97,
            "{name}: {}",
            view.tokens()
        );
    }
}

#[test]
fn a_long_earlier_summary_gets_the_free_room_and_never_goes_unseen() {
    let json =
        json!([{"kind": "summary", "payload": "so far ".repeat(900)}, {"id": 1, "payload": "a"}])
            .to_string();
    let [tight, roomy] = [30, 2000]
        .map(|budget| Document::trace(&json).unwrap().compact(budget, None, &Bytes).unwrap());
    assert!(tight.text().contains("omitted") && tight.shortened() == 1);
    assert!(roomy.tokens() > 1950 && roomy.dropped() == 0);
}
