//! Stores that version 1 wrote. Every later release must pass this, with these same files.

use std::fs;

use bdts_budget::{ApproxTokens, Bytes};
use bdts_chat::{Compactor, Fate, Plan};
use bdts_store::{Batch, Store};

use crate::build::*;

const LOG: &str = include_str!("../version-1/hives.jsonl");

fn is_whole(store: &Store) {
    let traces = store.traces().unwrap();
    let listed: Vec<_> =
        traces.iter().map(|it| (it.name(), it.branches(), it.messages())).collect();
    assert_eq!(listed, [("chat", 2, 62), ("log", 3, 7)]);

    let mut exported = Vec::new();
    store.export(&store.files("log").unwrap()[0], &mut exported).unwrap();
    assert_eq!(exported, LOG.as_bytes());
    let tree = store.tree("log").unwrap();
    let states: Vec<_> =
        tree.branches().map(|it| (it.branch().name(), it.state().is_active())).collect();
    assert_eq!(states, [("main", false), ("agent-1", true), ("fork-1", true)]);

    let main = store.branch("chat", "main").unwrap();
    assert_eq!(texts(&main)[7], "Hive 7 weighs 49 kg, and its queen is marked süß.");
    assert_eq!(texts(&store.branch("chat", "retry").unwrap())[9..], [&*texts(&main)[9], "Again."]);
    let hit = &main.search("SÜß 49", 1).unwrap()[0];
    assert_eq!(main.recall(hit.reference(), 6, &Bytes).unwrap().text().len(), 6);
    let retry = Batch::from_json([r#"{"role":"user","content":"Thanks."}"#]).key("last");
    assert_eq!(main.extend(&retry).unwrap(), 60..61);

    let viewer = main.viewer(Compactor::new(500), ApproxTokens);
    let Plan::Ready(view) = viewer.plan().unwrap() else { panic!("the summary is lost") };
    assert!(view.summary().unwrap().contains("All are well.") && view.fates()[7] == Fate::Kept);
    assert_eq!(main.append(&say("More.")).unwrap(), 61);
}

#[test]
fn its_file_opens() {
    let place = Place::sqlite();
    fs::write(&place.location, include_bytes!("../version-1/store.db")).unwrap();
    is_whole(&place.open());
}

#[test]
#[cfg(all(unix, feature = "postgres"))]
fn its_schema_opens() {
    let place = Place::postgres();
    crate::postgres::run_sql(&place.location, include_str!("../version-1/store.sql"));
    is_whole(&place.open());
}
