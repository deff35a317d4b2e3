//! Prints, as JSON, the heap that each contender's graph holds for the workload in its argument.
//!
//! It is a program of its own because counting allocations would slow the timed runs, and most of
//! all those of the contenders that allocate most.

use std::alloc::System;

use anyhow::{Context, Result};
use bdts_bench::Workload;
use bdts_bench::rivals::CONTENDERS;
use cap::Cap;

#[global_allocator]
static HEAP: Cap<System> = Cap::new(System, usize::MAX);

fn main() -> Result<()> {
    let workload: Workload =
        serde_json::from_str(&std::env::args().nth(1).context("give a workload as JSON")?)?;
    let edges = workload.edges();
    let held = CONTENDERS.iter().map(|contender| {
        let before = HEAP.allocated();
        let _graph = (contender.build)(&edges);
        HEAP.allocated() - before
    });
    println!("{}", serde_json::to_string(&held.collect::<Vec<_>>())?);
    Ok(())
}
