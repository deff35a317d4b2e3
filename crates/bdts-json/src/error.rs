//! Why a text could not be read, and where.

/// A text is not JSON, or is more than can be read. Lines and columns count from 1, and columns
/// count characters.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message shows what its fields hold")]
pub enum Error {
    /// The text is not JSON.
    #[error("line {line}, column {column}: invalid JSON: {cause}; {advice}")]
    #[non_exhaustive]
    Syntax { line: usize, column: usize, cause: String, advice: &'static str },

    /// The text goes on after its one value.
    #[error("line {line}, column {column}: a second JSON value follows the first")]
    #[non_exhaustive]
    SecondValue { line: usize, column: usize },

    /// The text has too many values, or nests them too deeply.
    #[error("line {line}, column {column}: this is over the limit of {limit} {what}")]
    #[non_exhaustive]
    OverLimit { line: usize, column: usize, what: &'static str, limit: usize },
}

/// The line and the column of a byte of `text`, both from 1. Columns count characters.
pub fn position(text: &str, byte: usize) -> (usize, usize) {
    let before = &text[..text.floor_char_boundary(byte)];
    let start = before.rfind('\n').map_or(0, |end| end + 1);
    (1 + memchr::memchr_iter(b'\n', before.as_bytes()).count(), 1 + before[start..].chars().count())
}
