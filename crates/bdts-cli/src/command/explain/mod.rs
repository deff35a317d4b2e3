//! `bdts explain`.

mod chart;
mod page;
mod table;

use bdts::chat::{self, Count, Explained, Explanation, Precision};
use bdts::{Tokenizer, View};
use serde_json::{Map, Value, json};

use super::{Outcome, run, warnings};
use crate::args::Explain;
use crate::detect::Shape;
use crate::failure::{Failure, Kind};
use crate::fitting::{Fitted, Fitting, report};
use crate::report::Reporter;

/// A view and what it did, to be shown in any of three ways.
#[derive(Debug)]
pub struct Explaining<'e> {
    view: &'e View,
    told: Explanation,
    budget: usize,
    tokenizer: &'e Tokenizer,
    precision: Precision,
}

pub(crate) fn explain(args: &Explain, reporter: &Reporter) -> Result<(), Failure> {
    let (source, reading) = (&args.compact.source, &args.compact.reading);
    if reading.dataset && !args.json {
        return Err(Failure::new(Kind::Usage, "with --dataset, explain needs --json"));
    }
    let fitting = Fitting::new(&args.compact)?;
    run(source, Some(reading), reporter, |content| {
        if !matches!(content.shape, Shape::Conversation | Shape::Messages) {
            return Err(Failure::input(
                "explain is for conversations, and this is a log, a trace or a text",
            ));
        }
        let Fitted { request, tokenizer, view, precision, budget } = fitting.fit(content)?;
        let shown = Explaining::new(&request, &view, budget, &tokenizer, precision)?;
        let data = match (args.json, args.html) {
            (true, _) => shown.json(),
            (_, true) => shown.html(source.file.as_deref()),
            _ => shown.table(),
        };
        Ok(Outcome { data, report: None, warnings: warnings(view.warnings()) })
    })
}

impl<'e> Explaining<'e> {
    /// Counts the whole of `request` and of `view`.
    pub fn new(
        request: &bdts::Request<'_>,
        view: &'e View,
        budget: usize,
        tokenizer: &'e Tokenizer,
        precision: Precision,
    ) -> Result<Self, chat::Error> {
        Ok(Self {
            view,
            told: chat::explain(request, view, tokenizer)?,
            budget,
            tokenizer,
            precision,
        })
    }

    /// One line.
    pub fn json(&self) -> String {
        crate::report::inert_json(&as_json(self))
    }

    /// For a terminal.
    pub fn table(&self) -> String {
        table::table(self)
    }

    /// One page, named after `file`.
    pub fn html(&self, file: Option<&std::path::Path>) -> String {
        page::page(self, file)
    }

    fn report(&self) -> String {
        report(self.view, self.budget, self.tokenizer, self.precision)
    }
}

fn as_json(shown: &Explaining<'_>) -> Value {
    let told = &shown.told;
    let size = |count: &Count| {
        let breakdown: Map<_, _> =
            count.categories().map(|(name, tokens)| (name.to_string(), tokens.into())).collect();
        json!({"tokens": count.tokens(), "breakdown": breakdown})
    };
    let message = |(index, it): (usize, &Explained)| {
        json!({
            "index": index,
            "role": it.role(),
            "tools": it.tools(),
            "fate": it.fate().to_string(),
            "pinned": it.is_pinned(),
            "tokens": it.tokens(),
            "tokens_in_view": it.tokens_in_view(),
            "excerpt": it.excerpt(),
        })
    };
    json!({
        "budget": shown.budget,
        "tokenizer": shown.tokenizer.name(),
        "precision": shown.precision.to_string(),
        "history": size(told.history()),
        "view": size(told.view()),
        "summary": shown.view.summary().map(|text| json!({"tokens": told.summary_tokens(), "text": text})),
        "messages": told.messages().iter().enumerate().map(message).collect::<Value>(),
    })
}

/// A message's role, with its tools and its pin.
fn sender(message: &Explained) -> String {
    let mut tools = message.tools().to_vec();
    tools.dedup();
    let tools = if tools.is_empty() { String::new() } else { format!(" ({})", tools.join(", ")) };
    format!("{}{tools}{}", message.role(), if message.is_pinned() { ", pinned" } else { "" })
}

/// What tokens are spent on, each with its tokens in the history and in the view.
fn spending(told: &Explanation) -> Vec<(String, usize, usize)> {
    let both = told.history().categories().zip(told.view().categories());
    let used = both.filter(|((_, before), (_, after))| before + after > 0);
    used.map(|((name, before), (_, after))| (name.to_string().replace('_', " "), before, after))
        .collect()
}
