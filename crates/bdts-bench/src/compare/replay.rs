//! Replays conversations turn by turn, and scores the view that each turn would have sent.

use std::collections::HashSet;
use std::sync::LazyLock;

use anyhow::Result;
use bdts::{Compactor, Request};
use regex::Regex;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::peers::Peers;
use crate::corpus::{Corpus, calls, texts};

const LEAST_ROOM: usize = 1500;
const TASK_CHARS: usize = 120;

static WORD: LazyLock<Regex> = LazyLock::new(|| Regex::new(r"(?-u)\w[\w./-]{4,}\w").unwrap());
static ESCAPED_SPACE: LazyLock<Regex> = LazyLock::new(|| Regex::new(r"\\+[nrt]").unwrap());

/// Shares, over the turns whose history is over budget. `docs/comparison.md` defines them.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Score {
    pub(crate) name: String,
    pub(crate) turns: usize,
    pub(crate) sound: f64,
    pub(crate) task: f64,
    pub(crate) recall: f64,
    pub(crate) cached: f64,
    pub(crate) fill: f64,
}

#[derive(Default)]
struct Tally {
    turns: usize,
    sound: usize,
    task: usize,
    needed: usize,
    found: usize,
    cached: usize,
    sent: usize,
    budget: usize,
}

pub(super) fn ours(corpus: &Corpus) -> Result<Score> {
    let mut tally = Tally::default();
    for run in &corpus.runs {
        tally.replay(corpus, run, |messages, budget| {
            let request = Request::from_value(&run[..messages])?;
            Ok(Compactor::new(budget).compact(&request, &corpus.tokenizer)?.messages()?)
        })?;
    }
    Ok(tally.score("bdts"))
}

pub(super) fn theirs(corpus: &Corpus, name: &str, peers: &mut Peers) -> Result<Score> {
    let mut tally = Tally::default();
    for run in &corpus.runs {
        peers.load(run)?;
        tally.replay(corpus, run, |messages, budget| {
            Ok(peers.trim(name, messages, budget, false)?.view)
        })?;
    }
    Ok(tally.score(name))
}

impl Tally {
    /// `trim` gives a view of the first so many messages, within a budget.
    fn replay(
        &mut self,
        corpus: &Corpus,
        run: &[Value],
        mut trim: impl FnMut(usize, usize) -> Result<Vec<Value>>,
    ) -> Result<()> {
        let system: Vec<_> = run.iter().filter(|it| it["role"] == "system").cloned().collect();
        let (fixed, prompt) = (corpus.size(&system)?, readable(&system));
        let budget = fixed + ((corpus.size(run)? - fixed) / 4).max(LEAST_ROOM);
        let task =
            run.iter().find(|it| it["role"] == "user").map(|it| readable(std::slice::from_ref(it)));
        let task: String = task.unwrap_or_default().chars().take(TASK_CHARS).collect();

        let mut previous = Vec::new();
        for at in (1..run.len()).filter(|&at| run[at]["role"] == "assistant") {
            let history = &run[..at];
            // A refusal counts as a view with nothing in it.
            let view = match trim(at, budget) {
                Err(error) if error.is::<bdts::chat::Error>() => Vec::new(),
                view => view?,
            };
            if corpus.size(history)? > budget {
                let (shown, sent, known) =
                    (readable(&view), corpus.size(&view)?, readable(history));
                let mut needed = identifiers(&run[at]);
                needed.retain(|word| known.contains(word) && !prompt.contains(word));
                let same = view.iter().zip(&previous).take_while(|(new, old)| new == old).count();
                self.turns += 1;
                self.sound += usize::from(sent <= budget && is_usable(history, &view));
                self.task += usize::from(shown.contains(&task));
                self.needed += needed.len();
                self.found += needed.iter().filter(|word| shown.contains(*word)).count();
                self.cached += corpus.size(&view[..same])?;
                self.sent += sent;
                self.budget += budget;
            }
            previous = view;
        }
        Ok(())
    }

    fn score(&self, name: &str) -> Score {
        let share =
            |part: usize, whole: usize| (1e4 * part as f64 / whole.max(1) as f64).round() / 1e4;
        Score {
            name: name.into(),
            turns: self.turns,
            sound: share(self.sound, self.turns),
            task: share(self.task, self.turns),
            recall: share(self.found, self.needed),
            cached: share(self.cached, self.sent),
            fill: share(self.sent, self.budget),
        }
    }
}

fn readable(messages: &[Value]) -> String {
    ESCAPED_SPACE
        .replace_all(&messages.iter().flat_map(texts).collect::<Vec<_>>().join("\n"), " ")
        .into()
}

/// The words in a reply's calls that aren't plain prose.
fn identifiers(reply: &Value) -> HashSet<String> {
    let arguments: Vec<_> = calls(reply).filter_map(|call| call["arguments"].as_str()).collect();
    let arguments = ESCAPED_SPACE.replace_all(&arguments.join("\n"), " ").into_owned();
    let stands_out = |word: &&str| word.contains(|c: char| c.is_ascii_digit() || "_./".contains(c));
    WORD.find_iter(&arguments)
        .map(|word| word.as_str())
        .filter(stands_out)
        .map(String::from)
        .collect()
}

/// It has the system prompt and the newest message, and no fault that its history lacks.
fn is_usable(history: &[Value], view: &[Value]) -> bool {
    let faults = |messages: &[Value]| {
        let arguments =
            messages.iter().flat_map(calls).filter_map(|call| call["arguments"].as_str());
        let broken = arguments.filter(|json| serde_json::from_str::<Value>(json).is_err()).count();
        Request::from_value(messages)
            .map_or(usize::MAX, |request| request.warnings().len() + broken)
    };
    let identity = |message: &Value| {
        let start: String = texts(message).flat_map(str::chars).take(8).collect();
        (message["role"].clone(), message["tool_call_id"].clone(), start)
    };
    (history[0]["role"] != "system" || view.first() == history.first())
        && view.last().map(identity) == history.last().map(identity)
        && faults(view) <= faults(history)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn each_share_tells_a_good_view_from_a_bad_one() {
        let step = |n: usize| {
            let call =
                json!({"id": "c", "function": {"name": "open", "arguments": r#"["vents.toml"]"#}});
            let output = format!("{n}{}", " shut".repeat(300));
            [
                json!({"role": "assistant", "tool_calls": [call]}),
                json!({"role": "tool", "tool_call_id": "c", "content": output}),
            ]
        };
        let run: Vec<_> = [json!({"role": "user", "content": "Fix it."})]
            .into_iter()
            .chain((0..12).flat_map(step))
            .collect();
        let corpus = Corpus::new(vec![run.clone()]).unwrap();
        let shares = |view: &dyn Fn(usize) -> Vec<Value>| {
            let mut tally = Tally::default();
            tally.replay(&corpus, &run, |at, _| Ok(view(at))).unwrap();
            let Score { sound, task, recall, cached, .. } = tally.score("");
            (sound, task, recall, cached > 0.5)
        };
        assert_eq!(shares(&|at| run[..at].into()), (0.0, 1.0, 1.0, true));
        assert_eq!(shares(&|at| run[at - 1..at].into()), (0.0, 0.0, 0.0, false));
        assert_eq!(shares(&|at| run[at.saturating_sub(2)..at].into()), (1.0, 0.0, 1.0, false));
    }
}
