//! The short text by which a view names what it left out.

use std::fmt;
use std::ops::Range;
use std::str::FromStr;

use crate::Error;

/// A place in a history. It prints as a short text, and parses from it.
///
/// | text | what it names |
/// |---|---|
/// | `m12` | message 12, counted from 0 |
/// | `m3-40`, `m3-` | messages 3 to 40, or to the last |
/// | `m12.41` | the value at byte 41 of message 12's JSON |
/// | `m12.41+500` | any of these, from its byte 500 on |
///
/// The `m` is the version of this form.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Reference {
    messages: Range<usize>,
    value: Option<usize>,
    skipped: usize,
}

impl Reference {
    /// Names a run of messages, which can't be empty. An end of `usize::MAX` leaves it open.
    pub fn of_messages(run: Range<usize>) -> Self {
        let end = run.end.max(run.start.saturating_add(1));
        Self { messages: run.start..end, value: None, skipped: 0 }
    }

    /// Names the value that starts at byte `offset` of a message's JSON.
    pub fn of_value(message: usize, offset: usize) -> Self {
        Self { value: Some(offset), ..Self::of_messages(message..message) }
    }

    /// Names the same, without its first `bytes`.
    #[must_use]
    pub fn skipping(self, bytes: usize) -> Self {
        Self { skipped: bytes, ..self }
    }

    /// The messages that it names, or names a value of.
    pub fn messages(&self) -> Range<usize> {
        self.messages.clone()
    }

    /// Where in the message its value starts, if it names one.
    pub fn value(&self) -> Option<usize> {
        self.value
    }

    /// How many bytes it passes over.
    pub fn skipped(&self) -> usize {
        self.skipped
    }
}

impl fmt::Display for Reference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "m{}", self.messages.start)?;
        match (self.value, self.messages.end) {
            (Some(offset), _) => write!(f, ".{offset}")?,
            (None, usize::MAX) => f.write_str("-")?,
            (None, end) if self.messages.len() > 1 => write!(f, "-{}", end - 1)?,
            (None, _) => {}
        }
        if self.skipped > 0 { write!(f, "+{}", self.skipped) } else { Ok(()) }
    }
}

impl FromStr for Reference {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        parse(text)
            .ok_or_else(|| Error::MalformedReference { text: text.chars().take(40).collect() })
    }
}

fn parse(text: &str) -> Option<Reference> {
    let number = |digits: &str| {
        let number = digits.parse::<usize>().ok().filter(|&it| it < usize::MAX - 1);
        number.filter(|_| !digits.starts_with('+'))
    };
    let text = text.strip_prefix('m')?;
    let (text, skipped) = text.split_once('+').unwrap_or((text, "0"));
    let reference = match (text.split_once('.'), text.split_once('-').unwrap_or((text, text))) {
        (Some((message, offset)), _) => Reference::of_value(number(message)?, number(offset)?),
        (None, (first, "")) => Reference::of_messages(number(first)?..usize::MAX),
        (None, (first, last)) => Reference::of_messages(
            Some(number(first)?..number(last)? + 1).filter(|it| !it.is_empty())?,
        ),
    };
    Some(reference.skipping(number(skipped)?))
}

#[cfg(test)]
mod tests {
    use super::Reference;

    #[test]
    fn only_its_own_forms_parse() {
        for text in ["m0", "m3-40", "m3-", "m12.41", "m12.41+500", "m3-40+7", "m3-+7"] {
            assert_eq!(text.parse::<Reference>().unwrap().to_string(), text);
        }
        for text in
            ["", "m", "12", "m-3", "m4-3", "m1.2-3", "m1++2", "m1.", "m18446744073709551615"]
        {
            assert!(text.parse::<Reference>().is_err(), "{text}");
        }
    }
}
