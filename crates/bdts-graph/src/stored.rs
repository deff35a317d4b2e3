//! The graph's stored form: a flat list, so that no depth makes it recurse.

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{GraphError, TraceGraph};

#[derive(Serialize, Deserialize)]
#[serde(rename = "TraceGraph", rename_all = "lowercase", deny_unknown_fields)]
enum Stored<S> {
    /// Each vertex with its parent and state, if it has them. The root comes first.
    V1 { vertices: Vec<(u64, Option<(u64, S)>)> },
}

impl<S: Copy + Eq + Serialize> Serialize for TraceGraph<S> {
    fn serialize<Z: Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
        let vertices =
            self.vertices().map(|id| (id, self.edge(id).map(|edge| (edge.parent, edge.state))));
        Stored::V1 { vertices: vertices.collect() }.serialize(serializer)
    }
}

impl<'de, S: Copy + Eq + Deserialize<'de>> Deserialize<'de> for TraceGraph<S> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Stored::V1 { vertices } = Stored::deserialize(deserializer)?;
        let (root, _) =
            vertices.first().ok_or_else(|| D::Error::custom("the graph has no root"))?;
        let mut graph = Self::with_root(*root);
        for &(id, _) in &vertices[1..] {
            if graph.contains(id) {
                return Err(D::Error::custom(format_args!("vertex {id} is listed twice")));
            } else if !graph.has_room() {
                return Err(D::Error::custom(GraphError::Full));
            }
            graph.add(id);
        }
        for (child, edge) in vertices {
            let Some((parent, state)) = edge else { continue };
            if !graph.contains(parent) {
                return Err(D::Error::custom(format_args!(
                    "{parent}, the parent of {child}, is not listed"
                )));
            }
            graph.upsert(parent, child, state).map_err(D::Error::custom)?;
        }
        Ok(graph)
    }
}
