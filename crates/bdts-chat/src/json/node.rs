//! A JSON value that is opened one level at a time.

use std::borrow::Cow;
use std::fmt;

use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::{Span, canonical, repair_surrogates};

/// The text of a valid JSON value, and where it lies in its document.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Node<'t> {
    raw: &'t str,
    start: usize,
}

impl<'t> Node<'t> {
    /// Checks a whole document. No depth of nesting overflows the stack.
    pub(crate) fn parse(text: &'t str) -> serde_json::Result<Self> {
        Self::parse_from(text, 0)
    }

    /// Checks a document that is the end of `text`.
    pub(crate) fn parse_from(text: &'t str, start: usize) -> serde_json::Result<Self> {
        let raw = &text[start..];
        Ok(Self { raw, start }.child(serde_json::from_str(raw)?))
    }

    /// The node whose [`span`](Self::span) in `text` was `span`.
    pub(crate) fn at(text: &'t str, span: &Span) -> Self {
        Self { raw: &text[span.clone()], start: span.start }
    }

    pub(crate) fn raw(self) -> &'t str {
        self.raw
    }

    pub(crate) fn span(self) -> Span {
        self.start..self.start + self.raw.len()
    }

    pub(crate) fn is_string(self) -> bool {
        self.raw.starts_with('"')
    }

    /// The value's type, as an error would name it.
    pub(crate) fn kind(self) -> &'static str {
        match self.raw.as_bytes().first() {
            Some(b'"') => "a string",
            Some(b'[') => "a list",
            Some(b'{') => "an object",
            Some(b't' | b'f') => "a boolean",
            Some(b'n') => "null",
            _ => "a number",
        }
    }

    pub(crate) fn string(self) -> Option<Cow<'t, str>> {
        let inner = self.raw.strip_prefix('"')?.strip_suffix('"')?;
        if memchr::memchr(b'\\', inner.as_bytes()).is_none() {
            return Some(Cow::Borrowed(inner));
        }
        // JSON inside a string, as a call's arguments are, can still hold half a surrogate pair.
        serde_json::from_str(self.raw)
            .or_else(|_| serde_json::from_str(&repair_surrogates(self.raw).0))
            .map(Cow::Owned)
            .ok()
    }

    /// What is counted of it: a string's content, or else the value in its canonical form.
    pub(crate) fn text(self) -> Cow<'t, str> {
        self.string().unwrap_or_else(|| canonical(self.raw).into())
    }

    /// The length of [`text`](Self::text).
    pub(crate) fn text_len(self) -> usize {
        self.text().len()
    }

    pub(crate) fn list(self) -> Option<Vec<Self>> {
        self.raw.strip_prefix('[')?;
        let items: Vec<&RawValue> = serde_json::from_str(self.raw).ok()?;
        Some(items.into_iter().map(|item| self.child(item)).collect())
    }

    pub(crate) fn object(self) -> Option<Object<'t>> {
        self.raw.strip_prefix('{')?;
        let fields = serde_json::Deserializer::from_str(self.raw).deserialize_map(self).ok()?;
        Some(Object { node: self, fields })
    }

    fn child(self, value: &'t RawValue) -> Self {
        let raw = value.get();
        Self { raw, start: self.start + (raw.as_ptr().addr() - self.raw.as_ptr().addr()) }
    }
}

impl<'t> Visitor<'t> for Node<'t> {
    type Value = Vec<(Cow<'t, str>, Node<'t>)>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'t>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        let mut fields = Vec::new();
        while let Some((key, value)) = map.next_entry()? {
            fields.push((self.child(key).string().unwrap_or_default(), self.child(value)));
        }
        Ok(fields)
    }
}

/// An object's fields, in their order.
#[derive(Clone, Debug)]
pub(crate) struct Object<'t> {
    node: Node<'t>,
    fields: Vec<(Cow<'t, str>, Node<'t>)>,
}

impl<'t> Object<'t> {
    pub(crate) fn node(&self) -> Node<'t> {
        self.node
    }

    pub(crate) fn fields(&self) -> impl Iterator<Item = (&str, Node<'t>)> {
        self.fields.iter().map(|(key, value)| (&**key, *value))
    }

    /// A field that is present and not null. Of two with one key, the later counts.
    pub(crate) fn get(&self, key: &str) -> Option<Node<'t>> {
        let (_, value) = self.fields.iter().rfind(|(name, _)| name == key)?;
        (value.raw != "null").then_some(*value)
    }

    pub(crate) fn has(&self, key: &str) -> bool {
        self.get(key).is_some()
    }

    /// A string field, or `""`.
    pub(crate) fn string(&self, key: &str) -> Cow<'t, str> {
        self.get(key).and_then(Node::string).unwrap_or_default()
    }

    pub(crate) fn object(&self, key: &str) -> Option<Self> {
        self.get(key)?.object()
    }

    /// The objects in a list field.
    pub(crate) fn objects(&self, key: &str) -> impl Iterator<Item = Self> + use<'t> {
        self.get(key).and_then(Node::list).into_iter().flatten().filter_map(Node::object)
    }
}
