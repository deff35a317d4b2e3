//! Gathers the built-in summary's facts. It reads a bounded amount, from the cut backwards.

use std::borrow::Cow;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use super::Subject;
use super::facts::{Fact, Facts, Line, MORE, excerpt, plain_name};
use super::words::{self, Source};
use crate::Category;
use crate::Request;
use crate::choose::Treatment;
use crate::read::Unread;
use crate::understand::{Arguments, Call, Effect, calls_in, failure};

use crate::choose::shorten::Kept;
use crate::read::message::Role;
use bdts_json::Node;

/// How far back the notes reach: in dropped steps, in shortened ones, and in the bytes that are
/// searched for identifiers, of any one text and of all.
const DROPPED_STEPS: usize = 200;
const SHORTENED_STEPS: usize = 24;
const TEXT_BYTES: usize = 32 << 10;
const SEARCHED_BYTES: usize = 128 << 10;
/// Of the view's own text, the bytes that are searched for what needs no repeating.
const SHOWN_BYTES: usize = 48 << 10;

const MOST_WORDS: usize = 2000;

/// The share of the notes that says what happened. The rest is identifiers.
const EVENTS_PERCENT: usize = 30;

/// For each kind of fact: the most that are kept, and how fast they lose rank against other kinds.
const KINDS: [(Line, usize, usize); 8] = [
    (Line::Foreign, 1, 0),
    (Line::Tools, 12, 1),
    (Line::LatestTools, 12, 1),
    (Line::Changed, 30, 1),
    (Line::User, 12, 2),
    (Line::Read, 20, 3),
    (Line::Failed, 4, 4),
    (Line::Assistant, 4, 6),
];

/// `earlier` is the notes of a summary of what came before `subject`. They may take `tokens`.
pub(super) fn digest(
    request: &Request<'_>,
    subject: &Subject<'_>,
    earlier: &str,
    effects: &BTreeMap<String, Effect>,
    tokens: usize,
) -> Result<Facts, Unread> {
    let quote_chars = (tokens / 2).clamp(80, 240);
    let mut reading = Reading::new(request, effects, quote_chars);
    let groups =
        |run: &std::ops::Range<usize>| request.groups.of(run.start)..request.groups.of(run.end);
    let dropped = subject.dropped.iter().flat_map(groups).rev().take(DROPPED_STEPS);
    if subject.dropped.iter().map(|run| groups(run).len()).sum::<usize>() > DROPPED_STEPS {
        reading.misses_calls = true;
        reading.cut.extend([Line::Changed, Line::Read]);
    }
    let shortened =
        subject.older.iter().rev().filter(|kept| !kept.treated.is_empty()).take(SHORTENED_STEPS);
    let mut steps: Vec<_> =
        dropped.map(|it| (it, true)).chain(shortened.map(|it| (it.group, false))).collect();
    steps.sort_unstable_by_key(|&(group, _)| Reverse(group));
    for (group, is_dropped) in steps {
        reading.step(group, is_dropped)?;
    }
    reading.earlier(earlier, tokens);

    let shown = shown(request, subject.older)?;
    let sources = reading.texts.iter().map(|(text, line, age)| Source {
        text: clipped(text),
        line,
        age: *age,
    });
    let words = words::ranked(
        sources,
        shown.iter().map(|text| clipped(text)),
        (tokens / 3).min(MOST_WORDS),
    );
    let (events, cut) = reading.into_events();
    Ok(Facts::new(interleave(events, words), cut))
}

struct Reading<'r> {
    request: &'r Request<'r>,
    effects: &'r BTreeMap<String, Effect>,
    quote_chars: usize,
    /// How many steps have been read.
    age: usize,
    calls: BTreeMap<String, usize>,
    misses_calls: bool,
    /// The lines that had no room for a fact.
    cut: BTreeSet<Line>,
    /// Newest first.
    events: Vec<Fact>,
    /// What is to be searched for identifiers, each with the line that they belong on and its age.
    texts: Vec<(Cow<'r, str>, Line, usize)>,
    /// The bytes in `texts` that are tools' output, and the others.
    searched: [usize; 2],
}

impl<'r> Reading<'r> {
    fn new(
        request: &'r Request<'r>,
        effects: &'r BTreeMap<String, Effect>,
        quote_chars: usize,
    ) -> Self {
        let (age, misses_calls, cut, calls, events, texts, searched) = Default::default();
        Self {
            request,
            effects,
            quote_chars,
            age,
            calls,
            misses_calls,
            cut,
            events,
            texts,
            searched,
        }
    }

    /// Of a step that is only shortened, just the identifiers are noted.
    fn step(&mut self, group: usize, is_dropped: bool) -> Result<(), Unread> {
        self.age += 1;
        calls_in(self.request, group)?.iter().rev().for_each(|call| self.call(call, is_dropped));
        for message in self.request.messages_in(group)?.iter().rev() {
            let is_prose =
                |&part: &usize| self.request.layout.parts[part].category == Category::Text;
            let texts = message
                .parts
                .clone()
                .filter(is_prose)
                .filter_map(|part| self.request.node(part).map(Node::text));
            let texts: Vec<_> = texts.filter(|text| !text.trim().is_empty()).collect();
            let speaker = match message.role {
                Role::User => Some(Line::User),
                Role::Assistant => Some(Line::Assistant),
                _ => None,
            };
            // An agent's words that end in a colon only lead in to its call.
            let said = texts.first().filter(|it| {
                is_dropped && (message.role == Role::User || !it.trim_end().ends_with(':'))
            });
            if let Some((line, text)) = speaker.zip(said) {
                self.note(line, |this| excerpt(text, this.quote_chars));
            }
            texts.into_iter().for_each(|text| self.search(text, Line::Mentioned));
        }
        Ok(())
    }

    fn call(&mut self, call: &Call<'r>, is_dropped: bool) {
        let (name, json) =
            (plain_name(&call.name), call.arguments.map(Node::text).unwrap_or_default());

        let arguments = Arguments::read(&json);
        // Decoding outputs is most of the work, and far back they have nothing left to add.
        let is_of_use = self.searched[1] < SEARCHED_BYTES
            || self.has_room_for(&Line::Failed)
            || arguments.files().next().is_some()
                && (self.has_room_for(&Line::Read) || self.has_room_for(&Line::Changed));
        let outputs =
            call.output.iter().filter(|_| is_of_use).filter_map(|&part| self.request.node(part));
        let outputs: Vec<_> = outputs.map(Node::text).collect();
        if is_dropped {
            *self.calls.entry(name.clone()).or_default() += 1;

            if let Some(cause) = failure::cause(outputs.first().map_or("", |it| it), call.is_error)
            {
                let subject = arguments
                    .subject()
                    .map(|it| format!(" {}", excerpt(it, 80)))
                    .unwrap_or_default();
                self.note(Line::Failed, |this| {
                    format!("{name}{subject} with {}", excerpt(cause, this.quote_chars))
                });
            } else if let Some(effect) =
                self.effects.get(&*call.name).copied().or_else(|| arguments.effect(&call.name))
            {
                let line = if effect == Effect::Writes { Line::Changed } else { Line::Read };
                arguments.files().for_each(|file| self.note(line.clone(), |_| file.into()));
            }
        }
        // The names in a file say more under its name than under the tool's.
        let file = arguments.files().next().and_then(|path| path.rsplit(['/', '\\']).next());
        let source =
            file.filter(|it| it.contains('.') && plain_name(it) == *it).map_or(name, String::from);
        self.search(json, Line::Used);
        outputs.into_iter().for_each(|text| self.search(text, Line::Output(source.clone())));
    }

    /// Folds in an earlier summary, as what happened before all that has been read.
    fn earlier(&mut self, notes: &'r str, tokens: usize) {
        let Some(lines) = notes.lines().map(Line::parse).collect::<Option<Vec<_>>>() else {
            self.note(Line::Foreign, |_| excerpt(notes, 2 * tokens));
            self.misses_calls = true;
            return self.texts.push((notes.into(), Line::Mentioned, self.age));
        };
        for (line, mut facts) in lines.into_iter().rev() {
            let is_cut = facts.pop_if(|it| *it == MORE).is_some();
            self.cut.extend(is_cut.then(|| line.clone()));
            match line {
                Line::Tools | Line::LatestTools => {
                    let counts: BTreeMap<_, _> =
                        facts.iter().filter_map(|fact| fact.split_once(" ×")).collect();
                    // The count of a tool that a cut list left out starts again.
                    let is_listed = |name: &String| counts.contains_key(&**name);
                    self.misses_calls |=
                        line == Line::LatestTools || is_cut && !self.calls.keys().all(is_listed);
                    for (name, count) in counts {
                        let total = self.calls.entry(plain_name(name)).or_default();
                        *total = total.saturating_add(count.parse().unwrap_or(0));
                    }
                }
                _ if line >= Line::Used => {
                    self.texts.push((facts.join(" ").into(), line, self.age))
                }
                _ => facts.iter().for_each(|&fact| self.note(line.clone(), |_| fact.into())),
            }
        }
    }

    fn has_room_for(&self, line: &Line) -> bool {
        let most = KINDS.iter().find(|kind| kind.0 == *line).map_or(0, |kind| kind.1);
        self.events.iter().filter(|fact| fact.line == *line).count() < most
    }

    fn note(&mut self, line: Line, text: impl FnOnce(&Self) -> String) {
        let has_room = self.has_room_for(&line);
        if !has_room && !line.is_tally() {
            return;
        }
        let (text, newness) = (text(self), self.events.len() as i64);
        if self.events.iter().any(|fact| fact.line == line && fact.text == text) {
            return;
        }
        let order = if line.is_list() { newness } else { -newness };
        match has_room {
            true => self.events.push(Fact { order, line, text }),
            false => drop(self.cut.insert(line)),
        }
    }

    fn search(&mut self, text: Cow<'r, str>, line: Line) {
        let searched = &mut self.searched[usize::from(matches!(line, Line::Output(_)))];
        if *searched < SEARCHED_BYTES {
            *searched += clipped(&text).len();
            self.texts.push((text, line, self.age));
        }
    }

    /// From the most useful. A file that was changed isn't also listed as read.
    fn into_events(mut self) -> (Vec<Fact>, BTreeSet<Line>) {
        let mut calls: Vec<_> = self.calls.into_iter().collect();
        calls.sort_by_key(|&(_, count)| Reverse(count));
        let line = if self.misses_calls { Line::LatestTools } else { Line::Tools };
        if self.cut.contains(&Line::Tools) {
            self.cut.insert(line.clone());
        }
        let call = |(order, (name, count))| Fact {
            line: line.clone(),
            text: format!("{name} ×{count}"),
            order,
        };
        let is_changed =
            |text: &str| self.events.iter().any(|it| it.line == Line::Changed && it.text == text);
        let events = self.events.iter().filter(|it| it.line != Line::Read || !is_changed(&it.text));
        let all: Vec<_> = (0..).zip(calls).map(call).chain(events.cloned()).collect();

        let mut ranked = Vec::new();
        for (line, most, pace) in KINDS {
            let mut facts = all.iter().filter(|fact| fact.line == line);
            ranked.extend((1..=most).zip(&mut facts).map(|(nth, fact)| (nth * pace, fact.clone())));
            self.cut.extend(facts.next().map(|fact| fact.line.clone()));
        }
        ranked.sort_by_key(|&(rank, _)| rank);
        (ranked.into_iter().map(|(_, fact)| fact).collect(), self.cut)
    }
}

fn clipped(text: &str) -> &str {
    &text[..text.floor_char_boundary(TEXT_BYTES)]
}

/// The view's texts as it shows them: the task's, and then the newest.
fn shown<'r>(request: &'r Request<'_>, older: &'r [Kept]) -> Result<Vec<Cow<'r, str>>, Unread> {
    let (mut shown, mut room) = (Vec::new(), SHOWN_BYTES);
    for kept in older.iter().take(1).chain(older.iter().skip(1).rev()) {
        for part in request.parts_in(kept.group)? {
            let node = match kept.treated.iter().find(|(treated, _)| *treated == part) {
                Some((_, Treatment::Shorten(json))) => Some(Node::at(json, &(0..json.len()))),
                _ => request.node(part),
            };
            let Some(text) = node.map(Node::text) else { continue };
            let Some(left) = room.checked_sub(clipped(&text).len()) else { return Ok(shown) };
            room = left;
            shown.push(text);
        }
    }
    Ok(shown)
}

/// Takes from both in turn, so that events have their share of the bytes wherever the notes end.
fn interleave(events: Vec<Fact>, words: Vec<Fact>) -> Vec<Fact> {
    let placed = |facts: Vec<Fact>, share: usize| {
        facts.into_iter().scan(0, move |bytes, fact| {
            let start = *bytes * 100 / share;
            *bytes += fact.text.len() + 2;
            Some((start, fact))
        })
    };
    let mut all: Vec<_> =
        placed(events, EVENTS_PERCENT).chain(placed(words, 100 - EVENTS_PERCENT)).collect();
    all.sort_by_key(|&(place, _)| place);
    all.into_iter().map(|(_, fact)| fact).collect()
}
