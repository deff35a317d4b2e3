//! Chat templates, on inputs that need no download.
#![allow(clippy::unwrap_used)]

mod counts;
mod files;
mod limits;
mod requests;
#[path = "../tiny/mod.rs"]
mod tiny;

use bdts_tokenize::Tokenizer;

const HELLO: &str = r#"{"role": "user", "content": "ab"}"#;

/// What `template` renders, or the message of the error from giving it or from running it.
fn render(template: &str, head: &str, messages: &[&str]) -> Result<String, String> {
    let tokenizer = Tokenizer::load("bytes").unwrap().with_chat_template(template);
    let prompt = tokenizer.map_err(|error| error.to_string())?.render_prompt(head, messages);
    prompt.map(Option::unwrap).map_err(|error| error.to_string())
}

/// The tokenizer of a folder with these files, which is removed as soon as it has been read.
fn load(files: &[(&str, &str)]) -> Tokenizer {
    Tokenizer::load(tiny::folder(files).path().to_str().unwrap()).unwrap()
}
