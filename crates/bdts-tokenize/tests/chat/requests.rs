//! What a template is given for a request, and the Python that it may use on that.

use crate::{HELLO, render};

const AS_JSON: &str = "{{ messages[-1] | tojson }}";
const STRINGS_ONLY: &str = "{% for it in messages %}[{{ it.role + ':' + it.content }}]{% endfor %}";
const PARTS_ONLY: &str =
    "{% for part in messages[0].content %}{{ part.text or part.type }};{% endfor %}";
const MIXED: &str = r#"{"role": "user", "content": [{"type": "text", "text": "a"},
    {"type": "image_url", "image_url": {"url": "data:image/png;base64,AAAA"}},
    {"type": "file", "file": {"file_data": "AAAA"}}, {"type": "text", "text": "b"}]}"#;

fn calling(arguments: &str) -> String {
    let function = serde_json::json!({"name": "f", "arguments": arguments});
    format!(
        r#"{{"role": "assistant", "content": null, "tool_calls": [{{"function": {function}}}]}}"#
    )
}

#[test]
fn content_takes_the_shape_that_the_template_reads() {
    assert_eq!(render(STRINGS_ONLY, "{}", &[MIXED]).unwrap(), "[user:a\nb]");
    assert_eq!(render("{{ messages[0].content }}", "{}", &[MIXED]).unwrap(), "a\nb");
    assert_eq!(render(PARTS_ONLY, "{}", &[MIXED]).unwrap(), "a;image;b;");
    assert_eq!(render(PARTS_ONLY, "{}", &[HELLO]).unwrap(), "ab;");
    assert_eq!(render(STRINGS_ONLY, "{}", &[&calling("{}")]).unwrap(), "[assistant:]");
}

#[test]
fn arguments_are_parsed_in_their_written_order_unless_the_template_needs_the_string() {
    let template = "{{ messages[-1].tool_calls[0].function.arguments | tojson }}";
    for (arguments, expected) in [
        (r#"{"z":1.0,"a":[1e-7,"é"],"z":2}"#, r#"{"z": 2, "a": [1e-07, "é"]}"#),
        ("", "{}"),
        (r#"{"cut": "sho"#, r#""{\"cut\": \"sho""#),
    ] {
        assert_eq!(render(template, "{}", &[&calling(arguments)]).unwrap(), expected);
    }
    let joins = "{% for it in messages if it.tool_calls %}{{ '>' + it.tool_calls[0].function.arguments }}{% endfor %}";
    assert_eq!(render(joins, "{}", &[&calling(r#"{"a":1}"#)]).unwrap(), r#">{"a":1}"#);

    let custom = r#"{"role": "assistant", "tool_calls": [{"type": "custom", "custom": {"name": "sh", "input": "ls"}}]}"#;
    assert_eq!(render(template, "{}", &[custom]).unwrap(), r#"{"input": "ls"}"#);
}

#[test]
fn empty_fields_are_dropped_and_reasoning_has_all_its_names() {
    let message = r#"{"role": "assistant", "reasoning": "r", "tool_calls": [], "name": null}"#;
    assert_eq!(
        render(AS_JSON, "{}", &[message]).unwrap(),
        r#"{"role": "assistant", "content": "", "reasoning": "r", "reasoning_content": "r", "thinking": "r"}"#
    );
}

#[test]
fn text_gives_way_to_reasoning_where_a_call_may_not_have_both() {
    let template = "{% for it in messages if it.tool_calls %}{% if it.content and it.thinking %}\
        {{ raise_exception('not both') }}{% endif %}{{ it.content }}{{ it.thinking }}{% endfor %}";
    let with_text = calling("{}").replace("null", r#""text""#);
    let with_both = calling("{}").replace("null", r#""text", "reasoning_content": "why""#);
    assert_eq!(render(template, "{}", &[&with_text, &with_both]).unwrap(), "textwhy");
}

#[test]
fn a_developer_speaks_as_the_system_unless_the_template_knows_the_role() {
    let message = r#"{"role": "developer", "content": "x"}"#;
    assert_eq!(render(STRINGS_ONLY, "{}", &[message]).unwrap(), "[system:x]");
    assert_eq!(render("{{ messages[0].role == 'developer' }}", "{}", &[message]).unwrap(), "True");
}

#[test]
fn the_head_gives_tools_and_options_but_not_messages() {
    let template = "{{ tools | tojson }} {{ add_generation_prompt }} {{ reasoning_effort }} {{ messages | length }}";
    assert_eq!(render(template, "{}", &[HELLO]).unwrap(), "null True  1");
    let head = r#"{"messages": [], "add_generation_prompt": false, "reasoning_effort": "low",
        "chat_template_kwargs": {"reasoning_effort": "high", "messages": []},
        "tools": [{"function": {"strict": true, "name": "f"}, "type": "function"}]}"#;
    assert_eq!(
        render(template, head, &[HELLO]).unwrap(),
        r#"[{"type": "function", "function": {"name": "f", "description": "", "parameters": {}, "strict": true}}] False high 1"#
    );
}

#[test]
fn a_continued_message_is_left_open() {
    let head = r#"{"continue_final_message": true}"#;
    let open = r#"{"role": "assistant", "content": "It is "}"#;
    assert_eq!(render(STRINGS_ONLY, head, &[HELLO, open]).unwrap(), "[user:ab][assistant:It is ");
    assert_eq!(render("{{ messages[0].content | trim }}.", head, &[open]).unwrap(), "It is");
    assert!(render("nothing", head, &[open]).unwrap_err().contains("is not rendered"));
}

#[test]
fn bad_input_is_named_with_its_place() {
    let deep = format!(r#"{{"role": "user", "x": {}{}}}"#, "[".repeat(9_999), "]".repeat(9_999));
    let both = r#"{"continue_final_message": true, "add_generation_prompt": true}"#;
    for (head, message, expected) in [
        ("[]", HELLO, "the request can't be given to the chat template: it is a list"),
        (both, HELLO, "sets both"),
        ("{}", "{", "message 1 can't"),
        ("{}", "{}", "it has no role"),
        ("{}", &deep, "message 1 can't"),
    ] {
        let error = render(AS_JSON, head, &[HELLO, message]).unwrap_err();
        assert!(error.contains(expected), "{error}");
    }
    let half_an_emoji = r#"{"role": "user", "content": "\ud83d"}"#;
    assert_eq!(render(STRINGS_ONLY, "{}", &[half_an_emoji]).unwrap(), "[user:\u{fffd}]");
}

#[test]
fn expressions_give_what_they_do_in_python() {
    for (template, expected) in [
        (
            "{{ {'b': [], 'a': [1, {}]} | tojson(indent=1) }}",
            "{\n \"b\": [],\n \"a\": [\n  1,\n  {}\n ]\n}",
        ),
        (
            "{{ {'b': 1, 'a': 2} | tojson(sort_keys=true, separators=(',', ':')) }}",
            r#"{"a":2,"b":1}"#,
        ),
        ("{{ '<é🍵' | tojson(ensure_ascii=true) }}", r#""<\u00e9\ud83c\udf75""#),
        ("{{ 1e16 }} {{ 0.00001 | string }} {{ 2.0 }}", "1e+16 1e-05 2.0"),
        ("{{ 'a' is sequence }} {{ none is iterable }}", "True False"),
        ("{{ 'a.b.c'.rsplit('.', 1) }} {{ 'a b'.rsplit() }}", "['a.b', 'c'] ['a', 'b']"),
        (
            "{{ 'a.b.c'.partition('.') }} {{ 'a'.rpartition('.') }}",
            "('a', '.', 'b.c') ('', '', 'a')",
        ),
        ("{{ 'aba'.removeprefix('a').removesuffix('a') }}", "b"),
        ("{{ 'éa'.index('a') }} {{ [7, 8].index(8) }}", "1 1"),
        ("a\r\n  {%- generation %}\r\nb{% endgeneration +%}\nc", "ab\nc"),
        (
            "{% raw %}{% set a.b = 1 %}{% endraw %}{{ '{% generation %}' }}",
            "{% set a.b = 1 %}{% generation %}",
        ),
        (
            "{# it's #}{% set n = namespace(a=[]) %}{% set n.a = n.a + ['%}'] if false else [1] -%} {{ n.a }}",
            "[1]",
        ),
    ] {
        assert_eq!(render(template, "{}", &[HELLO]).as_deref(), Ok(expected), "{template}");
    }
}
