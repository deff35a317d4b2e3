//! Finds the ids in a tool's result. A booking's number costs five tokens on its own, and hundreds inside
//! the result that it came in.

use super::secrets::holds_secret;

/// The lengths that an id may have. A path may be longer.
const LENGTHS: std::ops::RangeInclusive<usize> = 5..=40;
const LONGEST_PATH: usize = 120;
/// A field with one of these in its name names a thing, whatever its value looks like.
const NAMING: [&str; 6] = ["id", "Id", "name", "number", "code", "order"];

/// The ids in `json`, on a line for each field, as in `seats: QX4412, QX4413`.
///
/// It goes by quotes alone, so the JSON may be cut short, or lie inside another text with its quotes escaped.
pub(super) fn ids(json: &str) -> String {
    let (mut fields, mut field, mut before) = (Vec::<(&str, Vec<&str>)>::new(), "", "");
    let mut pieces = json.split('"').map(|it| it.trim_end_matches('\\')).peekable();
    while let Some(piece) = pieces.next() {
        let Some(after) = pieces.peek() else { break };
        let value = match piece.strip_prefix(':') {
            _ if after.starts_with(':') && is_field(piece) => {
                field = piece;
                None
            }
            Some(number) => number.trim_start().split([',', '}', '\n', '\\']).next(),
            None => before.trim_end().ends_with([':', '[', ',']).then_some(piece),
        };
        if let Some(id) = value.filter(|it| is_id(field, it)) {
            match fields.iter_mut().find(|it| it.0 == field) {
                Some((_, ids)) => ids.extend((!ids.contains(&id)).then_some(id)),
                None => fields.push((field, vec![id])),
            }
        }
        before = piece.trim_end_matches(' ').trim_end_matches("\\n").trim_end_matches('\\');
    }
    let lines = fields.into_iter().map(|(field, ids)| format!("{field}: {}", ids.join(", ")));
    lines.collect::<Vec<_>>().join("\n")
}

/// Whether a line that [`ids`] wrote is for a field such as `order_id` or `bookings`, and not `date`.
pub(super) fn lists_ids(line: &str) -> bool {
    let field = line.split(':').next().unwrap_or_default();
    is_field(field) && ["s", "id", "Id", "number", "code"].iter().any(|it| field.ends_with(it))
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
    let is_id = match NAMING.iter().any(|it| field.contains(it)) {
        true => {
            value.bytes().any(|it| !it.is_ascii_alphabetic())
                || value.bytes().all(|it| it.is_ascii_uppercase())
        }
        false => {
            value.bytes().any(|it| it.is_ascii_digit() || b"/@".contains(&it))
                && value.parse::<f64>().is_err()
        }
    };
    is_id && !holds_secret(field)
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
    }
}
