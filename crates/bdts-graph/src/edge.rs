//! Edges and their built-in states.

/// The paper's two states. Any other `Copy + Eq` type with few values can take its place.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "lowercase"))]
pub enum State {
    /// The branch is in use.
    #[default]
    Active,
    /// The branch is finished or abandoned.
    Closed,
}

impl State {
    /// The predicate that follows only active edges.
    #[inline]
    pub fn is_active(self) -> bool {
        self == Self::Active
    }
}

/// The edge into a vertex.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Edge<S = State> {
    pub(crate) parent: u64,
    pub(crate) child: u64,
    pub(crate) state: S,
}

impl<S: Copy> Edge<S> {
    /// Where it comes from.
    pub fn parent(&self) -> u64 {
        self.parent
    }

    /// Where it leads.
    pub fn child(&self) -> u64 {
        self.child
    }

    /// Its state.
    pub fn state(&self) -> S {
        self.state
    }
}
