//! The cuts of the `agent` policy are few, deep and final.

use bdts_chat::{Compactor, Conversation, Request};
use bdts_tokenize::Bpe;
use serde_json::{Value, json};

use crate::build::*;

/// Takes a view after each turn. Gives the turn and the size of each that doesn't start with the one before.
fn cuts(budget: usize, turns: &[Vec<Value>], head: impl Fn(usize) -> Value) -> Vec<(usize, usize)> {
    let (mut history, mut last, mut cuts) = (vec![say("user", TASK)], Vec::new(), Vec::new());
    for (n, turn) in turns.iter().enumerate() {
        history.extend_from_slice(turn);
        let mut request = head(n);
        request["messages"] = history.clone().into();
        let view = Compactor::new(budget)
            .compact(&Request::from_value(&request).unwrap(), &Bpe::o200k_base())
            .unwrap();
        let sent = messages(&view);
        cuts.extend((!sent.starts_with(&last)).then_some((n, view.tokens())));
        last = sent;
    }
    cuts
}

fn reads(text: impl Fn(usize) -> String) -> Vec<Vec<Value>> {
    (0..120)
        .map(|n| {
            tool_in(2, &format!("t{n}"), "read", json!({"path": format!("{n}.py")}), text(n)).into()
        })
        .collect()
}

#[test]
fn every_cut_is_deep_and_few_are_early_however_dense_the_text() {
    let listing = |n: usize| {
        (0..20 + n % 9).map(|at| format!("{at}: x{at} = y[{}] * {n}\n", at * n % 997)).collect()
    };
    let rows = |n: usize| {
        (0..12)
            .map(|at| json!({"id": (n + at) * 7919, "v": at as f64 / 8.0}))
            .collect::<Value>()
            .to_string()
    };
    for turns in [
        reads(listing),
        reads(rows),
        reads(|n| prose(250, n)),
        reads(|n| format!("第{n}号温室的通风口没有打开。").repeat(25)),
    ] {
        let cuts = cuts(8000, &turns, |_| json!({"model": "gpt-4o"}));
        assert!(cuts.iter().all(|&(_, tokens)| tokens < 8000 / 2), "{cuts:?}");
        // With no cut before the view is full, each would make room for over half of the budget.
        let fewest = (tokens(&turns.concat().into()) - 8000).div_ceil(8000 / 2);
        assert!((3..=fewest + fewest / 4).contains(&cuts.len()), "{fewest}: {cuts:?}");
    }
}

#[test]
fn a_head_that_changes_by_a_few_tokens_moves_no_cut() {
    let turns = reads(|n| prose(40 + n * n % 7 * 90, n));
    let head = |words: usize| json!({"model": "claude-sonnet-4-5", "system": format!("hash:{} {}", " a1".repeat(words), prose(300, 1))});
    for budget in [6000, 9000, 12_000] {
        let turns_cut =
            |cuts: Vec<(usize, usize)>| cuts.into_iter().map(|it| it.0).collect::<Vec<_>>();
        let steady = turns_cut(cuts(budget, &turns, |_| head(1)));
        assert!(steady.len() > 3);
        assert_eq!(turns_cut(cuts(budget, &turns, |n| head(n % 3))), steady);
    }
}

#[test]
fn a_cut_on_a_turn_that_ends_in_a_system_message_holds_on_the_next() {
    for every in [1, 3] {
        let mut turns = reads(|n| prose(300, n));
        turns
            .iter_mut()
            .step_by(every)
            .for_each(|turn| turn.push(say("system", "Say how it is going.")));
        let cuts = cuts(8000, &turns, |_| json!({"model": "claude-opus-5-5"}));
        assert!(
            cuts.len() > 5 && cuts.windows(2).all(|pair| pair[1].0 > pair[0].0 + 1),
            "{cuts:?}"
        );
    }
}

#[test]
fn a_second_request_leaves_the_opening_as_it_is() {
    let start = Request::from_value(&json!([say("user", prose(900, 1))])).unwrap();
    for steps in 20..45 {
        let mut conversation =
            Conversation::new(Compactor::new(5000), start.clone(), Bpe::o200k_base());
        conversation.extend(reads_in(0, 0, steps)).unwrap();
        conversation.extend([say("assistant", "Done."), say("user", prose(30, 2))]).unwrap();
        let before = conversation.view().unwrap();
        conversation.append(&say("assistant", "Yes.")).unwrap();
        assert!(messages(&conversation.view().unwrap()).starts_with(&messages(&before)), "{steps}");
    }
}
