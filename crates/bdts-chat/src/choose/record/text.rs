//! Writes down what a record tells.

use std::borrow::Cow;
use std::ops::Range;

use hashbrown::HashMap;

use super::Record;
use super::sources::DETAILS;
use crate::Reference;
use crate::understand::ledger::story::{ELLIPSIS, Kind, LeftOut};

impl Record<'_> {
    /// The lines that tell of these messages, each after a line end. A mark stands for each run of entries
    /// that is left out.
    pub(in crate::choose) fn story_of(&self, messages: Range<usize>) -> String {
        let (entries, mut text) = (&self.ledger.story.entries, String::new());
        let own: Vec<_> = self.entries_of(messages).filter(|&it| !self.is_shown[it]).collect();
        let is_told = |entry: usize| self.is_told[self.starts[entry]];
        let is_repeat = |&one: &usize, &other: &usize| {
            let (first, second) = (&entries[one], &entries[other]);
            is_told(one)
                && is_told(other)
                && first.head.contains(" -> ")
                && (&first.head, &first.body) == (&second.head, &second.body)
        };
        let mut routine = Routine { has_references: self.has_references, ..Routine::default() };
        for run in own.chunk_by(is_repeat) {
            let (last, entry) = (run[run.len() - 1], &*entries[run[0]]);
            // A gap has the position of the last entry that it stands for.
            let before = run[0].checked_sub(1).filter(|_| matches!(entry.kind, Kind::Gap(_)));
            let start = before.map_or(entry.at, |it| self.end_of(it).min(entry.at));
            let messages = start..self.end_of(last);
            if !is_told(last) {
                routine.cover(messages);
                routine.left_out = Some(routine.left_out.unwrap_or_default() + entry.left_out());
            } else if entry.kind.is_listed() {
                // What was done for a later request must not seem to have been done for an earlier one.
                if routine.left_out.is_some_and(LeftOut::may_end_turn) {
                    routine.write(&mut text);
                }
                routine.cover(messages);
                routine.listed.push((&entry.head, self.head_of(last)));
            } else {
                routine.write(&mut text);
                text.extend([
                    &line_start(self.has_references, messages),
                    &*entry.head_for(run.len()),
                ]);
                entry.write_body(&self.body_of(last), &mut text);
            }
        }
        routine.write(&mut text);
        text
    }

    /// The state of the work, and then the notes. The state also covers this many of the next `messages`.
    pub(in crate::choose) fn ending(&self, messages: usize) -> String {
        let sections = self.ledger.state.sections().into_iter().zip(self.levels);
        let sections = sections.filter(|(_, level)| *level > 0);
        let mut text: String =
            sections.map(|(section, level)| section.text(DETAILS[level - 1])).collect();
        if messages > 0 && !text.is_empty() {
            text += &format!("\nThat is how things stand {messages} messages further on.");
        }
        text + if self.has_notes { self.notes } else { "" }
    }

    /// Where the messages end that an entry was made from. Those of a call go on to its results.
    fn end_of(&self, entry: usize) -> usize {
        let (entries, own) = (&self.ledger.story.entries, &self.ledger.story.entries[entry]);
        let next = entries.get(entries.partition_point(|it| it.at <= own.at));
        match own.kind {
            Kind::User | Kind::Remark | Kind::Reply => own.at + 1,
            _ => next.map_or(self.ledger.end, |it| it.at),
        }
    }

    /// The passages of an entry that are told, with an ellipsis for each run of the others.
    fn body_of(&self, at: usize) -> String {
        let entry = &self.ledger.story.entries[at];
        let is_told = &self.is_told[self.starts[at] + 1..][..entry.passages().len()];
        let (mut body, mut end, mut is_in_gap) = (String::new(), 0, false);
        for (passage, &is_told) in entry.passages().iter().zip(is_told) {
            let space = &entry.body[end..passage.span.start];
            let text = &entry.body[passage.span.clone()];
            if is_told {
                body.extend([space, text]);
                is_in_gap = text.ends_with(ELLIPSIS);
            } else if !std::mem::replace(&mut is_in_gap, true) {
                body.extend([if body.is_empty() { "" } else { " " }, ELLIPSIS]);
            }
            end = passage.span.end;
        }
        // A call's line is complete without any of its result.
        if body == ELLIPSIS { String::new() } else { body }
    }
}

fn line_start(has_references: bool, messages: Range<usize>) -> Cow<'static, str> {
    match has_references {
        true => format!("\n[ref {}] ", Reference::of_messages(messages)).into(),
        false => "\n".into(),
    }
}

/// A run of reads, searches and changes, and of entries that are left out.
#[derive(Default)]
struct Routine<'e> {
    /// Each entry's head, and how it is to be written.
    listed: Vec<(&'e str, Cow<'e, str>)>,
    left_out: Option<LeftOut>,
    /// The messages that it stands for.
    messages: Option<Range<usize>>,
    has_references: bool,
}

impl Routine<'_> {
    fn cover(&mut self, messages: Range<usize>) {
        self.messages.get_or_insert(messages.clone()).end = messages.end;
    }

    /// Ends the run. It gets a line for each verb, as in `read a.rs, b.rs (3 times)`, and then one mark.
    fn write(&mut self, text: &mut String) {
        let Some(messages) = self.messages.take() else { return };
        let start = line_start(self.has_references, messages);
        // For each head: its first place in the run, how often it comes, and its last spelling.
        let mut distinct = HashMap::<&str, (usize, usize, Cow<'_, str>)>::new();
        for (at, (head, spelling)) in self.listed.drain(..).enumerate() {
            let own = distinct.entry(head).or_insert((at, 0, Cow::default()));
            (own.1, own.2) = (own.1 + 1, spelling);
        }
        let mut distinct: Vec<_> = distinct.into_values().collect();
        distinct.sort_unstable();
        let mut lines = Vec::<(&str, Vec<String>)>::new();
        for (_, times, head) in &distinct {
            let (verb, object) = head.split_once(' ').unwrap_or_default();
            let object =
                if *times == 1 { object.into() } else { format!("{object} ({times} times)") };
            match lines.iter_mut().find(|it| it.0 == verb) {
                Some((_, objects)) => objects.push(object),
                None => lines.push((verb, vec![object])),
            }
        }
        for (verb, objects) in lines {
            text.extend([&start, verb, " ", &objects.join(", ")]);
        }
        text.extend(self.left_out.take().map(|it| format!("{start}{}", it.mark())));
    }
}
