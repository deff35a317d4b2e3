//! What providers reject, written without any of the crate's code.

use serde_json::Value;

pub(crate) fn messages(document: &Value) -> &[Value] {
    document.get("messages").or(document.get("input")).unwrap_or(document).as_array().unwrap()
}

fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

fn take(waiting: &mut Vec<&Value>, id: &Value, faults: &mut Vec<String>) {
    match waiting.iter().position(|it| *it == id) {
        Some(at) => drop(waiting.remove(at)),
        None => faults.push(format!("result {id} without its call")),
    }
}

pub(crate) fn faults(document: &Value) -> Vec<String> {
    let (mut faults, mut due, mut open) = (Vec::new(), Vec::new(), Vec::new());
    let messages = messages(document);
    for (at, message) in messages.iter().enumerate() {
        let blocks =
            |kind| list(&message["content"]).iter().filter(move |block| block["type"] == kind);
        match message["type"].as_str() {
            Some("function_call") => open.push(&message["call_id"]),
            Some("function_call_output") => take(&mut open, &message["call_id"], &mut faults),
            Some("reasoning")
                if messages.get(at + 1).is_none_or(|next| next["follows"] != message["id"]) =>
            {
                faults.push(format!("{} without its item", message["id"]));
            }
            _ => {}
        }
        if message.get("follows").is_some()
            && (at == 0 || messages[at - 1]["id"] != message["follows"])
        {
            faults.push(format!("an item without {}", message["follows"]));
        }
        if message["role"] == "tool" {
            take(&mut due, &message["tool_call_id"], &mut faults);
            continue;
        }
        blocks("tool_result").for_each(|block| take(&mut due, &block["tool_use_id"], &mut faults));
        faults.extend(due.drain(..).map(|id| format!("call {id} without its result")));
        due.extend(
            list(&message["tool_calls"]).iter().chain(blocks("tool_use")).map(|call| &call["id"]),
        );

        let is_blank = |block: &Value| block["text"].as_str().unwrap().trim().is_empty();
        if blocks("text").any(is_blank) || message["content"] == Value::Array(Vec::new()) {
            faults.push("empty content".into());
        }
        let calls =
            list(&message["tool_calls"]).iter().map(|call| &call["function"]).chain([message]);
        for arguments in calls.filter_map(|call| call["arguments"].as_str()) {
            faults.extend(
                serde_json::from_str::<Value>(arguments).err().map(|error| error.to_string()),
            );
        }
    }
    faults.extend(due.iter().chain(&open).map(|id| format!("call {id} without its result")));
    faults
}
