//! Finds the ids in a tool's result. A booking's number costs five tokens on its own, and hundreds inside
//! the result that it came in.

use super::secrets::holds_secret;

/// The lengths that such a word may have.
const LENGTHS: std::ops::RangeInclusive<usize> = 5..=120;
const LONGEST_FIELD: usize = 40;

/// The kinds of byte that a name is made of: those of ordinary words, and those that make it stand out.
const ORDINARY: u8 = 1;
const STRIKING: u8 = 2;
const KINDS: [u8; 256] = {
    let (mut table, mut byte) = ([0; 256], 0u8);
    while byte < 128 {
        table[byte as usize] = match byte {
            b'a'..=b'z' | b'A'..=b'Z' | b'-' => ORDINARY,
            b'0'..=b'9' | b'_' | b'.' | b'/' | b'@' => STRIKING,
            _ => 0,
        };
        byte += 1;
    }
    table
};

#[derive(Debug, PartialEq)]
struct Name<'t> {
    text: &'t str,
    /// The field that it is the whole value of, or an item of, if it stands in JSON or the like.
    /// A path that stands in none has the field `files`.
    field: Option<&'t str>,
}

/// The ids in `json`, on a line for each field, as in `seats: QX4412, QX4413`.
pub(super) fn ids(json: &str) -> String {
    let mut fields = Vec::<(&str, Vec<&str>)>::new();
    for (field, id) in names(json).filter_map(as_id) {
        match fields.iter_mut().find(|it| it.0 == field) {
            Some((_, ids)) => ids.extend((!ids.contains(&id)).then_some(id)),
            None => fields.push((field, vec![id])),
        }
    }
    let lines = fields.into_iter().map(|(field, ids)| format!("{field}: {}", ids.join(", ")));
    lines.collect::<Vec<_>>().join("\n")
}

/// Whether a line that [`ids`] wrote is for a field such as `order_id` or `bookings`, and not `date`.
pub(super) fn lists_ids(line: &str) -> bool {
    let field = line.split(':').next().unwrap_or_default();
    !field.contains(' ') && ["s", "id", "Id", "number", "code"].iter().any(|it| field.ends_with(it))
}

/// A name's field and text, unless it is a setting of the tool's, such as a status or a time limit.
fn as_id(Name { text, field }: Name<'_>) -> Option<(&str, &str)> {
    let field = field.filter(|it| !holds_secret(it))?;
    let names_a_thing =
        ["id", "Id", "name", "number", "code", "order"].iter().any(|it| field.contains(it));
    let is_number = text.bytes().all(|it| it.is_ascii_digit());
    let is_striking = text.contains(|it: char| it.is_ascii_digit() || it == '/' || it == '@');
    let is_short = text.len() <= LONGEST_FIELD || field == "files";
    (is_short && (names_a_thing || is_striking && !is_number)).then_some((field, text))
}

/// The names in `text`, in order. They have a digit or a joining mark, which words of prose don't.
fn names(text: &str) -> impl Iterator<Item = Name<'_>> {
    let (bytes, mut at, mut field) = (text.as_bytes(), 0, None::<(&str, usize)>);
    std::iter::from_fn(move || {
        while at < bytes.len() {
            let (start, mut kinds) = (at, 0);
            while let Some(kind @ 1..) = bytes.get(at).map(|&byte| KINDS[usize::from(byte)]) {
                (at, kinds) = (at + 1, kinds | kind);
            }
            let end = at;
            // JSON inside text spells a line end as two characters.
            at += if matches!(bytes[at..], [b'\\', b'n' | b'r' | b't', ..]) { 2 } else { 1 };
            let may_be_key = start < end && matches!(bytes.get(end), Some(b'"' | b'\'' | b'\\'));
            if !may_be_key && (kinds & STRIKING == 0 || end - start < *LENGTHS.start()) {
                // A word that no quote closes is part of a longer text, and so are those after it.
                field = field.filter(|_| start == end);
                continue;
            }
            let (word, rest) = (&text[start..end], text[end..].trim_start_matches('\\'));
            let after_quote =
                rest.strip_prefix(['"', '\'']).filter(|_| text[..start].ends_with(['"', '\'']));
            // JSON inside a string has more backslashes before its quotes than that around it.
            let depth = text.len() - end - rest.len();
            let is_key = after_quote.is_some_and(|it| it.starts_with(':'));
            if is_key && !word.bytes().any(|it| it.is_ascii_digit()) {
                field = Some((word, depth)).filter(|_| word.len() <= LONGEST_FIELD);
            } else if let Some(name) = as_name(word) {
                let is_number = text[..start].trim_end().ends_with("\":");
                let field = field
                    .filter(|&(_, own_depth)| {
                        after_quote.is_some() && depth == own_depth || is_number
                    })
                    .map(|(field, _)| field)
                    .or(is_file(name).then_some("files"));
                return Some(Name { text: name, field });
            }
        }
        None
    })
}

/// Whether a name is a path that ends in a file's extension.
fn is_file(name: &str) -> bool {
    let extension =
        name.rsplit_once('/').and_then(|(_, file)| file.rsplit_once('.')).map(|it| it.1);
    !name.starts_with("//")
        && extension.is_some_and(|it| {
            (1..=4).contains(&it.len()) && it.bytes().all(|it| it.is_ascii_lowercase())
        })
}

fn as_name(word: &str) -> Option<&str> {
    let word = word.trim_end_matches(['.', '-', '/', '@']).trim_start_matches(['-', '@']);
    let stands_out = |byte: u8| KINDS[usize::from(byte)] == STRIKING;
    // A measurement, such as 0.853s, is of no use once it is parted from what was measured.
    let is_measure = || {
        word.split_once('.').is_some_and(|(whole, rest)| {
            let is_number = |text: &str| text.bytes().all(|it| it.is_ascii_digit());
            is_number(whole) && is_number(rest.trim_end_matches(char::is_alphabetic))
        })
    };
    let has_substance = || word.bytes().any(|it| it.is_ascii_alphanumeric()) && !is_measure();
    (LENGTHS.contains(&word.len()) && word.bytes().skip(1).any(stands_out) && has_substance())
        .then_some(word)
}

#[cfg(test)]
mod tests {
    use super::names;

    #[test]
    fn names_are_told_from_prose_and_values_know_their_fields() {
        let text = r#"Well-known: see ../src/lib.rs. {"seats": ["QX4412", "QX4413"], "order": 90517,
            "code": "\"log/slog\"", "note": "ask ann@example.org\nfetch_rows"} 温室/etc/vents.toml --dry-run 12 ......"#;
        let found: Vec<_> =
            names(text).map(|it| format!("{}={}", it.field.unwrap_or(""), it.text)).collect();
        let expected = "files=../src/lib.rs seats=QX4412 seats=QX4413 order=90517 =log/slog =ann@example.org =fetch_rows files=/etc/vents.toml";
        assert_eq!(found.join(" "), expected);
    }
}
