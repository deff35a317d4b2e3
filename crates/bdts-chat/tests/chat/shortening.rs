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
            let note = format!("[{} characters, not shown here]", whole.len());
            assert!(arguments["text"] == whole || arguments["text"] == note, "{arguments}");
            notes += usize::from(arguments["text"] == note);
        }
    }
    assert!(notes > 0);
}

#[test]
fn a_result_is_cut_between_lines_and_loses_its_colours() {
    let page: String =
        (0..400).map(|n| format!("- link \"{}\" [ref=e{n}]\n", prose(3 + n % 5, n))).collect();
    let coloured = page.replace("link", "\x1b[1;34mlink\x1b[0m");
    for budget in (150..2500).step_by(97) {
        let short = shortened(&coloured, budget);
        let is_whole = |line: &str| {
            page.lines().any(|it| it == line)
                || line.starts_with("[... ") && line.ends_with(" ...]")
        };
        assert!(short.lines().all(is_whole) && is_excerpt(&page, &short), "{short}");
    }
}

#[test]
fn two_long_lines_are_never_joined() {
    let short = shortened(&format!("{}\n{}", "first ".repeat(900), "second ".repeat(900)), 600);
    assert!(
        short.contains("second")
            && short.lines().all(|it| !it.contains("first") || !it.contains("second")),
        "{short}"
    );
}

#[test]
fn an_old_read_of_code_keeps_its_outline_and_what_was_edited() {
    let body = |n: usize| {
        (0..30)
            .map(|at| format!("    total += gauge_{n}.reading({at}, \"{}\")\n", prose(3, at + n)))
            .collect::<String>()
    };
    let code: String = (0..20).map(|n| format!("def check_{n}(total):\n{}", body(n))).collect();
    let edited = code.lines().nth(200).unwrap();
    let read = tool("read", json!({"path": "vents.py"}), &code);
    let edit = tool("edit", json!({"path": "vents.py", "old": edited, "new": "    pass"}), "ok");
    let view = fit(&run(30, read.into_iter().chain(edit).chain(reads_in(0, 0, 12))), 6000);
    let sent = messages(&view);
    let outline =
        sent.iter().find(|it| it["tool_call_id"] == "read").unwrap()["content"].as_str().unwrap();
    assert!((0..20).all(|n| outline.contains(&format!("def check_{n}(total):\n"))), "{outline}");
    assert!(
        outline.contains(edited) && outline.len() < code.len() / 8 && is_excerpt(&code, outline)
    );
}

#[test]
fn nested_json_thins_to_its_allowance_in_every_format() {
    fn tree(depth: usize) -> Value {
        let children: Vec<_> = (0..3).filter(|_| depth > 0).map(|_| tree(depth - 1)).collect();
        json!({"children": children, "name": format!("dir{depth}"), "size": 4096})
    }
    for format in 0..6 {
        let mut step = tool_in(format, "t", "tree", json!({}), tree(7).to_string());
        let (task, mut request) =
            (json!([{"text": TASK}]), json!({"messages": [say("user", TASK)]}));
        match format {
            1 => request = json!({"input": [say("user", TASK)]}),
            3 => {
                step[1]["parts"][0]["functionResponse"]["response"] = tree(7);
                request = json!({"contents": [{"role": "user", "parts": task}]});
            }
            4 => {
                step[1]["content"][0]["toolResult"]["content"] = json!([{"json": tree(7)}]);
                request =
                    json!({"modelId": "amazon.nova-pro-v1:0", "messages": [say("user", task)]});
            }
            5 => {
                step[1]["content"][0]["output"] = json!({"type": "json", "value": tree(7)});
                request["toolChoice"] = "auto".into();
            }
            _ => {}
        }
        let key = crate::provider::list_key(&request);
        request[key].as_array_mut().unwrap().extend(step);
        for budget in [2000, 8000, 32_000] {
            let tokens = fit(&request, budget).tokens();
            assert!(tokens > budget / 2, "format {format}: {tokens} of {budget}");
        }
    }
}
