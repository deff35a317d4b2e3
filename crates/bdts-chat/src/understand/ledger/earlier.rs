//! Takes a summary that an earlier compaction left in the history back into the ledger.

use super::todo::TodoList;
use super::{Ledger, State};
use crate::understand::page::Earlier;

/// All that follows this line is a summariser's text, so nothing in that can pass for an entry or a section.
const NOTES: &str = "Notes on the work so far:";
/// The lines of a version 1 summary that list tools, reads or bare names, which are not carried on.
const VERSION_1_LISTS: [&str; 5] =
    ["Tools called", "Used in calls: ", "Mentioned: ", "From ", "Files read: "];
/// The headings of version 2 whose facts are now entries of the story.
const VERSION_2_TODO: &str = "To-do list:";
const VERSION_2_FAILURES: &str = "Failed, and not seen to succeed since:";
const VERSION_2_IDS: &str = "Seen in results that are no longer shown:";

/// The last section of a summary, for a summariser's `text`.
pub(crate) fn notes_section(text: &str) -> String {
    format!("\n{NOTES}\n{text}")
}

impl Ledger {
    /// Its entries join the story, and its state of the work takes the place of what was known.
    pub(super) fn take_summary(&mut self, earlier: Earlier, body: &str) {
        let (told, notes) = body.split_once(&notes_section("")).unwrap_or((body, ""));
        let (lines, at) = (told.split('\n').skip(1).collect::<Vec<_>>(), earlier.position);
        let is_heading = |line: &&str| self.state.sections().iter().any(|it| it.heading() == *line);
        let entries = match earlier.version {
            3 => &lines[..lines.iter().position(is_heading).unwrap_or(lines.len())],
            _ => &[],
        };
        match entries {
            [] => self.story.take_untold(at, earlier.omitted),
            _ => self.story.restore(at, entries),
        }
        match earlier.version {
            1 => self.take_version_1(body),
            _ => {
                (self.state, self.notes) = (State::restored(&lines[entries.len()..]), notes.into())
            }
        }
        if earlier.version == 2 {
            self.take_version_2(at, &lines);
        }
        if let Some(list) = self.story.todo_at(at) {
            self.todo = TodoList::restored(list);
        }
        self.earlier = Some(earlier);
    }

    /// What has no place in the ledger is carried on as notes.
    fn take_version_1(&mut self, body: &str) {
        let mut notes = Vec::new();
        for line in body.lines().skip(1) {
            if let Some(files) = line.strip_prefix("Files changed: ") {
                let files = files.split(", ").filter(|it| *it != "…");
                files.for_each(|path| self.state.changed.restore_changed(path));
            } else if !VERSION_1_LISTS.iter().any(|it| line.starts_with(it) && line.contains(": "))
            {
                notes.push(line);
            }
        }
        self.notes = notes.join("\n");
    }

    fn take_version_2(&mut self, at: usize, lines: &[&str]) {
        let under = |heading: &str| {
            let items = State::items(lines).filter(|it| it.0 == heading);
            items.map(|it| it.1).collect::<Vec<_>>().join("\n")
        };
        self.story.take_todo(at, &TodoList::restored(&under(VERSION_2_TODO)).text());
        self.story.take_old_section(at, "earlier calls -> FAILED", &under(VERSION_2_FAILURES));
        self.story.take_old_section(at, "called earlier tools -> ok", &under(VERSION_2_IDS));
    }
}
