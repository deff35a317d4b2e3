//! Reads a message in any of the three formats: OpenAI Chat, OpenAI Responses and Anthropic.
//!
//! The benchmarks have a reader of their own, so that what the engine overlooks is still counted.

use serde_json::Value;

const CALL_TYPES: [&str; 3] = ["tool_use", "function_call", "custom_tool_call"];
const RESULT_TYPES: [&str; 3] = ["tool_result", "function_call_output", "custom_tool_call_output"];

/// A request to run a tool.
pub(crate) struct Call<'m> {
    pub(crate) id: &'m str,
    pub(crate) name: &'m str,
    /// JSON text, or for a custom tool any text. Anthropic's `input` must be made text beforehand.
    pub(crate) arguments: &'m str,
    pub(crate) must_be_json: bool,
}

/// What the model reads in a message or in one block of it.
pub(crate) fn texts(node: &Value) -> impl Iterator<Item = &str> {
    let calls = calls(node).flat_map(|call| [call.name, call.arguments]);
    prose(node).into_iter().chain(calls)
}

/// The texts that aren't part of a call.
pub(crate) fn prose(node: &Value) -> Vec<&str> {
    match node {
        Value::String(text) => vec![text],
        Value::Array(blocks) => blocks.iter().flat_map(prose).collect(),
        Value::Object(_) => {
            ["text", "content", "output"].iter().flat_map(|key| prose(&node[key])).collect()
        }
        _ => Vec::new(),
    }
}

pub(crate) fn calls(message: &Value) -> impl Iterator<Item = Call<'_>> {
    let listed = items(&message["tool_calls"]).map(|call| (&call["id"], &call["function"]));
    let typed = parts(message, &CALL_TYPES);
    let typed = typed.map(|call| (call.get("call_id").unwrap_or(&call["id"]), call));
    listed.chain(typed).map(|(id, call)| Call {
        id: id.as_str().unwrap_or_default(),
        name: call["name"].as_str().unwrap_or_default(),
        arguments: call.get("arguments").unwrap_or(&call["input"]).as_str().unwrap_or_default(),
        must_be_json: call.get("arguments").is_some(),
    })
}

/// The tool results in a message, each with the id of its call.
pub(crate) fn results(message: &Value) -> impl Iterator<Item = (&str, &Value)> {
    let whole = Some(message).filter(|it| it["role"] == "tool");
    whole.into_iter().chain(parts(message, &RESULT_TYPES)).map(|result| {
        let mut ids = ["tool_call_id", "tool_use_id", "call_id"].iter();
        (ids.find_map(|key| result[key].as_str()).unwrap_or_default(), result)
    })
}

/// Whether the model wrote it. In Responses, one reply is often several such messages.
pub(crate) fn is_reply(message: &Value) -> bool {
    message["role"] == "assistant" || has_type(message, &CALL_TYPES)
}

/// Whether it is in the user's role, and doesn't carry a tool's result.
pub(crate) fn is_from_user(message: &Value) -> bool {
    message["role"] == "user" && results(message).next().is_none()
}

pub(crate) fn is_result(node: &Value) -> bool {
    node["role"] == "tool" || has_type(node, &RESULT_TYPES)
}

pub(crate) fn has_type(node: &Value, types: &[&str]) -> bool {
    node["type"].as_str().is_some_and(|it| types.contains(&it))
}

/// The items of a list. Anything else has none.
pub(crate) fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

/// The message itself or its blocks, where they have one of these types.
fn parts<'m>(message: &'m Value, types: &'static [&str]) -> impl Iterator<Item = &'m Value> {
    [message].into_iter().chain(items(&message["content"])).filter(|it| has_type(it, types))
}
