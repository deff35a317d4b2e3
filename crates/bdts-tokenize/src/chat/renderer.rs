//! Renders requests, and remembers the heads and messages that it has prepared.

use std::sync::Arc;

use bdts_budget::CostError;
use minijinja::Value;

use super::error::Error;
use super::head::Head;
use super::jinja::Size;
use super::message::prepare;
use super::recent::Recent;
use super::template::ChatTemplate;

/// Put after the text of a message that the model is to continue, to find where the prompt ends.
/// The final space shows whether the template trims the text.
const END_MARK: &str = "BDTS_END_OF_PROMPT ";

pub(crate) struct Renderer {
    template: Arc<ChatTemplate>,
    heads: Recent<Arc<Head>>,
    messages: Recent<Value>,
    /// The template for tool use may need its messages in another shape.
    tool_use_messages: Recent<Value>,
}

impl Renderer {
    pub(crate) fn new(template: Arc<ChatTemplate>) -> Self {
        Self {
            template,
            heads: Recent::new(),
            messages: Recent::new(),
            tool_use_messages: Recent::new(),
        }
    }

    pub(crate) fn render(&mut self, head: &str, messages: &[&str]) -> Result<String, CostError> {
        let bytes = head.len() + messages.iter().map(|message| message.len()).sum::<usize>();
        self.heads.start_request();
        let head = self.heads.get_or(head, |json| Head::parse(json).map(Arc::new));
        let head = head.map_err(|reason| Error::Input { place: "the request".into(), reason })?;

        let is_tool_use = head.has_tools && self.template.has_tool_use();
        let compiled = self.template.select(is_tool_use)?;
        let known = if is_tool_use { &mut self.tool_use_messages } else { &mut self.messages };
        known.start_request();
        let prepared = messages.iter().enumerate().map(|(index, json)| {
            let message = if head.continues_final_message && index + 1 == messages.len() {
                prepare(json, compiled.abilities, END_MARK)
            } else {
                known.get_or(json, |json| prepare(json, compiled.abilities, ""))
            };
            message.map_err(|reason| Error::Input { place: format!("message {index}"), reason })
        });
        let prepared = ("messages".into(), prepared.collect::<Result<Value, _>>()?);

        let variables = Value::from_pairs(head.variables.iter().cloned().chain([prepared]));
        let mut prompt =
            compiled.program.run(variables, Size { bytes, messages: messages.len() })?;
        if head.continues_final_message {
            prompt.truncate(end_of_final_message(&prompt)?);
        }
        Ok(prompt)
    }
}

fn end_of_final_message(prompt: &str) -> Result<usize, Error> {
    let end = prompt.rfind(END_MARK.trim_end()).ok_or_else(|| {
        Error::Failed("continue_final_message is set, but the last message is not rendered".into())
    })?;
    let keeps_spaces = prompt[end..].starts_with(END_MARK);
    Ok(if keeps_spaces { end } else { prompt[..end].trim_end().len() })
}
