//! The body of a summary: the records as labelled sections, and then a summariser's own text.

use super::Records;

const ITEM: &str = "- ";
/// All that follows this line is a summariser's text, so nothing in that can pass for a section.
const NOTES: &str = "Notes on the work so far:";
/// The lines of a version 1 summary that list tools or bare names, which are not carried on.
const VERSION_1_LISTS: [&str; 4] = ["Tools called", "Used in calls: ", "Mentioned: ", "From "];

impl Records {
    /// The sections that have any facts, each on lines of its own. See [`Record::lines`](super::Record::lines) for `detail`.
    pub(crate) fn sections(&self, detail: usize) -> String {
        let mut text = String::new();
        for record in self.all() {
            for (at, line) in record.lines(detail).iter().enumerate() {
                if at == 0 {
                    text.extend(["\n", record.heading()]);
                }
                text.extend(["\n", ITEM, line]);
            }
        }
        text
    }
}

/// The last section, for a summariser's `text`.
pub(crate) fn quoted(text: &str) -> String {
    format!("\n{NOTES}\n{text}")
}

/// Makes `records` what the summary with this `body` says, and returns its summariser's text.
pub(super) fn restore(records: &mut Records, body: &str) -> String {
    let (sections, notes) = body.split_once(&quoted("")).unwrap_or((body, ""));
    *records = Records::default();
    let (records, mut current) = (records.all_mut(), None::<usize>);
    for line in sections.lines() {
        match line.strip_prefix(ITEM).zip(current) {
            Some((item, section)) => records[section].restore(item),
            None => current = records.iter().position(|record| record.heading() == line),
        }
    }
    notes.into()
}

/// Adds what a version 1 summary says to `records`. What has no record there is returned as text.
pub(super) fn restore_version_1(records: &mut Records, body: &str) -> String {
    let mut notes = Vec::new();
    for line in body.lines().skip(1) {
        let listed =
            |label| line.strip_prefix(label).map(|it: &str| it.split(", ").filter(|it| *it != "…"));
        if let Some(files) = listed("Files changed: ") {
            files.for_each(|path| records.changed.restore_changed(path));
        } else if let Some(files) = listed("Files read: ") {
            files.for_each(|path| records.read.add(path.into()));
        } else if !VERSION_1_LISTS
            .iter()
            .any(|label| line.starts_with(label) && line.contains(": "))
        {
            notes.push(line);
        }
    }
    notes.join("\n")
}
