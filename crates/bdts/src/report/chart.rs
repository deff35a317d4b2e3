//! The page's charts, as boxes with sizes in percent, so that they follow the window and the theme.

use bdts_chat::{Explained, Explanation, Fate};
use maud::{Markup, html};

use super::spending;

/// Beyond this, neighbouring messages share a column.
const MOST_COLUMNS: usize = 200;
/// From the top of a column down, each as a class and its name.
const LAYERS: [(&str, &str); 4] = [
    ("dropped", "dropped"),
    ("cut", "cut out"),
    ("shortened", "kept in part"),
    ("kept", "kept whole"),
];

/// A column for each message, oldest first.
pub(super) fn by_message(explanation: &Explanation) -> Markup {
    let width = explanation.messages().len().div_ceil(MOST_COLUMNS).max(1);
    let columns: Vec<_> = explanation.messages().chunks(width).map(layers).collect();
    let tallest = columns.iter().map(|layers| layers.iter().sum()).max().unwrap_or(0);
    let totals = layers(explanation.messages());
    html! {
        figure {
            figcaption {
                @for ((class, name), tokens) in LAYERS.into_iter().zip(totals).rev() {
                    span.key.(class) { (name) ": " (tokens) } " "
                }
            }
            div.axis { (tallest) " tokens" }
            div.columns {
                @for (column, layers) in columns.iter().enumerate() {
                    @let (first, tokens) = (column * width, layers.iter().sum::<usize>());
                    a href={ "#m" (first) } title={ "from message " (first) ": " (tokens) " tokens" } {
                        @for ((class, _), &tokens) in LAYERS.iter().zip(layers).filter(|it| *it.1 > 0) {
                            div.(class) style={ "height:" (percent(tokens, tallest)) } {}
                        }
                    }
                }
            }
            div.axis { span { "oldest" } @if width > 1 { span { (width) " messages to a column" } } span { "newest" } }
        }
    }
}

pub(super) fn by_category(explanation: &Explanation) -> Markup {
    let rows = spending(explanation);
    let longest = rows.iter().map(|row| row.1.max(row.2)).max().unwrap_or(0);
    html! {
        table.spending {
            thead { tr { th { "spent on" } th.n { "history" } th.n { "view" } th {} } }
            tbody {
                @for (name, before, after) in rows {
                    tr {
                        td { (name) } td.n { (before) } td.n { (after) }
                        td.bar {
                            div.kept style={ "width:" (percent(after, longest)) } {}
                            div.dropped style={ "width:" (percent(before.saturating_sub(after), longest)) } {}
                        }
                    }
                }
                tr { th { "in all" } th.n { (explanation.history().tokens()) } th.n { (explanation.view().tokens()) } td {} }
            }
        }
    }
}

/// The tokens of each of `LAYERS`.
fn layers(messages: &[Explained]) -> [usize; 4] {
    let sum = |fate, tokens: fn(&Explained) -> usize| {
        messages.iter().filter(|it| it.fate() == fate).map(tokens).sum()
    };
    [
        sum(Fate::Dropped, Explained::tokens),
        sum(Fate::Shortened, |it| it.tokens().saturating_sub(it.tokens_in_view())),
        sum(Fate::Shortened, Explained::tokens_in_view),
        sum(Fate::Kept, Explained::tokens),
    ]
}

fn percent(part: usize, whole: usize) -> String {
    format!("{:.2}%", 100.0 * part as f64 / whole.max(1) as f64)
}
