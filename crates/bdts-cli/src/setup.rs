//! Turns flags into the library's options, and those into an engine.

use bdts::{CostFn, Engine, Options, SummaryCommand, chat};

use crate::args::{Fit, Format, Policy, Reading, Source, Thinking};
use crate::failure::Failure;

const LARGE_FILE: u64 = 1 << 20;

/// The options that the flags for fitting a conversation set.
pub(crate) fn options(fit: &Fit) -> Options {
    let mut options = Options::new()
        .budget(fit.budget)
        .policy(match fit.policy {
            Policy::Agent => chat::Policy::Agent,
            Policy::Suffix => chat::Policy::Suffix,
        })
        .thinking(match fit.thinking {
            Thinking::Auto => chat::Thinking::Auto,
            Thinking::Keep => chat::Thinking::Keep,
            Thinking::Drop => chat::Thinking::Drop,
        })
        .exempt_tools(&fit.exempt_tool)
        .reading_tools(&fit.reading_tool)
        .writing_tools(&fit.writing_tool)
        .keep_latest_calls(&fit.keep_latest_call)
        .pin_containing(&fit.pin_containing);
    if let Some(count) = fit.keep_images {
        options = options.keep_images(count);
    }
    if let Some(text) = &fit.summary {
        options = options.summary(text);
    }
    if let Some(tokens) = fit.summary_limit {
        options = options.summary_limit(tokens);
    }
    if let Some(tokens) = fit.summary_piece {
        options = options.summary_piece(tokens);
    }
    options
}

/// An engine with `options`, and with the values of `--tokenizer` and `--model`.
pub(crate) fn engine(
    mut options: Options,
    tokenizer: Option<&str>,
    model: Option<&str>,
) -> Result<Engine, Failure> {
    if let Some(name) = tokenizer {
        options = options.tokenizer(name);
    }
    if let Some(name) = model {
        options = options.model(name);
    }
    Ok(Engine::new(options)?)
}

/// As [`engine`], for a command that reads a file or standard input.
pub(crate) fn engine_for_input(
    mut options: Options,
    source: &Source,
    reading: Option<&Reading>,
) -> Result<Engine, Failure> {
    if let Some(Format::Conversation(format)) = reading.and_then(|it| it.format) {
        options = options.format(format);
    }
    let model = reading.and_then(|it| it.model.as_deref());
    let engine = engine(options, source.tokenizer.as_deref(), model)?;
    let size = source.file.as_ref().and_then(|path| path.metadata().ok()).map_or(0, |it| it.len());
    if size >= LARGE_FILE {
        // The likeliest tokenizer unpacks its tables while the file is read. A failure shows on real use.
        let engine = engine.clone();
        let unpack = move || engine.text_tokenizer().ok().map(|it| it.cost("").ok());
        let _ = std::thread::Builder::new().spawn(unpack);
    }
    Ok(engine)
}

/// `engine` with the summariser of `--summary-command`, if that was given.
pub(crate) fn with_summary_command(engine: Engine, fit: &Fit) -> Engine {
    match fit.summary_command.as_ref().map(SummaryCommand::new) {
        Some(command) => engine.with_summarizer(move |omitted| command.run(omitted)),
        None => engine,
    }
}
