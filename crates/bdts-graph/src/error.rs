//! Why a change to a graph was refused.

/// A change that was refused. The graph is as it was.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum GraphError {
    /// The parent is the child itself, or lies below it.
    #[error("an edge from {parent} to {child} would make a cycle")]
    #[non_exhaustive]
    Cycle {
        /// The parent asked for.
        parent: u64,
        /// The vertex to be moved.
        child: u64,
    },
    /// The root can't have a parent.
    #[error("{root} is the root, so {parent} can't be its parent")]
    #[non_exhaustive]
    RootAsChild {
        /// The parent asked for.
        parent: u64,
        /// The graph's root.
        root: u64,
    },
    /// A state belongs to the edge into a vertex, and this one has none.
    #[error("{child} has no parent, so it has no state to set")]
    #[non_exhaustive]
    NoEdge {
        /// The vertex.
        child: u64,
    },
    /// The graph holds as many vertices as it can: about 2³².
    #[error("the graph has no room for more vertices")]
    Full,
}
