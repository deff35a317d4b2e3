//! Whole files into a store, and out again.
#![cfg(feature = "store")]
#![cfg(test)]

use std::fs;
use std::path::{Path, PathBuf};

use bdts::store::Store;

fn new_stores(folder: &Path) -> Vec<Store> {
    let locations = [
        folder.join("traces.db").display().to_string(),
        #[cfg(all(unix, feature = "postgres"))]
        bdts_test_postgres::Server::shared().fresh_url(),
    ];
    locations.iter().map(|it| Store::open(it).unwrap()).collect()
}

/// Each branch's place and state, and its request.
fn content(store: &Store, trace: &str) -> Vec<(String, Vec<u8>)> {
    let tree = store.tree(trace).unwrap();
    let told = tree.branches().map(|it| {
        let mut request = Vec::new();
        it.branch().export(&mut request).unwrap();
        let place = (it.branch().name(), it.parent(), it.departs(), it.state(), it.is_live());
        (format!("{place:?}"), request)
    });
    told.collect()
}

/// Imports `log` as it grows by pieces that end anywhere, and at once.
fn grows(log: &[u8], pieces: usize) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("log.jsonl");
    for store in new_stores(folder.path()) {
        let mut is_known = false;
        for end in (1..=pieces).map(|piece| log.len() * piece / pieces) {
            fs::write(&path, &log[..end]).unwrap();
            // Its first record may not be whole yet.
            let imported = bdts::import(&store, "grown", &path);
            assert!(imported.is_ok() || !is_known, "at byte {end}: {imported:?}");
            is_known = imported.is_ok();
        }
        bdts::import(&store, "at once", &path).unwrap();
        assert!(content(&store, "grown") == content(&store, "at once"));
        assert_eq!(bdts::import(&store, "grown", &path).unwrap().added(), &Default::default());
        let mut exported = Vec::new();
        store.export(&store.files("grown").unwrap()[0], &mut exported).unwrap();
        assert!(exported == log);
    }
}

#[test]
fn a_log_that_grew_is_the_log_imported_at_once() {
    grows(include_bytes!("../../../examples/claude-code-log.jsonl"), 60);
}

#[test]
fn a_request_that_grew_adds_its_new_messages_and_a_bad_one_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let (path, say) = (
        folder.path().join("chat.json"),
        r#"{"role":"user","content":[{"type":"text","text":"Hi."}]}"#,
    );
    let marked = say.replace("}]", r#","cache_control":{"type":"ephemeral"}}]"#);
    for store in new_stores(folder.path()) {
        let import = |messages: &[&str]| {
            let request =
                format!(r#"{{"messages":[{}],"model":"claude-opus-4-1"}}"#, messages.join(","));
            fs::write(&path, &request).unwrap();
            let added =
                bdts::import(&store, "t", &path).map_err(|it| it.to_string())?.added().messages();
            assert!(content(&store, "t")[0].1.ends_with(&request.as_bytes()[request.len() - 60..]));
            Ok::<_, String>(added)
        };
        assert_eq!([import(&[&marked]), import(&[say; 3])], [Ok(1), Ok(2)]);
        let error = import(&[say, say, say, say, "7"]).unwrap_err();
        assert!(error.contains("chat.json") && error.contains("[4]"), "{error}");
        assert_eq!(store.live("t").unwrap().head().unwrap(), 3);
    }
}

#[test]
#[ignore = "needs BDTS_TEST_DATA"]
fn real_logs_grow_too() {
    let root = PathBuf::from(std::env::var_os("BDTS_TEST_DATA").unwrap()).join("corpus/agent-logs");
    let files =
        root.read_dir().unwrap().flat_map(|agent| agent.unwrap().path().read_dir().unwrap());
    let logs: Vec<_> = files.map(|it| it.unwrap().path()).filter(|it| it.is_file()).collect();
    assert!(logs.len() > 10);
    logs.iter().for_each(|log| grows(&fs::read(log).unwrap(), 5));
}
