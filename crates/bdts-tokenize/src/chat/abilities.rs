//! Which shapes of message a template can render, found by giving it small conversations.

use minijinja::Value;

use super::error::Error;
use super::head::Head;
use super::jinja::{Program, Size};
use super::message::prepare;

const USER: &str = r#"{"role": "user", "content": [{"type": "text", "text": "probe\ntext"}]}"#;
/// The text of [`USER`]. A template that prints a list as it stands would escape the line end.
const TEXT: &str = "probe\ntext";
const CALL: &str = r#"{"role": "assistant", "content": "Looking.", "reasoning_content": "Hm.",
    "tool_calls": [{"id": "call12345", "function": {"name": "f", "arguments": "{\"x\": 1}"}}]}"#;
const RESULT: &str = r#"{"role": "tool", "tool_call_id": "call12345", "content": "Done."}"#;
const TOOLS: &str = r#"{"tools": [{"function": {"name": "f", "description": "Finds.", "parameters":
    {"type": "object", "properties": {"x": {"type": "integer", "description": "What."}}}}}]}"#;

#[derive(Clone, Copy)]
pub(super) struct Abilities {
    /// Whether a message's content may be a string.
    pub(super) takes_strings: bool,
    /// Whether a message's content may be a list of typed parts.
    pub(super) takes_parts: bool,
    /// Whether a call's arguments may be an object, and not the string that holds its JSON.
    pub(super) takes_parsed_arguments: bool,
    /// Whether a message with calls may have both text and reasoning. For gpt-oss it may not, and
    /// llama.cpp drops the text.
    pub(super) takes_text_beside_reasoning: bool,
    /// If it doesn't, a developer's message becomes a system message.
    pub(super) knows_developer_role: bool,
}

impl Abilities {
    /// Fails if the template has to be stopped on even these small conversations.
    pub(super) fn probe(program: &Program, source: &str) -> Result<Self, String> {
        let mut found = Self {
            takes_strings: true,
            takes_parts: false,
            takes_parsed_arguments: true,
            takes_text_beside_reasoning: true,
            knows_developer_role: source.contains("'developer'")
                || source.contains("\"developer\""),
        };
        // A template for tool use may need tools, and one that knows none may refuse them.
        let shows_text = |abilities| {
            let prompts = [
                render(program, abilities, "{}", &[USER])?,
                render(program, abilities, TOOLS, &[USER])?,
            ];
            Ok::<_, String>(prompts.iter().flatten().any(|prompt| prompt.contains(TEXT)))
        };
        let takes_strings = shows_text(found)?;
        found.takes_parts = shows_text(Self { takes_parts: true, ..found })?;
        found.takes_strings = takes_strings;

        for (takes_parsed_arguments, takes_text_beside_reasoning) in
            [(true, true), (false, true), (true, false)]
        {
            let trial = Self { takes_parsed_arguments, takes_text_beside_reasoning, ..found };
            if render(program, trial, TOOLS, &[USER, CALL, RESULT])?.is_some() {
                return Ok(trial);
            }
        }
        Ok(found)
    }
}

/// The prompt, or `None` if the template can't render these messages.
fn render(
    program: &Program,
    abilities: Abilities,
    head: &str,
    messages: &[&str],
) -> Result<Option<String>, String> {
    let messages = messages.iter().map(|message| prepare(message, abilities, ""));
    let mut variables = Head::parse(head)?.variables;
    variables.push(("messages".into(), messages.collect::<Result<Value, _>>()?));
    match program.run(Value::from_pairs(variables), Size::default()) {
        Err(Error::Stopped(reason)) => Err(reason.to_owned()),
        result => Ok(result.ok()),
    }
}
