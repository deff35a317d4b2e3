//! Cuts one text in a way that leaves JSON valid.

use std::borrow::Cow;

use bdts_budget::{CostError, CostFn, Truncated, Truncation};

use crate::Reference;
use crate::read::message::{Shape, Text};
use bdts_json::{Edit, Node, Span, quote_like, splice, string_values};

/// Leaves `start` characters, and names the original if there is a reference to it.
pub(super) fn truncation(start: usize, reference: Option<Reference>) -> Truncation {
    let plain = Truncation::new().keep_start(start);
    reference.into_iter().fold(plain, |plain, it| plain.reference(it.to_string()))
}

/// The pieces of a text that may be cut: its long string values if it is JSON, else all of it.
pub(super) struct Pieces<'t> {
    source: &'t str,
    strings: Option<Vec<(Span, Cow<'t, str>)>>,
    truncation: Truncation,
}

impl<'t> Pieces<'t> {
    pub(super) fn new(source: &'t str, text: &Text, reference: Option<Reference>) -> Self {
        let start = usize::from(text.least_start.unwrap_or(0));
        let is_json = match text.shape {
            Shape::String => false,
            Shape::JsonInString => Node::try_parse(source).is_some(),
            Shape::Json => true,
        };
        let strings = is_json.then(|| {
            let long = string_values(source).filter(|node| node.raw().len() > start);
            long.filter_map(|node| Some((node.span(), node.string()?))).collect()
        });
        Self { source, strings, truncation: truncation(start, reference) }
    }

    pub(super) fn cut(
        &self,
        limit: usize,
        cost: &dyn CostFn,
    ) -> Result<Option<Truncated<'static>>, CostError> {
        self.truncation.cut_within(&self.texts(), limit, cost, |cuts| self.assemble(cuts))
    }

    pub(super) fn shortest(&self) -> String {
        self.truncation.shortest(&self.texts(), |cuts| self.assemble(cuts))
    }

    fn texts(&self) -> Vec<&str> {
        match &self.strings {
            Some(strings) => strings.iter().map(|(_, text)| &**text).collect(),
            None => vec![self.source],
        }
    }

    fn assemble(&self, cuts: &[&str]) -> String {
        let Some(strings) = &self.strings else { return cuts.concat() };
        let changed = strings.iter().zip(cuts).filter(|((_, whole), cut)| whole != **cut);
        let edits: Vec<_> = changed
            .map(|((span, _), cut)| {
                Edit::new(span.clone(), quote_like(cut, &self.source[span.clone()]))
            })
            .collect();
        let mut json = String::new();
        splice(&mut json, self.source, 0..self.source.len(), &edits);
        json
    }
}
