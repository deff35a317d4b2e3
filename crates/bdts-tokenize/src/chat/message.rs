//! Prepares a message of OpenAI's Chat format for a template, as vLLM and llama.cpp do.

use std::borrow::Cow;

use bdts_json::{Node, Object};
use minijinja::Value;

use super::abilities::Abilities;
use super::values::{other_fields, parse_object, value};

/// Templates and clients use any of these names for a model's reasoning.
const REASONING_FIELDS: [&str; 3] = ["reasoning_content", "thinking", "reasoning"];

enum Part<'t> {
    Text(Cow<'t, str>),
    /// An image, a sound or a video, by the type that templates know it by.
    Media(&'static str),
}

/// The message as the template is given it. Its text ends with `suffix`.
pub(super) fn prepare(json: &str, abilities: Abilities, suffix: &str) -> Result<Value, String> {
    let message = parse_object(json)?;
    let role = message.string("role");
    let role = match &*role {
        "" => return Err("it has no role".to_owned()),
        "developer" if !abilities.knows_developer_role => "system",
        role => role,
    };
    let calls = message.get("tool_calls").and_then(Node::list).unwrap_or_default();
    let mut reasoning = REASONING_FIELDS.into_iter().filter_map(|name| message.get(name));
    let reasoning = reasoning.find(|node| node.is_string()).map(value);

    let reasons_and_calls = reasoning.as_ref().is_some_and(Value::is_true) && !calls.is_empty();
    let content = message.get("content");
    let content = content.filter(|_| !reasons_and_calls || abilities.takes_text_beside_reasoning);
    let content = prepare_content(content, role, abilities, suffix);

    let mut fields = vec![("role", Value::from(role)), ("content", content)];
    fields.extend(other_fields(&message, &["role", "content", "tool_calls"]));
    if !calls.is_empty() {
        fields.push(("tool_calls", calls.into_iter().map(|it| call(it, abilities)).collect()));
    }
    if let Some(reasoning) = reasoning {
        fields.extend(REASONING_FIELDS.map(|name| (name, reasoning.clone())));
    }
    Ok(Value::from_pairs(fields))
}

fn prepare_content(
    content: Option<Node<'_>>,
    role: &str,
    abilities: Abilities,
    suffix: &str,
) -> Value {
    let list = content.and_then(Node::list);
    let is_list = list.is_some();
    let mut parts: Vec<Part> = match list {
        Some(list) => list.into_iter().filter_map(part).collect(),
        None => content.map(|node| Part::Text(node.text())).into_iter().collect(),
    };
    if !suffix.is_empty() {
        match parts.iter_mut().rfind(|part| matches!(part, Part::Text(_))) {
            Some(Part::Text(text)) => text.to_mut().push_str(suffix),
            _ => parts.push(Part::Text(suffix.to_owned().into())),
        }
    }

    // Many templates that take parts from the user expect a tool's result to be a string.
    let has_media = parts.iter().any(|part| matches!(part, Part::Media(_)));
    let stays_list = is_list && !parts.is_empty() && (role != "tool" || has_media);
    if abilities.takes_parts && (stays_list || !abilities.takes_strings) {
        let typed = parts.into_iter().map(|part| match part {
            Part::Text(text) => Value::from_pairs([("type", "text"), ("text", &text)]),
            Part::Media(kind) => Value::from_pairs([("type", kind)]),
        });
        return typed.collect();
    }
    let texts = parts.iter().filter_map(|part| match part {
        Part::Text(text) => Some(&**text),
        Part::Media(_) => None,
    });
    match texts.collect::<Vec<_>>()[..] {
        [only] => only.into(),
        ref texts => texts.join("\n").into(),
    }
}

/// A block of another type, such as a file, has no place in a template and gives `None`.
fn part(block: Node<'_>) -> Option<Part<'_>> {
    let Some(block) = block.object() else { return block.string().map(Part::Text) };
    let text = |name| block.get(name).map(|node| Part::Text(node.text()));
    match &*block.string("type") {
        "text" | "input_text" | "output_text" => text("text"),
        "refusal" => text("refusal"),
        "thinking" => text("thinking"),
        "image_url" | "input_image" | "image" => Some(Part::Media("image")),
        "input_audio" | "audio_url" | "audio" => Some(Part::Media("audio")),
        "video_url" | "video" => Some(Part::Media("video")),
        _ => None,
    }
}

fn call(node: Node<'_>, abilities: Abilities) -> Value {
    let Some(call) = node.object() else { return value(node) };
    let mut fields = other_fields(&call, &["function"]);
    if let Some(function) = call.object("function") {
        let mut function_fields = other_fields(&function, &["arguments"]);
        function_fields.push(("arguments", arguments(&function, abilities)));
        fields.push(("type", "function".into()));
        fields.push(("function", Value::from_pairs(function_fields)));
    } else if let Some(custom) = call.object("custom") {
        // A template knows only functions, so a custom tool's free text is shown as one argument.
        let input = custom.get("input").map_or("\"\"", Node::raw);
        let arguments = parse_arguments(&format!(r#"{{"input": {input}}}"#), abilities);
        let function = [("name", custom.string("name").into()), ("arguments", arguments)];
        fields.push(("function", Value::from_pairs(function)));
    }
    Value::from_pairs(fields)
}

fn arguments(function: &Object<'_>, abilities: Abilities) -> Value {
    let json = function.get("arguments").map(Node::text).filter(|json| !json.trim().is_empty());
    parse_arguments(json.as_deref().unwrap_or("{}"), abilities)
}

/// Arguments that are not a JSON object stay the string that the model wrote.
fn parse_arguments(json: &str, abilities: Abilities) -> Value {
    let object = abilities.takes_parsed_arguments.then(|| parse_object(json).ok()).flatten();
    object.map_or_else(|| json.into(), |object| value(object.node()))
}
