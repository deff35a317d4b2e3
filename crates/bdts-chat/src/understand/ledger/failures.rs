//! Calls that failed, until a later attempt at the same thing succeeds.

use bdts_json::quote;
use serde::{Deserialize, Serialize};

use super::{Record, quoted_texts};
use crate::understand::Action;
use crate::understand::shell::Command;
use crate::understand::words::one_line;

/// Older ones have most likely been worked around.
const MOST: usize = 6;
/// A failed command tells of the state of the work. Another tool's failure is mostly a slip, such as an
/// edit that matched nothing, and the agent has found another way by the time it has made this many calls.
const SLIP_CALLS: usize = 40;
const SUBJECT_CHARS: usize = 160;
const CAUSE_CHARS: usize = 200;
const COMMAND: &str = "command";

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Failure {
    /// The tool's name, or [`COMMAND`] for any shell.
    tool: String,
    /// The command, or the file that was to be changed, or else the first argument.
    subject: String,
    cause: String,
    /// What it set out to do. Any later call that shares one of these is a new attempt.
    purposes: Vec<String>,
    /// How many calls have come since.
    age: usize,
}

/// Oldest first.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Failures(Vec<Failure>);

impl Failures {
    /// The purposes follow from what a summary shows, so that they can be restored from it.
    fn add(&mut self, tool: String, subject: String, cause: String) {
        let purposes: Vec<_> = match &*tool {
            COMMAND => Command::parse(&subject).purposes().chain([subject.clone()]).collect(),
            _ => vec![tool.clone(), last_part(&subject).into()],
        };
        let purposes = purposes.into_iter().filter(|it: &String| !it.is_empty()).collect();
        self.0.drain(..self.0.len().saturating_sub(MOST - 1));
        self.0.push(Failure { tool, subject, cause, purposes, age: 0 });
    }
}

impl Record for Failures {
    fn heading(&self) -> &'static str {
        "Failed, and not seen to succeed since:"
    }

    fn take_in(&mut self, action: &Action<'_>) {
        self.0.iter_mut().for_each(|failure| failure.age += 1);
        self.0.retain(|failure| failure.tool == COMMAND || failure.age <= SLIP_CALLS);
        if action.only_looks()
            || action.call.output.is_empty()
            || self.0.is_empty() && action.failure.is_none()
        {
            return;
        }
        let (tool, subject, mut purposes) = match (&action.command, action.touches.first()) {
            (Some((text, command)), _) => {
                (COMMAND.into(), text.clone(), command.purposes().collect())
            }
            (None, Some(touch)) => (plain_name(action), touch.path().into(), Vec::new()),
            (None, None) => {
                let first =
                    action.arguments.values().next().map(|(_, it)| it.start(2 * SUBJECT_CHARS));
                (plain_name(action), first.unwrap_or_default(), vec![plain_name(action)])
            }
        };
        let subject = one_line(&subject, SUBJECT_CHARS);
        purposes.push(if tool == COMMAND { &subject } else { last_part(&subject) }.into());
        self.0.retain(|old| !old.purposes.iter().any(|it| purposes.contains(it)));
        if let Some(cause) = action.failure.as_ref().filter(|_| !action.was_stopped()) {
            self.add(tool, subject, one_line(cause, CAUSE_CHARS));
        }
    }

    fn lines(&self, detail: usize) -> Vec<String> {
        let line = |Failure { tool, subject, cause, .. }: &Failure| match subject.is_empty() {
            true => format!("{tool}: {}", quote(cause)),
            false => format!("{tool} {}: {}", quote(subject), quote(cause)),
        };
        self.0[self.0.len().saturating_sub(detail.div_ceil(2))..].iter().map(line).collect()
    }

    fn restore(&mut self, line: &str) {
        let (mut texts, tool) = (quoted_texts(line), line.split(' ').next().unwrap_or_default());
        if let Some(cause) = texts.pop() {
            self.add(tool.trim_end_matches(':').into(), texts.concat(), cause);
        }
    }
}

/// The second attempt at a file may spell its folder differently, and that may be the very correction.
fn last_part(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

/// A tool's name, with nothing that could break the form of a line.
fn plain_name(action: &Action<'_>) -> String {
    action
        .call
        .name
        .chars()
        .filter(|it| it.is_alphanumeric() || "_-.:".contains(*it))
        .take(64)
        .collect()
}
