//! Each agent's quirks, in small logs.
#![cfg(test)]

use std::collections::HashMap;
use std::fs;

use bdts_logs::{Agent, Error, Event, Log, Warning};
use serde_json::{Value, json};

fn lines(records: &[Value]) -> String {
    records.iter().map(|record| format!("{record}\n")).collect()
}

/// A message in a few words: its texts, `>id` for a call and `<id` for a result.
fn gist(node: &Value) -> Vec<String> {
    let id = |mark, keys: [&str; 3]| {
        keys.iter().find_map(|key| node[key].as_str()).map(|id| format!("{mark}{id}"))
    };
    let kind = node["type"].as_str().or(node["role"].as_str()).unwrap_or_default();
    match (node, kind) {
        (Value::String(text), _) => vec![text.clone()],
        (Value::Array(list), _) => list.iter().flat_map(gist).collect(),
        (Value::Null, _) => vec![],
        (_, "tool_use" | "function" | "function_call") => {
            id('>', ["call_id", "id", ""]).into_iter().collect()
        }
        (_, "tool_result" | "tool" | "function_call_output") => {
            id('<', ["tool_use_id", "tool_call_id", "call_id"]).into_iter().collect()
        }
        (_, "thinking" | "reasoning") => vec!["~".into()],
        _ => ["text", "content", "tool_calls"].iter().flat_map(|key| gist(&node[key])).collect(),
    }
}

/// One line for each branch, and the warnings.
fn read(log: &Log<'_>) -> (Vec<String>, Vec<Warning>) {
    let mut own = HashMap::<String, Vec<String>>::new();
    let outline = log.read(|event| {
        if let Event::Message(branch, json) = event {
            let gist = gist(&serde_json::from_str(json).unwrap()).join(" ");
            own.entry(branch.name().into()).or_default().push(gist);
        }
        Ok::<_, Error>(())
    });
    let outline = outline.unwrap();
    let told = outline.branches().map(|(branch, state)| {
        let from =
            branch.parent().map(|(name, at)| format!(" from {name}@{at}")).unwrap_or_default();
        let state = if state.is_active() { "" } else { " (closed)" };
        let messages = own.remove(branch.name()).unwrap_or_default().join(" | ");
        format!("{}{from}{state}: {messages}", branch.name())
    });
    (told.collect(), outline.warnings().into())
}

fn branches(records: &[Value]) -> Vec<String> {
    read(&Log::from_bytes(&lines(records), "log").unwrap()).0
}

fn user(id: &str, parent: &str, content: impl Into<Value>) -> Value {
    let parent = Some(parent).filter(|it| !it.is_empty());
    json!({"type": "user", "uuid": id, "parentUuid": parent, "message": {"role": "user", "content": content.into()}})
}

fn reply(id: &str, parent: &str, message: &str, block: Value) -> Value {
    json!({"type": "assistant", "uuid": id, "parentUuid": parent, "message": {"id": message, "content": [block]}})
}

fn text(text: &str) -> Value {
    json!({"type": "text", "text": text})
}

fn call(id: &str) -> Value {
    json!({"type": "tool_use", "id": id, "name": "look", "input": {}})
}

fn result(id: &str) -> Value {
    json!([{"type": "tool_result", "tool_use_id": id, "content": "seen"}])
}

fn with(mut record: Value, key: &str, value: impl Into<Value>) -> Value {
    record[key] = value.into();
    record
}

#[test]
fn parallel_calls_and_progress_are_no_forks() {
    let log = [
        json!({"type": "file-history-snapshot"}),
        user("a", "", "go"),
        reply("b", "a", "1", text("two")),
        reply("c", "b", "1", call("x")),
        json!({"type": "progress", "uuid": "p", "parentUuid": "c"}),
        reply("d", "c", "1", call("y")),
        user("e", "d", result("y")),
        user("f", "c", result("x")),
        reply("g", "p", "2", text("done")),
        json!({"type": "progress", "uuid": "late", "parentUuid": "c"}),
        user("h", "late", "more"),
        json!({"type": "attachment", "uuid": "hook", "parentUuid": null}),
        user("i", "hook", "resumed"),
    ];
    assert_eq!(branches(&log), ["main: go | two >x >y | <x <y | done | more | resumed"]);
}

#[test]
fn a_rewind_is_a_fork_and_closes_what_it_left() {
    let log = [
        user("a", "", "go"),
        reply("b", "a", "1", text("one")),
        user("c", "b", "left"),
        user("d", "b", "right"),
        json!({"type": "system", "subtype": "compact_boundary", "uuid": "e", "parentUuid": null, "logicalParentUuid": "d"}),
        user("f", "e", "summary"),
        user("g", "dangling", "on"),
    ];
    assert_eq!(
        branches(&log),
        ["main (closed): go | one | left", "fork-1 from main@2: right | summary | on"]
    );
    let (request, _) = Log::from_bytes(&lines(&log), "log").unwrap().live_request().unwrap();
    let request: Value = serde_json::from_str(&request).unwrap();
    assert_eq!(gist(&request["messages"]).join(" "), "go one right summary on");
}

#[test]
fn a_rewind_may_reach_beyond_the_remembered_ids() {
    let chain = (1..70_000).map(
        |n| json!({"type": "system", "uuid": n.to_string(), "parentUuid": (n - 1).to_string()}),
    );
    let ends = [user("y", "69999", "left"), user("z", "5", "right")];
    let log: Vec<_> = [user("0", "", "go")].into_iter().chain(chain).chain(ends).collect();
    assert_eq!(branches(&log), ["main (closed): go | left", "fork-1 from main@1: right"]);
}

#[test]
fn sub_agents_hang_from_the_call_that_started_them() {
    let side = |record| with(record, "isSidechain", true);
    let main = [
        user("a", "", "go"),
        reply("b", "a", "1", call("x")),
        side(user("s", "", "inline")),
        side(reply("t", "s", "2", text("found"))),
        user("c", "b", result("x")),
        reply("d", "c", "3", call("y")),
        with(user("e", "d", result("y")), "toolUseResult", json!({"agentId": "k"})),
    ];
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir_all(folder.path().join("run/subagents")).unwrap();
    fs::write(folder.path().join("run.jsonl"), lines(&main)).unwrap();
    fs::write(
        folder.path().join("run/subagents/agent-k.jsonl"),
        lines(&[side(user("u", "", "apart"))]),
    )
    .unwrap();
    fs::write(folder.path().join("run/subagents/agent-k.meta.json"), "{}").unwrap();
    let log = Log::open(folder.path().join("run.jsonl")).unwrap().unwrap();
    let expected = [
        "main: go | >x | <x | >y | <y",
        "agent-1 from main@2: inline | found",
        "agent-k from main@4: apart",
    ];
    assert_eq!((read(&log), log.files().len()), ((expected.map(String::from).into(), vec![]), 3));
}

#[test]
fn faults_are_mended_and_named() {
    let records =
        [user("a", "", result("lost")), reply("b", "a", "1", call("x")), user("c", "b", 7)];
    let text = lines(&records) + "not JSON\n{\"type\":\"later-kind\"}\n{\"type\":\"us";
    let (branches, warnings) = read(&Log::from_bytes(&text, "log").unwrap());
    assert!(branches[0].ends_with("is not in the log:] seen | >x | <x"), "{branches:?}");
    assert!(matches!(
        warnings[..],
        [
            Warning::TornLine { line: 6, .. },
            Warning::BadLines { line: 4, count: 1, .. },
            Warning::UnknownMessages { line: 3, count: 1, .. },
            Warning::MissingResults { count: 1, .. },
            Warning::MissingCalls { count: 1, .. },
        ]
    ));
}

#[test]
fn codex_has_rollbacks_and_sub_agents_in_later_days() {
    let record = |kind, payload| json!({"type": kind, "payload": payload});
    let item = |payload| record("response_item", payload);
    let say = |role, text| {
        item(
            json!({"type": "message", "role": role, "content": [{"type": "input_text", "text": text}]}),
        )
    };
    let main = [
        record("session_meta", json!({"id": "root"})),
        say("user", "go"),
        record("event_msg", json!({"type": "user_message", "message": "go"})),
        item(json!({"type": "reasoning", "summary": []})),
        item(json!({"type": "function_call", "call_id": "x", "name": "spawn", "arguments": "{}"})),
        record("event_msg", json!({"type": "collab_agent_spawn_end", "new_thread_id": "k"})),
        item(json!({"type": "reasoning", "summary": []})),
        say("user", "left"),
        record("event_msg", json!({"type": "thread_rolled_back", "num_turns": 1})),
        say("user", "right"),
    ];
    let child = |id, parent| {
        let source = json!({"subagent": {"thread_spawn": {"parent_thread_id": parent}}});
        lines(&[record("session_meta", json!({"id": id, "source": source})), say("user", "apart")])
    };
    let folder = tempfile::tempdir().unwrap();
    let files = [
        ("12/31/a", lines(&main)),
        ("12/31/b", child("j", "other")),
        ("13/01/c", child("k", "root")),
    ];
    for (path, content) in files {
        let path = folder.path().join(format!("2026/{path}.jsonl").replace("2026/13", "2027/01"));
        fs::create_dir_all(path.parent().unwrap()).and_then(|()| fs::write(path, content)).unwrap();
    }
    let log = Log::open(folder.path().join("2026/12/31/a.jsonl")).unwrap().unwrap();
    let expected = [
        "main (closed): go | ~ | >x | <x | left",
        "fork-1 from main@4: right",
        "agent-k from main@3: apart",
    ];
    assert_eq!((log.agent(), read(&log).0), (Agent::Codex, expected.map(String::from).into()));
}

#[test]
fn pi_is_put_into_its_last_provider_s_format() {
    let log = |api| {
        let said = |message| json!({"type": "message", "message": message});
        let blocks = json!([
            {"type": "thinking", "thinking": "hm", "thinkingSignature": "s"},
            {"type": "text", "text": " "},
            {"type": "toolCall", "id": "x|item", "name": "look", "arguments": {}},
        ]);
        [
            json!({"type": "session", "id": "s", "cwd": "/"}),
            said(json!({"role": "user", "content": "go"})),
            said(json!({"role": "assistant", "content": [text("cut")], "stopReason": "aborted"})),
            said(json!({"role": "assistant", "content": blocks, "api": api})),
            said(json!({"role": "toolResult", "toolCallId": "x|item", "content": [text("seen")]})),
            said(json!({"role": "assistant", "content": [], "api": api})),
        ]
    };
    assert_eq!(branches(&log("anthropic-messages")), ["main: go | ~ >x | <x"]);
    assert_eq!(branches(&log("openai-responses")), ["main: go | >x | <x"]);
}

#[test]
fn other_json_lines_are_no_log() {
    for text in
        ["", "plain\n", "{\"messages\": []}\n", "{\"type\": \"message\", \"role\": \"user\"}\n"]
    {
        assert!(Log::from_bytes(text, "log").is_none(), "{text}");
    }
}
