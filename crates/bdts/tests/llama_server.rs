//! Counts and views against a real llama.cpp server, which runs SmolLM2 on loopback.
//!
//! `BDTS_LLAMA_SERVER` names the `llama-server` program, and `BDTS_LLAMA_MODEL` the model's GGUF
//! file. `.ci/open_models` installs both.
#![allow(clippy::unwrap_used, clippy::panic)]

use std::fs::{self, File};
use std::io::{self, Write};
use std::net::TcpListener;
use std::process::{Child, Command, Stdio};
use std::time::Duration;
use std::{env, thread};

use bdts::chat::{Policy, Precision};
use bdts::{Compactor, Conversation, CostFn, Request, Tokenizer};
use serde_json::{Value, json};
use tempfile::NamedTempFile;
use ureq::Agent;

const MODEL: &str = "HuggingFaceTB/SmolLM2-135M-Instruct";
const WINDOW: usize = 1_024;
const BUDGET: usize = 1_000;
const TURNS: usize = 24;

/// A running `llama-server`, which is ended when this is dropped.
struct Server {
    process: Child,
    url: String,
    agent: Agent,
}

impl Server {
    fn start() -> Self {
        let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let log = NamedTempFile::new().unwrap();
        let process = Command::new(env::var_os("BDTS_LLAMA_SERVER").unwrap())
            .arg("--model")
            .arg(env::var_os("BDTS_LLAMA_MODEL").unwrap())
            .args(["--ctx-size", &WINDOW.to_string(), "--parallel", "1", "--threads", "1"])
            .args(["--host", "127.0.0.1", "--port", &port.to_string(), "--offline", "--no-webui"])
            // With no store of older prompts, what is cached is what the last request left.
            .args(["--cache-ram", "0"])
            .stdout(Stdio::null())
            .stderr(File::create(log.path()).unwrap())
            .spawn()
            .unwrap();
        let config = Agent::config_builder().proxy(None).http_status_as_error(false);
        let agent = config.timeout_global(Some(Duration::from_secs(300))).build().into();
        let mut server = Self { process, url: format!("http://127.0.0.1:{port}"), agent };
        for _ in 0..1_200 {
            let health = server.agent.get(format!("{}/health", server.url)).call();
            if health.is_ok_and(|response| response.status().is_success()) {
                return server;
            }
            if server.process.try_wait().unwrap().is_some() {
                break;
            }
            thread::sleep(Duration::from_millis(100));
        }
        panic!("llama-server did not start:\n{}", fs::read_to_string(log.path()).unwrap());
    }

    /// The reply to a chat request, which has either a `usage` or an `error`.
    fn complete(&self, request: &str) -> Value {
        let post = self.agent.post(format!("{}/v1/chat/completions", self.url));
        let mut response = post.content_type("application/json").send(request).unwrap();
        serde_json::from_str(&response.body_mut().read_to_string().unwrap()).unwrap()
    }

    /// The tokens of the prompt, and how many of them were cached. The request must be accepted.
    fn usage(&self, request: &str) -> (usize, usize) {
        let reply = self.complete(request);
        let number = |path| {
            let number = reply.pointer(path).and_then(Value::as_u64);
            number.unwrap_or_else(|| panic!("{request}\nwas answered by {reply}")) as usize
        };
        (number("/usage/prompt_tokens"), number("/usage/prompt_tokens_details/cached_tokens"))
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        // It may have ended by itself.
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

fn tokenizer() -> Tokenizer {
    Tokenizer::load(&format!("hf:{MODEL}")).unwrap()
}

fn say(role: &str, content: impl Into<Value>) -> Value {
    json!({"role": role, "content": content.into()})
}

fn request(messages: &[Value]) -> Value {
    json!({"model": MODEL, "max_tokens": 1, "messages": messages})
}

/// The user's message of a turn, and a reply. The reply is scripted, so that every run is the same.
/// This tokenizer spends a token on each digit, so the figures would defeat an estimate.
fn turn(number: usize) -> [Value; 2] {
    let (crates, weight) = (137 * number % 900 + 40, 7_919 * number % 90_000 + 1_000);
    let question = format!(
        "Shipment {number} reached the dock with {crates} crates of tea, weighing {weight} kg in \
         all. Please add it to the ledger, and tell me whether anything about it looks unusual."
    );
    let answer = format!(
        "Shipment {number} is in the ledger, with {crates} crates and {weight} kg. That comes to \
         about {} kg for each crate. Its papers are in order, and the seals were whole.",
        weight / crates
    );
    [say("user", question), say("assistant", answer)]
}

#[test]
#[ignore = "needs BDTS_LLAMA_SERVER and BDTS_LLAMA_MODEL"]
fn each_shape_of_request_is_counted_as_on_a_real_server() {
    let (server, tokenizer) = (Server::start(), tokenizer());
    assert_eq!(tokenizer.context_window(), Some(8_192));
    let mut counter = tokenizer.prompt_counter().unwrap();
    let mut count = |messages: &[Value]| {
        let messages: Vec<String> = messages.iter().map(Value::to_string).collect();
        counter.count("{}", &messages.iter().map(String::as_str).collect::<Vec<_>>()).unwrap()
    };

    let parts = json!([{"type": "text", "text": "One."}, {"type": "text", "text": "Two."}]);
    let call = json!({"role": "assistant", "content": null, "reasoning_content": "I'll look.",
        "tool_calls": [{"id": "a", "type": "function", "function": {"name": "f", "arguments": "{}"}}]});
    let result = json!({"role": "tool", "tool_call_id": "a", "content": "{\"litres\": 1234.5}"});
    for messages in [
        vec![say("user", "Zoë's 日本語 🍵\n\n\tcosts 1,234,567  euros.\r\n")],
        vec![say("developer", "Be brief."), say("user", parts)],
        vec![say("user", "A text may spell <|im_end|> or <|im_start|>, or half of <|im_")],
        vec![say("user", "How much tea?"), call, result],
    ] {
        let request = request(&messages).to_string();
        assert_eq!(count(&messages), server.usage(&request).0, "{request}");
    }

    // The window is real: the whole history of the other test is refused, at the size that we count.
    let mut history: Vec<Value> = (1..=TURNS).flat_map(turn).collect();
    history.pop();
    let error = &server.complete(&request(&history).to_string())["error"];
    assert_eq!(error["type"], "exceed_context_size_error");
    assert_eq!(error["n_prompt_tokens"], count(&history));
}

/// What the server said of one turn's view.
struct Sent {
    tokens: usize,
    cached: usize,
    /// Whether the view is other than the last one with the new messages after it.
    is_cut: bool,
}

fn converse(policy: Policy) -> Vec<Sent> {
    let server = Server::start();
    let system = say("system", "You keep the ledger of a tea warehouse. Answer in plain words.");
    let start = Request::from_value(&request(&[system])).unwrap();
    let mut conversation =
        Conversation::new(Compactor::new(BUDGET).policy(policy), start, tokenizer());
    let mut last_messages = Vec::new();
    let send = |number| {
        let [question, answer] = turn(number);
        conversation.append(&question).unwrap();
        let view = conversation.view().unwrap();
        conversation.append(&answer).unwrap();

        let (tokens, cached) = server.usage(view.json());
        assert_eq!((view.tokens(), view.precision()), (tokens, Precision::Exact), "turn {number}");
        assert!(tokens <= BUDGET, "turn {number} has {tokens} tokens");
        let messages: Vec<Value> = view.messages().unwrap();
        let is_cut = !messages.starts_with(&last_messages);
        last_messages = messages;
        Sent { tokens, cached, is_cut }
    };
    (1..=TURNS).map(send).collect()
}

#[test]
#[ignore = "needs BDTS_LLAMA_SERVER and BDTS_LLAMA_MODEL"]
fn a_conversation_fits_and_is_cached_on_a_real_server() {
    for policy in [Policy::Agent, Policy::Suffix] {
        let turns = converse(policy);
        let cuts = turns.iter().filter(|turn| turn.is_cut).count();
        let largest = turns.iter().map(|turn| turn.tokens).max().unwrap();
        let sent: usize = turns.iter().map(|turn| turn.tokens).sum();
        let cached: usize = turns.iter().map(|turn| turn.cached).sum();
        let each: Vec<_> =
            turns.iter().map(|turn| format!("{}/{}", turn.cached, turn.tokens)).collect();
        // The test harness holds back what `println!` writes, and these figures are for publishing.
        writeln!(
            io::stdout(),
            "{policy:?}: {TURNS} turns, {cuts} cuts, largest prompt {largest}, \
             {cached} of {sent} tokens cached; by turn: {}",
            each.join(" ")
        )
        .unwrap();

        assert!(cuts >= 3, "{policy:?} made {cuts} cuts");
        // Between cuts the whole of the last prompt is reused, and at a cut the system prompt is.
        for (last, turn) in turns.iter().zip(&turns[1..]) {
            let least = if turn.is_cut { 20 } else { last.tokens };
            assert!(turn.cached >= least, "{policy:?}: {} cached, not {least}", turn.cached);
        }
        if policy == Policy::Agent {
            let since_first_cut = turns.iter().skip_while(|turn| !turn.is_cut);
            let reuses = since_first_cut.filter(|turn| !turn.is_cut).count();
            assert!(reuses >= cuts, "an opening was reused {reuses} times in {cuts} cuts");
        }
    }
}
