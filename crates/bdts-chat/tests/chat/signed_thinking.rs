//! Signed thinking leaves a changed view, whatever carries it, and valid messages stay behind.

use serde_json::{Value, json};

use crate::build::*;
use crate::three_ways::views;

const BINDS: &str = "claude-fable-5-1";

fn block() -> Value {
    json!({"type": "thinking", "thinking": "Try the relay.", "signature": "sig-1"})
}

/// The fields of an assistant's message that carry thinking in Chat.
fn carriers() -> [Value; 5] {
    let detail = json!({"type": "reasoning.text", "text": "Try the relay.", "signature": "sig-1"});
    let bedrock = json!({"type": "reasoning_content", "reasoning_content": {"text": "Try the relay.", "signature": "sig-1"}});
    [
        json!({"thinking_blocks": [block(), {"type": "redacted_thinking", "data": "sig-2"}], "reasoning_content": "Try the relay."}),
        json!({"reasoning_details": [detail], "reasoning": "Try the relay."}),
        json!({"reasoning_details": [{"type": "reasoning.encrypted", "data": "sig-1"}], "reasoning": "Try the relay.", "content": ""}),
        json!({"content": [block()]}),
        json!({"content": [bedrock]}),
    ]
}

fn with_fields(mut message: Value, fields: &Value) -> Value {
    message.as_object_mut().unwrap().extend(fields.as_object().unwrap().clone());
    message
}

/// Checks that thinking leaves a view of `history`, but only for a model that binds it.
fn kept_without_thinking(key: &str, history: &[Value]) -> Vec<Value> {
    let request = |model| json!({"model": model, key: history});
    assert!(fit(&request("claude-sonnet-4-5"), 1500).json().contains("sig-1"));
    assert!(fit(&request(BINDS), 100_000).json().contains("sig-1"));
    // The last two are of the `suffix` policy, whose views have no thinking that was written on them.
    for view in &views(&request(BINDS), 1500)[2..] {
        assert!(
            !view.json().contains("sig-") && !view.json().contains("Try the"),
            "{}",
            view.json()
        );
    }
    let view = suffix(&request(BINDS), 1500);
    assert_eq!(tokens(&serde_json::from_str(view.json()).unwrap()), view.tokens());
    messages(&view)
}

#[test]
fn it_leaves_a_chat_message_that_calls_a_tool() {
    for carrier in carriers() {
        let steps = reads_in(0, 0, 20).map(|it| match it["role"] == "tool" {
            true => it,
            false => with_fields(it, &carrier),
        });
        let history: Vec<_> = [say("user", TASK)].into_iter().chain(steps).collect();
        let kept = kept_without_thinking("messages", &history);
        assert_eq!(kept[kept.len() - 2]["tool_calls"], history[history.len() - 2]["tool_calls"]);
    }
}

#[test]
fn a_chat_message_that_only_thinks_gets_a_note() {
    for carrier in carriers() {
        let thought = with_fields(say("assistant", Value::Null), &carrier);
        let end = [thought, say("user", "And?")];
        let history: Vec<_> =
            [say("user", TASK)].into_iter().chain(reads_in(0, 0, 20)).chain(end).collect();
        let kept = kept_without_thinking("messages", &history);
        let note = json!([{"type": "text", "text": "[thinking omitted]"}]);
        assert_eq!(kept[kept.len() - 2], say("assistant", note));
    }
}

#[test]
fn it_leaves_a_bedrock_block_in_anthropic_s_format() {
    let mut history: Vec<_> = [say("user", TASK)].into_iter().chain(reads_in(2, 0, 20)).collect();
    let (at, before) = (history.len() - 2, history.clone());
    history[at]["content"].as_array_mut().unwrap().insert(0, carriers()[4]["content"][0].clone());
    assert!(kept_without_thinking("messages", &history).ends_with(&before[at..]));
}

#[test]
fn a_reasoning_item_of_the_agents_sdk_is_emptied() {
    let empty = json!({"type": "reasoning", "id": "__fake_id__", "summary": []});
    let older = with_fields(
        empty.clone(),
        &json!({
            "summary": [{"type": "summary_text", "text": "Try the relay."}],
            "content": [{"type": "reasoning_text", "text": "Try the relay."}],
            "encrypted_content": "sig-1",
        }),
    );
    let data = |data| json!({"provider_data": data});
    let newer =
        with_fields(older.clone(), &data(json!({"model": BINDS, "thinking_blocks": [block()]})));
    for (item, left) in
        [(older, empty.clone()), (newer, with_fields(empty, &data(json!({"model": BINDS}))))]
    {
        let steps = reads_in(1, 0, 20).flat_map(|it| match it["type"] == "function_call" {
            true => vec![item.clone(), with_fields(it, &json!({"follows": "__fake_id__"}))],
            false => vec![it],
        });
        let history: Vec<_> = [say("user", TASK)].into_iter().chain(steps).collect();
        let kept = kept_without_thinking("input", &history);
        assert_eq!(kept[kept.len() - 3], left);
    }
}
