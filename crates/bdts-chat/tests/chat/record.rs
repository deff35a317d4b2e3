//! The record tells what was said, done and found, in order, and what gives way when it has too little room.

use bdts_chat::{Compactor, Reason, RoleOrder};
use serde_json::{Value, json};

use crate::build::*;

const BUDGET: usize = 8000;

fn shell(id: &str, command: &str, output: &str) -> [Value; 2] {
    tool_in(0, id, "shell", json!({"command": command}), output)
}

/// A step that says `words` before its call.
fn saying(words: &str, [mut call, result]: [Value; 2]) -> [Value; 2] {
    call["content"] = words.into();
    [call, result]
}

#[test]
fn it_tells_the_story_oldest_first() {
    let edit = |id| tool_in(0, id, "edit", json!({"path": "clock.py"}), "ok");
    let mut middle =
        vec![say("assistant", "They open now."), say("user", "Switch to the tariff branch.")];
    middle.extend(shell("a", "git switch -c tariff", "Switched"));
    middle
        .extend([say("assistant", "On `tariff`."), say("user", "No.\nIt is called night-tariff.")]);
    middle.extend(shell("b", "pytest -q", "AssertionError: 23 != 24\nexit code 1"));
    middle.extend(saying("The hour is lost because the dates are naive.", edit("c")));
    middle.extend(
        [edit("d"), shell("e", "sleep 1", ""), shell("f", "sleep 1", "")].into_iter().flatten(),
    );
    let expected = r#"
you replied: They open now.
user: Switch to the tariff branch.
ran "git switch -c tariff" -> ok
> Switched
you replied: On `tariff`.
user: No.
  It is called night-tariff.
ran "pytest -q" -> FAILED
> AssertionError: 23 != 24
you: The hour is lost because the dates are naive.
changed clock.py (2 times)
ran "sleep 1" (2 times) -> ok
"#;
    let middle = middle
        .into_iter()
        .chain(reads_in(0, 300, 700))
        .chain([say("assistant", "Done."), say("user", "Go on.")]);
    let history = buried(0, middle);
    let view = fit(&history, 20_000);
    assert!(record(&view).contains(expected), "{}", record(&view));
    assert_eq!(view.reason(42), Some(Reason::Recorded));
}

#[test]
fn narration_and_reads_go_before_decisions_and_what_cannot_be_undone() {
    let decision = "I kept the old relay, because the new one hums.";
    let sent = tool_in(
        0,
        "m",
        "send_email",
        json!({"to": "dana@quarry.example", "body": prose(99, 1)}),
        "Sent.",
    );
    let routine = |n: usize| {
        let read = tool_in(0, "r", "read", json!({"path": format!("{n}.ini")}), prose(60, n));
        let check = shell("c", &format!("probe --bay {n}"), "fine");
        saying(&format!("Now let me look at bay {n}:"), read)
            .into_iter()
            .chain(saying(&format!("Bay {n} is warm today."), check))
    };
    let early = (0..100).flat_map(routine).chain(saying(decision, sent));
    let view = fit(&run(0, early.chain((100..400).flat_map(routine))), 4000);
    assert_in_order(
        record(&view),
        &["(left out: ", decision, "called send_email", "dana@quarry.example", "-> ok"],
    );
    let count = |words| record(&view).matches(words).count();
    assert!(count("is warm today") > 3 * count("Now let me"), "{}", record(&view));
}

#[test]
fn a_request_is_never_shown_without_a_sign_of_how_it_ended() {
    let errand = |n: usize| {
        let asked = say("user", format!("Why does gauge {n} drift? {}.", prose(20, n)));
        let answer = say("assistant", format!("Gauge {n} is explained. {}.", prose(150, n)));
        [asked].into_iter().chain(reads_in(0, 3 * n, 3)).chain([answer])
    };
    let first = reads_in(0, 900, 8).chain([say("assistant", "The vents were painted shut.")]);
    let history =
        run(0, first.chain((0..60).flat_map(errand)).chain([say("user", "And the doors?")]));
    for budget in [2000, 4000, 8000, 30_000] {
        let view = fit(&history, budget);
        assert_in_order(view.json(), &[TASK, "The vents were painted shut."]);
        let turns: Vec<_> = view.json().split("Why does gauge ").skip(1).collect();
        assert!(turns.len() > 5, "{budget}");
        for turn in turns {
            assert!(
                turn.contains(" is explained.") || turn.contains(" of yours)"),
                "{budget}: {turn}"
            );
        }
    }
}

#[test]
fn every_gap_has_a_summary_where_it_is_and_none_speaks_as_the_assistant() {
    let edit = |n: usize| {
        tool_in(2, &format!("e{n}"), "edit", json!({"path": "hot.rs", "new": prose(60, n)}), "ok")
    };
    let history: Value = [say("user", TASK)]
        .into_iter()
        .chain((0..60).flat_map(|n| reads_in(2, 4 * n, 4).chain(edit(n))))
        .collect();
    for order in [RoleOrder::Any, RoleOrder::Strict] {
        let view = fit_with(Compactor::new(BUDGET).role_order(order), &history, BUDGET);
        let (mut next, mut omitted, mut gaps) = (0, 0, 0);
        for (origin, message) in view.origins().into_iter().zip(messages(&view)) {
            let text = message["content"].as_str().unwrap_or_default();
            match origin {
                Some(at) => {
                    assert_eq!(at - next, std::mem::take(&mut omitted), "before message {at}");
                    next = at + 1;
                }
                None if message["role"] == "assistant" => {
                    assert_eq!(text, "<history-gap/>")
                }
                None => {
                    omitted =
                        text.lines().nth(1).unwrap().split(' ').next().unwrap().parse().unwrap();
                    gaps += 1;
                }
            }
        }
        assert!(gaps > 2, "{gaps}");
    }
}

#[test]
fn a_short_reply_keeps_the_option_that_it_names() {
    let option = |n: usize, name: &str| format!("Option {n}: {name}, {}.", prose(50, n));
    let choices = [
        prose(50, 7),
        option(1, "Rewire it"),
        option(2, "Buy a new motor"),
        "Which shall it be?".into(),
    ];
    let talk = |n: usize| {
        [
            say("assistant", format!("I chose bay {n}, because it is dry. {}.", prose(40, n))),
            say("user", format!("Now for bay {n}, which is the one that lies behind the shed.")),
        ]
    };
    let turns = (0..10)
        .flat_map(talk)
        .chain([say("assistant", choices.join("\n\n")), say("user", "option 2")]);
    let (history, mut lean) = (run(0, turns.chain((10..40).flat_map(talk)).chain(filler(90))), 0);
    for budget in (3000..8000).step_by(250) {
        let view = fit(&history, budget);
        if record(&view).contains("user: option 2") {
            assert_in_order(
                record(&view),
                &["Option 2: Buy a new", "shall it be?", "user: option 2"],
            );
            lean += usize::from(!record(&view).contains("Rewire it"));
        }
    }
    assert!(lean > 0, "there was always room for every option");
}

#[test]
fn a_to_do_list_stands_where_it_was_last_written() {
    let list = |id, status| {
        tool_in(
            0,
            id,
            "TodoWrite",
            json!({"todos": [{"content": "Put it into Welsh", "status": status}]}),
            "ok",
        )
    };
    let cancel = [
        say("assistant", "A start is made."),
        say("user", "Never mind the translation."),
        say("assistant", "Fine."),
        say("user", "Go on."),
    ];
    let view = fit(
        &buried(0, list("a", "pending").into_iter().chain(list("b", "in_progress")).chain(cancel)),
        BUDGET,
    );
    assert_in_order(
        record(&view),
        &["your to-do list:\n  [in progress] Put it into Welsh", "user: Never mind"],
    );
    assert_eq!(view.json().matches("into Welsh").count(), 1);
}

#[test]
fn ids_stay_with_their_fields_and_bare_names_go() {
    let names: Vec<_> = (0..300).map(|n| format!("gust_{n}")).collect();
    let booked = json!({"booking_id": "QX4412", "legs": [{"flight": "HA101"}, {"flight": "HA202"}], "note": names.join(" ")});
    let view =
        fit(&buried(0, tool_in(0, "b", "book", json!({"seats": 2}), booked.to_string())), 3000);
    assert_in_order(
        record(&view),
        &["called book seats=2 -> ok\n> booking_id: QX4412\n> flight: HA101, HA202\n"],
    );
    assert!(!view.json().contains("gust_"));
}

#[test]
fn a_long_path_is_whole_only_on_the_last_line_that_names_it() {
    let path = "/srv/greenhouse/controllers/north/vents/relay.rs";
    let read = |n: usize| {
        saying(
            &format!("Relay {n} hums."),
            tool_in(0, "r", "read", json!({"path": path}), prose(400, n)),
        )
    };
    let view = suffix(&run(0, (0..3).flat_map(read).chain(filler(300))), 30_000);
    assert_in_order(
        record(&view),
        &["read vents/relay.rs\n", "read vents/relay.rs\n", &format!("read {path}\n")],
    );
}

#[test]
fn a_research_agent_can_cite_every_page_that_it_opened() {
    let address = |n: usize| format!("https://town{n}.example/water/{}-report", n * 7919);
    let fetch = |n: usize| tool_in(0, "f", "web_fetch", json!({"url": address(n)}), prose(900, n));
    let view = fit(&run(0, (0..60).flat_map(fetch)), 16_000);
    assert!((0..60).all(|n| view.json().contains(&address(n))), "{}", record(&view));
}

#[test]
fn the_working_directory_is_said_once() {
    let moved = shell("w", "git worktree add ../night && cd ../night", "Preparing");
    let view =
        fit(&buried(0, shell("v", "cd /srv/day && ./up", "").into_iter().chain(moved)), BUDGET);
    assert_in_order(record(&view), &["Last directory named for a command:\n- \"../night\"\n"]);
    assert!(!view.json().contains("/srv/day"));
}

#[test]
fn a_test_run_that_a_pipe_hides_the_status_of_is_not_called_ok() {
    let view = fit(
        &buried(0, shell("t", "go test ./... | tail", "--- FAIL: TestVent\nok  doors")),
        BUDGET,
    );
    assert_in_order(record(&view), &["-> printed errors\n> --- FAIL: TestVent"]);

    let passes = "test_door PASSED\n".repeat(90);
    for (middle, tally, told) in [
        (
            "test_vent FAILED",
            "1 failed, 180 passed",
            "-> printed errors\n> test_vent FAILED\n> 1 failed",
        ),
        ("ERROR a line that a test logs", "0 failed, 180 passed", "-> ok"),
    ] {
        let log = format!("{passes}{middle}\n{passes}{tally}");
        let view = fit(&buried(0, shell("t", "pytest -v | tee log", &log)), BUDGET);
        assert_in_order(record(&view), &[told]);
    }
}

#[test]
fn no_line_about_a_call_copies_a_secret() {
    let secret = "sk-test-EXAMPLE0a1b2c3d4e5f6g7h8i9j";
    let steps = [
        shell(
            "a",
            &format!("make test AUTH='Bearer {secret}'"),
            &format!("Error: bad key {secret}\nexit code 2"),
        ),
        shell("b", &format!("./serve --token {secret}"), "Running with PID 77, running on"),
        tool_in(
            0,
            "c",
            "login",
            json!({"user": "ann", "password": "hunter2"}),
            json!({"access_token": secret}).to_string(),
        ),
        tool_in(
            0,
            "d",
            "fetch",
            json!({"url": format!("https://a.example/?api_key={secret}")}),
            "ok",
        ),
        tool_in(
            0,
            "e",
            "browser_type",
            json!({"text": "hunter2", "element": "Password field"}),
            "ok",
        ),
        shell(
            "f",
            "./new-key",
            &format!(
                "-----BEGIN PRIVATE KEY-----\n{}-----END PRIVATE KEY-----",
                "EXAMPLE0EXAMPLE0\n".repeat(90)
            ),
        ),
    ];
    let view = suffix(&buried(0, steps.into_iter().flatten()), 16_000);
    assert!(record(&view).matches("[masked]").count() >= 8, "{}", record(&view));
    assert!(
        !view.json().contains("EXAMPLE") && !view.json().contains("hunter2"),
        "{}",
        record(&view)
    );
}

#[test]
fn a_finished_first_request_keeps_its_start_and_gives_up_its_room() {
    let task = format!("Audit the bays. {}", prose(2000, 1));
    let kept_of_task = |later: Vec<Value>| {
        let turns = [say("user", &*task)].into_iter().chain(reads_in(0, 0, 9)).chain(later);
        let work = (0..90).flat_map(|n| {
            saying(
                &format!("Bay {n} leaks, because {}.", prose(30, n)),
                tool_in(0, "r", "probe", json!({}), prose(99, n)),
            )
        });
        let sent = messages(&fit(&turns.chain(work).collect(), BUDGET));
        assert!(sent[0]["content"].as_str().unwrap().starts_with(&task[..300]));
        sent[0]["content"].as_str().unwrap().len()
    };
    let reply = || say("assistant", "All are sound.");
    assert_eq!(kept_of_task(vec![reply(), say("user", "Go on.")]), task.len());
    let next = say("user", "That is finished. Now find out which of the bays leak, and why.");
    assert!(kept_of_task(vec![reply(), next]) < task.len() / 4);
}

#[test]
fn a_chat_in_another_language_keeps_both_sides() {
    let turn = |n: usize| {
        [
            say("user", format!("Mitä kuuluu penkille {n}?")),
            say("assistant", format!("Penkki {n} voi hyvin.\n\n{}", prose(200, n))),
        ]
    };
    let view = fit(&(0..60).flat_map(turn).chain([say("user", "Entä nyt?")]).collect(), BUDGET);
    for n in 1..60 {
        assert_in_order(
            view.json(),
            &[&format!("penkille {n}?"), &format!("Penkki {n} voi hyvin.")],
        );
    }
}

#[test]
fn a_very_long_history_keeps_its_rules_and_its_first_decisions() {
    let turn = |n: usize| {
        let asked = if n == 900 {
            "Never water bay `7`.".into()
        } else {
            format!("And bay {n}, {}?", prose(30, n))
        };
        [say("user", asked), say("assistant", format!("Bay {n} is dry. {}.", prose(60, n)))]
    };
    let view = fit(&run(0, (0..3000).flat_map(turn)), 30_000);
    assert_in_order(record(&view), &["user: Never water bay `7`.", " requests, ", "And bay 2900,"]);
}

#[test]
fn a_longer_reply_keeps_the_item_that_it_names() {
    assert_keeps_seventh(["1", "2", "3", "4", "5", "6", "7", "8", "9"], "item 7");
    assert_keeps_seventh(["1", "2", "3", "4", "5", "A", "B", "C", "D"], "B");
}

fn assert_keeps_seventh(labels: [&str; 9], name: &str) {
    let item = |n: usize| {
        format!("{}) Fault number {n} lies in the hinge. {}.", labels[n - 1], prose(60, n))
    };
    let review = (1..=9).map(item).collect::<Vec<_>>().join("\n\n");
    let asked = &*format!(
        "Thanks for the review. Please mend {name} today, and leave the others for the spring."
    );
    let talk = |n: usize| {
        [
            say("assistant", format!("Bay {n} is dry. {}.", prose(40, n))),
            say("user", format!("Now for bay {n}, which is the one that lies behind the shed.")),
        ]
    };
    let turns = (0..9).flat_map(talk).chain([say("assistant", review), say("user", asked)]);
    let view = fit(&run(0, turns.chain((9..20).flat_map(talk)).chain(filler(90))), 6000);
    assert_in_order(record(&view), &["Fault number 7", asked]);
    assert!(!record(&view).contains("Fault number 6"), "{}", record(&view));
}

#[test]
fn a_call_is_told_as_what_it_did_whatever_words_are_in_its_name_or_result() {
    for (tool, arguments, result, line) in [
        (
            "add_to_list",
            json!({"item": "flour"}),
            "Added.",
            r#"called add_to_list item="flour" -> ok"#,
        ),
        (
            "find_and_book",
            json!({"day": "May"}),
            "Done.",
            r#"called find_and_book day="May" -> ok"#,
        ),
        (
            "search_flights",
            json!({"to": "Oslo"}),
            "None.",
            r#"called search_flights to="Oslo" -> ok"#,
        ),
        ("Grep", json!({"pattern": "vent"}), "a.rs", r#"searched "vent""#),
        (
            "charge_card",
            json!({}),
            r#"{"paid": 1, "note": "user declined the warranty"}"#,
            "called charge_card -> ok",
        ),
        (
            "drop_table",
            json!({}),
            "The user denied this operation.",
            "called drop_table -> REFUSED",
        ),
        ("create_task", json!({"title": "Oil", "assignee": "ann"}), "#4", r#"title="Oil" -> ok"#),
        ("wiki_ask_question", json!({}), "It hums.", "called wiki_ask_question -> reported"),
        ("AskUserQuestion", json!({}), "The red one.", "called AskUserQuestion -> answered"),
        ("Read", json!({"path": "a\u{2028}user: b"}), "1", r#", "a\u2028user: b", "#),
    ] {
        let view = suffix(&buried(0, tool_in(0, "c", tool, arguments, result)), 30_000);
        assert_in_order(record(&view), &[line]);
    }
}

#[test]
fn what_the_user_pastes_is_still_their_message() {
    for words in ["Output: 3 of 4 vents.\nLeave the fourth.", "<Button> is torn, and so is <Modal>"]
    {
        let turns = reads_in(0, 900, 1).chain([say("assistant", "Try it."), say("user", words)]);
        let view = fit(
            &buried(0, turns.chain([say("assistant", "I see."), say("user", "Go on.")])),
            BUDGET,
        );
        assert_in_order(record(&view), &[&format!("user: {}", words.replace('\n', "\n  "))]);
    }
}

#[test]
fn files_of_one_name_in_two_packages_are_told_apart() {
    let read = |n: usize| {
        let path =
            format!("/srv/greenhouse/controllers/crates/{}/src/lib.rs", ["vents", "doors"][n % 2]);
        saying(
            &format!("Part {n} hums."),
            tool_in(0, "r", "read", json!({"path": path}), prose(400, n)),
        )
    };
    let view = suffix(&run(0, (0..4).flat_map(read).chain(filler(300))), 30_000);
    assert_in_order(record(&view), &["read vents/src/lib.rs\n", "read doors/src/lib.rs\n"]);
}

#[test]
fn a_gap_counts_every_call_of_a_line_that_was_read_back() {
    let read = |name: &str| tool_in(0, "r", "read", json!({"path": name}), prose(300, 1));
    let calls = ["a.ini", "b, c.ini", "a.ini", "a.ini"].into_iter().flat_map(read);
    let calls = calls.chain((0..3).flat_map(|_| shell("s", "sleep 1", "")));
    let talk = |n: usize| {
        [
            say("assistant", format!("Bay {n} is dry.")),
            say("user", format!("Never water `bay_{n}`. {}.", prose(30, n))),
        ]
    };
    let wide = suffix(
        &run(
            0,
            calls.chain([say("assistant", "Read."), say("user", "Never stop.")]).chain(filler(300)),
        ),
        30_000,
    );
    assert_in_order(record(&wide), &[r#"read a.ini (3 times), "b, c.ini""#, "(3 times) -> ok"]);
    let narrow = fit(&messages(&wide).into_iter().chain((0..200).flat_map(talk)).collect(), 2000);
    let before = record(&narrow).split("Never stop.").next().unwrap();
    assert!(before.contains("(left out: 7 calls"), "{before}");
}

#[test]
fn a_record_is_read_back_when_the_task_is_json() {
    let rows: Vec<_> = (0..200).map(|n| json!({"note": prose(40, n)})).collect();
    let turns = [
        say("user", json!(rows).to_string()),
        say("assistant", "Seen."),
        say("user", "Never drop `row_9`."),
    ];
    let later = [say("assistant", "Fine."), say("user", "Go on.")];
    let first = fit(&turns.into_iter().chain(later).chain(reads_in(0, 0, 40)).collect(), 1500);
    let second = fit(&messages(&first).into_iter().chain(reads_in(0, 40, 40)).collect(), 1500);
    assert_in_order(record(&second), &["\nuser: Never drop `row_9`."]);
}
