//! A provider's rules for turning parts into tokens.

use std::borrow::Cow;

use super::claude::Claude;
use super::media::{self, Size};
use super::openai::OpenAi;
use crate::Request;
use crate::json::Node;
use crate::message::{Body, Detail, Frame, Toolset};

/// Base64 holds 3 bytes in 4, and reasoning takes nearly 4 bytes a token.
const SEALED_BYTES_PER_TOKEN: usize = 5;

pub(super) trait Pricing {
    fn frame(&self, frame: Frame) -> usize;

    /// How often a call's name is rendered, its result included.
    fn name_repeats(&self) -> usize;

    fn image(&self, size: Size, detail: Detail) -> usize;

    /// The definitions as the model sees them, and the tokens added around them.
    fn tools(&self, set: &Toolset, request: &str) -> (String, usize);

    /// Whether plain text is known to be counted exactly.
    fn is_exact(&self) -> bool;
}

/// The rules for a request's model, or for its format if we don't know the model.
pub(super) fn pricing(request: &Request<'_>) -> Box<dyn Pricing> {
    let openai = OpenAi::new(request.model(), request.format());
    match Claude::of(request) {
        Some(claude) => Box::new(claude),
        None if request.is_shaped_for_claude() && !openai.is_named() => Box::new(Claude::ANY),
        None => Box::new(openai),
    }
}

/// A part's cost: `fixed`, plus `times` the cost of `text` or `least`, whichever is more.
#[derive(Default)]
pub(super) struct Charge<'r> {
    pub(super) fixed: usize,
    pub(super) text: Cow<'r, str>,
    pub(super) times: usize,
    pub(super) least: usize,
}

impl Charge<'_> {
    /// Given what `text` costs.
    pub(super) fn total(&self, text: usize) -> usize {
        self.fixed + (text * self.times).max(self.least)
    }
}

pub(super) fn charge<'r>(body: &Body, text: &'r str, pricing: &dyn Pricing) -> Charge<'r> {
    let string = |span| Node::at(text, span).string().unwrap_or_default();
    let readable = |span| Node::at(text, span).text();
    let fixed = |fixed| Charge { fixed, ..Charge::default() };
    let once = |text| Charge { text, times: 1, ..Charge::default() };
    let image = |size, detail| match size {
        Some(size) => pricing.image(size, detail),
        None => media::UNKNOWN_SIZES.iter().map(|&it| pricing.image(it, detail)).max().unwrap_or(0),
    };
    match body {
        Body::Literal(literal) => once(literal.clone().into()),
        Body::Frame(frame) => fixed(pricing.frame(*frame)),
        Body::Text(it) => once(readable(&it.span)),
        Body::ToolName(name) => Charge { times: pricing.name_repeats(), ..once(string(name)) },
        Body::Image { data, detail } => {
            fixed(image(data.as_ref().and_then(|data| media::image_size(&string(data))), *detail))
        }
        Body::File { data } => fixed(media::file_tokens(&string(data))),
        Body::Audio { data } => fixed(media::audio_tokens(&string(data))),
        Body::Sealed { bytes, summary } => Charge {
            fixed: pricing.frame(Frame::Other),
            least: bytes.div_ceil(SEALED_BYTES_PER_TOKEN),
            ..once(summary.as_ref().map(readable).unwrap_or_default())
        },
        Body::Tools(set) => {
            let (rendered, fixed) = pricing.tools(set, text);
            Charge { fixed, ..once(rendered.into()) }
        }
        Body::Hidden | Body::Unread(_) => fixed(0),
    }
}

/// The version in a model's name: (4, 5) in `sonnet-4-5-20250929`, and (5, 0) in `opus-5-v1:0`.
pub(super) fn version(name: &str) -> Option<(u8, u8)> {
    let words = name.split(|c: char| !c.is_ascii_alphanumeric());
    let mut numbers = words.map(|word| word.parse().ok().filter(|_| word.len() <= 2));
    Some((numbers.find_map(|major| major)?, numbers.next().flatten().unwrap_or(0)))
}
