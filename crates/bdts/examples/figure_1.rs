//! The paper's Figure 1: `cargo run -p bdts --example figure_1`.
#![allow(clippy::print_stdout, reason = "an example shows its results")]

use bdts::graph::State::{Active, Closed};
use bdts::graph::{GraphError, State, TraceGraph};

#[cfg_attr(test, test)]
fn main() -> Result<(), GraphError> {
    let mut graph = TraceGraph::new();
    for (parent, child, state) in
        [(0, 1, Active), (0, 2, Closed), (1, 3, Active), (2, 4, Active), (2, 5, Closed)]
    {
        graph.upsert(parent, child, state)?;
    }
    for (top, expected) in [(0, &[1, 3][..]), (2, &[4])] {
        let found: Vec<_> = graph.descendants(top, State::is_active).collect();
        println!("active descendants of {top}: {found:?}");
        assert_eq!(found, expected);
    }
    Ok(())
}
