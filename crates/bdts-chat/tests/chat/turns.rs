//! The `agent` policy from turn to turn: what stays cached, and what gives way first.

use bdts_budget::{ApproxTokens, Bytes, CostFn};
use bdts_chat::{Compactor, Error, Fate, Request, RoleOrder};
use bdts_tokenize::Bpe;
use serde_json::{Value, json};

use crate::build::*;

/// One step in a format's shape, with now and then a word from the user. Sizes vary tenfold.
fn turn(format: usize, n: usize) -> Vec<Value> {
    let (id, output) = (format!("c{n}"), prose(30 + n * n % 11 * 27, n));
    let mut turn = match format {
        0 => step(&id, "{}", &output).to_vec(),
        1 => vec![
            json!({"type": "function_call", "call_id": id, "name": "probe", "arguments": "{}"}),
            json!({"type": "function_call_output", "call_id": id, "output": output}),
        ],
        _ => vec![
            say("assistant", json!([{"type": "tool_use", "id": id, "name": "probe", "input": {}}])),
            say("user", json!([{"type": "tool_result", "tool_use_id": id, "content": output}])),
        ],
    };
    if n % 70 == 69 {
        turn.extend([say("assistant", "That is done."), say("user", format!("Now bay {n}."))]);
    }
    turn
}

/// Runs 600 turns, and gives the size of each view that doesn't start with the one before.
fn cuts(format: usize, budget: usize, cost: &dyn CostFn, replaces: bool) -> Vec<usize> {
    let (mut history, mut last, mut cuts) = (vec![say("user", TASK)], Vec::new(), Vec::new());
    for n in 0..600 {
        history.extend(turn(format, n));
        if n % 4 != 0 {
            continue;
        }
        let view =
            Compactor::new(budget).compact(&Request::from_value(&history).unwrap(), cost).unwrap();
        let sent = messages(&view);
        cuts.extend((!sent.starts_with(&last)).then_some(view.tokens()));
        if replaces {
            history.clone_from(&sent);
        }
        last = sent;
    }
    cuts
}

#[test]
fn a_cut_goes_well_under_the_budget_and_then_holds() {
    for (format, replaces) in [(0, false), (0, true), (1, false), (1, true), (2, false), (2, true)]
    {
        let cuts = cuts(format, 30_000, &ApproxTokens, replaces);
        assert!((5..=20).contains(&cuts.len()), "{format} {replaces}: {cuts:?}");
        assert!(
            cuts.iter().sum::<usize>() / cuts.len() < 30_000 * 3 / 4,
            "{format} {replaces}: {cuts:?}"
        );
    }
}

#[test]
fn cuts_hold_as_long_whatever_the_unit() {
    let (tokens, bytes) = (cuts(0, 30_000, &ApproxTokens, false), cuts(0, 120_000, &Bytes, false));
    assert!(bytes.len().abs_diff(tokens.len()) <= 3, "{tokens:?} {bytes:?}");
}

#[test]
fn the_spelling_of_json_does_not_move_a_cut() {
    let document = run(0, (0..300).flat_map(|n| step("c", "{}", &"é/\n".repeat(20 + n % 7 * 40))));
    let spelled = serde_json::to_string_pretty(&document)
        .unwrap()
        .replace('é', r"\u00e9")
        .replace('/', r"\/");
    let view = |json: String| {
        Compactor::new(6000).compact(&Request::parse(json).unwrap(), &Bytes).unwrap()
    };
    assert_eq!(messages(&view(spelled)), messages(&view(document.to_string())));
}

fn talkative(steps: usize) -> Value {
    let steps = (0..steps).flat_map(|n| {
        let done = tool(
            ["probe", "recall"][n % 2],
            json!({"note": format!("Bay {n}: {}", prose(60, n))}),
            &prose(900, n),
        );
        [say("assistant", prose(80, n)), say("user", prose(30, n))].into_iter().chain(done)
    });
    run(30, steps)
}

#[test]
fn old_output_gives_way_before_words() {
    let document = talkative(80);
    let view = fit_with(Compactor::new(40_000).role_order(RoleOrder::Any), &document, 40_000);
    let shortened =
        document.as_array().unwrap().iter().zip(view.fates()).filter(|it| *it.1 == Fate::Shortened);
    let roles: Vec<_> = shortened.map(|(message, _)| &message["role"]).collect();
    assert!(!roles.is_empty() && roles.iter().all(|&role| role == "tool"), "{roles:?}");
    assert!((0..80).all(|n| view.json().contains(&prose(30, n))));
}

#[test]
fn an_exempt_tool_is_whole_for_as_long_as_it_stays() {
    let document = talkative(80);
    let view = fit_with(Compactor::new(40_000).exempt_tool("recall"), &document, 40_000);
    let has = |tool: &str, fate| {
        document
            .as_array()
            .unwrap()
            .iter()
            .zip(view.fates())
            .any(|it| it.0["tool_call_id"] == tool && *it.1 == fate)
    };
    assert!(
        has("probe", Fate::Shortened)
            && !has("recall", Fate::Shortened)
            && has("recall", Fate::Dropped)
    );
}

#[test]
fn a_reply_keeps_what_it_replies_to() {
    let mut history = vec![say("user", TASK)];
    for n in 0..60 {
        history.extend([say("assistant", prose(150, n)), say("user", "Yes, do that.")]);
        let view = fit(&history.clone().into(), 1200);
        assert_eq!(view.fates()[history.len() - 2], Fate::Kept, "{n}");
    }
}

#[test]
fn a_pin_keeps_its_step_whole_or_names_the_budget_that_would() {
    let document = run(40, step("plan", "{}", &prose(700, 1)).into_iter().chain(filler(60)));
    let mut request = Request::from_value(&document).unwrap();
    request.pin(83).unwrap();
    let view = Compactor::new(2500).compact(&request, &ApproxTokens).unwrap();
    assert_eq!(view.fates()[81..85], [Fate::Dropped, Fate::Kept, Fate::Kept, Fate::Dropped]);

    let Err(Error::BudgetTooSmall { needed, .. }) =
        Compactor::new(900).compact(&request, &ApproxTokens)
    else {
        panic!("the pin was cut");
    };
    assert_eq!(
        Compactor::new(needed).compact(&request, &ApproxTokens).unwrap().fates()[83],
        Fate::Kept
    );
    assert!(matches!(request.pin(204), Err(Error::NoSuchMessage { messages: 204, .. })));
}

#[test]
fn dense_output_is_cut_when_the_room_is_full_but_where_the_chain_of_marks_starts_anew() {
    let record = |n: usize| json!({"id": n * 7919 % 9_999_991, "t": "2031-03-04", "v": (n % 977) as f64 / 8.0});
    let (mut history, mut last, mut early) = (vec![say("user", TASK)], Vec::new(), Vec::new());
    for n in 0..80 {
        let turn =
            step("c", "{}", &(n * 10..n * 10 + 10).map(record).collect::<Value>().to_string());
        history.extend(turn.clone());
        last.extend(turn);
        let view = Compactor::new(8000)
            .compact(&Request::from_value(&history).unwrap(), &Bpe::o200k_base());
        let sent = messages(&view.unwrap());
        early.extend((!sent.ends_with(&last) && tokens(&last.into()) < 7500).then_some(n));
        last = sent;
    }
    assert!(early.len() <= tokens(&history.into()) / (3 * 8000), "cuts came early at {early:?}");
}

#[test]
fn a_restart_of_the_running_total_does_not_force_a_cut() {
    let calls: Value = (0..1100).map(|n| call(&format!("p{n}"), "{}")).collect();
    let results = (0..1100).map(
        |n| json!({"role": "tool", "tool_call_id": format!("p{n}"), "content": prose(200, n)}),
    );
    let batch = [json!({"role": "assistant", "tool_calls": calls})].into_iter().chain(results);
    let request = Request::from_value(&run(2, batch.chain([say("assistant", "Done.")]))).unwrap();
    let view = Compactor::new(200_000).compact(&request, &ApproxTokens).unwrap();
    assert!(!view.fates()[6..].contains(&Fate::Dropped));
}
