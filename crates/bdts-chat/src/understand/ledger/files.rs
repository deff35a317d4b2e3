//! The net effect of the run on its files: which are new, changed, renamed or deleted.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use bdts_aux::DeltaOverlay;
use serde::{Deserialize, Serialize};

use super::{Section, and_more, count_of_more, paths};
use crate::understand::{Action, KnownFiles, Touch};

/// Beyond this many files, the half that were changed longest ago are only counted.
const MOST: usize = 2000;
const NEW: &str = "new";
const DELETED: &str = "deleted";
const RENAMED: &str = "renamed from ";
const TEMPORARY: &str = "made and deleted again";

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct ChangedFiles {
    /// A file's value stands for its content: 0 before the run, and then the number of its last change.
    overlay: DeltaOverlay<String, u64>,
    /// When each path was last touched, including those that the overlay shows no net change for.
    touched: BTreeMap<String, u64>,
    known: KnownFiles,
    changes: u64,
    unlisted: usize,
    /// The shared folder of the section that is being restored.
    #[serde(skip)]
    root: String,
}

impl ChangedFiles {
    fn apply(&mut self, touch: Touch) {
        self.changes += 1;
        self.touched.insert(touch.path().into(), self.changes);
        match touch {
            Touch::Read(_) => {}
            Touch::Create(path) => self.overlay.add(path, self.changes),
            Touch::Change(path) => self.overlay.update(path, 0, self.changes),
            Touch::Delete(path) => self.overlay.delete(path, 0),
            Touch::Move { from, to } => {
                self.touched.remove(&from);
                self.overlay.move_update(from, to, 0, self.changes);
            }
        }
    }

    /// Each file with its remark, the most lately changed first.
    fn entries(&self) -> Vec<(&str, Option<String>)> {
        let renames: BTreeMap<_, _> =
            self.overlay.renames().into_iter().flatten().map(|(from, to)| (to, from)).collect();
        let changes: BTreeMap<_, _> =
            self.overlay.changes().into_iter().flatten().map(|it| (it.key(), it)).collect();
        let mut touched: Vec<_> = self.touched.iter().collect();
        touched.sort_by_key(|(_, change)| Reverse(**change));
        let remark = |path: &String| match (renames.get(path), changes.get(path)) {
            (Some(from), _) => Some(format!("{RENAMED}{}", paths::spelled(from))),
            (None, None) => Some(TEMPORARY.into()),
            (None, Some(change)) if change.after().is_none() => Some(DELETED.into()),
            (None, Some(change)) => change.before().is_none().then(|| NEW.into()),
        };
        touched.into_iter().map(|(path, _)| (&**path, remark(path))).collect()
    }

    fn restore_entry(&mut self, path: &str, remark: &str) {
        let path = self.known.name_of(path);
        match (remark, remark.strip_prefix(RENAMED).and_then(paths::read_name)) {
            (_, Some((from, _))) => self.apply(Touch::Move { from, to: path }),
            (NEW, _) => self.apply(Touch::Create(path)),
            (DELETED, _) => self.apply(Touch::Delete(path)),
            (TEMPORARY, _) => {
                self.apply(Touch::Create(path.clone()));
                self.apply(Touch::Delete(path));
            }
            _ => self.apply(Touch::Change(path)),
        }
    }

    fn bound(&mut self) {
        if self.touched.len() > MOST {
            let old = std::mem::take(self);
            self.unlisted = old.unlisted + old.touched.len() - MOST / 2;
            for (path, remark) in old.entries().into_iter().take(MOST / 2).rev() {
                self.restore_entry(path, &remark.unwrap_or_default());
            }
        }
    }

    /// Takes in a file that a version 1 summary lists.
    pub(super) fn restore_changed(&mut self, path: &str) {
        self.restore_entry(path, "");
        self.bound();
    }
}

impl Section for ChangedFiles {
    fn heading(&self) -> &'static str {
        "Files changed:"
    }

    fn take_in(&mut self, action: &Action<'_>) {
        // A shell command that failed in the end, say in its tests, has often made its changes first.
        if action.failure.is_some() && action.command.is_none() || action.was_stopped() {
            return;
        }
        let first_line = action.output.lines().next().unwrap_or_default();
        let says_created = action.command.is_none() && first_line.contains("created");
        for touch in &action.touches {
            let mut name = |path: &str| self.known.name_of(path);
            let touch = match touch {
                Touch::Read(_) => continue,
                Touch::Create(path) => Touch::Create(name(path)),
                Touch::Change(path) if says_created => Touch::Create(name(path)),
                Touch::Change(path) => Touch::Change(name(path)),
                Touch::Delete(path) => Touch::Delete(name(path)),
                Touch::Move { from, to } => Touch::Move { from: name(from), to: name(to) },
            };
            self.apply(touch);
        }
        self.bound();
    }

    fn lines(&self, detail: usize) -> Vec<String> {
        let shown = self.touched.len().min(detail.saturating_mul(8));
        let mut lines = paths::lines(self.entries().into_iter().take(shown));
        lines.extend(and_more(self.unlisted + self.touched.len() - shown).filter(|_| shown > 0));
        lines
    }

    fn restore(&mut self, line: &str) {
        self.unlisted = self.unlisted.saturating_add(count_of_more(line).unwrap_or(0));
        for (path, remark) in paths::read_line(line, &mut self.root) {
            self.restore_entry(&path, remark);
        }
        self.bound();
    }
}
