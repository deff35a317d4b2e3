//! What is particular to Bedrock's Converse format. The property tests cover what all formats share.

use bdts_chat::{Compactor, Format, Request};
use serde_json::{Value, json};

use crate::build::{TASK, fit, fit_with, messages, prose, reads_in, say, tokens, tool_in};
use crate::provider::faults;
use crate::three_ways::views;

const CONVERSE: usize = 4;
const CLAUDE: &str = "us.anthropic.claude-sonnet-4-5-20250929-v1:0";

fn said(role: &str, text: &str) -> Value {
    say(role, json!([{"text": text}]))
}

fn request(model: &str, messages: impl IntoIterator<Item = Value>) -> Value {
    json!({"modelId": model, "messages": messages.into_iter().collect::<Value>()})
}

#[test]
fn plain_text_is_enough_to_know_it_and_roles_alternate_even_for_claude() {
    let turns: Vec<_> =
        (0..41).map(|n| said(["user", "assistant"][n % 2], &prose(200, n))).collect();
    for document in [
        json!(turns),
        json!({"model": "claude-sonnet-4-5", "system": "Be kind.", "messages": turns}),
    ] {
        assert_eq!(Request::from_value(&document).unwrap().format(), Format::Converse);
        for budget in [600, 2000, 5000] {
            assert_eq!(faults(&request(CLAUDE, messages(&fit(&document, budget)))), [""; 0]);
        }
    }
}

#[test]
fn the_model_behind_it_sets_the_price() {
    let schema = json!({"type": "object", "properties": {"bay": {"type": "string"}}});
    let [asked, answered] = tool_in(CONVERSE, "a", "gauge", json!({"bay": "north"}), prose(50, 1));
    let mut document = request(CLAUDE, [said("user", TASK), asked, answered]);
    document["system"] = json!([{"text": "Be kind."}]);
    document["toolConfig"] =
        json!({"tools": [Format::Converse.tool_definition("gauge", "Reads it.", schema.clone())]});

    let [asked, answered] = tool_in(2, "a", "gauge", json!({"bay": "north"}), prose(50, 1));
    let tools = [Format::Anthropic.tool_definition("gauge", "Reads it.", schema)];
    let direct = json!({"model": CLAUDE, "system": "Be kind.", "tools": tools, "messages": [say("user", TASK), asked, answered]});
    assert_eq!(tokens(&document), tokens(&direct));
    document["modelId"] = "us.amazon.nova-2-lite-v1:0".into();
    assert!(tokens(&document) > tokens(&direct) + 200);
}

#[test]
fn a_cache_point_costs_no_more_than_any_joint_between_blocks() {
    let point = json!({"cachePoint": {"type": "default", "ttl": "1h"}});
    let marked = request(CLAUDE, [say("user", json!([{"text": TASK}, point]))]);
    assert_eq!(tokens(&marked), tokens(&request(CLAUDE, [said("user", TASK)])) + 1);
}

#[test]
fn a_failed_result_and_words_beside_a_result_are_remembered() {
    let [asked, mut answered] =
        tool_in(CONVERSE, "a", "shell", json!({"command": "make vents"}), "the relay is stuck");
    answered["content"][0]["toolResult"]["status"] = "error".into();
    answered["content"].as_array_mut().unwrap().push(json!({"text": "Never open bay 7."}));
    let all =
        [said("user", TASK)].into_iter().chain(reads_in(CONVERSE, 100, 9)).chain([asked, answered]);
    for view in views(&request(CLAUDE, all.chain(reads_in(CONVERSE, 0, 60))), 4000) {
        assert!(
            view.json().contains("the relay is stuck") && view.json().contains("Never open bay 7.")
        );
    }
}

#[test]
fn an_old_document_gives_way_to_a_note_and_a_citation_of_it_goes() {
    let turn = |n: usize| {
        let document = json!({"name": format!("Log {n}"), "format": "txt", "source": {"bytes": "dmVudCAg".repeat(200)}});
        let citation =
            json!({"location": {"documentChar": {"documentIndex": n, "start": 0, "end": 4}}});
        let cited =
            json!({"content": [{"text": format!("Bay {n} is shut.")}], "citations": [citation]});
        [
            say("user", json!([{"text": format!("Never trust log {n}.")}, {"document": document}])),
            say("assistant", json!([{"citationsContent": cited}])),
        ]
    };
    let sent = messages(&fit_with(
        Compactor::new(8000).keep_images(1),
        &request(CLAUDE, (0..40).flat_map(turn).chain([said("user", "Go on.")])),
        8000,
    ));
    assert!(sent.iter().any(|it| it["content"][1] == json!({"text": "[file omitted]"})));
    let cited: Vec<_> =
        sent.iter().filter_map(|it| it["content"][0].get("citationsContent")).collect();
    let is_of_task = |it: &Value| it["content"][0]["text"] == "Bay 0 is shut.";
    assert!(
        cited.len() > 2 && cited.iter().all(|it| it.get("citations").is_some() == is_of_task(it))
    );
}

#[test]
fn a_json_result_stays_json_when_it_is_shortened() {
    let [asked, mut answered] = tool_in(CONVERSE, "a", "list", json!({}), "");
    let rows: Value = (0..500).map(|n| json!({"bay": n, "note": prose(10, n)})).collect();
    answered["content"][0]["toolResult"]["content"] = json!([{"json": {"rows": rows}}]);
    let sent = messages(&fit(&request(CLAUDE, [said("user", TASK), asked, answered]), 600));
    let left =
        sent[2]["content"][0]["toolResult"]["content"][0]["json"]["rows"].as_array().unwrap();
    assert!(left[0] == rows[0] && left.last().unwrap().as_str().unwrap().contains("items omitted"));
}
