#![doc = include_str!("../README.md")]

mod adjacency;
mod edge;
mod error;
mod graph;
mod index;
#[cfg(feature = "serde")]
mod stored;
mod traverse;

pub use edge::{Edge, State};
pub use error::GraphError;
pub use graph::TraceGraph;
pub use traverse::{Ancestors, BreadthFirst, Children, DepthFirst};
