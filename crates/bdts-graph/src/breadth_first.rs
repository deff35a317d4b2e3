//! Breadth-first traversal, a small batch at a time. Filling a batch is a tight loop that keeps its
//! state in registers, which takes about half the time of going one by one.

use std::collections::VecDeque;
use std::ops::Range;

use crate::Children;
use crate::adjacency::{Family, MOST_IN_RING, Vertex};

/// A power of two, so that an index can be masked and needs no check.
const BATCH: usize = 128;

/// The iterator of [`TraceGraph::descendants`](crate::TraceGraph::descendants).
#[derive(Clone)]
#[must_use = "iterators are lazy"]
pub struct BreadthFirst<'g, S, P> {
    /// Those of the top vertex, or of one with buckets, which may fill many batches.
    children: Children<'g, S, P>,
    queue: VecDeque<Family>,
    batch: [u64; BATCH],
    families: [Family; BATCH],
    unread: Range<usize>,
}

impl<'g, S: Copy + Eq, P: FnMut(S) -> bool> BreadthFirst<'g, S, P> {
    pub(crate) fn new(children: Children<'g, S, P>) -> Self {
        Self {
            children,
            queue: VecDeque::new(),
            batch: [0; BATCH],
            families: [Family::default(); BATCH],
            unread: 0..0,
        }
    }

    /// Fills the next batch, which may come out empty. False once nothing is left.
    #[inline(never)]
    fn refill(&mut self) -> bool {
        let adjacency = self.children.adjacency;
        let mut found = Found {
            ids: &mut self.batch,
            id_count: 0,
            families: &mut self.families,
            family_count: 0,
        };
        while found.has_room()
            && let Some(slot) = self.children.next_slot()
        {
            found.add(adjacency.at(slot));
        }
        let mut taken = 0;
        for &family in self.queue.as_slices().0 {
            if !found.has_room() {
                break;
            }
            taken += 1;
            let Some(ring) = adjacency.ring(family) else {
                self.children.turn_to(family);
                break;
            };
            for child in ring {
                if child.state.is_some_and(&mut self.children.accepts) {
                    found.add(child);
                }
            }
        }
        let Found { id_count, family_count, .. } = found;
        self.queue.drain(..taken);
        self.queue.extend(&self.families[..family_count]);
        self.unread = 0..id_count;
        id_count + taken > 0
    }
}

/// A batch's vertices, and the families of those that have children.
struct Found<'b> {
    ids: &'b mut [u64; BATCH],
    id_count: usize,
    families: &'b mut [Family; BATCH],
    family_count: usize,
}

impl Found<'_> {
    /// For one more ring.
    #[inline]
    fn has_room(&self) -> bool {
        self.id_count < BATCH - usize::from(MOST_IN_RING)
    }

    #[inline]
    fn add<S>(&mut self, vertex: &Vertex<S>) {
        self.ids[self.id_count % BATCH] = vertex.id;
        self.id_count += 1;
        if !vertex.family().is_empty() {
            self.families[self.family_count % BATCH] = vertex.family();
            self.family_count += 1;
        }
    }
}

impl<S: Copy + Eq, P: FnMut(S) -> bool> Iterator for BreadthFirst<'_, S, P> {
    type Item = u64;

    #[inline]
    fn next(&mut self) -> Option<u64> {
        loop {
            match self.unread.next() {
                Some(at) => return Some(self.batch[at % BATCH]),
                None if self.refill() => {}
                None => return None,
            }
        }
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.unread.len(), Some(self.children.adjacency.vertices.len()))
    }
}
