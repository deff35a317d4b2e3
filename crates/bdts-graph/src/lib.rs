#![doc = include_str!("../README.md")]

mod adjacency;
mod breadth_first;
mod edge;
mod error;
mod graph;
mod index;
#[cfg(feature = "serde")]
mod stored;
mod traverse;

pub use breadth_first::BreadthFirst;
pub use edge::{Edge, State};
pub use error::GraphError;
pub use graph::TraceGraph;
pub use traverse::{Ancestors, Children, DepthFirst};
