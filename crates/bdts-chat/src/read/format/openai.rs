//! What OpenAI's two formats share: content blocks, tools and schemas.

use super::reader::{Reader, function, other_tool};
use crate::Category;
use crate::read::message::{Frame, Tool, ToolChoice};
use bdts_json::{Node, Object};

pub(super) fn content<'t>(reader: &mut Reader<'t>, content: Option<Node<'t>>, category: Category) {
    reader.content(content, category, |reader, block| {
        match (&*block.string("type"), block.get("text")) {
            // Annotations point into the text by position.
            ("output_text", text) if block.objects("annotations").next().is_some() => {
                reader.fixed(text, category);
            }
            ("text" | "input_text" | "output_text", Some(text)) => reader.text(text, category),
            ("image_url" | "input_image", _) => match block.object("image_url") {
                Some(image) => reader.image(image.get("url"), &image.string("detail")),
                None => reader.image(block.get("image_url"), &block.string("detail")),
            },
            ("file" | "input_file", _) => {
                let file = block.object("file").unwrap_or_else(|| block.clone());
                reader.fixed(file.get("filename"), Category::Media);
                reader.file(file.get("file_data"));
            }
            ("input_audio", _) => {
                let data = block.object("input_audio").and_then(|audio| audio.get("data"));
                reader.audio(data.or(block.get("audio_url")));
            }
            ("input_video_reference", _) => reader.hidden(),
            ("tool_use" | "tool_result", _) => reader.foreign = Some(block.node()),
            _ => reader.other(block, category, &[]),
        }
    });
}

/// Not of these formats, but gateways take it, and it must not go uncounted.
pub(super) fn system<'t>(reader: &mut Reader<'t>, request: &Object<'t>) {
    if request.has("system") {
        reader.frame(Frame::System);
        content(reader, request.get("system"), Category::Text);
    }
}

pub(super) fn tool(tool: &Object<'_>) -> Tool {
    // The others are Anthropic's and MCP's, which gateways take.
    let read = |it: &Object<'_>| {
        function(
            it,
            ["input_schema", "inputSchema"]
                .into_iter()
                .find(|key| it.has(key))
                .unwrap_or("parameters"),
        )
    };
    match tool.object("function") {
        Some(definition) => read(&definition),
        None if tool.has("name") && matches!(&*tool.string("type"), "function" | "") => read(tool),
        None => other_tool(tool),
    }
}

pub(super) fn choice(choice: Option<Node<'_>>) -> ToolChoice {
    if let Some(named) = choice.and_then(Node::object) {
        let named = named.object("function").unwrap_or(named);
        return ToolChoice::Named(named.string("name").into_owned());
    }
    match choice.and_then(Node::string).as_deref() {
        Some("none") => ToolChoice::None,
        Some("required") => ToolChoice::Required,
        _ => ToolChoice::Auto,
    }
}

/// A response format: an object with a `schema`, and maybe a `name` and a `description`.
pub(super) fn schema<'t>(reader: &mut Reader<'t>, format: Option<Object<'t>>) {
    if let Some(format) = format.filter(|format| format.has("schema")) {
        reader.frame(Frame::Schema);
        for key in ["name", "description", "schema"] {
            reader.fixed(format.get(key), Category::Schema);
        }
    }
}
