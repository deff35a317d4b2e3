//! Random conversations, written out in each format. Every message has its index under `n`.

use proptest::prelude::*;
use serde_json::{Value, json};

#[derive(Clone, Debug)]
enum Turn {
    User { text: String, has_image: bool },
    Model { text: String, thinks: bool, calls: Vec<(String, String)>, twist: Twist },
}

/// What ties a model's turn to others, in the formats that have such a thing.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Twist {
    None,
    /// Its first call is left running, and the next turn that has results ends it.
    Runs,
    /// A search loads a tool, which is called in this turn and in every later one with this twist.
    Searches,
    /// It has a provider's compaction block.
    Compacts,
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

fn turn(compactions: u32) -> impl Strategy<Value = Turn> {
    let calls = prop::collection::vec((text(), text()), 0..4);
    let twist = prop_oneof![
        15 => Just(Twist::None), 2 => Just(Twist::Runs), 2 => Just(Twist::Searches), compactions => Just(Twist::Compacts),
    ];
    prop_oneof![
        1 => (text(), prop::bool::weighted(0.15)).prop_map(|(text, has_image)| Turn::User { text, has_image }),
        3 => (text(), any::<bool>(), calls, twist).prop_map(|(text, thinks, calls, twist)| Turn::Model { text, thinks, calls, twist }),
    ]
}

/// A valid request. With `damage`, one message may be missing.
pub(crate) fn conversation(damage: f64) -> impl Strategy<Value = Value> {
    request(damage, 0)
}

/// A valid request that its provider has most likely compacted, if its format has that.
pub(crate) fn compacted_conversation() -> impl Strategy<Value = Value> {
    request(0.0, 6)
}

/// `compactions` is the weight of a compaction among the twists.
fn request(damage: f64, compactions: u32) -> impl Strategy<Value = Value> {
    let lost = prop::option::weighted(damage.max(f64::MIN_POSITIVE), any::<prop::sample::Index>());
    let opening =
        prop::collection::vec(text().prop_map(|text| Turn::User { text, has_image: false }), 0..3);
    (0..4usize, any::<bool>(), opening, prop::collection::vec(turn(compactions), 1..14), lost).prop_map(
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
        Turn::Model { text, thinks, calls, twist } => {
            if *twist == Twist::Compacts {
                out.push(json!({"type": "compaction", "encrypted_content": "gAAA".repeat(40)}));
            }
            if *twist == Twist::Searches && out.iter().all(|it| it["type"] != "tool_search_output")
            {
                out.push(json!({"type": "tool_search_call", "execution": "server", "arguments": {"query": "vents"}}));
                out.push(json!({"type": "tool_search_output", "tools": [{"type": "function", "name": "found"}]}));
            }
            let name = if *twist == Twist::Searches { "found" } else { "probe" };
            let mut said = json!({"type": "message", "role": "assistant", "content": [{"type": "output_text", "text": text}]});
            if *thinks {
                out.push(json!({"type": "reasoning", "id": format!("rs{at}"), "summary": [], "encrypted_content": "gAAA".repeat(40)}));
                said["follows"] = format!("rs{at}").into();
            }
            out.push(said);
            for (n, (given, _)) in calls.iter().enumerate() {
                let given = arguments(given).to_string();
                out.push(json!({"type": "function_call", "call_id": format!("c{at}-{n}"), "name": name, "arguments": given}));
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
        Turn::Model { text, thinks, calls, twist } => {
            let thought = json!({"type": "thinking", "thinking": "The relay, maybe. ".repeat(5), "signature": format!("sig{at}")});
            let compaction = json!({"type": "compaction", "content": "The vents stick."});
            let mut blocks = Vec::from_iter((*twist == Twist::Compacts).then_some(compaction));
            blocks.extend(thinks.then_some(thought));
            blocks.push(json!({"type": "text", "text": text}));
            let mut results = Vec::new();
            for (n, (given, result)) in calls.iter().enumerate() {
                let id = format!("c{at}-{n}");
                blocks.push(json!({"type": "tool_use", "id": id, "name": "probe", "input": arguments(given)}));
                results.push(json!({"type": "tool_result", "tool_use_id": id, "content": [{"type": "text", "text": result}]}));
            }
            if let Some(first) = results.first_mut() {
                if *twist == Twist::Runs {
                    first["status"] = "running".into();
                }
                let mut earlier = out.iter().rev().map(|it| &it["content"][0]);
                let latest = earlier.find(|it| it["type"] == "tool_result");
                if let Some(open) = latest.filter(|it| it["status"] == "running") {
                    results.push(json!({"type": "tool_result", "tool_use_id": open["tool_use_id"], "status": "failed", "content": "late"}));
                }
            }
            out.push(json!({"role": "assistant", "content": blocks}));
            out.extend((!results.is_empty()).then(|| json!({"role": "user", "content": results})));
        }
    }
}
