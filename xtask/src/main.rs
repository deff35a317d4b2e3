//! The project's chores: `cargo xtask --help`.

use std::env;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use clap::Parser;
use serde_json::Value;

#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Run every test. With BDTS_TEST_DATA set, that includes those which read it. Those that
    /// need Chromium or user namespaces run if they can
    Test,
    /// Check formatting, lints and docs
    Lint,
    /// Check each library alone: with no features, and with each one
    Features,

    /// Compare request counts with those that the APIs reported, and rewrite the table in the docs
    Accounting(Forwarded),
    /// Run the paper's benchmark matrix, and rewrite results/ and docs/benchmarks.md
    Matrix(Forwarded),
    /// Compare quality and speed with other trimmers, and rewrite results/ and docs/comparison.md
    Compare(Forwarded),
    /// Time the store's views, appends and imports, and rewrite results/ and docs/store-speed.md
    Store(Forwarded),
}

#[derive(clap::Args)]
#[command(disable_help_flag = true)]
struct Forwarded {
    #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
    arguments: Vec<OsString>,
}

impl Forwarded {
    /// The models take minutes to build, and only the full matrix runs them.
    fn needs_models(&self) -> bool {
        let flags =
            self.arguments.iter().filter_map(|it| it.to_str()).filter(|it| it.starts_with('-'));
        flags
            .into_iter()
            .all(|flag| ["--skip", "--local", "--data"].iter().any(|it| flag.starts_with(it)))
    }
}

fn main() -> Result<()> {
    match Task::parse() {
        Task::Test => test(),
        Task::Lint => lint(),
        Task::Features => features(),
        Task::Compare(rest) => with_program("compare", &rest),
        Task::Store(rest) => with_program("store", &rest),
        Task::Accounting(rest) => bench("accounting", "", &rest),
        Task::Matrix(rest) => {
            bench("matrix", if rest.needs_models() { "models" } else { "" }, &rest)
        }
    }
}

fn test() -> Result<()> {
    let test = |filter: String| {
        run(&mut cargo(&format!("test --workspace --all-features --locked {filter}"))?)
    };
    let browser = env::var_os("BDTS_CHROMIUM").unwrap_or_else(|| "chromium".into());
    let works = |command: &mut Command| command.output().is_ok_and(|it| it.status.success());
    let optional = [
        ("in_a_browser", works(Command::new(browser).arg("--version"))),
        ("on_a_full_disk", works(Command::new("unshare").args(["-rm", "true"]))),
    ];
    let names = |can_run, prefix| -> String {
        optional.iter().filter(|it| it.1 == can_run).map(|it| format!("{prefix}{}", it.0)).collect()
    };
    if test_data()?.is_some() {
        return test(format!("-- --include-ignored{}", names(false, " --skip ")));
    }
    test("--".into())?;
    let names = names(true, " ");
    if names.is_empty() { Ok(()) } else { test(format!("--tests -- --ignored{names}")) }
}

fn lint() -> Result<()> {
    run(&mut cargo("fmt --all --check")?)?;
    run(&mut cargo(
        "clippy --workspace --all-targets --all-features --locked -- --deny warnings",
    )?)?;
    run(cargo("doc --workspace --no-deps --locked")?.env("RUSTDOCFLAGS", "--deny warnings"))
}

fn features() -> Result<()> {
    let metadata =
        cargo("metadata --no-deps --format-version 1")?.stderr(Stdio::inherit()).output()?;
    let metadata: Value = serde_json::from_slice(&metadata.stdout).context("cargo metadata")?;
    let published =
        metadata["packages"].as_array().into_iter().flatten().filter(|it| it["publish"].is_null());
    for package in published {
        let name = package["name"].as_str().context("a package has no name")?;
        let features = package["features"]
            .as_object()
            .into_iter()
            .flat_map(|it| it.keys().map(String::as_str));
        for feature in [""].into_iter().chain(features) {
            let mut clippy = cargo("clippy --locked --no-default-features --package")?;
            run(clippy.args([name, "--features", feature, "--", "--deny", "warnings"]))?;
        }
    }
    Ok(())
}

/// For a task that times the program as users build it.
fn with_program(task: &str, rest: &Forwarded) -> Result<()> {
    run(&mut cargo("build --release --locked")?)?;
    bench(task, "", rest)
}

fn bench(task: &str, features: &str, rest: &Forwarded) -> Result<()> {
    let with = |verb| {
        cargo(&format!("{verb} --release --locked --package bdts-bench --features={features}"))
    };
    // `run` alone would build just one of its two programs.
    run(&mut with("build")?)?;
    let status = with("run --quiet")?.args(["--", task]).args(&rest.arguments).status()?;
    // It has said what went wrong itself.
    std::process::exit(status.code().unwrap_or(1))
}

/// As an absolute path, since each test runs in its own crate's folder.
fn test_data() -> Result<Option<PathBuf>> {
    let given = env::var_os("BDTS_TEST_DATA").filter(|path| !path.is_empty()).map(PathBuf::from);
    given
        .map(|path| {
            path.canonicalize().with_context(|| format!("BDTS_TEST_DATA is {}", path.display()))
        })
        .transpose()
}

fn cargo(arguments: &str) -> Result<Command> {
    let mut command = Command::new(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    command
        .args(arguments.split(' '))
        .current_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(".."));
    command.envs(test_data()?.map(|path| ("BDTS_TEST_DATA", path)));
    Ok(command)
}

fn run(command: &mut Command) -> Result<()> {
    let status = command.status().with_context(|| format!("could not start {command:?}"))?;
    ensure!(status.success(), "{command:?} ended with {status}");
    Ok(())
}
