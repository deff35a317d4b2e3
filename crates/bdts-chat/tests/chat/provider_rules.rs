//! Rules of single providers: reasoning, thinking, server tools and stored state.

use bdts_chat::{Compactor, Fate, Policy, Precision, Thinking};
use serde_json::{Value, json};

use crate::build::*;

fn thought(n: usize) -> Value {
    json!({"type": "thinking", "thinking": format!("Try relay {n}."), "signature": format!("sig-{n}-")})
}

/// A tool loop whose first `thinking` steps think.
fn claude(model: &str, thinking: usize) -> Value {
    let steps = (0..12).flat_map(|n| {
        let used = json!({"type": "tool_use", "id": format!("t{n}"), "name": "probe", "input": {}});
        let result = json!({"type": "tool_result", "tool_use_id": format!("t{n}"), "content": prose(150, n)});
        let blocks = (n < thinking).then(|| thought(n)).into_iter().chain([used]);
        [say("assistant", blocks.collect::<Value>()), say("user", json!([result]))]
    });
    json!({"model": model, "messages": std::iter::once(say("user", TASK)).chain(steps).collect::<Value>()})
}

fn chatter(turns: usize) -> impl Iterator<Item = Value> {
    (0..turns).flat_map(|n| [say("assistant", prose(100, n)), say("user", "Go on.")])
}

#[test]
fn reasoning_travels_with_its_call() {
    let steps = (0..12).flat_map(|n| {
        let (id, reasoning) = (format!("c{n}"), format!("rs{n}"));
        [
            json!({"type": "reasoning", "id": reasoning, "summary": [], "encrypted_content": "g".repeat(300)}),
            json!({"type": "function_call", "call_id": id, "name": "probe", "arguments": "{}", "follows": reasoning}),
            json!({"type": "function_call_output", "call_id": id, "output": prose(150, n)}),
        ]
    });
    let document =
        json!({"input": std::iter::once(say("user", TASK)).chain(steps).collect::<Value>()});
    for budget in (300..1500).step_by(37) {
        assert!(fit(&document, budget).json().contains("rs11"));
    }
}

#[test]
fn an_open_tool_loop_keeps_its_thinking_on_older_models() {
    for model in [
        "claude-sonnet-4-5-20250929",
        "claude-3-7-sonnet",
        "claude-opus-5",
        "claude-opus-5[1m]",
        "us.anthropic.claude-opus-5-v1:0",
        "claude-fable-5-20260601",
        "",
    ] {
        assert!(fit(&claude(model, 12), 1200).json().contains("sig-11-"), "{model}");
    }
    let view = fit(&claude("claude-opus-4-1", 1), 1200);
    assert!(
        view.json().find("sig-0-") > view.json().find("<history-summary")
            && view.summary().is_some()
    );
}

#[test]
fn bound_thinking_goes_once_the_history_changes() {
    for model in
        ["claude-fable-5-1", "us.anthropic.claude-opus-5-5-v1:0", "anthropic/claude-sonnet-6"]
    {
        assert!(!suffix(&claude(model, 12), 1200).json().contains("sig-"), "{model}");
        let view = fit(&claude(model, 12), 1200);
        assert!(view.json().contains("t11") && !view.json().contains("sig-9-"), "{model}");
        assert!(fit(&claude(model, 12), 9000).json().contains("sig-0-"));
    }
    let holds = |model, thinking| {
        fit_with(Compactor::new(1200).thinking(thinking), &claude(model, 12), 1200)
            .json()
            .contains("sig-")
    };
    assert!(holds("claude-fable-5-1", Thinking::Keep) && !holds("claude-opus-4-1", Thinking::Drop));
}

#[test]
fn thinking_is_taken_out_wherever_it_stands() {
    let text = json!({"type": "text", "text": "Yes."});
    let all = [
        json!([thought(0), thought(1)]),
        json!([thought(2), text, thought(3), text, thought(4), thought(5)]),
    ];
    let turns = all.into_iter().flat_map(|blocks| [say("assistant", blocks), say("user", "And?")]);
    let turns: Value = [say("user", TASK)].into_iter().chain(turns).collect();
    let document = json!({"model": "claude-fable-5-1", "messages": turns});
    let kept = messages(&suffix(&document, tokens(&document) - 1));
    assert!(kept[1]["content"].as_str().unwrap().contains("Earlier thinking omitted."));
    assert_eq!(kept[2]["content"], json!([{"type": "text", "text": "[thinking omitted]"}]));
    assert_eq!(kept[4]["content"], json!([text, text]));
}

#[test]
fn a_citation_keeps_the_search_that_it_cites() {
    let page = json!({"type": "web_search_result", "url": "https://example.com/v", "encrypted_content": "e".repeat(400)});
    let searched = json!([
        {"type": "server_tool_use", "id": "s", "name": "web_search", "input": {"query": "vents"}},
        {"type": "web_search_tool_result", "tool_use_id": "s", "content": [page]},
    ]);
    let cited = json!([{"type": "text", "text": "They stick.", "citations": [{"url": "https://example.com/v"}]}]);
    let end = [
        say("assistant", searched),
        say("user", "So?"),
        say("assistant", cited),
        say("user", "Thanks."),
    ];
    let document: Value = [say("user", TASK)].into_iter().chain(chatter(4)).chain(end).collect();
    for budget in (80..600).step_by(13) {
        let view = fit(&document, budget);
        assert_eq!(view.fates()[9] == Fate::Dropped, view.fates()[11] == Fate::Dropped);
    }
}

#[test]
fn a_compaction_block_stays_first() {
    let block = say(
        "assistant",
        json!([{"type": "compaction", "content": prose(60, 1), "signature": "s"}]),
    );
    let document: Value =
        [block.clone(), say("user", TASK)].into_iter().chain(chatter(20)).collect();
    assert_eq!(messages(&fit(&document, 500))[0], block);
}

#[test]
fn answers_to_a_stored_response_are_kept() {
    let answer = json!({"type": "function_call_output", "call_id": "stored", "output": "open"});
    let input: Value = [answer.clone()].into_iter().chain(chatter(20)).collect();
    let view = fit(&json!({"previous_response_id": "resp_1", "input": input}), 400);
    assert_eq!(
        (&messages(&view)[0], view.precision(), view.warnings()),
        (&answer, Precision::LowerBound, &[][..])
    );
}

#[test]
fn tools_added_on_the_way_are_kept() {
    let added = json!({"type": "additional_tools", "role": "developer", "tools": [{"type": "function", "name": "open"}]});
    let input: Value = [say("user", TASK)]
        .into_iter()
        .chain(chatter(2))
        .chain([added.clone()])
        .chain(chatter(20))
        .collect();
    assert!(messages(&fit(&json!({"input": input}), 600)).contains(&added));
}

#[test]
fn a_late_output_keeps_its_call() {
    let asked =
        json!({"type": "function_call", "call_id": "slow", "name": "probe", "arguments": "{}"});
    let output = json!({"type": "function_call_output", "call_id": "slow", "output": "done"});
    let input = [say("user", TASK)].into_iter().chain(chatter(3)).chain([
        asked,
        say("user", "Well?"),
        output,
    ]);
    let document: Value = input.chain(chatter(3)).collect();
    for budget in (100..700).step_by(11) {
        let view = fit(&document, budget);
        assert_eq!(view.fates()[7] == Fate::Dropped, view.fates()[9] == Fate::Dropped);
    }
}

#[test]
fn a_reference_stays_with_the_item_after_it() {
    let turn = [
        json!({"type": "item_reference", "id": "rs"}),
        say("assistant", prose(500, 1)),
        say("user", "Next."),
    ];
    let input: Value = [say("user", TASK)].into_iter().chain(chatter(2)).chain(turn).collect();
    let view = fit_with(Compactor::new(200).policy(Policy::Suffix), &json!({"input": input}), 200);
    assert_eq!(view.fates()[4..7], [Fate::Dropped, Fate::Kept, Fate::Shortened]);
}

#[test]
fn reminders_between_turns_do_not_extend_the_task() {
    let turns = (0..30).flat_map(|n| {
        [say("user", prose(100, n)), say("system", "Mind the frost."), say("assistant", "Yes.")]
    });
    let view =
        suffix(&json!({"model": "claude-opus-4-8", "messages": turns.collect::<Value>()}), 1000);
    assert!(view.fates()[3..60].iter().all(|&fate| fate == Fate::Dropped));
}

#[test]
fn built_in_tools_have_their_text_cut_and_their_images_priced() {
    for item in [
        json!({"type": "mcp_call", "id": "m", "arguments": json!({"text": prose(5000, 1)}).to_string()}),
        json!({"type": "apply_patch_call", "call_id": "p", "operation": {"diff": prose(5000, 1)}}),
        json!({"type": "image_generation_call", "id": "i", "result": "iVBORw0KGgo9".repeat(9000)}),
    ] {
        assert_ne!(
            fit(&json!({"input": [say("user", TASK), item]}), 2000).fates()[1],
            Fate::Dropped
        );
    }
}

#[test]
fn the_summary_precedes_an_opening_thought_that_is_tied_to_the_task() {
    let mut document = claude("claude-sonnet-4-5", 1);
    document["messages"].as_array_mut().unwrap().insert(1, say("system", "Mind the frost."));
    for compact in [fit, suffix] {
        let first: Value = serde_json::from_str(compact(&document, 1500).json()).unwrap();
        for view in [first.to_string(), compact(&first, 700).into_json()] {
            let places =
                ["<history-summary", "Mind the frost.", "sig-0-"].map(|it| view.find(it).unwrap());
            assert!(places.is_sorted(), "{view}");
        }
    }
}

#[test]
fn a_pinned_reply_is_not_joined_to_the_next_reply() {
    let document = json!({"model": "claude-opus-4-8", "messages": std::iter::once(say("user", TASK)).chain(chatter(40)).collect::<Value>()});
    let mut request = bdts_chat::Request::from_value(&document).unwrap();
    request.pin(31).unwrap();
    let view = Compactor::new(1500).compact(&request, &bdts_budget::ApproxTokens).unwrap();
    assert_eq!(view.fates()[31..33], [Fate::Kept, Fate::Dropped]);
    assert!(
        messages(&view).windows(2).all(|it| it[0]["role"] == "user" || it[1]["role"] == "user")
    );
}

#[test]
fn changes_to_the_tools_and_settings_are_kept() {
    let change = |kind| {
        say("system", json!([{"type": kind, "tool": {"type": "tool_reference", "name": "open"}}]))
    };
    let update = json!({"type": "configuration_update", "reasoning": {"effort": "low"}});
    for (key, change) in [
        ("messages", change("tool_addition")),
        ("messages", change("tool_removal")),
        ("input", update),
    ] {
        let all: Value = [say("user", TASK)]
            .into_iter()
            .chain(chatter(20))
            .chain([change.clone()])
            .chain(chatter(20))
            .collect();
        let kept = messages(&fit(&json!({key: all}), 900));
        let at = kept.iter().position(|it| *it == change).unwrap();
        assert!(key == "input" || kept[at - 1] == say("user", "Go on."), "{kept:?}");
    }
}

#[test]
fn a_call_keeps_the_program_that_made_it() {
    let caller = json!({"type": "program", "caller_id": "p"});
    let program = json!({"type": "program", "id": "1", "call_id": "p", "code": prose(80, 1), "fingerprint": "f"});
    let steps = ["a", "b"].into_iter().flat_map(|id| [
        json!({"type": "function_call", "call_id": id, "name": "probe", "arguments": "{}", "caller": caller}),
        json!({"type": "function_call_output", "call_id": id, "output": prose(60, 2), "caller": caller}),
    ]);
    let input: Value =
        [say("user", TASK), program].into_iter().chain(steps).chain(chatter(2)).collect();
    for budget in (150..600).step_by(11) {
        let view = suffix(&json!({"input": input}), budget);
        assert_eq!(view.fates()[1] == Fate::Dropped, view.fates()[4] == Fate::Dropped);
    }
}

#[test]
fn a_local_shell_s_output_stays_json_and_may_come_as_a_function_s() {
    let asked = json!({"type": "local_shell_call", "call_id": "s", "action": {"command": ["ls"]}});
    let output = json!({"output": prose(3000, 1), "exit_code": 0}).to_string();
    let own = json!({"type": "local_shell_call_output", "id": "s", "output": output});
    let kept = messages(&fit(&json!([say("user", TASK), asked, own]), 500));
    let cut: Value = serde_json::from_str(kept[2]["output"].as_str().unwrap()).unwrap();
    assert_eq!(cut["exit_code"], 0);

    let all = json!([asked, {"type": "function_call_output", "call_id": "s", "output": "a.txt"}]);
    assert_eq!(bdts_chat::Request::from_value(&all).unwrap().warnings(), []);
}

#[test]
fn a_fetched_page_is_cut_unless_it_can_be_cited() {
    let fetched = |is_citable| {
        let page = json!({"type": "document", "source": {"type": "text", "data": prose(5000, 1)}, "citations": {"enabled": is_citable}});
        let blocks = json!([
            {"type": "server_tool_use", "id": "f", "name": "web_fetch", "input": {}},
            {"type": "web_fetch_tool_result", "tool_use_id": "f", "content": {"type": "web_fetch_result", "content": page}},
        ]);
        let request =
            bdts_chat::Request::from_value(&[say("user", TASK), say("assistant", blocks)]).unwrap();
        Compactor::new(800).compact(&request, &bdts_budget::ApproxTokens).is_ok()
    };
    assert!(fetched(false) && !fetched(true));
}

#[test]
fn examples_audio_and_screenshots_are_priced() {
    let tool = |examples| json!({"messages": [say("user", TASK)], "tools": [{"name": "t", "input_schema": {}, "input_examples": examples}]});
    assert!(tokens(&tool(json!([{"text": prose(500, 1)}]))) > tokens(&tool(json!([]))) + 500);
    let input = |item| json!({"input": [item]});
    // Ten seconds of it.
    let audio = json!([{"type": "input_audio", "audio_url": format!("data:audio/mpeg;base64,{}", "SUQz".repeat(13_400))}]);
    assert!((100..130).contains(&tokens(&input(say("user", audio)))));
    let screenshot = json!({"type": "computer_call_output", "call_id": "c", "output": {"type": "computer_screenshot", "file_id": "f"}});
    assert!(tokens(&input(screenshot)) > 1000);
    let video = say("user", json!([{"type": "input_video_reference", "file_id": "f"}]));
    assert_eq!(fit(&input(video), 99).precision(), Precision::LowerBound);
}

#[test]
fn only_a_stored_message_can_be_an_output_s_missing_call() {
    let faults = |first: Value| {
        let input = json!([first, say("assistant", "On it."), {"type": "function_call_output", "call_id": "c", "output": "open"}]);
        bdts_chat::Request::from_value(&input).unwrap().warnings().len()
    };
    assert_eq!(faults(json!({"type": "reasoning", "id": "rs", "summary": []})), 1);
    assert_eq!(faults(json!({"type": "item_reference", "id": "fc"})), 0);
}
