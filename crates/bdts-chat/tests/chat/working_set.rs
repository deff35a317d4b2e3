//! What the `agent` policy keeps of the older steps, and that it wastes no room.

use bdts_budget::ApproxTokens;
use bdts_chat::{Compactor, Conversation, Fate, Policy, Reason, Request};
use serde_json::{Value, json};

use crate::build::*;

fn source(name: &str) -> String {
    (0..40).map(|n| format!("let {name}_{n} = {}\n", prose(6, n))).collect()
}

fn read(id: &str, path: &str, text: impl Into<Value>) -> [Value; 2] {
    tool_in(0, id, "read", json!({"path": path}), text)
}

#[test]
fn a_file_in_play_outlasts_newer_ones_and_its_older_read_goes_first() {
    let edit = |n: usize| {
        tool_in(0, &format!("e{n}"), "edit", json!({"path": "hot.rs", "new": "x"}), "ok")
    };
    let reads = [
        read("a", "hot.rs", source("stale")),
        read("b", "hot.rs", source("hot")),
        read("c", "cold.rs", source("cold")),
    ];
    let later = (0..22).flat_map(|n| reads_in(0, 100 + n, 1).chain(edit(n)));
    let history = run(0, reads_in(0, 0, 60).chain(reads.into_iter().flatten()).chain(later));
    let view = fit(&history, 7000);
    assert_eq!([view.fates()[125], view.fates()[127]].map(|it| it == Fate::Kept), [true, false]);
    assert!(view.reason(125) == Some(Reason::WorkingSet) && !view.json().contains("stale_20"));
}

#[test]
fn a_reread_never_outlives_the_read_that_it_points_to() {
    let start = Request::from_value(&run(0, read("a", "vent.rs", source("vent")))).unwrap();
    let (mut conversation, mut rereads) =
        (Conversation::new(Compactor::new(5000), start, ApproxTokens), 0);
    for n in 0..120 {
        let step: Vec<_> = match n % 30 {
            29 => read("u", "vent.rs", "File unchanged since last read.").into(),
            _ => reads_in(0, n, 1).collect(),
        };
        step.iter().for_each(|message| assert!(conversation.append(message).is_ok()));
        let view = conversation.view().unwrap();
        let has_reread = view.json().contains("File unchanged");
        assert!(!has_reread || view.fates()[3] == Fate::Kept, "{n}");
        rereads += usize::from(has_reread);
    }
    assert!(rereads >= 4);
}

#[test]
fn what_was_seen_outlives_its_picture() {
    let picture =
        json!([{"type": "image", "source": {"type": "url", "url": "https://example.org/a.png"}}]);
    let steps = (0..100).flat_map(|n| {
        let [mut call, result] = tool_in(
            2,
            &format!("s{n}"),
            "computer",
            json!({"action": "screenshot"}),
            picture.clone(),
        );
        call["content"]
            .as_array_mut()
            .unwrap()
            .insert(0, json!({"type": "text", "text": format!("Dial {n} reads low.")}));
        [call, result]
    });
    let history: Value = [say("user", TASK)].into_iter().chain(steps).collect();
    let pictures = |kept: usize| {
        let view = fit_with(Compactor::new(60_000).keep_images(kept), &history, 60_000);
        let pictures = view.json().matches("a.png").count();
        assert_eq!(view.json().matches("reads low").count(), 100);
        assert_eq!(view.fates()[200], Fate::Kept);
        pictures
    };
    assert_eq!(pictures(3), pictures(1) + 2);
}

#[test]
fn one_large_result_does_not_empty_the_view() {
    let history = run(0, step("big", "{}", &prose(20_000, 1)).into_iter().chain(filler(12)));
    let budget = tokens(&history) * 9 / 10;
    assert!(fit(&history, budget).tokens() >= budget * 2 / 5);
}

#[test]
fn a_long_run_of_user_messages_does_not_empty_the_view() {
    let notes = (0..800).map(|n| say("user", format!("Note {n}: {}", prose(40, n))));
    let history = notes.chain([say("assistant", "Noted."), say("user", "And note 780?")]).collect();
    for policy in [Policy::Agent, Policy::Suffix] {
        let view = fit_with(Compactor::new(20_000).policy(policy), &history, 20_000);
        assert!(view.tokens() >= 8000 && view.json().contains("Note 780:"));
    }
}

#[test]
fn short_steps_stay_if_room_is_left_over() {
    let short = |n| tool("run", json!({"command": format!("probe {n}")}), "fine");
    let huge = tool("write", json!({"path": "vents.txt", "content": prose(6500, 1)}), "Written.");
    let mut history = run(0, (0..6).flat_map(short).chain(huge));
    for n in 6.. {
        history.as_array_mut().unwrap().extend(short(n));
        let view = fit(&history, 8000);
        if view.summary().is_some() {
            return assert_eq!(view.fates()[2..14], [bdts_chat::Fate::Kept; 12]);
        }
    }
}
