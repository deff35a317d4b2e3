//! The arguments of `bdts mcp`.

use std::ffi::OsString;

use clap::Args;

use super::amount;

pub(super) const EXAMPLES: &str = "\
Examples:
  claude mcp add bdts -- bdts mcp
  codex mcp add bdts -- bdts mcp
  bdts mcp support --store traces.db

It speaks MCP on standard input and output. Without --store each call returns a stub, and
`bdts serve` puts the answer in its place on the way to the provider.";

#[derive(Args)]
pub(crate) struct Mcp {
    /// The trace to answer from [default: the store's only one]
    #[arg(requires = "store")]
    pub(crate) name: Option<String>,

    /// Answer at once, from a trace in this SQLite file or at this postgres:// URL
    #[arg(short, long, value_name = "S")]
    pub(crate) store: Option<OsString>,

    /// Which of the trace's branches [default: the live one]
    #[arg(long, value_name = "B", requires = "store")]
    pub(crate) branch: Option<String>,

    /// The most tokens in one answer from the store [default: 4000]
    #[arg(long, value_name = "N", value_parser = amount, requires = "store")]
    pub(crate) page: Option<usize>,
}
