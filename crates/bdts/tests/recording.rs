//! Stored branches that follow a history which someone else owns.
#![cfg(feature = "store")]
#![cfg(test)]

use bdts::store::{Batch, Branch};
use bdts::{Recording, Request, Store};
use serde_json::{Value, json};
use tempfile::TempDir;

fn request(model: &str, texts: &[&str]) -> Request<'static> {
    let messages: Value = texts.iter().map(|it| json!({"role": "user", "content": it})).collect();
    Request::from_value(&json!({"model": model, "messages": messages})).unwrap()
}

fn start(request: &Request<'_>) -> (TempDir, Branch) {
    let folder = tempfile::tempdir().unwrap();
    let main =
        Store::open(folder.path().join("traces.db")).unwrap().create("run", request).unwrap();
    (folder, main)
}

fn texts(branch: &Branch) -> Vec<Value> {
    let messages = branch.messages(0..usize::MAX).unwrap();
    messages.iter().map(|json| json.parse::<Value>().unwrap()["content"].clone()).collect()
}

#[test]
fn a_growing_history_stays_on_its_branch_and_an_edit_forks() {
    let (_folder, main) = start(&request("gpt-4o", &["a"]));
    let mut recording = Recording::new(main.clone());
    recording.follow(&request("gpt-5", &["a", "b", "c"]), "edit").unwrap();
    assert_eq!(recording.branch(), &main);
    assert_eq!(main.request().unwrap().model(), Some("gpt-5"));

    let edited = request("gpt-5", &["a", "x"]);
    let overlap = recording.overlap(&edited).unwrap();
    assert_eq!((overlap.shared, overlap.stored), (1, 3));
    recording.follow(&edited, "edit").unwrap();
    assert_eq!(texts(recording.branch()), ["a", "x"]);
    assert_eq!(texts(&main), ["a", "b", "c"]);
}

#[test]
fn another_writers_messages_are_compared_as_values() {
    let (_folder, main) = start(&request("gpt-4o", &[]));
    let mut recording = Recording::new(main.clone());
    recording.follow(&request("gpt-4o", &["a"]), "edit").unwrap();
    main.extend(&Batch::from_json([r#"{ "role" : "user", "content" : "\u0062" }"#])).unwrap();
    recording.follow(&request("gpt-4o", &["a", "b", "c"]), "edit").unwrap();
    assert_eq!(recording.branch(), &main);
    assert_eq!(texts(&main), ["a", "b", "c"]);
}

#[test]
fn a_bare_text_is_recorded_as_one_message() {
    let (_folder, main) = start(&Request::parse(r#"{"input": []}"#).unwrap());
    let mut recording = Recording::new(main.clone());
    for _ in 0..2 {
        recording.follow(&Request::parse(r#"{"input": "Hi"}"#).unwrap(), "edit").unwrap();
    }
    assert_eq!(recording.branch(), &main);
    assert_eq!(texts(&main), ["Hi"]);
}
