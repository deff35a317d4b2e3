//! What the `agent` policy keeps of the whole history: the user's words, and what stays in force.

use bdts_chat::{Compactor, Fate, Reason, View};
use serde_json::{Value, json};

use crate::build::*;

const BUDGET: usize = 8000;
const RULE: &str = "From now on, never open the roof at night.";
const PLAN: &str = "My plan:\n1. Drain the tank.\n2. Swap the relay.\n3. Refill and test.";

/// Why the message that has `text` is in the view.
fn reason_for(history: &Value, view: &View, text: &str) -> Reason {
    assert!(view.json().contains(text), "{text:?} is lost");
    let at = history.as_array().unwrap().iter().rposition(|it| it.to_string().contains(text));
    view.reason(at.unwrap()).unwrap()
}

/// One of each thing that must survive, with the text that shows it and the reason for it.
fn lasting(format: usize) -> (Vec<Value>, [(&'static str, Reason); 6]) {
    let skill = format!("{} Bleed the line first. {}", prose(60, 1), prose(60, 2));
    let mut middle = vec![say("assistant", "The north vent had a loose wire."), say("user", RULE)];
    middle.extend(tool_in(
        format,
        "q",
        "ask_user",
        json!({"question": "Which side?"}),
        "La cara sur",
    ));
    middle.extend(tool_in(format, "k", "load_skill", json!({"name": "plumbing"}), skill));
    middle.extend([
        say("assistant", PLAN),
        say("user", "Yes, go ahead."),
        say("system", "The shed is off limits."),
    ]);
    middle.extend(tool_in(
        format,
        "t",
        "update_plan",
        json!({"plan": [{"step": "Oil the hinge", "status": "pending"}]}),
        "ok",
    ));
    middle.extend(tool_in(format, "w", "write", json!({"path": "vents/south.ini"}), "ok"));
    middle.extend(tool_in(format, "m", "shell", json!({"cmd": "make check"}), "Error: E4417"));
    middle.extend(tool_in(
        format,
        "p",
        "shell",
        json!({"cmd": "./watch"}),
        "Running with PID 9321, running on",
    ));
    let expected = [
        (RULE, Reason::Recorded),
        ("La cara sur", Reason::Recorded),
        ("loose wire", Reason::Recorded),
        ("Bleed the line", Reason::Skill),
        ("Swap the relay", Reason::Plan),
        ("off limits", Reason::Instructions),
    ];
    (middle, expected)
}

const IN_SUMMARY: [&str; 4] = ["[ ] Oil the hinge", "south.ini", "E4417", "id 9321"];

#[test]
fn what_lasts_survives_in_every_format() {
    for format in 0..3 {
        let (middle, expected) = lasting(format);
        let history = buried(format, middle);
        let view = fit(&history, BUDGET);
        for (text, reason) in expected {
            assert_eq!(reason_for(&history, &view, text), reason, "{format}: {text}");
        }
        assert!(
            IN_SUMMARY.iter().all(|fact| view.summary().unwrap().contains(fact)),
            "{:?}",
            view.summary()
        );
    }
}

#[test]
fn fifty_rounds_of_replacing_the_history_lose_none_of_it() {
    for format in 0..3 {
        let (middle, expected) = lasting(format);
        let mut history = buried(format, middle);
        for round in 0..50 {
            let view = fit(&history, BUDGET);
            let summary = view.summary().unwrap();
            assert!(IN_SUMMARY.iter().all(|fact| summary.contains(fact)), "{round}: {summary}");
            for (text, _) in expected {
                assert!(view.json().contains(text), "{format}, round {round}: {text}");
            }
            assert_eq!(summary.matches("A record follows").count(), 1);
            assert!(summary.len() < 2 * BUDGET, "{round}: {summary}");
            let next =
                [say("assistant", "That bay is done."), say("user", format!("Now bay {round}."))];
            history = messages(&view)
                .into_iter()
                .chain(next)
                .chain(reads_in(format, 1000 + 30 * round, 30))
                .collect();
        }
    }
}

#[test]
fn notices_and_screenshots_do_not_displace_the_request() {
    let request = format!("Next, chart the frost. {} Use litres.", prose(200, 3));
    let picture = json!({"type": "image_url", "image_url": {"url": "https://example.org/a.png"}});
    let noise = (0..40).flat_map(|n| {
        let shot = say("user", json!([{"type": "text", "text": "Screenshot:"}, picture]));
        reads_in(0, 500 + n, 1).chain([
            shot,
            say("user", "<reminder>Tidy up.</reminder>"),
            say("user", "[Stopped]"),
        ])
    });
    let view = fit(&buried(0, [say("user", &*request)].into_iter().chain(noise)), BUDGET);
    assert!(view.json().contains(&request));
}

#[test]
fn pasted_bulk_goes_before_talk_and_talk_before_rules() {
    let rules = ["Never water after dusk.", "以后不要打开北窗。", "The gate code is `7_41`."];
    let chat = |turns: usize| -> Value {
        let turn = |n: usize| {
            let (rule, pasted) = (
                rules.get(n / 3).filter(|_| n % 3 == 2),
                format!("```\n{}```\n", "sample 12 ok;\n".repeat(400)),
            );
            let text = format!(
                "Bay talk {}. {} {}More {}.",
                prose(12, n),
                rule.unwrap_or(&""),
                if n == 2 { &pasted } else { "" },
                prose(12, n + 1)
            );
            [say("user", text), say("assistant", prose(200, n))]
        };
        (0..turns).flat_map(turn).chain([say("user", "And now?")]).collect()
    };
    let few = fit(&chat(30), 5000);
    assert!(
        few.json().matches("Bay talk").count() == 30
            && few.json().matches("sample 12").count() < 100
    );
    let many = fit(&chat(400), 5000);
    assert!(
        rules.iter().all(|rule| many.json().contains(rule))
            && many.json().matches("Bay talk").count() < 200
    );
}

#[test]
fn of_instructions_that_repeat_the_latest_stays() {
    let mode = |text| [say("developer", format!("<mode>{text}</mode>")), say("user", "Go on.")];
    let middle =
        mode("Only read.").into_iter().chain(reads_in(1, 50, 3)).chain(mode("You may write."));
    let view = fit(&buried(1, middle), BUDGET);
    assert!(view.json().contains("You may write.") && !view.json().contains("Only read."));
}

#[test]
fn a_mode_and_a_project_s_guide_stay_in_force() {
    let guide =
        tool_in(0, "g", "read", json!({"path": "AGENTS.md"}), "Do not commit unless asked.");
    let enter = tool_in(0, "m", "EnterPlanMode", json!({}), "Edit no files yet.");
    let history = buried(0, guide.into_iter().chain(enter));
    let view = fit(&history, 6000);
    assert_eq!(reason_for(&history, &view, "unless asked"), Reason::Skill);
    assert_eq!(reason_for(&history, &view, "Edit no files"), Reason::Instructions);
}

#[test]
fn a_long_instruction_keeps_its_rules_when_it_is_shortened() {
    let talk = "The icons are flat and grey. ".repeat(300);
    let history =
        buried(0, [say("developer", format!("{talk}NEVER revert their changes. {talk}"))]);
    let view = fit(&history, 8000);
    assert!(view.json().contains("NEVER revert their changes.") && !view.json().contains(&talk));
}

#[test]
fn a_word_in_answer_to_a_notice_does_not_displace_the_conclusion() {
    let history = buried(
        0,
        [
            say(
                "assistant",
                "The relay sticks because its coil is damp, so it has to be replaced.",
            ),
            say("user", "<local-command>exit</local-command>"),
            say("assistant", "Noted."),
            say("user", "Now the doors."),
        ],
    );
    assert_eq!(reason_for(&history, &fit(&history, 6000), "coil is damp"), Reason::Recorded);
}

#[test]
fn a_plan_that_was_refused_is_not_held_up() {
    let history = buried(0, [say("assistant", PLAN), say("user", "No, do not do that.")]);
    assert_ne!(fit(&history, BUDGET).reason(41), Some(Reason::Plan));
}

#[test]
fn a_caller_can_keep_the_latest_call_of_a_tool() {
    let pad =
        |id, text| tool_in(0, id, "scratchpad", json!({}), format!("{text} {}", prose(150, 1)));
    let history = buried(0, pad("a", "First").into_iter().chain(pad("b", "Second")));
    let view = fit_with(Compactor::new(BUDGET).keep_latest_call("scratchpad"), &history, BUDGET);
    assert_eq!(view.fates()[41..45], [Fate::Dropped, Fate::Dropped, Fate::Kept, Fate::Kept]);
    assert_eq!(
        (view.reason(44), fit(&history, BUDGET).fates()[44]),
        (Some(Reason::LatestCall), Fate::Dropped)
    );
}
