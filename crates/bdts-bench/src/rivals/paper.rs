//! The design that the paper states for its prototype: hash maps, and sorted vectors by state.

use std::collections::HashMap;

use bdts::graph::State;

use super::Graph;
use crate::workload::Edge;

#[derive(Default)]
pub(super) struct Design {
    parents: HashMap<u64, (u64, State)>,
    children: HashMap<u64, [Vec<u64>; 2]>,
}

impl Graph for Design {
    fn upsert(&mut self, (parent, child, state): Edge) {
        if let Some((parent, state)) = self.parents.insert(child, (parent, state)) {
            self.children.entry(parent).or_default()[state as usize].retain(|&it| it != child);
        }
        let bucket = &mut self.children.entry(parent).or_default()[state as usize];
        bucket.insert(bucket.partition_point(|&it| it < child), child);
    }

    /// The result is its own queue, so nothing is allocated for each vertex.
    fn descendants(&self, only_active: bool) -> Vec<u64> {
        let (mut found, mut next, mut parent) = (Vec::new(), 0, Some(0));
        while let Some(id) = parent {
            if let Some([active, closed]) = self.children.get(&id) {
                let start = found.len();
                found.extend_from_slice(active);
                if !only_active && !closed.is_empty() {
                    found.extend_from_slice(closed);
                    found[start..].sort_unstable();
                }
            }
            (parent, next) = (found.get(next).copied(), next + 1);
        }
        found
    }
}
