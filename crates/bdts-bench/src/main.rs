//! Measures BDTS, and writes the tables in its docs. Run it through `cargo xtask`.

mod accounting;
mod page;

use clap::Parser;

#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Compare request counts with those that the APIs reported, and rewrite the table in the docs
    Accounting(accounting::Args),
}

fn main() -> anyhow::Result<()> {
    match Task::parse() {
        Task::Accounting(args) => accounting::run(&args),
    }
}
