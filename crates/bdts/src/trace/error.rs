//! Why a change to a trace was refused.

use bdts_aux::LogError;
use bdts_graph::GraphError;
use bdts_history::HistoryError;

/// A change that was refused. The trace is as it was.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum TraceError {
    /// The graph refused.
    #[error(transparent)]
    Graph(#[from] GraphError),
    /// A compaction failed.
    #[error(transparent)]
    History(#[from] HistoryError),
    /// The log's file failed.
    #[error(transparent)]
    Log(#[from] LogError),
    /// An id that nothing explains.
    #[error("{id} is not a vertex or an external id: upsert it, or declare its namespace")]
    #[non_exhaustive]
    UnknownId {
        /// The id.
        id: u64,
    },
    /// An external id was used as a vertex.
    #[error("{id} is in an external namespace, so it is no vertex")]
    #[non_exhaustive]
    External {
        /// The id.
        id: u64,
    },
    /// A namespace would cover an id that is in use.
    #[error("{id} is already a vertex or in another namespace")]
    #[non_exhaustive]
    IdTaken {
        /// One such id.
        id: u64,
    },
    /// A namespace has no ids.
    #[error("the namespace {name:?} has no ids")]
    #[non_exhaustive]
    EmptyNamespace {
        /// Its name.
        name: String,
    },
}
