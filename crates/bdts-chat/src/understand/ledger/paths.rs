//! Lists of files, written so that a folder that they share is named once.
//!
//! ```text
//! - under /srv/shop/
//! - src/: cart.rs, till.rs (new)
//! - ./: README.md
//! ```

use std::collections::BTreeMap;

use bdts_json::{Node, quote};

const UNDER: &str = "under ";
const HERE: &str = "./";
/// A path is not shortened to save fewer bytes than this.
const SHORT_FOLDER: usize = 24;

/// The end of a path, from the last folder that tells it from others: every package has a `src`.
pub(super) fn short_name(path: &str) -> &str {
    let is_telling = |(at, _): &(usize, &str)| {
        let folder = path[at + 1..].split(['/', '\\']).next();
        !matches!(folder, Some("src" | "lib" | "test" | "tests" | "docs"))
    };
    let cut =
        path.trim_end_matches(['/', '\\']).rmatch_indices(['/', '\\']).skip(1).find(is_telling);
    cut.filter(|(at, _)| *at > SHORT_FOLDER).map_or(path, |(at, _)| &path[at + 1..])
}

/// One line for each folder. Each file may have a remark, which goes in brackets after its name.
pub(super) fn lines<'p>(files: impl Iterator<Item = (&'p str, Option<String>)>) -> Vec<String> {
    let mut folders = BTreeMap::<&str, BTreeMap<&str, Option<String>>>::new();
    for (path, remark) in files {
        let name_start = path.trim_end_matches('/').rfind(['/', '\\']).map_or(0, |slash| slash + 1);
        folders.entry(&path[..name_start]).or_default().insert(&path[name_start..], remark);
    }
    let root = shared_root(&folders.keys().copied().collect::<Vec<_>>());
    let line = |folder: &str, names: &BTreeMap<&str, Option<String>>| {
        let entry = |(name, remark): (&&str, &Option<String>)| match remark {
            Some(remark) => format!("{} ({remark})", spelled(name)),
            None => spelled(name),
        };
        let names: Vec<_> = names.iter().map(entry).collect();
        format!(
            "{}: {}",
            if folder.is_empty() { HERE.into() } else { spelled(folder) },
            names.join(", ")
        )
    };
    let (inside, outside): (Vec<_>, Vec<_>) =
        folders.iter().partition(|it| !root.is_empty() && it.0.starts_with(root));
    let mut lines: Vec<_> =
        outside.into_iter().map(|(folder, names)| line(folder, names)).collect();
    lines.extend((!inside.is_empty()).then(|| format!("{UNDER}{}", spelled(root))));
    lines.extend(inside.into_iter().map(|(folder, names)| line(&folder[root.len()..], names)));
    lines
}

/// The folder that saves the most by being named once, or nothing if none is worth its line.
fn shared_root<'p>(sorted: &[&'p str]) -> &'p str {
    let roots = sorted
        .iter()
        .flat_map(|folder| folder.match_indices(['/', '\\']).map(|(at, _)| &folder[..=at]));
    let saving = |root: &str| {
        let after = &sorted[sorted.partition_point(|it| *it < root)..];
        (after.partition_point(|it| it.starts_with(root)) - 1) * root.len()
    };
    roots
        .filter(|root| saving(root) > 2 * UNDER.len() + HERE.len())
        .max_by_key(|root| saving(root))
        .unwrap_or("")
}

/// A name as it is, or in quotes if it could be mistaken for the punctuation of a list.
pub(super) fn spelled(name: &str) -> String {
    let is_plain = !name.is_empty()
        && !name
            .contains(|it: char| it.is_whitespace() || it.is_control() || ",:()\"".contains(it));
    // JSON allows these two in a string, but a model may take them for a line's end.
    let escaped = || quote(name).replace('\u{2028}', "\\u2028").replace('\u{2029}', "\\u2029");
    if is_plain { name.into() } else { escaped() }
}

/// The name that `text` starts with, and what follows it.
pub(super) fn read_name(text: &str) -> Option<(String, &str)> {
    if text.starts_with('"') {
        let name = Node::parse_sequence(text).next()?.ok()?;
        return Some((name.string()?.into(), &text[name.span().end..]));
    }
    let (name, rest) = text.split_at(text.find([' ', ',', ':', ')']).unwrap_or(text.len()));
    (!name.is_empty()).then(|| (name.into(), rest))
}

/// Reads a line back into paths and remarks. `root` is the shared folder, which a line may set.
pub(super) fn read_line<'l>(line: &'l str, root: &mut String) -> Vec<(String, &'l str)> {
    if let Some((folder, "")) = line.strip_prefix(UNDER).and_then(read_name) {
        *root = folder;
        return Vec::new();
    }
    let Some((folder, mut rest)) = read_name(line) else { return Vec::new() };
    let (folder, mut files) = (if folder == HERE { "" } else { &folder }, Vec::new());
    while let Some((name, after)) =
        rest.strip_prefix(": ").or(rest.strip_prefix(", ")).and_then(read_name)
    {
        let remark = after.strip_prefix(" (").and_then(|it| Some(it.split_at(remark_end(it)?)));
        let (remark, after) = remark.map_or(("", after), |(remark, after)| (remark, &after[1..]));
        files.push(([root, folder, &name].concat(), remark));
        rest = after;
    }
    files
}

/// Where the bracket closes. A remark may end in a quoted name, which may itself have brackets.
fn remark_end(text: &str) -> Option<usize> {
    let at = text.find([')', '"'])?;
    let rest = if text[at..].starts_with('"') { read_name(&text[at..])?.1 } else { &text[at..] };
    rest.starts_with(')').then_some(text.len() - rest.len())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_shared_folder_is_named_once_and_every_path_is_read_back() {
        let mut files = [
            ("/home/ann/shop/src/cart.rs", ""),
            ("/home/ann/shop/src/till.rs", "new"),
            ("/home/ann/shop/a, (b).md", r#"was "x (1).md""#),
            ("/home/ann/shop/docs/", "deleted"),
            ("notes.txt", ""),
        ];
        let lines =
            lines(files.iter().map(|it| (it.0, Some(it.1.to_owned()).filter(|it| !it.is_empty()))));
        assert_eq!(lines[..2], ["./: notes.txt", "under /home/ann/shop/"]);
        assert_eq!(lines[3], "src/: cart.rs, till.rs (new)");

        let mut root = String::new();
        let mut read: Vec<_> = lines.iter().flat_map(|line| read_line(line, &mut root)).collect();
        read.sort();
        files.sort_unstable();
        assert!(read.iter().map(|it| (&*it.0, it.1)).eq(files), "{read:?}");
    }
}
