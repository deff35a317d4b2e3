//! What a view did to each message, for people.

use std::ops::Range;

use bdts_budget::CostFn;

use crate::read::calls::calls_in;
use crate::read::message::{Body, Role};
use crate::{Category, Count, Error, Fate, Reason, Request, View, count};

const EXCERPT_CHARS: usize = 300;

/// A history and its view, side by side.
#[derive(Clone, Debug)]
pub struct Explanation {
    history: Count,
    view: Count,
    messages: Vec<Explained>,
}

/// One message of the history.
#[derive(Clone, Debug)]
pub struct Explained {
    role: &'static str,
    tools: Vec<String>,
    excerpt: String,
    fate: Fate,
    reason: Reason,
    is_pinned: bool,
    tokens: usize,
    tokens_in_view: usize,
}

/// Counts the whole of `request` and of `view`, which must be a view of it.
pub fn explain(
    request: &Request<'_>,
    view: &View,
    cost: &dyn CostFn,
) -> Result<Explanation, Error> {
    let mut sent = Request::parse_as(view.json(), request.format())?;
    sent.layout.model.clone_from(&request.layout.model);
    let (history, counted) = (count(request, cost)?, count(&sent, cost)?);

    let mut messages = Vec::with_capacity(view.fates().len());
    for group in 0..request.groups.len() {
        let mut answers: Vec<_> = calls_in(request, group)?
            .into_iter()
            .filter_map(|call| Some((*call.output.first()?, call.name)))
            .collect();
        answers.sort();
        for at in request.groups.members(group)? {
            let parts = request.layout.messages.get(at)?.parts.clone();
            let answered = &answers[answers.partition_point(|it| it.0 < parts.start)..];
            let answered = answered.iter().take_while(|it| it.0 < parts.end).map(|it| it.1.clone());
            let called =
                request.layout.parts[parts.clone()].iter().filter_map(|part| match &part.body {
                    Body::ToolName(name) => Some(request.string(name)),
                    _ => None,
                });
            messages.push(Explained {
                role: role(request.layout.messages.get(at)?.role),
                tools: called.chain(answered).map(String::from).collect(),
                excerpt: excerpt(request, parts),
                fate: view.fates().get(at).copied().unwrap_or(Fate::Dropped),
                reason: view.reason(at).unwrap_or(Reason::NoRoom),
                is_pinned: request.pins.contains(&at),
                tokens: history.messages()[at],
                tokens_in_view: 0,
            });
        }
    }
    for (origin, &tokens) in view.origins().into_iter().zip(counted.messages()) {
        if let Some(message) = origin.and_then(|at| messages.get_mut(at)) {
            message.tokens_in_view = tokens;
        }
    }
    Ok(Explanation { history, view: counted, messages })
}

fn role(role: Role) -> &'static str {
    match role {
        Role::System => "system",
        Role::User => "user",
        Role::Assistant => "assistant",
        Role::Tool => "tool",
        Role::Other => "other",
    }
}

fn excerpt(request: &Request<'_>, parts: Range<usize>) -> String {
    let said = parts.filter(|&part| request.layout.parts[part].category != Category::Framing);
    let texts: Vec<_> =
        said.filter_map(|part| Some(request.node(part)?.start(4 * EXCERPT_CHARS))).collect();
    let mut letters = texts
        .iter()
        .flat_map(|text| text.split_whitespace())
        .flat_map(|word| [' '].into_iter().chain(word.chars()))
        .skip(1);
    let start: String = letters.by_ref().take(EXCERPT_CHARS).collect();
    start + if letters.next().is_some() { "…" } else { "" }
}

impl Explanation {
    /// The size of the whole history.
    pub fn history(&self) -> &Count {
        &self.history
    }

    /// The size of the view, without any correction by reported usage.
    pub fn view(&self) -> &Count {
        &self.view
    }

    /// Each message of the history.
    pub fn messages(&self) -> &[Explained] {
        &self.messages
    }

    /// What the view's summaries and reminders cost, with their spacers: 0 if it has none.
    pub fn summary_tokens(&self) -> usize {
        let kept: usize = self.messages.iter().map(|message| message.tokens_in_view).sum();
        self.view.messages().iter().sum::<usize>() - kept
    }
}

impl Explained {
    /// `system`, `user`, `assistant`, `tool` or `other`, whatever role its format sends it under.
    pub fn role(&self) -> &str {
        self.role
    }

    /// The tools that it calls or holds the output of.
    pub fn tools(&self) -> &[String] {
        &self.tools
    }

    /// The start of its text, on one line. It may hold control characters and markup.
    pub fn excerpt(&self) -> &str {
        &self.excerpt
    }

    /// What became of it.
    pub fn fate(&self) -> Fate {
        self.fate
    }

    /// Why it was kept or dropped.
    pub fn reason(&self) -> Reason {
        self.reason
    }

    /// Whether the caller pinned it.
    pub fn is_pinned(&self) -> bool {
        self.is_pinned
    }

    /// What it costs in the history.
    pub fn tokens(&self) -> usize {
        self.tokens
    }

    /// What it costs in the view: 0 if it was dropped.
    pub fn tokens_in_view(&self) -> usize {
        self.tokens_in_view
    }
}
