//! Where a tokenizer finds its template, its special tokens and its window.

use std::fs;

use bdts_tokenize::{CostFn, LoadError, Tokenizer};

use crate::{HELLO, load, tiny};

const TOOLS: &str = r#"{"tools": [{"type": "function", "function": {"name": "f"}}]}"#;

fn beside(files: &[(&str, &str)]) -> Tokenizer {
    load(&[&[("tokenizer.json", &*tiny::definition().to_string())], files].concat())
}

fn prompt(tokenizer: &Tokenizer, head: &str) -> Option<String> {
    tokenizer.render_prompt(head, &[HELLO]).unwrap()
}

#[test]
fn a_file_of_jinja_wins_over_the_config_and_that_over_the_older_file() {
    let files = [
        ("chat_template.jinja", "jinja"),
        ("tokenizer_config.json", r#"{"chat_template": "config"}"#),
        ("chat_template.json", r#"{"chat_template": "older"}"#),
    ];
    let found = [0, 1, 2, 3].map(|first| prompt(&beside(&files[first..]), "{}"));
    assert_eq!(
        found.each_ref().map(Option::as_deref),
        [Some("jinja"), Some("config"), Some("older"), None]
    );
    assert!(beside(&[]).prompt_counter().is_none());
}

#[test]
fn a_request_with_tools_takes_the_template_for_tool_use() {
    let config = r#"{"chat_template": [{"name": "tool_use", "template": "{{ tools[0].function.name }}"},
        {"name": "rag", "template": "{% broken"}, {"name": "default", "template": "plain"}]}"#;
    let folder = tiny::folder(&[
        ("tokenizer.json", &tiny::definition().to_string()),
        ("chat_template.jinja", "plain"),
    ]);
    fs::create_dir(folder.path().join("additional_chat_templates")).unwrap();
    fs::write(folder.path().join("additional_chat_templates/tool_use.jinja"), "f").unwrap();
    let from_files = Tokenizer::load(folder.path().join("tokenizer.json").to_str().unwrap());

    for tokenizer in [beside(&[("tokenizer_config.json", config)]), from_files.unwrap()] {
        let prompts = ["{}", r#"{"tools": []}"#, TOOLS].map(|it| prompt(&tokenizer, it).unwrap());
        assert_eq!(prompts, ["plain", "plain", "f"]);
    }
}

#[test]
fn a_template_can_be_given_or_switched_off() {
    let own = beside(&[
        ("tokenizer_config.json", r#"{"chat_template": "own", "bos_token": {"content": "</s>"}}"#),
        ("special_tokens_map.json", r#"{"eos_token": "b"}"#),
    ]);
    let given = own.clone().with_chat_template("{{ bos_token }} {{ eos_token }}").unwrap();
    assert_eq!(prompt(&given, "{}").unwrap(), "</s> b");
    assert_eq!(given.prompt_counter().unwrap().count("{}", &[HELLO]).unwrap(), 3);

    let off = given.clone().without_chat_template();
    assert!(off.prompt_counter().is_none() && prompt(&off, "{}").is_none());
    assert!(given.id() == own.id() && off.id() == own.id() && own.id() == beside(&[]).id());

    for (source, expected) in [("\n{% if %}", "(line 2)"), (" ", "it is empty")] {
        let error = own.clone().with_chat_template(source).unwrap_err();
        assert!(matches!(error, LoadError::ChatTemplate { .. }));
        assert!(error.to_string().contains(expected), "{error}");
    }
}

#[test]
fn a_broken_template_is_reported_only_when_a_prompt_is_counted() {
    for (file, expected) in [
        (("chat_template.jinja", "{% for %}"), "syntax error"),
        (("chat_template.jinja", "{{ 1 | unheard_of }}"), "unheard_of"),
        (("chat_template.jinja", "version https://git-lfs"), "git lfs pull"),
        (("tokenizer_config.json", "{"), "tokenizer_config.json"),
        (("tokenizer_config.json", r#"{"chat_template": 7}"#), "named `default`"),
    ] {
        let tokenizer = beside(&[file]);
        assert_eq!(tokenizer.cost("abab").unwrap(), 2);
        let error =
            tokenizer.prompt_counter().unwrap().count("{}", &[HELLO]).unwrap_err().to_string();
        assert!(error.contains(expected) && error.contains("switch it off"), "{error}");
    }
}

#[test]
fn the_window_comes_from_the_config_of_the_language_model() {
    for (config, window) in [
        (r#"{"max_position_embeddings": 8192}"#, Some(8192)),
        (r#"{"n_positions": 1024, "n_ctx": 512}"#, Some(1024)),
        (r#"{"max_position_embeddings": 77, "text_config": {"max_seq_len": 4096}}"#, Some(4096)),
        (r#"{"max_position_embeddings": 0, "seq_length": 2048}"#, Some(2048)),
        (r#"{"model_max_length": 1000000000000000019884624838656}"#, None),
        (r#"{"vision_config": {"max_position_embeddings": 77}}"#, None),
        ("[", None),
    ] {
        assert_eq!(beside(&[("config.json", config)]).context_window(), window, "{config}");
    }
    assert_eq!(beside(&[]).context_window(), None);
}
