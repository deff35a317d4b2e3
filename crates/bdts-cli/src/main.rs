//! The `bdts` program: arguments, files and messages to people.

mod args;
mod command;
mod dataset;
mod detect;
mod failure;
mod fitting;
mod input;
mod output;
mod report;
mod setup;

use std::process::ExitCode;

use args::{Cli, Command};

fn main() -> ExitCode {
    let cli = Cli::read();
    let reporter = report::Reporter::new(cli.quiet);
    let done = match &cli.command {
        Command::Compact(args) => command::compact(args, &reporter),
        Command::Explain(args) => command::explain(args, &reporter),
        Command::Count(args) => command::count(args, &reporter),
        Command::Truncate(args) => command::truncate(args, &reporter),
        Command::Store(command) => command::store(command, &reporter),
    };
    done.map_or_else(|failure| failure.exit(&reporter), |()| ExitCode::SUCCESS)
}
