//! Kinds of input that break other tools.

use base64::Engine;
use bdts_chat::{Compactor, Error, Fate, Policy, Request, Warning};
use bdts_tokenize::Bpe;
use serde_json::{Value, json};

use crate::build::*;

fn last_text(view: &bdts_chat::View) -> String {
    messages(view).last().unwrap()["content"].as_str().unwrap().to_owned()
}

/// The newest result keeps both its ends.
fn cut(middle: &str) -> String {
    let document = run(3, step("z", "{}", &format!("BEGIN {middle} END")));
    let texts = [fit(&document, 700), suffix(&document, 700)].map(|view| last_text(&view));
    for text in &texts {
        assert!(
            text.starts_with("BEGIN")
                && text.ends_with("END")
                && text.contains("characters omitted")
        );
    }
    let [_, longer] = texts;
    longer
}

#[test]
fn parallel_results_share_the_room() {
    let calls: Value = (0..12).map(|n| call(&format!("p{n}"), "{}")).collect();
    let size = |n| if n == 5 { 3 } else { 300 + 200 * n };
    let results = (0..12).map(
        |n| json!({"role": "tool", "tool_call_id": format!("p{n}"), "content": prose(size(n), n)}),
    );
    let view = fit(
        &run(0, [json!({"role": "assistant", "tool_calls": calls})].into_iter().chain(results)),
        2000,
    );
    let mut sizes: Vec<_> =
        messages(&view)[3..].iter().map(|result| tokens(&json!([result]))).collect();
    assert_eq!((view.fates()[3 + 5], sizes.remove(5) < 15), (Fate::Kept, true));
    assert!(sizes.iter().max().unwrap() - sizes.iter().min().unwrap() <= 10, "{sizes:?}");
}

#[test]
fn a_huge_newest_result_fills_the_room() {
    assert!(cut(&prose(100_000, 1)).len() > 2500);
}

#[test]
fn a_huge_newest_result_gets_two_thirds_of_the_room_and_a_request_all_of_it() {
    let room = 3000 - tokens(&run(0, []));
    let sent = messages(&fit(&run(40, step("z", "{}", &prose(100_000, 1))), 3000));
    assert!(tokens(&sent[sent.len() - 2..].into()) * 100 >= room * 65);
    assert!(fit(&json!([say("user", prose(100_000, 1))]), 3000).tokens() >= 2940);
}

#[test]
fn a_newest_result_that_fits_stays_whole() {
    assert_eq!(last_text(&fit(&run(9, step("z", "{}", &prose(700, 4))), 1000)), prose(700, 4));
}

#[test]
fn a_million_of_one_character_are_cut() {
    for character in ["z", " ", "\n", "7"] {
        cut(&character.repeat(1_000_000));
    }
}

#[test]
fn a_script_without_spaces_is_cut() {
    assert!(cut(&"温室の換気窓が開きません".repeat(5000)).chars().count() > 300);
}

#[test]
fn emoji_sequences_stay_whole() {
    let text = cut(&"👩‍🌾🇳🇱e\u{301}".repeat(3000));
    assert!(["👩‍🌾", "🇳🇱", "e\u{301}"].iter().fold(text, |text, it| text.replace(it, "")).is_ascii());
}

#[test]
fn special_tokens_are_text() {
    assert!(cut(&"<|endoftext|>".repeat(900)).matches("endoftext").count() < 150);
}

#[test]
fn base64_in_text_is_text() {
    let bytes: Vec<_> = (0..40_000u32).map(|n| (n.wrapping_mul(n) >> 7) as u8).collect();
    assert!(
        cut(&format!("data:image/png;base64,{}", base64::prelude::BASE64_STANDARD.encode(bytes)))
            .len()
            < 1500
    );
}

#[test]
fn half_a_surrogate_pair_becomes_a_replacement_character() {
    let json = run(9, step("z", r#"{"note": "\ud83d"}"#, "shut HALF again"))
        .to_string()
        .replace("HALF", r"\ud83d");
    let view =
        Compactor::new(500).compact(&Request::parse(json).unwrap(), &Bpe::o200k_base()).unwrap();
    assert_eq!(last_text(&view), "shut \u{fffd} again");
    assert!(matches!(view.warnings(), [Warning::HalfSurrogate { count: 1, .. }]));
}

#[test]
fn huge_arguments_stay_json() {
    let arguments =
        format!(r#"{{"path": "vents/plan.toml", "n": 1.50, "text": "\ud83d {}"}}"#, prose(9000, 2));
    let view = suffix(&run(0, step("w", arguments, "saved")), 600);
    let cut =
        messages(&view)[2]["tool_calls"][0]["function"]["arguments"].as_str().unwrap().to_owned();
    assert!(
        cut.starts_with(r#"{"path": "vents/plan.toml", "n": 1.50, "text": ""#)
            && view.tokens() > 570
    );
    assert!(
        serde_json::from_str::<Value>(&cut).unwrap()["text"].as_str().unwrap().contains("omitted")
    );
}

#[test]
fn arguments_may_be_an_object_or_not_json() {
    let view = fit(&run(9, step("o", json!({"vent": 7731, "why": prose(2000, 1)}), "done")), 600);
    assert_eq!(
        messages(&view).iter().rev().nth(1).unwrap()["tool_calls"][0]["function"]["arguments"]["vent"],
        7731
    );
    assert!(
        fit(&run(0, step("b", format!("{{\"a\": {}", prose(2000, 1)), "no")), 300)
            .json()
            .contains("omitted")
    );
}

#[test]
fn tool_calls_may_be_null() {
    let view =
        fit(&run(9, [json!({"role": "assistant", "content": "Hm.", "tool_calls": null})]), 500);
    assert_eq!((view.fates().last(), view.warnings()), (Some(&Fate::Kept), &[][..]));
}

#[test]
fn calls_may_share_one_id() {
    let view = fit(&run(0, (0..20).flat_map(|n| step("same", "{}", &prose(90, n)))), 700);
    assert!(view.warnings().is_empty() && view.fates().contains(&Fate::Dropped));
}

#[test]
fn the_task_outlives_a_long_run() {
    assert_eq!(messages(&fit(&run(4000, []), 1500))[1]["content"], TASK);
}

#[test]
fn what_fits_keeps_its_bytes() {
    let json =
        " {\"z\": 1.0e2,\r\n \"messages\": [ {\"content\": \"h\\u0069\", \"role\": \"user\"} ] }\n";
    let view =
        Compactor::new(8).compact(&Request::parse(json).unwrap(), &Bpe::o200k_base()).unwrap();
    assert_eq!(view.json(), json);
}

#[test]
fn a_shortened_message_keeps_its_spelling() {
    let (start, end) = (
        r#"[{"z": 1.0e2, "content": [{"x": 10000000000000000000001}, {"type": "text", "text": ""#,
        r#""}], "role": "user"}]"#,
    );
    let request = Request::parse(format!("{start}{}{end}", prose(900, 1))).unwrap();
    let view = Compactor::new(200).compact(&request, &Bpe::o200k_base()).unwrap();
    assert!(
        view.json().starts_with(start)
            && view.json().ends_with(end)
            && view.fates() == [Fate::Shortened]
    );
}

#[test]
fn a_system_prompt_over_the_budget_is_refused() {
    let document = json!([say("system", prose(900, 1)), say("user", TASK)]);
    let refusal =
        Compactor::new(300).compact(&Request::from_value(&document).unwrap(), &Bpe::o200k_base());
    assert!(
        matches!(refusal, Err(Error::BudgetTooSmall { needed, .. }) if needed == tokens(&document))
    );
}

#[test]
fn a_history_of_only_user_messages_keeps_both_ends() {
    let document: Value =
        (0..3000).map(|n| say("user", format!("Reading {n}: {}", prose(20, n)))).collect();
    let view = fit(&document, 1000);
    assert_eq!(
        (view.fates()[0], view.fates()[1500], view.fates()[2995]),
        (Fate::Kept, Fate::Dropped, Fate::Kept)
    );
}

#[test]
fn a_greeting_does_not_hide_the_task() {
    let mut document = run(20, [say("user", "And now?")]);
    document
        .as_array_mut()
        .unwrap()
        .splice(1..1, [say("assistant", "Hello!"), say("assistant", "What now?")]);
    assert_eq!(messages(&fit(&document, 500))[3]["content"], TASK);
}

#[test]
fn one_large_old_result_is_shortened_and_the_steps_before_it_are_told() {
    let document =
        run(2, [step("big", "{}", &prose(9000, 1)), step("z", "{}", "done")].into_iter().flatten());
    for policy in [Policy::Agent, Policy::Suffix] {
        let view = fit_with(Compactor::new(1000).policy(policy), &document, 1000);
        assert_eq!(view.fates()[5..8], [Fate::Dropped, Fate::Kept, Fate::Shortened]);
        assert!(record(&view).contains("called probe"), "{}", record(&view));
    }
}

#[test]
fn arguments_of_many_equal_strings_fill_the_budget() {
    for text in [r"\u6e29\u5ba4 ".repeat(60), r"vent shut\n".repeat(25)] {
        let document =
            run(0, step("m", format!("[{}]", vec![format!("\"{text}\""); 30].join(",")), "ok"));
        for budget in [80, 90, 98].map(|percent| tokens(&document) * percent / 100) {
            assert!(suffix(&document, budget).tokens() * 100 >= budget * 95);
        }
    }
}

#[test]
fn a_view_is_priced_like_its_input_when_the_telling_messages_go() {
    let messages = run(1, [say("assistant", prose(2000, 1)), say("user", "Next.")]);
    let view = fit_with(
        Compactor::new(500).policy(Policy::Suffix),
        &json!({"system": "Be brief.", "messages": messages}),
        500,
    );
    assert!(
        !view.json().contains("tool_calls")
            && Request::parse(view.json()).unwrap().resolved_model().vendor()
                == Some(bdts_model::Vendor::Anthropic)
    );
}
