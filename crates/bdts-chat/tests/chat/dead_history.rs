//! What precedes a provider's own compaction block costs nothing, and a view puts nothing there.

use bdts_budget::ApproxTokens;
use bdts_chat::{Compactor, Fate, Plan, Policy, Precision, Request, count};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use serde_json::{Value, json};

use crate::build::*;
use crate::generate::compacted_conversation;
use crate::provider;
use crate::three_ways::views;

const RESPONSES: usize = 1;
const ANTHROPIC: usize = 2;

/// A compaction, and the step that the model took straight after it.
fn compacted(format: usize, result: &str) -> Vec<Value> {
    let mut step = tool_in(format, "after", "probe", json!({}), result).to_vec();
    if format == RESPONSES {
        step.insert(0, json!({"type": "compaction", "encrypted_content": "gAAA".repeat(100)}));
    } else {
        let block = json!({"type": "compaction", "content": prose(60, 1)});
        step[0]["content"].as_array_mut().unwrap().insert(0, block);
    }
    step
}

fn request(format: usize, messages: &[&[Value]]) -> Value {
    match format {
        RESPONSES => json!({"model": "gpt-5", "input": messages.concat()}),
        _ => json!({"model": "claude-opus-4-6", "messages": messages.concat()}),
    }
}

/// A request of the user's, and then some steps.
fn work(format: usize, first: usize, steps: usize) -> Vec<Value> {
    let asked = say("user", format!("{TASK} Start with bay {first}."));
    std::iter::once(asked).chain(reads_in(format, first, steps)).collect()
}

#[test]
fn it_costs_nothing_and_what_then_fits_is_left_alone() {
    for format in [RESPONSES, ANTHROPIC] {
        let (block, live) = (compacted(format, "ok"), work(format, 500, 3));
        let whole = request(format, &[&work(format, 0, 40), &block, &live]);
        let twice = request(format, &[&work(format, 0, 9), &block, &live, &block, &live]);
        let alone = tokens(&request(format, &[&block, &live]));
        assert_eq!([tokens(&whole), tokens(&twice)], [alone; 2]);
        assert_eq!(fit(&whole, alone).json(), whole.to_string());
    }
}

#[test]
fn a_cut_view_keeps_the_block_and_puts_its_summary_after_it() {
    for format in [RESPONSES, ANTHROPIC] {
        for (dead, live) in [(20, 30), (1500, 30), (400, 1500)] {
            let dead = [work(format, 0, dead), work(format, 3000, 2)].concat();
            let live = [work(format, 5000, 2), work(format, 6000, live)].concat();
            let block = compacted(format, "ok");
            for view in views(&request(format, &[&dead, &block, &live]), 3000) {
                let kept = messages(&view);
                assert_eq!(kept[..2], [dead[0].clone(), block[0].clone()]);
                assert!(view.summary().is_some() && kept.last() == live.last());

                let again = messages(&fit(&serde_json::from_str(view.json()).unwrap(), 900));
                assert_eq!(again[..2], kept[..2]);
                let is_summary = |it: &&Value| it.to_string().contains("<history-summary");
                assert!(again.iter().position(|it| is_summary(&it)) > Some(1));
            }
        }
    }
}

#[test]
fn dead_requests_neither_crowd_out_live_ones_nor_reach_a_summariser() {
    let talk = |text: &str| [say("assistant", "Done."), say("user", text)];
    let rules: Vec<_> =
        (0..20).flat_map(|n| talk(&format!("Never open `vent_{n}`, please."))).collect();
    let later: Vec<_> = (0..5).flat_map(|_| talk("Go on.")).collect();
    let (dead, block) = ([work(ANTHROPIC, 0, 1), rules].concat(), compacted(ANTHROPIC, "ok"));
    let live = [&talk("The roof leaks.")[..], &later, &work(ANTHROPIC, 50, 40)].concat();
    let document = request(ANTHROPIC, &[&dead, &block, &live]);
    assert!(fit(&document, 4000).json().contains("The roof leaks."));

    let compactor = Compactor::new(4000).policy(Policy::Suffix);
    let plan = compactor.plan(&Request::from_value(&document).unwrap(), &ApproxTokens).unwrap();
    let Plan::Summarize(omitted) = plan else { panic!("nothing was asked") };
    assert!(omitted.json().contains("The roof leaks.") && !omitted.json().contains("vent_"));
}

#[test]
fn a_block_in_the_newest_step_gets_no_summary_before_it() {
    for format in [RESPONSES, ANTHROPIC] {
        let block = compacted(format, &prose(5000, 1));
        for view in views(&request(format, &[&work(format, 0, 700), &block]), 1000) {
            assert_eq!((view.summary(), view.fates().last()), (None, Some(&Fate::Shortened)));
        }
    }
}

#[test]
fn a_compaction_that_failed_or_is_one_agent_s_leaves_the_history_alive() {
    let failed = say("assistant", json!([{"type": "compaction", "content": null}]));
    let own = json!({"type": "compaction", "encrypted_content": "g", "agent": {"agent_name": "a"}});
    for (format, block) in [(ANTHROPIC, failed), (RESPONSES, own)] {
        let before = work(format, 0, 5);
        let with_block = request(format, &[&before, &[block, say("user", "Go on.")]]);
        assert!(tokens(&with_block) > tokens(&request(format, &[&before])));
    }
}

#[test]
fn earlier_blocks_of_the_same_message_are_dead_too() {
    let block = json!({"type": "compaction", "content": "The vents stick."});
    let cost = |blocks| tokens(&request(ANTHROPIC, &[&[say("assistant", blocks)]]));
    assert_eq!(cost(json!([{"type": "text", "text": prose(500, 1)}, block])), cost(json!([block])));
}

#[test]
fn instructions_and_the_messages_that_the_compact_endpoint_returns_stay_alive() {
    let retained = |n| json!({"type": "message", "role": "user", "content": prose(100, n)});
    let opening = [say("developer", prose(100, 0)), retained(1), retained(2)];
    let (block, live) = (compacted(RESPONSES, "ok"), work(RESPONSES, 0, 30));
    let document = request(RESPONSES, &[&opening, &block, &live]);
    assert!(tokens(&document) > tokens(&request(RESPONSES, &[&block, &live])) + 300);
    for view in views(&document, 3000) {
        assert_eq!(messages(&view)[..4], [&opening[..], &block[..1]].concat());
    }
}

#[test]
fn a_dead_message_that_is_pinned_stays() {
    let parts = [work(ANTHROPIC, 0, 9), compacted(ANTHROPIC, "ok"), work(ANTHROPIC, 50, 30)];
    let mut request = Request::from_value(&request(ANTHROPIC, &[&parts.concat()])).unwrap();
    request.pin(6).unwrap();
    let view = Compactor::new(3000).compact(&request, &ApproxTokens).unwrap();
    assert_eq!(view.fates()[4..8], [Fate::Dropped, Fate::Kept, Fate::Kept, Fate::Dropped]);
}

#[test]
fn a_dead_reference_does_not_make_a_lower_bound() {
    let reference = [json!({"type": "item_reference", "id": "old"})];
    let document = request(RESPONSES, &[&reference, &compacted(RESPONSES, "ok")]);
    let counted = count(&Request::from_value(&document).unwrap(), &ApproxTokens).unwrap();
    assert_eq!(counted.precision(), Precision::Estimate);
}

proptest! {
    #![proptest_config(Config { cases: 96, rng_seed: RngSeed::Fixed(7), failure_persistence: None, max_shrink_iters: 0, ..Config::default() })]

    #[test]
    fn any_view_keeps_the_latest_block(document in compacted_conversation(), percent in 0..100usize) {
        let request = Request::from_value(&document).unwrap();
        let least = match Compactor::new(0).compact(&request, &ApproxTokens) {
            Err(bdts_chat::Error::BudgetTooSmall { needed, .. }) => needed,
            other => panic!("{other:?}"),
        };
        let whole = count(&request, &ApproxTokens).unwrap().tokens();
        // A stored view needs more room than the least, for its references.
        let budget = (whole * percent / 100).max(2 * least + 50);
        let is_block = |it: &Value| it["type"] == "compaction" || it["content"][0]["type"] == "compaction";
        let block = provider::messages(&document).iter().rposition(is_block);
        for view in views(&document, budget) {
            prop_assert!(block.is_none_or(|at| view.fates()[at] != Fate::Dropped));
        }
    }
}
