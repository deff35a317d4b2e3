//! Compacts a conversation as the flags say, for `compact` and `explain` alike.

use std::io::ErrorKind;
use std::path::Path;

use bdts::chat::{self, Checkpoint, Effect, Fate, Precision};
use bdts::{Compactor, Request, SummaryCommand, Tokenizer, View};

use crate::args::{Compact, Fit, Policy, Thinking};
use crate::content::Content;
use crate::failure::{Failure, Kind};
use crate::report::counted;
use crate::setup::Setup;

pub(crate) struct Fitting<'a> {
    args: &'a Compact,
    pub(crate) setup: Setup<'a>,
    compactor: Compactor,
    checkpoint: Option<Checkpoint>,
}

pub(crate) struct Fitted<'t> {
    pub(crate) request: Request<'t>,
    pub(crate) tokenizer: Tokenizer,
    pub(crate) view: View,
    pub(crate) precision: Precision,
    pub(crate) budget: usize,
}

impl<'a> Fitting<'a> {
    pub(crate) fn new(args: &'a Compact) -> Result<Self, Failure> {
        let setup = Setup::new(&args.source, Some(&args.reading))?;
        let last = args.checkpoint.as_deref().map(read_checkpoint).transpose()?.flatten();
        let checkpoint = match (last, args.usage) {
            (Some(last), Some(tokens)) => Some(last.with_usage(tokens)),
            (None, Some(_)) => {
                let message = "--usage is for the last view, and there is no checkpoint of one yet";
                return Err(Failure::new(Kind::Usage, message));
            }
            (last, None) => last,
        };
        Ok(Self { args, setup, compactor: compactor(&args.fit), checkpoint })
    }

    pub(crate) fn fit<'t>(&self, content: &'t Content<'_>) -> Result<Fitted<'t>, Failure> {
        let (request, tokenizer) = self.setup.request(content)?;
        let mut request = request.with_checkpoint(self.checkpoint.clone());
        self.args.pin.iter().try_for_each(|&index| request.pin(index))?;
        let view = self.compactor.compact(&request, &tokenizer)?;
        let precision = self.setup.choice.precision(&request, view.precision());
        Ok(Fitted { request, tokenizer, view, precision, budget: self.args.fit.budget })
    }
}

impl Fitted<'_> {
    pub(crate) fn report(&self) -> String {
        report(&self.view, self.budget, &self.tokenizer, self.precision)
    }
}

/// One line on what happened.
pub(crate) fn report(
    view: &View,
    budget: usize,
    tokenizer: &Tokenizer,
    precision: Precision,
) -> String {
    let with = |fate| view.fates().iter().filter(|&&it| it == fate).count();
    let all = counted(view.fates().len(), "message");
    let change = match (with(Fate::Shortened), with(Fate::Dropped)) {
        (0, 0) => format!("{all} unchanged"),
        (cut, dropped) => {
            format!("{all}: {} kept, {cut} shortened, {dropped} dropped", with(Fate::Kept))
        }
    };
    format!("{change}; {} of {budget} tokens ({}, {precision})", view.tokens(), tokenizer.name())
}

/// There is none before the first turn, though a script may have made the file.
fn read_checkpoint(path: &Path) -> Result<Option<Checkpoint>, Failure> {
    if path == "-" {
        return Err(Failure::new(
            Kind::Usage,
            "--checkpoint needs a file, as it is read and written",
        ));
    }
    let read = match std::fs::read(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        Err(error) => Err(Failure::input(error)),
        Ok(bytes) if bytes.trim_ascii().is_empty() => Ok(None),
        Ok(bytes) => serde_json::from_slice(&bytes).map_err(|error| {
            Failure::input(format_args!("not a checkpoint that this version reads: {error}"))
        }),
    };
    read.map_err(|failure| failure.at(path.display()))
}

pub(crate) fn compactor(args: &Fit) -> Compactor {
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
    compactor = args.exempt_tool.iter().fold(compactor, Compactor::exempt_tool);
    for (names, effect) in
        [(&args.reading_tool, Effect::Reads), (&args.writing_tool, Effect::Writes)]
    {
        compactor = names.iter().fold(compactor, |it, name| it.tool_effect(name, effect));
    }
    if let Some(limit) = args.summary_limit {
        compactor = compactor.summary_limit(limit);
    }
    match (&args.summary, args.summary_command.as_ref().map(SummaryCommand::new)) {
        (Some(text), _) => compactor.summary(text),
        (None, Some(command)) => compactor.summarizer(move |omitted| command.run(omitted)),
        (None, None) => compactor,
    }
}
