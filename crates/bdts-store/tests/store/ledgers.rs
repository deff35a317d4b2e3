//! The saved ledgers that spare a view from reading a whole branch.

use std::ops::Range;

use bdts_budget::{ApproxTokens, CostError, CostFn};
use bdts_chat::{Compactor, Effect, Fate, Request, View};
use bdts_store::{Branch, Error, Origin, Store};
use serde_json::{Value, json};

use crate::build::*;

on_both!(
    a_second_view_does_not_read_the_middle_of_the_branch,
    a_branch_keeps_the_same_messages_as_the_stateless_call,
    a_fork_uses_its_parent_s_ledgers_as_far_as_it_inherits,
    ledgers_go_with_the_messages_that_they_cover,
    a_ledger_of_messages_that_were_replaced_meanwhile_is_not_saved,
    a_branch_keeps_a_bounded_number_of_ledgers,
    saved_reminders_dont_push_out_the_ledger,
);

const BUDGET: usize = 3000;
const RULE: &str = "Never open hive 9.";

/// Short turns, with `RULE` as message 301 and no other words of the user's after the task.
fn chat(len: usize) -> Vec<Value> {
    let message = |index| match index {
        0 => say("Weigh the hives."),
        301 => say(RULE),
        _ => json!({"role": "assistant", "content": format!("Hive {index} has been weighed.")}),
    };
    (0..len).map(message).collect()
}

fn view(branch: &Branch) -> View {
    branch.viewer(Compactor::new(BUDGET), ApproxTokens).view().unwrap()
}

fn ledgers(place: &Place) -> usize {
    place.number("SELECT count(*) FROM ledgers WHERE kind NOT LIKE 'additions%'")
}

/// Takes messages of the first branch away behind the store's back, so that reading one is an error.
fn lose(place: &Place, run: Range<u64>) {
    let [start, end] = [run.start, run.end].map(|position| (1 << 32) + position);
    place.execute(&format!("DELETE FROM messages WHERE id >= {start} AND id < {end}"));
}

fn import(store: &Store, log: &[u8], messages: &[Value]) -> Branch {
    let mut import = store.import("t").unwrap();
    import.file("run.jsonl", log).unwrap();
    import.branch("main", Origin::Root, &head()).unwrap();
    messages.iter().for_each(|it| import.message("main", &it.to_string()).unwrap());
    import.finish("main").unwrap();
    store.live("t").unwrap()
}

fn a_second_view_does_not_read_the_middle_of_the_branch(place: &Place) {
    let first = view(&place.with(chat(20_000)));
    assert!(first.json().contains(RULE));
    lose(place, 500..17_000);
    let branch = place.open().live("t").unwrap();
    assert_eq!(view(&branch).json(), first.json());
    append(&branch, steps(0..300));
    assert!(view(&branch).json().contains(RULE));

    place.execute("DELETE FROM ledgers");
    let without = branch.viewer(Compactor::new(BUDGET), ApproxTokens).view();
    assert!(matches!(without, Err(Error::Damaged { .. })));
}

/// Only a stored view has references, and they take room. This tokenizer doesn't charge for them.
struct FreeReferences;

impl CostFn for FreeReferences {
    fn cost(&self, text: &str) -> Result<usize, CostError> {
        let mut bytes = text.len();
        for (opening, closing_bytes) in [(", ref m", 0), (" (ref m", 1)] {
            for rest in text.split(opening).skip(1) {
                bytes -= opening.len() + rest.find([' ', ')']).unwrap_or(0) + closing_bytes;
            }
        }
        Ok(bytes.div_ceil(4))
    }
}

fn a_branch_keeps_the_same_messages_as_the_stateless_call(place: &Place) {
    let (branch, mut messages) = (place.with([]), Vec::new());
    for round in 0..5 {
        let request = say(format!("Weigh row {round}, and never open hive {round}."));
        let reply = json!({"role": "assistant", "content": format!("Row {round} is weighed.")});
        let new = [request].into_iter().chain(steps(round * 250..round * 250 + 250)).chain([reply]);
        let start = messages.len();
        messages.extend(new);
        append(&branch, messages[start..].to_vec());

        let request = Request::from_value(&json!({"model": "gpt-4o", "messages": messages}));
        let compactor = Compactor::new(12_000);
        let stateless = compactor.compact(&request.unwrap(), &FreeReferences).unwrap();
        let stored = branch.viewer(compactor, FreeReferences).view().unwrap();
        assert_eq!(stored.origins(), stateless.origins(), "round {round}");
        assert!((0..=round).all(|it| stored.json().contains(&format!("never open hive {it}."))));
    }
    assert!(ledgers(place) > 1);
}

fn a_fork_uses_its_parent_s_ledgers_as_far_as_it_inherits(place: &Place) {
    let main = place.with(chat(6000));
    view(&main);
    append(&main, [say("Sell the honey.")].into_iter().chain(chat(4000).split_off(400)));
    assert!(view(&main).json().contains("Sell the honey."));

    lose(place, 500..3000);
    let fork = main.fork("retry", 6000).unwrap();
    append(&fork, [say("Keep the honey.")].into_iter().chain(chat(6000).split_off(400)));
    let json = view(&fork).into_json();
    assert!(json.contains(RULE) && json.contains("Keep the honey.") && !json.contains("Sell"));
    assert!(!view(&main).json().contains("Keep the honey."));
}

fn ledgers_go_with_the_messages_that_they_cover(place: &Place) {
    let (store, mut messages) = (place.open(), chat(4000));
    view(&import(&store, b"1", &messages));
    messages[3999] = say("Thanks.");
    import(&store, b"12", &messages);
    assert_eq!(ledgers(place), 1);

    messages[700] = say("Never open hive 4.");
    let branch = import(&store, b"123", &messages);
    assert_eq!(ledgers(place), 0);
    assert_eq!(view(&branch).fates()[700], Fate::Kept);

    assert_eq!(ledgers(place), 1);
    store.delete("t").unwrap();
    assert_eq!(ledgers(place), 0);
}

fn a_ledger_of_messages_that_were_replaced_meanwhile_is_not_saved(place: &Place) {
    let (store, mut messages) = (place.open(), chat(4000));
    let branch = import(&store, b"1", &messages);
    messages[700] = say("Never open hive 4.");
    // A predicate runs after a view has begun, and before it makes its ledger.
    let (location, seen) = (place.location.clone(), std::sync::Mutex::new(Vec::new()));
    let interfere = move |json: &str| {
        if json.contains("Hive 3999 ") {
            let mut seen = seen.lock().unwrap();
            seen.push(Place::at(&location).number("SELECT count(*) FROM ledgers"));
            assert!(seen.iter().all(|&count| count == 0), "the first attempt saved a ledger");
            import(&store, b"12", &messages);
        }
        false
    };
    let viewer = branch.viewer(Compactor::new(BUDGET), ApproxTokens).with_pins_where(interfere);
    assert_eq!(viewer.view().unwrap().fates()[700], Fate::Kept);
    assert_eq!(ledgers(place), 1);
}

fn a_branch_keeps_a_bounded_number_of_ledgers(place: &Place) {
    let branch = place.with(chat(4000));
    for kind in 0..20 {
        let compactor = Compactor::new(BUDGET).tool_effect(format!("tool{kind}"), Effect::Reads);
        branch.viewer(compactor, ApproxTokens).view().unwrap();
    }
    let all = || place.number("SELECT count(*) FROM ledgers");
    assert_eq!(all(), 16);
    // The newest is among them.
    append(&branch, chat(8000).split_off(4000));
    let first = view(&branch);
    lose(place, 500..3000);
    assert_eq!((view(&branch).json(), all()), (first.json(), 16));
}

fn saved_reminders_dont_push_out_the_ledger(place: &Place) {
    let branch = place.with(chat(2000));
    for hive in 0..20 {
        append(&branch, [say(format!("How is hive {hive}?"))]);
        view(&branch);
    }
    assert_eq!((ledgers(place), place.number("SELECT count(*) FROM ledgers")), (1, 7));
}
