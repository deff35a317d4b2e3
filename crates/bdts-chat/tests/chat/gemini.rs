//! What is particular to Gemini's format. The property tests cover the promises that all formats share.

use bdts_budget::Bytes;
use bdts_chat::{Compactor, Conversation, Format, Precision, Request, count};
use serde_json::{Value, json};

use crate::build::{TASK, assert_in_order, fit, prose, reads_in, tokens, tool_in};
use crate::three_ways::views;

const GEMINI: usize = 3;
/// A PNG's header, for 1,024 by 1,024 pixels, followed by bytes whose base64 differs in the alphabet for URLs.
const PICTURE: &str = "iVBORw0KGgoAAAANSUhEUgAABAAAAAQACAYAAAD_-_-_";

fn said(role: &str, text: &str) -> Value {
    json!({"role": role, "parts": [{"text": text}]})
}

fn buried(middle: impl IntoIterator<Item = Value>) -> Value {
    let contents = [said("user", TASK)].into_iter().chain(middle).chain(reads_in(GEMINI, 0, 60));
    json!({"contents": contents.collect::<Value>()})
}

#[test]
fn the_wire_and_both_sdks_spell_one_request_at_one_price() {
    let (text, schema) = (prose(300, 1), json!({"type": "object", "description": prose(100, 2)}));
    let contents = json!([said("user", "Hi")]);
    let camel =
        json!({"functionDeclarations": [{"name": "gauge", "parametersJsonSchema": schema}]});
    let snake = json!({"function_declarations": [{"name": "gauge", "parameters": schema}], "google_search": null});
    let counts = [
        json!({"contents": contents, "systemInstruction": said("user", &text), "tools": [camel]}),
        json!({"contents": contents[0], "system_instruction": {"parts": {"text": text}}, "tools": snake}),
        json!({"contents": "Hi", "config": {"system_instruction": text, "tools": [snake]}}),
        json!({"contents": [{"parts": [{"text": "Hi", "inline_data": null}]}], "config": {"systemInstruction": [text], "tools": [camel]}}),
    ]
    .map(|it| tokens(&it));
    assert!(counts[0] > 400 && counts == [counts[0]; 4], "{counts:?}");
}

#[test]
fn a_lone_message_or_text_is_shortened_in_place_and_can_grow_into_a_list() {
    for contents in [said("user", &prose(900, 1)), prose(900, 1).into()] {
        let request = Request::parse(json!({"contents": contents}).to_string()).unwrap();
        let view = Compactor::new(500).compact(&request, &Bytes).unwrap();
        let sent: Value = serde_json::from_str(view.json()).unwrap();
        assert!(view.tokens() <= 500 && sent["contents"].is_object() == contents.is_object());

        let mut conversation = Conversation::new(Compactor::new(50_000), request, Bytes);
        conversation.append(&said("model", "Yes.")).unwrap();
        let all: Value = conversation.view().unwrap().messages().unwrap();
        assert_eq!(all, json!([said("user", &prose(900, 1)), said("model", "Yes.")]));
    }
}

#[test]
fn results_find_their_calls_by_id_and_else_in_order() {
    let step = |ids: [Option<&str>; 4], commands: [&str; 2], responses: [Value; 2]| {
        let call = |n: usize| json!({"functionCall": {"id": ids[n], "name": "shell", "args": {"command": commands[n]}}});
        let result = |n: usize| json!({"functionResponse": {"id": ids[2 + n], "name": "shell", "response": responses[n]}});
        [
            json!({"role": "model", "parts": [call(0), call(1)]}),
            json!({"role": "user", "parts": [result(0), result(1)]}),
        ]
    };
    let (fine, broken) = (json!({"output": "ok"}), json!({"error": "the relay is stuck"}));
    for (ids, responses) in [
        ([None; 4], [broken.clone(), fine.clone()]),
        ([None, None, Some("x"), Some("y")], [broken.clone(), fine.clone()]),
        ([Some("a"), Some("b"), Some("b"), Some("a")], [fine, broken]),
    ] {
        let document = buried(step(ids, ["make vents", "cargo doc"], responses));
        let view = fit(&document, 3000);
        assert_eq!(view.warnings(), []);
        let summary = view.summary().unwrap();
        assert_in_order(
            summary,
            &["\"make vents\" -> FAILED\n> the relay is stuck\n", "\"cargo doc\" -> ok"],
        );
    }
}

#[test]
fn the_ledger_and_the_store_work_as_in_any_format() {
    let todos = json!({"todos": [{"description": "Grease the hinge", "status": "pending"}]});
    let written = json!({"file_path": "/bay/vents.toml", "content": prose(300, 1)});
    let steps = [
        tool_in(GEMINI, "", "write_todos", todos, "Saved."),
        tool_in(GEMINI, "", "write_file", written, "Done."),
    ];
    for view in views(&buried(steps.concat()), 4000) {
        let summary = view.summary().unwrap();
        assert!(
            summary.contains("Grease the hinge") && summary.contains("vents.toml"),
            "{summary}"
        );
    }
}

#[test]
fn a_signature_costs_what_the_model_reads_of_it() {
    let price = |model: &str, signature: Option<String>| {
        let part = json!({"text": "Hm.", "thoughtSignature": signature});
        tokens(
            &json!({"model": model, "contents": [said("user", "Hi"), {"role": "model", "parts": [part]}]}),
        )
    };
    let extra = |model| price(model, Some("c".repeat(3998))) - price(model, None);
    assert_eq!((extra("gemini-3-flash-preview"), extra("models/gemini-2.5-pro")), (1000, 0));
}

#[test]
fn pictures_are_priced_by_the_model_and_the_resolution() {
    let price = |model: &str, level: Option<&str>| {
        let part = json!({"inline_data": {"mime_type": "image/png", "data": PICTURE}, "media_resolution": {"level": level}});
        tokens(&json!({"model": model, "contents": [{"role": "user", "parts": [part]}]})) - 1
    };
    assert_eq!(price("gemini-2.0-flash", None), 5 * 258);
    let levels = [Some("MEDIA_RESOLUTION_LOW"), None, Some("MEDIA_RESOLUTION_ULTRA_HIGH")];
    assert_eq!(levels.map(|level| price("gemini-3-pro-preview", level)), [280, 1120, 2240]);
}

#[test]
fn what_the_provider_holds_makes_the_count_a_lower_bound() {
    let remote =
        |file: Value| json!({"contents": [{"role": "user", "parts": [{"fileData": file}]}]});
    for document in [
        json!({"contents": [said("user", "Hi")], "cachedContent": "cachedContents/4d2"}),
        json!({"contents": [said("user", "Hi")], "config": {"cached_content": "cachedContents/4d2"}}),
        remote(json!({"fileUri": "https://www.youtube.com/watch?v=x"})),
        remote(json!({"fileUri": "files/4d2", "mimeType": "application/pdf"})),
    ] {
        let request = Request::from_value(&document).unwrap();
        assert_eq!(
            (request.format(), count(&request, &Bytes).unwrap().precision()),
            (Format::Gemini, Precision::LowerBound)
        );
    }
}

#[test]
fn an_old_picture_gives_way_to_a_note_unless_it_is_signed() {
    let turn = |n: usize| {
        let picture = json!({"inlineData": {"mimeType": "image/png", "data": PICTURE}});
        let mut drawn = picture.clone();
        drawn["thoughtSignature"] = "c2ln".into();
        [
            json!({"role": "user", "parts": [{"text": format!("Never paint bay {n} red.")}, picture]}),
            json!({"role": "model", "parts": [{"text": prose(200, n)}, drawn]}),
        ]
    };
    let contents: Value = (0..30).flat_map(turn).chain([said("user", "Go on.")]).collect();
    let sent: Vec<Value> = fit(&json!({"contents": contents}), 40_000).messages().unwrap();
    let has_note = |role| {
        sent.iter().any(|it| it["role"] == role && it["parts"][1]["text"] == "[image omitted]")
    };
    assert!(has_note("user") && !has_note("model"));
}
