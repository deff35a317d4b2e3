//! Shortening respects the structure of what it shortens.

use serde_json::{Value, json};

use crate::build::*;
use crate::promises::is_excerpt;

/// What is left of `output` as the newest result, at this budget.
fn shortened(output: &str, budget: usize) -> String {
    let sent = messages(&fit(&run(3, step("z", "{}", output)), budget));
    sent.last().unwrap()["content"].as_str().unwrap().to_owned()
}

#[test]
fn json_stays_json_and_says_how_many_items_are_left_out() {
    let rows: Vec<_> = (0..500).map(|n| json!({"bay": n, "note": prose(8, n)})).collect();
    let whole = json!({"rows": rows, "total": 500}).to_string();
    let once = shortened(&whole, 3000);
    for text in [shortened(&whole, 400), shortened(&once, 900), once] {
        let thinned: Value = serde_json::from_str(&text).unwrap();
        let (marker, kept) = thinned["rows"].as_array().unwrap().split_last().unwrap();
        assert_eq!((kept, &thinned["total"]), (&rows[..kept.len()], &json!(500)));
        assert_eq!(*marker, format!("[... {} items omitted ...]", 500 - kept.len()));
    }
}

#[test]
fn a_log_keeps_its_error_lines_and_loses_its_runs_of_like_lines() {
    let line = |n: usize| match n {
        700 => "ERROR relay 7 does not answer\n".into(),
        1500 => "a remark that is made once\n".into(),
        _ => format!("12:{n:04} polled sensor {n}\n"),
    };
    let log: String = (0..3000).map(line).collect();
    let short = shortened(&log, 600);
    assert!(is_excerpt(&log, &short), "{short}");
    assert!(
        ["\nERROR relay 7 does not answer\n", "made once", "sensor 0\n", "sensor 2999"]
            .iter()
            .all(|it| short.contains(it))
    );
}

#[test]
fn a_call_that_wrote_a_file_has_its_text_whole_or_a_note() {
    let text = |n: usize| format!("# Bay {n}\n{}", prose(40 + n % 5 * 200, n));
    let writes = (0..60).flat_map(|n| {
        tool("write_file", json!({"path": format!("{n}.md"), "text": text(n)}), "ok")
    });
    let (history, mut notes) = (run(0, writes), 0);
    for view in [fit(&history, 6000), fit(&history, 700), suffix(&history, 6000)] {
        for message in messages(&view) {
            let Some(arguments) = message["tool_calls"][0]["function"]["arguments"].as_str() else {
                continue;
            };
            let arguments: Value = serde_json::from_str(arguments).unwrap();
            let whole =
                text(arguments["path"].as_str().unwrap().trim_end_matches(".md").parse().unwrap());
            let note = format!("[{} characters, not shown again]", whole.len());
            assert!(arguments["text"] == whole || arguments["text"] == note, "{arguments}");
            notes += usize::from(arguments["text"] == note);
        }
    }
    assert!(notes > 0);
}
