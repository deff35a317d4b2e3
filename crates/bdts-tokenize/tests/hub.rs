//! The hub client, against a mock hub on loopback.
#![allow(clippy::unwrap_used)]

mod tiny;

use std::process::Command;
use std::sync::{Arc, Mutex};
use std::{env, fs, thread};

use bdts_budget::CostFn;
use bdts_tokenize::{Hub, LoadError, Tokenizer};
use sha1::{Digest, Sha1};
use tempfile::TempDir;
use tiny_http::{Header, Response, Server};

const COMMIT: &str = "0123456789abcdef0123456789abcdef01234567";

type Reply = (u16, Vec<(&'static str, String)>, String);

/// A request's path and `Authorization` header.
type Asked = (String, Option<String>);

struct Mock {
    url: String,
    requests: Arc<Mutex<Vec<Asked>>>,
    cache: TempDir,
}

impl Mock {
    fn new(reply: impl Fn(&str) -> Reply + Send + 'static) -> Self {
        let server = Server::http("127.0.0.1:0").unwrap();
        let url = format!("http://{}", server.server_addr());
        let requests = Arc::new(Mutex::new(Vec::new()));
        let log = Arc::clone(&requests);
        thread::spawn(move || {
            for request in server.incoming_requests() {
                let token =
                    request.headers().iter().find(|header| header.field.equiv("Authorization"));
                log.lock()
                    .unwrap()
                    .push((request.url().to_owned(), token.map(|header| header.value.to_string())));
                let (status, headers, body) = reply(request.url());
                let mut response = Response::from_string(body).with_status_code(status);
                for (name, value) in headers {
                    response.add_header(Header::from_bytes(name, value).unwrap());
                }
                request.respond(response).unwrap();
            }
        });
        Self { url, requests, cache: TempDir::new().unwrap() }
    }

    fn hub(&self) -> Hub {
        Hub::from_env()
            .endpoint(&self.url)
            .cache(self.cache.path())
            .token(Some("secret"))
            .offline(false)
    }

    fn take_requests(&self) -> Vec<Asked> {
        std::mem::take(&mut self.requests.lock().unwrap())
    }
}

fn etag(body: &str) -> String {
    format!("\"{:x}\"", Sha1::digest(format!("blob {}\0{body}", body.len())))
}

/// A repository laid out like OPT's: no `tokenizer.json`.
fn legacy_repository(path: &str) -> Reply {
    let commit = ("x-repo-commit", COMMIT.to_owned());
    let body = match path.rsplit('/').next().unwrap() {
        "vocab.json" => tiny::vocab(),
        "merges.txt" => tiny::MERGES.to_owned(),
        "tokenizer_config.json" => tiny::CONFIG.to_owned(),
        _ => {
            return (
                404,
                vec![commit, ("x-error-code", "EntryNotFound".to_owned())],
                String::new(),
            );
        }
    };
    (200, vec![commit, ("etag", etag(&body))], body)
}

#[test]
fn a_download_fills_the_standard_cache_and_is_not_repeated() {
    let mock = Mock::new(legacy_repository);
    assert_eq!(mock.hub().tokenizer("acme/tiny").unwrap().encode("ab").unwrap(), [0, 3]);
    let requests = mock.take_requests();
    assert_eq!(
        requests[0],
        ("/acme/tiny/resolve/main/tokenizer.json".to_owned(), Some("Bearer secret".to_owned()))
    );

    let shelf = mock.cache.path().join("models--acme--tiny");
    assert_eq!(fs::read_to_string(shelf.join("refs/main")).unwrap(), COMMIT);
    assert_eq!(
        fs::read_to_string(shelf.join("snapshots").join(COMMIT).join("merges.txt")).unwrap(),
        tiny::MERGES
    );
    assert!(shelf.join(".no_exist").join(COMMIT).join("tokenizer.json").exists());

    for repository in ["acme/tiny".to_owned(), format!("acme/tiny@{COMMIT}")] {
        assert_eq!(mock.hub().tokenizer(&repository).unwrap().sequence_overhead(), 1);
    }
    assert_eq!(mock.take_requests(), []);
}

#[test]
fn a_damaged_cached_file_is_fetched_again() {
    let mock = Mock::new(legacy_repository);
    let file = mock.hub().file("acme/tiny", "merges.txt").unwrap().unwrap();
    fs::write(&file, "#version: 0.2\n").unwrap();
    mock.hub().file("acme/tiny", "merges.txt").unwrap();
    assert_eq!(fs::read_to_string(file).unwrap(), tiny::MERGES);
}

#[test]
fn offline_uses_the_cache_and_never_asks() {
    let mock = Mock::new(legacy_repository);
    let error = mock.hub().offline(true).tokenizer("acme/tiny").unwrap_err();
    assert!(matches!(error, LoadError::Offline { .. }) && mock.take_requests().is_empty());
    mock.hub().tokenizer("acme/tiny").unwrap();
    assert_eq!(mock.hub().offline(true).tokenizer("acme/tiny").unwrap().cost("abab").unwrap(), 2);
}

#[test]
fn the_token_does_not_follow_a_redirect_to_another_host() {
    let storage =
        Mock::new(|_| (200, vec![("etag", "\"other\"".to_owned())], tiny::MERGES.to_owned()));
    let elsewhere = format!("{}/blob", storage.url);
    let mock = Mock::new(move |path| match path {
        "/old/name/resolve/refs%2Fpr%2F1/merges.txt" => {
            (307, vec![("location", "/new".to_owned())], String::new())
        }
        _ => {
            let headers = [
                ("location", elsewhere.clone()),
                ("x-repo-commit", COMMIT.to_owned()),
                ("x-linked-etag", etag(tiny::MERGES)),
            ];
            (302, headers.to_vec(), String::new())
        }
    });
    let file = mock.hub().file("old/name@refs/pr/1", "merges.txt").unwrap().unwrap();
    assert_eq!(fs::read_to_string(file).unwrap(), tiny::MERGES);
    assert_eq!(mock.take_requests()[1], ("/new".to_owned(), Some("Bearer secret".to_owned())));
    assert_eq!(storage.take_requests(), [("/blob".to_owned(), None)]);
}

#[test]
fn a_failure_says_what_to_do_and_caches_nothing() {
    let refusal =
        |status, code: &str| (status, vec![("x-error-code", code.to_owned())], String::new());
    let file = |tag: String| {
        (200, vec![("x-repo-commit", COMMIT.to_owned()), ("etag", tag)], "half".to_owned())
    };
    for (reply, advice) in [
        (refusal(401, "GatedRepo"), "set HF_TOKEN"),
        (refusal(404, "RepoNotFound"), "check the name"),
        (refusal(404, "RevisionNotFound"), "check the revision"),
        (refusal(429, "RateLimited"), "wait"),
        (refusal(503, "Down"), "try again"),
        ((302, vec![("location", "/again".to_owned())], String::new()), "too many redirects"),
        ((200, vec![], "<html>Sign in to the network</html>".to_owned()), "not from a hub"),
        (file("\"../../outside\"".to_owned()), "not from a hub"),
        (file(etag("half and the rest")), "checksum"),
    ] {
        let mock = Mock::new(move |_| reply.clone());
        let error = mock.hub().tokenizer("acme/tiny").unwrap_err().to_string();
        assert!(
            error.contains(advice) && error.contains("acme/tiny") && !error.contains("secret"),
            "{error}"
        );
        assert!(!mock.cache.path().join("models--acme--tiny/snapshots").exists());
    }
}

#[test]
fn a_name_cannot_leave_the_cache() {
    let mock = Mock::new(legacy_repository);
    for name in ["../x", "acme/tiny@../../x", "acme/tiny?x", ""] {
        assert!(matches!(mock.hub().tokenizer(name), Err(LoadError::Unknown { .. })), "{name}");
    }
    assert_eq!(mock.take_requests(), []);
}

#[test]
fn a_mirror_may_describe_files_only_when_asked_a_second_time_with_head() {
    let seen = Mutex::new(std::collections::HashSet::new());
    let mock = Mock::new(move |path| match legacy_repository(path) {
        (200, _, body) if seen.lock().unwrap().insert(path.to_owned()) => (200, Vec::new(), body),
        reply => reply,
    });
    let file = mock.hub().file("lab/tiny", "merges.txt").unwrap().unwrap();
    assert!(file.ends_with(format!("{COMMIT}/merges.txt")) && mock.take_requests().len() == 2);
}

#[cfg(unix)]
#[test]
fn a_blob_that_has_moved_to_a_shared_store_is_still_cached() {
    let mock = Mock::new(legacy_repository);
    let blob =
        fs::canonicalize(mock.hub().file("acme/tiny", "merges.txt").unwrap().unwrap()).unwrap();
    let shared = mock.cache.path().join("7".repeat(64));
    fs::rename(&blob, &shared).unwrap();
    std::os::unix::fs::symlink(shared, blob).unwrap();
    assert!(mock.hub().offline(true).file("acme/tiny", "merges.txt").unwrap().is_some());
}

/// A chat model with its template in `tokenizer_config.json`.
fn chat_repository(path: &str) -> Reply {
    let body = match path.rsplit('/').next().unwrap() {
        "tokenizer.json" => tiny::definition().to_string(),
        "tokenizer_config.json" => {
            r#"{"chat_template": "{{ bos_token }}ab", "bos_token": "</s>"}"#.to_owned()
        }
        "config.json" => r#"{"max_position_embeddings": 64}"#.to_owned(),
        _ => return legacy_repository("/absent"),
    };
    (200, vec![("x-repo-commit", COMMIT.to_owned()), ("etag", etag(&body))], body)
}

#[test]
fn a_chat_template_is_fetched_when_it_is_first_needed_and_only_once() {
    let mock = Mock::new(chat_repository);
    let tokenizer = mock.hub().tokenizer("acme/chat").unwrap();
    assert_eq!((tokenizer.cost("ab").unwrap(), mock.take_requests().len()), (1, 1));
    assert_eq!(tokenizer.prompt_counter().unwrap().count("{}", &[]).unwrap(), 2);
    assert_eq!(mock.take_requests().len(), 3);

    let again = mock.hub().tokenizer("acme/chat").unwrap();
    assert_eq!(again.prompt_counter().unwrap().count("{}", &[]).unwrap(), 2);
    assert_eq!(mock.take_requests(), []);
}

#[test]
fn a_cached_tokenizer_does_without_a_template_that_is_out_of_reach() {
    let mock = Mock::new(|path| match path.ends_with("/tokenizer.json") {
        true => chat_repository(path),
        false => (503, Vec::new(), String::new()),
    });
    mock.hub().file("acme/chat", "tokenizer.json").unwrap();
    mock.take_requests();
    for (is_offline, requests) in [(true, 0), (false, 1)] {
        let tokenizer = mock.hub().offline(is_offline).tokenizer("acme/chat").unwrap();
        assert!(tokenizer.prompt_counter().is_none() && tokenizer.cost("ab").unwrap() == 1);
        assert_eq!(mock.take_requests().len(), requests);
    }
}

/// `Tokenizer::load` takes its hub from the environment, so this test runs itself again as a child.
#[test]
fn only_an_hf_name_asks_for_more_than_the_tokenizer() {
    if let Ok(name) = env::var("BDTS_TEST_TOKENIZER") {
        let tokenizer = Tokenizer::load(&name).unwrap();
        let found = (tokenizer.prompt_counter().is_some(), tokenizer.context_window());
        assert_eq!(found, if name == "gpt2" { (false, None) } else { (true, Some(64)) });
        return;
    }
    for (name, requests) in [("gpt2", 1), ("hf:acme/chat", 5)] {
        let mock = Mock::new(chat_repository);
        let child = Command::new(env::current_exe().unwrap())
            .args(["--exact", "only_an_hf_name_asks_for_more_than_the_tokenizer"])
            .envs([("BDTS_TEST_TOKENIZER", name), ("HF_ENDPOINT", &mock.url)])
            .envs([("HF_HUB_OFFLINE", "0"), ("HF_HUB_DISABLE_IMPLICIT_TOKEN", "1")])
            .env("HF_HUB_CACHE", mock.cache.path())
            .output()
            .unwrap();
        assert!(child.status.success(), "{child:?}");
        assert_eq!(mock.take_requests().len(), requests, "{name}");
    }
}
