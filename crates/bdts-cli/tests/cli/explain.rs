//! `bdts explain`, in each of its three forms.

use std::process::Command;

use serde_json::{Value, json};

use crate::program::*;

const MARKUP: &str = "</td></table><script>document.title='x'</script><img src=x>&amp;";
const CONTROLS: &str = "\u{1b}[2J\u{9b}31m\u{7}\u{202e}";

/// Markup and terminal codes wherever a conversation has text that is shown.
fn unruly() -> String {
    let text = format!("{MARKUP}{CONTROLS}");
    let call = json!({"id": "c", "function": {"name": text, "arguments": json!({"path": text}).to_string()}});
    let turn = [
        json!({"role": "user", "content": text}),
        json!({"role": "assistant", "tool_calls": [call]}),
        json!({"role": "tool", "tool_call_id": "c", "content": format!("Error: {text}")}),
    ];
    turn.into_iter().cycle().take(90).collect::<Value>().to_string()
}

#[test]
fn the_table_shows_each_message() {
    let told = bdts(&["explain", EXAMPLE, "--budget", "2k", "--pin", "10"], "");
    let view = bdts(&["compact", EXAMPLE, "--budget", "2k", "--pin", "10"], "");
    assert!(bdts(&["count"], view.out).out.trim().parse::<usize>().unwrap() <= 2000);
    assert!(told.out.ends_with(view.err.strip_prefix("bdts: ").unwrap()));
    insta::assert_snapshot!(told.out);
}

#[test]
fn the_json_adds_up_to_the_view() {
    let told: Value =
        serde_json::from_str(&bdts(&["explain", EXAMPLE, "-b", "2k", "--json"], "").out).unwrap();
    let view = bdts(&["compact", EXAMPLE, "-b", "2k"], "").out;
    let counted: Value = serde_json::from_str(&bdts(&["count", "--json"], view).out).unwrap();
    let sum = |list: &Value, field: fn(&Value) -> &Value| -> u64 {
        list.as_array().unwrap().iter().map(|it| field(it).as_u64().unwrap()).sum()
    };
    assert_eq!(
        (&told["view"]["tokens"], &told["view"]["breakdown"]),
        (&counted["tokens"], &counted["breakdown"])
    );
    assert_eq!(
        sum(&told["messages"], |it| &it["tokens_in_view"])
            + told["summary"]["tokens"].as_u64().unwrap(),
        sum(&counted["messages"], |it| it)
    );
}

#[test]
fn what_it_cannot_explain_is_refused() {
    assert_eq!(bdts(&["explain", "-b", "99"], "a log\n").code, 1);
    assert_eq!(bdts(&["explain", "-b", "99", "--dataset"], "[]\n").code, 2);
    assert_eq!(bdts(&["explain", "-b", "99", "--html"], "[]").code, 0);
}

#[test]
fn text_cannot_drive_the_terminal() {
    for form in ["--quiet", "--json"] {
        let told = bdts(&["explain", "-b", "2k", form, "--summary", CONTROLS], unruly()).out;
        assert!(
            told.contains("<script>")
                && !told.contains(|c: char| CONTROLS.contains(c) && !c.is_ascii_graphic())
        );
    }
}

#[test]
#[ignore = "needs Chromium"]
fn in_a_browser_text_stays_text_and_the_chart_has_every_message() {
    let folder = tempfile::tempdir().unwrap();
    let page = folder.path().join("page.html");
    assert_eq!(
        bdts(&["explain", "-b", "2k", "--html", "-o", page.to_str().unwrap()], unruly()).code,
        0
    );
    let shown =
        Command::new(std::env::var_os("BDTS_CHROMIUM").unwrap_or_else(|| "chromium".into()))
            .args(["--headless", "--no-sandbox", "--disable-background-networking", "--dump-dom"])
            .arg("--host-resolver-rules=MAP * ~NOTFOUND")
            .arg(format!("--user-data-dir={}", folder.path().join("profile").display()))
            .arg(&page)
            .output()
            .expect("Chromium is installed");
    let dom = String::from_utf8(shown.stdout).unwrap();

    let escaped = MARKUP.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    assert!(dom.matches(&escaped).count() >= 90, "{}", String::from_utf8_lossy(&shown.stderr));
    assert!(
        ["<script", "<img", "<link", "url(", "http:", "https:"].iter().all(|it| !dom.contains(it))
    );
    assert_eq!((dom.matches("<tr id=").count(), dom.matches("<a href=\"#m").count()), (90, 90));
    assert!(
        dom.contains("<title>The view of a conversation</title>")
            && dom.contains("<pre>&lt;history-summary")
    );
}
