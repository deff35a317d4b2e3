//! The folder that the agent last worked in.

use bdts_json::quote;
use serde::{Deserialize, Serialize};

use super::{Section, quoted_texts};
use crate::understand::words::one_line;
use crate::understand::{Action, asides};

const PATH_CHARS: usize = 300;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Directory(Option<String>);

impl Section for Directory {
    fn heading(&self) -> &'static str {
        "Last directory named for a command:"
    }

    fn take_in(&mut self, action: &Action<'_>) {
        let Some((_, command)) = action.command.as_ref().filter(|_| !action.was_stopped()) else {
            return;
        };
        let is_missing = action.failure.as_ref().is_some_and(|it| it.contains("cd:"));
        let given = || action.arguments.under(&["cwd", "workdir", "dir", "directory"]).next();
        match command.directory().filter(|_| !is_missing) {
            Some(path) => self.0 = Some(one_line(path, PATH_CHARS)),
            None => self.0 = given().map(|it| it.start(PATH_CHARS)).or(self.0.take()),
        }
    }

    fn take_notice(&mut self, text: &str) {
        let path = asides::inside(text, "cwd").filter(|_| text.starts_with("<environment"));
        self.0 = path.map(|it| one_line(it, PATH_CHARS)).or(self.0.take());
    }

    fn lines(&self, _detail: usize) -> Vec<String> {
        self.0.iter().map(|path| quote(path)).collect()
    }

    fn restore(&mut self, line: &str) {
        self.0 = quoted_texts(line).pop();
    }
}
