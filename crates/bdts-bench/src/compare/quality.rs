//! Scores several contenders, at small budgets and on long runs. Nothing here reads a clock.

use std::num::NonZero;
use std::path::Path;
use std::sync::Mutex;
use std::thread;

use anyhow::{Result, anyhow, ensure};
use serde::{Deserialize, Serialize};

use super::contender::{Contender, Player};
use super::long::{self, LongRun, LongScore};
use super::replay::{self, Score};
use crate::corpus::Corpus;

/// Each list of scores has ours first.
#[derive(Serialize, Deserialize)]
pub(crate) struct Quality {
    pub(crate) conversations: usize,
    #[serde(rename = "quality")]
    pub(crate) small_budgets: Vec<Score>,
    #[serde(default)]
    pub(crate) long_runs: Vec<LongScore>,
}

impl Quality {
    /// Without a `python`, only the contenders that need none are scored.
    pub(super) fn measure(
        corpus: &Corpus,
        runs: &[LongRun],
        python: Option<&Path>,
    ) -> Result<Self> {
        let contenders = Contender::all().filter(|it| python.is_some() || !it.runs_in_python());
        let scores = in_parallel(contenders.collect(), |contender| {
            eprintln!("replaying {}", contender.name());
            let mut player = Player::new(contender, corpus, python)?;
            let small = replay::score(corpus, &mut player)?;
            ensure!(small.turns > 0, "no conversation is long enough to go over its budget");
            if runs.is_empty() || matches!(contender, Contender::Trimmer(_)) {
                return Ok((small, None));
            }
            let long = long::score(runs, corpus, &mut player)?;
            ensure!(long.replays > 0, "no long run is half as long again as the smallest budget");
            Ok((small, Some(long)))
        })?;
        let (small_budgets, long_runs): (_, Vec<_>) = scores.into_iter().unzip();
        let long_runs = long_runs.into_iter().flatten().collect();
        Ok(Self { conversations: corpus.runs.len(), small_budgets, long_runs })
    }

    /// Fails unless every score here is among the `committed` ones.
    pub(super) fn ensure_within(&self, committed: &Self) -> Result<()> {
        ensure_among(&self.small_budgets, &committed.small_budgets)?;
        ensure_among(&self.long_runs, &committed.long_runs)
    }
}

fn ensure_among<S: PartialEq + Serialize>(fresh: &[S], committed: &[S]) -> Result<()> {
    for score in fresh {
        ensure!(
            committed.contains(score),
            "run this with --keep-times in place of --check, since a score has changed to {}",
            serde_json::to_string(score)?
        );
    }
    Ok(())
}

/// Runs `job` for each contender, as many at once as there are cores, and keeps their order.
fn in_parallel<T: Send>(
    contenders: Vec<Contender>,
    job: impl Fn(Contender) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let waiting = Mutex::new(contenders.into_iter().enumerate());
    let work = || {
        let taken = std::iter::from_fn(|| waiting.lock().ok()?.next());
        taken.map(|(place, contender)| Ok((place, job(contender)?))).collect::<Result<Vec<_>>>()
    };
    let cores = thread::available_parallelism().map_or(1, NonZero::get);
    thread::scope(|scope| {
        let workers: Vec<_> = (0..cores).map(|_| scope.spawn(work)).collect();
        let mut done = Vec::new();
        for worker in workers {
            done.extend(worker.join().map_err(|_| anyhow!("a replay panicked"))??);
        }
        done.sort_by_key(|(place, _)| *place);
        Ok(done.into_iter().map(|(_, result)| result).collect())
    })
}
