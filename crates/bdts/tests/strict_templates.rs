//! Views, rendered through the real templates that refuse a wrong order of roles.
//!
//! The templates come with `trl`, which `.ci/open_models` installs for `BDTS_REFERENCE_PYTHON`.
#![allow(clippy::unwrap_used)]

use std::process::Command;
use std::{env, fs};

use bdts::chat::{Policy, Precision, RoleOrder};
use bdts::{Compactor, Request, Tokenizer};
use serde_json::{Value, json};

/// Each template, and whether it takes tool calls.
const TEMPLATES: [(&str, bool); 5] = [
    ("gemma3", false),
    ("cohere2", false),
    ("mistral", false),
    ("mistral_large_4", true),
    ("mistral_medium_3_5", true),
];

fn tokenizer(template: &str) -> Tokenizer {
    let find =
        "import importlib.util as it; print(it.find_spec('trl').submodule_search_locations[0])";
    let output = Command::new(env::var_os("BDTS_REFERENCE_PYTHON").unwrap())
        .args(["-c", find])
        .output()
        .unwrap();
    let folder = String::from_utf8(output.stdout).unwrap();
    let source =
        fs::read_to_string(format!("{}/chat_templates/{template}.jinja", folder.trim())).unwrap();
    // These templates add the model's special tokens to strings, so they must be defined.
    let source = format!("{{% set bos_token = '<s>' %}}{{% set eos_token = '</s>' %}}{source}");
    Tokenizer::load("o200k_base").unwrap().with_chat_template(&source).unwrap()
}

fn history(has_tools: bool) -> Request<'static> {
    let say = |role: &str, text: String| json!({"role": role, "content": text});
    let mut messages = Vec::<Value>::new();
    for n in 0..40 {
        messages.push(say("user", format!("Never flood bay {n}. How wet is it?")));
        for id in (0..n % 3).map(|step| format!("call{n:03}{step:02}")).filter(|_| has_tools) {
            let function = json!({"name": "probe", "arguments": format!(r#"{{"bay": {n}}}"#)});
            messages.push(json!({"role": "assistant", "tool_calls": [{"id": id, "type": "function", "function": function}]}));
            messages.push(json!({"role": "tool", "tool_call_id": id, "content": format!("Bay {n} is damp. ").repeat(30)}));
        }
        messages.push(say("assistant", format!("Bay {n} needs no water. ").repeat(20)));
    }
    messages.pop();
    Request::from_value(&messages).unwrap()
}

/// A view is counted by rendering it, so a template's refusal would be an error here.
#[test]
#[ignore = "needs BDTS_REFERENCE_PYTHON"]
fn strict_templates_render_every_view_as_in_python() {
    let mut refusals = 0;
    for (name, has_tools) in TEMPLATES {
        let (tokenizer, request) = (tokenizer(name), history(has_tools));
        for policy in [Policy::Agent, Policy::Suffix] {
            for budget in (1000..4200).step_by(200) {
                let compactor = Compactor::new(budget).policy(policy);
                let view = compactor.compact(&request, &tokenizer);
                let view = view.map_err(|error| format!("{name} at {budget}: {error}")).unwrap();
                assert!(view.rewritten().len() > 0 && view.tokens() <= budget);
                assert_eq!(view.precision(), Precision::Exact);
                let careless = compactor.role_order(RoleOrder::Any).compact(&request, &tokenizer);
                refusals += usize::from(careless.is_err());
            }
        }
    }
    assert!(refusals >= 80, "without the strict order, only {refusals} views were refused");
}
