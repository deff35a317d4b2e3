//! `bdts truncate`.

use bdts::budget::{CostError, Truncation, truncate_middle};
use bdts::{CostFn, Tokenizer};

use super::{Outcome, run};
use crate::args::Truncate;
use crate::failure::{Failure, Kind};
use crate::report::{Reporter, counted};
use crate::setup::Setup;

pub(crate) fn truncate(args: &Truncate, reporter: &Reporter) -> Result<(), Failure> {
    let tokenizer = Setup::new(&args.source, None)?.choice.for_text()?;
    run(&args.source, None, reporter, |whole| text(&whole.text, args.budget, &tokenizer))
}

pub(super) fn text(text: &str, budget: usize, tokenizer: &Tokenizer) -> Result<Outcome, Failure> {
    let Some(cut) = truncate_middle(text, budget, tokenizer)? else {
        let needed = least_budget(text, tokenizer)?;
        let message = format_args!(
            "a budget of {budget} is too small: this text needs at least {needed} tokens"
        );
        return Err(Failure::new(Kind::BudgetTooSmall, message));
    };
    let omitted = counted(cut.omitted_chars(), "character");
    let report =
        format!("{omitted} omitted; {} of {budget} tokens ({})", cut.cost(), tokenizer.name());
    Ok(Outcome { data: cut.into_text().into_owned(), report: Some(report), warnings: Vec::new() })
}

/// The smallest budget that `text` can be cut to.
pub fn least_budget(text: &str, tokenizer: &Tokenizer) -> Result<usize, CostError> {
    let marker = tokenizer.cost(&Truncation::new().shortest(&[text], |it| it.concat()))?;
    Ok(tokenizer.cost_within(text, marker)?.unwrap_or(marker))
}
