//! Random conversations, written out in each format. Every message has its index under `n`.

use proptest::prelude::*;
use serde_json::{Value, json};

#[derive(Clone, Debug)]
enum Turn {
    User { text: String, has_image: bool },
    Model { text: String, thinks: bool, calls: Vec<(String, String)> },
}

fn text() -> impl Strategy<Value = String> {
    let word = prop::sample::select(vec![
        "vent ",
        "41.5,",
        "\n",
        "é",
        "温室",
        "👩‍🌾",
        "\"q\"",
        "\\",
        "  ",
        "a/b.rs ",
    ]);
    (prop::collection::vec(word, 1..12), prop_oneof![3 => 1..4usize, 1 => 4..90usize])
        .prop_map(|(words, times)| format!("x{}y", words.concat().repeat(times)))
}

fn turn() -> impl Strategy<Value = Turn> {
    let calls = prop::collection::vec((text(), text()), 0..4);
    prop_oneof![
        1 => (text(), prop::bool::weighted(0.15)).prop_map(|(text, has_image)| Turn::User { text, has_image }),
        3 => (text(), any::<bool>(), calls).prop_map(|(text, thinks, calls)| Turn::Model { text, thinks, calls }),
    ]
}

/// A valid request. With `damage`, one message may be missing.
pub(crate) fn conversation(damage: f64) -> impl Strategy<Value = Value> {
    let lost = prop::option::weighted(damage.max(f64::MIN_POSITIVE), any::<prop::sample::Index>());
    let opening =
        prop::collection::vec(text().prop_map(|text| Turn::User { text, has_image: false }), 0..3);
    (0..4usize, any::<bool>(), opening, prop::collection::vec(turn(), 1..14), lost).prop_map(
        |(format, has_system, opening, turns, lost)| {
            let mut messages = Vec::new();
            if has_system && format < 2 {
                messages.push(json!({"role": "system", "content": "Be brief."}));
            }
            for (at, turn) in opening.iter().chain(&turns).enumerate() {
                [chat, responses, anthropic, anthropic][format](at, turn, &mut messages);
            }
            if let Some(lost) = lost.filter(|_| messages.len() > 1) {
                messages.remove(lost.index(messages.len()));
            }
            messages.iter_mut().enumerate().for_each(|(n, message)| message["n"] = n.into());
            match format {
                0 => json!({"model": "gpt-4o", "messages": messages, "temperature": 0.5}),
                1 => json!({"model": "gpt-5", "input": messages, "instructions": "Be kind."}),
                2 => json!({"model": "claude-sonnet-4-5", "messages": messages, "system": "Be kind."}),
                _ => json!({"model": "claude-fable-5-1", "messages": messages}),
            }
        },
    )
}

const PIXEL: &str = "R0lGODlhAQABAAAAACwAAAAAAQABAAACAkQBADs=";

fn arguments(text: &str) -> Value {
    json!({"path": "vents.toml", "lines": [1, {"text": text}]})
}

fn chat(at: usize, turn: &Turn, out: &mut Vec<Value>) {
    match turn {
        Turn::User { text, has_image: false } => out.push(json!({"role": "user", "content": text})),
        Turn::User { text, .. } => {
            let image = json!({"type": "image_url", "image_url": {"url": format!("data:image/gif;base64,{PIXEL}")}});
            out.push(json!({"role": "user", "content": [{"type": "text", "text": text}, image]}));
        }
        Turn::Model { text, calls, .. } => {
            let call = |(n, (given, _)): (usize, &(String, String))| {
                crate::build::call(&format!("c{at}-{n}"), arguments(given).to_string())
            };
            let asked: Vec<_> = calls.iter().enumerate().map(call).collect();
            out.push(json!({"role": "assistant", "content": text, "tool_calls": (!asked.is_empty()).then_some(asked)}));
            for (n, (_, result)) in calls.iter().enumerate() {
                out.push(json!({"role": "tool", "tool_call_id": format!("c{at}-{n}"), "content": result}));
            }
        }
    }
}

fn responses(at: usize, turn: &Turn, out: &mut Vec<Value>) {
    match turn {
        Turn::User { text, has_image } => {
            let image = json!({"type": "input_image", "image_url": format!("data:image/gif;base64,{PIXEL}")});
            let blocks = [json!({"type": "input_text", "text": text})]
                .into_iter()
                .chain(has_image.then_some(image));
            out.push(json!({"role": "user", "content": blocks.collect::<Value>()}));
        }
        Turn::Model { text, thinks, calls } => {
            let mut said = json!({"type": "message", "role": "assistant", "content": [{"type": "output_text", "text": text}]});
            if *thinks {
                out.push(json!({"type": "reasoning", "id": format!("rs{at}"), "summary": [], "encrypted_content": "gAAA".repeat(40)}));
                said["follows"] = format!("rs{at}").into();
            }
            out.push(said);
            for (n, (given, _)) in calls.iter().enumerate() {
                let given = arguments(given).to_string();
                out.push(json!({"type": "function_call", "call_id": format!("c{at}-{n}"), "name": "probe", "arguments": given}));
            }
            for (n, (_, result)) in calls.iter().enumerate().rev() {
                out.push(json!({"type": "function_call_output", "call_id": format!("c{at}-{n}"), "output": result}));
            }
        }
    }
}

fn anthropic(at: usize, turn: &Turn, out: &mut Vec<Value>) {
    match turn {
        Turn::User { text, has_image } => {
            let image = json!({"type": "image", "source": {"type": "base64", "media_type": "image/gif", "data": PIXEL}});
            let blocks = [json!({"type": "text", "text": text})]
                .into_iter()
                .chain(has_image.then_some(image));
            out.push(json!({"role": "user", "content": blocks.collect::<Value>()}));
        }
        Turn::Model { text, thinks, calls } => {
            let thought = json!({"type": "thinking", "thinking": "The relay, maybe. ".repeat(5), "signature": format!("sig{at}")});
            let mut blocks: Vec<_> = thinks.then_some(thought).into_iter().collect();
            blocks.push(json!({"type": "text", "text": text}));
            let mut results = Vec::new();
            for (n, (given, result)) in calls.iter().enumerate() {
                let id = format!("c{at}-{n}");
                blocks.push(json!({"type": "tool_use", "id": id, "name": "probe", "input": arguments(given)}));
                results.push(json!({"type": "tool_result", "tool_use_id": id, "content": [{"type": "text", "text": result}]}));
            }
            out.push(json!({"role": "assistant", "content": blocks}));
            out.extend((!results.is_empty()).then(|| json!({"role": "user", "content": results})));
        }
    }
}
