//! The explanation for a terminal.

use bdts::chat::Explained;

use super::Explaining;
use super::{sender, spending};
use crate::report::inert;

/// What the figures leave of 100 columns.
const TEXT_CHARS: usize = 62;

pub(super) fn table(shown: &Explaining<'_>) -> String {
    let told = &shown.told;
    let row = |(index, it): (usize, &Explained)| {
        let (tokens, in_view, fate) = (it.tokens(), it.tokens_in_view(), it.fate());
        let text = format!("{}: {}", sender(it), it.excerpt()).replace('\n', " ");
        format!("{index:>6} {tokens:>8} {in_view:>8}  {fate:<9}  {}", clipped(&text))
    };
    let mut lines =
        vec![format!("{:>6} {:>8} {:>8}  {:<9}  message", "#", "tokens", "in view", "fate")];
    lines.extend(told.messages().iter().enumerate().map(row));

    let sum = |name: &str, before: usize, after: usize| {
        format!("{:>6} {before:>8} {after:>8}  {name}", "")
    };
    lines.push(format!("\n{:>6} {:>8} {:>8}  spent on", "", "tokens", "in view"));
    lines.extend(spending(told).into_iter().map(|(name, before, after)| sum(&name, before, after)));
    lines.push(sum("in all", told.history().tokens(), told.view().tokens()));
    if let Some(summary) = shown.view.summary() {
        lines.push(format!("\nThe view has this summary, at {} tokens:\n", told.summary_tokens()));
        lines.extend(summary.lines().map(|line| format!("    {line}")));
    }
    lines.push(format!("\n{}\n", shown.report()));
    inert(&lines.join("\n"))
}

fn clipped(text: &str) -> String {
    match text.char_indices().nth(TEXT_CHARS) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.trim_end().into(),
    }
}
