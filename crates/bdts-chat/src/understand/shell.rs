//! What a shell command does to files, as far as its plain words tell. Nothing is expanded or run.

use super::action::Touch;

/// Words that may stand before the program that does the work.
const PREFIXES: &[&str] =
    &["sudo", "time", "env", "nohup", "exec", "do", "then", "else", "xargs", "npx", "timeout"];
/// Programs that only prepare for the next, or print a label.
const PRELUDES: &[&str] = &[
    "cd", "export", "source", ".", "set", "echo", "printf", "sleep", "mkdir", "for", "done", "pwd",
];
const READERS: &[&str] = &["cat", "head", "tail", "nl", "less", "bat", "sed"];
/// Programs that end with a status other than 0 when the answer is simply "no".
const SEARCHERS: &[&str] = &[
    "grep", "egrep", "rg", "ag", "find", "fd", "ls", "which", "pgrep", "diff", "cmp", "test", "[",
    "lsof", "wc",
];
/// A command with one of these words checks the work.
const CHECKS: [&str; 8] = ["test", "check", "lint", "build", "clippy", "tsc", "compile", "vet"];

/// One program with its arguments.
#[derive(Default)]
struct Simple {
    words: Vec<String>,
    /// The files that its output is sent to.
    outputs: Vec<String>,
}

pub(super) struct Command(Vec<Simple>);

impl Command {
    pub(super) fn parse(text: &str) -> Self {
        let mut lexer = Lexer::default();
        lexer.read(text);
        for Simple { words, .. } in &mut lexer.commands {
            let is_prefix = |it: &String| {
                PREFIXES.contains(&&**it)
                    || it.contains('=')
                    || it.starts_with(|it: char| it.is_ascii_digit())
            };
            words.drain(..words.iter().take_while(|it| is_prefix(it)).count());
            if words.len() > 1 && words[0] == "git" && ["rm", "mv", "grep"].contains(&&*words[1]) {
                words.remove(0);
            }
        }
        Self(lexer.commands)
    }

    fn working(&self) -> impl Iterator<Item = &[String]> {
        let all = self.0.iter().map(|simple| &simple.words[..]);
        all.filter(|words| words.first().is_some_and(|it| !PRELUDES.contains(&&**it)))
    }

    /// Which of the [`CHECKS`] it makes, as a set of bits. It goes by each program and its first two operands,
    /// as in `npm run lint`.
    pub(super) fn checks(&self) -> u16 {
        let check = |words: &[String]| {
            let operands = words[1..]
                .iter()
                .filter(|it| !it.starts_with('-') && !it.contains(['/', '.', ' ']));
            let mut names = words[..1].iter().chain(operands.take(2));
            // A bare `make` builds.
            let is_bare_make = words == ["make"];
            names.find_map(|name| {
                CHECKS.iter().position(|it| name.contains(it) || is_bare_make && *it == "build")
            })
        };
        let programs = self
            .working()
            .filter(|words| !is_looking(words) && !["git", "gh"].contains(&&*words[0]));
        programs.filter_map(check).fold(0, |checks, at| checks | 1 << at)
    }

    /// The folder that it last changes to.
    pub(super) fn directory(&self) -> Option<&str> {
        let is_change = |words: &&[String]| words.len() == 2 && words[0] == "cd";
        let last = self.0.iter().map(|simple| &simple.words[..]).rfind(is_change)?;
        Some(&*last[1]).filter(|it| !it.contains('$') && *it != "-")
    }

    /// Whether it only reads and searches, so that its failure leaves nothing broken.
    pub(super) fn only_looks(&self) -> bool {
        self.working().next().is_some() && self.working().all(is_looking)
    }

    /// Whether its status is that of a search, which is 1 if nothing was found.
    pub(super) fn ends_in_search(&self) -> bool {
        self.0
            .last()
            .and_then(|last| last.words.first())
            .is_some_and(|it| SEARCHERS.contains(&&**it))
    }

    pub(super) fn touches(&self) -> Vec<Touch> {
        let mut touches = Vec::new();
        for Simple { words, outputs } in &self.0 {
            let operands = words.iter().skip(1).filter(|it| !it.starts_with('-'));
            let files = operands.clone().filter(|it| is_path(it)).cloned();
            match (words.first().map_or("", |it| it), &operands.collect::<Vec<_>>()[..]) {
                ("rm" | "unlink", _) => touches.extend(files.map(Touch::Delete)),
                ("mv", [from, to]) if is_path(from) && is_path(to) => {
                    touches.push(Touch::Move { from: (*from).clone(), to: destination(from, to) });
                }
                ("cp", [from, to]) if is_path(to) => {
                    touches.push(Touch::Change(destination(from, to)))
                }
                ("tee" | "touch", _) => touches.extend(files.map(Touch::Change)),
                // Its first operand is the script.
                ("sed", [_, named @ ..]) if edits_in_place(words) => {
                    let is_file = |it: &&&String| {
                        is_path(it) && !it.starts_with("s/") && !it.contains([' ', '|'])
                    };
                    touches.extend(
                        named.iter().filter(is_file).map(|it| Touch::Change((*it).clone())),
                    );
                }
                (reader, _) if READERS.contains(&reader) => {
                    touches.extend(files.filter(|it| it.contains('.')).map(Touch::Read));
                }
                _ => {}
            }
            touches.extend(outputs.iter().filter(|it| is_path(it)).cloned().map(Touch::Change));
        }
        touches
    }
}

fn is_looking(words: &[String]) -> bool {
    SEARCHERS.contains(&&*words[0]) || READERS.contains(&&*words[0]) && !edits_in_place(words)
}

fn edits_in_place(words: &[String]) -> bool {
    words.iter().any(|word| word.starts_with("-i") || word == "--in-place") && words[0] == "sed"
}

/// Where `mv` or `cp` puts a file.
fn destination(from: &str, to: &str) -> String {
    match to.ends_with('/') {
        true => [to, from.trim_end_matches('/').rsplit('/').next().unwrap_or(from)].concat(),
        false => to.into(),
    }
}

/// A word that names one lasting file as it stands, and is no pattern, variable or device.
fn is_path(word: &str) -> bool {
    word.contains(char::is_alphabetic)
        && !word.contains(['$', '*', '?', '{', '`', '\n', ',', '\\', '^'])
        && !["/dev/", "/tmp/"].iter().any(|it| word.starts_with(it))
}

/// Splits a command at its operators, and into words. It stops at a here-document, which is data.
#[derive(Default)]
struct Lexer {
    commands: Vec<Simple>,
    current: Simple,
    word: String,
    is_output: bool,
}

impl Lexer {
    fn read(&mut self, text: &str) {
        let (mut letters, mut has_document) = (text.chars().peekable(), false);
        while let Some(letter) = letters.next() {
            match letter {
                '\'' | '"' => {
                    while let Some(inner) = letters.next().filter(|&it| it != letter) {
                        let is_escape = inner == '\\' && letter == '"';
                        self.word.push(if is_escape {
                            letters.next().unwrap_or(inner)
                        } else {
                            inner
                        });
                    }
                }
                '\\' => self.word.extend(letters.next().filter(|&it| it != '\n')),
                '>' => {
                    // A number just before it names a stream, and is no argument.
                    if self.word.bytes().all(|it| it.is_ascii_digit()) {
                        self.word.clear();
                    }
                    self.end_word();
                    letters.next_if_eq(&'&');
                    self.is_output = true;
                }
                '<' => {
                    has_document |= letters.next_if_eq(&'<').is_some();
                    self.end_word();
                    self.word.push('$');
                    while letters.next_if_eq(&' ').is_some() {}
                }
                '\n' if has_document => break,
                '#' if self.word.is_empty() => while letters.next_if(|&it| it != '\n').is_some() {},
                ';' | '&' | '|' | '\n' | '(' | ')' => self.end_command(),
                _ if letter.is_whitespace() => self.end_word(),
                _ => self.word.push(letter),
            }
        }
        self.end_command();
    }

    fn end_word(&mut self) {
        if !self.word.is_empty() {
            let is_output = std::mem::take(&mut self.is_output);
            let list = if is_output { &mut self.current.outputs } else { &mut self.current.words };
            list.push(std::mem::take(&mut self.word));
        }
    }

    fn end_command(&mut self) {
        self.end_word();
        self.is_output = false;
        if !self.current.words.is_empty() {
            self.commands.push(std::mem::take(&mut self.current));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn plain_words_tell_what_happens_to_files() {
        for (command, expected) in [
            ("cd app && git mv a.rs 'b c.rs'", r#"[Move { from: "a.rs", to: "b c.rs" }]"#),
            ("rm -f old.txt *.o $HOME/x; make 2>&1 >/dev/null", r#"[Delete("old.txt")]"#),
            ("cat > n.py <<'EOF'\nrm me.py\nEOF", r#"[Change("n.py")]"#),
            ("sed -n '1,20p' src/a.go | head", r#"[Read("src/a.go")]"#),
            ("sed -i 's/a/b/' conf.ini # > no.txt", r#"[Change("conf.ini")]"#),
            ("sed -i -e s/a/b/ -e s/c/d/ a.md b.md", r#"[Change("a.md"), Change("b.md")]"#),
            (r#"echo "a > b; rm c.txt""#, "[]"),
        ] {
            assert_eq!(format!("{:?}", Command::parse(command).touches()), expected, "{command}");
        }
    }

    #[test]
    fn a_command_is_known_by_the_program_that_does_its_work() {
        let checks = |text| Command::parse(text).checks();
        assert_eq!(checks("cd x && RUST_LOG=1 cargo test -q a | tail"), checks("python -m pytest"));
        assert_ne!(checks("cargo build"), checks("cargo test"));
        assert_eq!([checks("git checkout test"), checks("rm tests/a.py")], [0, 0]);
        assert!(Command::parse("cd x; grep -n a b | head").only_looks());
        assert!(!Command::parse("make | grep error").only_looks());
    }
}
