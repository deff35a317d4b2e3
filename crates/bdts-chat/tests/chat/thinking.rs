//! Thinking for models that bind each block to the request that it was written for.

use std::collections::HashMap;

use bdts_budget::ApproxTokens;
use bdts_chat::{Compactor, Conversation, Request, View, count};
use serde_json::{Value, json};

use crate::build::{TASK, messages, prose, say, tool_in};

const HEAD: &str = r#"{"model": "claude-fable-5-1", "messages": []}"#;

/// A provider that refuses a thinking block unless all before it is as it was when the block was written.
#[derive(Default)]
struct Provider {
    written_after: HashMap<String, Vec<Value>>,
    cuts: usize,
    /// The turns after the first cut on which the last reply's thinking came back.
    returned: usize,
    last: Vec<Value>,
}

impl Provider {
    /// Checks a view, and answers with step `n`. The first steps don't think.
    fn answer(&mut self, view: &View, n: usize, first_thought: usize) -> [Value; 2] {
        let sent = messages(view);
        for (at, message) in sent.iter().enumerate() {
            if let Some(signature) = message["content"][0]["signature"].as_str() {
                assert!(
                    self.written_after[signature] == sent[..at],
                    "turn {n} sent {signature} after other messages"
                );
                self.returned += usize::from(self.cuts > 0 && at + 2 == sent.len());
            }
        }
        self.cuts += usize::from(!sent.starts_with(&self.last));
        let size = if n % 23 == 22 { 2500 } else { 40 + n * 37 % 300 };
        let mut step = tool_in(2, &format!("t{n}"), "probe", json!({"bay": n}), prose(size, n));
        if n >= first_thought {
            let thought = json!({"type": "thinking", "thinking": prose(n * 13 % 90, n), "signature": format!("s{n}")});
            step[0]["content"].as_array_mut().unwrap().insert(0, thought);
            self.written_after.insert(format!("s{n}"), sent.clone());
        }
        self.last = sent;
        step
    }
}

/// Runs 150 turns. `prepare` may do more to the conversation before each.
fn run(
    budget: usize,
    first_thought: usize,
    prepare: impl Fn(&mut Conversation, usize, Option<&View>),
) -> Provider {
    let mut conversation =
        Conversation::new(Compactor::new(budget), Request::parse(HEAD).unwrap(), ApproxTokens);
    conversation.append(&say("user", TASK)).unwrap();
    let (mut provider, mut last) = (Provider::default(), None);
    for n in 0..150 {
        prepare(&mut conversation, n, last.as_ref());
        let view = conversation.view().unwrap();
        assert!(
            count(&Request::parse(view.json()).unwrap(), &ApproxTokens).unwrap().tokens() <= budget
        );
        for message in provider.answer(&view, n, first_thought) {
            conversation.append(&message).unwrap();
        }
        last = Some(view);
    }
    provider
}

#[test]
fn thinking_goes_back_for_as_long_as_the_view_that_it_was_written_on_opens_the_request() {
    for budget in [3000, 7000, 12_000, 20_000] {
        let provider = run(budget, 0, |_, _, _| {});
        assert!(
            provider.cuts >= 3 && provider.returned >= 60,
            "{budget}: {} and {}",
            provider.cuts,
            provider.returned
        );
    }
}

#[test]
fn a_call_with_no_state_spares_the_same_thinking() {
    run(9000, 0, |conversation, _, _| {
        let whole = conversation.request().with_messages(conversation.request().messages());
        let alone = Compactor::new(9000).compact(&Request::parse(whole).unwrap(), &ApproxTokens);
        assert_eq!(alone.unwrap().json(), conversation.view().unwrap().json());
    });
}

#[test]
fn no_stale_thinking_follows_a_late_start_a_new_pin_or_reported_usage() {
    for first_thought in (40..70).step_by(3) {
        assert!(run(9000, first_thought, |_, _, _| {}).returned > 30);
    }
    let pinning = run(12_000, 0, |conversation, n, _| {
        if n % 40 == 39 {
            conversation.pin(2 * n).unwrap();
        }
    });
    let reporting = run(12_000, 0, |conversation, n, last| {
        if let Some(view) = last.filter(|_| n > 50) {
            let own = count(&Request::parse(view.json()).unwrap(), &ApproxTokens).unwrap().tokens();
            conversation.report_usage(own + own / 20);
        }
    });
    assert!(pinning.returned > 60 && reporting.returned > 60);
}
