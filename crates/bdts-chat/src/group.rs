//! Which messages must be kept or dropped together, and which calls and results don't pair up.

use std::borrow::Cow;
use std::collections::HashMap;
use std::ops::Range;

use crate::Warning;
use crate::json::Node;
use crate::message::{Body, Due, End, Role};
use crate::request::Layout;

/// The shortest runs of messages that no dependency crosses. Faults go to the layout's warnings.
pub(crate) fn groups(text: &str, layout: &mut Layout) -> Vec<Range<usize>> {
    let mut groups: Vec<Range<usize>> = Vec::new();
    let mut calls = Calls::default();
    for (at, message) in layout.messages.iter().enumerate() {
        let is_joined = at > 0 && (message.joins_previous || layout.messages[at - 1].joins_next);
        let mut start = at - usize::from(is_joined);
        let id = |span| Node::at(text, span).string().unwrap_or_default();

        // A server's call and its result may share a message, so calls due later come first.
        for link in message.links.iter().filter(|l| l.end == End::Call && l.due != Due::Next) {
            calls.later.entry((id(&link.id), link.due == Due::Optional)).or_default().push(at);
        }
        for link in message.links.iter().filter(|link| link.end == End::Answer) {
            start = start.min(calls.answer(id(&link.id), link.due, at).unwrap_or(at));
        }
        if message.role != Role::Tool && !is_joined {
            calls.expire();
        }
        for link in message.links.iter().filter(|l| l.end == End::Call && l.due == Due::Next) {
            calls.next.entry(id(&link.id)).or_default().push(at);
        }

        while let Some(overlapped) = groups.pop_if(|group| group.end > start) {
            start = start.min(overlapped.start);
        }
        groups.push(start..at + 1);
    }

    // The other end may be in content that the request only names.
    let mut faults = calls.finish();
    if !faults.is_empty() && layout.parts.iter().any(|part| matches!(part.body, Body::Hidden)) {
        faults.retain(|fault| fault.due == Due::Next);
    }
    layout.warnings.extend(faults.into_iter().map(|Fault { message, id, end, .. }| match end {
        End::Call => Warning::CallWithoutResult { message, id },
        End::Answer => Warning::ResultWithoutCall { message, id },
    }));
    groups
}

/// The messages with unanswered calls, by id. Some hosts give every call the same id.
#[derive(Default)]
struct Calls<'t> {
    next: HashMap<Cow<'t, str>, Vec<usize>>,
    /// Keyed also by whether an answer is optional.
    later: HashMap<(Cow<'t, str>, bool), Vec<usize>>,
    faults: Vec<Fault>,
}

struct Fault {
    message: usize,
    id: String,
    end: End,
    due: Due,
}

impl<'t> Calls<'t> {
    /// The message with the call that this answers.
    fn answer(&mut self, id: Cow<'t, str>, due: Due, message: usize) -> Option<usize> {
        let call = match due {
            Due::Next => self.next.get_mut(&id).and_then(Vec::pop),
            Due::Later => self.later.get_mut(&(id.clone(), false)).and_then(Vec::pop),
            Due::Optional => return self.later.get(&(id, true))?.last().copied(),
        };
        if call.is_none() {
            self.faults.push(Fault { message, id: id.into_owned(), end: End::Answer, due });
        }
        call
    }

    fn expire(&mut self) {
        for (id, messages) in self.next.drain() {
            self.faults.extend(unanswered(&id, messages, Due::Next));
        }
    }

    fn finish(mut self) -> Vec<Fault> {
        self.expire();
        for ((id, _), messages) in self.later.into_iter().filter(|((_, optional), _)| !optional) {
            self.faults.extend(unanswered(&id, messages, Due::Later));
        }
        self.faults.sort_by(|a, b| (a.message, &a.id).cmp(&(b.message, &b.id)));
        self.faults
    }
}

fn unanswered(id: &str, messages: Vec<usize>, due: Due) -> impl Iterator<Item = Fault> {
    messages.into_iter().map(move |message| Fault { message, id: id.into(), end: End::Call, due })
}
