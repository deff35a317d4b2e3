//! The order of roles that strict chat templates demand.

use bdts_budget::ApproxTokens;
use bdts_chat::{Compactor, Conversation, Error, Fate, Policy, Request, RoleOrder, View, count};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use serde_json::{Value, json};

use crate::build::{fit_with, messages, prose, run, say, step, suffix};

const STRICT_MODEL: &str = "devstral-small-2512";

/// What Mistral's templates refuse, which includes what Gemma's do.
fn faults(messages: &[Value]) -> Vec<&'static str> {
    let all: Vec<_> = messages.iter().filter(|it| it["role"] != "system").collect();
    let spoken = all.iter().filter(|it| it["role"] != "tool" && it.get("tool_calls").is_none());
    let mut faults = Vec::new();
    if all.windows(2).any(|pair| pair[0]["role"] == "tool" && pair[1]["role"] == "user") {
        faults.push("a user after a tool");
    }
    if spoken.zip(["user", "assistant"].into_iter().cycle()).any(|(it, role)| it["role"] != role) {
        faults.push("no alternation");
    }
    faults
}

/// Turns of a request, some steps and a reply, with now and then a system message before the request.
fn history() -> impl Strategy<Value = Vec<Value>> {
    let turn = (1..80usize, 0..4usize, 1..120usize, 0..8usize);
    (prop::collection::vec(turn, 1..30), 0..4usize).prop_map(|(turns, unfinished)| {
        let mut all = vec![say("system", "You look after a greenhouse.")];
        for (n, (asked, steps, answered, dice)) in turns.into_iter().enumerate() {
            all.extend((dice == 0).then(|| say("system", format!("It is day {n}."))));
            all.push(say("user", prose(asked, n)));
            all.extend(
                (0..steps).flat_map(|at| step(&format!("c{n}-{at}"), "{}", &prose(90, n + at))),
            );
            all.push(say("assistant", prose(answered, n + 1)));
        }
        // It ends in a reply, a result or a request.
        while unfinished > 0 && all.last().unwrap()["role"] == "assistant" {
            all.pop();
        }
        all
    })
}

/// The view at `budget`, or at the least budget that works.
fn view(history: &[Value], budget: usize, policy: Policy, pin: Option<usize>) -> View {
    let mut request = Request::from_value(history).unwrap().with_model(STRICT_MODEL);
    pin.into_iter().for_each(|pin| request.pin(pin % history.len()).unwrap());
    let compact = |budget| Compactor::new(budget).policy(policy).compact(&request, &ApproxTokens);
    match compact(budget) {
        Err(Error::BudgetTooSmall { needed, .. }) => compact(needed).unwrap(),
        view => view.unwrap(),
    }
}

proptest! {
    #![proptest_config(Config { cases: 400, rng_seed: RngSeed::Fixed(14), failure_persistence: None, ..Config::default() })]

    #[test]
    fn a_history_that_takes_turns_gives_views_that_do_however_often_it_is_cut(
        mut history in history(),
        percent in 0..100usize,
        policy in prop::sample::select(vec![Policy::Agent, Policy::Suffix]),
        pin in prop::option::of(0..500usize),
    ) {
        prop_assert!(faults(&history).is_empty());
        let tokens = |history: &[Value]| {
            count(&Request::from_value(history).unwrap().with_model(STRICT_MODEL), &ApproxTokens).unwrap().tokens()
        };
        let mut budget = tokens(&history) * percent / 100;
        for round in 0..3 {
            let view = view(&history, budget, policy, pin.filter(|_| round == 0));
            let sent = messages(&view);
            prop_assert_eq!(faults(&sent), Vec::<&str>::new(), "round {}: {}", round, view.json());
            prop_assert_eq!(tokens(&sent), view.tokens());
            prop_assert!(view.json().matches("<history-gap/>").count() <= 2 * view.json().matches("<history-summary").count());
            for (origin, message) in view.origins().into_iter().zip(&sent) {
                let kept = origin.filter(|&at| view.fates()[at] == Fate::Kept);
                prop_assert!(kept.is_none_or(|at| history[at] == *message));
            }
            (history, budget) = (sent, budget * 2 / 3);
        }
    }
}

#[test]
fn every_turn_of_a_long_conversation_takes_turns_and_most_share_their_opening() {
    let request = Request::parse("[]").unwrap().with_model("gemma-3-27b-it");
    let mut conversation = Conversation::new(Compactor::new(3000), request, ApproxTokens);
    let (mut previous, mut cuts) = (Vec::new(), 0);
    for n in 0..200 {
        conversation.append(&say("user", format!("Note {n}: {}", prose(12, n)))).unwrap();
        let sent = messages(&conversation.view().unwrap());
        assert_eq!(faults(&sent), Vec::<&str>::new(), "turn {n}");
        cuts += usize::from(!sent.starts_with(&previous));
        previous = sent;
        conversation.append(&say("assistant", prose(60, n))).unwrap();
    }
    assert!((5..30).contains(&cuts), "{cuts} cuts");
}

#[test]
fn a_user_follows_a_tool_only_if_one_did_in_the_input() {
    let turn = |n: usize| {
        let asked = [say("user", format!("Never water bay {n}.")), say("user", prose(150, n))];
        asked
            .into_iter()
            .chain(step(&format!("c{n}"), "{}", &prose(200, n)))
            .chain([say("assistant", prose(50, n))])
    };
    let history: Vec<_> = (0..30).flat_map(turn).collect();
    for budget in [1500, 3000, 6000] {
        let sent = messages(&view(&history, budget, Policy::Agent, None));
        assert!(!faults(&sent).contains(&"a user after a tool"), "{budget}");
    }
}

#[test]
fn only_models_that_are_known_to_be_lenient_go_without_a_spacer() {
    let added = |view: View| view.origins().into_iter().filter(Option::is_none).count();
    let document = |model: &str| json!({"model": model, "messages": run(40, [])});
    for (model, expected) in
        [("gpt-4o", 1), ("claude-sonnet-4-5", 1), ("mistral-large", 2), ("my-own", 2), ("", 2)]
    {
        assert_eq!(added(suffix(&document(model), 2000)), expected, "{model}");
    }
    let forced = |model, order| {
        added(fit_with(
            Compactor::new(2000).policy(Policy::Suffix).role_order(order),
            &document(model),
            2000,
        ))
    };
    assert_eq!((forced("gpt-4o", RoleOrder::Strict), forced("my-own", RoleOrder::Any)), (2, 1));
}
