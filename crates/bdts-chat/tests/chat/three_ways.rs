//! Takes the view of one history by the stateless call, by a `Conversation`, and from storage.

use std::collections::BTreeMap;
use std::ops::Range;

use bdts_budget::ApproxTokens;
use bdts_chat::stored::{Archive, Catalog, Excerpt};
use bdts_chat::{Compactor, Conversation, Error, Policy, Request, View, count};
use serde_json::{Value, json};

use crate::provider;

/// A history in storage: each message with the latest request by then, and the saved ledgers.
#[derive(Default)]
pub(crate) struct Storage {
    messages: Vec<(String, Option<usize>)>,
    ledgers: BTreeMap<(String, usize), String>,
    /// How many messages have been read from it.
    pub(crate) read: usize,
}

impl Storage {
    /// The catalog goes through its stored form, as it does in a store.
    pub(crate) fn push(&mut self, catalog: &mut Catalog, message: &Value) {
        catalog.push(&message.to_string()).unwrap();
        *catalog = serde_json::from_str(&serde_json::to_string(catalog).unwrap()).unwrap();
        self.messages.push((message.to_string(), catalog.latest_request()));
    }

    pub(crate) fn rewind(&mut self, catalog: &mut Catalog, len: usize) {
        self.messages.truncate(len);
        self.ledgers.clear();
        catalog.rewind(len, self.messages[len - 1].1);
    }
}

impl Archive for &mut Storage {
    type Error = Error;

    fn read(&mut self, run: Range<usize>) -> Result<Vec<String>, Error> {
        self.read += run.len();
        Ok(self.messages[run].iter().map(|it| it.0.clone()).collect())
    }

    fn latest_request(&mut self, len: usize) -> Result<Option<usize>, Error> {
        Ok(self.messages[len - 1].1)
    }

    fn ledger(&mut self, kind: &str, len: usize) -> Result<Option<String>, Error> {
        Ok(self
            .ledgers
            .range((kind.into(), 0)..=(kind.into(), len))
            .next_back()
            .map(|(_, json)| json.clone()))
    }

    fn save_ledger(&mut self, kind: &str, len: usize, json: String) -> Result<(), Error> {
        self.ledgers.insert((kind.into(), len), json);
        Ok(())
    }
}

/// The request without its messages.
pub(crate) fn head(document: &Value) -> Request<'static> {
    let mut head = document.clone();
    head[provider::list_key(document)] = json!([]);
    Request::parse(head.to_string()).unwrap()
}

/// The views of a valid request under both policies, stateless and stored. Each fits and is valid. A
/// `Conversation` agrees with the stateless view, and a part of the stored history with all of it.
pub(crate) fn views(document: &Value, budget: usize) -> Vec<View> {
    assert_eq!(provider::faults(document), [""; 0]);
    let (head, request) = (head(document), Request::from_value(document).unwrap());
    assert_eq!(request.warnings(), []);
    let messages = provider::messages(document);
    let (mut catalog, mut storage) = (Catalog::new(&head), Storage::default());
    messages.iter().for_each(|message| storage.push(&mut catalog, message));

    let mut views = Vec::new();
    for policy in [Policy::Agent, Policy::Suffix] {
        let compactor = Compactor::new(budget).policy(policy);
        let stateless = compactor.compact(&request, &ApproxTokens).unwrap();
        let mut conversation = Conversation::new(compactor.clone(), head.clone(), ApproxTokens);
        for (at, message) in messages.iter().enumerate() {
            conversation.append(message).unwrap();
            // Earlier views leave work behind, which must not leak into the last.
            if at % messages.len().div_ceil(12) == 0 {
                drop(conversation.view());
            }
        }
        assert_eq!(conversation.view().unwrap().json(), stateless.json());

        let part = Excerpt::new(&head, &catalog, &mut storage).view(&compactor, &ApproxTokens);
        let mut whole = Excerpt::new(&head, &catalog, &mut storage);
        whole.read_all().unwrap();
        let (part, whole) = (part.unwrap(), whole.view(&compactor, &ApproxTokens).unwrap());
        assert_eq!((part.json(), part.warnings()), (whole.json(), whole.warnings()));
        views.extend([stateless, part]);
    }
    for view in &views {
        let counted = count(&Request::parse(view.json()).unwrap(), &ApproxTokens).unwrap();
        assert!(counted.tokens() <= view.tokens() && view.tokens() <= budget);
        assert_eq!(provider::faults(&serde_json::from_str(view.json()).unwrap()), [""; 0]);
    }
    views
}
