//! The flags that say what a view keeps, on `compact`, `explain` and `view` alike.

use std::fs;

use serde_json::{Value, json};

use crate::program::*;

/// A shell with `run.json`, which is also the trace `run`. Step `n` is messages `2n + 1` and `2n + 2`.
fn shell_with(messages: impl Iterator<Item = Value>) -> Shell {
    let task = json!({"role": "user", "content": "Weigh the hives."});
    let messages: Value = [task].into_iter().chain(messages).collect();
    let shell = Shell::new("traces.db");
    fs::write(shell.0.path().join("run.json"), messages.to_string()).unwrap();
    shell.out("import run.json --name run");
    shell
}

fn steps() -> impl Iterator<Item = Value> {
    (0..200).flat_map(|n| {
        let function = json!({"name": if n == 5 { "jot" } else { "weigh" }, "arguments": format!("{{\"row\": {n}}}")});
        let call = json!({"id": format!("c{n}"), "type": "function", "function": function});
        let output = format!("Row{n}x is heavy. ").repeat(20);
        [
            json!({"role": "assistant", "tool_calls": [call]}),
            json!({"role": "tool", "tool_call_id": format!("c{n}"), "content": output}),
        ]
    })
}

#[test]
fn a_text_or_a_tool_s_name_keeps_an_old_step() {
    let (shell, output) = (shell_with(steps()), "Row5x is heavy. ".repeat(20));
    for (flag, reason) in
        [("--pin-containing Row5x", "pinned"), ("--keep-latest-call jot", "latest call")]
    {
        for command in ["compact run.json", "view run"] {
            assert!(
                shell.out(&format!("{command} -b 4k {flag}")).contains(&output),
                "{command} {flag}"
            );
            assert!(!shell.out(&format!("{command} -b 4k")).contains("Row5x"));
        }
        let explain = |form: &str| shell.out(&format!("explain run.json -b 4k {flag} {form}"));
        let told: Value = explain("--json").parse().unwrap();
        assert_eq!(
            [&told["messages"][12]["reason"], &told["messages"][14]["reason"]],
            [reason, "no room"]
        );
        assert!(explain("--html").contains(&format!(">{reason}</td>")));
        assert!(explain("--quiet").contains(&format!("kept       {reason} ")));
    }
}

#[test]
fn the_number_of_images_that_stay_can_be_set() {
    let shell = shell_with((0..60).flat_map(|n| {
        let image = json!({"url": format!("https://example.com/{n}.png"), "detail": "low"});
        [
            json!({"role": "assistant", "content": format!("I'll look at hive {n}.")}),
            json!({"role": "user", "content": [{"type": "image_url", "image_url": image}]}),
        ]
    }));
    for command in ["compact run.json", "view run"] {
        let images = |count: usize| {
            shell.out(&format!("{command} -b 4k --keep-images {count}")).matches(".png").count()
        };
        assert!(images(0) < images(8), "{command}");
    }
}

#[test]
#[cfg(unix)]
fn the_summary_command_gets_pieces_of_the_size_that_is_set() {
    let shell = shell_with(steps());
    fs::write(shell.0.path().join("notes.sh"), "wc -c >> sizes; echo Weighed.").unwrap();
    for command in ["compact run.json", "view run"] {
        let flags = "-b 16k -t bytes --summary-piece 5k --summary-command .\t./notes.sh";
        assert!(shell.out(&format!("{command} {flags}")).contains("Weighed."));
        let path = shell.0.path().join("sizes");
        let sizes = fs::read_to_string(&path).unwrap();
        let sizes: Vec<usize> = sizes.lines().map(|it| it.trim().parse().unwrap()).collect();
        // The JSON around the texts is not counted in a piece.
        assert!(sizes.len() > 10 && sizes.iter().all(|&bytes| bytes < 10_000), "{sizes:?}");
        fs::remove_file(path).unwrap();
    }
}

#[test]
fn they_are_refused_where_they_could_do_nothing() {
    for flag in ["--pin-containing", "--keep-latest-call", "--keep-images", "--summary-piece"] {
        let refused = bdts(&["compact", "-b", "99", flag, "1"], "a log\n");
        assert!(refused.code == 2 && refused.err.contains(flag), "{}", refused.err);
    }
    assert_eq!(bdts(&["compact", "-b", "99", "--pin-containing", ""], "[]").code, 2);
}
