//! A view from a part of a stored history is the view from all of it.

use std::collections::BTreeMap;
use std::ops::Range;

use bdts_budget::{Bytes, CostFn};
use bdts_chat::stored::{Archive, Catalog, Excerpt};
use bdts_chat::{Compactor, Error, Fate, Policy, Request, View, count};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use serde_json::{Value, json};

use crate::build::*;
use crate::generate::conversation;
use crate::provider;

/// Each message with the latest request by then, a tally of those read, and the saved ledgers.
struct Shelf<'s>(
    &'s [(String, Option<usize>)],
    &'s mut usize,
    &'s mut BTreeMap<(String, usize), String>,
);

impl Archive for Shelf<'_> {
    type Error = Error;

    fn read(&mut self, run: Range<usize>) -> Result<Vec<String>, Error> {
        *self.1 += run.len();
        Ok(self.0[run].iter().map(|it| it.0.clone()).collect())
    }

    fn latest_request(&mut self, len: usize) -> Result<Option<usize>, Error> {
        Ok(self.0[len - 1].1)
    }

    fn ledger(&mut self, kind: &str, len: usize) -> Result<Option<String>, Error> {
        Ok(self
            .2
            .range((kind.into(), 0)..=(kind.into(), len))
            .next_back()
            .map(|(_, json)| json.clone()))
    }

    fn save_ledger(&mut self, kind: &str, len: usize, json: String) -> Result<(), Error> {
        self.2.insert((kind.into(), len), json);
        Ok(())
    }
}

/// The view of `document` once its messages have been stored.
pub(crate) fn stored_view(
    document: &Value,
    compactor: &Compactor,
    cost: &dyn CostFn,
) -> Result<View, Error> {
    let head = Request::from_value(document).unwrap();
    let (catalog, stored) = store(&head, provider::messages(document));
    Excerpt::new(&head, &catalog, Shelf(&stored, &mut 0, &mut BTreeMap::new()))
        .view(compactor, cost)
}

fn store(head: &Request<'_>, messages: &[Value]) -> (Catalog, Vec<(String, Option<usize>)>) {
    let mut catalog = Catalog::new(head);
    let stored =
        |json: String| catalog.push(&json).map(|()| (json, catalog.latest_request())).unwrap();
    let stored = messages.iter().map(Value::to_string).map(stored).collect();
    (catalog, stored)
}

/// The view, checked against that of all the messages, and how many were read for it once a first
/// view had saved its ledger.
fn view(
    head: &Value,
    messages: &[Value],
    compactor: &Compactor,
    pin: usize,
) -> (Option<View>, usize) {
    let head = Request::from_value(head).unwrap();
    let (mut catalog, stored) = store(&head, messages);
    assert_eq!(catalog.pin(pin).is_ok(), pin < messages.len());

    let (mut read, mut all, mut ledgers) = (0, 0, BTreeMap::new());
    let first = Excerpt::new(&head, &catalog, Shelf(&stored, &mut all, &mut ledgers))
        .view(compactor, &Bytes);
    let part = Excerpt::new(&head, &catalog, Shelf(&stored, &mut read, &mut ledgers))
        .view(compactor, &Bytes);
    let mut whole = Excerpt::new(&head, &catalog, Shelf(&stored, &mut all, &mut ledgers));
    whole.read_all().unwrap();
    let told = |view: &Result<View, Error>| {
        let view = view.as_ref().map_err(Error::to_string)?;
        Ok::<_, String>((view.json().to_owned(), view.tokens(), view.fates().to_vec()))
    };
    assert!(told(&part) == told(&whole.view(compactor, &Bytes)) && told(&part) == told(&first));
    (part.ok(), read)
}

proptest! {
    #![proptest_config(Config { cases: 32, rng_seed: RngSeed::Fixed(6), failure_persistence: None, max_shrink_iters: 0, ..Config::default() })]

    #[test]
    fn what_is_not_read_makes_no_difference(
        document in conversation(0.2),
        (len, budget, pin) in (1..7000usize, 1500..30_000usize, 0..12_000usize),
        policy in prop::sample::select(vec![Policy::Agent, Policy::Agent, Policy::Suffix]),
    ) {
        let mut round = provider::messages(&document).to_vec();
        if document.get("modelId").is_some() && round[round.len() - 1]["role"] == "user" {
            // Converse's roles must alternate from one round to the next too.
            round.push(json!({"role": "assistant", "content": [{"text": "Done."}]}));
        }
        let messages = vec![&round[..]; len.div_ceil(round.len())].concat();
        let Some(view) = view(&document, &messages, &Compactor::new(budget).policy(policy), pin).0 else { return Ok(()) };
        prop_assert!(count(&Request::parse(view.json()).unwrap(), &Bytes).unwrap().tokens() <= budget);
        if provider::faults(&document).is_empty() {
            prop_assert_eq!(provider::faults(&serde_json::from_str(view.json()).unwrap()), [""; 0]);
        }
        prop_assert_eq!(view.json().matches("characters omitted, ref m").count(), view.json().matches("characters omitted").count());
        prop_assert!(!view.fates().contains(&Fate::Dropped) || view.summary().unwrap().contains("ref m"));
    }
}

#[test]
fn what_is_read_does_not_grow_with_the_history() {
    let read = |steps: usize| {
        let history =
            run(steps / 2, [say("user", "Now the doors.")].into_iter().chain(filler(steps / 2)));
        let (view, read) =
            view(&json!([]), history.as_array().unwrap(), &Compactor::new(20_000), 0);
        assert!(view.unwrap().json().contains("Now the doors."));
        read
    };
    assert!(read(4_000).max(read(20_000)) < 2500);
}

#[test]
fn a_late_output_is_not_parted_from_a_call_that_lies_far_back() {
    let talk = |count| (0..count).map(|n| say("assistant", prose(20, n)));
    let call =
        json!({"type": "function_call", "call_id": "slow", "name": "probe", "arguments": "{}"});
    let output = json!({"type": "function_call_output", "call_id": "slow", "output": "done"});
    let messages: Vec<_> = [say("user", TASK)]
        .into_iter()
        .chain(talk(2000))
        .chain([call])
        .chain(talk(3000))
        .chain([output])
        .chain(talk(3))
        .collect();
    let view = view(&json!({"input": []}), &messages, &Compactor::new(5000), 0).0.unwrap();
    assert_eq!(view.fates()[2001], view.fates()[5002]);
}

#[test]
fn calls_that_are_open_where_a_run_ends_do_not_have_everything_read() {
    let call = |id: usize| json!({"type": "function_call", "call_id": id.to_string(), "name": "probe", "arguments": "{}"});
    let output = |id: usize| json!({"type": "function_call_output", "call_id": id.to_string(), "output": prose(30, id)});
    for batch in [1, 3] {
        let step = |n: usize| (n..n + batch).map(call).chain((n..n + batch).map(output));
        let opening = [say("user", TASK), say("assistant", "Yes."), call(0)];
        let read_of = |calls: usize| {
            let steps = (1..calls).step_by(batch).flat_map(step);
            let messages: Vec<_> = opening.iter().cloned().chain(steps).collect();
            let (view, read) =
                view(&json!({"input": []}), &messages, &Compactor::new(9000), 10_000);
            view.map(|_| read).unwrap()
        };
        // A cut weighs 600 steps, and up to twice that may be read to find them. Both histories end
        // equally far after a saved ledger.
        let (read, of_longer) = (read_of(10_000), read_of(10_000 + 6 * 1024));
        assert!(read / (2 * batch) < 1200 && of_longer == read, "{read}, {of_longer}");
    }
}
