//! Which files a call reads or changes, told from the words that tools have in common.

use std::borrow::Cow;

use bdts_json::Node;

/// What a tool does to the files that it is given.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Effect {
    /// It looks at them.
    Reads,
    /// It creates, changes or removes them.
    Writes,
}

const READS: &str = "cat get inspect list load open read show view";
const WRITES: &str = "add append create delete edit insert modify move patch remove rename replace save update write";
const FILE_KEYS: &str = "dir directory file filename filepath files folder path paths";
const COMMAND_KEYS: &str = "action cmd command method mode op operation subcommand tool type verb";
/// In the patch format that OpenAI's models write, whichever tool they give it to.
const PATCH: &str = "*** Begin Patch";
const PATCHED: [&str; 4] =
    ["*** Add File: ", "*** Update File: ", "*** Delete File: ", "*** Move to: "];
const LONGEST_PATH: usize = 200;
const LONGEST_COMMAND: usize = 24;
const MOST_ARGUMENTS: usize = 200;
const MOST_DEPTH: usize = 4;

/// A call's string arguments with their keys, from nested objects and lists too.
pub(crate) struct Arguments(Vec<(String, String)>);

impl Arguments {
    pub(crate) fn read(json: &str) -> Self {
        let mut this = Self(Vec::new());
        match Node::parse(json) {
            Ok(node) => this.add("", node, 0),
            Err(_) => this.0.push((String::new(), json.into())),
        }
        let patched: Vec<_> = this.patches().flat_map(str::lines).filter_map(patched).collect();
        this.0.extend(patched.into_iter().take(MOST_ARGUMENTS).map(|file| ("file".into(), file)));
        this
    }

    fn patches(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|(_, value)| &**value).filter(|value| value.contains(PATCH))
    }

    fn add(&mut self, key: &str, node: Node<'_>, depth: usize) {
        if self.0.len() == MOST_ARGUMENTS || depth > MOST_DEPTH {
            return;
        }
        self.0.extend(node.string().map(|value| (key.into(), Cow::into_owned(value))));
        node.list().into_iter().flatten().for_each(|item| self.add(key, item, depth + 1));
        if let Some(object) = node.object() {
            object.fields().for_each(|(key, value)| self.add(key, value, depth + 1));
        }
    }

    pub(crate) fn files(&self) -> impl Iterator<Item = &str> {
        let is_file = |(key, value): &&(String, String)| {
            let fits_a_list = !value.contains(", ") && !value.contains(char::is_control);
            (2..=LONGEST_PATH).contains(&value.len())
                && fits_a_list
                && words(key).last().is_some_and(|it| has(FILE_KEYS, it))
        };
        self.0.iter().filter(is_file).map(|(_, value)| &**value)
    }

    /// What best says what the call was about.
    pub(crate) fn subject(&self) -> Option<&str> {
        self.files().next().or(self.0.first().map(|(_, value)| &**value))
    }

    /// A tool that does several things is told which by a short argument, so that goes before its name.
    pub(crate) fn effect(&self, tool: &str) -> Option<Effect> {
        if self.patches().next().is_some() {
            return Some(Effect::Writes);
        }
        let is_command = |(key, value): &&(String, String)| {
            value.len() <= LONGEST_COMMAND
                && value.bytes().all(|it| it.is_ascii_alphabetic() || b"_-".contains(&it))
                && match &words(key)[..] {
                    // Any other name is a thing's.
                    [.., last] if last == "name" => key.to_ascii_lowercase().contains("tool"),
                    words => words.last().is_some_and(|it| has(COMMAND_KEYS, it)),
                }
        };
        let commands = self.0.iter().filter(is_command).map(|(_, value)| &**value);
        commands.take(2).chain([tool]).flat_map(words).find_map(|word| match () {
            () if has(WRITES, &word) => Some(Effect::Writes),
            () => has(READS, &word).then_some(Effect::Reads),
        })
    }
}

fn patched(line: &str) -> Option<String> {
    PATCHED.iter().find_map(|start| line.strip_prefix(start)).map(|file| file.trim().into())
}

fn has(list: &str, word: &str) -> bool {
    list.split(' ').any(|it| it == word)
}

/// The words of `snake_case` or `camelCase`, in lower case.
fn words(name: &str) -> Vec<String> {
    let (mut words, mut previous) = (Vec::<String>::new(), '_');
    for letter in name.chars().take(LONGEST_PATH) {
        let starts = !previous.is_ascii_alphabetic()
            || previous.is_ascii_lowercase() && letter.is_ascii_uppercase();
        match words.last_mut() {
            _ if !letter.is_ascii_alphabetic() => {}
            Some(word) if !starts => word.push(letter.to_ascii_lowercase()),
            _ => words.push(letter.to_ascii_lowercase().into()),
        }
        previous = letter;
    }
    words
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn verbs_and_keys_tell_what_happens_to_which_files() {
        for (tool, json, effect, files) in [
            ("ReadFile", r#"{"filePath": "a b.txt"}"#, Some(Effect::Reads), "a b.txt"),
            ("replace_tool", r#"{"mode": "view", "path": "x.rs"}"#, Some(Effect::Reads), "x.rs"),
            (
                "fs",
                r#"{"op": "create", "with": {"paths": ["p/a", "p/b"]}}"#,
                Some(Effect::Writes),
                "p/a p/b",
            ),
            ("grep", r#"{"pattern": "write", "name": "add", "path": "src"}"#, None, "src"),
            ("run", r#"{"tool_name": "edit_file", "path": "a.md"}"#, Some(Effect::Writes), "a.md"),
            (
                "shell",
                "*** Begin Patch\n*** Add File: a.py\n+*** Add File: no\n*** Delete File: b.py",
                Some(Effect::Writes),
                "a.py b.py",
            ),
            ("thread", r#"{"file_text": "ab", "profile": "cd", "file": "e\nf"}"#, None, ""),
        ] {
            let arguments = Arguments::read(json);
            let found: Vec<_> = arguments.files().collect();
            assert_eq!((arguments.effect(tool), &*found.join(" ")), (effect, files), "{tool}");
        }
    }
}
