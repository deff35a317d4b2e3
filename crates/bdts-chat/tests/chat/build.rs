//! Small conversations, and a compaction that checks the promises which always hold.

use bdts_chat::{Compactor, Format, Policy, Request, View, count, recall};
use bdts_tokenize::Bpe;
use serde_json::{Value, json};

use crate::provider;

pub(crate) const TASK: &str = "Work out why the greenhouse vents stay shut.";

pub(crate) fn prose(words: usize, seed: usize) -> String {
    let pool = ["vent", "sensor", "relay", "humid", "frost", "timer", "motor", "valve", "seedling"];
    (0..words)
        .map(|at| pool[(at * at / 3 + at * seed + seed) % pool.len()])
        .collect::<Vec<_>>()
        .join(" ")
}

pub(crate) fn say(role: &str, content: impl Into<Value>) -> Value {
    json!({"role": role, "content": content.into()})
}

pub(crate) fn call(id: &str, arguments: impl Into<Value>) -> Value {
    json!({"id": id, "type": "function", "function": {"name": "probe", "arguments": arguments.into()}})
}

/// A call of the tool `name`, with its result.
pub(crate) fn tool(name: &str, arguments: Value, result: &str) -> [Value; 2] {
    let mut step = step(name, arguments.to_string(), result);
    step[0]["tool_calls"][0]["function"]["name"] = name.into();
    step
}

/// Steps with a hundred words of output each.
pub(crate) fn filler(steps: usize) -> impl Iterator<Item = Value> {
    (0..steps).flat_map(|n| step(&format!("s{n}"), "{}", &prose(100, n)))
}

pub(crate) fn step(id: &str, arguments: impl Into<Value>, result: &str) -> [Value; 2] {
    let asked = json!({"role": "assistant", "content": null, "tool_calls": [call(id, arguments)]});
    [asked, json!({"role": "tool", "tool_call_id": id, "content": result})]
}

/// A system prompt, the task, `steps` steps, and then `rest`.
pub(crate) fn run(steps: usize, rest: impl IntoIterator<Item = Value>) -> Value {
    [say("system", "You look after a greenhouse."), say("user", TASK)]
        .into_iter()
        .chain(filler(steps))
        .chain(rest)
        .collect()
}

pub(crate) fn tokens(document: &Value) -> usize {
    count(&Request::from_value(document).unwrap(), &Bpe::o200k_base()).unwrap().tokens()
}

pub(crate) fn fit(document: &Value, budget: usize) -> View {
    fit_with(Compactor::new(budget), document, budget)
}

pub(crate) fn suffix(document: &Value, budget: usize) -> View {
    fit_with(Compactor::new(budget).policy(Policy::Suffix), document, budget)
}

pub(crate) fn fit_with(compactor: Compactor, document: &Value, budget: usize) -> View {
    let compact = |request| compactor.compact(&request, &Bpe::o200k_base()).unwrap();
    let view = compact(Request::from_value(document).unwrap());
    let after: Value = serde_json::from_str(view.json()).unwrap();
    assert!(tokens(&after) <= view.tokens() && view.tokens() <= budget);
    assert!(
        provider::faults(&after).len() <= provider::faults(document).len(),
        "{:?}",
        provider::faults(&after)
    );
    assert_eq!(compact(Request::parse(view.json().to_owned()).unwrap()).json(), view.json());
    view
}

pub(crate) fn messages(view: &View) -> Vec<Value> {
    view.messages().unwrap()
}

/// A call of the tool `name` with its result, in each format: Chat, Responses, Anthropic, Gemini,
/// Converse and Vercel.
pub(crate) fn tool_in(
    format: usize,
    id: &str,
    name: &str,
    arguments: Value,
    result: impl Into<Value>,
) -> [Value; 2] {
    let result = result.into();
    match format {
        0 => {
            let call = json!({"id": id, "type": "function", "function": {"name": name, "arguments": arguments.to_string()}});
            [
                json!({"role": "assistant", "tool_calls": [call]}),
                json!({"role": "tool", "tool_call_id": id, "content": result}),
            ]
        }
        1 => [
            json!({"type": "function_call", "call_id": id, "name": name, "arguments": arguments.to_string()}),
            json!({"type": "function_call_output", "call_id": id, "output": result}),
        ],
        3 => [
            json!({"role": "model", "parts": [{"functionCall": {"name": name, "args": arguments}, "thoughtSignature": "c2ln"}]}),
            json!({"role": "user", "parts": [{"functionResponse": {"name": name, "response": {"output": result}}}]}),
        ],
        4 => [
            say(
                "assistant",
                json!([{"toolUse": {"toolUseId": id, "name": name, "input": arguments}}]),
            ),
            say("user", json!([{"toolResult": {"toolUseId": id, "content": [{"text": result}]}}])),
        ],
        5 => [
            say(
                "assistant",
                json!([{"type": "tool-call", "toolCallId": id, "toolName": name, "input": arguments}]),
            ),
            say(
                "tool",
                json!([{"type": "tool-result", "toolCallId": id, "toolName": name, "output": {"type": "text", "value": result}}]),
            ),
        ],
        _ => [
            say(
                "assistant",
                json!([{"type": "tool_use", "id": id, "name": name, "input": arguments}]),
            ),
            say("user", json!([{"type": "tool_result", "tool_use_id": id, "content": result}])),
        ],
    }
}

/// Reads of `steps` different files, of about 250 tokens each.
pub(crate) fn reads_in(format: usize, first: usize, steps: usize) -> impl Iterator<Item = Value> {
    (first..first + steps).flat_map(move |n| {
        tool_in(
            format,
            &format!("r{n}"),
            "read",
            json!({"path": format!("bay/{n}.ini")}),
            format!("{n}: {}", prose(200, n)),
        )
    })
}

/// A run of several budgets of 8,000 tokens, with `middle` near its start.
pub(crate) fn buried(format: usize, middle: impl IntoIterator<Item = Value>) -> Value {
    let start = [say("user", TASK)].into_iter().chain(reads_in(format, 0, 20));
    start.chain(middle).chain(reads_in(format, 100, 150)).collect()
}

/// All that the summaries of a view say.
pub(crate) fn record(view: &View) -> &str {
    view.summary().unwrap()
}

/// Checks that `text` has each of `wanted`, in that order.
#[track_caller]
pub(crate) fn assert_in_order(text: &str, wanted: &[&str]) {
    wanted.iter().fold(text, |rest, it| {
        rest.split_once(it).unwrap_or_else(|| panic!("no {it:?} where it belongs in:\n{text}")).1
    });
}

/// The formats, in the order in which [`tool_in`] numbers them.
pub(crate) const FORMATS: [Format; 6] = [
    Format::OpenAiChat,
    Format::OpenAiResponses,
    Format::Anthropic,
    Format::Gemini,
    Format::Converse,
    Format::Vercel,
];

/// What the user or the model says, in a format that is numbered as for [`tool_in`].
pub(crate) fn say_in(format: usize, role: &str, text: &str) -> Value {
    match format {
        3 => {
            json!({"role": if role == "user" { role } else { "model" }, "parts": [{"text": text}]})
        }
        4 => say(role, json!([{"text": text}])),
        _ => say(role, text),
    }
}

/// A request that offers the history tools.
pub(crate) fn offering_tools(format: usize, messages: &[Value]) -> Value {
    let tools = recall::tool_definitions(FORMATS[format]);
    match format {
        1 => json!({"model": "gpt-5", "tools": tools, "input": messages}),
        2 => json!({"model": "claude-fable-5-1", "tools": tools, "messages": messages}),
        3 => json!({"tools": tools, "contents": messages}),
        4 => {
            json!({"modelId": "us.amazon.nova-pro-v1:0", "toolConfig": {"tools": tools}, "messages": messages})
        }
        5 => json!({"model": "gpt-4o", "tools": tools, "toolChoice": "auto", "messages": messages}),
        _ => json!({"model": "gpt-4o", "tools": tools, "messages": messages}),
    }
}

/// All the strings in a value, one after another.
pub(crate) fn strings(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Array(items) => items.iter().map(strings).collect(),
        Value::Object(fields) => fields.values().map(strings).collect(),
        _ => String::new(),
    }
}
