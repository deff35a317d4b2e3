//! The models against PyTorch's outputs, and OPT's loading against a mock hub on loopback.
#![cfg(all(test, feature = "models"))]

mod pytorch;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::{env, fs, thread};

use bdts::tokenize::Hub;
use bdts_bench::model::{self, Decoder, Model, Source, Sources};
use serde_json::Value;
use tiny_http::{Header, Response, Server};

fn data(path: &str) -> PathBuf {
    Path::new(&env::var("BDTS_TEST_DATA").unwrap()).join(path)
}

fn assert_matches_reference(source: &Source, name: &str) {
    let reference: Value =
        serde_json::from_slice(&fs::read(data("paper/reference/forward.json")).unwrap()).unwrap();
    let ids = |key: &str| serde_json::from_value::<Vec<u32>>(reference[name][key].clone()).unwrap();
    let (model, prompt) = (Decoder::load(source).unwrap(), ids("input_ids"));
    if let Some(text) = reference[name]["prompt"].as_str() {
        assert_eq!(source.tokenizer().unwrap().encode(text).unwrap(), prompt);
    }
    let logits =
        model.logits(&prompt).unwrap().get(prompt.len() - 1).unwrap().to_vec1::<f32>().unwrap();
    let mut ranked: Vec<_> = (0..).zip(logits).collect();
    ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
    for (rank, id) in ids("top5_ids").into_iter().enumerate() {
        let expected = reference[name]["top5_logits"][rank].as_f64().unwrap();
        assert!(
            ranked[rank].0 == id && (f64::from(ranked[rank].1) - expected).abs() < 0.01,
            "{name}: {:?}",
            ranked[rank]
        );
    }
    assert_eq!(model.greedy(&prompt, 8).unwrap(), ids("greedy_8"));
}

#[test]
#[ignore = "needs BDTS_TEST_DATA"]
fn both_gpt2_models_match_pytorch() {
    for model in [Model::Distilgpt2, Model::Gpt2] {
        assert_matches_reference(&Sources::default().of(model, false), model.repository());
    }
}

#[test]
#[ignore = "needs BDTS_TEST_DATA"]
fn the_tiny_opt_matches_pytorch() {
    let source = Source::Folder(data("paper/reference/tiny-opt"));
    assert_matches_reference(&source, "tiny-opt");
    assert!(
        Decoder::load(&source)
            .unwrap()
            .logits(&[2; 65])
            .unwrap_err()
            .to_string()
            .contains("1 to 64 tokens")
    );
}

/// Laid out as OPT's repository is: no `tokenizer.json`, and weights in PyTorch's format.
#[test]
#[ignore = "needs BDTS_TEST_DATA"]
fn opt_loads_from_a_hub() {
    let tokenizer = ["vocab.json", "merges.txt", "tokenizer_config.json"];
    let mut files = HashMap::from(
        tokenizer.map(|name| (name, fs::read(data("corpus/opt-tokenizer").join(name)).unwrap())),
    );
    files.insert("config.json", fs::read(data("paper/reference/tiny-opt/config.json")).unwrap());
    files.insert(
        "pytorch_model.bin",
        pytorch::checkpoint(&data("paper/reference/tiny-opt/model.safetensors")),
    );
    let server = Server::http("127.0.0.1:0").unwrap();
    let (endpoint, cache) =
        (format!("http://{}", server.server_addr()), tempfile::tempdir().unwrap());
    thread::spawn(move || {
        for request in server.incoming_requests() {
            let name = request.url().strip_prefix("/facebook/opt-125m/resolve/main/").unwrap();
            let header = |name: &str, value: &str| Header::from_bytes(name, value).unwrap();
            let response =
                files.get(name).map_or(Response::from_data([]).with_status_code(404), |it| {
                    Response::from_data(&**it)
                });
            let response = response
                .with_header(header("x-repo-commit", &"a".repeat(40)))
                .with_header(header("etag", &name.replace(['.', '_'], "")));
            request.respond(response).unwrap();
        }
    });

    let hub = Hub::from_env().endpoint(&endpoint).cache(cache.path()).token(None).offline(false);
    let source = Source::Hub(hub, Model::Opt125m.repository());
    let counted = model::count(&source).unwrap();
    assert_eq!((counted.context, counted.tokens.unwrap().raw_tokens), (Some(64), 3360));
    assert_matches_reference(&source, "tiny-opt");
}

#[test]
#[ignore = "needs BDTS_TEST_DATA"]
fn a_tokenizer_alone_fills_only_the_token_columns() {
    let sources = Sources { data: Some(data("")), ..Sources::default() };
    let source @ Source::Folder(_) = sources.of(Model::Opt125m, false) else { panic!("not local") };
    let measured = model::measure(&source).unwrap();
    let tokens = measured.tokens.unwrap();
    assert_eq!((tokens.raw_tokens, tokens.lines_kept, tokens.suffix_tokens), (3360, 20, 420));
    assert_eq!(tokens.compact_tokens, 1 + tokens.summary_tokens + 420);
    assert!(
        measured.context.is_none()
            && measured.times.is_none()
            && measured.note.unwrap().contains("only its tokenizer")
    );
}

/// Choosing a source makes no request.
#[test]
fn opt_comes_from_the_hub_only_when_nothing_says_otherwise() {
    let (plain, skipping) =
        (Sources::default(), Sources { skip: vec![Model::Opt125m], ..Sources::default() });
    assert!(matches!(plain.of(Model::Opt125m, false), Source::Hub(_, "facebook/opt-125m")));
    assert!(matches!(plain.of(Model::Opt125m, true), Source::LeftOut(_)));
    assert!(matches!(skipping.of(Model::Opt125m, false), Source::LeftOut(_)));
}

#[test]
fn only_a_model_from_the_hub_is_announced_as_a_download() {
    let sources = Sources {
        skip: vec![Model::Opt125m],
        local: vec![(Model::Gpt2, "models/gpt2".into())],
        data: None,
    };
    let [hub, local, skipped] = Model::ALL.map(|model| sources.of(model, false).to_string());
    assert!(hub.contains("downloads"));
    assert_eq!(local, "from models/gpt2");
    assert_eq!(skipped, "left out with --skip");
}
