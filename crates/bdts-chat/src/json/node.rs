//! A JSON value that is opened one level at a time.

use std::borrow::Cow;

use serde_json::value::RawValue;

use super::scan::{children, decoded_len, rough_bytes};
use super::{Span, canonical, diagnose, limits, repair_surrogates};
use crate::Error;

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

    /// As [`parse`](Self::parse), for a caller's request, which must also be within the limits.
    pub(crate) fn read(text: &'t str) -> Result<Self, Error> {
        Self::read_from(text, 0, 0)
    }

    /// The same for a message that is the end of `text`.
    pub(crate) fn read_message(text: &'t str, start: usize) -> Result<Self, Error> {
        Self::read_from(text, start, 2)
    }

    fn read_from(text: &'t str, start: usize, depth: usize) -> Result<Self, Error> {
        let node =
            Self::parse_from(text, start).map_err(|error| diagnose(&text[start..], &error))?;
        limits::check(&text[start..], depth).map(|()| node)
    }

    fn parse_from(text: &'t str, start: usize) -> serde_json::Result<Self> {
        let raw = serde_json::from_str::<&RawValue>(&text[start..])?.get();
        Ok(Self { raw, start: raw.as_ptr().addr() - text.as_ptr().addr() })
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
        let inner = self.inner()?;
        match memchr::memchr(b'\\', inner.as_bytes()) {
            None => Some(Cow::Borrowed(inner)),
            Some(_) => self.decode().map(Cow::Owned),
        }
    }

    /// What is counted of it: a string's content, or else the value in its canonical form.
    pub(crate) fn text(self) -> Cow<'t, str> {
        self.string().unwrap_or_else(|| canonical(self.raw).into())
    }

    /// The length of [`text`](Self::text), without decoding a string.
    pub(crate) fn text_len(self) -> usize {
        self.inner().map_or_else(|| self.text().len(), decoded_len)
    }

    /// For a string, enough of each of its bytes to tell letters, digits and punctuation apart.
    pub(crate) fn rough_bytes(self) -> Option<impl Iterator<Item = u8>> {
        self.inner().map(rough_bytes)
    }

    /// The first `chars` characters of [`text`](Self::text), without decoding the rest of a string.
    pub(crate) fn start(self, chars: usize) -> String {
        // No character is spelled in more than 12 bytes, and no escape in more than 6.
        let end = self.raw.floor_char_boundary(chars.saturating_mul(12).saturating_add(12));
        if !self.is_string() || end == self.raw.len() {
            return self.text().chars().take(chars).collect();
        }
        let mut closed =
            (0..6).filter_map(|back| self.raw.get(..end - back)).map(|it| format!("{it}\""));
        let text = closed.find_map(|it| Node { raw: &it, start: 0 }.decode());
        text.unwrap_or_default().chars().take(chars).collect()
    }

    pub(crate) fn list(self) -> Option<Vec<Self>> {
        self.raw.starts_with('[').then(|| self.children().collect())
    }

    pub(crate) fn object(self) -> Option<Object<'t>> {
        self.raw.strip_prefix('{')?;
        let mut children = self.children();
        let field = || Some((children.next()?.string()?, children.next()?));
        Some(Object { node: self, fields: std::iter::from_fn(field).collect() })
    }

    fn children(self) -> impl Iterator<Item = Self> {
        children(self.raw)
            .map(move |span| Self { start: self.start + span.start, raw: &self.raw[span] })
    }

    fn inner(self) -> Option<&'t str> {
        self.raw.strip_prefix('"')?.strip_suffix('"')
    }

    /// JSON inside a string, as a call's arguments are, can still hold half a surrogate pair.
    fn decode(self) -> Option<String> {
        let repaired = |_| serde_json::from_str(&repair_surrogates(self.raw).0);
        serde_json::from_str(self.raw).or_else(repaired).ok()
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
