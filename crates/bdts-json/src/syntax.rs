//! Says what is wrong with broken JSON, in the terms of whoever wrote it.

use serde_json::value::RawValue;

use crate::{Error, position};

/// What is wrong with a text that is not JSON.
pub(crate) fn fault(text: &str) -> Error {
    match serde_json::from_str::<&RawValue>(text) {
        Err(error) => diagnose(text, &error),
        Ok(_) => Error::Syntax {
            line: 1,
            column: 1,
            cause: "two parsers disagree on it".into(),
            advice: "please report this as a bug",
        },
    }
}

/// `error` is from parsing `json`.
pub(crate) fn diagnose(json: &str, error: &serde_json::Error) -> Error {
    let start: usize =
        json.split_inclusive('\n').take(error.line().saturating_sub(1)).map(str::len).sum();
    let mut at = json.floor_char_boundary((start + error.column()).saturating_sub(1));
    // The parser gets into a word before it gives up.
    at = json[..at]
        .trim_end_matches(|it: char| it.is_ascii_alphabetic())
        .len()
        .max(at.saturating_sub(5));
    let (before, rest) = (json[..at].trim_end(), &json[at..]);
    let opens = |starts: &[&str]| starts.iter().any(|it| rest.starts_with(it));
    let told = error.to_string();
    let told = told.rsplit_once(" at line ").map_or(&*told, |it| it.0);

    let (cause, advice) = if json.trim().is_empty() {
        ("there is nothing in it", "check the step that wrote it")
    } else if error.is_eof() {
        at = json.trim_end().len();
        ("it is cut short", "get a whole copy, or wait until it is written")
    } else if told.starts_with("control character") {
        at = json.floor_char_boundary(start + error.column());
        ("a string has a raw line end or control character", r"close the string, or write \n")
    } else if told.contains("escape") {
        ("a backslash starts no escape", r"write \\ for a backslash")
    } else if before.ends_with(',') && opens(&["]", "}"]) {
        at = before.len() - 1;
        ("a trailing comma", "remove it")
    } else if told == "trailing characters" && opens(&["[", "{"]) {
        let (line, column) = position(json, at);
        return Error::SecondValue { line, column };
    } else if opens(&["'", "True", "False", "None"]) || is_constructor(rest) {
        ("this is a Python repr", "write it with json.dumps, and not with print or str")
    } else if opens(&["NaN", "Infinity"]) {
        ("a number that JSON lacks", "write null")
    } else if opens(&["//", "/*", "#"]) {
        ("a comment", "remove it")
    } else if opens(&["\u{feff}"]) {
        ("a byte order mark, as where two files were joined", "remove it")
    } else if opens(&["```"]) {
        ("a Markdown fence", "remove it")
    } else if opens(&["“", "”"]) {
        ("a curly quote", "write a straight one")
    } else {
        (told, "correct it there")
    };
    let (line, column) = position(json, at);
    Error::Syntax { line, column, cause: cause.into(), advice }
}

/// As in `ChatCompletionMessage(content=...)`.
fn is_constructor(text: &str) -> bool {
    text.starts_with(char::is_uppercase)
        && text.trim_start_matches(char::is_alphanumeric).starts_with('(')
}
