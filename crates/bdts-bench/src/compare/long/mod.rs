//! Replays long runs at the budgets that people use, and scores what each view still holds.

mod as_chat;
mod measure;
mod read;
mod tally;
mod wanted;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::contender::Player;
use super::run::size;
use crate::corpus::Corpus;
pub(crate) use measure::{Measure, Measures};
pub(super) use read::LongRun;
use tally::Tally;

const BUDGETS: [usize; 4] = [16_000, 32_000, 64_000, 128_000];

/// One contender's scores. A replay is one run at one budget, and each replay weighs the same.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct LongScore {
    pub(crate) name: String,
    pub(crate) runs: usize,
    pub(crate) replays: usize,
    pub(crate) overall: Measures,
    pub(crate) by_budget: Vec<BudgetScore>,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct BudgetScore {
    pub(crate) budget: usize,
    pub(crate) measures: Measures,
}

/// The budgets that leave out at least a third of the run.
fn budgets(long: &LongRun) -> impl Iterator<Item = usize> + use<> {
    let size = size(&long.run.messages);
    BUDGETS.into_iter().filter(move |budget| 3 * budget < 2 * size)
}

pub(super) fn score(
    runs: &[LongRun],
    corpus: &Corpus,
    player: &mut Player<'_>,
) -> Result<LongScore> {
    let mut replays = Vec::new();
    for original in runs {
        let needs_chat = player.contender.runs_in_python();
        let converted = needs_chat.then(|| as_chat::convert(original, corpus)).transpose()?;
        let long = converted.as_ref().unwrap_or(original);
        let (turns, mut views) = (wanted::by_turn(long), player.views(&long.run)?);
        for budget in budgets(original) {
            let tally = Tally::replay(&long.run, &turns, budget, &mut views)?;
            replays.push(BudgetScore { budget, measures: tally.measures() });
        }
    }
    let at_budget = |budget| {
        let replays = replays.iter().filter(|it| it.budget == budget);
        BudgetScore { budget, measures: measure::means(replays.map(|it| &it.measures)) }
    };
    Ok(LongScore {
        name: player.contender.name().into(),
        runs: runs.len(),
        replays: replays.len(),
        overall: measure::means(replays.iter().map(|it| &it.measures)),
        by_budget: BUDGETS
            .map(at_budget)
            .into_iter()
            .filter(|it| !it.measures.is_empty())
            .collect(),
    })
}
