//! How Anthropic's models count. `docs/accounting.md` has the sources.

use super::media::{Size, patches};
use super::pricing::{Pricing, version};
use crate::Request;
use crate::json::{canonical, quote};
use crate::message::{Choice, Detail, Frame, Tool, Toolset};

pub(crate) struct Claude {
    version: Option<(u8, u8)>,
}

impl Claude {
    /// A model of no known version, which gets the dearest rule of any.
    pub(super) const ANY: Self = Self { version: None };

    pub(crate) fn of(request: &Request<'_>) -> Option<Self> {
        let model = request.model()?.to_ascii_lowercase();
        Some(Self { version: version(model.split_once("claude")?.1) })
    }

    /// Whether a thinking block is valid only after the exact history that it was written for.
    pub(crate) fn binds_thinking(&self) -> bool {
        self.version >= Some((5, 1))
    }

    /// Whether it is 4.7 or later, with a finer tokenizer and larger images.
    fn is_recent(&self) -> bool {
        self.version.is_none_or(|version| version >= (4, 7))
    }

    /// The published size of the system prompt that tools bring, the largest of each version.
    fn tool_prompt(&self, choice: &Choice) -> usize {
        let (free, forced) = match self.version {
            Some((..=3, 0)) => (530, 340),
            Some((..=3, _)) => (346, 355),
            Some((4, ..=4)) => (313, 315),
            Some((4, 5 | 6)) => (497, 589),
            Some((5, 0)) => (354, 474),
            Some((4, 8) | (5, 1..=5)) => (290, 410),
            // That of 4.7, which is the largest, also stands for versions that we don't know.
            _ => (675, 804),
        };
        if matches!(choice, Choice::Auto | Choice::None) { free } else { forced }
    }

    /// The published size of a built-in tool's definition.
    fn built_in(&self, kind: &str) -> usize {
        let sizes = [
            ("bash", 325),
            ("text_editor", 974),
            ("computer_toolset", 4600),
            ("browser_toolset", 7550),
            ("computer", 1234),
            ("tool_search", 250),
        ];
        sizes
            .into_iter()
            .find(|(name, _)| kind.starts_with(name))
            .map_or(UNPUBLISHED_TOOL, |it| it.1)
    }
}

/// An allowance for server tools, such as web search, whose prompts have no published size.
const UNPUBLISHED_TOOL: usize = 2000;

impl Pricing for Claude {
    fn frame(&self, frame: Frame) -> usize {
        match frame {
            Frame::Reply => 4,
            Frame::System | Frame::Message | Frame::Other => 4,
            Frame::Block | Frame::Name => 1,
            // Calls and results are rendered as nested tags.
            Frame::Call | Frame::LegacyCall => 40,
            Frame::Result => 20,
            Frame::Schema => 140,
            Frame::TaskBudget => 40,
            Frame::Thinking => 30,
            Frame::Batch => 0,
        }
    }

    fn name_repeats(&self) -> usize {
        1
    }

    fn image(&self, size: Size, _: Detail) -> usize {
        let (edge, most) = if self.is_recent() { (2576, 4784) } else { (1568, 1568) };
        patches(size, 28, edge, most) + self.frame(Frame::Other)
    }

    fn tools(&self, set: &Toolset, request: &str) -> (String, usize) {
        let (mut rendered, mut tokens) = (String::new(), self.tool_prompt(&set.choice));
        for tool in &set.tools {
            match tool {
                Tool::Function { name, description, schema } => {
                    let (name, description) = (quote(name), quote(description));
                    let schema =
                        schema.clone().map(|span| canonical(&request[span])).unwrap_or_default();
                    let schema = schema.replace("\":", "\": ").replace(",\"", ", \"");
                    rendered.push_str(&format!(
                        r#"<function>{{"description": {description}, "name": {name}, "parameters": {schema}}}</function>"#
                    ));
                }
                Tool::Other { kind, .. } => tokens += self.built_in(kind),
            }
        }
        if let Choice::Named(name) = &set.choice {
            rendered.push_str(name);
        }
        (rendered, tokens)
    }

    fn is_exact(&self) -> bool {
        false
    }
}
