//! Telling a store a whole record, again and again.

use bdts_chat::Request;
use bdts_store::{Error, Imported, Origin, Store};

use crate::build::*;

on_both!(
    only_what_is_new_is_added,
    another_history_is_refused_whole,
    a_log_may_replace_its_last_message,
    what_was_built_on_a_log_is_never_replaced,
    an_unfinished_import_leaves_nothing,
    the_caller_s_choices_outlast_an_import,
);

/// One message for each letter.
fn tell(store: &Store, log: Option<&[u8]>, letters: &str) -> Result<Imported, Error> {
    let mut import = store.import("t")?;
    log.map(|log| import.file("run.jsonl", log)).transpose()?;
    import.branch("main", Origin::Root, &head())?;
    letters.chars().try_for_each(|it| import.message("main", &say(it).to_string()))?;
    import.finish("main")
}

fn only_what_is_new_is_added(place: &Place) {
    let (store, log) = (place.open(), (0..900_000).map(|n| n as u8).collect::<Vec<_>>());
    for (bytes, letters, expected) in
        [(300_000, "ab", (300_000, 2)), (300_000, "ab", (0, 0)), (900_000, "abc", (600_000, 1))]
    {
        let added = tell(&store, Some(&log[..bytes]), letters).unwrap();
        let mut exported = Vec::new();
        store.export(&store.files("t").unwrap()[0], &mut exported).unwrap();
        assert!((added.bytes(), added.messages()) == expected && exported == log[..bytes]);
    }
}

fn another_history_is_refused_whole(place: &Place) {
    let store = place.open();
    tell(&store, None, "abc").unwrap();
    for (log, letters) in [(None, "axcd"), (None, "ab"), (Some(&b"log"[..]), "abcd")] {
        assert!(matches!(tell(&store, log, letters), Err(Error::Diverged { .. })), "{letters}");
    }
    assert_eq!(texts(&store.live("t").unwrap()).concat(), "abc");
}

fn a_log_may_replace_its_last_message(place: &Place) {
    let store = place.open();
    tell(&store, Some(b"1"), "abc").unwrap();
    let branch = store.live("t").unwrap();
    let cursor = branch.page(None, 2).unwrap().next();
    assert!(matches!(tell(&store, Some(b"22"), "abxy"), Err(Error::Diverged { .. })));
    tell(&store, Some(b"12"), "abxy").unwrap();
    assert_eq!(texts(&branch).concat(), "abxy");
    assert_eq!(["c", "x"].map(|it| branch.search(it, 9).unwrap().len()), [0, 1]);
    assert!(matches!(branch.page(cursor, 1), Err(Error::Cursor(_))));
}

fn what_was_built_on_a_log_is_never_replaced(place: &Place) {
    let store = place.open();
    tell(&store, Some(b"1"), "abc").unwrap();
    let main = store.live("t").unwrap();
    let fork = main.fork("mine", 3).unwrap();
    assert!(matches!(tell(&store, Some(b"12"), "abx"), Err(Error::Diverged { .. })));
    main.append(&say("m")).unwrap();
    assert!(matches!(tell(&store, Some(b"12"), "abcd"), Err(Error::Diverged { .. })));
    tell(&store, Some(b"1"), "abc").unwrap();
    assert_eq!([main, fork].map(|it| texts(&it).concat()), ["abcm", "abc"]);
}

fn an_unfinished_import_leaves_nothing(place: &Place) {
    let store = place.open();
    let mut import = store.import("t").unwrap();
    import.branch("main", Origin::Root, &head()).unwrap();
    assert!(matches!(import.file("a/../../b", &b""[..]), Err(Error::BadPath { .. })));
    assert!(import.finish("main").is_err());
    assert_eq!(store.traces().unwrap(), []);
}

fn the_caller_s_choices_outlast_an_import(place: &Place) {
    let store = place.open();
    tell(&store, Some(b"1"), "ab").unwrap();
    let main = store.live("t").unwrap();
    main.set_request(&Request::parse(r#"{"model": "o3", "messages": []}"#).unwrap()).unwrap();
    main.fork("mine", 1).unwrap().make_live().unwrap();
    tell(&store, Some(b"12"), "abc").unwrap();
    assert_eq!(
        (main.request().unwrap().model(), store.live("t").unwrap().name()),
        (Some("o3"), "mine")
    );
}
