//! The variables that a template takes from a request, apart from its messages.

use bdts_json::{Node, Object};
use minijinja::Value;

use super::values::{other_fields, parse_object, value};

#[derive(Clone)]
pub(super) struct Head {
    /// Pairs of a name and a value. Of two with one name, the later counts.
    pub(super) variables: Vec<(Value, Value)>,
    pub(super) has_tools: bool,
    /// Whether the model goes on with the last message, and doesn't start a new one.
    pub(super) continues_final_message: bool,
}

impl Head {
    pub(super) fn parse(json: &str) -> Result<Self, String> {
        let request = parse_object(json)?;
        let options = request.object("chat_template_kwargs");
        let setting = |name| options.as_ref().and_then(|it| it.get(name)).or(request.get(name));
        let flag = |name| setting(name).map(|node| value(node).is_true());

        let continues_final_message = flag("continue_final_message").unwrap_or(false);
        let starts_reply = flag("add_generation_prompt").unwrap_or(!continues_final_message);
        if continues_final_message && starts_reply {
            return Err("it sets both continue_final_message and add_generation_prompt".to_owned());
        }
        let tools: Vec<Value> =
            request.get("tools").and_then(Node::list).into_iter().flatten().map(tool).collect();
        let has_tools = !tools.is_empty();

        let mut variables = vec![
            ("tools", Value::from(has_tools.then_some(tools))),
            ("documents", Value::from(request.get("documents").map(value))),
        ];
        variables.extend(request.get("reasoning_effort").map(|it| ("reasoning_effort", value(it))));
        variables.extend(options.iter().flat_map(|options| other_fields(options, &[])));
        variables.push(("add_generation_prompt", Value::from(starts_reply)));
        let variables = variables.into_iter().map(|(name, value)| (name.into(), value)).collect();
        Ok(Self { variables, has_tools, continues_final_message })
    }
}

/// Servers rebuild a function's definition, so its first fields are always there, in one order.
fn tool(node: Node<'_>) -> Value {
    let parts = node.object().and_then(|tool| Some((tool.object("function")?, tool)));
    let Some((function, tool)): Option<(Object, Object)> = parts else { return value(node) };
    let mut definition = vec![
        ("name", Value::from("")),
        ("description", Value::from("")),
        ("parameters", Value::from_pairs::<_, Value, Value>([])),
    ];
    definition.extend(other_fields(&function, &[]));
    let mut fields = vec![("type", "function".into()), ("function", Value::from_pairs(definition))];
    fields.extend(other_fields(&tool, &["function"]));
    Value::from_pairs(fields)
}
