//! A call's arguments, as values with the keys that they stand under.

use std::borrow::Cow;

use bdts_json::{Node, Object, Span};

use super::words::ends_in_word;

/// No more values are read, and none that lie deeper.
const MOST_VALUES: usize = 200;
const MOST_DEPTH: usize = 4;

pub(crate) struct Arguments<'r> {
    /// JSON as a rule, but some tools take plain text.
    source: Cow<'r, str>,
    is_json: bool,
    /// Each string and number with its key, from nested objects and lists too.
    values: Vec<(Span, Span)>,
}

impl<'r> Arguments<'r> {
    /// `node` is JSON, or a string that should hold JSON.
    pub(crate) fn read(node: Option<Node<'r>>) -> Self {
        let source = node.map(|it| it.string().unwrap_or(it.raw().into())).unwrap_or_default();
        let root = match node {
            Some(node) if !node.is_string() => Some(Node::at(&source, &(0..source.len()))),
            _ => Node::try_parse(&source),
        };
        let mut values = Vec::new();
        root.inspect(|root| collect(&mut values, 0..0, *root, 0));
        Self { is_json: root.is_some(), values, source }
    }

    /// The arguments, if they are a JSON object.
    pub(super) fn object(&self) -> Option<Object<'_>> {
        let json = self.source.trim();
        Node::at(json, &(0..json.len())).object().filter(|_| self.is_json)
    }

    /// Each string and number, with its key.
    pub(super) fn values(&self) -> impl Iterator<Item = (&str, Node<'_>)> {
        self.values
            .iter()
            .map(|(key, value)| (&self.source[key.clone()], Node::at(&self.source, value)))
    }

    /// The values whose keys end in one of these words.
    pub(super) fn under<'a>(&'a self, words: &'a [&str]) -> impl Iterator<Item = Node<'a>> {
        self.values().filter(|(key, _)| ends_in_word(key, words)).map(|(_, value)| value)
    }

    /// The texts that contain `needle`, which must be one that JSON spells as it is.
    pub(super) fn texts_with<'a>(&'a self, needle: &'a str) -> impl Iterator<Item = Cow<'a, str>> {
        let is_there = self.source.contains(needle);
        let values =
            self.values().filter(move |(_, value)| is_there && value.raw().contains(needle));
        let plain = (is_there && !self.is_json).then_some(Cow::Borrowed(&*self.source));
        values.filter_map(|(_, value)| value.string()).chain(plain)
    }
}

fn collect(values: &mut Vec<(Span, Span)>, key: Span, node: Node<'_>, depth: usize) {
    let mut children = node.children();
    match node.raw().as_bytes().first() {
        _ if depth > MOST_DEPTH => {}
        Some(b'{') => {
            while values.len() < MOST_VALUES
                && let Some((key, value)) = children.next().zip(children.next())
            {
                collect(values, key.span().start + 1..key.span().end - 1, value, depth + 1);
            }
        }
        Some(b'[') => {
            while values.len() < MOST_VALUES
                && let Some(item) = children.next()
            {
                collect(values, key.clone(), item, depth + 1);
            }
        }
        Some(b'"' | b'0'..=b'9') => values.push((key, node.span())),
        _ => {}
    }
}
