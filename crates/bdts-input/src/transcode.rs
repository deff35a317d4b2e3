//! Another encoding as UTF-8. `encoding_rs_io` would do this, but doesn't tell what it replaced.

use std::io::{self, BufRead};

use encoding_rs::{Decoder, DecoderResult};

use crate::Warning;

pub(crate) struct Transcoder {
    decoder: Decoder,
    text: String,
    taken: usize,
    replaced: usize,
    is_done: bool,
}

impl Transcoder {
    pub(crate) fn new(decoder: Decoder) -> Self {
        Self { decoder, text: String::new(), taken: 0, replaced: 0, is_done: false }
    }

    pub(crate) fn fill(&mut self, source: &mut dyn BufRead) -> io::Result<&[u8]> {
        while self.taken == self.text.len() && !self.is_done {
            let bytes = source.fill_buf()?;
            self.text.clear();
            self.text.reserve(crate::unpack::BUFFER);
            let (result, read) = self.decoder.decode_to_string_without_replacement(
                bytes,
                &mut self.text,
                bytes.is_empty(),
            );
            (self.taken, self.is_done) =
                (0, bytes.is_empty() && result == DecoderResult::InputEmpty);
            if let DecoderResult::Malformed(..) = result {
                self.text.push(char::REPLACEMENT_CHARACTER);
                self.replaced += 1;
            }
            source.consume(read);
        }
        Ok(&self.text.as_bytes()[self.taken..])
    }

    pub(crate) fn consume(&mut self, bytes: usize) {
        self.taken = self.text.len().min(self.taken + bytes);
    }

    pub(crate) fn warning(&self) -> Option<Warning> {
        let (count, encoding) = (self.replaced, self.decoder.encoding().name());
        (count > 0).then_some(Warning::Replaced { count, encoding })
    }
}
