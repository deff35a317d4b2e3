//! Turns flags into a parsed request and its tokenizer.

use bdts::chat;
use bdts::{CostFn, Request, Tokenizer};

use crate::args::{Format, Reading, Source};
use crate::choice::Choice;
use crate::content::Content;
use crate::detect::Shape;
use crate::failure::Failure;

const LARGE_FILE: u64 = 1 << 20;

pub(crate) struct Setup<'a> {
    reading: Option<&'a Reading>,
    pub(crate) choice: Choice,
}

impl<'a> Setup<'a> {
    pub(crate) fn new(source: &Source, reading: Option<&'a Reading>) -> Result<Self, Failure> {
        let choice =
            Choice::named(source.tokenizer.as_deref(), reading.and_then(|it| it.model.as_deref()))?;
        let size =
            source.file.as_ref().and_then(|path| path.metadata().ok()).map_or(0, |it| it.len());
        if size >= LARGE_FILE {
            // The likeliest tokenizer unpacks its tables while the file is read. A failure shows on real use.
            let likely = choice.given().cloned();
            let unpack = move || {
                likely.or_else(|| Tokenizer::load("o200k_base").ok()).map(|it| it.cost("").ok())
            };
            let _ = std::thread::Builder::new().spawn(unpack);
        }
        Ok(Self { reading, choice })
    }

    pub(crate) fn request<'t>(
        &self,
        content: &'t Content<'_>,
    ) -> Result<(Request<'t>, Tokenizer), Failure> {
        let format = match self.reading.and_then(|reading| reading.format) {
            Some(Format::OpenaiChat) => Some(chat::Format::OpenAiChat),
            Some(Format::OpenaiResponses) => Some(chat::Format::OpenAiResponses),
            Some(Format::Anthropic) => Some(chat::Format::Anthropic),
            _ => None,
        };
        let request = match (content.shape, format) {
            (Shape::Messages, _) => Request::parse_lines(&content.text, format),
            (_, Some(format)) => Request::parse_as(&*content.text, format),
            (_, None) => Request::parse(&*content.text),
        };
        Ok(self.choice.for_request(request?)?)
    }
}
