//! `bdts compact`.

use bdts::chat::{self, Fate};
use bdts::document::Document;
use bdts::{Compactor, SummaryCommand};

use super::{Outcome, run, truncate, warnings};
use crate::args::{Compact, Policy, Thinking};
use crate::detect::{Shape, shape};
use crate::failure::{Failure, Kind};
use crate::report::{Reporter, counted};
use crate::setup::Setup;

pub(crate) fn compact(args: &Compact, reporter: &Reporter) -> Result<(), Failure> {
    let (setup, compactor) = (Setup::new(&args.source, Some(&args.reading))?, compactor(args));
    run(&args.source, Some(&args.reading), reporter, |text| {
        match shape(text, &args.source, &args.reading) {
            Shape::Conversation => conversation(text, args.budget, &setup, &compactor),
            Shape::Trace => document(&Document::trace(text)?, "item", args, &setup),
            Shape::Lines => document(&Document::lines(text), "line", args, &setup),
            Shape::Text => truncate::text(text, args.budget, &setup.tokenizer()?),
        }
    })
}

fn document(
    document: &Document<'_>,
    noun: &str,
    args: &Compact,
    setup: &Setup<'_>,
) -> Result<Outcome, Failure> {
    if args.summary_command.is_some() || args.summary_limit.is_some() {
        let message = format_args!(
            "--summary-command and --summary-limit are for conversations, not {noun}s"
        );
        return Err(Failure::new(Kind::Usage, message));
    }
    let tokenizer = setup.tokenizer()?;
    let view = document.compact(args.budget, args.summary.as_deref(), &tokenizer)?;
    if args.reading.dataset && view.text().contains('\n') {
        return Err(Failure::input("in a dataset, a line's items must be in a list"));
    }
    let change =
        format!("{} dropped, {} shortened", counted(view.dropped(), noun), view.shortened());
    let report =
        format!("{change}; {} of {} tokens ({})", view.tokens(), args.budget, tokenizer.name());
    let data = [view.text(), if args.reading.dataset { "\n" } else { "" }].concat();
    Ok(Outcome { data, report: Some(report), warnings: Vec::new() })
}

fn compactor(args: &Compact) -> Compactor {
    let mut compactor = Compactor::new(args.budget)
        .policy(match args.policy {
            Policy::Agent => chat::Policy::Agent,
            Policy::Suffix => chat::Policy::Suffix,
        })
        .thinking(match args.thinking {
            Thinking::Auto => chat::Thinking::Auto,
            Thinking::Keep => chat::Thinking::Keep,
            Thinking::Drop => chat::Thinking::Drop,
        });
    if let Some(limit) = args.summary_limit {
        compactor = compactor.summary_limit(limit);
    }
    match (&args.summary, args.summary_command.as_ref().map(SummaryCommand::new)) {
        (Some(text), _) => compactor.summary_text(text),
        (None, Some(command)) => compactor.summarizer(move |omitted| command.run(omitted)),
        (None, None) => compactor,
    }
}

fn conversation(
    json: &str,
    budget: usize,
    setup: &Setup<'_>,
    compactor: &Compactor,
) -> Result<Outcome, Failure> {
    let (request, tokenizer) = setup.request(json)?;
    let view = compactor.compact(&request, &tokenizer)?;
    let with = |fate| view.fates().iter().filter(|&&it| it == fate).count();
    let all = counted(view.fates().len(), "message");
    let change = match (with(Fate::Shortened), with(Fate::Dropped)) {
        (0, 0) => format!("{all} unchanged"),
        (cut, dropped) => {
            format!("{all}: {} kept, {cut} shortened, {dropped} dropped", with(Fate::Kept))
        }
    };
    let precision = setup.precision(&request, view.precision());
    let report = format!(
        "{change}; {} of {budget} tokens ({}, {precision})",
        view.tokens(),
        tokenizer.name()
    );
    let mut warnings = warnings(view.warnings());
    if precision == chat::Precision::LowerBound {
        warnings.push(
            "the request names content that only the provider holds, which the budget can't cover"
                .into(),
        );
    }
    let mut data = view.into_json();
    if !data.ends_with('\n') {
        data.push('\n');
    }
    Ok(Outcome { data, report: Some(report), warnings })
}
