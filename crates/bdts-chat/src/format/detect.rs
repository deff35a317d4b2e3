//! Tells a request's format, and goes on doing so as messages are added.

use serde::{Deserialize, Serialize};

use super::{Format, Wire};
use crate::json::Object;

/// The best guess so far. A catalog stores it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Detected {
    pub(crate) format: Format,
    evidence: Evidence,
    /// The format that the request's other fields are in, if they tell.
    of_request: Option<Format>,
}

/// From the weakest. Of two that are equally strong, the first decides.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Evidence {
    None,
    Block,
    Request,
    Message,
    Given,
}

/// What one message says of the format.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Sign {
    pub(crate) format: Format,
    pub(crate) is_proof: bool,
}

impl Sign {
    pub(crate) fn of(message: &Object<'_>) -> Option<Self> {
        let proof = owner(|wire| wire.owns_message(message));
        let hint = || message.objects("content").find_map(|it| owner(|wire| wire.owns_block(&it)));
        Some(Self { format: proof.or_else(hint)?, is_proof: proof.is_some() })
    }
}

impl Detected {
    /// `key` is the field that holds the messages.
    pub(super) fn new(given: Option<Format>, key: &str, request: Option<&Object<'_>>) -> Self {
        let mut by_key = Format::ALL.into_iter().filter(|format| format.wire().list_key() == key);
        let by_key = by_key.next().filter(|_| by_key.next().is_none());
        let of_request = request.and_then(|request| owner(|wire| wire.owns_request(request)));
        let (format, evidence) = match (given.or(by_key), of_request) {
            (Some(format), _) => (format, Evidence::Given),
            (None, Some(format)) => (format, Evidence::Request),
            (None, None) => (Format::OpenAiChat, Evidence::None),
        };
        Self { format, evidence, of_request }
    }

    pub(crate) fn with_messages<'t>(self, messages: impl Iterator<Item = Object<'t>>) -> Self {
        self.with_signs(messages.filter_map(|message| Sign::of(&message)))
    }

    pub(crate) fn with_signs(mut self, signs: impl IntoIterator<Item = Sign>) -> Self {
        let mut signs = signs.into_iter();
        while self.evidence < Evidence::Message
            && let Some(Sign { format, is_proof }) = signs.next()
        {
            let evidence = if is_proof { Evidence::Message } else { Evidence::Block };
            if evidence > self.evidence {
                (self.format, self.evidence) = (format, evidence);
            }
        }
        self
    }

    pub(crate) fn given(self) -> Option<Format> {
        Some(self.format).filter(|_| self.evidence == Evidence::Given)
    }

    /// A view may lose the messages that told its format, so the other fields have a say in the price.
    pub(crate) fn is_for_claude(self) -> bool {
        self.format == Format::Anthropic || self.of_request == Some(Format::Anthropic)
    }
}

fn owner(owns: impl Fn(&dyn Wire) -> bool) -> Option<Format> {
    Format::ALL.into_iter().find(|format| owns(format.wire()))
}
