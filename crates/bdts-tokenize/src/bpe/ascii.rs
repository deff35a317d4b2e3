//! Finds where a piece ends, for the common case that it and the byte after it are ASCII.
//!
//! This gives the same answer as an encoding's pattern, several times faster. Whenever a byte beyond
//! ASCII could change the answer, it gives none, and the pattern decides.

const UPPER: u8 = 1;
const LOWER: u8 = 2;
const DIGIT: u8 = 4;
/// White space other than a line end.
const BLANK: u8 = 8;
const LINE_END: u8 = 16;
/// Punctuation and control characters.
const MARK: u8 = 32;
const BEYOND_ASCII: u8 = 64;
const LETTER: u8 = UPPER | LOWER;

const CLASSES: [u8; 256] = {
    let (mut table, mut byte) = ([BEYOND_ASCII; 256], 0u8);
    while byte < 128 {
        table[byte as usize] = match byte {
            b'A'..=b'Z' => UPPER,
            b'a'..=b'z' => LOWER,
            b'0'..=b'9' => DIGIT,
            b' ' | b'\t' | 0x0b | 0x0c => BLANK,
            b'\r' | b'\n' => LINE_END,
            _ => MARK,
        };
        byte += 1;
    }
    table
};

/// The length of the first piece of `text` under `o200k_base`.
pub(super) fn o200k(text: &[u8]) -> Option<usize> {
    match word_start(text) {
        Some(start) => {
            let end = settled(text, run(text, run(text, start, UPPER), LOWER))?;
            Some(end + contraction(&text[end..])?)
        }
        None => no_word(text, b"\r\n/"),
    }
}

/// The length of the first piece of `text` under `cl100k_base`.
pub(super) fn cl100k(text: &[u8]) -> Option<usize> {
    match (contraction(text)?, word_start(text)) {
        (0, Some(start)) => settled(text, run(text, start, LETTER)),
        (0, None) => no_word(text, b"\r\n"),
        (length, _) => Some(length),
    }
}

/// Where the letters start, if the piece is a word. One mark or blank may come before them.
fn word_start(text: &[u8]) -> Option<usize> {
    let start = usize::from(class(text, 0) & (BLANK | MARK) != 0);
    (class(text, start) & LETTER != 0).then_some(start)
}

/// The length of a piece of digits, marks or white space. A run of marks takes any `trailing` bytes too.
fn no_word(text: &[u8], trailing: &[u8]) -> Option<usize> {
    let first_mark = usize::from(text.first() == Some(&b' '));
    if class(text, 0) == DIGIT {
        settled(text, run(&text[..text.len().min(3)], 0, DIGIT))
    } else if class(text, first_mark) == MARK {
        let end = settled(text, run(text, first_mark, MARK))?;
        Some(end + text[end..].iter().take_while(|byte| trailing.contains(byte)).count())
    } else {
        let end = settled(text, run(text, 0, BLANK | LINE_END))?;
        Some(match (0..end).rfind(|&at| class(text, at) == LINE_END) {
            Some(line_end) => line_end + 1,
            // A run of blanks leaves its last to the piece that follows.
            None if end > 1 && end < text.len() => end - 1,
            None => end,
        })
    }
}

/// The length of an ending such as `'ll` at the start of `text`: 0 if there is none.
fn contraction(text: &[u8]) -> Option<usize> {
    let [b'\'', rest @ ..] = text else { return Some(0) };
    let lower = |at: usize| rest.get(at).map(u8::to_ascii_lowercase);
    match (lower(0), lower(1)) {
        (Some(b's' | b't' | b'm' | b'd'), _) => Some(2),
        (Some(b'r' | b'v'), Some(b'e')) | (Some(b'l'), Some(b'l')) => Some(3),
        // The pattern ignores case, and so takes the long s for an s.
        _ => settled(rest, 0),
    }
}

/// The class of a byte, or 0 beyond the end.
fn class(text: &[u8], at: usize) -> u8 {
    text.get(at).map_or(0, |&byte| CLASSES[usize::from(byte)])
}

/// Where the run of these classes that starts at `at` ends.
fn run(text: &[u8], mut at: usize, classes: u8) -> usize {
    while class(text, at) & classes != 0 {
        at += 1;
    }
    at
}

/// `end`, unless the character there is beyond ASCII, and so might continue the run.
fn settled(text: &[u8], end: usize) -> Option<usize> {
    (class(text, end) != BEYOND_ASCII).then_some(end)
}
