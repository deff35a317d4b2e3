//! Runs against a provider that counts otherwise than we do, and refuses what is over its limit.

use bdts_budget::ApproxTokens;
use bdts_chat::{
    Checkpoint, Compactor, Conversation, Error, Overflow, Policy, Request, View, Warning, count,
};
use serde_json::{Value, json};

use crate::build::*;

const LIMIT: usize = 6000;
const TURNS: usize = 120;

type Wording = fn(usize) -> String;
const BOTH_FIGURES: Wording = |size| {
    format!(
        "The input token count ({size}) exceeds the maximum number of tokens allowed ({LIMIT})."
    )
};
const ONLY_THE_LIMIT: Wording =
    |_| format!("The input token count exceeds the maximum number of tokens allowed ({LIMIT}).");
const NO_FIGURE: Wording = |_| "Input is too long for requested model.".into();

#[derive(Clone, Copy, Debug)]
struct Trial {
    budget: usize,
    policy: Policy,
    /// The provider counts this share of what we do, and a hidden prompt.
    percent: usize,
    hidden: usize,
    wording: Wording,
    reports_usage: bool,
}

const PLAIN: Trial = Trial {
    budget: LIMIT,
    policy: Policy::Agent,
    percent: 100,
    hidden: 0,
    wording: BOTH_FIGURES,
    reports_usage: false,
};

#[derive(Debug, Default)]
struct Outcome {
    refusals: usize,
    /// The requests that did not start with the one before.
    cuts: usize,
    /// The largest request in the second half of the run, by the provider's count.
    largest: usize,
}

fn counted(view: &View) -> usize {
    count(&Request::parse(view.json()).unwrap(), &ApproxTokens).unwrap().tokens()
}

fn conversation(compactor: Compactor, steps: usize) -> Conversation {
    Conversation::new(compactor, Request::from_value(&run(steps, [])).unwrap(), ApproxTokens)
}

fn play(trial: Trial) -> Outcome {
    let mut conversation = conversation(Compactor::new(trial.budget).policy(trial.policy), 0);
    let (mut outcome, mut last) = (Outcome::default(), Vec::new());
    let size = |view: &View| counted(view) * trial.percent / 100 + trial.hidden;
    for turn in 0..TURNS {
        for message in step(&format!("c{turn}"), "{}", &prose(40 + turn * 37 % 120, turn)) {
            conversation.append(&message).unwrap();
        }
        let mut view = conversation.view().unwrap();
        while size(&view) > LIMIT {
            let retry = conversation.recover(&(trial.wording)(size(&view))).unwrap().unwrap();
            assert!(counted(&retry) < counted(&view), "{trial:?}");
            (view, outcome.refusals) = (retry, outcome.refusals + 1);
        }
        assert!(view.warnings().is_empty(), "{:?}", view.warnings());
        if trial.reports_usage {
            conversation.report_usage(size(&view));
        }
        let sent = messages(&view);
        outcome.cuts += usize::from(!sent.starts_with(&last));
        outcome.largest = outcome.largest.max(if turn > TURNS / 2 { size(&view) } else { 0 });
        last = sent;
    }
    outcome
}

/// The cuts of a run whose budget was right from the start.
fn fewest_cuts(percent: usize) -> usize {
    play(Trial { budget: LIMIT * 100 / percent, percent, ..PLAIN }).cuts
}

#[test]
fn one_refusal_with_figures_is_enough_for_the_rest_of_the_run() {
    for percent in [120, 250, 400] {
        let outcome = play(Trial { percent, ..PLAIN });
        assert!(
            outcome.refusals == 1 && outcome.largest > LIMIT * 9 / 10,
            "{percent}: {outcome:?}"
        );
        assert!(outcome.cuts <= fewest_cuts(percent) * 5 / 4 + 1, "{percent}: {outcome:?}");
        let suffix = play(Trial { percent, policy: Policy::Suffix, ..PLAIN });
        assert_eq!(suffix.refusals, 1, "{percent}");
    }
}

#[test]
fn a_refusal_with_a_figure_missing_is_learnt_from_too() {
    for wording in [ONLY_THE_LIMIT, NO_FIGURE] {
        for (budget, percent) in [(LIMIT, 120), (LIMIT, 250), (100_000, 100), (100_000, 250)] {
            for reports_usage in [false, true] {
                let trial = Trial { budget, percent, wording, reports_usage, ..PLAIN };
                let outcome = play(trial);
                assert!(
                    outcome.refusals <= 2 && outcome.largest > LIMIT / 2,
                    "{trial:?} {outcome:?}"
                );
                assert!(outcome.cuts <= fewest_cuts(percent) * 2, "{trial:?} {outcome:?}");
            }
        }
    }
}

#[test]
fn reported_usage_alone_keeps_a_run_from_any_refusal() {
    for (percent, hidden) in [(120, 0), (250, 0), (100, 1500), (150, 1500)] {
        let outcome = play(Trial { percent, hidden, reports_usage: true, ..PLAIN });
        assert!(
            outcome.refusals == 0 && outcome.largest > LIMIT * 9 / 10,
            "{percent}: {outcome:?}"
        );
        let right = play(Trial { budget: (LIMIT - hidden) * 100 / percent, ..PLAIN });
        assert!(outcome.cuts <= right.cuts * 5 / 4 + 1, "{percent}: {outcome:?} {right:?}");
    }
}

#[test]
fn a_hidden_prompt_is_learnt_from_a_few_refusals() {
    for policy in [Policy::Agent, Policy::Suffix] {
        let outcome = play(Trial { hidden: 3000, policy, budget: 9000, ..PLAIN });
        assert!(outcome.refusals <= 3 && outcome.largest > LIMIT * 4 / 5, "{outcome:?}");
    }
}

#[test]
fn retries_with_no_figure_get_ten_times_smaller_in_four() {
    let mut conversation = conversation(Compactor::new(LIMIT).policy(Policy::Suffix), 60);
    let first = conversation.view().unwrap();
    let retries = [(); 4].map(|()| conversation.recover(&NO_FIGURE(0)).unwrap().unwrap());
    assert!(counted(&retries[0]) > counted(&first) * 2 / 3);
    assert!(counted(&retries[3]) < counted(&first) / 10);
}

#[test]
fn a_window_leaves_room_for_the_reply_that_the_request_reserves() {
    let error = "request (5990 tokens) exceeds the available context size (4000 tokens)";
    for (max_tokens, room) in [(json!(500), 3500), (Value::Null, 3000), (json!(9000), 2000)] {
        let request = json!({"max_tokens": max_tokens, "messages": run(60, [])});
        let compactor = Compactor::new(LIMIT).policy(Policy::Suffix);
        let mut conversation =
            Conversation::new(compactor, Request::from_value(&request).unwrap(), ApproxTokens);
        conversation.view().unwrap();
        let size = counted(&conversation.recover(error).unwrap().unwrap());
        assert!((room * 9 / 10..=room).contains(&size), "{size} {room}");
    }
}

#[test]
fn recovery_ends_with_an_error_when_only_the_essentials_are_left() {
    let mut conversation = conversation(Compactor::new(LIMIT), 60);
    assert!(conversation.recover(&NO_FIGURE(0)).unwrap().is_none());
    let first = conversation.view().unwrap();
    assert!(conversation.recover("The server is overloaded.").unwrap().is_none());
    assert_eq!(conversation.checkpoint(), Some(first.checkpoint()));
    let error = (0..20).find_map(|_| conversation.recover(&NO_FIGURE(0)).err());
    assert!(matches!(error, Some(Error::BudgetTooSmall { budget, needed, .. }) if needed > budget));
}

#[test]
fn absurd_figures_give_a_view_or_an_error() {
    for (input, limit) in [(usize::MAX, 1), (usize::MAX, usize::MAX), (1, usize::MAX), (1, 1)] {
        let mut conversation = conversation(Compactor::new(LIMIT), 60);
        let first = conversation.view().unwrap();
        let error = format!("prompt is too long: {input} tokens > {limit} maximum");
        match conversation.recover(&error) {
            Ok(view) => assert!(counted(&view.unwrap()) < counted(&first), "{error}"),
            Err(error) => assert!(matches!(error, Error::BudgetTooSmall { .. }), "{error}"),
        }
    }
}

fn stateless(document: &Value, last: Option<&Checkpoint>) -> View {
    let stored = serde_json::to_string(&last).unwrap();
    let last: Option<Checkpoint> = serde_json::from_str(&stored).unwrap();
    let request = Request::from_value(document).unwrap().with_checkpoint(last);
    Compactor::new(LIMIT).policy(Policy::Suffix).compact(&request, &ApproxTokens).unwrap()
}

#[test]
fn what_is_learnt_outlasts_an_edit_or_a_replaced_history_but_not_the_model() {
    let request = |model: &str, messages: Value| json!({"model": model, "messages": messages});
    let first = stateless(&request("ours", run(60, [])), None);
    let overflow = Overflow::parse(&BOTH_FIGURES(counted(&first) * 3)).unwrap();
    let refused = first.checkpoint().clone().with_overflow(overflow);
    let is_small = |view: &View| (LIMIT / 4..=LIMIT / 3).contains(&counted(view));
    assert!(is_small(&stateless(&request("ours", messages(&first).into()), Some(&refused))));

    let retry = stateless(&request("ours", run(60, [])), Some(&refused));
    let mut edited = run(70, []);
    edited[0] = say("system", "It is a new day.");
    let later = stateless(&request("ours", edited), Some(retry.checkpoint()));
    assert!(is_small(&retry) && is_small(&later) && later.warnings() == [Warning::StaleCheckpoint]);
    let other = stateless(&request("theirs", run(60, [])), Some(retry.checkpoint()));
    assert!(counted(&other) > LIMIT * 9 / 10);
}
