//! Changes to a template's source, for what `minijinja` has no setting for. Lines keep their numbers.

use super::nesting::FILTER;

/// The source with line feeds for line ends, and with each statement as [`statement`] gives it.
pub(super) fn rewrite(source: &str) -> String {
    let source = source.replace("\r\n", "\n").replace('\r', "\n");
    let (mut rewritten, mut rest) = (String::new(), source.as_str());
    while let Some(start) = rest.find('{') {
        let (text, tag) = rest.split_at(start);
        let length = tag_length(tag).unwrap_or(tag.len());
        let (tag, after) = tag.split_at(length);
        rewritten.push_str(text);
        let body = tag.strip_prefix("{%").and_then(|tag| tag.strip_suffix("%}")).unwrap_or("");
        let body = body.trim_matches(['-', '+']).trim();
        match statement(body) {
            Some(changed) => rewritten.push_str(&tag.replacen(body, &changed, 1)),
            None => rewritten.push_str(tag),
        }
        let literal = if body == "raw" { after.find("endraw").unwrap_or(0) } else { 0 };
        rewritten.push_str(&after[..literal]);
        rest = &after[literal..];
    }
    rewritten + rest
}

/// The length of the tag that `text` starts with. A brace that opens no tag has a length of one.
fn tag_length(text: &str) -> Option<usize> {
    let closing = match text.get(..2) {
        Some("{#") => return Some(text.find("#}")? + 2),
        Some("{%") => "%}",
        Some("{{") => "}}",
        _ => return Some(1),
    };
    let inside = &text[2..];
    Some(2 + outermost(inside).find(|&at| inside[at..].starts_with(closing))? + 2)
}

/// The places of the letters of `code` that are in no string, and that no bracket is open before.
fn outermost(code: &str) -> impl Iterator<Item = usize> {
    let (mut quote, mut is_escaped, mut depth) = (None, false, 0_usize);
    code.char_indices().filter_map(move |(at, letter)| {
        let is_outermost = quote.is_none() && depth == 0;
        match (quote, letter) {
            (Some(_), _) if is_escaped => is_escaped = false,
            (Some(_), '\\') => is_escaped = true,
            (Some(open), _) if open == letter => quote = None,
            (None, '"' | '\'') => quote = Some(letter),
            (None, '(' | '[' | '{') => depth += 1,
            (None, ')' | ']' | '}') => depth = depth.saturating_sub(1),
            _ => {}
        }
        is_outermost.then_some(at)
    })
}

fn statement(body: &str) -> Option<String> {
    match body {
        // In `transformers`, this block marks the model's own words for training. It renders its
        // body in a scope of its own, as a `with` block does.
        "generation" => Some("with".to_owned()),
        "endgeneration" => Some("endwith".to_owned()),
        _ => checked_assignment(body),
    }
}

/// Passes what `set NAMESPACE.NAME = VALUE` stores through the check on its nesting.
fn checked_assignment(body: &str) -> Option<String> {
    let (start, value) = body.split_once('=')?;
    let target = start.strip_prefix("set")?.strip_prefix(char::is_whitespace)?.trim();
    let (namespace, _) = target.split_once('.').filter(|_| !target.contains(['|', ',']))?;
    let checked = addend(target, value).unwrap_or(value);
    let kept = value.strip_suffix(checked)?;
    Some(format!("{start}={kept}({checked})|{FILTER}({namespace})"))
}

/// The `MORE` of `TARGET + MORE` or of `TARGET[:-1] + MORE`, if it is a single operand. Only that
/// needs checking, since the target was checked when it was stored.
fn addend<'v>(target: &str, value: &'v str) -> Option<&'v str> {
    let rest = value.trim_start().strip_prefix(target)?;
    let more =
        rest.strip_prefix("[:-1]").unwrap_or(rest).trim_start().strip_prefix('+')?.trim_start();
    let is_in_operand = |letter: char| letter.is_alphanumeric() || "_.([".contains(letter);
    outermost(more).all(|at| more[at..].starts_with(is_in_operand)).then_some(more)
}
