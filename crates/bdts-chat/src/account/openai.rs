//! How OpenAI's models count. `docs/accounting.md` has the sources.

use super::media::{Size, patches, shrink};
use super::pricing::{Pricing, version};
use super::typescript;
use crate::Format;
use crate::json::canonical;
use crate::message::{Choice, Detail, Frame, Place, Tool, Toolset};

pub(super) struct OpenAi {
    name: String,
    era: Era,
    format: Format,
}

#[derive(Clone, Copy, PartialEq)]
enum Era {
    /// GPT-3.5 and GPT-4.
    Legacy,
    /// GPT-4o and GPT-4.1.
    Omni,
    /// o3, o4, and GPT-5 on: they address tools through channels.
    Channels,
    /// No model is named. Plain text counts as for GPT-4o, and the rest as for the dearest era.
    Unnamed,
    /// Someone else's model, counted in the same way.
    Foreign,
}

impl OpenAi {
    pub(super) fn new(model: Option<&str>, format: Format) -> Self {
        let lower = model.unwrap_or_default().to_ascii_lowercase();
        let bare = lower.rsplit('/').next().unwrap_or_default();
        let name = ["openai.", "ft:", "chat"]
            .iter()
            .fold(bare, |name, it| name.strip_prefix(it).unwrap_or(name));
        let starts = |prefixes: &[&str]| prefixes.iter().any(|prefix| name.starts_with(prefix));
        let era =
            match name.strip_prefix("gpt-").filter(|it| !it.starts_with("oss")).and_then(version) {
                _ if model.is_none() => Era::Unnamed,
                _ if starts(&["gpt-4o", "gpt-4.", "o1"]) => Era::Omni,
                _ if starts(&["o3", "o4", "codex-mini"]) => Era::Channels,
                Some((3 | 4 | 35, _)) => Era::Legacy,
                Some((5.., _)) => Era::Channels,
                _ => Era::Foreign,
            };
        Self { name: name.to_owned(), era, format }
    }

    pub(super) fn is_named(&self) -> bool {
        !matches!(self.era, Era::Unnamed | Era::Foreign)
    }

    fn is(&self, prefix: &str) -> bool {
        self.name.starts_with(prefix)
    }

    fn has_channels(&self) -> bool {
        !matches!(self.era, Era::Legacy | Era::Omni)
    }

    /// Tokens for each 100 patches, the longest side and the most patches.
    fn patch_rule(&self, detail: Detail) -> Option<(usize, usize, usize)> {
        let small =
            [("gpt-5-mini", 120), ("gpt-5-nano", 150), ("gpt-4.1-nano", 246), ("o4-mini", 172)];
        if let Some((_, rate)) = small.into_iter().find(|(name, _)| self.is(name)) {
            return Some((rate, 2048, 1536));
        } else if self.is("gpt-4.1-mini") {
            return Some((162, 2048, 6144));
        }
        let release =
            version(&self.name).filter(|_| self.era == Era::Channels && self.is("gpt"))?;
        let (edge, most) = match (release, detail) {
            ((5, 0 | 1), _) => return None,
            ((5, 2 | 3), _) | ((5, 4), Detail::Low) => (2048, 6144),
            (_, Detail::Low) => (512, 256),
            ((6.., _), Detail::High) => (65_535, 2500),
            (_, Detail::High) | ((5, 4), Detail::Auto) => (2048, 2500),
            ((5, 4 | 5), _) => (6000, 10_000),
            _ => (65_535, 30_000),
        };
        Some((120, edge, most))
    }
}

impl Pricing for OpenAi {
    fn frame(&self, frame: Frame) -> usize {
        match frame {
            Frame::Reply if self.era == Era::Channels => 2,
            Frame::Reply => 3,
            // Start, role, separator and end.
            Frame::System | Frame::Message => 4,
            Frame::Name | Frame::Block => 1,
            Frame::LegacyCall => 3,
            // The recipient of the call and the sender of its result, and their channels.
            Frame::Call if self.has_channels() => 11,
            Frame::Call => 6,
            // Parallel calls are wrapped in a call of `multi_tool_use.parallel`.
            Frame::Batch => 16,
            Frame::Schema => 12,
            Frame::Other | Frame::Result => 4,
            Frame::TaskBudget | Frame::Thinking => 0,
        }
    }

    fn name_repeats(&self) -> usize {
        2
    }

    fn image(&self, size: Size, detail: Detail) -> usize {
        if let Some((rate, edge, most)) = self.patch_rule(detail) {
            return (patches(size, 32, edge, most) * rate).div_ceil(100);
        }
        let (base, tile) = match () {
            () if self.is("gpt-4o-mini") => (2833, 5667),
            () if self.is("gpt-5") => (70, 140),
            () if self.is("o1") || self.is("o3") => (75, 150),
            () => (85, 170),
        };
        let size = shrink(size, size.0.max(size.1), 2048);
        let (width, height) = shrink(size, size.0.min(size.1), 768);
        let tiles =
            if detail == Detail::Low { 0 } else { width.div_ceil(512) * height.div_ceil(512) };
        base + tile * tiles
    }

    fn tools(&self, set: &Toolset, request: &str) -> (String, usize) {
        let mut rendered = typescript::namespace(&set.tools, request, self.era != Era::Legacy);
        let mut tokens = match set.place {
            // A heading, and a message of their own.
            Place::Alone | Place::MidHistory => 9,
            // The system prompt gets a heading too.
            Place::WithSystem if self.has_channels() => 13,
            // A heading, after a blank line.
            Place::WithSystem => 6,
        };
        let is_native = self.format == Format::OpenAiResponses && set.place != Place::MidHistory;
        if self.has_channels() && !is_native {
            // These models are told how to call the tools in a hidden preamble.
            tokens += 82;
        }
        for tool in &set.tools {
            if let Tool::Other { definition, .. } = tool {
                rendered.push_str(&canonical(&request[definition.clone()]));
                tokens += BUILT_IN_TOOL;
            }
        }
        match &set.choice {
            Choice::Auto => {}
            Choice::None | Choice::Required => tokens += 1,
            // The reply is started for the model, as a call of that tool.
            Choice::Named(name) => {
                rendered.push_str(&format!("\n{name}"));
                tokens += 7;
            }
        }
        (rendered, tokens)
    }

    fn is_exact(&self) -> bool {
        self.era != Era::Foreign
    }
}

/// An allowance, not a measurement: the prompts of built-in tools aren't published.
const BUILT_IN_TOOL: usize = 300;
