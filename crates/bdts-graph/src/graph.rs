//! The graph's operations.

use std::fmt;

use crate::adjacency::{Adjacency, NONE, Slot};
use crate::index::Index;
use crate::{Ancestors, BreadthFirst, Children, DepthFirst, Edge, GraphError, State};

/// A rooted graph in which each vertex has at most one parent, and each edge a state of type `S`.
///
/// A vertex exists from the first time that it is named. One whose ancestors don't reach the root
/// is *detached*: it has its children, but the root's traversals don't find it yet.
///
/// In the bounds below, d is the degree of the parent concerned. They take finding an id as O(1),
/// which it is in expectation, and the number of distinct states as a constant.
#[derive(Clone)]
pub struct TraceGraph<S = State> {
    adjacency: Adjacency<S>,
    index: Index,
    edges: usize,
}

impl<S: Copy + Eq> TraceGraph<S> {
    /// A graph of just the root, 0.
    pub fn new() -> Self {
        Self::with_root(0)
    }

    /// A graph of just the root, `root`.
    pub fn with_root(root: u64) -> Self {
        let mut graph = Self { adjacency: Adjacency::new(), index: Index::default(), edges: 0 };
        graph.add(root);
        graph
    }

    /// The root's id.
    #[inline]
    pub fn root(&self) -> u64 {
        self.adjacency.at(0).id
    }

    /// The number of vertices, the root included.
    pub fn vertex_count(&self) -> usize {
        self.adjacency.vertices.len()
    }

    /// The number of edges.
    pub fn edge_count(&self) -> usize {
        self.edges
    }

    /// Whether `id` is a vertex. O(1).
    pub fn contains(&self, id: u64) -> bool {
        self.slot(id).is_some()
    }

    /// Puts `child` under `parent`, with all that is below it, and returns the edge that it had.
    /// Either vertex may be new.
    ///
    /// O(log d), plus the check for a cycle. That is O(1) if either vertex is new, `child` is a leaf
    /// or it keeps its parent. Otherwise it is the smaller of `parent`'s depth and the size of
    /// `child`'s subtree. So a chain of n vertices builds in O(n) from either end, and any tree in
    /// O(n log n) in any order.
    ///
    /// # Errors
    ///
    /// If the edge would make a cycle, or give the root a parent. Nothing changes then.
    #[inline]
    pub fn upsert(
        &mut self,
        parent: u64,
        child: u64,
        state: S,
    ) -> Result<Option<Edge<S>>, GraphError> {
        match (self.slot(parent), self.slot(child)) {
            (Some(above), None) if self.has_room() => {
                let below = self.add(child);
                self.adjacency.link(above, below, state);
                self.edges += 1;
                Ok(None)
            }
            _ => self.upsert_with_checks(parent, child, state),
        }
    }

    fn upsert_with_checks(
        &mut self,
        parent: u64,
        child: u64,
        state: S,
    ) -> Result<Option<Edge<S>>, GraphError> {
        let (above, below, old) = (self.slot(parent), self.slot(child), self.edge(child));
        let keeps_parent = old.is_some_and(|old| old.parent == parent);
        if child == self.root() {
            return Err(GraphError::RootAsChild { parent, root: child });
        } else if parent == child || !keeps_parent && self.is_below(parent, child) {
            return Err(GraphError::Cycle { parent, child });
        } else if above.and(below).is_none() && !self.has_room() {
            return Err(GraphError::Full);
        }
        let above = above.unwrap_or_else(|| self.add(parent));
        let below = below.unwrap_or_else(|| self.add(child));
        self.adjacency.unlink(below);
        self.adjacency.link(above, below, state);
        self.edges += usize::from(old.is_none());
        Ok(old)
    }

    /// Sets the state of the edge into `child`, and returns the one that it had. O(log d).
    ///
    /// # Errors
    ///
    /// If `child` has no parent.
    pub fn set_state(&mut self, child: u64, state: S) -> Result<S, GraphError> {
        let old = self.edge(child).ok_or(GraphError::NoEdge { child })?;
        self.upsert(old.parent, child, state).map(|_| old.state)
    }

    /// The edge into `child`, with its state. O(1).
    pub fn edge(&self, child: u64) -> Option<Edge<S>> {
        self.edge_into(self.slot(child)?)
    }

    /// The current parent of `child`. O(1).
    pub fn parent(&self, child: u64) -> Option<u64> {
        self.ancestors(child).next()
    }

    /// The children of `parent` whose edge has an accepted state, in order of id.
    /// O(k + log d) for k children, however many others there are.
    pub fn children<P: FnMut(S) -> bool>(&self, parent: u64, accepts: P) -> Children<'_, S, P> {
        Children::new(&self.adjacency, self.slot(parent), accepts)
    }

    /// All that accepted edges lead to from `top`, breadth-first: by distance, then in the order of
    /// their parents, then by id. Linear in what it reports, and works at most 128 vertices ahead.
    pub fn descendants<P: FnMut(S) -> bool>(&self, top: u64, accepts: P) -> BreadthFirst<'_, S, P> {
        BreadthFirst::new(self.children(top, accepts))
    }

    /// The same vertices as [`descendants`](Self::descendants), each directly before its subtree.
    pub fn depth_first<P: FnMut(S) -> bool>(&self, top: u64, accepts: P) -> DepthFirst<'_, S, P> {
        DepthFirst::new(self.children(top, accepts))
    }

    /// The parent of `id`, then its parent, and so on. O(1) a step.
    pub fn ancestors(&self, id: u64) -> Ancestors<'_, S> {
        Ancestors { adjacency: &self.adjacency, below: self.slot(id) }
    }

    /// `id`, its ancestors and last the root. `None` if it is detached or unknown. O(depth).
    pub fn path_to_root(&self, id: u64) -> Option<Vec<u64>> {
        let path: Vec<_> = std::iter::once(id).chain(self.ancestors(id)).collect();
        (path.last() == Some(&self.root())).then_some(path)
    }

    /// Every vertex, in the order in which they were first named.
    pub fn vertices(&self) -> impl ExactSizeIterator<Item = u64> {
        self.adjacency.vertices.iter().map(|vertex| vertex.id)
    }

    /// Every edge, in the order of [`vertices`](Self::vertices).
    pub fn edges(&self) -> impl Iterator<Item = Edge<S>> {
        (0..self.vertex_count() as Slot).filter_map(|slot| self.edge_into(slot))
    }

    fn edge_into(&self, slot: Slot) -> Option<Edge<S>> {
        let vertex = self.adjacency.at(slot);
        vertex.state.map(|state| Edge {
            parent: self.adjacency.at(vertex.parent).id,
            child: vertex.id,
            state,
        })
    }

    /// A vertex k steps below `top` shows that `top` has at least k descendants, so the climb from
    /// `id` can stop as soon as those run out.
    fn is_below(&self, id: u64, top: u64) -> bool {
        self.ancestors(id).zip(self.depth_first(top, |_| true)).any(|(ancestor, _)| ancestor == top)
    }

    #[inline]
    fn slot(&self, id: u64) -> Option<Slot> {
        self.index.get(id, |slot| self.adjacency.at(slot).id)
    }

    /// Whether two more vertices fit.
    #[inline]
    pub(crate) fn has_room(&self) -> bool {
        self.vertex_count() < NONE as usize - 1
    }

    #[inline]
    pub(crate) fn add(&mut self, id: u64) -> Slot {
        let slot = self.adjacency.push(id);
        self.index.insert(id, slot, |slot| self.adjacency.at(slot).id);
        slot
    }
}

impl<S: Copy + Eq> Default for TraceGraph<S> {
    fn default() -> Self {
        Self::new()
    }
}

/// Graphs are equal if their roots, vertices and edges are, in whatever order those were added.
impl<S: Copy + Eq> PartialEq for TraceGraph<S> {
    fn eq(&self, other: &Self) -> bool {
        (self.root(), self.vertex_count()) == (other.root(), other.vertex_count())
            && self.vertices().all(|id| other.contains(id) && self.edge(id) == other.edge(id))
    }
}

impl<S: Copy + Eq> Eq for TraceGraph<S> {}

impl<S: Copy + Eq + fmt::Debug> fmt::Debug for TraceGraph<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let edges = fmt::from_fn(|f| f.debug_list().entries(self.edges()).finish());
        f.debug_struct("TraceGraph").field("root", &self.root()).field("edges", &edges).finish()
    }
}
