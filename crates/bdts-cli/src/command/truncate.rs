//! `bdts truncate`.

use bdts::Engine;

use super::{Outcome, run};
use crate::args::Truncate;
use crate::failure::Failure;
use crate::report::{Reporter, counted};
use crate::setup;

pub(crate) fn truncate(args: &Truncate, reporter: &Reporter) -> Result<(), Failure> {
    let options = setup::budget_options(&args.budgeting);
    let engine = setup::engine_for_input(options, &args.source, None)?;
    run(&args.source, None, reporter, |whole| text(&whole.text, &engine))
}

pub(super) fn text(text: &str, engine: &Engine) -> Result<Outcome, Failure> {
    let (cut, tokenizer) = (engine.truncate(text)?, engine.text_tokenizer()?);
    let budget = engine.text_budget()?;
    let omitted = counted(cut.omitted_chars(), "character");
    let report =
        format!("{omitted} omitted; {} of {budget} tokens ({})", cut.cost(), tokenizer.name());
    Ok(Outcome { data: cut.into_text().into_owned(), report: Some(report), warnings: Vec::new() })
}
