//! The providers' published rules. `cargo xtask accounting` compares with what their APIs reported.

use base64::prelude::{BASE64_STANDARD, Engine};
use bdts_budget::{ApproxTokens, CostError, CostFn};
use bdts_chat::{Category, Count, Precision, Request, count};
use bdts_tokenize::Bpe;
use serde_json::{Value, json};

use crate::build::*;

fn counted(document: &Value) -> Count {
    count(&Request::from_value(document).unwrap(), &Bpe::o200k_base()).unwrap()
}

fn spent(document: &Value, category: Category) -> usize {
    counted(document).categories().find(|(it, _)| *it == category).unwrap().1
}

/// A PNG's header, and then a megabyte of whatever.
fn png(width: u32, height: u32) -> String {
    let start = b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR";
    BASE64_STANDARD
        .encode([&start[..], &width.to_be_bytes(), &height.to_be_bytes(), &[7; 1 << 20]].concat())
}

fn picture(model: &str, url: &str, detail: &str) -> Value {
    let image = json!({"type": "image_url", "image_url": {"url": url, "detail": detail}});
    json!({"model": model, "messages": [say("user", json!([image]))]})
}

#[test]
fn plain_text_is_exact() {
    let messages =
        json!([say("system", "Be brief."), {"role": "user", "name": "ana", "content": "Hello"}]);
    let count = counted(&json!({"model": "gpt-4o", "messages": messages}));
    assert_eq!(
        (count.tokens(), count.messages(), count.precision()),
        (17, &[7, 7][..], Precision::Exact)
    );
    assert_eq!(tokens(&json!({"model": "gpt-5", "messages": messages})), 16);
}

#[test]
fn all_else_is_labelled() {
    let precision = |document: Value| counted(&document).precision();
    assert_eq!(precision(run(1, [])), Precision::Estimate);
    assert_eq!(precision(json!({"model": "llama-4", "messages": run(0, [])})), Precision::Estimate);
    assert_eq!(
        precision(json!({"system": "Hi", "messages": [say("user", "Hi")]})),
        Precision::Estimate
    );
    assert_eq!(
        precision(json!({"input": [{"type": "item_reference", "id": "m"}]})),
        Precision::LowerBound
    );
    assert_eq!(
        precision(json!({"input": "Hi", "previous_response_id": "r"})),
        Precision::LowerBound
    );
    let approximate = count(&Request::from_value(&run(0, [])).unwrap(), &ApproxTokens).unwrap();
    assert_eq!(approximate.precision(), Precision::Estimate);
}

#[test]
fn a_picture_costs_what_its_dimensions_cost() {
    for (model, width, height, detail, expected) in [
        ("gpt-4o", 1024, 1024, "high", 765),
        ("gpt-4o", 2048, 4096, "auto", 1105),
        ("gpt-4o", 4096, 8192, "low", 85),
        ("gpt-5", 1024, 1024, "high", 630),
        ("gpt-5.4", 1024, 1024, "high", 1229),
        ("gpt-5.4", 2048, 2048, "high", 3000),
        ("gpt-5.6", 4096, 512, "original", 2458),
        ("gpt-5.6", 4096, 512, "high", 615),
        ("gpt-6-astra", 4096, 512, "high", 2458),
        ("gpt-6-astra", 2048, 2048, "high", 3000),
        ("claude-sonnet-4-5", 1000, 1000, "", 1296 + 4),
        ("claude-sonnet-4-5", 1920, 1080, "", 1560 + 4),
        ("claude-opus-4-7", 1920, 1080, "", 2691 + 4),
    ] {
        let document =
            picture(model, &format!("data:image/png;base64,{}", png(width, height)), detail);
        assert_eq!(spent(&document, Category::Media), expected, "{model} {width}x{height}");
        assert_eq!(fit(&document, 4000).json(), document.to_string());
    }
}

#[test]
fn a_claude_that_we_do_not_know_gets_the_largest_tool_prompt() {
    let tools = |model: &str| {
        let tools = json!([{"name": "weigh", "input_schema": {"type": "object"}}]);
        spent(
            &json!({"model": model, "tools": tools, "messages": [say("user", "Hi")]}),
            Category::Tools,
        )
    };
    assert_eq!(tools("claude-opus-4-7") - tools("claude-opus-4-8"), 675 - 290);
    assert_eq!(tools("claude-opus-9"), tools("claude-opus-4-7"));
}

#[test]
fn a_picture_that_cannot_be_measured_costs_the_most() {
    for url in [
        "https://example.com/vent.png",
        "data:image/png;base64,????",
        "data:image/png;base64,iVBORw0KGgo=",
    ] {
        assert_eq!(spent(&picture("gpt-4o", url, "auto"), Category::Media), 85 + 8 * 170);
    }
}

#[test]
fn a_pdf_costs_by_the_page() {
    let data = BASE64_STANDARD.encode("%PDF-1.4 /Type /Pages /Type /Page /Type/Page>>");
    let block = json!({"type": "document", "source": {"type": "base64", "media_type": "application/pdf", "data": data}});
    assert_eq!(spent(&json!([say("user", json!([block]))]), Category::Media), 6000);
}

#[test]
fn definitions_and_schemas_are_charged_in_every_format() {
    let schema = json!({"type": "object", "properties": {"a": {"$ref": "#/$defs/A"}}, "$defs": {"A": {"description": prose(500, 1)}}});
    let (named, asked) = (json!({"name": "f", "schema": schema}), [say("user", "Hi")]);
    for document in [
        json!({"messages": asked, "tools": [{"function": {"name": "f", "parameters": schema}}], "response_format": {"json_schema": named}}),
        json!({"input": asked, "tools": [{"type": "function", "name": "f", "parameters": schema}], "text": {"format": named}}),
        json!({"messages": asked, "tools": [{"name": "f", "input_schema": schema}], "output_config": {"format": named}}),
    ] {
        assert!(
            spent(&document, Category::Tools) > 500 && spent(&document, Category::Schema) > 500
        );
    }
}

#[test]
fn unknown_blocks_are_charged() {
    assert!(
        tokens(&json!([say(
            "user",
            json!([{"type": "hologram", "scene": {"script": prose(500, 1)}}])
        )])) > 500
    );
}

#[test]
fn a_start_token_is_charged_once() {
    struct Started;
    impl CostFn for Started {
        fn cost(&self, text: &str) -> Result<usize, CostError> {
            Bpe::o200k_base().cost(text)
        }
        fn sequence_overhead(&self) -> usize {
            1
        }
    }
    assert_eq!(
        count(&Request::from_value(&run(3, [])).unwrap(), &Started).unwrap().tokens(),
        tokens(&run(3, [])) + 1
    );
}
