//! The walk-through in the paper's appendix: `cargo run -p bdts --example walkthrough`.
#![allow(clippy::print_stdout, reason = "an example shows its results")]

use std::error::Error;

use bdts::auxiliary::Mode;
use bdts::budget::BudgetPolicy;
use bdts::graph::State;
use bdts::history::{Compaction, Item};
use bdts::trace::{Notification, Scope, Trace};

#[cfg_attr(test, test)]
fn main() -> Result<(), Box<dyn Error>> {
    // Closing a branch hides it from active queries, and rewrites no history.
    let mut trace = Trace::new();
    for (parent, child) in [(0, 1), (0, 2), (0, 3), (1, 4), (4, 5)] {
        trace.upsert(parent, child, State::Active)?;
        trace.append(child, format!("h{child}"))?;
    }
    trace.set_state(2, State::Closed)?;
    let active: Vec<_> = trace.graph().descendants(0, State::is_active).collect();
    println!("active: {active:?}");
    assert_eq!(
        (&active[..], trace.graph().descendants(0, |_| true).count()),
        (&[1, 3, 4, 5][..], 5)
    );

    // Pages come in order of time.
    let first = trace.history().page(None, 2)?;
    let cursor = first.next();
    assert!(first.items().iter().map(Item::payload).eq(["h1", "h2"]));
    assert!(trace.history().page(cursor, 2)?.items().iter().map(Item::payload).eq(["h3", "h4"]));

    // Client 1 observes everything, and client 2 one key. A third adds only to a count.
    let registry = trace.registry_mut();
    registry.register(1, [("root", Mode::Recursive)]);
    registry.register(2, [("root/branch/4", Mode::Exact)]);
    assert_eq!(registry.project("root/branch/4/value"), [&1]);
    assert_eq!(registry.project("root/branch/4"), [&1, &2]);
    assert!(registry.register(3, [("root", Mode::Recursive)]).is_empty());
    assert!(registry.remove_subscriber(&3).is_empty());
    let told = trace.upsert(4, 6, State::Active)?;
    println!("told: {told:?}");
    assert!(told.iter().map(Notification::key).eq(["root/1/4/6"]));

    // The overlay keeps the net effect of two changes.
    trace.change_value("a", Some("x"), Some("y"));
    trace.move_value("a", "b", "y", "z");
    assert_eq!(trace.overlay().header(9), "renamed a -> b");

    // Compaction opens a new epoch, and leaves the graph alone.
    for step in 0..5000 {
        trace.append(5, format!("step {step}: {}", "all is well. ".repeat(9)))?;
    }
    let graph = trace.graph().clone();
    trace.compact(Scope::All, &Compaction::new(BudgetPolicy::approx_tokens(512)))?;
    let history = trace.history();
    println!("summary: {:?}\nkept: {} items", history.summary(), history.items().len());
    assert_eq!(history.summary(), Some("epoch 1: 4989 discarded; renamed a -> b"));
    assert!(*trace.graph() == graph && history.page(cursor, 2).is_err());
    Ok(())
}
