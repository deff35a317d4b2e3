//! Tells quickly that a text is JSON. What is wrong with one that isn't is left to `serde_json`.

use crate::blocks::blocks;
use crate::limits::Extent;

/// How much `text` holds, if it is exactly one JSON value. Half of a surrogate pair is accepted.
pub(crate) fn extent(text: &str) -> Option<Extent> {
    let mut rest = skip_space(text.as_bytes());
    // The byte that will close each list and object that is open.
    let (mut closers, mut extent) = (Vec::new(), Extent::default());
    loop {
        rest = match rest {
            [opener @ (b'[' | b'{'), inside @ ..] => {
                let closer = if *opener == b'[' { b']' } else { b'}' };
                extent = Extent {
                    depth: extent.depth.max(closers.len() + 1),
                    values: extent.values + 1,
                };
                match skip_space(inside) {
                    [first, after @ ..] if *first == closer => after,
                    inside => {
                        closers.push(closer);
                        rest = before_value(inside, closer)?;
                        continue;
                    }
                }
            }
            [b'"', inside @ ..] => after_string(inside)?,
            [b't', b'r', b'u', b'e', after @ ..]
            | [b'f', b'a', b'l', b's', b'e', after @ ..]
            | [b'n', b'u', b'l', b'l', after @ ..] => after,
            _ => after_number(rest)?,
        };
        // A value has ended, and so may the lists and objects around it.
        loop {
            match (skip_space(rest), closers.last()) {
                ([], None) => return Some(extent),
                ([b',', after @ ..], Some(&closer)) => {
                    extent.values += 1;
                    rest = before_value(skip_space(after), closer)?;
                    break;
                }
                ([next, after @ ..], Some(closer)) if next == closer => {
                    closers.pop();
                    rest = after;
                }
                _ => return None,
            }
        }
    }
}

fn skip_space(mut rest: &[u8]) -> &[u8] {
    while let [b' ' | b'\n' | b'\r' | b'\t', after @ ..] = rest {
        rest = after;
    }
    rest
}

/// Steps over the key and the colon, if the next value is in an object.
fn before_value(rest: &[u8], closer: u8) -> Option<&[u8]> {
    if closer == b']' {
        return Some(rest);
    }
    let after_key = after_string(rest.strip_prefix(b"\"")?)?;
    Some(skip_space(skip_space(after_key).strip_prefix(b":")?))
}

/// `inside` starts just after a string's opening quote.
fn after_string(inside: &[u8]) -> Option<&[u8]> {
    for block in blocks(inside) {
        let quotes = block.mask_of(b'"');
        let ends = quotes & !block.escaped;
        let own = ends.wrapping_sub(1) & !ends;
        // The two commonest escapes need no closer look.
        let mut rare = block.escaped & own & !quotes;
        if rare != 0 {
            rare &= !block.mask_of(b'n');
        }
        if block.controls() & own != 0
            || !block.positions(rare).all(|at| ends_escape(inside.get(at..)))
        {
            return None;
        }
        if let Some(end) = block.positions(ends).next() {
            return Some(&inside[end + 1..]);
        }
    }
    None
}

/// Whether these bytes may follow a backslash.
fn ends_escape(rest: Option<&[u8]>) -> bool {
    match rest {
        Some([b'u', a, b, c, d, ..]) => [a, b, c, d].into_iter().all(u8::is_ascii_hexdigit),
        Some([letter, ..]) => matches!(letter, b'\\' | b'/' | b'b' | b'f' | b'r' | b't'),
        _ => false,
    }
}

fn after_number(rest: &[u8]) -> Option<&[u8]> {
    let rest = match rest.strip_prefix(b"-").unwrap_or(rest) {
        [b'0', after @ ..] => after,
        digits => after_digits(digits)?,
    };
    let rest = rest.strip_prefix(b".").map_or(Some(rest), after_digits)?;
    match rest {
        [b'e' | b'E', b'+' | b'-', digits @ ..] | [b'e' | b'E', digits @ ..] => {
            after_digits(digits)
        }
        _ => Some(rest),
    }
}

/// There must be at least one.
fn after_digits(rest: &[u8]) -> Option<&[u8]> {
    let count = rest.iter().take_while(|byte| byte.is_ascii_digit()).count();
    (count > 0).then(|| &rest[count..])
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;
    use serde_json::value::RawValue;

    const SAMPLE: &str = r#" {"a\\": [-0.5e+3, 10, true, {}, [ ], null, "\u00e9\ud83d \"é\"\n\/\t"], "": {"b": false}} "#;

    proptest! {
        #![proptest_config(ProptestConfig { cases: 20_000, rng_seed: RngSeed::Fixed(5), failure_persistence: None, ..ProptestConfig::default() })]

        /// The padding moves the escapes across the end of a block.
        #[test]
        fn it_accepts_just_what_serde_json_does(
            padding in 0..70usize,
            at in 0..200usize,
            removed in 0..3usize,
            added in r#"[\[\]{}",:\\ \n\x0c\x1f0-9eEu.+-]{0,2}"#,
        ) {
            let mut text = SAMPLE.replace(r"\u00e9", &format!(r"{}\u00e9", "x".repeat(padding)));
            let start = text.floor_char_boundary(at);
            text.replace_range(start..text.floor_char_boundary(start + removed).max(start), &added);
            for text in [&*text, &text[..start]] {
                prop_assert_eq!(super::extent(text).is_some(), serde_json::from_str::<&RawValue>(text).is_ok(), "{}", text);
            }
        }
    }
}
