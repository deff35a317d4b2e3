//! The report for a terminal.

use bdts_chat::Explained;

use super::Report;
use super::{printable, sender, spending};

/// What the figures, the fate and the reason leave of 100 columns.
const TEXT_CHARS: usize = 43;

pub(super) fn table(report: &Report<'_>) -> String {
    let explanation = &report.explanation;
    let row = |(index, it): (usize, &Explained)| {
        let (tokens, in_view, fate) = (it.tokens(), it.tokens_in_view(), it.fate());
        let text = format!("{}: {}", sender(it), it.excerpt()).replace('\n', " ");
        format!(
            "{index:>6} {tokens:>8} {in_view:>8}  {fate:<9}  {:<17}  {}",
            it.reason(),
            clipped(&text)
        )
    };
    let mut lines = vec![format!(
        "{:>6} {:>8} {:>8}  {:<9}  {:<17}  message",
        "#", "tokens", "in view", "fate", "why"
    )];
    lines.extend(explanation.messages().iter().enumerate().map(row));

    let sum = |name: &str, before: usize, after: usize| {
        format!("{:>6} {before:>8} {after:>8}  {name}", "")
    };
    lines.push(format!("\n{:>6} {:>8} {:>8}  spent on", "", "tokens", "in view"));
    lines.extend(
        spending(explanation).into_iter().map(|(name, before, after)| sum(&name, before, after)),
    );
    lines.push(sum("in all", explanation.history().tokens(), explanation.view().tokens()));
    if let Some(summary) = report.view.summary() {
        let (what, tokens) = (report.ours(), explanation.summary_tokens());
        lines.push(format!("\nThe view has this {what}, at {tokens} tokens:\n"));
        let reminders = report.view.reminders().iter().flat_map(|it| it.lines());
        lines.extend(summary.lines().chain(reminders).map(|line| format!("    {line}")));
    }
    lines.push(format!("\n{}\n", report.line()));
    printable(&lines.join("\n"))
}

fn clipped(text: &str) -> String {
    match text.char_indices().nth(TEXT_CHARS) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.trim_end().into(),
    }
}
