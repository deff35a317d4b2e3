//! The sizes past which input is refused, so that time and memory have a bound.

use crate::scan::string_end;
use crate::{Error, position};

const VALUES: usize = 20_000_000;
const DEPTH: usize = 256;

fn refusal(text: &str, at: usize, what: &'static str, limit: usize) -> Error {
    let (line, column) = position(text, at);
    Error::OverLimit { line, column, what, limit }
}

/// How much a valid text holds.
#[derive(Clone, Copy, Default)]
pub(crate) struct Extent {
    /// Its deepest level of nesting.
    pub(crate) depth: usize,
    pub(crate) values: usize,
}

/// `json` is valid, and will lie `depth` levels inside another value.
pub(crate) fn check(json: &str, extent: Extent, mut depth: usize) -> Result<(), Error> {
    if depth.saturating_add(extent.depth) <= DEPTH && extent.values <= VALUES {
        return Ok(());
    }
    // The text is read again only to find the place.
    let (bytes, mut at, mut values) = (json.as_bytes(), 0, 0);
    while let Some(byte) = bytes.get(at) {
        match byte {
            b'"' => at = string_end(bytes, at) - 1,
            b'[' | b'{' if depth == DEPTH => {
                return Err(refusal(json, at, "levels of nesting", DEPTH));
            }
            b'[' | b'{' | b',' if values == VALUES => {
                return Err(refusal(json, at, "JSON values", VALUES));
            }
            b'[' | b'{' => (depth, values) = (depth + 1, values + 1),
            b']' | b'}' => depth = depth.saturating_sub(1),
            b',' => values += 1,
            _ => {}
        }
        at += 1;
    }
    Ok(())
}
