//! The tokenizer sees only what may be kept.

use std::sync::Mutex;

use bdts_budget::try_cost_fn;
use bdts_chat::{Compactor, Error, Policy, Request};
use serde_json::Value;

use crate::build::*;

const BUDGET: usize = 4000;

/// Every text that the cost function is given.
fn seen(document: &Value, policy: Policy) -> String {
    let seen = Mutex::new(String::new());
    let cost = |text: &str| {
        seen.lock().unwrap().push_str(text);
        text.len().div_ceil(4)
    };
    Compactor::new(BUDGET)
        .policy(policy)
        .compact(&Request::from_value(document).unwrap(), &cost)
        .unwrap();
    seen.into_inner().unwrap()
}

/// Counts of omitted things gain a digit, which the 2% allows for.
fn assert_flat(document: impl Fn(usize) -> Value) {
    for policy in [Policy::Agent, Policy::Suffix] {
        let (small, large) = (seen(&document(1), policy).len(), seen(&document(10), policy).len());
        assert!(large <= small * 102 / 100, "{small} bytes became {large}");
    }
}

#[test]
fn ten_times_the_history_costs_the_tokenizer_no_more() {
    assert_flat(|scale| run(450 * scale, []));
}

#[test]
fn ten_times_the_largest_message_costs_the_tokenizer_no_more() {
    let huge = |scale: usize| "vent shut ".repeat(20_000 * scale);
    assert_flat(|scale| run(50, step("z", "{}", &huge(scale))));
    assert_flat(|scale| run(50, step("z", format!(r#"{{"text": "{}"}}"#, huge(scale)), "saved")));
    assert_flat(|scale| {
        run(50, step("y", "{}", &huge(scale)).into_iter().chain([say("user", "Next.")]))
    });
    assert_flat(|scale| {
        [say("user", huge(scale))].into_iter().chain(step("z", "{}", "done")).collect()
    });
}

#[test]
fn dropped_results_are_never_seen_and_kept_ones_once() {
    let document = run(50, step("old", "{}", "unseen").into_iter().chain(filler(300)));
    let seen = seen(&document, Policy::Agent);
    assert!(!seen.contains("unseen") && seen.len() < BUDGET * 4 * 3 / 2, "{}", seen.len());
}

#[test]
fn a_failing_cost_function_is_an_error() {
    let cost =
        try_cost_fn(|text| if text.contains("omitted") { Err("worn out") } else { Ok(text.len()) });
    let failed = Compactor::new(900).compact(&Request::from_value(&run(9, [])).unwrap(), &cost);
    assert!(matches!(failed, Err(Error::Cost(error)) if error.to_string().contains("worn out")));
}
