use super::*;

/// One character of each class that the patterns tell apart, inside ASCII and beyond it.
const ALPHABET: [char; 17] = [
    'a', 'A', 's', 'L', 'e', 'r', '1', ' ', '\u{b}', '\n', '\'', '/', '\u{1f}', 'é', 'ſ', '٣',
    '\u{a0}',
];

#[test]
fn the_quick_way_agrees_with_the_pattern_on_every_short_text() {
    for encoding in &ENCODINGS {
        let regex = Regex::new_many(&[encoding.pieces, r"\s+"]).unwrap();
        let mut scratch = Scratch { search: regex.create_cache(), memo: Memo::new() };
        let mut texts = vec![String::new()];
        for _ in 0..4 {
            texts = texts
                .iter()
                .flat_map(|text| ALPHABET.map(|next| format!("{text}{next}")))
                .collect();
            for text in &texts {
                match (encoding.ascii_piece)(text.as_bytes()) {
                    Some(length) => assert_eq!(length, scratch.piece(&regex, text), "{text:?}"),
                    None => assert!(!text.is_ascii(), "{text:?}"),
                }
            }
        }
    }
}
