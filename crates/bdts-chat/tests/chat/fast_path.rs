//! The tokenizer sees only the end of a history.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use bdts_budget::try_cost_fn;
use bdts_chat::{Compactor, Conversation, Error, Policy, Request};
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
    // The work rises and falls with the length of the chain of marks, so compare it at its greatest.
    let most = |steps: usize, policy| {
        let all = (steps..steps + 90).map(|steps| seen(&run(steps, []), policy).len());
        all.max().unwrap()
    };
    for (policy, budgets) in [(Policy::Agent, 5), (Policy::Suffix, 2)] {
        let (small, large) = (most(200, policy), most(2000, policy));
        assert!(
            large <= small * 102 / 100 && large < budgets * BUDGET * 4,
            "{small} bytes became {large}"
        );
    }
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
fn old_results_are_never_seen_and_later_ones_once() {
    let numbered =
        |n: usize| step("c", "{}", &format!("{}\n<{n}>\n{}", prose(50, n), prose(50, n)));
    let seen = seen(&run(0, (0..350).flat_map(numbered)), Policy::Agent);
    let times = |n: usize| seen.matches(&format!("<{n}>")).count();
    assert!((0..250).all(|n| times(n) == 0) && times(349) == 1);
    // A result that overflows the view is counted up to the limit, and then again for the cut that it causes.
    assert!((250..350).map(|n| times(n).saturating_sub(1)).sum::<usize>() <= 3);
}

#[test]
fn a_failing_cost_function_is_an_error() {
    let cost =
        try_cost_fn(|text| if text.contains("omitted") { Err("worn out") } else { Ok(text.len()) });
    let failed = Compactor::new(900).compact(&Request::from_value(&run(9, [])).unwrap(), &cost);
    assert!(matches!(failed, Err(Error::Cost(error)) if error.to_string().contains("worn out")));
}

#[test]
fn a_huge_text_is_handed_over_only_about_as_far_as_the_budget() {
    let line = |n: usize| format!("sensor {n} reads {}\n", n * 7919);
    let log: String = (0..20_000).map(line).collect();
    let json = Value::from_iter((0..20_000).map(line)).to_string();
    let arguments = serde_json::json!({"text": log}).to_string();
    for huge in [step("z", "{}", &log), step("z", "{}", &json), step("z", arguments, "saved")] {
        for (policy, later) in [(Policy::Agent, 0), (Policy::Agent, 9), (Policy::Suffix, 0)] {
            let longest = Arc::new(AtomicUsize::new(0));
            let tally = Arc::clone(&longest);
            let cost = move |text: &str| {
                tally.fetch_max(text.len(), Relaxed);
                text.len().div_ceil(4)
            };
            let document = run(5, huge.clone().into_iter().chain(filler(later)));
            let (request, compactor) =
                (Request::from_value(&document).unwrap(), Compactor::new(BUDGET).policy(policy));
            let once = compactor.compact(&request, &cost).unwrap();
            let lasting = Conversation::new(compactor, request, cost).view().unwrap();
            assert_eq!(lasting.json(), once.json());
            assert!(longest.load(Relaxed) <= 3 * BUDGET * 4, "{policy:?}: {longest:?} bytes");
        }
    }
}

#[test]
fn a_huge_text_that_costs_little_stays_whole() {
    let (document, words) =
        (run(2, step("z", "{}", &"z".repeat(500_000))), |text: &str| text.split(' ').count());
    let request = Request::from_value(&document).unwrap();
    let view = Conversation::new(Compactor::new(BUDGET), request, words).view().unwrap();
    assert_eq!(serde_json::from_str::<Value>(view.json()).unwrap(), document);
}
