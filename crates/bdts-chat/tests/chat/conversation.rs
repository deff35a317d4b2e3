//! A `Conversation` is the stateless call, with its work remembered.

use std::sync::{Arc, Mutex};

use bdts_budget::{ApproxTokens, Bytes};
use bdts_chat::{Compactor, Conversation, Error, Policy, Request, View};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use serde_json::{Value, json};

use crate::build::*;
use crate::generate::conversation;
use crate::provider;

fn with_messages(document: &Value, messages: &[Value]) -> Value {
    let mut document = document.clone();
    let key = ["messages", "input"].into_iter().find(|key| document.get(key).is_some());
    *key.map_or(&mut document.clone(), |key| &mut document[key]) = messages.into();
    if key.is_some() { document } else { messages.into() }
}

fn outcome(view: Result<View, Error>) -> Result<String, String> {
    let told = |it: View| {
        format!("{} {:?}", it.json(), (it.tokens(), it.precision(), it.fates(), it.warnings()))
    };
    view.map(told).map_err(|error| error.to_string())
}

/// Pushes all but the first `given` messages, and compares the two views after each.
fn assert_same(document: &Value, given: usize, compactor: &Compactor, pin: usize) {
    let all = provider::messages(document);
    let request =
        |count: usize| Request::from_value(&with_messages(document, &all[..count])).unwrap();
    let mut conversation = Conversation::new(compactor.clone(), request(given), Bytes);
    for (at, message) in all.iter().enumerate().skip(given) {
        assert_eq!(conversation.append(message).unwrap(), at);
        let mut whole = request(at + 1);
        assert_eq!(conversation.pin(pin).is_ok(), whole.pin(pin).is_ok());
        assert_eq!(
            outcome(conversation.view()),
            outcome(compactor.compact(&whole, &Bytes)),
            "{at}"
        );
    }
}

proptest! {
    #![proptest_config(Config { cases: 96, rng_seed: RngSeed::Fixed(5), failure_persistence: None, ..Config::default() })]

    #[test]
    fn it_gives_what_the_stateless_call_gives(
        document in conversation(0.3),
        (times, budget, given, pin) in (1..4usize, 600..9000usize, 0..3usize, 0..120usize),
        policy in prop::sample::select(vec![Policy::Agent, Policy::Agent, Policy::Suffix]),
        is_bare: bool,
    ) {
        let messages = vec![provider::messages(&document); times].concat();
        let document = if is_bare { messages.clone().into() } else { with_messages(&document, &messages) };
        assert_same(&document, given.min(messages.len()), &Compactor::new(budget).policy(policy), pin);
    }
}

#[test]
fn it_follows_a_head_that_depends_on_the_messages() {
    let tool = |name, defer| json!({"name": name, "description": prose(40, 1), "input_schema": {}, "defer_loading": defer});
    let found = json!([{"type": "tool_use", "id": "t", "name": "late", "input": {}}]);
    let talk = || {
        (0..6).flat_map(|n| {
            [say("user", prose(60, n)), say("system", "Mind it."), say("assistant", "Yes.")]
        })
    };
    let turns: Value = talk().chain([say("assistant", found)]).chain(talk()).collect();
    let claude = json!({"tools": [tool("late", true)], "messages": turns});
    let chat = json!({"tools": [{"type": "function", "function": {"name": "probe"}}], "messages": run(9, [])});
    let answer = json!({"type": "function_call_output", "call_id": "c", "output": "ok"});
    let stored = json!({"previous_response_id": "r", "input": std::iter::once(answer).chain(talk()).collect::<Value>()});
    for document in [claude, chat, stored] {
        assert_same(&document, 0, &Compactor::new(2200), usize::MAX);
    }
}

#[test]
fn a_bare_text_becomes_a_list() {
    let request = Request::parse(r#"{"input": "Hi."}"#).unwrap();
    let mut conversation = Conversation::new(Compactor::new(99), request, ApproxTokens);
    conversation.append(&say("assistant", "Hello.")).unwrap();
    assert_eq!(
        messages(&conversation.view().unwrap()),
        [say("user", "Hi."), say("assistant", "Hello.")]
    );
}

#[test]
fn a_bad_message_is_named_and_changes_nothing() {
    let request = Request::from_value(&run(1, [])).unwrap();
    let mut conversation = Conversation::new(Compactor::new(999), request, ApproxTokens);
    let before = outcome(conversation.view());
    for (json, cause) in [
        (
            "{\"role\": \"narrator\",\n\"tool_calls\": 7}",
            "messages[4].tool_calls (line 2, column 15): expected a list",
        ),
        ("[]", "messages[4] (line 1, column 1): expected a message"),
        ("{\"role\": ", "line 1, column 9: invalid JSON"),
    ] {
        let error = conversation.append_json(json).unwrap_err().to_string();
        assert!(error.starts_with(cause), "{error}");
        assert_eq!(outcome(conversation.view()), before);
    }
}

#[test]
fn each_message_is_tokenized_once() {
    let seen = Arc::new(Mutex::new(Vec::new()));
    let log = Arc::clone(&seen);
    let cost = move |text: &str| {
        log.lock().unwrap().push(text.to_owned());
        text.len() / 4
    };
    let mut conversation =
        Conversation::new(Compactor::new(20_000), Request::from_value(&run(0, [])).unwrap(), cost);
    let outputs: Vec<_> =
        (0..400).map(|n| format!("Step {n}: {}", prose(50 + n % 5 * 200, n))).collect();
    for output in &outputs {
        step("c", "{}", output)
            .iter()
            .for_each(|message| assert!(conversation.append(message).is_ok()));
        conversation.view().unwrap();
    }
    let seen = seen.lock().unwrap();
    assert!(outputs.iter().all(|output| seen.iter().filter(|text| *text == output).count() == 1));
    // The rest is shortened copies and summaries, which each cut counts once.
    let cuts = seen.iter().filter(|text| text.contains("A record follows")).count();
    let bytes = |texts: &[String]| texts.iter().map(String::len).sum::<usize>();
    let (rest, budget_bytes) = (bytes(&seen) - bytes(&outputs), 20_000 * 4);
    assert!(cuts <= 2 * bytes(&outputs) / budget_bytes, "{cuts} cuts");
    assert!(rest < cuts * budget_bytes / 3, "{rest} bytes in {cuts} cuts");
}

#[test]
fn the_turns_after_a_cut_do_not_write_its_summaries_again() {
    let seen = Arc::new(Mutex::new(std::collections::HashMap::new()));
    let log = Arc::clone(&seen);
    let cost = move |text: &str| {
        if text.contains("\nread ") && text.starts_with("<history") {
            *log.lock().unwrap().entry(text.to_owned()).or_insert(0) += 1;
        }
        text.len() / 4
    };
    let mut conversation =
        Conversation::new(Compactor::new(8000), Request::from_value(&run(0, [])).unwrap(), cost);
    for n in 0..600 {
        for message in tool("read", json!({"path": format!("src/part_{n}.rs")}), &prose(10, n)) {
            conversation.append(&message).unwrap();
        }
        conversation.view().unwrap();
    }
    assert_eq!(seen.lock().unwrap().values().max(), Some(&1));
}

#[test]
fn it_can_be_shared_between_threads() {
    fn shared<T: Send + Sync + 'static>(value: T) -> T {
        value
    }
    let conversation =
        shared(Conversation::new(Compactor::new(99), Request::parse("[]").unwrap(), Bytes));
    let view = std::thread::spawn(move || shared({ conversation }.plan().unwrap())).join().unwrap();
    assert!(matches!(view, bdts_chat::Plan::Ready(view) if view.json() == "[]"));
}
