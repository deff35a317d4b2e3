//! Keeps text from a request from driving a terminal, or from reordering what stands beside it.

use serde_json::Value;

/// `text` with U+FFFD in place of each control character but the line end, and of each character that
/// changes the direction of writing.
pub fn printable(text: &str) -> String {
    text.replace(is_active, "\u{fffd}")
}

/// `value` as one line of JSON with its line end, in which those characters are escaped.
pub fn printable_json(value: &Value) -> String {
    let mut line = String::new();
    for c in value.to_string().chars() {
        if is_active(c) { line += &format!("\\u{:04x}", u32::from(c)) } else { line.push(c) }
    }
    line + "\n"
}

fn is_active(c: char) -> bool {
    c.is_control() && c != '\n' || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}
