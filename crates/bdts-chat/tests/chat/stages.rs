//! The engine's folders are stages, and each may use only those before it.

use std::fs;
use std::path::Path;

/// Each stage, and the names that the crate's root exports from it. The last entry is the code that
/// drives the stages.
const STAGES: [(&str, &[&str]); 7] = [
    ("read", &["Request", "Format", "Category"]),
    ("price", &["Count", "Precision"]),
    ("understand", &["Effect"]),
    ("search", &[]),
    ("choose", &["Policy", "Thinking"]),
    ("write", &["View", "Fate", "Omitted"]),
    (
        "stored",
        &["Compactor", "Conversation", "Plan", "run", "compactor", "conversation", "explain"],
    ),
];

/// Each name that follows `crate::` in the code under `path`, with its file.
fn imports(path: &Path) -> Vec<(String, String)> {
    if path.is_dir() {
        return path
            .read_dir()
            .unwrap()
            .flat_map(|entry| imports(&entry.unwrap().path()))
            .collect();
    }
    let source = fs::read_to_string(path).unwrap();
    let code: String = source.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
    let mut names = Vec::new();
    for rest in code.split("crate::").skip(1) {
        let is_name = |letter: char| letter.is_alphanumeric() || letter == '_';
        match rest.strip_prefix('{') {
            Some(list) => names.extend(list.split('}').next().unwrap().split(',').map(str::trim)),
            None => names.extend(rest.split(|letter| !is_name(letter)).next()),
        }
    }
    names.into_iter().map(|name| (name.to_owned(), path.display().to_string())).collect()
}

#[test]
fn no_stage_uses_a_later_one() {
    for (at, (stage, _)) in STAGES.iter().enumerate() {
        let used = imports(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src").join(stage));
        assert!(!used.is_empty(), "{stage} imports nothing");
        for (later, exports) in &STAGES[at + 1..] {
            let circle = used.iter().find(|(name, _)| name == later || exports.contains(&&**name));
            assert_eq!(circle, None, "{stage} uses {later}");
        }
    }
}
