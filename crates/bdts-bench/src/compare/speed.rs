//! One turn on a long history: the library beside its peers, and beside tokenizing alone.

use std::cell::RefCell;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use bdts::chat::Conversation;
use bdts::{Compactor, CostFn, Request};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::peers::{NAMES, Peers, Trimmed};
use crate::corpus::Corpus;
use crate::timing::{Job, Timing, job, side_by_side};
use crate::wire::texts;

pub(super) const HISTORY: usize = 1_000_000;
pub(super) const BUDGET: usize = 128_000;
const TURNS: usize = 1000;
/// Two conversations that are compared swap after this many turns, since a shared machine's speed
/// can change by half within a second.
const SPELL: usize = 100;
const PAIRED_SAMPLES: usize = 7;
/// Fewer, so that the list stays near the length at which LangChain is timed.
const LATER_CALLS: usize = 100;
/// LlamaIndex takes time as the square of the history, so all are also timed on one this much shorter.
const SHORTER: usize = 5;

#[derive(Serialize, Deserialize)]
pub(crate) struct Speed {
    /// With `bpe-openai` alone, and with our backend, which remembers pieces.
    pub(crate) tokenizing: [Timing; 2],
    /// With the request already read, and from its JSON.
    pub(crate) first_call: Timing,
    pub(crate) first_call_from_json: Timing,
    /// A thousand turns after the history.
    pub(crate) turns: Timing,
    /// The same, in alternate spells with a thousand after ten times as much.
    pub(crate) paired_turns: [Timing; 2],
    /// From Python: the first `compact`, a hundred later ones, and a thousand turns of `Conversation`.
    pub(crate) python: [Timing; 3],
    pub(crate) langchain_exact: Timing,
    pub(crate) langchain_approximate: Timing,
    /// Ours is first.
    pub(crate) on_shorter: Vec<Trial>,
}

/// One run on the shorter history.
#[derive(Serialize, Deserialize)]
pub(crate) struct Trial {
    pub(crate) name: String,
    pub(crate) ms: f64,
    pub(crate) fits: bool,
}

pub(super) fn measure(corpus: &Corpus, peers: &mut Peers) -> Result<Speed> {
    let (history, tokenizer, compactor) =
        (corpus.long_history(HISTORY)?, &corpus.tokenizer, Compactor::new(BUDGET));
    let json = serde_json::to_string(&history)?;
    let requests =
        [Request::parse(&*json)?, Request::from_value(&corpus.long_history(10 * HISTORY)?)?];
    let (window, turns) = (last_window(&history, tokenizer)?, turns(&history)?);
    compactor.compact(&requests[0], tokenizer)?;
    peers.load(&history)?;

    let (shared, failure) = (RefCell::new(&mut *peers), RefCell::new(None));
    let checked = |time: Result<Duration>| {
        time.unwrap_or_else(|error| {
            failure.replace(Some(error));
            Duration::from_secs(1)
        })
    };
    let peer = |name| {
        shared
            .borrow_mut()
            .trim(name, history.len(), BUDGET, true)
            .map(|it| Duration::from_secs_f64(it.seconds))
    };
    let package = |job, count: usize| {
        checked(
            shared
                .borrow_mut()
                .time_package(job, &turns[..count], BUDGET)
                .map(Duration::from_secs_f64),
        )
    };
    // The first view isn't timed.
    let begin = |which: usize| {
        let mut conversation =
            Conversation::new(compactor.clone(), requests[which].clone(), tokenizer.clone());
        conversation.view()?;
        Ok(conversation)
    };
    let timings = side_by_side(vec![
        job(|| window.iter().map(|text| tokenizer.cost(text)).sum::<Result<usize, _>>()),
        job(|| compactor.compact(&requests[0], tokenizer)),
        job(|| Request::parse(&*json).and_then(|request| compactor.compact(&request, tokenizer))),
        repeated(|| checked(begin(0).and_then(|mut it| converse(&mut it, &turns)))),
        repeated(|| checked(peer(NAMES[0]))),
        repeated(|| checked(peer(NAMES[1]))),
        job(|| window.iter().map(|&text| bpe_openai::o200k_base().count(text)).sum::<usize>()),
        repeated(|| package("first_call", 0)),
        repeated(|| package("later_calls", LATER_CALLS)),
        repeated(|| package("conversation", TURNS)),
    ]);
    failure.take().map_or(Ok(()), Err)?;
    Ok(Speed {
        tokenizing: [timings[6], timings[0]],
        first_call: timings[1],
        first_call_from_json: timings[2],
        turns: timings[3],
        paired_turns: paired(begin, &turns)?,
        python: [timings[7], timings[8], timings[9]],
        langchain_exact: timings[4],
        langchain_approximate: timings[5],
        on_shorter: on_shorter(corpus, peers)?,
    })
}

/// For a job that times itself.
fn repeated<'j>(once: impl Fn() -> Duration + 'j) -> Job<'j> {
    Box::new(move |repeats| (0..repeats).map(|_| once()).sum())
}

/// The newest texts, up to the budget.
fn last_window<'h>(history: &'h [Value], tokenizer: &dyn CostFn) -> Result<Vec<&'h str>> {
    let (mut window, mut room) = (Vec::new(), BUDGET);
    for text in history.iter().rev().flat_map(texts) {
        if let Some(tokens) = tokenizer.cost_within(text, room)? {
            window.push(text);
            room -= tokens;
        }
    }
    Ok(window)
}

/// Each is a reply, and all that comes before the next.
fn turns(history: &[Value]) -> Result<Vec<Vec<String>>> {
    let turns = history.chunk_by(|_, next| next["role"] != "assistant").skip(1).cycle().take(TURNS);
    let turns: Vec<_> = turns.map(|turn| turn.iter().map(Value::to_string).collect()).collect();
    ensure!(turns.len() == TURNS, "the corpus has no replies");
    Ok(turns)
}

fn paired(
    begin: impl Fn(usize) -> Result<Conversation>,
    turns: &[Vec<String>],
) -> Result<[Timing; 2]> {
    let mut samples = [[Duration::ZERO; 2]; PAIRED_SAMPLES];
    for sample in &mut samples {
        let mut both = [begin(0)?, begin(1)?];
        for (at, spell) in turns.chunks(SPELL).enumerate() {
            // The one that goes second finds the caches warm.
            for which in [at % 2, 1 - at % 2] {
                sample[which] += converse(&mut both[which], spell)?;
            }
        }
    }
    Ok([0, 1].map(|which| Timing::of(samples.map(|sample| sample[which]).to_vec(), 1)))
}

fn converse(conversation: &mut Conversation, turns: &[Vec<String>]) -> Result<Duration> {
    let start = Instant::now();
    for turn in turns {
        turn.iter().try_for_each(|message| conversation.append_json(message).map(drop))?;
        std::hint::black_box(conversation.view()?);
    }
    Ok(start.elapsed())
}

fn on_shorter(corpus: &Corpus, peers: &mut Peers) -> Result<Vec<Trial>> {
    let (history, budget) = (corpus.long_history(HISTORY / SHORTER)?, BUDGET / SHORTER);
    let (request, start) = (Request::from_value(&history)?, Instant::now());
    let view = Compactor::new(budget).compact(&request, &corpus.tokenizer)?;
    let seconds = start.elapsed().as_secs_f64();
    let trial = |name: &str, Trimmed { view, seconds }| {
        anyhow::Ok(Trial {
            name: name.into(),
            ms: seconds * 1e3,
            fits: corpus.size(&view)? <= budget,
        })
    };
    let mut trials = vec![trial("bdts", Trimmed { view: view.messages()?, seconds })?];
    peers.load(&history)?;
    for name in NAMES {
        trials.push(trial(name, peers.trim(name, history.len(), budget, true)?)?);
    }
    Ok(trials)
}
