//! Runs a command with `BDTS_POSTGRES_URL` naming a server that lasts as long as it does.
//!
//! `cargo package --workspace` lets only tests depend on an unpublished crate, so a benchmark uses this.

#[cfg(unix)]
fn main() -> anyhow::Result<std::process::ExitCode> {
    use anyhow::Context;

    let mut words = std::env::args_os().skip(1);
    let mut command = std::process::Command::new(words.next().context("name a command to run")?);
    let server = bdts_test_postgres::Server::start()?;
    let status = command.args(words).env("BDTS_POSTGRES_URL", server.url()).status()?;
    Ok(u8::from(!status.success()).into())
}

#[cfg(not(unix))]
fn main() -> anyhow::Result<()> {
    anyhow::bail!("the server is only started on Linux and macOS")
}
