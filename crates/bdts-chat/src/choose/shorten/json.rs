//! Shortens JSON so that it stays JSON. Long lists and objects keep their first entries and say how
//! many are left out, and long strings lose their middle. All that stays keeps its bytes.

use bdts_budget::Truncation;
use bdts_json::{Edit, Node, quote_like, splice};

use super::MARKER_BYTES;
use super::log::Log;
use crate::Reference;

/// Each level of detail allows an object one more field and a string this many more bytes.
const STRING_BYTES: usize = 32;
/// A list gains an item for this many levels, so that a few whole records come before many partial ones.
const LEVELS_PER_ITEM: usize = 4;
/// Anything deeper is left as it is.
const MOST_DEPTH: usize = 32;

pub(super) struct Thinning<'t> {
    pub(super) truncation: &'t Truncation,
    pub(super) reference: Option<&'t Reference>,
}

impl Thinning<'_> {
    /// `root` is the value that `text` holds.
    pub(super) fn of_about(&self, text: &str, root: Node<'_>, bytes: usize) -> String {
        let (mut fits, mut over) = (1, bytes.min(text.len()).max(2));
        while fits + 1 < over {
            let level = over.min(4 * fits).midpoint(fits);
            *if size(root, level, 0) <= bytes { &mut fits } else { &mut over } = level;
        }
        let (mut edits, mut json) = (Vec::new(), String::new());
        self.thin(root, fits, 0, &mut edits);
        splice(&mut json, text, 0..text.len(), &edits);
        json
    }

    fn thin(&self, node: Node<'_>, level: usize, depth: usize, edits: &mut Vec<Edit<'_>>) {
        if let Some(text) = is_long(node, level).then(|| node.string()).flatten() {
            let bytes = level.saturating_mul(STRING_BYTES);
            let short = match Log::read(&text) {
                Some(log) => log.of_about(bytes, self.truncation),
                None => self.truncation.keep_only(
                    &text,
                    [0..bytes / 2, text.len().saturating_sub(bytes / 2)..text.len()],
                ),
            };
            return edits.push(Edit::new(node.span(), quote_like(&short, node.raw())));
        }
        let Some((kept, mut children)) = entries(node, level, depth) else { return };
        kept.iter().for_each(|value| self.thin(*value, level, depth + 1, edits));
        let Some(first) = children.next() else { return };
        let is_object = node.raw().starts_with('{');
        let (mut count, mut end) = (earlier_count(first), first.span().end);
        for child in children {
            (count, end) = (count.saturating_add(earlier_count(child)), child.span().end);
        }
        // An object's children are its keys and its values.
        let (count, noun, key) =
            if is_object { (count / 2, "field", r#""...": "#) } else { (count, "item", "") };
        let reference = self.reference.map(|it| format!(", ref {it}")).unwrap_or_default();
        let marker = format!(
            r#"{key}"[... {count} {noun}{} omitted{reference} ...]""#,
            if count == 1 { "" } else { "s" }
        );
        if marker.len() < end - first.span().start {
            edits.push(Edit::new(first.span().start..end, marker));
        }
    }
}

fn is_long(node: Node<'_>, level: usize) -> bool {
    node.is_string()
        && node.raw().len() > level.saturating_mul(STRING_BYTES).saturating_add(2 * MARKER_BYTES)
}

/// The values of a list or an object that stay at this level, and the children after those.
fn entries(
    node: Node<'_>,
    level: usize,
    depth: usize,
) -> Option<(Vec<Node<'_>>, impl Iterator<Item = Node<'_>>)> {
    let mut children = node.children();
    let kept = match node.raw().as_bytes().first().filter(|_| depth < MOST_DEPTH)? {
        b'[' => children.by_ref().take(level.div_ceil(LEVELS_PER_ITEM)).collect(),
        b'{' => std::iter::from_fn(|| children.nth(1)).take(level).collect(),
        _ => return None,
    };
    Some((kept, children))
}

/// About how many bytes a value takes at this level.
fn size(node: Node<'_>, level: usize, depth: usize) -> usize {
    if is_long(node, level) {
        return level * STRING_BYTES + MARKER_BYTES;
    }
    let Some((kept, mut rest)) = entries(node, level, depth) else { return node.raw().len() };
    let saved: usize =
        kept.iter().map(|it| it.raw().len().saturating_sub(size(*it, level, depth + 1))).sum();
    let left_out = rest.next().map_or(0, |first| node.span().end - first.span().start);
    node.raw().len() - saved - left_out.saturating_sub(MARKER_BYTES)
}

/// How many children this one stands for: more than itself if it is the marker of an earlier thinning.
fn earlier_count(child: Node<'_>) -> usize {
    let marker = child.raw().strip_prefix("\"[... ").and_then(|it| it.split_once(' '));
    match marker.and_then(|(count, rest)| Some((count.parse::<usize>().ok()?, rest))) {
        Some((count, rest)) if rest.starts_with("item") => count,
        Some((count, rest)) if rest.starts_with("field") => {
            count.saturating_mul(2).saturating_sub(1)
        }
        _ => 1,
    }
}
