//! `cargo xtask compare`: our views and our speed, beside those of the trimmers in use today.

mod growth;
mod peers;
mod process;
mod replay;
mod speed;

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};

use crate::corpus::Corpus;
use crate::provenance::Provenance;
use crate::report::comparison;
use crate::results;
pub(crate) use growth::Growth;
use peers::Peers;
pub(crate) use process::Process;
pub(crate) use replay::Score;
pub(crate) use speed::{Speed, Trial};

pub(crate) const RESULTS: &str = "results/compare.json";

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  cargo xtask compare --corpus runs/
  cargo xtask compare --corpus runs/airline-*.json --quality-only")]
pub struct Args {
    /// Conversations in OpenAI's Chat format: JSON files, or folders of them
    #[arg(long, value_name = "DIR", required = true, num_args = 1..)]
    corpus: Vec<PathBuf>,
    /// A Python that has the other libraries [default: one that is set up in target/peers]
    #[arg(long, value_name = "PROGRAM")]
    python: Option<PathBuf>,
    /// The Python package to time. `cargo xtask compare` builds it
    #[arg(long, hide = true, required_unless_present_any = ["quality_only", "check"])]
    wheel: Option<PathBuf>,
    /// Print the replay's table, and neither time nor write anything
    #[arg(long)]
    quality_only: bool,
    /// Write nothing: replay bdts alone, and fail if results/ or the docs disagree
    #[arg(long, conflicts_with_all = ["python", "quality_only"])]
    check: bool,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Comparison {
    pub(crate) conversations: usize,
    /// Ours first.
    pub(crate) quality: Vec<Score>,
    pub(crate) speed: Speed,
    pub(crate) process: Process,
    pub(crate) growth: Vec<Growth>,
}

pub fn run(args: &Args) -> Result<()> {
    let (root, run, corpus) = (Path::new("."), Provenance::here(), Corpus::read(&args.corpus)?);
    let ours = replay::ours(&corpus)?;
    ensure!(ours.turns > 0, "no conversation is long enough to go over its budget");
    if args.check {
        return check(root, &ours);
    }
    let python = args.python.clone().map_or_else(peers::environment, Ok)?;
    let (mut peers, mut quality) = (Peers::start(&python, args.wheel.as_deref())?, vec![ours]);
    for name in peers::NAMES {
        eprintln!("replaying {name}");
        quality.push(replay::theirs(&corpus, name, &mut peers)?);
    }
    println!("{}", comparison::quality(&quality));
    if args.quality_only {
        return Ok(());
    }

    eprintln!("timing the library");
    let speed = speed::measure(&corpus, &mut peers)?;
    drop(peers);
    eprintln!("timing the program");
    let process = process::measure(&corpus, &python)?;
    let all = Comparison {
        conversations: corpus.runs.len(),
        quality,
        speed,
        process,
        growth: growth::measure(&python)?,
    };
    print!("{}\n{}", comparison::targets(&all), comparison::python_targets(&all.speed));
    results::write(root, &comparison::files(root, &run, &all)?)
}

fn check(root: &Path, ours: &Score) -> Result<()> {
    let file = results::read::<Comparison>(&root.join(RESULTS))?;
    let committed = file.results.quality.first();
    ensure!(
        committed == Some(ours),
        "run `cargo xtask compare`, since {committed:?} is now {ours:?}"
    );
    let files = comparison::files(root, &file.run, &file.results)?;
    let outdated = results::outdated(root, &files);
    ensure!(outdated.is_empty(), "these don't follow from {RESULTS}: {}", outdated.join(", "));
    println!("{}", comparison::quality(&file.results.quality));
    Ok(())
}
