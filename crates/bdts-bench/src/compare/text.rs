//! Prepares text for the question of whether a view still holds it.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use regex::Regex;

static WORD: LazyLock<Regex> = LazyLock::new(|| Regex::new(r"(?-u)\w[\w./-]{4,}\w").unwrap());
static ESCAPED_SPACE: LazyLock<Regex> = LazyLock::new(|| Regex::new(r"\\+[nrt]").unwrap());

/// Has a space for each line break or tab that is written as a JSON escape.
pub(super) fn without_escaped_spaces(text: &str) -> String {
    ESCAPED_SPACE.replace_all(text, " ").into_owned()
}

/// Has no escapes and only single spaces, so a line reads the same in a file and in a call's JSON.
pub(super) fn normalized(text: &str) -> String {
    let unescaped = without_escaped_spaces(text).replace('\\', "");
    unescaped.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// The words of six characters or more that aren't plain prose, such as paths and ids.
pub(super) fn identifiers(text: &str) -> BTreeSet<String> {
    let stands_out = |word: &&str| word.contains(|c: char| c.is_ascii_digit() || "_./".contains(c));
    WORD.find_iter(text).map(|word| word.as_str()).filter(stands_out).map(String::from).collect()
}

/// The first so many characters.
pub(super) fn start(text: &str, chars: usize) -> String {
    text.chars().take(chars).collect()
}

/// As `str::contains`, but several times as fast on a text as long as a view.
pub(super) fn holds(text: &str, wanted: &str) -> bool {
    memchr::memmem::find(text.as_bytes(), wanted.as_bytes()).is_some()
}
