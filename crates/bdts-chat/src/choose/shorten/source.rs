//! One text, and the way of shortening it that suits what it is.

use std::borrow::Cow;

use bdts_budget::{Bytes, CostError, CostFn, Truncation};
use bdts_json::{Edit, Node, Span, quote_like, splice, string_values};

use super::json::Thinning;
use super::lines::{Lines, first_line};
use super::words::{ABRIDGED_BYTES, abridge};
use crate::Reference;
use crate::read::message::{Shape, Text};
use crate::understand::{Wrappers, holds_replaced_text};

/// How often a length in bytes is corrected by a count, to come close to a limit in tokens.
const MOST_ATTEMPTS: usize = 6;
/// A string up to this long that has no spaces is taken for a path.
const LONGEST_PATH: usize = 400;

/// Leaves `start` characters, and names the original if there is a reference to it.
pub(crate) fn truncation(start: usize, reference: Option<Reference>) -> Truncation {
    let plain = Truncation::new().keep_start(start);
    reference.into_iter().fold(plain, |plain, it| plain.reference(it.to_string()))
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    /// A tool returned it.
    Output,
    /// Somebody said it. What they wrapped in a tag or a fence must not be parted from that.
    Speech,
    /// The model wrote it as a call's arguments, and takes it as an example for later calls. So it keeps
    /// its fields and items, and only its long strings are shortened.
    Arguments,
    /// The same, for a call that wrote a file. A model would copy a marker inside such a text into
    /// its next file, so each long string stays whole or gives way to a note.
    Writing,
}

pub(super) struct Source<'t> {
    text: &'t str,
    purpose: Purpose,
    /// Its long strings, if it is JSON that must keep its form.
    strings: Option<Vec<(Span, Cow<'t, str>)>>,
    /// The text as a list or an object, if a tool returned one.
    json: Option<Node<'t>>,
    /// It is a result of several lines, and is cut between them.
    has_lines: bool,
    truncation: Truncation,
    reference: Option<Reference>,
}

impl<'t> Source<'t> {
    pub(super) fn new(
        text: &'t str,
        kind: &Text,
        purpose: Purpose,
        reference: Option<Reference>,
    ) -> Self {
        let start = usize::from(kind.least_start.unwrap_or(0));
        let json =
            text.trim_start().starts_with(['[', '{', '"']).then(|| Node::try_parse(text)).flatten();
        let strings = (kind.shape == Shape::Json
            || kind.shape == Shape::JsonInString && json.is_some())
        .then(|| {
            let long = string_values(text).filter(|node| node.raw().len() > start);
            long.filter_map(|node| Some((node.span(), node.string()?))).collect()
        });
        // What somebody said is not thinned as JSON, which would change its start. Summaries are sealed with that.
        let json = json.filter(|it| purpose == Purpose::Output && !it.is_string());
        // A short first line is a better start for a result than some number of characters.
        let has_lines = purpose == Purpose::Output
            && strings.is_none()
            && json.is_none()
            && text.trim_end().contains('\n');
        let start = if has_lines && first_line(text).start == 0 && first_line(text).len() > 8 {
            0
        } else {
            start
        };
        let truncation = truncation(start, reference.clone());
        Self { text, purpose, strings, json, has_lines, truncation, reference }
    }

    /// The least that it can be shortened to.
    pub(super) fn shortest(&self) -> String {
        match (self.purpose, self.json) {
            (Purpose::Writing, _) => self.with_notes(0),
            (_, Some(json)) => self.thinning().of_about(self.text, json, 0),
            _ if self.has_lines => self.truncation.keep_only(self.text, [first_line(self.text)]),
            _ => self.truncation.shortest(&self.pieces(), |pieces| self.assemble(pieces)),
        }
    }

    pub(super) fn of_about(&self, bytes: usize) -> Result<String, CostError> {
        match self.by_structure() {
            Some(shorten) => Ok(shorten(bytes)),
            None => {
                Ok(self.in_the_middle(bytes, &Bytes)?.map_or_else(|| self.shortest(), |it| it.0))
            }
        }
    }

    /// As much as costs at most `limit`, with its cost. `None` if not even the shortest does.
    pub(super) fn within(
        &self,
        limit: usize,
        cost: &dyn CostFn,
    ) -> Result<Option<(String, usize)>, CostError> {
        let mut best = None::<(String, usize)>;
        if let Some(shorten) = self.by_structure() {
            let (mut bytes, mut last) = (limit.saturating_mul(2), String::new());
            for _ in 0..MOST_ATTEMPTS {
                let text = shorten(bytes);
                if text == last && best.is_some() {
                    break;
                }
                let tokens = cost.cost(&text)?;
                if tokens <= limit && best.as_ref().is_none_or(|best| tokens > best.1) {
                    best = Some((text.clone(), tokens));
                }
                if tokens <= limit && limit - tokens <= limit / 32 {
                    break;
                }
                (bytes, last) = (bytes.saturating_mul(limit - limit / 64) / tokens.max(1), text);
            }
            if best.is_none()
                && (self.json.is_some() || self.has_lines || self.purpose != Purpose::Output)
            {
                let shortest = self.shortest();
                best = cost.cost_within(&shortest, limit)?.map(|tokens| (shortest, tokens));
            }
        }
        if best.is_some() || self.purpose == Purpose::Writing {
            Ok(best)
        } else {
            self.in_the_middle(limit, cost)
        }
    }

    /// What shortens it to about some number of bytes, if it has a structure to respect.
    fn by_structure(&self) -> Option<Box<dyn Fn(usize) -> String + '_>> {
        match (self.purpose, self.json) {
            (Purpose::Writing, _) => Some(Box::new(|bytes| self.with_notes(bytes))),
            (_, Some(json)) => {
                Some(Box::new(move |bytes| self.thinning().of_about(self.text, json, bytes)))
            }
            (Purpose::Speech, None)
                if self.strings.is_none() && !Wrappers::of(self.text).is_empty() =>
            {
                Some(Box::new(|bytes| match bytes.checked_sub(ABRIDGED_BYTES) {
                    Some(more) => abridge(self.text, more, &self.truncation),
                    None => self.shortest(),
                }))
            }
            (Purpose::Output, None) if self.has_lines => {
                let lines = Lines::read(self.text)?;
                Some(Box::new(move |bytes| lines.of_about(bytes, &self.truncation)))
            }
            _ => None,
        }
    }

    fn thinning(&self) -> Thinning<'_> {
        Thinning { truncation: &self.truncation, reference: self.reference.as_ref() }
    }

    fn in_the_middle(
        &self,
        limit: usize,
        cost: &dyn CostFn,
    ) -> Result<Option<(String, usize)>, CostError> {
        let cut = self
            .truncation
            .cut_within(&self.pieces(), limit, cost, |pieces| self.assemble(pieces))?;
        Ok(cut.map(|cut| (cut.text().into(), cut.cost())))
    }

    /// The arguments of an edit, with a note for the text that it replaced. `None` if there is none.
    pub(super) fn without_replaced(&self) -> Option<String> {
        let strings = self.strings.as_ref().filter(|_| self.purpose == Purpose::Writing)?;
        let key =
            |span: &Span| self.text[..span.start].trim_end().strip_suffix(':')?.rsplit('"').nth(1);
        let replaced =
            (0..strings.len()).filter(|&at| key(&strings[at].0).is_some_and(holds_replaced_text));
        Some(self.noting(replaced, 0)).filter(|json| json.len() < self.text.len())
    }

    /// Puts notes in place of the longest strings, until at most `bytes` are left or no string is long.
    fn with_notes(&self, bytes: usize) -> String {
        let pieces = self.pieces();
        let mut longest_first: Vec<_> = (0..pieces.len()).collect();
        longest_first.sort_by_key(|&at| std::cmp::Reverse(pieces[at].len()));
        self.noting(longest_first.into_iter(), bytes)
    }

    /// Puts notes in place of these pieces in turn, until at most `bytes` are left.
    fn noting(&self, order: impl Iterator<Item = usize>, bytes: usize) -> String {
        let reference = self.reference.as_ref().map(|it| format!(", ref {it}")).unwrap_or_default();
        let mut pieces: Vec<Cow<'_, str>> = self.pieces().into_iter().map(Cow::from).collect();
        let mut length = self.text.len();
        for at in order {
            // A path may be long, and is what tells which file the call wrote.
            let is_path =
                pieces[at].len() <= LONGEST_PATH && !pieces[at].contains(char::is_whitespace);
            let note =
                format!("[{} characters, not shown here{reference}]", pieces[at].chars().count());
            if length > bytes && !is_path && 2 * note.len() < pieces[at].len() {
                length -= pieces[at].len() - note.len();
                pieces[at] = note.into();
            }
        }
        self.assemble(&pieces.iter().map(|it| &**it).collect::<Vec<_>>())
    }

    /// The texts that may be shortened: its long strings, or else all of it.
    fn pieces(&self) -> Vec<&str> {
        match &self.strings {
            Some(strings) => strings.iter().map(|(_, text)| &**text).collect(),
            None => vec![self.text],
        }
    }

    fn assemble(&self, pieces: &[&str]) -> String {
        let Some(strings) = &self.strings else { return pieces.concat() };
        let changed = strings.iter().zip(pieces).filter(|((_, whole), piece)| whole != **piece);
        let edit = |((span, _), piece): (&(Span, _), &&str)| {
            Edit::new(span.clone(), quote_like(piece, &self.text[span.clone()]))
        };
        let mut json = String::new();
        splice(&mut json, self.text, 0..self.text.len(), &changed.map(edit).collect::<Vec<_>>());
        json
    }
}
