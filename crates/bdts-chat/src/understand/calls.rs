//! The tool calls of a group, each with its result.

use std::borrow::Cow;
use std::collections::HashMap;

use crate::Category;
use crate::Request;
use crate::read::Unread;
use crate::read::message::{Body, End, Link};
use bdts_json::Node;

pub(crate) struct Call<'r> {
    pub(crate) name: Cow<'r, str>,
    /// JSON, or a string that should hold JSON.
    pub(crate) arguments: Option<Node<'r>>,
    /// The part that holds the tool's name. The arguments are in the next.
    pub(crate) part: usize,
    /// The parts that hold the result's text.
    pub(crate) output: Vec<usize>,
    /// The result is flagged as a failure.
    pub(crate) is_error: bool,
}

/// The calls of a group, in order. A result with no id belongs to the latest call.
pub(crate) fn calls_in<'r>(
    request: &'r Request<'_>,
    group: usize,
) -> Result<Vec<Call<'r>>, Unread> {
    let (mut calls, mut by_id) = (Vec::<Call<'_>>::new(), HashMap::new());
    for message in request.messages_in(group)? {
        let mut links = message.links.iter().peekable();
        let (mut id, mut answered) = (None, calls.len().checked_sub(1));
        for at in message.parts.clone() {
            while let Some(Link { end, id: span, is_error, .. }) = links.next_if(|it| it.part <= at)
            {
                if *end == End::Call {
                    id = Some(request.string(span));
                    continue;
                }
                answered = by_id.get(&request.string(span)).copied();
                answered.inspect(|&call: &usize| calls[call].is_error |= is_error);
            }
            let part = &request.layout.parts[at];
            match (&part.body, part.category, answered) {
                (Body::ToolName(name), ..) => {
                    by_id.extend(id.take().map(|id| (id, calls.len())));
                    let name = request.string(name);
                    calls.push(Call {
                        name,
                        arguments: None,
                        part: at,
                        output: Vec::new(),
                        is_error: false,
                    });
                }
                (Body::Text(text), Category::ToolCalls, _)
                    if matches!(request.layout.parts[at - 1].body, Body::ToolName(_)) =>
                {
                    if let Some(call) = calls.last_mut() {
                        call.arguments = Some(Node::at(&request.text, &text.span));
                    }
                }
                (Body::Text(_), Category::ToolResults, Some(call)) => calls[call].output.push(at),
                _ => {}
            }
        }
    }
    Ok(calls)
}
