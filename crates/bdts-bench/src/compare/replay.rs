//! Replays conversations turn by turn at small budgets, and scores the view that each turn would have sent.

use std::sync::Arc;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::contender::Player;
use super::run::{Message, Messages, Reader, Run, shared_start, size};
use super::soundness::is_sound;
use super::text::{identifiers, start, without_escaped_spaces};
use crate::corpus::Corpus;
use crate::wire::{calls, texts};

const LEAST_ROOM: usize = 1500;
const TASK_CHARS: usize = 120;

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

pub(super) fn score(corpus: &Corpus, player: &mut Player<'_>) -> Result<Score> {
    let mut tally = Tally::default();
    for messages in &corpus.runs {
        let run = Run::of_chat(messages, &mut Reader::new(corpus))?;
        tally.replay(&run, player.views(&run)?)?;
    }
    Ok(tally.score(player.contender.name()))
}

impl Tally {
    /// `trim` gives a view of the first so many messages, within a budget.
    fn replay(
        &mut self,
        run: &Run,
        mut trim: impl FnMut(usize, usize) -> Result<Messages>,
    ) -> Result<()> {
        let messages = &run.messages;
        let with_role = |role| messages.iter().filter(move |it| it.value["role"] == role).cloned();
        let system: Messages = with_role("system").collect();
        let (fixed, prompt) = (size(&system), readable(&system));
        let budget = fixed + ((size(messages) - fixed) / 4).max(LEAST_ROOM);
        let task: Messages = with_role("user").take(1).collect();
        let task = start(&readable(&task), TASK_CHARS);

        let mut previous = Vec::new();
        for at in (1..messages.len()).filter(|&at| messages[at].value["role"] == "assistant") {
            let (history, view) = (&messages[..at], trim(at, budget)?);
            if size(history) > budget {
                let (shown, known) = (readable(&view), readable(history));
                let arguments: Vec<_> = calls(&messages[at].value).map(|it| it.arguments).collect();
                let mut needed = identifiers(&without_escaped_spaces(&arguments.join("\n")));
                needed.retain(|word| known.contains(word) && !prompt.contains(word));
                self.turns += 1;
                self.sound += usize::from(is_sound(run.format, history, &view, budget));
                self.task += usize::from(shown.contains(&task));
                self.needed += needed.len();
                self.found += needed.iter().filter(|word| shown.contains(*word)).count();
                self.cached += size(shared_start(&view, &previous));
                self.sent += size(&view);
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

fn readable(messages: &[Arc<Message>]) -> String {
    let texts: Vec<_> = messages.iter().flat_map(|it| texts(&it.value)).collect();
    without_escaped_spaces(&texts.join("\n"))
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
        let recorded = Run::made_up(&run);
        let run = &recorded.messages;
        let shares = |view: &dyn Fn(usize) -> Messages| {
            let mut tally = Tally::default();
            tally.replay(&recorded, |at, _| Ok(view(at))).unwrap();
            let Score { sound, task, recall, cached, .. } = tally.score("");
            (sound, task, recall, cached > 0.5)
        };
        assert_eq!(shares(&|at| run[..at].into()), (0.0, 1.0, 1.0, true));
        assert_eq!(shares(&|at| run[at - 1..at].into()), (0.0, 0.0, 0.0, false));
        assert_eq!(shares(&|at| run[at.saturating_sub(2)..at].into()), (1.0, 0.0, 1.0, false));
    }
}
