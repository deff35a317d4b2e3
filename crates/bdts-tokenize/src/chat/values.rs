//! JSON as a template's values, with the keys of each object in their written order.

use bdts_json::{Node, Object};
use minijinja::Value;

/// The fields of an object that is being prepared. Of two with one name, the later gives the value
/// and the earlier gives the place, as in Python.
pub(super) type Fields<'a> = Vec<(&'a str, Value)>;

/// Reads an object, and refuses one that is nested too deeply for [`value`] to follow.
pub(super) fn parse_object(json: &str) -> Result<Object<'_>, String> {
    let node = Node::parse_bounded(json, 0, 0).map_err(|error| error.to_string())?;
    node.object().ok_or_else(|| format!("it is {}, and not an object", node.kind()))
}

pub(super) fn value(node: Node<'_>) -> Value {
    if let Some(text) = node.string() {
        return text.into();
    }
    if let Some(object) = node.object() {
        return Value::from_pairs(object.fields().map(|(name, node)| (name, value(node))));
    }
    match node.raw() {
        "null" => Value::from(()),
        "true" => Value::from(true),
        "false" => Value::from(false),
        list if list.starts_with('[') => node.children().map(value).collect(),
        number => (number.parse::<i64>().map(Value::from))
            .or_else(|_| number.parse::<i128>().map(Value::from))
            .unwrap_or_else(|_| Value::from(number.parse().unwrap_or(f64::NAN))),
    }
}

/// The fields of `object` that are not null, but for those whose names are `excepted`.
pub(super) fn other_fields<'a>(object: &'a Object<'_>, excepted: &[&str]) -> Fields<'a> {
    let fields = object.fields();
    let kept = fields.filter(|(name, node)| node.raw() != "null" && !excepted.contains(name));
    kept.map(|(name, node)| (name, value(node))).collect()
}
