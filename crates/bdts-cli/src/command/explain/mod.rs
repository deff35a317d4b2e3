//! `bdts explain`.

mod chart;
mod page;
mod table;

use bdts::chat::{self, Count, Explained, Explanation};
use serde_json::{Map, Value, json};

use super::{Outcome, run, warnings};
use crate::args::Explain;
use crate::detect::{Shape, shape};
use crate::failure::{Failure, Kind};
use crate::fitting::{Fitted, Fitting};
use crate::report::Reporter;

pub(crate) fn explain(args: &Explain, reporter: &Reporter) -> Result<(), Failure> {
    let (source, reading) = (&args.compact.source, &args.compact.reading);
    if reading.dataset && !args.json {
        return Err(Failure::new(Kind::Usage, "with --dataset, explain needs --json"));
    }
    let fitting = Fitting::new(&args.compact)?;
    run(source, Some(reading), reporter, |text| {
        if shape(text, source, reading) != Shape::Conversation {
            return Err(Failure::input(
                "explain is for conversations, and this is a log, a trace or a text",
            ));
        }
        let fitted = fitting.fit(text)?;
        let told = chat::explain(&fitted.request, &fitted.view, &fitted.tokenizer)?;
        let data = match (args.json, args.html) {
            (true, _) => crate::report::inert_json(&as_json(&fitted, &told)),
            (_, true) => page::page(&fitted, &told, source.file.as_deref()),
            _ => table::table(&fitted, &told),
        };
        Ok(Outcome { data, report: None, warnings: warnings(fitted.view.warnings()) })
    })
}

fn as_json(fitted: &Fitted<'_>, told: &Explanation) -> Value {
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
        "budget": fitted.budget,
        "tokenizer": fitted.tokenizer.name(),
        "precision": fitted.precision.to_string(),
        "history": size(told.history()),
        "view": size(told.view()),
        "summary": fitted.view.summary().map(|text| json!({"tokens": told.summary_tokens(), "text": text})),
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
