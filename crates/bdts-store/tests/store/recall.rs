//! Getting back what a view left out.

use bdts_budget::{ApproxTokens, Bytes, CostFn};
use bdts_chat::Reference;
use bdts_chat::{Compactor, Fate, Format, Policy, Request};
use bdts_store::{Branch, Error, Store, tool_definitions};
use serde_json::json;

use crate::build::*;

on_both!(
    each_reference_in_a_view_gives_the_original,
    pages_fit_and_add_up,
    any_query_is_plain_text,
    a_huge_message_is_found_by_its_last_word,
    a_deferred_index_catches_up,
    a_shortened_result_is_found_and_recalled_in_each_newer_format,
    an_agent_can_search_and_recall,
);

fn recalled(branch: &Branch, reference: &str, budget: usize) -> String {
    let (mut whole, mut next) = (String::new(), Some(reference.parse::<Reference>().unwrap()));
    while let Some(reference) = next {
        let page = branch.recall(&reference.to_string().parse().unwrap(), budget, &Bytes).unwrap();
        assert!((1..=budget).contains(&page.text().len()));
        whole += page.text();
        next = page.next().cloned();
    }
    whole
}

fn references(text: &str) -> impl Iterator<Item = &str> {
    let is_part = |it: char| it.is_ascii_digit() || "m.-+".contains(it);
    let rests = text.match_indices("ref m").map(move |(at, _)| &text[at + 4..]);
    rests.map(move |rest| rest.split(|it| !is_part(it)).next().unwrap())
}

fn each_reference_in_a_view_gives_the_original(place: &Place) {
    let branch = place.with(run(120));
    let (view, stored) =
        (branch.viewer(Compactor::new(16_000), ApproxTokens).view().unwrap(), all(&branch));
    let dropped = stored.iter().zip(view.fates()).filter(|(_, fate)| **fate == Fate::Dropped);
    let dropped: String = dropped.map(|(json, _)| format!("{json}\n")).collect();
    let summarised = references(view.summary().unwrap()).map(|it| recalled(&branch, it, 9000));
    assert_eq!(summarised.collect::<String>(), dropped);

    // The oldest step of a suffix is shortened.
    let suffix =
        |budget| branch.viewer(Compactor::new(budget).policy(Policy::Suffix), ApproxTokens).view();
    let suffixes = (4000..8000).step_by(500).map(|it| suffix(it).unwrap().into_json());
    let json: String = suffixes.chain([view.into_json()]).collect();
    let cuts: Vec<_> = references(&json).filter(|it| it.contains('.')).collect();
    assert!(cuts.len() > 3 && cuts.len() == json.matches("characters omitted").count());
    for cut in cuts {
        let step = cut.parse::<Reference>().unwrap().messages().start / 2 - 1;
        assert_eq!(recalled(&branch, cut, 500), reading(step));
    }
}

fn pages_fit_and_add_up(place: &Place) {
    let branch = place.with((0..40).map(|n| say("蜂é".repeat(n % 7))));
    for budget in [4, 33, 100, 5000, usize::MAX] {
        assert_eq!(recalled(&branch, "m2-", budget), all(&branch)[2..].join("\n") + "\n");
    }
    let error = |text: &str, budget| branch.recall(&text.parse().unwrap(), budget, &Bytes);
    assert!(matches!(error("m40", 9), Err(Error::NoSuchMessage { .. })));
    assert!(matches!(error("m1.3", 9), Err(Error::NoSuchText { .. })));
    assert!(matches!(error("m1+999", 9), Err(Error::NoSuchText { .. })));
    assert!(matches!(error("m1", 0), Err(Error::PageTooSmall { .. })));
}

fn any_query_is_plain_text(place: &Place) {
    let branch = place.with(
        ["Queen NOT found", "see src/Hive_2.rs:14", "巣箱を開ける", "ÜBER the O'Brien"].map(say),
    );
    for (query, expected) in [
        ("queen NOT found", &[0][..]),
        ("queen OR see", &[]),
        ("hive_2.rs", &[1]),
        ("\"rs:14", &[1]),
        ("que*", &[]),
        ("!(über) & 'o'brien':* | \\", &[3]),
        ("the", &[3]),
        ("巣箱", &[2]),
        ("箱巣", &[]),
        ("role user", &[]),
        ("", &[]),
        ("\0 -- ^ {}", &[]),
        (&"x ".repeat(9000), &[]),
    ] {
        let hits = branch.search(query, 9).unwrap();
        assert_eq!(hits.iter().map(|it| it.index()).collect::<Vec<_>>(), expected, "{query}");
    }
    assert!(branch.search("queen", 0).unwrap().is_empty());
}

fn a_huge_message_is_found_by_its_last_word(place: &Place) {
    let text: String = (0..200_000).map(|n| format!("id{n} ")).collect();
    let branch = place.with([say(&text)]);
    let hit = &branch.search("id199999", 9).unwrap()[0];
    assert!(hit.excerpt().ends_with("id199999") && hit.excerpt().len() < 400);
    assert!(text.ends_with(&recalled(&branch, &hit.reference().to_string(), 1000)));
}

fn a_deferred_index_catches_up(place: &Place) {
    let store = Store::options().defer_index(true).open(&place.location).unwrap();
    let main = store.create("t", &head()).unwrap();
    append(&main, (0..2500).map(|n| say(format!("n{}", n % 1200))));
    let fork = main.fork("fork", 2450).unwrap();
    place.open().branch("t", "fork").unwrap().append(&say("n7")).unwrap();
    let hits = fork.search("n7", 9).unwrap();
    assert_eq!(hits.iter().map(|it| it.index()).collect::<Vec<_>>(), [2450, 2407, 1207, 7]);
}

fn a_shortened_result_is_found_and_recalled_in_each_newer_format(place: &Place) {
    let text = format!("{0}the queen is in hive9x31 {0}", "buzz ".repeat(2000));
    let output = json!({"type": "text", "value": text});
    for (format, call, result) in [
        (
            Format::Gemini,
            json!({"role": "model", "parts": [{"function_call": {"name": "look"}}]}),
            json!({"role": "user", "parts": [{"function_response": {"name": "look", "response": {"output": text}}}]}),
        ),
        (
            Format::Converse,
            json!({"role": "assistant", "content": [{"toolUse": {"toolUseId": "a", "name": "look", "input": {}}}]}),
            json!({"role": "user", "content": [{"toolResult": {"toolUseId": "a", "content": [{"text": text}]}}]}),
        ),
        (
            Format::Vercel,
            json!({"role": "assistant", "content": [{"type": "tool-call", "toolCallId": "a", "toolName": "look"}]}),
            json!({"role": "tool", "content": [{"type": "tool-result", "toolCallId": "a", "output": output}]}),
        ),
    ] {
        let branch =
            place.open().create(&format.to_string(), &Request::parse("[]").unwrap()).unwrap();
        append(
            &branch,
            [serde_json::from_str(&format.user_message("Find her.")).unwrap(), call, result],
        );
        let view = branch.viewer(Compactor::new(500), ApproxTokens).view().unwrap();
        assert!(view.warnings().is_empty() && !view.json().contains("hive9x31"));
        assert_eq!(recalled(&branch, references(view.json()).next().unwrap(), 1000), text);
        assert_eq!(branch.search("hive9x31", 9).unwrap()[0].index(), 2);
    }
}

fn an_agent_can_search_and_recall(place: &Place) {
    let viewer = place.with(run(120)).viewer(Compactor::new(3000), ApproxTokens);
    assert!(!viewer.view().unwrap().json().contains("hive9x31 "));
    let call = |name, arguments: serde_json::Value| {
        let result = viewer.call_tool(name, &arguments.to_string()).unwrap().unwrap();
        assert!(ApproxTokens.cost(&result).unwrap() <= 3000 / 8);
        result
    };
    let found = call("search_history", json!({"query": "What did hive9x31 weigh?"}));
    let original = call("recall_history", json!({"ref": references(&found).next()}));
    assert!(original.contains("hive9x31 weighs 279 g"), "{original}");

    assert!(call("search_history", json!({"query": "hive119x31"})).starts_with("No omitted"));
    assert!(call("search_history", json!({"query": "weighs"})).contains("more matches"));
    assert!(call("recall_history", json!({"ref": "m1-99"})).contains("It goes on at ref m"));
    for mistake in [json!({"ref": "m999"}), json!({"ref": "12"}), json!([])] {
        assert!(call("recall_history", mistake).starts_with("Error: "));
    }
    assert_eq!(viewer.call_tool("weigh", "{}").unwrap(), None);
}

#[test]
fn the_tools_have_each_format_s_shape() {
    for (format, list, name) in [
        (Format::OpenAiChat, "messages", "/function/name"),
        (Format::OpenAiResponses, "input", "/name"),
        (Format::Anthropic, "messages", "/name"),
        (Format::Gemini, "contents", "/functionDeclarations/0/name"),
        (Format::Converse, "messages", "/toolSpec/name"),
        (Format::Vercel, "messages", "/name"),
    ] {
        let tools = json!(tool_definitions(format));
        assert_eq!(tools[0].pointer(name).unwrap(), "recall_history");
        let request = match format {
            Format::Converse => json!({list: [], "toolConfig": {"tools": tools}}),
            _ => json!({list: [], "tools": tools}),
        };
        let request = Request::from_value(&request).unwrap();
        assert_eq!(request.format(), format);
        assert!(bdts_chat::count(&request, &ApproxTokens).unwrap().tokens() > 150, "{format}");
    }
}
