//! Finds the ids in a tool's result. A booking's number costs five tokens on its own, and hundreds inside
//! the result that it came in.

use super::secrets::holds_secret;
use super::words::ends_in_word;

/// The lengths that an id may have. A path may be longer.
const LENGTHS: std::ops::RangeInclusive<usize> = 5..=40;
const LONGEST_PATH: usize = 120;
/// A field with one of these in its name names a thing, whatever its value looks like.
const NAMING: [&str; 6] = ["id", "Id", "name", "number", "code", "order"];

/// The ids in `text`, on a line for each field, as in `seats: QX4412, QX4413`.
pub(super) fn ids(text: &str) -> String {
    let mut fields = Vec::<(&str, Vec<&str>)>::new();
    let is_json = text.starts_with(['{', '[']);
    let labelled = on_lines(if is_json { "" } else { text });
    for (field, id) in in_json(text).chain(labelled).filter(|it| is_id(it.0, it.1)) {
        match fields.iter_mut().find(|it| it.0 == field) {
            Some((_, ids)) => ids.extend((!ids.contains(&id)).then_some(id)),
            None => fields.push((field, vec![id])),
        }
    }
    let lines = fields.into_iter().map(|(field, ids)| format!("{field}: {}", ids.join(", ")));
    lines.collect::<Vec<_>>().join("\n")
}

/// Each value in `json`, with its field.
///
/// It goes by quotes alone, so the JSON may be cut short, or lie inside another text with its quotes escaped.
fn in_json(json: &str) -> impl Iterator<Item = (&str, &str)> {
    let (mut start, mut field, mut before) = (0, "", "");
    memchr::memchr_iter(b'"', json.as_bytes()).filter_map(move |end| {
        let piece = json[std::mem::replace(&mut start, end + 1)..end].trim_end_matches('\\');
        let before = std::mem::replace(&mut before, piece);
        let value = match piece.strip_prefix(':') {
            _ if json[start..].starts_with(':') && is_field(piece) => {
                field = piece;
                None
            }
            _ if piece.len() < *LENGTHS.start() => None,
            Some(number) => number.trim_start().split([',', '}', '\n', '\\']).next(),
            None => opens_value(before).then_some(piece),
        };
        Some((field, value?))
    })
}

/// The label and the value of each line such as `Booking ID: QX4412`. A line's end may be escaped.
fn on_lines(text: &str) -> impl Iterator<Item = (&str, &str)> {
    memchr::memchr_iter(b':', text.as_bytes()).filter_map(|colon| {
        let (before, after) = (&text[..colon], text[colon..].strip_prefix(": ")?);
        let is_in_label = |byte: &u8| byte.is_ascii_alphabetic() || b"_ ".contains(byte);
        let (before, label) =
            before.split_at(colon - before.bytes().rev().take_while(is_in_label).count());
        let label =
            label.strip_prefix('n').filter(|_| before.ends_with('\\')).unwrap_or(label).trim();
        let is_naming = label.len() <= *LENGTHS.end() && ends_in_word(label, &NAMING);
        let length = is_naming.then(|| after.find(['\n', '\r', '\\', ' ', ',']))??;
        (!after[length..].starts_with(' ')).then_some((label, &after[..length]))
    })
}

/// Whether a value may follow this text, in which a line's end may be escaped.
fn opens_value(text: &str) -> bool {
    let text = text.trim_ascii_end();
    text.strip_suffix("\\n").unwrap_or(text).trim_end_matches('\\').ends_with([':', '[', ','])
}

/// Whether a line that [`ids`] wrote is for a field such as `order_id` or `bookings`, and not `date`.
pub(super) fn lists_ids(line: &str) -> bool {
    let field = line.split(':').next().unwrap_or_default();
    ["s", "id", "Id", "ID", "number", "code"].iter().any(|it| field.ends_with(it))
}

/// A key with a digit in it is mostly an id itself, in a map from ids to things.
fn is_field(key: &str) -> bool {
    (1..=*LENGTHS.end()).contains(&key.len())
        && key.bytes().all(|it| it.is_ascii_alphabetic() || b"_-".contains(&it))
}

/// An id has a digit or a joining mark, which words of prose don't. A measurement, or a setting such as a
/// status, is none.
fn is_id(field: &str, value: &str) -> bool {
    let is_path = value.len() <= LONGEST_PATH && value.starts_with('/');
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-_./@".contains(&byte);
    if field.is_empty()
        || !LENGTHS.contains(&value.len()) && !is_path
        || !value.bytes().all(is_plain)
    {
        return false;
    }
    let is_word = value.bytes().all(|it| it.is_ascii_alphabetic())
        && value.bytes().any(|it| it.is_ascii_lowercase());
    let is_named = || NAMING.iter().any(|it| field.contains(it));
    let is_coded = || {
        value.bytes().any(|it| it.is_ascii_digit() || b"/@".contains(&it))
            && value.parse::<f64>().is_err()
    };
    !is_word && (is_coded() || is_named()) && !holds_secret(field)
}

#[cfg(test)]
mod tests {
    use super::ids;

    #[test]
    fn ids_are_told_from_prose_and_know_their_fields() {
        let json = r#"{"seats": ["QX4412", "QX4413", "QX4412"], "order": 90517, "price": 10250, "status": "on_time",
            "cards": {"card_77": {"id": "card_77"}}, "inner": "{\"ref_code\": \"ABCDEF\"}", "token": "t0k3n-9",
            "note": "ask ann@example.org", "path": "/etc/vents.toml", "cut_id": "QX44"#;
        let expected = "seats: QX4412, QX4413\norder: 90517\nid: card_77\nref_code: ABCDEF\npath: /etc/vents.toml";
        assert_eq!(ids(json), expected);
        let text = "Booked.\nBooking ID: QX4412\nName: Ann Lee\nLoad: 12.5kg\ntext='a\\n  tool_name: open_vent\\n'";
        assert_eq!(ids(text), "Booking ID: QX4412\ntool_name: open_vent");
    }
}
