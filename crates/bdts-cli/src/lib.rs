//! The `bdts` program: arguments, files and messages to people.
//!
//! This library is how the Python package shares that code. It is no API, and may change in any release.

mod args;
mod choice;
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

use std::ffi::OsString;

use args::{Cli, Command};
#[doc(hidden)]
pub use {
    choice::Choice,
    command::{Explaining, least_budget, view_warnings},
};

/// Runs the program, whose name comes first in `arguments`, and gives its exit code.
#[doc(hidden)]
pub fn main(arguments: Vec<OsString>) -> u8 {
    let cli = Cli::read(&arguments);
    let reporter = report::Reporter::new(cli.quiet, arguments);
    let done = match &cli.command {
        Command::Compact(args) => command::compact(args, &reporter),
        Command::Explain(args) => command::explain(args, &reporter),
        Command::Count(args) => command::count(args, &reporter),
        Command::Truncate(args) => command::truncate(args, &reporter),
        Command::Completions { shell } => command::completions(*shell),
        Command::Store(command) => command::store(command, &reporter),
    };
    done.map_or_else(|failure| failure.exit(&reporter), |()| 0)
}
