//! Generated tables inside hand-written Markdown.

use anyhow::{Context, Result};

/// `page` with `body` between `<!-- name -->` and `<!-- /name -->`.
pub fn with_section(page: &str, name: &str, body: &str) -> Result<String> {
    let (open, close) = (format!("<!-- {name} -->"), format!("<!-- /{name} -->"));
    let (before, rest) =
        page.split_once(&open).with_context(|| format!("the page has no {open}"))?;
    let (_, after) = rest.split_once(&close).with_context(|| format!("the page has no {close}"))?;
    Ok(format!("{before}{open}\n{body}{close}{after}"))
}

/// A table whose first `labels` columns are text, and the rest figures.
pub fn table(head: &[&str], labels: usize, rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let rule: String =
        (0..head.len()).map(|at| if at < labels { "---|" } else { "--:|" }).collect();
    let rows: String = rows.into_iter().map(|row| format!("| {} |\n", row.join(" | "))).collect();
    format!("| {} |\n|{rule}\n{rows}", head.join(" | "))
}
