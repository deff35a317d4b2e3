//! Codex: `~/.codex/sessions/YEAR/MONTH/DAY/rollout-TIME-ID.jsonl`. Its items are the API's own.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};

use bdts_chat::{Format, Request};
use bdts_json::quote;

use super::{NO_CALL, NO_RESULT, entries};
use crate::blocks::joined;
use crate::file::{LogFile, Reading};
use crate::record::Record;
use crate::tree::{Head, Place, Tree};
use crate::{Error, Warning};

/// How many of the user's turns a rollback can go back.
const MOST_TURNS: usize = 1 << 16;
/// What Codex itself says in the user's name, which starts no turn.
const CONTEXT: [&str; 11] = [
    "<environment_context>",
    "<user_instructions>",
    "# AGENTS.md",
    "<turn_aborted>",
    "<user_shell_command>",
    "<subagent_notification>",
    "<skill>",
    "<codex_internal_context",
    "<goal_context>",
    "Warning: apply_patch was requested",
    "Warning: The maximum number of unified exec",
];

pub(super) fn owns(record: &Record<'_>) -> bool {
    record.names("payload")
        && matches!(&*record.kind(), "session_meta" | "response_item" | "turn_context")
}

pub(super) fn read<E: From<Error>>(
    file: &LogFile<'_>,
    name: &str,
    parent: Option<Place>,
    tree: &mut Tree<'_, E>,
) -> Result<Vec<Warning>, E> {
    let (mut model, mut instructions) = (None, None);
    file.records(|record| {
        match &*record.kind() {
            "turn_context" => model = record.object("payload").string("model").or(model.take()),
            "session_meta" if instructions.is_none() => {
                instructions = record
                    .object("payload")
                    .object("base_instructions")
                    .literal("text")
                    .map(String::from);
            }
            _ => {}
        }
        Ok::<_, Error>(Reading::Known)
    })?;

    let thread = tree.start(
        name,
        parent,
        Head::new(
            Format::OpenAiResponses,
            model.as_deref(),
            instructions.as_deref().map(|it| ("instructions", it)),
        ),
    )?;
    let (thoughts, calls, turns, rewind) = Default::default();
    let mut rollout = Rollout { tree, thread, thoughts, calls, turns, rewind };
    let warnings = file.records(|record| match &*record.kind() {
        "response_item" => rollout.item(&record.object("payload")),
        // Most of these repeat an item.
        "event_msg" => rollout.event(&record.object("payload")).map(|()| Reading::Known),
        _ => Ok(Reading::Known),
    })?;
    rollout.end_turn()?;
    rollout.settle().map(|()| warnings)
}

struct Rollout<'r, 's, E> {
    tree: &'r mut Tree<'s, E>,
    thread: usize,
    /// Reasoning, which is refused without the item that it led to.
    thoughts: Vec<String>,
    /// Each call that has no output yet, with the type of one.
    calls: Vec<(String, &'static str)>,
    /// Where each of the user's turns starts.
    turns: VecDeque<Place>,
    /// Where rollbacks have led, until something is said there.
    rewind: Option<Place>,
}

impl<E> Rollout<'_, '_, E> {
    fn item(&mut self, item: &Record<'_>) -> Result<Reading, E> {
        let (kind, call) = (item.kind(), item.string("call_id").unwrap_or_default());
        match &*kind {
            "" => return Ok(Reading::Unknown),
            // Codex's own bookkeeping, which it never sends.
            "ghost_snapshot" | "other" => {}
            _ if Request::parse_as(format!("[{}]", item.json()), Format::OpenAiResponses)
                .is_err() =>
            {
                return Ok(Reading::Unknown);
            }
            "function_call" | "custom_tool_call" if call.is_empty() => return Ok(Reading::Unknown),
            "reasoning" => self.thoughts.push(item.json().into()),
            "function_call_output" | "custom_tool_call_output" => self.output(&call, item)?,
            "message" if item.string("role").is_none() => return Ok(Reading::Unknown),
            "message" if item.string("role").as_deref() != Some("assistant") => {
                self.request(item)?
            }
            _ => {
                for json in std::mem::take(&mut self.thoughts)
                    .iter()
                    .map(String::as_str)
                    .chain([item.json()])
                {
                    self.say(json)?;
                }
                match &*kind {
                    _ if call.is_empty() => {}
                    "function_call" | "local_shell_call" => {
                        self.calls.push((call, "function_call_output"))
                    }
                    "custom_tool_call" => self.calls.push((call, "custom_tool_call_output")),
                    _ => {}
                }
            }
        }
        Ok(Reading::Known)
    }

    fn request(&mut self, item: &Record<'_>) -> Result<(), E> {
        let text = item
            .objects("content")
            .iter()
            .find_map(|block| block.string("text"))
            .unwrap_or_default();
        let is_context = CONTEXT.iter().any(|start| text.trim_start().starts_with(start));
        // Notices may come while a tool runs.
        self.thoughts.clear();
        if item.string("role").as_deref() == Some("user") && !is_context {
            self.end_turn()?;
            self.settle()?;
            self.turns.push_back(self.tree.tip(self.thread));
            self.turns.drain(..self.turns.len().saturating_sub(MOST_TURNS));
        }
        self.say(item.json())
    }

    fn output(&mut self, call: &str, item: &Record<'_>) -> Result<(), E> {
        self.thoughts.clear();
        // The event that tells of a new sub-agent isn't always saved.
        let output = item
            .raw("output")
            .filter(|it| it.contains("agent_id"))
            .and_then(|_| item.string("output"));
        self.spawned(
            output.as_deref().and_then(Record::parse).and_then(|it| it.string("agent_id")),
        );
        if let Some(at) = self.calls.iter().position(|(id, _)| id == call) {
            self.calls.remove(at);
            return self.say(item.json());
        }
        self.tree.missing_calls += 1;
        let (notice, blocks) = (quote(NO_CALL), item.objects("output"));
        let texts = item
            .literal("output")
            .into_iter()
            .chain(blocks.iter().filter_map(|it| it.literal("text")));
        self.say(&format!(
            r#"{{"role":"user","content":{}}}"#,
            joined([&*notice].into_iter().chain(texts), r"\n")
        ))
    }

    fn event(&mut self, event: &Record<'_>) -> Result<(), E> {
        self.spawned(event.string("new_thread_id"));
        if event.kind() == "thread_rolled_back" {
            self.end_turn()?;
            let turns: usize = event.raw("num_turns").and_then(|it| it.parse().ok()).unwrap_or(0);
            let undone = self.turns.split_off(self.turns.len().saturating_sub(turns));
            self.rewind = undone.front().copied().or(self.rewind);
        }
        Ok(())
    }

    fn spawned(&mut self, agent: Option<String>) {
        if let Some(agent) = agent {
            let place = self.tree.tip(self.thread);
            self.tree.spawns.entry(agent).or_insert(place);
        }
    }

    fn end_turn(&mut self) -> Result<(), E> {
        self.thoughts.clear();
        for (call, kind) in std::mem::take(&mut self.calls) {
            self.tree.missing_results += 1;
            self.say(&format!(
                r#"{{"type":"{kind}","call_id":{},"output":"{NO_RESULT}"}}"#,
                quote(&call)
            ))?;
        }
        Ok(())
    }

    fn settle(&mut self) -> Result<(), E> {
        self.rewind.take().map_or(Ok(()), |place| self.tree.go_to(place))
    }

    fn say(&mut self, json: &str) -> Result<(), E> {
        self.settle()?;
        self.tree.say(self.thread, json)
    }
}

/// A sub-agent's log names its parent, and lies in the folder of the day on which it started.
pub(super) fn other_files(path: &Path, main: &LogFile<'_>) -> Result<Vec<LogFile<'static>>, Error> {
    let ids = |file: &LogFile<'_>| {
        file.find(1, |record| {
            let meta = record.object("payload");
            let parent = meta
                .object("source")
                .object("subagent")
                .object("thread_spawn")
                .string("parent_thread_id");
            Some((meta.string("id")?, parent))
        })
    };
    let mut strangers = Vec::new();
    for (name, place) in later_days(path).iter().flat_map(|day| entries(day)) {
        // Another run's file that can't be read is none of this log's business.
        let file = LogFile::on_disk(&place, name).ok().filter(|it| it.path().ends_with(".jsonl"));
        if let Some(((id, Some(parent)), mut file)) =
            file.and_then(|it| Some((ids(&it).ok()??, it)))
        {
            file.agent = Some(id);
            strangers.push((parent, file));
        }
    }
    let (mut family, mut files) = (Vec::from_iter(ids(main)?.map(|(id, _)| id)), Vec::new());
    while let Some(at) = strangers.iter().position(|(parent, _)| family.contains(parent)) {
        let (_, file) = strangers.remove(at);
        if let Some(id) = file.agent.clone().filter(|id| !family.contains(id)) {
            family.push(id);
            files.push(file);
        }
    }
    Ok(files)
}

/// The log's own folder and, if that is `YEAR/MONTH/DAY`, those of the later days.
fn later_days(path: &Path) -> Vec<PathBuf> {
    let own = std::path::absolute(path)
        .ok()
        .and_then(|it| Some(it.parent()?.to_owned()))
        .unwrap_or_default();
    let is_number = |folder: &Path| {
        folder.file_name().and_then(|it| it.to_str()?.parse::<u16>().ok()).is_some()
    };
    let Some(root) = own.ancestors().nth(3).filter(|_| own.ancestors().take(3).all(is_number))
    else {
        return vec![own];
    };
    let inside =
        |folder: PathBuf| entries(&folder).into_iter().map(|(_, it)| it).filter(|it| is_number(it));
    inside(root.into()).flat_map(inside).flat_map(inside).filter(|day| *day >= own).collect()
}
