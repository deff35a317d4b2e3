//! Messages of libraries that have no format here, and mixtures of formats, are refused and never misread.

use bdts_chat::stored::Catalog;
use bdts_chat::{Format, Request};
use serde_json::{Value, json};

use crate::build::{FORMATS, TASK, call, prose, say, tokens, tool_in};

fn refusal(document: &Value) -> String {
    Request::from_value(document)
        .map(|it| it.format())
        .expect_err(&document.to_string())
        .to_string()
}

#[test]
fn calls_and_results_that_no_format_claims_are_refused_with_the_way_out() {
    let function = json!({"name": "read", "arguments": {}});
    for content in [
        json!([{"type": "toolcall", "id": "a", "function": function}]),
        json!([{"type": "toolresult", "id": "a", "content": []}]),
        json!([{"type": "toolCall", "id": "a", "name": "read"}]),
        json!([{"type": "function_result", "id": "a"}]),
        json!([{"$type": "functionCall", "callId": "a"}]),
        json!([{"Text": "Hm."}, {"ToolCall": {"call_id": "a", "fn_name": "read"}}]),
        json!({"ToolCalls": [{"call_id": "a", "fn_name": "read"}]}),
        json!([{"toolRequest": function}]),
        json!([{"id": "a", "name": "read", "arguments": "{}"}]),
        json!([{"call_id": "a", "name": "read", "content": "ok"}]),
    ] {
        let error = refusal(&json!([say("assistant", content)]));
        assert!(
            error.starts_with("messages[0] (line 1") && error.contains("request that it sends"),
            "{error}"
        );
    }
}

#[test]
fn text_beside_the_content_is_counted_or_refused() {
    let text = prose(500, 1);
    for (key, value, way_out) in [
        ("items", json!([{"result": text}]), "request that it sends"),
        (
            "additional_kwargs",
            json!({"tool_calls": [{"arguments": text}]}),
            "request that it sends",
        ),
        ("experimental_attachments", json!([{"url": text}]), "convertToModelMessages"),
    ] {
        let error = refusal(&json!([{"role": "assistant", "content": "ok", key: value}]));
        assert!(error.contains(way_out), "{error}");
    }
    let [asked, mut answered] = tool_in(5, "a", "read", json!({}), "ok");
    answered["content"][0]["experimental_content"] = json!([{"type": "text", "text": text}]);
    for request in [
        json!([{"role": "assistant", "content": "ok", "tool_plan": text}]),
        json!({"messages": [say("user", TASK)], "documents": [{"data": text}]}),
        json!([asked, answered]),
    ] {
        assert!(tokens(&request) > 400, "{request}");
    }
}

#[test]
fn a_tools_output_and_a_providers_own_tools_are_not_taken_for_those() {
    let [asked, mut answered] = tool_in(0, "a", "stats", json!({}), "");
    for output in [json!({"tool_calls": 3}), json!([{"function_call": "main"}])] {
        answered["content"] = output;
        let searched = say("assistant", json!([{"type": "web_search_call", "id": "w"}]));
        assert!(Request::from_value(&json!([searched, asked, answered])).is_ok());
    }
}

#[test]
fn the_calls_of_any_two_formats_cant_share_a_conversation() {
    for (first, format) in FORMATS.into_iter().enumerate() {
        let task: Value = serde_json::from_str(&format.user_message(TASK)).unwrap();
        let own = [&[task][..], &tool_in(first, "a", "read", json!({}), "ok")].concat();
        assert_eq!(Request::from_value(&own).unwrap().format(), format);
        for second in (0..FORMATS.len()).filter(|&it| it != first) {
            for stray in tool_in(second, "b", "read", json!({}), "ok") {
                let error = refusal(&own.iter().cloned().chain([stray]).collect());
                assert!(error.starts_with("messages[3]"), "{error}");
            }
        }
    }
}

#[test]
fn a_field_that_the_format_would_not_count_is_refused() {
    let tools = json!([{"name": "gauge", "input_schema": {}}]);
    for (key, document) in [
        ("system", json!({"contents": [], "system": "Be kind."})),
        ("tools", json!({"messages": tool_in(4, "a", "read", json!({}), "ok"), "tools": tools})),
        ("systemInstruction", json!({"messages": [], "systemInstruction": {"parts": []}})),
    ] {
        let error = refusal(&document);
        assert!(error.starts_with(key) && error.contains("in one format"), "{error}");
    }
}

#[test]
fn shapes_that_are_close_to_a_format_get_their_own_advice() {
    for (document, says) in [
        (
            json!([{"id": "1", "role": "user", "parts": [{"type": "text", "text": TASK}]}]),
            "convertToModelMessages",
        ),
        (
            json!([{"kind": "request", "parts": [{"part_kind": "user-prompt", "content": TASK}]}]),
            "Pydantic AI",
        ),
        (json!({"prompt": [say("user", TASK)]}), r#"rename "prompt""#),
        (json!({"contents": [TASK]}), "into a message"),
        (json!({"candidates": []}), "this is a response"),
    ] {
        let error = refusal(&document);
        assert!(error.contains(says), "{error}");
    }
}

#[test]
fn a_message_that_an_earlier_release_stored_stays_searchable_but_cant_be_added_anew() {
    let mut catalog = Catalog::new(&Request::parse("[]").unwrap());
    let message =
        say("assistant", json!([{"type": "toolcall", "function": {"name": "gauge"}}])).to_string();
    assert!(catalog.push(&message).is_err());
    assert_eq!(catalog.texts(&message).unwrap()[0].1, "gauge");
}

#[test]
fn items_that_only_resemble_those_of_openai_responses_are_refused() {
    let [asked, _] = tool_in(1, "a", "read", json!({}), "ok");
    for item in [
        // OpenAI's Agents SDK for JavaScript.
        json!({"type": "function_call", "callId": "b", "name": "read", "arguments": "{}"}),
        json!({"type": "function_call_result", "callId": "a", "output": {"type": "text", "text": "ok"}}),
        json!({"type": "computer_call", "callId": "b", "action": {"type": "screenshot"}}),
        // Google's Interactions API.
        json!({"type": "function_call", "id": "b", "name": "read", "arguments": {}}),
        json!({"type": "function_result", "call_id": "a", "name": "read", "result": "ok"}),
        json!({"type": "function_call_output", "tool_call_id": "a", "output": "ok"}),
    ] {
        let error = refusal(&json!([say("user", TASK), asked, item]));
        assert!(
            error.starts_with("messages[2]") && error.contains("request that it sends"),
            "{error}"
        );
    }
}

#[test]
fn items_that_openai_may_add_later_are_read() {
    let input = json!([
        say("user", TASK),
        {"type": "tool_survey_call", "id": "s", "call_id": "a", "query": "vents"},
        {"type": "tool_survey_call_output", "call_id": "a", "output": "ok"},
        {"type": "weather_call", "id": "w", "result": "frost"},
        {"type": "hologram", "id": "h"},
    ]);
    assert!(Request::from_value(&json!({"input": input})).unwrap().warnings().is_empty());
}

#[test]
fn calls_beside_the_content_are_refused_but_notes_about_them_are_not() {
    let calls = json!([call("a", "{}")]);
    let with = |key: &str, value| json!([{"role": "assistant", "content": "", key: value}]);
    for (key, value) in [
        ("message_type", json!({"ToolUse": calls})),
        ("message_type", json!({"ToolResult": calls})),
        ("function_calls", calls.clone()),
        ("toolCall", calls[0].clone()),
        ("blocks", json!([{"type": "tool_use", "id": "a", "name": "read"}])),
    ] {
        let error = refusal(&with(key, value));
        assert!(error.contains("request that it sends"), "{error}");
    }
    for (key, value) in [
        ("message_type", json!("Text")),
        ("function_calls", json!([])),
        ("tools_used", json!([{"name": "read"}])),
        ("usage", json!({"tool_calls": 3})),
        ("metadata", json!({"tool_calls": calls})),
    ] {
        assert!(Request::from_value(&with(key, value)).is_ok(), "{key}");
    }
}

#[test]
fn a_system_prompt_under_a_librarys_name_is_counted_in_every_format() {
    let text = prose(500, 1);
    for (at, format) in FORMATS.into_iter().enumerate() {
        let plain = json!({"model": "gpt-4o", format.list_key(): tool_in(at, "a", "read", json!({}), "ok")});
        let added = |key: &str| {
            let mut request = plain.clone();
            request[key] = text.clone().into();
            tokens(&request) - tokens(&plain)
        };
        let own = added(if format == Format::Gemini { "systemInstruction" } else { "system" });
        assert!(own >= 500);
        assert_eq!(["systemPrompt", "system_prompt", "preamble"].map(added), [own; 3], "{format}");
        if matches!(format, Format::OpenAiChat | Format::Anthropic) {
            assert_eq!(added("instructions"), own);
        }
    }
}

#[test]
fn a_result_of_openai_chat_is_refused_in_formats_that_have_its_role() {
    for (format, body) in [
        (3, json!({"content": "ok"})),
        (3, json!({"content": [{"type": "text", "text": "ok"}]})),
        (3, json!({"content": null})),
        (3, json!({"parts": [{"text": "ok"}]})),
        (5, json!({"content": [{"type": "text", "text": "ok"}]})),
    ] {
        let ([asked, _], mut result) = (tool_in(format, "a", "read", json!({}), ""), body);
        (result["role"], result["tool_call_id"]) = ("tool".into(), "a".into());
        let error = refusal(&json!([asked, result]));
        assert!(error.starts_with("messages[1]") && error.contains("in one format"), "{error}");
    }
}

#[test]
fn blocks_of_converse_are_refused_beside_calls_that_need_typed_blocks() {
    let task = say("user", json!([{"text": TASK}]));
    for format in [0, 1, 2, 5] {
        let [asked, answered] = tool_in(format, "a", "read", json!({}), "ok");
        let mut catalog = Catalog::new(&Request::parse("[]").unwrap());
        catalog.push(&task.to_string()).unwrap();
        assert_eq!(catalog.push(&asked.to_string()).is_ok(), format == 0);
        match Request::from_value(&json!([task, asked, answered])) {
            Ok(request) => assert_eq!(request.format(), Format::OpenAiChat),
            Err(error) => {
                assert!(format != 0 && error.to_string().contains("in one format"), "{error}")
            }
        }
    }
}

#[test]
fn a_mixture_of_gemini_and_openai_chat_is_called_one() {
    let of_gemini = json!({"role": "model", "parts": [{"text": "Yes."}]});
    let [asked, answered] = tool_in(0, "a", "read", json!({}), "ok");
    for document in [
        json!([say("user", TASK), of_gemini]),
        json!({"contents": [of_gemini, say("user", TASK)]}),
        json!([asked, answered, of_gemini]),
    ] {
        let error = refusal(&document);
        assert!(
            ["a mixture", "Gemini", "in one format"].iter().all(|it| error.contains(it)),
            "{error}"
        );
    }
}
