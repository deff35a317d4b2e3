//! Finds the paths, ids and names in omitted text, and ranks them by how likely they are to be
//! needed again for the room that they take.

use hashbrown::HashMap;

use super::facts::{Fact, Line};

const LENGTHS: std::ops::RangeInclusive<usize> = 5..=160;
/// A word counts half at this many steps before the cut.
const HALF_LIFE: f32 = 16.0;
/// Sources beyond this many share one line.
const MOST_SOURCES: usize = 8;
const OTHER_SOURCES: &str = "elsewhere";

/// A text that the view no longer shows in full.
pub(super) struct Source<'t> {
    pub(super) text: &'t str,
    pub(super) line: &'t Line,
    /// In steps.
    pub(super) age: usize,
}

struct Word<'t> {
    text: &'t str,
    score: f32,
    line: &'t Line,
    /// How often it is in the source being read.
    repeats: u32,
}

/// The best `most` words of `sources`, which come newest first, that aren't in `shown`.
pub(super) fn ranked<'t>(
    sources: impl Iterator<Item = Source<'t>>,
    shown: impl Iterator<Item = &'t str>,
    most: usize,
) -> Vec<Fact> {
    let mut places: HashMap<&str, Option<usize>> =
        shown.flat_map(words).map(|word| (word, None)).collect();
    let (mut all, mut present) = (Vec::<Word<'_>>::new(), Vec::new());
    for Source { text, line, age } in sources {
        for text in words(text) {
            let add = || {
                all.push(Word { text, score: 0.0, line, repeats: 0 });
                Some(all.len() - 1)
            };
            let Some(place) = *places.entry(text).or_insert_with(add) else { continue };
            present.extend((all[place].repeats == 0).then_some(place));
            all[place].repeats += 1;
        }
        // What the agent has used once it tends to use again, and each of a long list is less likely.
        let weight = match line {
            Line::Used => 4.0,
            Line::Mentioned => 3.0,
            _ => 1.0 / (1.0 + present.len() as f32 / 20.0).sqrt(),
        };
        for place in present.drain(..) {
            let word = &mut all[place];
            word.score += weight * (std::mem::take(&mut word.repeats) as f32).sqrt()
                / (1.0 + age as f32 / HALF_LIFE);
            word.line =
                if *line < Line::Output(String::new()) { word.line.min(line) } else { word.line };
        }
    }

    let mut best: Vec<_> =
        all.iter().enumerate().map(|(at, it)| (it.score * promise(it.text), at)).collect();
    best.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
    let mut tools = Vec::new();
    let fact = |&(_, at): &(f32, usize)| {
        let mut line = all[at].line.clone();
        if matches!(line, Line::Output(_)) && !tools.contains(&line) {
            match tools.len() < MOST_SOURCES {
                true => tools.push(line.clone()),
                false => line = Line::Output(OTHER_SOURCES.into()),
            }
        }
        Fact { line, text: all[at].text.into(), order: at as i64 }
    };
    best.iter().take(most).map(fact).collect()
}

/// A word's worth for each token, by its form alone. A name that only has capitals to set it apart
/// is often one that the model knows anyway.
fn promise(word: &str) -> f32 {
    let bytes = word.as_bytes();
    let breaks = bytes
        .windows(2)
        .filter(|pair| pair[0].is_ascii_digit() != pair[1].is_ascii_digit())
        .count();
    let marks = bytes.iter().filter(|it| !it.is_ascii_alphabetic()).count();
    let tokens = 2.0 + bytes.len() as f32 / 8.0 + (breaks + marks) as f32 / 2.0;
    (if marks == 0 { 0.15 } else { 1.0 }) / tokens
}

/// The words that aren't plain prose: they have a digit, a joining mark or an inner capital.
fn words(text: &str) -> impl Iterator<Item = &str> {
    let (bytes, mut at) = (text.as_bytes(), 0);
    std::iter::from_fn(move || {
        while at < bytes.len() {
            let start = at;
            while at < bytes.len()
                && (IN_WORD[usize::from(bytes[at])] || bytes[at..].starts_with(b"://"))
            {
                at += 1;
            }
            let run = start..at;
            // JSON inside text spells a line end as two characters.
            at += if matches!(bytes[at..], [b'\\', b'n' | b'r' | b't', ..]) { 2 } else { 1 };
            if run.len() >= *LENGTHS.start()
                && let Some(word) = identifier(&text[run])
            {
                return Some(word);
            }
        }
        None
    })
}

fn identifier(run: &str) -> Option<&str> {
    let word =
        run.trim_end_matches(['.', '-', '/', '@', '~', ':']).trim_start_matches(['-', '@', ':']);
    let word = if word.starts_with("./") || word.starts_with("../") {
        word
    } else {
        word.trim_start_matches('.')
    };
    let stands_out = |it: u8| !it.is_ascii_lowercase() && it != b'-';
    let has_substance = word.bytes().any(|it| it.is_ascii_alphanumeric());
    (LENGTHS.contains(&word.len()) && has_substance && word.bytes().skip(1).any(stands_out))
        .then_some(word)
}

const IN_WORD: [bool; 256] = {
    let (mut table, mut byte) = ([false; 256], 0u8);
    while byte < 128 {
        table[byte as usize] =
            byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'.' | b'/' | b'-' | b'@' | b'~');
        byte += 1;
    }
    table
};

#[cfg(test)]
mod tests {
    use super::words;

    #[test]
    fn identifiers_are_told_from_prose() {
        let text = r#"Well-known: see https://example.org/a/b?x=1, ../src/lib.rs. and ann@example.org...
            {"seat_row": "QX4412\nfetchRows"} 温室/etc/vents.toml --dry-run 12 ......"#;
        let expected = "https://example.org/a/b ../src/lib.rs ann@example.org seat_row QX4412 fetchRows /etc/vents.toml";
        assert_eq!(words(text).collect::<Vec<_>>().join(" "), expected);
    }
}
