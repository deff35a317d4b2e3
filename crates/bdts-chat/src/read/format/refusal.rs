//! The error for JSON that is no conversation, with the way out for the shapes that people bring.

use crate::{Error, Format};
use bdts_json::{Node, position};

const DATA_SET: &str = "this is a list of conversations: put one on each line, as `jq -c '.[]'` does, and read that as a data set";
const GEMINI: &str =
    "this is Gemini's format, which isn't read yet: convert it to OpenAI's or Anthropic's";
const SHARE_GPT: &str =
    r#"this is the ShareGPT format: rename its fields to "messages", "role" and "content""#;
const LANGCHAIN: &str = "this is LangChain's format: use its convert_to_openai_messages first";
const VERCEL: &str = "this is the Vercel AI SDK's format: give the request that it sends";
const BEDROCK: &str = "this is Bedrock's Converse format, which isn't read yet: use Anthropic's";
const OTHER: &str =
    "the formats that are read are OpenAI Chat, OpenAI Responses and Anthropic Messages";

/// By a field that gives the shape away. The first that is there counts.
const BY_FIELD: [(&str, &str); 17] = [
    ("toolInvocations", VERCEL),
    ("systemInstruction", GEMINI),
    ("system_instruction", GEMINI),
    ("toolConfig", BEDROCK),
    ("custom_id", "this is a line of a Batch file: take its request, as `jq -c .body` does"),
    ("contents", GEMINI),
    ("parts", GEMINI),
    ("conversations", SHARE_GPT),
    ("from", SHARE_GPT),
    ("lc", LANGCHAIN),
    ("additional_kwargs", LANGCHAIN),
    ("toolUse", BEDROCK),
    ("toolResult", BEDROCK),
    ("messages", DATA_SET),
    ("choices", "this is a response: give the request"),
    ("Role", "write the names of its fields in lower case"),
    ("Content", "write the names of its fields in lower case"),
];

/// `node` lies in `text`, whose caller's part starts at `origin`.
pub(super) fn refusal(
    text: &str,
    origin: usize,
    node: Node<'_>,
    place: String,
    (expected, found): (&'static str, &'static str),
) -> Error {
    let (line, column) = position(&text[origin..], node.span().start - origin);
    let advice = match node.object() {
        Some(object)
            if place == "the input"
                && Format::all().any(|it| object.has(it.spelling().role_key)) =>
        {
            "this is one message: put it in a list"
        }
        Some(object) if object.objects("parts").any(|part| part.has("type")) => VERCEL,
        _ if expected == "a list of tools" => "give them as a JSON list",
        _ if expected == "one list of messages" => "remove the other",
        Some(object) => BY_FIELD.into_iter().find(|it| object.has(it.0)).map_or(OTHER, |it| it.1),
        None if expected == "a message" && node.raw().starts_with('[') => DATA_SET,
        None => OTHER,
    };
    Error::Shape { place, line, column, expected, found, advice }
}
