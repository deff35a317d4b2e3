//! OpenAI Chat Completions.

use serde_json::{Value, json};

use super::reader::Reader;
use super::wire::{COMMON_ROLES, Spelling, common_text_block, common_user_message};
use super::{Wire, openai};
use crate::Category;
use crate::Error;
use crate::read::message::{End, Frame, Pairing, Place, Role};
use bdts_json::{Node, Object};

pub(super) struct OpenAiChat;

impl Wire for OpenAiChat {
    fn spelling(&self) -> &'static Spelling {
        &Spelling {
            name: "openai-chat",
            title: "OpenAI Chat",
            list_key: "messages",
            model_key: "model",
            role_key: "role",
            roles: COMMON_ROLES,
            blocks_key: "content",
            vendor: None,
            takes_bare_text: false,
            merges_consecutive_replies: false,
            has_native_tools: false,
        }
    }

    fn owns_message(&self, message: &Object<'_>) -> bool {
        matches!(&*message.string("role"), "tool" | "function")
            || message.objects("tool_calls").next().is_some()
            || message.has("function_call")
    }

    fn owns_block(&self, block: &Object<'_>) -> bool {
        matches!(&*block.string("type"), "image_url" | "file")
    }

    fn owns_request(&self, request: &Object<'_>) -> bool {
        request.has("functions")
            || request.has("response_format")
            || request.objects("tools").any(|tool| tool.has("function"))
    }

    fn read_head<'t>(&self, request: &Object<'t>, reader: &mut Reader<'t>) {
        openai::system(reader, request);
        let tools = request.objects("tools").chain(request.objects("functions"));
        let choice = openai::choice(request.get("tool_choice").or(request.get("function_call")));
        reader.tools(tools.map(|tool| openai::tool(&tool)).collect(), choice, Place::Alone);
        let format = request.object("response_format");
        openai::schema(reader, format.and_then(|format| format.object("json_schema")));
    }

    fn read_message<'t>(&self, message: &Object<'t>, reader: &mut Reader<'t>) -> Result<(), Error> {
        let role = reader.role(message)?;
        let is_result = reader.message.role == Role::Tool;
        reader.frame(Frame::Message);
        if let Some(name) = message.get("name").filter(|_| role != "tool") {
            reader.frame(Frame::Name);
            reader.fixed(Some(name), Category::Framing);
        }
        if is_result {
            reader.link(End::Answer, Pairing::Next, message.get("tool_call_id"));
            reader.message.joins_previous =
                matches!(reader.previous_role(), Some(Role::Assistant | Role::Tool));
        }
        let category = if is_result { Category::ToolResults } else { Category::Text };
        openai::content(reader, message.get("content"), category);
        reader.fixed(message.get("refusal"), Category::Text);
        if message.has("audio") {
            reader.hidden();
        }
        // Ollama's images lie beside the content.
        for image in message.get("images").and_then(Node::list).unwrap_or_default() {
            reader.image(Some(image), "");
        }
        reasoning(message, reader);
        calls(message, reader)
    }

    fn user_message(&self, text: &str) -> String {
        common_user_message(text)
    }

    fn note(&self, text: &str, _: Role) -> String {
        common_text_block("text", text)
    }

    fn tool_definition(&self, name: &str, description: &str, schema: Value) -> Value {
        json!({
            "type": "function",
            "function": {"name": name, "description": description, "parameters": schema},
        })
    }
}

/// The fields in which other hosts return reasoning, and expect it back.
fn reasoning<'t>(message: &Object<'t>, reader: &mut Reader<'t>) {
    let signed: Vec<_> =
        message.objects("reasoning_details").chain(message.objects("thinking_blocks")).collect();
    for block in &signed {
        reader.other(block, Category::Reasoning, &[]);
    }
    // Beside signed blocks, the plain field repeats their text.
    let plain =
        ["reasoning_content", "reasoning", "thinking"].into_iter().find_map(|key| message.get(key));
    if let Some(text) = plain.filter(|text| text.is_string() && signed.is_empty()) {
        reader.text(text, Category::Reasoning);
    }
}

fn calls<'t>(message: &Object<'t>, reader: &mut Reader<'t>) -> Result<(), Error> {
    if let Some(call) = message.object("function_call") {
        reader.call(Frame::LegacyCall, call.get("name"), call.get("arguments"));
    }
    let Some(list) = message.get("tool_calls") else { return Ok(()) };
    let error =
        |reader: &Reader<'t>, node: Node<'t>| reader.error(".tool_calls", node, "a list of calls");
    let calls = list.list().ok_or_else(|| error(reader, list))?;
    if calls.len() > 1 {
        reader.frame(Frame::Batch);
    }
    for call in calls {
        let call = call.object().ok_or_else(|| error(reader, call))?;
        reader.link(End::Call, Pairing::Next, call.get("id"));
        let is_known = |it: &Object<'_>| {
            it.has("arguments")
                || it.has("input")
                || it.fields().all(|(key, it)| key == "name" || it.raw() == "null")
        };
        match call.object("function").or_else(|| call.object("custom")).filter(is_known) {
            Some(it) => {
                reader.call(Frame::Call, it.get("name"), it.get("arguments").or(it.get("input")))
            }
            None => reader.other(&call, Category::ToolCalls, &[]),
        }
    }
    Ok(())
}
