//! The explanation as one HTML page. `maud` escapes all text, and the page runs and loads nothing.

use std::path::Path;

use maud::{DOCTYPE, PreEscaped, html};

use super::Explaining;
use super::{chart, sender};
use crate::report::inert;

const STYLE: &str = include_str!("page.css");

pub(super) fn page(shown: &Explaining<'_>, file: Option<&Path>) -> String {
    let told = &shown.told;
    let name = file.filter(|path| *path != "-").and_then(Path::file_name);
    let title =
        format!("The view of {}", name.map_or("a conversation".into(), |it| it.to_string_lossy()));
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'";
                title { (title) }
                style { (PreEscaped(STYLE)) }
            }
            body {
                h1 { (title) }
                p { (shown.report()) }
                h2 { "Where the tokens went" }
                (chart::by_message(told))
                (chart::by_category(told))
                @if let Some(summary) = shown.view.summary() {
                    h2 { "The summary, at " (told.summary_tokens()) " tokens" }
                    pre { (inert(summary)) }
                }
                h2 { "Messages" }
                table.messages {
                    thead { tr { th.n { "#" } th.n { "tokens" } th.n { "in view" } th { "fate" } th { "message" } } }
                    tbody {
                        @for (index, message) in told.messages().iter().enumerate() {
                            tr id={ "m" (index) } {
                                td.n { (index) }
                                td.n { (message.tokens()) }
                                td.n { (message.tokens_in_view()) }
                                td { span.key.(message.fate()) { (message.fate()) } }
                                td { b { (inert(&sender(message))) } " " bdi { (inert(message.excerpt())) } }
                            }
                        }
                    }
                }
            }
        }
    };
    page.into_string() + "\n"
}
