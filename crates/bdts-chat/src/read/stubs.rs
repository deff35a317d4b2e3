//! Finds the *stubs* of a history.
//!
//! The two *history tools*, `search_history` and `recall_history`, do no work. Each returns a fixed text,
//! the stub, and a view has the real answer in its place.

use bdts_json::{Edit, Node, quote, splice, string_values};

use super::calls::calls_in;
use super::layout::Layout;
use super::message::{Body, Tool};
use crate::{Category, Request};

/// What `search_history` and `recall_history` return, for a view to put the answer in its place.
pub const STUB: &str = "[bdts answers this call]";
/// A stub may go on after these words.
const STUB_START: &str = "[bdts answers this call";
/// Each answer in a view opens with this. It has no closing tag, which the original in an answer could imitate.
pub(crate) const ANSWER_TAG: &str = "<history-answer/>";
/// How the answers of the two tools start, after that tag. Those that a store gives have no tag.
pub(crate) const MATCHES: &str = "[Matches, best first";
pub(crate) const ORIGINAL: &str = "[The original of";
/// How much of a harness's own text may come before the stub in a result.
const LEAD_BYTES: usize = 300;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum HistoryTool {
    Recall,
    Search,
}

impl HistoryTool {
    pub(crate) const ALL: [Self; 2] = [Self::Recall, Self::Search];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Recall => "recall_history",
            Self::Search => "search_history",
        }
    }

    /// The name of its only parameter.
    pub(crate) fn parameter(self) -> &'static str {
        match self {
            Self::Recall => "ref",
            Self::Search => "query",
        }
    }

    /// `name` may have a prefix, as in `mcp__bdts__search_history`.
    pub(crate) fn named(name: &str) -> Option<Self> {
        let prefix = |tool: &Self| name.strip_suffix(tool.name());
        Self::ALL
            .into_iter()
            .find(|tool| prefix(tool).is_some_and(|it| !it.ends_with(char::is_alphanumeric)))
    }
}

/// A call of a history tool.
#[derive(Clone, Debug)]
pub(crate) struct HistoryCall {
    pub(crate) tool: HistoryTool,
    /// `None` if the model didn't give the tool's parameter as a string.
    pub(crate) argument: Option<String>,
}

impl HistoryCall {
    /// `arguments` is the call's JSON.
    pub(crate) fn new(tool: HistoryTool, arguments: &str) -> Self {
        let object = Node::try_parse(arguments).and_then(Node::object);
        let argument = object.and_then(|it| it.get(tool.parameter())?.string()).map(Into::into);
        Self { tool, argument }
    }
}

impl Request<'_> {
    /// Notes the stubs among the parts from `first` on.
    pub(super) fn find_stubs(&mut self, first: usize) {
        let is_stub = |&part: &usize| {
            self.layout.parts[part].category == Category::ToolResults
                && self.node(part).is_some_and(reads_as_stub)
        };
        let parts: Vec<_> = (first..self.layout.parts.len()).filter(is_stub).collect();
        let group_of = |part: usize| self.groups.of(self.layout.messages.holder(part).0);
        let mut found = Vec::new();
        for parts in parts.chunk_by(|&one, &other| group_of(one) == group_of(other)) {
            // A group that a store has not read in full is in no view yet.
            for call in calls_in(self, group_of(parts[0])).unwrap_or_default() {
                let part = call.output.iter().find(|it| parts.binary_search(it).is_ok());
                if let Some((&part, tool)) = part.zip(HistoryTool::named(&call.name)) {
                    let arguments = call.arguments.map(Node::text).unwrap_or_default();
                    found.push((part, HistoryCall::new(tool, &arguments)));
                }
            }
        }
        self.stubs.extend(found);
    }

    /// What the stub in `part` becomes with this answer: the text that is counted, and its JSON.
    pub(crate) fn answered(&self, part: usize, answer: &str) -> (String, String) {
        let Some(node) = self.node(part).filter(|it| !it.is_string()) else {
            let stub = self.node(part).map(Node::text).unwrap_or_default();
            // A harness may have added a notice of its own, such as what the user typed meanwhile.
            let after = &stub[stub.find(STUB_START).unwrap_or(0)..];
            let text = [answer, after.find("\n<").map_or("", |at| &after[at..])].concat();
            let json = quote(&text);
            return (text, json);
        };
        // A result in JSON keeps its shape. If that repeats the stub, the answer is given only once.
        let (mut json, mut answer) = (String::new(), answer);
        let stubs = string_values(node.raw()).filter(|it| it.raw().contains(STUB_START));
        let edits: Vec<_> =
            stubs.map(|it| Edit::new(it.span(), quote(std::mem::take(&mut answer)))).collect();
        splice(&mut json, node.raw(), 0..node.raw().len(), &edits);
        (bdts_json::canonical(&json), json)
    }
}

impl Layout {
    /// Whether the model is offered `recall_history`, and so has a use for references.
    pub(crate) fn lists_recall(&self, text: &str) -> bool {
        let is_recall = |name: &str| HistoryTool::named(name) == Some(HistoryTool::Recall);
        let toolsets = self.parts[self.head.clone()].iter().filter_map(|part| match &part.body {
            Body::Tools(toolset) => Some(&toolset.tools),
            _ => None,
        });
        let is_listed = toolsets.flatten().any(|tool| match tool {
            Tool::Function { name, .. } => is_recall(name),
            // A namespace lists its own tools.
            Tool::Other { definition, .. } => {
                string_values(&text[definition.clone()]).any(|it| is_recall(&it.text()))
            }
        });
        is_listed || self.deferred_tools.iter().any(|it| is_recall(&Node::at(text, it).text()))
    }
}

/// The stub may be wrapped in JSON, or follow a line of the harness's. An answer that quotes one is none.
fn reads_as_stub(result: Node<'_>) -> bool {
    let raw = result.raw();
    let start = &raw[..raw.floor_char_boundary(LEAD_BYTES)];
    start.find(STUB_START).is_some_and(|at| {
        let before = &start[..at];
        (before.ends_with(['"', ' ']) || before.ends_with("\\n")) && !is_answer(before)
    })
}

/// Whether a result with this JSON is the answer of a history tool.
pub(crate) fn is_answer(json: &str) -> bool {
    // Some writers of JSON escape the tag's brackets and its slash.
    json[..json.floor_char_boundary(LEAD_BYTES)].contains(ANSWER_TAG.trim_matches(['<', '/', '>']))
        || json.get(1..).is_some_and(|it| it.starts_with(MATCHES) || it.starts_with(ORIGINAL))
}
