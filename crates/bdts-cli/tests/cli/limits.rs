//! Input at and past the limits, under a cap on memory and on processor time.

use std::fs::{self, File};

use assert_cmd::Command;
use serde_json::{Value, json};

use crate::program::*;

/// Runs a line of shell in which `$0` is the program. The cap on time is for a hang, and is generous.
fn capped(megabytes: usize, line: &str, input: impl Into<Vec<u8>>) -> Run {
    let script = format!("ulimit -d {}; ulimit -t 120; {line}", megabytes << 10);
    run(Command::new("sh").args(["-c", &script, PROGRAM]).env("RAYON_NUM_THREADS", "2"), input)
}

fn say(role: &str, content: &str) -> Value {
    json!({"role": role, "content": content})
}

#[test]
fn past_a_limit_the_refusal_names_it() {
    let folder = tempfile::tempdir().unwrap();
    let sparse = folder.path().join("huge.json");
    File::create(&sparse).unwrap().set_len(5 << 30).unwrap();
    let text =
        r#"printf '[{"role":"user","content":"'; head -c 257m /dev/zero | tr '\0' a; echo '"}]'"#;
    let tiny = r#"printf [; yes '{"role":"user"},' | head -n 2000000; echo '{"role":"user"}]'"#;
    for (megabytes, line, says) in [
        (50, format!("$0 count {sparse:?}"), "limit of 1024 MiB for one input"),
        (1600, "$0 count < /dev/zero".into(), "limit of 1024 MiB for one input"),
        (800, "$0 count --dataset < /dev/zero".into(), "line 1 is over the limit of 256 MiB"),
        (
            50,
            r#"(echo '[{"a":'; yes [ | head -n 300; yes ] | head -n 300; echo '}]') | $0 count"#
                .into(),
            "line 256, column 1: this is over the limit of 256 levels",
        ),
        (1200, format!("({text}) | $0 count -f openai-chat"), "bytes for one message"),
        (
            1200,
            format!("({tiny}) | $0 count"),
            "line 2000001, column 1: this is over the limit of 2000000 messages",
        ),
    ] {
        let refused = capped(megabytes, &line, "");
        assert!(refused.code == 1 && refused.err.contains(says), "{line}: {}", refused.err);
    }
}

#[test]
fn extreme_shapes_fit_or_name_a_budget_that_works() {
    let huge = json!([say("user", &"The tide turns. ".repeat(1 << 20))]);
    let tiny: Value = (0..100_000).map(|n| say(["user", "assistant"][n % 2], "ok")).collect();
    let call = |n| json!({"id": format!("c{n}"), "type": "function", "function": {"name": "gauge", "arguments": "{}"}});
    let result = |n| json!({"role": "tool", "tool_call_id": format!("c{n}"), "content": "2.1 m"});
    let asked =
        json!({"role": "assistant", "tool_calls": (0..10_000).map(call).collect::<Value>()});
    let parallel: Value =
        [say("user", "Read them all."), asked].into_iter().chain((0..10_000).map(result)).collect();
    for input in [huge, tiny, parallel].map(|it| it.to_string()) {
        let compact =
            |budget: usize| capped(300, &format!("$0 compact -t approx -b {budget}"), &*input);
        assert_eq!(compact(usize::MAX).out.trim_end(), input);
        let [zero, one] = [0, 1].map(compact);
        assert_eq!((zero.code, one.code), (3, 3), "{}", zero.err);
        let needed =
            one.err.split_once("at least ").unwrap().1.split(' ').next().unwrap().parse().unwrap();
        let tokens: usize =
            bdts(&["count", "-t", "approx"], compact(needed).out).out.trim().parse().unwrap();
        assert!(tokens <= needed && compact(needed - 1).code == 3);
    }
}

#[test]
fn a_write_that_is_cut_off_leaves_the_old_file_whole() {
    let folder = tempfile::tempdir().unwrap();
    let (file, old) = (
        folder.path().join("chat.json"),
        json!([say("user", &"Tide. ".repeat(99_000))]).to_string(),
    );
    fs::write(&file, &old).unwrap();
    // The kernel kills it in the middle of the write.
    let killed = capped(
        300,
        &format!(
            "ulimit -c 0; ulimit -f 9; $0 compact {file:?} -t bytes -b 300k -o {file:?}; echo $?"
        ),
        "",
    );
    assert!(killed.out == "153\n" && fs::read_to_string(file).unwrap() == old, "{}", killed.err);
}
