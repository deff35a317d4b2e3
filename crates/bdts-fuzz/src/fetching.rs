//! Reminders, and the answers to any query and any reference.

use bdts_budget::Bytes;
use bdts_chat::recall::STUB;
use bdts_chat::{Compactor, Request, count};
use serde_json::{Value, json};

const BUDGET: usize = 12_000;

/// The bytes are a reference, a line end, a query, another line end, and the text of a result. The query is
/// also what the user asks.
pub fn fetching(data: &[u8]) {
    let text = String::from_utf8_lossy(data);
    let mut lines = text.splitn(3, '\n');
    let [reference, query, result] = [(); 3].map(|()| lines.next().unwrap_or_default());
    let step = |name: &str, arguments: Value, result: &str| {
        let function = json!({"name": name, "arguments": arguments.to_string()});
        [
            json!({"role": "assistant", "tool_calls": [{"id": name, "type": "function", "function": function}]}),
            json!({"role": "tool", "tool_call_id": name, "content": result}),
        ]
    };
    let mut history = vec![json!({"role": "user", "content": "Read the log."})];
    history.extend(step("read", json!({"path": "log.txt"}), &result.repeat(1 + data.len() % 7)));
    for page in 0..data.len() % 2 * 20 {
        history.extend(step("read", json!({"path": format!("{page}.txt")}), &"tide ".repeat(160)));
    }
    history.push(json!({"role": "user", "content": query}));
    history.extend(step("search_history", json!({"query": query}), STUB));
    history.extend(step("recall_history", json!({"ref": reference}), STUB));

    let request = Request::from_value(&json!({"model": "gpt-4o", "messages": history})).unwrap();
    let view = Compactor::new(BUDGET).compact(&request, &Bytes).unwrap();
    let sent = Request::parse(view.json()).unwrap();
    assert!(view.tokens() == count(&sent, &Bytes).unwrap().tokens() && view.tokens() <= BUDGET);
    assert_eq!(sent.warnings(), []);
    let messages: Vec<Value> = view.messages().unwrap();
    let answer = messages[messages.len() - 1]["content"].as_str().unwrap();
    assert!(answer.starts_with("<history-answer/>\n") && answer.len() <= BUDGET / 8, "{answer}");
    let ours = view.origins().into_iter().zip(&messages).filter(|it| it.0.is_none());
    for text in ours.filter_map(|it| it.1["content"].as_str()) {
        assert_eq!(text.matches("</history-").count(), 1, "a quotation has closed a tag");
    }
}
