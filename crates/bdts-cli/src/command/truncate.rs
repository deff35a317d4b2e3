//! `bdts truncate`.

use bdts::{Engine, Options};

use super::{Outcome, run};
use crate::args::Truncate;
use crate::failure::Failure;
use crate::report::{Reporter, counted};
use crate::setup;

pub(crate) fn truncate(args: &Truncate, reporter: &Reporter) -> Result<(), Failure> {
    let engine = setup::engine_for_input(Options::new().budget(args.budget), &args.source, None)?;
    run(&args.source, None, reporter, |whole| text(&whole.text, args.budget, &engine))
}

/// `budget` is the engine's, and is only for the report.
pub(super) fn text(text: &str, budget: usize, engine: &Engine) -> Result<Outcome, Failure> {
    let (cut, tokenizer) = (engine.truncate(text)?, engine.text_tokenizer()?);
    let omitted = counted(cut.omitted_chars(), "character");
    let report =
        format!("{omitted} omitted; {} of {budget} tokens ({})", cut.cost(), tokenizer.name());
    Ok(Outcome { data: cut.into_text().into_owned(), report: Some(report), warnings: Vec::new() })
}
