//! JavaScript cuts strings between the halves of a surrogate pair, and writes the half as an escape.

use std::borrow::Cow;

const ESCAPE: usize = r"\ud83d".len();

/// `json` with each unpaired surrogate escape turned into `\ufffd`, and how many there were.
/// Positions don't move.
pub fn repair_surrogates(json: &str) -> (Cow<'_, str>, usize) {
    let (mut repaired, mut count, mut paired_until) = (Cow::Borrowed(json), 0, 0);
    for at in memchr::memmem::find_iter(json.as_bytes(), br"\u") {
        let Some(unit @ 0xD800..=0xDFFF) = code_unit(json, at) else { continue };
        let backslashes = json.as_bytes()[..at].iter().rev().take_while(|&&b| b == b'\\').count();
        if at < paired_until || backslashes % 2 == 1 {
            continue;
        }
        if unit < 0xDC00 && matches!(code_unit(json, at + ESCAPE), Some(0xDC00..=0xDFFF)) {
            paired_until = at + 2 * ESCAPE;
        } else {
            repaired.to_mut().replace_range(at..at + ESCAPE, r"\ufffd");
            count += 1;
        }
    }
    (repaired, count)
}

pub(crate) fn code_unit(json: &str, at: usize) -> Option<u16> {
    u16::from_str_radix(json.get(at..at + ESCAPE)?.strip_prefix(r"\u")?, 16).ok()
}

#[cfg(test)]
mod tests {
    use super::repair_surrogates;

    #[test]
    fn only_unpaired_halves_are_replaced() {
        let (text, count) = repair_surrogates(r"\ud83d\ud83d\ude00 \uDE00 \\ud83d \\\ud83d \u00e9");
        assert_eq!((&*text, count), (r"\ufffd\ud83d\ude00 \ufffd \\ud83d \\\ufffd \u00e9", 3));
    }
}
