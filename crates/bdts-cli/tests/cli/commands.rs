//! Input, output and errors, and the commands that write data.

use std::fs;
use std::io::{Read, Write};
use std::process::Stdio;

use assert_cmd::Command;
use serde_json::{Value, json};

use crate::program::*;

fn conversation(id: usize, turns: usize) -> String {
    let turn = |n| json!({"role": (["user", "assistant"][n % 2]), "content": format!("Turn {n} of a long talk.")});
    json!({"id": id, "messages": (0..turns).map(turn).collect::<Value>()}).to_string()
}

#[test]
fn the_example_is_compacted() {
    let view = bdts(&["compact", EXAMPLE, "--budget", "1.2k"], "");
    let tokens: usize = bdts(&["count"], &*view.out).out.trim().parse().unwrap();
    assert!(
        view.code == 0 && tokens <= 1200 && view.err.contains(&format!("{tokens} of 1200 tokens"))
    );
    let after: Value = serde_json::from_str(&view.out).unwrap();
    insta::assert_snapshot!(format!(
        "{}{}",
        view.err,
        after["messages"]
            .as_array()
            .unwrap()
            .iter()
            .filter_map(|it| it["content"].as_str())
            .find(|it| it.starts_with("<history"))
            .unwrap()
    ));
}

#[test]
fn the_manual_shows_the_current_commands() {
    let help = bdts(&["-h"], "").out;
    assert!(include_str!("../../../../docs/command-line.md").contains(&help), "it needs:\n{help}");
}

#[test]
fn completions_know_the_commands_and_their_flags() {
    for shell in ["bash", "zsh", "fish", "powershell"] {
        let script = bdts(&["completions", shell], "").out;
        assert!(script.contains("recall") && script.contains("skip-bad-lines"), "{shell}");
    }
}

#[test]
fn a_count_is_one_integer_or_a_breakdown() {
    let request = r#"[{"role": "user", "content": "Hello"}]"#;
    assert_eq!(bdts(&["count", "-"], request).out, "8\n");
    assert_eq!(bdts(&["count", "--format", "text", "--tokenizer", "bytes"], "héllo").out, "6\n");
    let breakdown = |more: &[&str]| -> Value {
        serde_json::from_str(&bdts(&[&["count", "--json"], more].concat(), request).out).unwrap()
    };
    let plain = breakdown(&[]);
    assert_eq!(
        (&plain["tokens"], &plain["breakdown"]["text"], &plain["exact"]),
        (&json!(8), &json!(1), &json!(true))
    );
    assert_eq!(breakdown(&["--tokenizer", "gpt-5"])["tokens"], 7);
    for estimated in
        [["--model", "mistral-large"], ["--tokenizer", "bytes"], ["--format", "anthropic"]]
    {
        assert_eq!(breakdown(&estimated)["precision"], "estimate");
    }
}

#[test]
fn logs_and_traces_are_detected_and_compacted() {
    let log: String = (0..900).map(|n| format!("[{n}] linking part {n}\n")).collect();
    let items: String =
        log.lines().map(|line| format!("{}\n", json!({"id": 7, "payload": line}))).collect();
    for (input, noun) in [(log, "lines"), (items, "items")] {
        let view = bdts(&["compact", "--budget", "200"], input).out;
        let tokens: usize = bdts(&["count"], &*view).out.trim().parse().unwrap();
        assert!(
            (190..=200).contains(&tokens)
                && view.contains(&format!("earlier {noun} omitted"))
                && view.contains("part 899")
        );
        assert_eq!(bdts(&["compact", "--budget", "200"], &*view).out, view);
    }
}

#[test]
fn a_text_is_truncated() {
    let cut =
        bdts(&["truncate", "--budget", "60", "--tokenizer", "bytes"], "0123456789".repeat(50));
    assert_eq!(cut.out, "01234567890123[... 472 characters omitted ...]67890123456789");
    assert_eq!(bdts(&["truncate", "--budget", "60"], "short\r\n").out, "short\r\n");
}

#[test]
fn each_failure_has_its_code_and_no_output() {
    for (arguments, input, code, says) in [
        (&["count", "missing.json"][..], &b""[..], 1, "missing.json: "),
        (&["count"], b"[{\"role\": \"user\"},\n oops]", 1, "line 2, column 2"),
        (&["count", "--tokenizer", "gpt-nine"], b"[]", 2, "gpt-nine"),
        (&["compact", "--budget", "lots"], b"[]", 2, "8k"),
        (&["compact", EXAMPLE, "--budget", "50"], b"", 3, "at least "),
        (&["truncate", EXAMPLE, "--budget", "2"], b"", 3, "at least "),
    ] {
        let failed = bdts(arguments, input);
        assert!(
            failed.code == code && failed.out.is_empty() && failed.err.contains(says),
            "{}",
            failed.err
        );
    }
}

#[test]
fn a_dataset_keeps_its_order_on_any_number_of_threads() {
    let lines: String = (0..400).map(|id| conversation(id, 1 + id * 7 % 40) + "\r\n").collect();
    let on = |threads| {
        let arguments = ["compact", "--dataset", "--budget", "150"];
        run(Command::new(PROGRAM).args(arguments).env("RAYON_NUM_THREADS", threads), &*lines).out
    };
    let views = on("1");
    let ids = views.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()["id"].clone());
    assert!(ids.eq((0..400).map(Value::from)) && views.contains("omitted"));
    assert_eq!(views, on("5"));
}

#[test]
fn a_bad_line_stops_a_dataset_unless_it_is_skipped() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().join("out.jsonl");
    fs::write(&out, "before").unwrap();
    let lines = format!("{}\n\n{{oops\n{}", conversation(1, 1), conversation(2, 1));
    let arguments = ["compact", "--dataset", "--budget", "99", "-o", out.to_str().unwrap()];

    let stopped = bdts(&arguments, &*lines);
    assert!(
        stopped.code == 1 && stopped.err.contains("standard input, line 3: "),
        "{}",
        stopped.err
    );
    assert_eq!(
        (&*fs::read_to_string(&out).unwrap(), fs::read_dir(&folder).unwrap().count()),
        ("before", 1)
    );

    let skipped = bdts(&[&arguments[..], &["--skip-bad-lines"]].concat(), &*lines);
    assert!(
        skipped.code == 0
            && skipped.err.contains("line 3 is skipped")
            && skipped.err.contains("1 bad line")
    );
    assert_eq!(
        fs::read_to_string(&out).unwrap(),
        format!("{}\n{}\n", conversation(1, 1), conversation(2, 1))
    );
}

#[test]
#[cfg(unix)]
fn a_command_can_write_the_summary() {
    let with = |command| {
        let flags = ["--summary-piece", "1m", "--summary-command", command];
        bdts(&[&["compact", "--budget", "400"][..], &flags].concat(), conversation(0, 9001))
    };
    let told = with(r#"test "$BDTS_ALLOWANCE" -gt 0 && echo "Saw $(grep -c 'Turn 77 of') list.""#);
    assert!(told.out.contains("Saw 1 list.") && !told.err.contains("warning"), "{}", told.err);
    assert!(with("cat").out.contains("characters omitted"));
    let failed = with("exit 9");
    assert!(
        failed.code == 0
            && failed.err.contains("warning: the summariser failed")
            && failed.out.contains("earlier messages omitted")
    );
}

#[test]
fn a_closed_pipe_ends_it_quietly() {
    let mut command = std::process::Command::new(PROGRAM);
    command
        .args(["compact", "--budget", "1m"])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    child.stdin.take().unwrap().write_all(conversation(0, 9000).as_bytes()).unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
    let done = child.wait_with_output().unwrap();
    assert!(done.status.success() && done.stderr.is_empty());
}

#[test]
fn a_pin_keeps_a_message_and_a_wrong_one_is_named() {
    let pinned =
        |index| bdts(&["compact", "--budget", "400", "--pin", index], conversation(0, 301));
    assert!(pinned("150").out.contains(r#""content":"Turn 150 "#));
    let wrong = pinned("301");
    assert!(
        wrong.code == 1 && wrong.err.contains("can't pin message 301: there are 301"),
        "{}",
        wrong.err
    );
    assert_eq!(bdts(&["compact", "--budget", "400", "--pin", "1"], "a log\n").code, 2);
}

#[test]
#[cfg(unix)]
fn a_checkpoint_file_carries_the_summary_and_the_usage() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("state.json");
    let turn = |turns, more: &[&str]| {
        let flags = ["compact", "--budget", "2k", "--checkpoint", file.to_str().unwrap()];
        bdts(&[&flags, more].concat(), conversation(0, turns))
    };
    assert_eq!(turn(301, &["--usage", "900"]).code, 2);
    let first = turn(301, &["--summary-command", "echo So far so good."]);
    let second = turn(301, &["--summary-command", "exit 1", "--usage", "1987"]);
    assert!(first.out.contains("So far so good.") && second.out == first.out, "{}", second.err);
    assert!(
        second.err.contains("1987 of 2000") && !second.err.contains("warning"),
        "{}",
        second.err
    );

    fs::write(&file, "[]").unwrap();
    let refused = turn(301, &[]);
    assert!(refused.code == 1 && refused.err.contains("state.json: not a checkpoint"));
    assert_eq!(
        (fs::read_to_string(&file).unwrap(), fs::read_dir(&folder).unwrap().count()),
        ("[]".into(), 1)
    );
}
