//! Stores that each version wrote. Every later release must pass this, with these same files.

use std::fs;

use bdts_budget::{ApproxTokens, Bytes};
use bdts_chat::{Compactor, Fate, Plan, View};
use bdts_store::{Batch, Store};

use crate::build::*;

const LOG: &str = include_str!("../version-1/hives.jsonl");

pub(crate) const VERSION_1: Fixture = Fixture {
    file: include_bytes!("../version-1/store.db"),
    dump: include_str!("../version-1/store.sql"),
};
const VERSION_2: Fixture = Fixture {
    file: include_bytes!("../version-2/store.db"),
    dump: include_str!("../version-2/store.sql"),
};

on_both!(version_1_is_migrated_and_keeps_everything, version_2_keeps_everything);

/// One store, as a file of SQLite's and as a dump of PostgreSQL's.
pub(crate) struct Fixture {
    file: &'static [u8],
    dump: &'static str,
}

impl Fixture {
    pub(crate) fn copy_to(&self, place: &Place) {
        match place.is_postgres() {
            true => place.execute(self.dump),
            false => fs::write(&place.location, self.file).unwrap(),
        }
    }
}

/// Checks all that the fixtures hold, and then appends a message. Returns a view of `chat`.
pub(crate) fn is_whole(store: &Store) -> View {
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
    // The summariser's text stands for messages 12 to 51. A later policy may ask about others too.
    let view = match viewer.plan().unwrap() {
        Plan::Ready(view) => view,
        Plan::Summarize(omitted) => {
            assert!(omitted.messages().next().unwrap().contains("All are well."));
            assert!((12..52).all(|hive| !omitted.json().contains(&format!("Hive {hive} "))));
            viewer.apply(omitted, Ok::<_, String>("All are well. No news.".into())).unwrap()
        }
    };
    assert_eq!(view.fates()[7], Fate::Kept);
    assert_eq!(main.append(&say("More.")).unwrap(), 61);
    view
}

fn version_1_is_migrated_and_keeps_everything(place: &Place) {
    VERSION_1.copy_to(place);
    assert_eq!(place.version(), 1);
    let view = is_whole(&place.open());
    assert_eq!(place.version(), 2);
    assert!(view.summary().unwrap().contains("All are well."), "the summary is lost");
}

/// It has the traces of version 1, and one more that is long enough to have a ledger.
fn version_2_keeps_everything(place: &Place) {
    VERSION_2.copy_to(place);
    assert_eq!((place.version(), place.number("SELECT count(*) FROM ledgers")), (2, 1));
    let store = place.open();
    let long = store.live("long").unwrap();
    let view = long.viewer(Compactor::new(500), ApproxTokens).view().unwrap();
    assert!(view.tokens() <= 500 && view.json().contains("Never open hive 9."));
    assert_eq!(texts(&long).len(), 800);
    store.delete("long").unwrap();
    assert!(is_whole(&store).summary().unwrap().contains("All are well."), "the summary is lost");
}
