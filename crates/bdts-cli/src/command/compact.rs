//! `bdts compact`.

use bdts::chat::{self, Fate};
use bdts::{Compactor, SummaryCommand};

use super::{Outcome, run, truncate, warnings};
use crate::args::{Compact, Format, Policy, Thinking};
use crate::failure::Failure;
use crate::report::{Reporter, counted};
use crate::setup::Setup;

pub(crate) fn compact(args: &Compact, reporter: &Reporter) -> Result<(), Failure> {
    let (setup, compactor) = (Setup::new(&args.source, Some(&args.reading))?, compactor(args));
    run(&args.source, Some(&args.reading), reporter, |text| match args.reading.format {
        Some(Format::Text) => truncate::text(text, args.budget, &setup.tokenizer()?),
        _ => conversation(text, args.budget, &setup, &compactor),
    })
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
