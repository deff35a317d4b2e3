//! A JSON object that is opened one level at a time, so that what is passed on keeps its bytes.

use std::collections::BTreeMap;

use serde_json::value::RawValue;

#[derive(Default)]
pub(crate) struct Record<'t> {
    json: &'t str,
    fields: BTreeMap<String, &'t RawValue>,
}

impl<'t> Record<'t> {
    pub(crate) fn parse(json: &'t str) -> Option<Self> {
        Some(Self { json, fields: serde_json::from_str(json).ok()? })
    }

    pub(crate) fn json(&self) -> &'t str {
        self.json
    }

    pub(crate) fn names(&self, key: &str) -> bool {
        self.fields.contains_key(key)
    }

    /// The JSON of a field that is there and not null.
    pub(crate) fn raw(&self, key: &str) -> Option<&'t str> {
        self.fields.get(key).map(|value| value.get()).filter(|raw| *raw != "null")
    }

    /// The JSON of a string field that is more than white space.
    pub(crate) fn literal(&self, key: &str) -> Option<&'t str> {
        let is_blank =
            |raw: &str| serde_json::from_str::<String>(raw).is_ok_and(|it| it.trim().is_empty());
        self.raw(key).filter(|raw| raw.starts_with('"') && !is_blank(raw))
    }

    pub(crate) fn string(&self, key: &str) -> Option<String> {
        serde_json::from_str(self.raw(key)?).ok()
    }

    pub(crate) fn kind(&self) -> String {
        self.string("type").unwrap_or_default()
    }

    pub(crate) fn is_set(&self, key: &str) -> bool {
        self.raw(key) == Some("true")
    }

    /// An empty one, if the field is no object.
    pub(crate) fn object(&self, key: &str) -> Self {
        self.raw(key).and_then(Self::parse).unwrap_or_default()
    }

    pub(crate) fn objects(&self, key: &str) -> Vec<Self> {
        let list = self.raw(key).and_then(|raw| serde_json::from_str::<Vec<&RawValue>>(raw).ok());
        list.into_iter().flatten().filter_map(|item| Self::parse(item.get())).collect()
    }
}

pub(crate) fn quote(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

/// `literal` is a JSON string.
pub(crate) fn text_block(literal: &str) -> String {
    format!(r#"{{"type":"text","text":{literal}}}"#)
}

/// `blocks` are JSON.
pub(crate) fn message(role: &str, blocks: &[String]) -> String {
    format!(r#"{{"role":"{role}","content":[{}]}}"#, blocks.join(","))
}

/// One JSON string of several.
pub(crate) fn joined<'l>(literals: impl IntoIterator<Item = &'l str>, separator: &str) -> String {
    let inside = |literal: &'l str| literal.strip_prefix('"')?.strip_suffix('"');
    format!("\"{}\"", literals.into_iter().filter_map(inside).collect::<Vec<_>>().join(separator))
}
