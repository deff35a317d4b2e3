//! Turns a reference back into the original, a page at a time.

use std::ops::Range;

use bdts_budget::CostFn;
use bdts_json::Node;

use crate::{Error, Reference};

/// How many messages are read at a time.
const STRIDE: usize = 16;

/// A part of an original, and the reference to the rest if there is any.
pub(crate) type Page = (String, Option<Reference>);

/// The originals of a history's first `messages`.
pub(crate) struct Pager<'p, E> {
    pub(crate) messages: usize,
    /// Gives the JSON of each message in a run.
    pub(crate) read: &'p mut dyn FnMut(Range<usize>) -> Result<Vec<String>, E>,
}

/// As much of an original as has been read.
struct Original<'r> {
    reference: &'r Reference,
    text: String,
    /// Where in `text` each message ends.
    ends: Vec<usize>,
    is_whole: bool,
}

impl<E: From<Error>> Pager<'_, E> {
    /// The longest page for which what `show` makes of it costs at most `budget`. It ends with a message
    /// where that leaves it at least half full. The inner error is a fault of the reference or the budget.
    pub(crate) fn page(
        &mut self,
        reference: &Reference,
        budget: usize,
        cost: &dyn CostFn,
        show: impl Fn(&Page) -> String,
    ) -> Result<Result<Page, Error>, E> {
        let mut original =
            Original { reference, text: String::new(), ends: Vec::new(), is_whole: false };
        let fits = |original: &Original<'_>, bytes| {
            Ok::<_, Error>(cost.cost_within(&show(&original.page(bytes)), budget)?.is_some())
        };
        let (mut fitting, mut over) = (0, budget.max(16));
        loop {
            if self.read_on(&mut original, over)?.is_none() {
                return Ok(Err(Error::NoSuchText { reference: reference.to_string() }));
            }
            over = over.min(original.text.len());
            match fits(&original, over)? {
                true if original.is_whole && over == original.text.len() => {
                    return Ok(Ok(original.page(over)));
                }
                true => (fitting, over) = (over, over.saturating_mul(2)),
                false => break,
            }
        }
        while over - fitting > 1 {
            let middle = fitting.midpoint(over);
            *if fits(&original, middle)? { &mut fitting } else { &mut over } = middle;
        }
        Ok(match original.ends.iter().rfind(|&&end| end <= fitting && end >= fitting / 2) {
            Some(&end) if end > 0 && fits(&original, end)? => Ok(original.page(end)),
            _ => Some(original.page(fitting))
                .filter(|it| !it.0.is_empty())
                .ok_or(Error::PageTooSmall { budget }),
        })
    }

    /// Reads until there are more than `bytes`, or all. `None` if the reference names nothing.
    fn read_on(&mut self, original: &mut Original<'_>, bytes: usize) -> Result<Option<()>, E> {
        let (reference, run) = (original.reference, original.reference.messages());
        let end = run.end.min(self.messages);
        while !original.is_whole && original.text.len() <= bytes {
            let start = run.start + original.ends.len();
            let messages =
                if start < end { (self.read)(start..end.min(start + STRIDE))? } else { Vec::new() };
            if messages.is_empty() {
                return Ok(None);
            }
            for json in messages {
                let text = match reference.value() {
                    Some(offset) => text_at(&json, offset),
                    None => Some(json + "\n"),
                };
                let skipped = if original.ends.is_empty() { reference.skipped() } else { 0 };
                let Some(text) = text.as_ref().and_then(|it| it.get(skipped..)) else {
                    return Ok(None);
                };
                original.text.push_str(text);
                original.ends.push(original.text.len());
            }
            original.is_whole = run.start + original.ends.len() >= end;
        }
        Ok(Some(()))
    }
}

impl Original<'_> {
    fn page(&self, bytes: usize) -> Page {
        let text = &self.text[..self.text.floor_char_boundary(bytes)];
        let (run, whole) =
            (self.reference.messages(), self.ends.partition_point(|&end| end <= text.len()));
        let next = match whole.checked_sub(1) {
            _ if self.is_whole && text.len() == self.text.len() => None,
            None => Some(self.reference.clone().skipping(self.reference.skipped() + text.len())),
            Some(last) => Some(
                Reference::of_messages(run.start + whole..run.end)
                    .skipping(text.len() - self.ends[last]),
            ),
        };
        (text.into(), next)
    }
}

/// The value that starts at byte `offset` of a message's JSON: a string's content, or else its JSON.
pub(crate) fn text_at(json: &str, offset: usize) -> Option<String> {
    let (before, rest) = json.split_at_checked(offset)?;
    before.trim_ascii_end().strip_suffix([':', '[', ','])?;
    let value = Node::parse_sequence(rest).next()?.ok()?;
    Some(value.string().map_or_else(|| value.raw().into(), Into::into))
}
