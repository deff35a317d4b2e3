//! Shortens JSON so that it stays JSON. Long lists and objects keep their first entries and say how
//! many are left out, and long strings lose their middle. All that stays keeps its bytes.

use bdts_budget::Truncation;
use bdts_json::{Edit, Node, quote_like, splice};

use super::MARKER_BYTES;
use super::lines::Lines;
use crate::Reference;
use crate::understand::without_colours;

/// About the least that a long value can be thinned to. A value up to twice as long is left whole.
const LEAST_BYTES: usize = 2 * MARKER_BYTES;
/// A list or an object that lies deeper keeps no entries.
const MOST_DEPTH: usize = 32;

pub(super) struct Thinning<'t> {
    pub(super) truncation: &'t Truncation,
    pub(super) reference: Option<&'t Reference>,
}

impl Thinning<'_> {
    /// `root` is the value that `text` holds. O(length of the text × depth that is kept).
    pub(super) fn of_about(&self, text: &str, root: Node<'_>, bytes: usize) -> String {
        let (mut edits, mut json) = (Vec::new(), String::new());
        self.thin(root, bytes, 0, &mut edits);
        splice(&mut json, text, 0..text.len(), &edits);
        json
    }

    /// Adds the edits that leave about `bytes` of a value.
    fn thin(&self, node: Node<'_>, bytes: usize, depth: usize, edits: &mut Vec<Edit<'_>>) {
        if node.raw().len() <= bytes.max(2 * LEAST_BYTES) {
            return;
        } else if let Some(text) = node.string() {
            let (text, bytes) = (without_colours(&text), bytes.saturating_sub(MARKER_BYTES));
            let short = match Lines::read(&text) {
                Some(lines) => lines.of_about(bytes, self.truncation),
                None => self.truncation.keep_only(
                    &text,
                    [0..bytes / 2, text.len().saturating_sub(bytes / 2)..text.len()],
                ),
            };
            return edits.push(Edit::new(node.span(), quote_like(&short, node.raw())));
        }
        let (is_object, mut children) = (node.raw().starts_with('{'), node.children().peekable());
        let (mut kept, mut left) = (Vec::new(), bytes.saturating_sub(MARKER_BYTES));
        let mut end = node.span().start;
        while let Some(first) = children.next_if(|_| depth < MOST_DEPTH) {
            let Some(value) = (if is_object { children.next() } else { Some(first) }) else {
                break;
            };
            let before = value.span().start - end;
            // A list's items stay whole for as long as they fit, whereas an object's fields share the room.
            let least =
                if is_object { value.raw().len().min(LEAST_BYTES) } else { value.raw().len() };
            // The outermost value always shows its first entry, to say what kind of thing it is.
            let is_first = kept.is_empty() && (depth == 0 || left > before + LEAST_BYTES);
            let is_large =
                !is_object && value.raw().len() > bytes / 4 && left > bytes / 8 + LEAST_BYTES;
            if before + least > left && !is_first && !is_large {
                let rest = [first].into_iter().chain(is_object.then_some(value)).chain(children);
                self.share(&kept, left, depth, edits);
                return edits.extend(self.marker(rest, is_object));
            }
            let paid = least.min(left.saturating_sub(before));
            kept.push((value, paid));
            (left, end) = (left.saturating_sub(before + paid), value.span().end);
        }
        self.share(&kept, left, depth, edits);
        edits.extend(self.marker(children, is_object));
    }

    /// Thins the values that stay, each of which has some bytes already. They share `spare` evenly, and what
    /// the short ones don't need goes to the long ones.
    fn share(
        &self,
        kept: &[(Node<'_>, usize)],
        mut spare: usize,
        depth: usize,
        edits: &mut Vec<Edit<'_>>,
    ) {
        let mut wants: Vec<_> = kept.iter().map(|(value, paid)| value.raw().len() - paid).collect();
        wants.sort_unstable();
        let mut each = usize::MAX;
        for (at, &want) in wants.iter().enumerate() {
            let even = spare / (wants.len() - at);
            if want > even {
                each = even;
                break;
            }
            spare -= want;
        }
        kept.iter().for_each(|(value, paid)| {
            self.thin(*value, paid.saturating_add(each), depth + 1, edits)
        });
    }

    /// The edit that puts a marker in place of the last children of a list or an object, if that saves room.
    fn marker<'n>(
        &self,
        mut rest: impl Iterator<Item = Node<'n>>,
        is_object: bool,
    ) -> Option<Edit<'static>> {
        let first = rest.next()?;
        let (mut count, mut end) = (earlier_count(first), first.span().end);
        for child in rest {
            (count, end) = (count.saturating_add(earlier_count(child)), child.span().end);
        }
        // An object's children are its keys and its values.
        let (count, noun, key) =
            if is_object { (count / 2, "field", r#""...": "#) } else { (count, "item", "") };
        let reference = self.reference.map(|it| format!(", ref {it}")).unwrap_or_default();
        let plural = if count == 1 { "" } else { "s" };
        let marker = format!(r#"{key}"[... {count} {noun}{plural} omitted{reference} ...]""#);
        (marker.len() < end - first.span().start)
            .then(|| Edit::new(first.span().start..end, marker))
    }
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
