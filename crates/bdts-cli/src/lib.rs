//! The `bdts` program: arguments, files and messages to people.
//!
//! The program is a library with one function, [`main`], so that the Python package can run it too.
//! All decisions about requests are made in the `bdts` crate.

mod args;
mod command;
mod content;
mod dataset;
mod detect;
mod failure;
mod fitting;
mod input;
mod output;
mod report;
mod setup;
mod terminal;
mod zstandard;

use std::ffi::OsString;

use args::{Cli, Command};

/// Runs the program, whose name comes first in `arguments`, and gives its exit code.
///
/// It uses the standard streams. After `--help`, `--version` or a mistake in the arguments, it ends the
/// process instead of returning.
pub fn main(arguments: Vec<OsString>) -> u8 {
    let cli = Cli::read(&arguments);
    let reporter = report::Reporter::new(cli.quiet, arguments);
    let done = match &cli.command {
        Command::Compact(args) => command::compact(args, &reporter),
        Command::Explain(args) => command::explain(args, &reporter),
        Command::Count(args) => command::count(args, &reporter),
        Command::Truncate(args) => command::truncate(args, &reporter),
        Command::Serve(args) => command::serve(args, cli.quiet),
        Command::Mcp(args) => command::mcp(args),
        Command::Completions { shell } => command::completions(*shell),
        Command::Store(command) => command::store(command, &reporter),
    };
    done.map_or_else(|failure| failure.exit(&reporter), |()| 0)
}
