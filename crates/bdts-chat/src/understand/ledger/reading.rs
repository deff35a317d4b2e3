//! The files that the agent has lately looked at and not changed. They tell it where things are.

use serde::{Deserialize, Serialize};

use super::{Record, paths};
use crate::understand::{Action, Touch};

const MOST: usize = 40;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct ReadFiles {
    /// Oldest first.
    paths: Vec<String>,
    /// The shared folder of the section that is being restored.
    #[serde(skip)]
    root: String,
}

impl ReadFiles {
    fn forget(&mut self, path: &str) {
        self.paths.retain(|known| !paths::is_same(known, path));
    }

    pub(super) fn add(&mut self, path: String) {
        self.forget(&path);
        self.paths.drain(..self.paths.len().saturating_sub(MOST - 1));
        self.paths.push(path);
    }
}

impl Record for ReadFiles {
    fn heading(&self) -> &'static str {
        "Files read lately:"
    }

    fn take_in(&mut self, action: &Action<'_>) {
        for touch in action.touches.iter().filter(|_| action.failure.is_none()) {
            match touch {
                Touch::Read(path) => self.add(path.clone()),
                changed => self.forget(changed.path()),
            }
        }
    }

    fn lines(&self, detail: usize) -> Vec<String> {
        paths::lines(self.paths.iter().rev().take(detail).map(|path| (&**path, None)))
    }

    fn restore(&mut self, line: &str) {
        paths::read_line(line, &mut self.root).into_iter().for_each(|(path, _)| self.add(path));
    }
}
