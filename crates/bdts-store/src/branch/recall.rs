//! Turns a reference back into the original, a page at a time.

use bdts_budget::CostFn;
use bdts_chat::Reference;
use bdts_chat::stored::Catalog;

use super::Branch;
use crate::error::{Error, Result};

/// How many messages are read at a time.
const STRIDE: usize = 16;

/// A page of an original.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Recalled {
    text: String,
    next: Option<Reference>,
}

impl Recalled {
    /// Its part of the original. The pages' texts, one after another, are the whole of it.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The reference to the rest, or `None` if this is the last page.
    pub fn next(&self) -> Option<&Reference> {
        self.next.as_ref()
    }
}

/// As much of an original as has been read.
struct Original<'r> {
    reference: &'r Reference,
    text: String,
    /// Where in `text` each message ends.
    ends: Vec<usize>,
    is_whole: bool,
}

impl Branch {
    /// As much of what `reference` names as costs at most `budget`.
    ///
    /// For a cut text that is the text itself. For messages it is the JSON of each, as it was
    /// appended, and a line end. A page ends with a message where that leaves it at least half full.
    pub fn recall(
        &self,
        reference: &Reference,
        budget: usize,
        cost: &dyn CostFn,
    ) -> Result<Recalled> {
        self.recall_as(reference, budget, cost, |page| page.text.clone())
    }

    /// The longest page for which what `show` makes of it fits.
    pub(crate) fn recall_as(
        &self,
        reference: &Reference,
        budget: usize,
        cost: &dyn CostFn,
        show: impl Fn(&Recalled) -> String,
    ) -> Result<Recalled> {
        let mut original =
            Original { reference, text: String::new(), ends: Vec::new(), is_whole: false };
        let fits = |original: &Original<'_>, bytes| {
            Ok::<_, Error>(cost.cost_within(&show(&original.page(bytes)), budget)?.is_some())
        };
        let (mut fitting, mut over) = (0, budget.max(16));
        loop {
            self.read_on(&mut original, over)?;
            over = over.min(original.text.len());
            match fits(&original, over)? {
                true if original.is_whole && over == original.text.len() => {
                    return Ok(original.page(over));
                }
                true => (fitting, over) = (over, over.saturating_mul(2)),
                false => break,
            }
        }
        while over - fitting > 1 {
            let middle = fitting.midpoint(over);
            *if fits(&original, middle)? { &mut fitting } else { &mut over } = middle;
        }
        match original.ends.iter().rfind(|&&end| end <= fitting && end >= fitting / 2) {
            Some(&end) if end > 0 && fits(&original, end)? => Ok(original.page(end)),
            _ => Some(original.page(fitting))
                .filter(|it| !it.text.is_empty())
                .ok_or(Error::PageTooSmall { budget }),
        }
    }

    /// Reads until there are more than `bytes`, or all.
    fn read_on(&self, original: &mut Original<'_>, bytes: usize) -> Result<()> {
        let (reference, run) = (original.reference, original.reference.messages());
        let nothing = || Error::NoSuchText { reference: reference.to_string() };
        self.store.pool.read(|db| {
            let (row, lineage) = self.row_and_lineage(db)?;
            row.check_end(run.start + 1)?;
            let end = run.end.min(row.len());
            while !original.is_whole && original.text.len() <= bytes {
                let start = run.start + original.ends.len();
                for json in lineage.read(db, start..end.min(start + STRIDE))? {
                    let text = match reference.value() {
                        Some(offset) => Catalog::text_at(&json, offset).ok_or_else(nothing)?,
                        None => json + "\n",
                    };
                    let skipped = if original.ends.is_empty() { reference.skipped() } else { 0 };
                    original.text.push_str(text.get(skipped..).ok_or_else(nothing)?);
                    original.ends.push(original.text.len());
                }
                original.is_whole = run.start + original.ends.len() >= end;
            }
            Ok(())
        })
    }
}

impl Original<'_> {
    fn page(&self, bytes: usize) -> Recalled {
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
        Recalled { text: text.into(), next }
    }
}
