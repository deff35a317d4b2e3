//! Tells when two paths name the same file. A shell names a file from its own folder, and other tools
//! often by its full path. So a relative path is the same file as the one full path that ends in it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// The files that have been named so far, each by the first spelling that was seen.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct KnownFiles {
    /// The key is a path's parts from last to first, so paths that end alike are neighbours.
    by_ending: BTreeMap<String, String>,
}

/// What the key of a full path ends in.
const ROOT: &str = "//";

impl KnownFiles {
    /// The spelling by which the file at `path` is known from now on. O(parts of the path × log files).
    pub(crate) fn name_of(&mut self, path: &str) -> String {
        let key = key_of(path);
        match self.find(&key) {
            Some(known) => known.clone(),
            None => {
                let path = path.strip_prefix("./").unwrap_or(path);
                self.by_ending.insert(key, path.into());
                path.into()
            }
        }
    }

    fn find(&self, key: &str) -> Option<&String> {
        self.by_ending.get(key).or_else(|| {
            if key.ends_with(ROOT) {
                // A bare name, such as `mod.rs`, may be any folder's, so the longest ending counts.
                return key.rmatch_indices('/').find_map(|(at, _)| self.by_ending.get(&key[..=at]));
            }
            let later = self.by_ending.range(key.to_owned()..);
            let mut longer = later.take_while(|(known, _)| known.starts_with(key));
            let only = longer.next().filter(|_| longer.next().is_none());
            only.filter(|(known, _)| known.ends_with(ROOT)).map(|(_, name)| name)
        })
    }
}

fn key_of(path: &str) -> String {
    let parts = path.rsplit(['/', '\\']).filter(|it| !matches!(*it, "" | "."));
    let is_full =
        path.starts_with(['/', '\\']) || path.get(1..3).is_some_and(|it| it == ":\\" || it == ":/");
    parts.flat_map(|part| [part, "/"]).chain(is_full.then_some("/")).collect()
}

#[cfg(test)]
mod tests {
    use super::KnownFiles;

    #[test]
    fn a_shared_last_name_does_not_make_two_files_one() {
        let mut files = KnownFiles::default();
        let paths =
            ["/app/a/mod.rs", "./a/mod.rs", "b/mod.rs", "/app/b/mod.rs", "/app/c/mod.rs", "mod.rs"];
        let expected =
            ["/app/a/mod.rs", "/app/a/mod.rs", "b/mod.rs", "b/mod.rs", "/app/c/mod.rs", "mod.rs"];
        assert_eq!(paths.map(|it| files.name_of(it)), expected);
        assert_eq!([r"C:\app\x.rs", "app/x.rs"].map(|it| files.name_of(it)), [r"C:\app\x.rs"; 2]);
    }
}
