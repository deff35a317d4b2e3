//! The report for programs.

use bdts_chat::{Count, Explained};
use serde_json::{Map, Value, json};

use super::Report;

pub(super) fn json(report: &Report<'_>) -> Value {
    let explanation = &report.explanation;
    let summary = |text| json!({"tokens": explanation.summary_tokens(), "text": text});
    json!({
        "budget": report.budget,
        "tokenizer": report.tokenizer.name(),
        "precision": report.view.precision().to_string(),
        "history": size(explanation.history()),
        "view": size(explanation.view()),
        "summary": report.view.summary().map(summary),
        "messages": explanation.messages().iter().enumerate().map(message).collect::<Value>(),
    })
}

fn size(count: &Count) -> Value {
    let breakdown: Map<_, _> =
        count.categories().map(|(name, tokens)| (name.to_string(), tokens.into())).collect();
    json!({"tokens": count.tokens(), "breakdown": breakdown})
}

fn message((index, message): (usize, &Explained)) -> Value {
    json!({
        "index": index,
        "role": message.role(),
        "tools": message.tools(),
        "fate": message.fate().to_string(),
        "reason": message.reason().to_string(),
        "pinned": message.is_pinned(),
        "tokens": message.tokens(),
        "tokens_in_view": message.tokens_in_view(),
        "excerpt": message.excerpt(),
    })
}
