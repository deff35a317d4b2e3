//! Masks keys, tokens and passwords. A line about a call lasts far longer than the call itself, and may
//! be handed on to other people, so it must not copy them.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::LazyLock;

use aho_corasick::AhoCorasick;

const MASK: &str = "[masked]";
/// A name that ends in one of these holds a secret, as in `DB_PASSWORD=…` or `--api-key …`.
#[rustfmt::skip]
const NAMES: &[&str] = &[
    "password", "passwd", "passphrase", "pwd", "_pass", "secret", "token", "apikey", "_key", "-key", "accesskey",
    "secretkey", "privatekey", "credential", "credentials", "authorization", "cookie", "signature",
];
/// The secret is the next word.
const SCHEMES: &[&str] = &["bearer ", "basic "];
/// How the keys of well-known services start.
#[rustfmt::skip]
const PREFIXES: &[&str] = &[
    "sk-", "sk_live_", "sk_test_", "rk_live_", "ghp_", "gho_", "ghs_", "ghu_", "github_pat_", "glpat-", "xoxb-", "xoxp-",
    "AKIA", "ASIA", "AIza", "ya29.", "hf_", "npm_", "pypi-", "eyJ",
];
/// A user's name and password may follow, with a colon between them.
const LOGINS: &[&str] = &["://", " -u ", " --user "];
const KEY_BLOCK: &str = "PRIVATE KEY-----";
/// A shorter word after a prefix or a scheme is an ordinary one, as in "sk-learn" or "basic tests".
const SHORTEST_KEY: usize = 16;

static FINDER: LazyLock<Option<AhoCorasick>> = LazyLock::new(|| {
    let signs = [NAMES, SCHEMES, PREFIXES, LOGINS, &[KEY_BLOCK]].concat();
    AhoCorasick::builder().ascii_case_insensitive(true).build(signs).ok()
});

/// `text`, with a mask in place of each secret. O(length of the text).
pub(super) fn masked(text: &str) -> Cow<'_, str> {
    let (mut plain, mut copied) = (String::new(), 0);
    for sign in FINDER.iter().flat_map(|finder| finder.find_overlapping_iter(text)) {
        if sign.start() >= copied
            && let Some(secret) = secret_at(text, sign.range(), sign.pattern().as_usize())
        {
            plain.extend([&text[copied..secret.start], MASK]);
            copied = secret.end;
        }
    }
    if copied == 0 { text.into() } else { (plain + &text[copied..]).into() }
}

/// Whether the value of an argument or a field with this name is a secret.
pub(super) fn holds_secret(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    NAMES.iter().any(|it| name.ends_with(it))
}

/// The secret that the sign at `sign` points to. `pattern` is the sign's number in the finder.
fn secret_at(text: &str, sign: Range<usize>, pattern: usize) -> Option<Range<usize>> {
    let (before, found) = (&text[..sign.start], &text[sign.clone()]);
    let is_among = |list: &[&str]| list.iter().any(|it| it.eq_ignore_ascii_case(found));
    let looks_random = |key: &Range<usize>| {
        key.len() >= SHORTEST_KEY && text[key.clone()].contains(|it: char| !it.is_ascii_lowercase())
    };
    if pattern < NAMES.len() {
        value_after(text, sign)
    } else if is_among(SCHEMES) {
        Some(word_at(text, sign.end)).filter(looks_random)
    } else if PREFIXES.contains(&found) && !before.ends_with(|it: char| it.is_alphanumeric()) {
        Some(word_at(text, sign.start)).filter(looks_random)
    } else if is_among(LOGINS) {
        let login =
            word_at(text, sign.end + usize::from(text[sign.end..].starts_with(['"', '\''])));
        let login_text = &text[login.clone()];
        let end =
            if found == "://" { login_text.split('/').next()?.rfind('@')? } else { login.len() };
        Some(login.start + login_text[..end].find(':')? + 1..login.start + end)
    } else {
        let end = text[sign.end..].find("-----").map_or(text.len(), |at| sign.end + at);
        (found == KEY_BLOCK && end > sign.end + SHORTEST_KEY).then_some(sign.end..end)
    }
}

/// The value in `name=value`, `"name": "value"` or `--name value`.
fn value_after(text: &str, name: Range<usize>) -> Option<Range<usize>> {
    let after = text[name.end..].trim_start_matches(['"', '\'', '\\']);
    let is_option = || {
        let start = text.floor_char_boundary(name.start.saturating_sub(SHORTEST_KEY));
        text[start..name.end].rsplit(' ').next().is_some_and(|it| it.starts_with("--"))
    };
    let value = match after.trim_start_matches(' ').strip_prefix(['=', ':']) {
        Some(value) => value,
        None => after.strip_prefix(' ').filter(|it| is_option() && !it.starts_with('-'))?,
    };
    let value = value.trim_start_matches([' ', '\\']);
    let start = text.len() - value.len();
    let mut secret = match value.chars().next().filter(|it| ['"', '\''].contains(it)) {
        Some(quote) => {
            let length = value[1..].find([quote, '\n']).unwrap_or(value.len() - 1);
            start + 1..start + 1 + length
        }
        None => word_at(text, start),
    };
    if ["bearer", "basic", "token"].iter().any(|it| it.eq_ignore_ascii_case(&text[secret.clone()]))
    {
        secret = word_at(text, text.ceil_char_boundary(secret.end + 1));
    }
    // A variable names a secret without giving it away.
    Some(secret).filter(|it| !it.is_empty() && !text[it.clone()].starts_with(['$', '=', ':', '[']))
}

/// The word that starts at `start`, or as much of it as any key could take.
fn word_at(text: &str, start: usize) -> Range<usize> {
    let rest = &text[start..text.floor_char_boundary(start + 256 * SHORTEST_KEY)];
    let ends_word = |it: char| it.is_whitespace() || "\"'`\\&,;)}".contains(it);
    start..start + rest.find(ends_word).unwrap_or(rest.len())
}

#[cfg(test)]
mod tests {
    use super::masked;

    #[test]
    fn secrets_are_masked_and_words_about_them_are_not() {
        for (text, expected) in [
            (
                "curl -H 'Authorization: Bearer a1b2' x",
                "curl -H 'Authorization: Bearer [masked]' x",
            ),
            (
                "DB_PASSWORD=hunter2 ./run --api-key k9",
                "DB_PASSWORD=[masked] ./run --api-key [masked]",
            ),
            (r#"{"secret": "two words", "n": 1}"#, r#"{"secret": "[masked]", "n": 1}"#),
            ("psql postgres://ann:p4ss@db/x", "psql postgres://ann:[masked]@db/x"),
            (
                "curl -u ann:p4ss https://a.example:81/@b",
                "curl -u ann:[masked] https://a.example:81/@b",
            ),
            ("GET /v1?access_token=t0k&n=2", "GET /v1?access_token=[masked]&n=2"),
            ("use ghp_EXAMPLE0123456789abc now", "use [masked] now"),
            (
                "-----BEGIN PRIVATE KEY-----\nMIIEXAMPLEEXAMPLE0\n-----END",
                "-----BEGIN PRIVATE KEY-----[masked]-----END",
            ),
        ] {
            assert_eq!(masked(text), expected);
        }
        for text in [
            "the token expired",
            "TOKEN=$CI_TOKEN",
            "max_tokens: 9",
            "task-0123456789abcdef",
            "git push -u origin x",
        ] {
            assert_eq!(masked(text), text);
        }
    }
}
